"""The table of signatures, which is all that the methods see of the data.

An answer's size and its overlap with the reference are sums over its lines, unless several source rows give
one output row and do not pass together. Such an output has several *derivations*, and counts as
min(admitted rows, cap), with a cap of 1 under DISTINCT and else of its count in the reference.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from paramshap.games.admission import Admission
from paramshap.games.axis import Axis
from paramshap.games.cube import Total, accumulate
from paramshap.games.shapley import Floats, Ints
from paramshap.query.formula import Formula
from paramshap.summaries.signatures.aggregates import Recipe
from paramshap.summaries.signatures.filters import Codes, Filters


@dataclass(frozen=True)
class Derivations:
    """All outputs whose source rows have the same signatures."""

    signatures: Ints
    counts: Floats
    cap: float
    in_size: float
    in_overlap: float
    """How many such outputs count toward the answer's size, and toward its overlap."""


@dataclass(frozen=True)
class Signatures:
    filters: Filters
    codes: Codes
    columns: list[tuple[Total, Floats]]
    """The size and the overlap; or the parts of the answer's number, if there is a `recipe`."""
    recipe: Recipe | None = None
    derivations: tuple[Derivations, ...] = ()

    def __len__(self) -> int:
        return len(self.columns[0][1])

    def admission(self, axis: Axis, among: Iterable[Formula] | None = None) -> Admission:
        return self.filters.admission(axis, self.codes, len(self), among)

    def statistics(self, totals: Sequence[Floats]) -> tuple[Floats, Floats]:
        """Of answers, from their totals of the columns."""
        if self.recipe is None:
            return totals[0], totals[-1] if len(totals) > 1 else np.broadcast_to(0.0, totals[0].shape)
        with np.errstate(invalid="ignore", over="ignore"):
            numbers = self.recipe.read(totals)
        return np.broadcast_to(1.0, totals[0].shape), np.broadcast_to(numbers, totals[0].shape)

    def bounds(self, axes: Sequence[Axis]) -> tuple[float, float]:
        """A range that holds every answer's size, or its number. Each of the axes narrows it."""
        if self.recipe and not self.recipe.is_linear:
            numbers = self.statistics([values for _, values in self.columns])[1]
            numbers = numbers[np.isfinite(numbers)] if self.recipe.is_between else np.array([-np.inf, np.inf])
            return (float(numbers.min()), float(numbers.max())) if len(numbers) else (0.0, 0.0)
        signed: list[tuple[Total, Floats]] = [
            ("sum", (self.columns[0][1] * sign).clip(0)) for sign in (-1, 1)
        ]
        most = [[values.sum() for _, values in signed]]
        most += [[totals.max() for totals in accumulate([self.admission(axis)], signed)] for axis in axes]
        below, above = np.min(most, axis=0).tolist()
        return -below, above + sum(shared.in_size for shared in self.derivations)
