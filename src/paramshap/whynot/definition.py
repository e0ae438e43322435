"""Why-not by the definition: one run of the query for each coalition of filters."""

import functools
import re
import time
from collections.abc import Callable, Collection

import numpy as np
from sqlglot import exp

from paramshap import limits
from paramshap.errors import InputError, StatementError
from paramshap.games.shapley import Bools, Floats, membership
from paramshap.query.players import needs_index
from paramshap.whynot.counts import Counts, Repairs, Tally
from paramshap.whynot.filters import FilteredQuery

Counter = Callable[[frozenset[int]], float]
"""The rows that a coalition keeps."""


def count_rows(
    query: FilteredQuery,
    on: Collection[int],
    change: Callable[[exp.Expr], exp.Expr] | None = None,
    first: bool = False,
) -> float:
    """`first` stops at one row."""
    rows = query.sql(on, change) + " LIMIT 1" * first
    try:
        return float(query.asked.engine.rows(f"SELECT count(*) FROM ({rows}) ps__found")[0][0])
    except StatementError as error:
        raise _fails_without(query, on, error) from None


def _fails_without(query: FilteredQuery, on: Collection[int], error: StatementError) -> InputError:
    off = [player.name for number, player in enumerate(query.players) if number not in on]
    # The engine may quote the statement, which is not the user's.
    reason = re.sub(r'"?ps__\w*"?\.?', "", re.split(r"\s*LINE \d+:", str(error))[0])
    return InputError(
        f"The query fails without the filters {'; '.join(off) or '(none)'}. {reason} "
        "If one filter guards another, make them one with CASE."
    )


def _count(query: FilteredQuery, own_text: bool, on: Collection[int], test: str = "") -> float:
    """With a test such as IS NULL, each filter that is on keeps the rows on which it meets the test."""

    def tested(node: exp.Expr) -> exp.Expr:
        return exp.condition(f"it {test}").transform(
            lambda part: node.copy() if isinstance(part, exp.Column) else part
        )

    if not own_text:
        return count_rows(query, on, tested if test else None)
    try:
        found = query.own_count(on, test)
    except StatementError as error:
        raise _fails_without(query, on, error) from None
    assert found is not None, "own_text is only for a query that has_own_text"
    return float(found)


def by_definition(query: FilteredQuery, budget: float, own_text: bool) -> Counts:
    everyone = frozenset(query.everyone)
    count = functools.cache(functools.partial(_count, query, own_text))
    started = time.perf_counter()
    source, kept = count(frozenset()), count(everyone)
    seconds = (time.perf_counter() - started) / 2

    def nulls(player: int) -> float:
        node = query.players[player].node
        if isinstance(node, exp.Limit | exp.Fetch | exp.Offset) or needs_index(node):
            return 0.0
        # Other branches of a UNION, and an outer join's padding, give rows whatever the filter says.
        found = count(frozenset([player]), "IS NULL")
        return found and max(0.0, found - count(frozenset([player]), "AND 1 = 0"))

    failed = np.array([max(0.0, source - count(frozenset([player]))) for player in query.everyone])
    null = np.array([min(rows, nulls(player)) if rows else 0.0 for player, rows in enumerate(failed)])
    alone = np.array([max(0.0, count(everyone - {player}) - kept) for player in query.everyone])
    # Where filters only remove rows, one that removes none by itself removes none beside others either.
    active = frozenset(np.flatnonzero(failed).tolist()) if query.has_size and not own_text else everyone
    return by_counting(
        lambda on: count(on & active),
        Tally(source, kept, failed, null, alone),
        seconds / 2 ** len(everyone - active),
        budget,
    )


def by_counting(count: Counter, tally: Tally, seconds: float, budget: float) -> Counts:
    """From a way to count one coalition's rows, which takes so many seconds."""
    players, known = len(tally.failed), dict[frozenset[int], float]()

    def kept(on: Bools) -> Floats:
        coalitions = [frozenset(np.flatnonzero(row).tolist()) for row in on]
        known.update({coalition: count(coalition) for coalition in coalitions if coalition not in known})
        return np.array([known[coalition] for coalition in coalitions])

    def repairs() -> Repairs:
        if tally.kept:
            return Repairs([], True)
        left = 2.0**players - len(known)
        if not left or (tally.source and players <= limits.GRID_PLAYERS and left * seconds <= budget / 4):
            return _all_repairs(kept(membership(players))[::-1] > 0, players)
        return _some_repairs(count, tally, players)

    return Counts(tally, kept, seconds, repairs)


def _all_repairs(works: Bools, players: int) -> Repairs:
    """`works` is by the set of filters that is dropped."""
    inside, has_smaller = works.copy(), np.zeros_like(works)
    for player in range(players):
        halves = inside.reshape(1 << player, 2, -1)
        halves[:, 1] |= halves[:, 0]
    for player in range(players):
        has_smaller.reshape(1 << player, 2, -1)[:, 1] |= inside.reshape(1 << player, 2, -1)[:, 0]
    sets = [tuple(np.flatnonzero(row).tolist()) for row in membership(players)[works & ~has_smaller]]
    return Repairs(
        sorted(sets, key=lambda drop: (len(drop), drop))[: limits.REPAIRS], len(sets) <= limits.REPAIRS
    )


def _some_repairs(count: Counter, tally: Tally, players: int) -> Repairs:
    """Those of one filter; or else one repair, by turning filters on for as long as the row stays."""
    singles = [(player,) for player in np.flatnonzero(tally.alone > 0).tolist()]
    if singles or not tally.source:
        return Repairs(list(singles), False)
    on: frozenset[int] = frozenset()
    for player in range(players):
        if count(on | {player}):
            on |= {player}
    return Repairs([tuple(player for player in range(players) if player not in on)], False)
