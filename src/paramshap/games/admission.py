"""Which states of an axis admit each row: a run of neighbouring states, or any set of them."""

from dataclasses import dataclass

import numpy as np

from paramshap.games.axis import distinct_rows
from paramshap.games.shapley import Bools, Floats, Ints


@dataclass(frozen=True)
class Runs:
    """Row r is admitted by the states from low[r] up to, but not including, high[r]."""

    low: Ints
    high: Ints
    states: int

    @property
    def is_pinned(self) -> bool:
        """Whether no row has two states, as under an equality."""
        return bool((self.high - self.low <= 1).all())

    def any(self) -> Bools:
        return self.low < self.high

    def admits(self, state: int) -> Bools:
        return (self.low <= state) & (state < self.high)

    def rows(self, keep: Bools | Ints) -> "Runs":
        return Runs(self.low[keep], self.high[keep], self.states)

    def within(self, part: slice) -> "Runs":
        width = part.stop - part.start
        return Runs((self.low - part.start).clip(0, width), (self.high - part.start).clip(0, width), width)

    def chances(self, weights: Floats) -> tuple[Floats, Ints]:
        """[coalition, class]: the probability of being admitted. And each row's class."""
        first, classes = distinct_rows(np.stack([self.low, self.high], axis=1))
        low, high = self.low[first], np.maximum(self.low, self.high)[first]
        # A difference of sums from the nearer end keeps a small probability's digits.
        left = np.pad(weights.cumsum(axis=1), ((0, 0), (1, 0)))
        right = np.pad(weights[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
        chances = np.where(
            left[:, high] < right[:, low], left[:, high] - left[:, low], right[:, low] - right[:, high]
        )
        return np.where(high - low == 1, weights[:, low.clip(max=self.states - 1)], chances), classes

    def merged(self) -> tuple["Runs", Ints]:
        """The same over classes of states that no row tells apart, and each state's class."""
        starts = np.zeros(self.states + 1, dtype=np.int64)
        starts[self.low] = starts[self.high] = starts[-1] = 1
        starts[0] = 0
        labels = starts.cumsum()
        return Runs(labels[self.low], labels[self.high], int(labels[-1])), labels[:-1]

    def as_sets(self) -> "Sets":
        first, classes = distinct_rows(np.stack([self.low, self.high], axis=1))
        states = np.arange(self.states)
        return Sets(classes, (self.low[first, None] <= states) & (states < self.high[first, None]))


@dataclass(frozen=True)
class Sets:
    """Row r is admitted by the states where table[classes[r]] is true."""

    classes: Ints
    table: Bools

    @property
    def states(self) -> int:
        return int(self.table.shape[1])

    def any(self) -> Bools:
        return np.asarray(self.table.any(axis=1))[self.classes]

    def admits(self, state: int) -> Bools:
        return self.table[:, state][self.classes]

    def rows(self, keep: Bools | Ints) -> "Sets":
        return Sets(self.classes[keep], self.table)

    def within(self, part: slice) -> "Sets":
        return Sets(self.classes, self.table[:, part])

    def chances(self, weights: Floats) -> tuple[Floats, Ints]:
        return weights @ self.table.T, self.classes

    def merged(self) -> tuple["Sets", Ints]:
        first, labels = _distinct_sets(self.table.T)
        return Sets(self.classes, self.table[:, first]), labels

    def as_sets(self) -> "Sets":
        """The same with only the classes in use, each once."""
        used, classes = np.unique(self.classes, return_inverse=True)
        first, same = _distinct_sets(self.table[used])
        return Sets(same[classes], self.table[used[first]])


Admission = Runs | Sets


def _distinct_sets(table: Bools) -> tuple[Ints, Ints]:
    packed = np.packbits(table, axis=1)
    padded = np.ascontiguousarray(np.pad(packed, ((0, 0), (0, -packed.shape[1] % 4))))
    return distinct_rows(padded.view(np.uint32).astype(np.int64))
