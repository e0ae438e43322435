"""An axis: the joint states of a few parameters, and how likely each is when some of them are held."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from paramshap import clock, limits
from paramshap.errors import OverBudgetError
from paramshap.games.shapley import Floats, Ints

ELSEWHERE = -1
"""In a support axis, the state that stands for all that are not listed."""


@dataclass(frozen=True)
class Axis:
    players: tuple[int, ...]
    states: Ints
    """[state, player]: the position of each value in its parameter's domain."""
    weights: Floats
    """[coalition, state]: the state's probability, given that the coalition is held at the reference."""

    def __len__(self) -> int:
        return len(self.states)

    @property
    def reference(self) -> int:
        return int(self.weights[-1].argmax())

    def merged(self, labels: Ints) -> "Axis":
        """One state for each label 0, 1, …: the first that has it, with the weight of them all."""
        first = np.unique(labels, return_index=True)[1]
        weights = np.empty((len(self.weights), len(first)))
        for coalition in clock.paced(range(len(weights)), 16):
            weights[coalition] = np.bincount(labels, self.weights[coalition])
        return Axis(self.players, self.states[first], weights)

    def forced(self, player: int, held: bool) -> "Axis":
        """The axis in the game where one player is always held, or never."""
        if player not in self.players:
            return self
        halves = self.weights.reshape(1 << self.players.index(player), 2, -1)
        return Axis(self.players, self.states, halves[:, [int(held)] * 2].reshape(self.weights.shape))

    def find(self, point: Floats) -> int:
        """The state that agrees with a point, or else the last, which in a support axis is ELSEWHERE."""
        return int(np.append((self.states == point[list(self.players)]).all(axis=1)[:-1], True).argmax())

    def certain(self, point: Floats) -> "Axis":
        """The axis on which the players have the point's values, whether they are held or not."""
        weights = np.zeros_like(self.weights)
        weights[:, self.find(point)] = 1
        return Axis(self.players, self.states, weights)


Reweigh = Callable[[Axis], Axis]
"""Changes a game by changing the weights of its axes."""


def cross(axes: Sequence[Axis]) -> Axis:
    """Independent axes as one."""
    if len(axes) == 1:
        return axes[0]
    picks = np.indices([len(axis) for axis in axes]).reshape(len(axes), -1)
    weights = np.ones((1, 1))
    for axis in clock.paced(axes):
        weights = np.kron(weights, axis.weights).astype(np.float64, copy=False)
    return Axis(
        tuple(player for axis in axes for player in axis.players),
        np.hstack([axis.states[pick] for axis, pick in zip(axes, picks, strict=True)]),
        weights,
    )


def support(axes: Sequence[Axis], picks: Ints) -> Axis:
    """Independent axes as one that lists only some states, [state, axis], and then ELSEWHERE."""
    if len(picks) * math.prod(len(axis.weights) for axis in axes) > limits.MATRIX_CELLS:
        raise OverBudgetError(f"{len(picks):,} combinations of the equality parameters have rows")
    weights = np.ones((1, len(picks)))
    for axis, pick in clock.paced(zip(axes, picks.T, strict=True)):
        weights = (weights[:, None] * axis.weights[None, :, pick]).reshape(
            len(weights) * len(axis.weights), len(picks)
        )
    rest = 1 - weights.sum(axis=1, keepdims=True)
    # Rounding must not leave probability where there is none: the rest may be undefined.
    rest[rest < 1e-14] = 0
    states = np.hstack([axis.states[pick] for axis, pick in zip(axes, picks.T, strict=True)])
    return Axis(
        tuple(player for axis in axes for player in axis.players),
        np.vstack([states, np.full(states.shape[1], ELSEWHERE)]),
        np.hstack([weights, rest]),
    )


def conditioned(players: tuple[int, ...], states: Ints, chances: Floats, reference: Ints) -> Axis:
    """The axis of a joint table. Holding a coalition keeps the states that agree with the reference on it."""
    disagreements = (states != reference) @ (1 << np.arange(len(players))[::-1])
    coalitions = np.arange(1 << len(players))
    weights = np.empty((len(coalitions), len(states)))
    step = max(limits.SLAB_CELLS // len(states), 1)
    for start in clock.paced(range(0, len(coalitions), step)):
        slab = weights[start : start + step]
        np.multiply(coalitions[start : start + step, None] & disagreements == 0, chances, out=slab)
        slab /= slab.sum(axis=1, keepdims=True)
    return Axis(players, states, weights)


def distinct_rows(matrix: Ints) -> tuple[Ints, Ints]:
    """Where each distinct row first occurs, in sorted order, and each row's place in that order."""
    key, span = np.zeros(len(matrix), dtype=np.int64), 1
    for column in matrix.T if len(matrix) else ():
        shifted = column - column.min()
        width = int(shifted.max()) + 1
        if span * width >= 1 << 62:
            key, shifted = (np.unique(part, return_inverse=True)[1] for part in (key, shifted))
            span, width = int(key.max()) + 1, int(shifted.max()) + 1
        key, span = key * width + shifted, span * width
    _, first, inverse = np.unique(key, return_index=True, return_inverse=True)
    return first, inverse
