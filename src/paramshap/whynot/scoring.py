"""Scoring the filters: one game, or one for each feed of a query that groups, ranks or limits."""

import contextlib
import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from paramshap.errors import DeclinedError, InputError, suggestion
from paramshap.games.shapley import Floats
from paramshap.planning.offers import Progress
from paramshap.planning.planner import Planner, Verdict
from paramshap.problem.distributions import real
from paramshap.problem.problem import Problem
from paramshap.query.places import Place
from paramshap.trace.route import Route
from paramshap.whynot.counts import Counts
from paramshap.whynot.feeds import Feed, feeds
from paramshap.whynot.filters import FilteredQuery
from paramshap.whynot.question import FilterGame


@dataclass(frozen=True)
class Played:
    feed: Feed
    game: FilterGame
    verdict: Verdict
    counts: Counts


@dataclass(frozen=True)
class Scoring:
    query: FilteredQuery
    utility: str
    chances: Floats
    games: list[Played]

    @property
    def whole(self) -> Played | None:
        """The game, if it is about the answer's own rows and not about those that feed them."""
        return next((played for played in self.games if played.feed.query is self.query), None)

    def kept_without(self, places: Collection[Place | None]) -> int | None:
        """The source rows with these filters off, if the scan's summary tells that with no further statement."""
        query, played = self.games[0].feed.query, self.games[0]
        known: list[Place | None] = [player.place for player in query.players]
        is_free = played.verdict.method == "scan" and played.counts.are_exact
        if len(self.games) > 1 or not is_free or query.unmerged or any(known.count(p) != 1 for p in places):
            return None
        return round(float(played.counts.kept(np.array([[place not in places for place in known]]))[0]))


def score(
    problem: Problem, query: FilteredQuery, route: Route, on_probability: object, progress: Progress
) -> Scoring:
    chances = _chances(query, on_probability)
    utility, parts = _utility(problem, query, route)
    engine, games = query.written.engine, []
    for feed in parts:
        game = FilterGame(problem, feed.query, utility, chances[feed.numbers], progress)
        share = dataclasses.replace(problem, timeout=problem.timeout and problem.timeout / len(parts))
        verdict = Planner(game.question(), share, engine, progress).solve()
        assert game.counts is not None
        games.append(Played(feed, game, verdict, game.counts))
    return Scoring(query, utility, chances, games)


def _utility(problem: Problem, query: FilteredQuery, route: Route) -> tuple[str, list[Feed]]:
    whole = [Feed(query, list(query.everyone))]
    if query.has_size or problem.utility == "binary":
        return problem.utility or "size", whole
    # A tree that may misread the text cannot be cut into parts.
    if not problem.row and not query.written.query.misreading:
        with contextlib.suppress(DeclinedError, InputError):
            parts = feeds(query)
            if problem.utility or route.answer_rows:
                return "size", parts
    if problem.utility:
        raise InputError(
            "The query groups, ranks or limits its rows, or has filters that can add rows, so counting the "
            "removed source rows has no meaning. Use --utility binary."
        )
    return "binary", whole


def _chances(query: FilteredQuery, given: object) -> Floats:
    names = [player.name for player in query.players]
    by_name = given if isinstance(given, Mapping) else dict.fromkeys(names, 0.0 if given is None else given)
    for name, chance in by_name.items():
        if name not in names:
            raise InputError(
                f"on_probability names {name}, which is not a filter.{suggestion(str(name), names)}"
            )
        if not 0 <= real("on_probability", chance) <= 1:
            raise InputError("on_probability must be between 0 and 1.")
    return np.array([real("on_probability", by_name.get(name, 0.0)) for name in names])
