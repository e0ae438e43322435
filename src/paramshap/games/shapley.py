"""Shapley values from a table of coalitions, and the quadrature that every other method shares.

A table has 2^ℓ entries, with the first player as the highest bit. The Shapley value is also the integral
of the multilinear extension's gradient along the diagonal,

    score_i = ∫₀¹ ∂f/∂x_i (t, …, t) dt,

a polynomial of degree ℓ − 1 that Gauss–Legendre integrates exactly with ⌈ℓ/2⌉ nodes.
"""

import functools
import itertools
import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from paramshap import clock

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


@dataclass(frozen=True)
class Scores:
    """The Shapley values of a game, with its utility of nobody and of everybody."""

    values: Floats
    baseline: float
    actual: float

    @classmethod
    def constant(cls, players: int, utility: float) -> Self:
        return cls(np.zeros(players), utility, utility)

    def __add__(self, other: "Scores") -> "Scores":
        return Scores(self.values + other.values, self.baseline + other.baseline, self.actual + other.actual)

    def __mul__(self, factor: float) -> "Scores":
        return Scores(self.values * factor, self.baseline * factor, self.actual * factor)


@functools.cache
def quadrature(players: int) -> tuple[Floats, Floats]:
    """Nodes inside (0, 1) and their weights."""
    nodes, weights = np.polynomial.legendre.leggauss(max(1, (players + 1) // 2))
    return (nodes + 1) / 2, weights / 2


def membership(players: int) -> Bools:
    """[coalition, player]: whether the player is in it."""
    return (np.arange(1 << players)[:, None] >> np.arange(players)[::-1] & 1).astype(bool)


def diagonal_basis(players: int, nodes: Floats) -> tuple[Floats, Floats]:
    """Each coalition's weight in the extension at (t, …, t), and in its gradient.

    The shapes are [coalition, node] and [player, coalition, node].
    """
    inside = membership(players)
    sizes = inside.sum(axis=1)[:, None]
    basis = nodes**sizes * (1 - nodes) ** (players - sizes)
    return basis, basis * np.where(inside.T[:, :, None], 1 / nodes, -1 / (1 - nodes))


def table_scores(table: Floats) -> Scores:
    players = len(table).bit_length() - 1
    chances = _coalition_chances(players - 1)
    values = [_gain(table, player) @ chances for player in range(players)]
    return Scores(np.array(values, dtype=np.float64), float(table[0]), float(table[-1]))


def table_interactions(table: Floats) -> Floats:
    """The Shapley interaction index of each pair, as a symmetric matrix."""
    players = len(table).bit_length() - 1
    chances = _coalition_chances(players - 2)
    pairs = np.zeros((players, players))
    for first, second in itertools.combinations(range(players), 2):
        pairs[first, second] = _gain(_gain(table, second), first) @ chances
    return pairs + pairs.T


def _gain(table: Floats, player: int) -> Floats:
    """What the player adds to each coalition of the others."""
    clock.check()
    halves = table.reshape(1 << player, 2, -1)
    return (halves[:, 1] - halves[:, 0]).ravel()


def _coalition_chances(others: int) -> Floats:
    """The chance of each coalition when first its size is drawn uniformly."""
    if others < 0:
        return np.zeros(0)
    by_size = np.array([1 / ((others + 1) * math.comb(others, size)) for size in range(others + 1)])
    return by_size[np.bitwise_count(np.arange(1 << others, dtype=np.uint32))]
