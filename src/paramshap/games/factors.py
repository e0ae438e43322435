"""The independent parts of a distribution. Each can list its states, and draw with some players held.

A point holds each parameter's position in its domain, as a float, or the value itself if it is continuous.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from paramshap import clock
from paramshap.games.axis import Axis, conditioned, distinct_rows
from paramshap.games.shapley import Bools, Floats, Ints


class Factor(Protocol):
    @property
    def players(self) -> tuple[int, ...]: ...

    @property
    def size(self) -> float:
        """How many states it has."""

    def axis(self, reference: Floats) -> Axis: ...

    def draw(self, held: Bools, reference: Floats, uniforms: Floats) -> Floats:
        """Exact conditional draws, [draw, player]. Equal uniforms give draws that are much alike."""


@dataclass(frozen=True)
class Independent:
    """One parameter. Its reference is in the domain, if need be with probability 0."""

    players: tuple[int]
    chances: Floats

    @property
    def size(self) -> float:
        return len(self.chances)

    def axis(self, reference: Floats) -> Axis:
        states = np.arange(len(self.chances))
        return Axis(self.players, states[:, None], np.array([self.chances, states == reference[0]]))

    def draw(self, held: Bools, reference: Floats, uniforms: Floats) -> Floats:
        return np.where(held, reference, pick(self.chances, uniforms))


@dataclass(frozen=True)
class Real:
    """One continuous parameter."""

    players: tuple[int]
    quantile: Callable[[Floats], Floats]
    size: float = np.inf

    def axis(self, reference: Floats) -> Axis:
        raise NotImplementedError("a continuous parameter has no list of states")

    def draw(self, held: Bools, reference: Floats, uniforms: Floats) -> Floats:
        return np.where(held, reference, self.quantile(np.clip(uniforms[:, 0], 1e-15, 1 - 1e-15))[:, None])


@dataclass(frozen=True)
class Table:
    """Correlated parameters, as a list of distinct combinations."""

    players: tuple[int, ...]
    states: Ints
    chances: Floats

    @property
    def size(self) -> float:
        return len(self.chances)

    def axis(self, reference: Floats) -> Axis:
        return conditioned(self.players, self.states, self.chances, reference.astype(np.int64))

    def is_possible(self, held: Bools, reference: Floats) -> bool:
        """Whether the reference values of one coalition have a probability above 0."""
        return bool((self.states == reference)[:, held].all(axis=1).any())

    def draw(self, held: Bools, reference: Floats, uniforms: Floats) -> Floats:
        agrees = self.states == reference
        first, coalition = distinct_rows(held.astype(np.int64))
        members = np.split(np.argsort(coalition, kind="stable"), np.bincount(coalition).cumsum()[:-1])
        rows = np.empty(len(held), dtype=np.int64)
        for example, draws in clock.paced(zip(first, members, strict=True), 16):
            rows[draws] = pick(self.chances * agrees[:, held[example]].all(axis=1), uniforms[draws, 0])
        return self.states[rows].astype(np.float64)


def pick(weights: Floats, uniforms: Floats) -> Ints:
    """The positions that uniforms in [0, 1) choose, never one of weight 0."""
    total = weights.cumsum()
    return np.searchsorted(total / total[-1], uniforms, side="right")
