"""The run-time check: a method's counts against runs of the user's own text.

Every method rewrites the query, and a rewrite can change a meaning. So the count with all filters on is always
compared, and where the query is not a basic one, so are those of two more coalitions.
"""

import contextlib
import itertools
from collections.abc import Iterator

import numpy as np
from sqlglot import exp

from paramshap.errors import StatementError, TimeUpError
from paramshap.query import shape
from paramshap.whynot.question import Question
from paramshap.whynot.tally import Play

_DRAWS = 4
_BASIC = (
    *(exp.Select, exp.From, exp.Where, exp.Group, exp.Having, exp.Order, exp.Ordered, exp.Table, exp.TableAlias),
    *(exp.Identifier, exp.Column, exp.Star, exp.Alias, exp.Literal, exp.Var, exp.Boolean, exp.Null, exp.Neg),
    *(exp.Paren, exp.And, exp.Or, exp.Not, exp.EQ, exp.NEQ, exp.LT, exp.LTE, exp.GT, exp.GTE, exp.Between),
    *(exp.In, exp.Is, exp.DataType, exp.Count, exp.Sum, exp.Avg, exp.Min, exp.Max),
)  # fmt: skip


def check(question: Question, play: Play, seed: int, seconds: float) -> tuple[int, bool]:
    """How many coalitions were compared, and whether they all agree. A run of over so many seconds is left out."""
    checked, tree = 0, question.written.query.tree
    if shape.is_random(tree):
        return 0, True
    others = () if all(map(_is_basic, tree.walk())) else _others(play, len(question.players), seed)
    coalitions = itertools.chain([(list(question.everyone), play.tally.kept)], itertools.islice(others, 2))
    # The other methods have already gone through every row, so only here may a run be out of reach.
    limit = seconds / 4 if play.method == "join-tree" else None
    with contextlib.suppress(TimeUpError), question.asked.engine.time_limit(limit):
        for on, expected in coalitions:
            if question.asked.scan_seconds(expected) > (limit or seconds):
                continue
            try:
                found = question.own_count(on)
            except StatementError:
                # One filter may guard another, so that the text does not run without it.
                continue
            if found is None:
                continue
            checked += 1
            is_count = play.counts_rows or len(on) == len(question.players)
            if bool(found) != bool(expected) or (is_count and found != round(expected)):
                return checked, False
    return checked, True


def _is_basic(node: exp.Expr) -> bool:
    if isinstance(node, exp.Join):
        return shape.is_inner(node)
    return isinstance(node, _BASIC) or (isinstance(node, exp.Cast) and node.this.is_string)


def _others(play: Play, players: int, seed: int) -> Iterator[tuple[list[int], float]]:
    """Seeded coalitions with their counts. Those that keep rows, and not as many as all filters do, come first."""
    draws = np.random.default_rng(seed).random((_DRAWS, players)) < 0.5
    # A draw and its complement have every filter on once. With all off, no filter is put to the test.
    pairs = [tuple(side.tolist()) for draw in draws for side in (draw, ~draw)]
    spare = []
    for members in dict.fromkeys([*filter(any, pairs), (False,) * players]):
        if all(members):
            continue
        on, kept = np.flatnonzero(members).tolist(), float(play.kept(np.array([members]))[0])
        if kept and kept != play.tally.kept:
            yield on, kept
        else:
            spare.append((on, kept))
    yield from sorted(spare, key=lambda coalition: coalition[1] == play.tally.kept)
