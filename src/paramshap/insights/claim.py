"""The cherry-picking check: where the reported result stands among the results of all plausible choices."""

import functools

import numpy as np

from paramshap.errors import DeclinedError
from paramshap.games.shapley import Bools, Floats
from paramshap.insights.landscape import MARGIN, Landscape
from paramshap.methods.grid import box_points
from paramshap.problem.values import is_ordered
from paramshap.results import Choice, Claim

_BINS = 30


def claim(landscape: Landscape, threshold: float) -> Claim:
    points, results, chances = _choices(landscape)
    reported, defined = landscape.judge.result, np.isfinite(results)
    points, results, chances = points[defined], results[defined], chances[defined]
    if not chances.sum() > 0:
        raise DeclinedError("the result is undefined for every choice")
    chances = chances / chances.sum()
    side = _compare(np.array(reported), threshold)
    crosses = _compare(results, threshold) == -side if side else _compare(results, threshold) != 0
    likely = chances > 0
    shares, edges = np.histogram(results[likely], _edges(results[likely]), weights=chances[likely])
    return Claim(
        result=reported,
        below=float(chances @ (_compare(results, reported) < 0)),
        above=float(chances @ (_compare(results, reported) > 0)),
        threshold=threshold,
        crossing=float(chances @ crosses),
        nearest=_nearest(landscape, points, results, crosses),
        bin_edges=tuple(edges.tolist()),
        bin_shares=tuple(shares.tolist()),
        exact=landscape.dense is not None,
        error=0.0 if landscape.dense else MARGIN * 0.5 / float(np.sqrt(likely.sum())),
    )


def _choices(landscape: Landscape) -> tuple[Floats, Floats, Floats]:
    if dense := landscape.dense:
        points, _ = box_points(dense.axes, tuple(slice(0, len(axis)) for axis in dense.axes))
        chances = functools.reduce(np.multiply.outer, [axis.weights[0] for axis in dense.axes])
        return points, landscape.judge.results(dense.sizes, dense.measures).ravel(), chances.ravel()
    draws, players, random = landscape.draws(2), len(landscape.space.names), landscape.random()
    # The second half changes few parameters. It has no weight, and only looks for a near crossing.
    near = random.random((draws, players)) > random.uniform(1, min(4, players), (draws, 1)) / players
    points = landscape.space.draw(np.vstack([np.zeros_like(near), near]), random.random((2 * draws, players)))
    return points, landscape.results(points), np.repeat([1.0, 0.0], draws)


def _compare(values: Floats, mark: float) -> Floats:
    """−1, 0 or 1. Sums taken in another order differ in their last digits, and still tie."""
    return np.where(abs(values - mark) <= 1e-12 * max(abs(mark), 1e-3), 0.0, np.sign(values - mark))


def _edges(results: Floats) -> Floats:
    low, high = float(results.min()), float(results.max())
    if high - low <= 1e-9 * abs(high):
        half = max(1e-6 * abs(high), 1.0) / 2
        return np.array([low - half, high + half])
    if high - low < _BINS and not (results % 1).any():
        return np.arange(low - 0.5, high + 1)
    return np.linspace(low, high, _BINS + 1)


def _nearest(landscape: Landscape, points: Floats, results: Floats, crosses: Bools) -> Choice | None:
    if not crosses.any():
        return None
    space, points, results = landscape.space, points[crosses], results[crosses]
    moves = abs(points - space.reference)
    distance = np.zeros(len(points))
    for player, domain in enumerate(space.domains):
        if domain is None or is_ordered(domain):
            distance += moves[:, player] / (len(domain) if domain else moves[:, player].max() or 1)
        else:
            distance += moves[:, player] > 0
    best = np.lexsort((distance, (moves > 0).sum(axis=1)))[0]
    changes = {space.names[p]: space.value(p, points[best, p]) for p in np.flatnonzero(moves[best]).tolist()}
    return Choice(changes=changes, result=float(results[best]))
