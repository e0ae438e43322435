"""Shapley values of "some term passes", for a DNF over independent axes. #P-hard in general.

A term is a bit set of the states that reject it. The probability that some term passes, and its gradient, are
computed at the quadrature nodes: independent parts combine by inclusion and exclusion; a small formula is
tabulated by one matrix product; any other is split on its busiest axis (Shannon expansion). Formulas are memoised.
"""

import math
import time
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from paramshap import limits
from paramshap.errors import OverBudgetError
from paramshap.games.axis import Axis
from paramshap.games.shapley import Bools, Floats, Scores, diagonal_basis, quadrature

Formula = frozenset[int]
Dual = Floats
"""[1 + player, point]: a probability, then its derivatives. The points are the nodes, then 0 and 1."""

_TABLE_CELLS = 1 << 20


def terms_of(rejecting: Bools) -> list[int]:
    """From [term, state], with the states of all axes side by side."""
    return [
        int.from_bytes(row.tobytes(), "little") for row in np.packbits(rejecting, axis=1, bitorder="little")
    ]


class Compiler:
    """Scores formulas over the same axes, within a budget of seconds on the processor."""

    def __init__(self, axes: Sequence[Axis], seconds: float, tick: Callable[[], None]) -> None:
        self._axes, self._deadline, self._tick = axes, time.thread_time() + seconds, tick
        self._players = sum(len(axis.players) for axis in axes)
        nodes, self._node_weights = quadrature(self._players)
        self._offsets = [0, *np.cumsum([len(axis) for axis in axes]).tolist()]
        self._masks = [
            ((1 << len(axis)) - 1) << start for axis, start in zip(axes, self._offsets, strict=False)
        ]
        self._chances, self._slopes = [], []
        for axis in axes:
            basis, gradient = diagonal_basis(len(axis.players), nodes)
            self._chances.append(np.hstack([axis.weights.T @ basis, axis.weights[[0, -1]].T]))
            self._slopes.append(np.pad(axis.weights.T @ gradient, ((0, 0), (0, 0), (0, 2))))
        self._never = np.zeros((1 + self._players, len(nodes) + 2))
        self._always = self._never.copy()
        self._always[0] = 1
        self._memo: dict[Formula, Dual] = {}
        self._memo_cells = 0

    def scores(self, terms: Iterable[int]) -> Scores:
        present = self._present(self._absorb(set(terms), set()), 0)
        return Scores(present[1:, :-2] @ self._node_weights, float(present[0, -2]), float(present[0, -1]))

    def _present(self, formula: Formula, depth: int) -> Dual:
        if not formula or 0 in formula:
            return self._always if formula else self._never
        if formula not in self._memo:
            self._check(depth)
            result = self._compile(formula, depth + 1)
            self._memo_cells += result.size + 8 * len(formula)
            if self._memo_cells > limits.MATRIX_CELLS:
                self._memo, self._memo_cells = {}, 0
            self._memo[formula] = result
        return self._memo[formula]

    def _compile(self, formula: Formula, depth: int) -> Dual:
        terms = sorted(formula)
        rejects = self._matrix(terms)
        reads = np.logical_or.reduceat(rejects, self._offsets[:-1], axis=1)
        parts = _components(reads)
        if len(parts) > 1:
            result = self._never
            for part in parts:
                other = self._present(frozenset(terms[index] for index in part), depth)
                result = result + other - _times(result, other)
            return result
        used = np.flatnonzero(reads.any(axis=0)).tolist()
        classes = {axis: _classes(rejects[:, self._offsets[axis] : self._offsets[axis + 1]]) for axis in used}
        if len(terms) > 1 and math.prod(map(len, classes.values())) <= _TABLE_CELLS:
            return self._tabulate(rejects, classes)
        # Short terms decide the most, so they count for more.
        axis = int((0.5 ** np.minimum(reads.sum(axis=1), 60) @ reads).argmax())
        result, mask = self._never, self._masks[axis]
        for states in classes[axis]:
            bit = 1 << (self._offsets[axis] + states[0])
            shortened = {term & ~mask for term in terms if term & mask and not term & bit}
            rest = self._absorb(shortened, {term for term in terms if not term & mask})
            below = self._present(rest, depth)
            result = result + _times(self._chance(axis, states), below)
        return result

    def _chance(self, axis: int, states: list[int]) -> Dual:
        chance = self._never.copy()
        chance[0] = self._chances[axis][states].sum(axis=0)
        chance[[1 + player for player in self._axes[axis].players]] = self._slopes[axis][:, states].sum(
            axis=1
        )
        return chance

    def _tabulate(self, rejects: Bools, classes: dict[int, list[list[int]]]) -> Dual:
        """List all cases, as the states of half of the axes against those of the other half."""
        halves: tuple[list[int], list[int]] = ([], [])
        for axis in sorted(classes, key=lambda axis: -len(classes[axis])):
            min(halves, key=lambda half: math.prod(len(classes[member]) for member in half)).append(axis)
        chances = {
            axis: np.array([self._chances[axis][s].sum(axis=0) for s in classes[axis]]) for axis in classes
        }
        passes, weights = [], []
        for half in halves:
            passing, weight = np.ones((1, len(rejects)), dtype=bool), self._always[:1]
            for axis in half:
                admits = ~rejects[:, [self._offsets[axis] + states[0] for states in classes[axis]]].T
                passing = (passing[:, None] & admits).reshape(-1, len(rejects))
                weight = (weight[:, None] * chances[axis]).reshape(len(passing), -1)
            passes.append(passing.astype(np.float32))
            weights.append(weight)
        present = (passes[0] @ passes[1].T > 0).astype(np.float64)
        masses = (weights[0] * (present @ weights[1]), weights[1] * (present.T @ weights[0]))
        result = self._never.copy()
        result[0] = masses[0].sum(axis=0)
        for half, mass in zip(halves, masses, strict=True):
            for axis in half:
                mass = mass.reshape(len(classes[axis]), -1, mass.shape[-1])
                # Inside (0, 1) a class has probability 0 only if no coalition gives it any, and then no slope.
                given = mass.sum(axis=1) / np.where(chances[axis] > 0, chances[axis], 1.0)
                slopes = np.array([self._slopes[axis][:, states].sum(axis=1) for states in classes[axis]])
                result[[1 + player for player in self._axes[axis].players]] = (slopes * given[:, None]).sum(
                    axis=0
                )
                mass = mass.sum(axis=0)
        return result

    def _matrix(self, terms: list[int]) -> Bools:
        width = (self._offsets[-1] + 7) // 8
        packed = np.frombuffer(b"".join(term.to_bytes(width, "little") for term in terms), dtype=np.uint8)
        return np.unpackbits(packed.reshape(len(terms), -1), axis=1, bitorder="little").astype(bool)

    def _absorb(self, changed: set[int], unchanged: set[int]) -> Formula:
        """Drop each term that passes only when another does."""
        kept: list[int] = []
        for candidate in sorted(changed, key=int.bit_count):
            self._check(0)
            if not any(short & candidate == short for short in kept):
                kept.append(candidate)
        return frozenset([*kept, *(t for t in unchanged if not any(short & t == short for short in kept))])

    def _check(self, depth: int) -> None:
        self._tick()
        if depth > limits.LINEAGE_DEPTH or time.thread_time() > self._deadline:
            raise OverBudgetError(
                "the formula of who is in the answer is too tangled to compile in its budget"
            )


def _times(first: Dual, second: Dual) -> Dual:
    product: Dual = first * second[0]
    product[1:] += first[0] * second[1:]
    return product


def _classes(rejects: Bools) -> list[list[int]]:
    """The states of one axis, grouped by the terms that they reject."""
    groups: dict[bytes, list[int]] = {}
    for state, column in enumerate(rejects.T):
        groups.setdefault(column.tobytes(), []).append(state)
    return list(groups.values())


def _components(reads: Bools) -> list[list[int]]:
    """The terms, grouped so that no two groups read the same axis."""
    parts, left = [], np.ones(len(reads), dtype=bool)
    while left.any():
        part = np.zeros_like(left)
        part[left.argmax()] = True
        while ((grown := reads[:, reads[part].any(axis=0)].any(axis=1)) != part).any():
            part = np.asarray(grown)
        parts.append(np.flatnonzero(part).tolist())
        left &= ~part
    return parts
