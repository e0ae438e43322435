"""The cherry-picking check: where the reported result stands among the results of all plausible choices."""

import functools

import numpy as np

from paramshap.errors import DeclinedError
from paramshap.explanation.whatif import MARGIN, WhatIf
from paramshap.games.grid import box_points
from paramshap.games.shapley import Bools, Floats
from paramshap.problem.values import is_ordered
from paramshap.results import Choice, Claim

_BINS = 30
_ROUNDING = 16 * float(np.finfo(np.float64).eps)


def claim(what_if: WhatIf, threshold: float) -> Claim:
    points, results, chances = _choices(what_if)
    reported, defined = what_if.payoff.result, np.isfinite(results)
    if np.isnan(reported):
        raise DeclinedError("the reference has no result")
    points, results, chances = points[defined], results[defined], chances[defined]
    if not chances.sum() > 0:
        raise DeclinedError("the result is undefined for every choice")
    chances = chances / chances.sum()
    noise = _noise(results)
    side, sides = _compare(np.array(reported), threshold, noise), _compare(results, threshold, noise)
    crosses = sides == -side if side else sides != 0
    ranks = _compare(results, reported, noise)
    likely = chances > 0
    shares, edges = np.histogram(results[likely], _edges(results[likely]), weights=chances[likely])
    return Claim(
        result=reported,
        below=float(chances @ (ranks < 0)),
        above=float(chances @ (ranks > 0)),
        threshold=threshold,
        crossing=float(chances @ crosses),
        nearest=_nearest(what_if, points, results, crosses),
        bin_edges=tuple(edges.tolist()),
        bin_shares=tuple(shares.tolist()),
        exact=what_if.dense is not None,
        error=0.0 if what_if.dense else MARGIN * 0.5 / float(np.sqrt(likely.sum())),
    )


def _choices(what_if: WhatIf) -> tuple[Floats, Floats, Floats]:
    if dense := what_if.dense:
        points, _ = box_points(dense.axes, tuple(slice(0, len(axis)) for axis in dense.axes))
        chances = functools.reduce(np.multiply.outer, [axis.weights[0] for axis in dense.axes])
        return points, what_if.payoff.results(dense.statistics).ravel(), chances.ravel()
    draws, players, random = what_if.draws(2), len(what_if.space.names), what_if.random()
    # The second half changes few parameters. It has no weight, and only looks for a near crossing.
    near = random.random((draws, players)) > random.uniform(1, min(4, players), (draws, 1)) / players
    points = what_if.space.draw(np.vstack([np.zeros_like(near), near]), random.random((2 * draws, players)))
    return points, what_if.results(points), np.repeat([1.0, 0.0], draws)


def _noise(results: Floats) -> float:
    """What rounding may leave of sums that cancel, such as 100.1 + 200.2 − 300.3. Whole numbers add exactly."""
    largest = float(abs(results).max())
    return 0.0 if largest < 2**53 and not (results % 1).any() else _ROUNDING * largest


def _compare(values: Floats, mark: float, noise: float) -> Floats:
    """−1, 0 or 1. Sums taken in another order differ in their last digits, and still tie."""
    tolerance = max(noise, 1e-12 * abs(mark)) if noise else 0.0
    return np.where(abs(values - mark) <= tolerance, 0.0, np.sign(values - mark))


def _edges(results: Floats) -> Floats:
    low, high = float(results.min()), float(results.max())
    if high - low <= 1e-9 * abs(high):
        half = max(1e-6 * abs(high), 1.0) / 2
        return np.array([low - half, high + half])
    if high - low < _BINS and not (results % 1).any():
        return np.arange(low - 0.5, high + 1)
    return np.linspace(low, high, _BINS + 1)


def _nearest(what_if: WhatIf, points: Floats, results: Floats, crosses: Bools) -> Choice | None:
    if not crosses.any():
        return None
    space, points, results = what_if.space, points[crosses], results[crosses]
    moves = abs(points - space.reference)
    distance, swaps = np.zeros(len(points)), np.zeros(len(points))
    for player, domain in enumerate(space.domains):
        if domain is None:
            # A continuous parameter has no steps. Its farthest move counts as one.
            distance += moves[:, player] / (moves[:, player].max() or 1)
        elif is_ordered(domain):
            distance += moves[:, player]
        else:
            # Another city is farther than any number of steps along a scale.
            swaps += moves[:, player] > 0
    best = np.lexsort((distance, swaps, (moves > 0).sum(axis=1)))[0]
    changes = {space.names[p]: space.value(p, points[best, p]) for p in np.flatnonzero(moves[best]).tolist()}
    return Choice(changes=changes, result=float(results[best]))
