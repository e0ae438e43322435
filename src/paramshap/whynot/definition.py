"""Why-not by the definition: one run of the query for each coalition of filters."""

import dataclasses
import functools
import re
import time
from collections.abc import Callable, Collection

import numpy as np
from sqlglot import exp

from paramshap import limits
from paramshap.errors import InputError, OverBudgetError, StatementError
from paramshap.games.shapley import Bools, Floats, Scores, membership
from paramshap.methods.task import Progress
from paramshap.query.players import needs_index
from paramshap.whynot.question import Question
from paramshap.whynot.tally import MOST_REPAIRS, Play, Repairs, Tally, scores_from_table

Counter = Callable[[frozenset[int]], float]
"""The rows that a coalition keeps."""


def count_rows(
    question: Question,
    on: Collection[int],
    change: Callable[[exp.Expr], exp.Expr] | None = None,
    first: bool = False,
) -> float:
    """`first` stops at one row."""
    rows = question.sql(on, change) + " LIMIT 1" * first
    try:
        return float(question.asked.engine.rows(f"SELECT count(*) FROM ({rows}) ps__found")[0][0])
    except StatementError as error:
        raise _fails_without(question, on, error) from None


def _fails_without(question: Question, on: Collection[int], error: StatementError) -> InputError:
    off = [player.name for number, player in enumerate(question.players) if number not in on]
    # The engine may quote the statement, which is not the user's.
    reason = re.sub(r'"?ps__\w*"?\.?', "", re.split(r"\s*LINE \d+:", str(error))[0])
    return InputError(
        f"The query fails without the filters {'; '.join(off) or '(none)'}. {reason} "
        "If one filter guards another, make them one with CASE."
    )


def _count(question: Question, own_text: bool, on: Collection[int], test: str = "") -> float:
    """With a test such as IS NULL, each filter that is on keeps the rows on which it meets the test."""

    def tested(node: exp.Expr) -> exp.Expr:
        return exp.condition(f"it {test}").transform(
            lambda part: node.copy() if isinstance(part, exp.Column) else part
        )

    if not own_text:
        return count_rows(question, on, tested if test else None)
    try:
        found = question.own_count(on, test)
    except StatementError as error:
        raise _fails_without(question, on, error) from None
    assert found is not None, "own_text is only for a question that has_own_text"
    return float(found)


def by_definition(
    question: Question,
    utility: str,
    chances: Floats,
    budget: float,
    progress: Progress,
    own_text: bool = False,
) -> Play:
    everyone = frozenset(question.everyone)
    count = functools.cache(functools.partial(_count, question, own_text))
    started = time.perf_counter()
    source, kept = count(frozenset()), count(everyone)
    seconds = (time.perf_counter() - started) / 2

    def nulls(player: int) -> float:
        node = question.players[player].node
        if isinstance(node, exp.Limit | exp.Fetch | exp.Offset) or needs_index(node):
            return 0.0
        # Other branches of a UNION, and an outer join's padding, give rows whatever the filter says.
        found = count(frozenset([player]), "IS NULL")
        return found and max(0.0, found - count(frozenset([player]), "AND 1 = 0"))

    failed = np.array([max(0.0, source - count(frozenset([player]))) for player in question.everyone])
    null = np.array([min(rows, nulls(player)) if rows else 0.0 for player, rows in enumerate(failed)])
    alone = np.array([max(0.0, count(everyone - {player}) - kept) for player in question.everyone])
    play = by_counting(
        count, Tally(source, kept, failed, null, alone), utility, chances, seconds, budget, progress
    )
    return dataclasses.replace(play, method="enumerate")


def by_counting(
    count: Counter,
    tally: Tally,
    utility: str,
    chances: Floats,
    seconds: float,
    budget: float,
    progress: Progress,
) -> Play:
    """The game from a way to count one coalition's rows, which takes so many seconds."""
    players = len(chances)
    fits = players <= limits.GRID_PLAYERS and 2.0**players * seconds <= budget
    table: list[Floats] = []

    def kept(on: Bools) -> Floats:
        return np.array([count(frozenset(np.flatnonzero(row).tolist())) for row in on])

    def every_count() -> Floats:
        if not table:
            rows = np.zeros(1 << players)
            for index, coalition in enumerate(membership(players)):
                progress("Running the query", index / len(rows))
                rows[index] = kept(coalition[None])[0]
            table.append(rows)
        return table[0]

    def scores() -> Scores:
        if not fits:
            raise OverBudgetError(
                f"{players} filters make {2.0**players:.3g} runs, or about {2.0**players * seconds:.2g} s"
            )
        rows = every_count()
        return scores_from_table(
            tally.source - rows if utility == "size" else (rows == 0).astype(np.float64), chances
        )

    def repairs() -> Repairs:
        if tally.kept:
            return Repairs([], True)
        if table or (tally.source and fits and 2.0**players * seconds <= budget / 4):
            return _all_repairs(every_count()[::-1] > 0, players)
        return _some_repairs(count, tally, players)

    return Play("", tally, kept, seconds, scores, repairs)


def _all_repairs(works: Bools, players: int) -> Repairs:
    """`works` is by the set of filters that is dropped."""
    inside, has_smaller = works.copy(), np.zeros_like(works)
    for player in range(players):
        halves = inside.reshape(1 << player, 2, -1)
        halves[:, 1] |= halves[:, 0]
    for player in range(players):
        has_smaller.reshape(1 << player, 2, -1)[:, 1] |= inside.reshape(1 << player, 2, -1)[:, 0]
    sets = [tuple(np.flatnonzero(row).tolist()) for row in membership(players)[works & ~has_smaller]]
    return Repairs(sorted(sets, key=lambda drop: (len(drop), drop))[:MOST_REPAIRS], len(sets) <= MOST_REPAIRS)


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
