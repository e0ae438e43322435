"""What a similarity needs to know of an answer: its size A, and a few more numbers.

Each statistic has its definition on fetched rows. Most also have a form in SQL, which measures many answers in
one statement, so that only the numbers come back. NaN is undefined.
"""

import dataclasses
import datetime
import decimal
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from paramshap.errors import InputError
from paramshap.games.shapley import Floats
from paramshap.similarities.rows import Rounding, Rows, bag
from paramshap.sql.steps import Steps, grouped
from paramshap.sql.types import Kind, Output, output_named

REFERENCE = -1
"""The id of the reference answer, among the answers that a statement measures."""
Reader = Callable[[Rows], tuple[float, ...]]


@dataclass(frozen=True)
class Statistic:
    """The size alone. Subclasses add more numbers."""

    columns: tuple[str, ...] = ()
    """The names of the outputs that it reads."""
    outputs: tuple[Output, ...] = ()
    positions: tuple[int, ...] = ()
    """`on` sets these two: all outputs of the query, and where `columns` are among them."""

    counts_rows: ClassVar[bool] = True
    """Whether it is A, or A and I."""
    is_number: ClassVar[bool] = False
    """Whether it is a number in the answer, which may be undefined, and not a number of rows."""
    needs_reference: ClassVar[bool] = False
    """Whether it compares the answer's rows with the reference's."""

    def on(self, outputs: Sequence[Output], what: str) -> Self:
        positions = tuple(output_named(what, name, outputs) for name in self.columns)
        return dataclasses.replace(self, outputs=tuple(outputs), positions=positions)

    @property
    def fits_sql(self) -> bool:
        """Whether `in_sql` gives what `reader` gives. A 32-bit 0.1 is fetched as 0.1, and cast to 0.100000001."""
        read = [self.outputs[position] for position in self.positions]
        return all(output.kind.is_number and not output.is_single for output in read)

    @property
    def of_no_rows(self) -> tuple[float, ...]:
        """Where it `fits_sql`."""
        return 0.0, math.nan if self.is_number else 0.0

    def reader(self, reference: Rows) -> Reader:
        return lambda rows: (len(rows), 0.0)

    def repeatable(self, statistics: Floats) -> Floats:
        """Of one answer. Any that two runs need not agree on, such as a total whose terms cancel, are masked."""
        return statistics

    def in_sql(self, sql: Steps, answers: str, keys: Sequence[str]) -> tuple[str, list[str]]:
        """A step, and aggregates over it that give the statistic of each answer when grouped by the keys.

        `answers` has the keys, of which the first is the answer's id, and then `names`.
        """
        return answers, ["count(*)", "0"]

    @property
    def names(self) -> list[str]:
        return [f"ps__output_{position + 1}" for position in range(len(self.outputs))]

    @property
    def inexact(self) -> list[int]:
        """The outputs that it compares within a tolerance."""
        return [at for at, output in enumerate(self.outputs) if output.is_inexact and self.needs_reference]


class Overlap(Statistic):
    """I, the size of the intersection with the reference. A row counts as often as both answers have it."""

    needs_reference = True

    @property
    def fits_sql(self) -> bool:
        return not self.inexact and all(output.kind.has_plain_equality for output in self.outputs)

    def reader(self, reference: Rows) -> Reader:
        rounded = Rounding(reference, self.inexact)
        kept = bag(rounded(reference))
        return lambda rows: (len(rows), (bag(rounded(rows)) & kept).total())

    def in_sql(self, sql: Steps, answers: str, keys: Sequence[str]) -> tuple[str, list[str]]:
        copies = sql.add("copies", grouped([*keys, *self.names], ["count(*) AS n"], answers))
        kept = f"max(CASE WHEN {keys[0]} = {REFERENCE} THEN n ELSE 0 END) OVER (PARTITION BY {', '.join(self.names)})"
        compared = sql.add("compared", f"SELECT {', '.join(keys)}, n, {kept} AS kept FROM {copies}")
        return compared, ["sum(n)", "sum(CASE WHEN n < kept THEN n ELSE kept END)"]


class Value(Statistic):
    """The number in a one-row answer: in its first column, unless one is named."""

    counts_rows, is_number = False, True

    def on(self, outputs: Sequence[Output], what: str) -> Self:
        bound = super().on(outputs, what)
        return dataclasses.replace(bound, positions=bound.positions or (0,))

    @property
    def is_bare_sum(self) -> bool:
        return self.outputs[self.positions[0]].is_bare_sum

    def reader(self, reference: Rows) -> Reader:
        def read(rows: Rows) -> tuple[float, float]:
            value = rows[0][self.positions[0]] if rows else None
            return len(rows), 0.0 if rows and value is None and self.is_bare_sum else as_number(value)

        return read

    def in_sql(self, sql: Steps, answers: str, keys: Sequence[str]) -> tuple[str, list[str]]:
        value = f"max(CAST({self.names[self.positions[0]]} AS {sql.dialect.double}))"
        return answers, ["count(*)", f"COALESCE({value}, 0)" if self.is_bare_sum else value]


class LeastGap(Statistic):
    """min(X − Y) over the answer's rows. They make one number, so the size is given as 1."""

    counts_rows, is_number = False, True

    @property
    def of_no_rows(self) -> tuple[float, ...]:
        return 1.0, math.nan

    def reader(self, reference: Rows) -> Reader:
        def read(rows: Rows) -> tuple[float, float]:
            pairs = [[row[position] for position in self.positions] for row in rows]
            gaps = [_gap(*pair) for pair in pairs if None not in pair]
            return 1.0, min((gap for gap in gaps if not math.isnan(gap)), default=math.nan)

        return read

    def in_sql(self, sql: Steps, answers: str, keys: Sequence[str]) -> tuple[str, list[str]]:
        sides = [self.names[position] for position in self.positions]
        # Whole numbers may differ in digits that a double does not have.
        if any(self.outputs[position].kind is Kind.FLOAT for position in self.positions):
            sides = [f"CAST({side} AS {sql.dialect.double})" for side in sides]
        return answers, ["1", f"min({' - '.join(sides)})"]


@dataclass(frozen=True, kw_only=True)
class RowFunction(Statistic):
    """Any function of the answer's rows and the reference's, in their order."""

    function: Callable[[Rows, Rows], float | None]
    counts_rows: ClassVar[bool] = False
    needs_reference: ClassVar[bool] = True

    @property
    def fits_sql(self) -> bool:
        return False

    def reader(self, reference: Rows) -> Reader:
        rounded, cure = Rounding(reference, self.inexact), "Return a number, or None where it is undefined"
        kept = rounded(reference)
        return lambda rows: (len(rows), as_number(self.function(rounded(rows), list(kept)), cure))


def _gap(first: Any, second: Any) -> float:
    if isinstance(first, datetime.date) and type(first) is type(second):
        gap = first - second
        return gap.total_seconds() if isinstance(first, datetime.datetime) else gap.days
    if all(isinstance(value, int | decimal.Decimal) for value in (first, second)):
        return float(first - second)
    return as_number(first) - as_number(second)


def as_number(value: Any, cure: str = "Name a numeric column") -> float:
    if value is None:
        return math.nan
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, int | float | decimal.Decimal | np.number | np.bool_):
        return float(value)
    raise InputError(f"The similarity got {value!r:.40}, which is not a number. {cure}.")
