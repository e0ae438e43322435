"""Product: a linear similarity is a sum over signatures, whatever the number of combinations.

The Shapley value is linear in the game. So the scores of a·A + m·M + r·R follow from two games: that of the
answer's size A, and that of its overlap or its SUM, M. `games/product.py` has their closed form.

An OR over many parameters becomes a signed sum of ANDs, each of which is such a game.
"""

import functools
import operator
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from paramshap.errors import DeclinedError
from paramshap.games.admission import Admission
from paramshap.games.axis import Axis, Reweigh
from paramshap.games.product import product_scores
from paramshap.games.shapley import Floats, Scores
from paramshap.planning.offers import Offer, Solution
from paramshap.query.formula import Formula
from paramshap.similarities.similarity import Similarity
from paramshap.summaries.signatures.aggregates import Recipe
from paramshap.summaries.signatures.scan import Scan
from paramshap.summaries.signatures.table import Signatures

Games = tuple[Scores | None, Scores | None]
"""Of A and of M. One that the similarity does not need is left out."""
Terms = list[tuple[int, list[Admission]]]
"""Conjunctions of filters, each with its sign in their sum."""


def product(scan: Scan, similarity: Similarity, reference: Floats) -> Iterator[Offer]:
    check_linear(similarity, lambda: scan.recipe)
    seconds, (axes, terms) = scan.seconds, scan.terms
    yield Offer(seconds, "one scan into signatures", probe_seconds=seconds)
    table = scan.table
    if table.derivations:
        raise DeclinedError("some output rows come from several source rows that do not pass together")

    @functools.cache
    def admission(place: int, formulas: tuple[Formula, ...]) -> Admission:
        return table.admission(axes[place], formulas)

    def own(axis: Axis, term: Iterable[Formula]) -> tuple[Formula, ...]:
        return tuple(formula for formula in term if players(formula) <= set(axis.players))

    players = functools.cache(table.filters.players)
    signed = [
        (sign, [admission(at, own(axis, term)) for at, axis in enumerate(axes)]) for sign, term in terms
    ]

    def play(reweigh: Reweigh) -> Games:
        return sum_games(similarity, table, list(map(reweigh, axes)), signed)

    yield Offer(
        seconds + product_seconds(table, axes) * len(terms),
        f"one scan into {len(table):,} signatures, then a sum over them",
        lambda: linear_solution(similarity, play, reference),
    )


def check_linear(similarity: Similarity, recipe: Callable[[], Recipe]) -> None:
    if similarity.linear is None:
        raise DeclinedError(f"{similarity.name} is not a sum over rows")
    if similarity.statistic.is_number and not recipe().is_linear:
        raise DeclinedError("the result is not a plain COUNT or SUM")


def product_seconds(table: Signatures, axes: list[Axis]) -> float:
    players = sum(len(axis.players) for axis in axes)
    return len(table) * sum(len(axis.weights) + players + 20 for axis in axes) * 2e-9


def sum_games(similarity: Similarity, table: Signatures, axes: list[Axis], terms: Terms) -> Games:
    """Outputs with several derivations are left out."""
    by_size, by_other, _ = similarity.linear or (1, 0, 0)

    def game(weights: Floats) -> Scores:
        return functools.reduce(
            operator.add, (product_scores(axes, admissions, weights) * sign for sign, admissions in terms)
        )

    return game(table.columns[0][1]) if by_size else None, game(table.columns[-1][1]) if by_other else None


def linear_solution(similarity: Similarity, play: Callable[[Reweigh], Games], reference: Floats) -> Solution:
    assert similarity.linear is not None
    by_size, by_other, by_reference = similarity.linear

    def combined(size: Scores | None, other: Scores | None) -> tuple[Scores, float]:
        known = other or size
        assert known is not None
        total = Scores.constant(len(known.values), by_reference * known.actual)
        for game, factor in ((size, by_size), (other, by_other)):
            if game and factor:
                total += game * factor
        return total, known.actual

    def replay(player: int, held: bool) -> Floats:
        return combined(*play(lambda axis: axis.forced(player, held)))[0].values

    games = play(lambda axis: axis)
    scores, result = combined(*games)
    if not np.isfinite([*scores.values, scores.baseline, scores.actual]).all():
        raise DeclinedError("a sum is not finite")
    return Solution(scores, result, functools.partial(games_at, play, games, reference), replay=replay)


def games_at(play: Callable[[Reweigh], Games], played: Games, reference: Floats, points: Floats) -> Floats:
    """A and M at each point: the games' values where all the probability is on that point."""
    found = [
        played if (point == reference).all() else play(functools.partial(Axis.certain, point=point))
        for point in points
    ]
    return np.ma.masked_invalid([[game.actual if game else np.nan for game in games] for games in found]).T
