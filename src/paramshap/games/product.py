"""Games that are a sum over rows of a product over independent axes.

With g_b(t) the multilinear extension of "axis b admits the row" at (t, …, t), a player i of axis b scores

    Σ_rows weight · ∫₀¹ ∂_i g_b(t) · Π_{c≠b} g_c(t) dt.

For an axis of one player, g(t) = t·a + (1 − t)·b: a is 1 if the reference admits the row, and b is the
probability that a candidate does. The products leave one axis out by prefixes and suffixes.
"""

from collections.abc import Sequence

import numpy as np

from paramshap import clock
from paramshap.games.admission import Admission
from paramshap.games.axis import Axis
from paramshap.games.shapley import Floats, Scores, diagonal_basis, quadrature

_CHUNK_CELLS = 1_000_000


def product_scores(axes: Sequence[Axis], admissions: Sequence[Admission], weights: Floats) -> Scores:
    players = sum(len(axis.players) for axis in axes)
    nodes, node_weights = quadrature(players)
    bases = [diagonal_basis(len(axis.players), nodes) for axis in axes]
    rows = np.flatnonzero(np.logical_and.reduce([weights != 0, *(admitted.any() for admitted in admissions)]))
    chances = [
        admitted.rows(rows).chances(axis.weights) for axis, admitted in zip(axes, admissions, strict=True)
    ]
    moments = [np.zeros_like(basis) for basis, _ in bases]
    baseline = actual = 0.0
    step = max(1, _CHUNK_CELLS // (len(nodes) * len(axes) + sum(len(axis.weights) for axis in axes) + 1))
    for start in clock.paced(range(0, len(rows), step)):
        weight = weights[rows[start : start + step]]
        games = [table[:, classes[start : start + step]] for table, classes in chances]
        factors = [basis.T @ game for (basis, _), game in zip(bases, games, strict=True)]
        prefixes = [np.broadcast_to(weight, (len(nodes), len(weight)))]
        for factor in factors[:-1]:
            prefixes.append(prefixes[-1] * factor)
        suffix = np.ones_like(prefixes[0])
        for index in reversed(range(len(axes))):
            moments[index] += games[index] @ (prefixes[index] * suffix).T
            suffix *= factors[index]
        baseline += float((weight * np.prod([game[0] for game in games], axis=0)).sum())
        actual += float((weight * np.prod([game[-1] for game in games], axis=0)).sum())
    values = np.zeros(players)
    for axis, (_, gradient), moment in zip(axes, bases, moments, strict=True):
        values[list(axis.players)] = (gradient * moment).sum(axis=1) @ node_weights
    return Scores(values, baseline, actual)
