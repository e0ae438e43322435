"""Weighted Jaccard: two reports compared by the sizes of their measures, key by key.

For one measure, let a_k be its total over the answer's rows with the key k, and r_k that in the reference. The
*matched* part of a key is the smaller of |a_k| and |r_k| if they have one sign, and else 0. With M the sum of
those parts,

    similarity = M / (Σ|a_k| + Σ|r_k| − M),

and 0/0 is 1. A value that is missing, NULL or not finite counts as 0. The similarity of the whole report is the
mean over its measures.
"""

import dataclasses
import decimal
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from paramshap.errors import InputError
from paramshap.games.shapley import Floats
from paramshap.similarities.rows import Rows, comparable
from paramshap.similarities.similarity import Payoff, Similarity, Statistics
from paramshap.similarities.statistics import REFERENCE, Reader, Statistic, as_number
from paramshap.sql.steps import Steps, all_of, grouped
from paramshap.sql.types import Kind, Output, Role


class Measures(Statistic):
    """The size, then Σ|a_k| of each measure, then the matched part of each, then the total of each.

    `positions` are those of the measures.
    """

    counts_rows, needs_reference = False, True

    def on(self, outputs: Sequence[Output], what: str) -> Self:
        bound = super().on(outputs, what)
        numbers = [output.name for output in outputs if output.kind.is_number]
        cure = f"Its numbers are: {', '.join(numbers)}." if numbers else "Use jaccard to compare whole rows."
        for output in (outputs[position] for position in bound.positions):
            # Where only values have types, a column that is NULL in the reference answer may yet hold numbers.
            if not (_holds_numbers(output) or output.kind is Kind.OTHER):
                raise InputError(
                    f"{what} names {output.name}, which the query gives as {output.kind.value}, not a number. {cure}"
                )
        positions = bound.positions or _with_role(outputs, Role.MEASURE) or _with_role(outputs, Role.SPARE)
        if not positions:
            named = f"Name the numbers to compare, as in weighted-jaccard:{numbers[-1]}." if numbers else cure
            raise InputError(f"{what} needs a measure, and no number here comes from an aggregate. {named}")
        return dataclasses.replace(bound, positions=tuple(dict.fromkeys(positions)))

    @property
    def keys(self) -> list[int]:
        """The positions of the outputs by which rows are matched."""
        return [at for at in _with_role(self.outputs, Role.KEY) if at not in self.positions]

    @property
    def fits_sql(self) -> bool:
        has_plain_keys = all(self.outputs[key].kind.has_plain_equality for key in self.keys)
        return has_plain_keys and all(_holds_numbers(self.outputs[at]) for at in self.positions)

    @property
    def of_no_rows(self) -> tuple[float, ...]:
        return (0.0,) * (1 + 3 * len(self.positions))

    @property
    def inexact(self) -> list[int]:
        return []

    def split(self, statistics: Statistics) -> list[Floats]:
        """The magnitudes, the matched parts and the totals, each [measure, …]."""
        return np.split(np.asarray(statistics)[1:], 3)

    def repeatable(self, statistics: Floats) -> Floats:
        magnitudes, _, totals = self.split(statistics)
        cancels = abs(totals) < 1e-3 * magnitudes
        return np.ma.masked_array(statistics, np.append(np.zeros(1 + 2 * len(totals), dtype=bool), cancels))

    def by_key(self, rows: Rows) -> dict[Any, Floats]:
        """Each measure's total for each key."""
        totals, keys = dict[Any, Floats](), self.keys
        columns = [(at, _holds_numbers(self.outputs[at])) for at in self.positions]
        amounts = np.array(
            [[_amount(row[at] if known else as_number(row[at])) for at, known in columns] for row in rows]
        )
        for row, amount in zip(rows, amounts, strict=True):
            key = comparable([row[at] for at in keys])
            totals[key] = totals[key] + amount if key in totals else amount
        return totals

    def reader(self, reference: Rows) -> Reader:
        kept, nothing = self.by_key(reference), np.zeros(len(self.positions))

        def read(rows: Rows) -> tuple[float, ...]:
            if not (totals := self.by_key(rows)):
                return self.of_no_rows
            own, theirs = np.array([*totals.values()]), np.array([kept.get(key, nothing) for key in totals])
            matched = np.minimum(abs(own), abs(theirs)) * (np.sign(own) == np.sign(theirs))
            return len(rows), *np.hstack([abs(own), matched, own]).sum(axis=0).tolist()

        return read

    def in_sql(self, sql: Steps, answers: str, keys: Sequence[str]) -> tuple[str, list[str]]:
        by, measures = ([self.names[at] for at in places] for places in (self.keys, self.positions))
        amounts = [f"{self._amount(sql, at)} AS {self.names[at]}" for at in self.positions]
        rows = sql.add("amounts", f"SELECT {', '.join([*keys, *by, *amounts])}, 1 AS ps__n FROM {answers}")
        if not self._has_unique_keys:
            sums = [f"sum({name}) AS {name}" for name in (*measures, "ps__n")]
            rows = sql.add("by_key", grouped([*keys, *by], sums, rows))
        kept = sql.add(
            "kept", f"SELECT {', '.join([*by, *measures])} FROM {rows} WHERE {keys[0]} = {REFERENCE}"
        )
        outputs = [f"a.{name}" for name in (*keys, *measures, "ps__n")]
        outputs += [f"{_matched(f'a.{name}', f'r.{name}')} AS {name}_matched" for name in measures]
        same = all_of([sql.dialect.same.format(f"a.{name}", f"r.{name}") for name in by])
        compared = sql.add(
            "compared", f"SELECT {', '.join(outputs)} FROM {rows} a LEFT JOIN {kept} r ON {same}"
        )
        totals = [form.format(name) for form in ("abs({})", "{}_matched", "{}") for name in measures]
        return compared, [f"sum({total})" for total in ("ps__n", *totals)]

    def _amount(self, sql: Steps, position: int) -> str:
        dialect = sql.dialect
        number = dialect.as_double.format(self.names[position])
        if self.outputs[position].kind is Kind.INTEGER and not dialect.types_values:
            return f"COALESCE({number}, 0)"
        # Where there is a NaN, it sorts after infinity.
        return f"CASE WHEN abs({number}) < {dialect.infinity.format('')} THEN {number} ELSE 0 END"

    @property
    def _has_unique_keys(self) -> bool:
        identifying = {at for at, output in enumerate(self.outputs) if output.identifies}
        return bool(identifying) and identifying <= set(self.keys)


@dataclass(frozen=True)
class WeightedJaccard(Similarity):
    follows: int | None = 0
    """The measure that is an answer's result. With None, the result is whether the answer has a row."""

    def against(self, reference: Sequence[float] | Floats) -> Payoff:
        return ReportPayoff(self, np.array(reference, dtype=np.float64).reshape(-1, 1))


class ReportPayoff(Payoff):
    def __call__(self, statistics: Statistics) -> Floats:
        return self.similarity.formula(statistics[0], self.parts(statistics).mean(axis=0), 0.0)

    def parts(self, statistics: Statistics) -> Floats:
        magnitudes, matched, _ = self._measures.split(statistics)
        theirs = self._measures.split(self.reference)[0].reshape(-1, *[1] * (matched.ndim - 1))
        whole = magnitudes + (theirs - matched)
        # Sums of floating-point numbers may put the matched part a hair above the whole.
        return np.minimum(np.divide(matched, whole, out=np.ones_like(whole), where=whole > 0), 1.0)

    def results(self, statistics: Statistics) -> Floats:
        """A measure's total, or its mean over the rows if it is no count or sum."""
        assert isinstance(self.similarity, WeightedJaccard)
        measures, follows, sizes = self._measures, self.similarity.follows, statistics[0]
        if follows is None:
            return np.minimum(sizes, 1.0)
        totals: Floats = measures.split(statistics)[2][follows]
        is_additive = measures.outputs[measures.positions[follows]].is_additive
        return totals if is_additive else totals / np.where(sizes > 0, sizes, np.nan)

    @property
    def _measures(self) -> Measures:
        assert isinstance(self.similarity.statistic, Measures)
        return self.similarity.statistic


def weighted_jaccard(name: str, columns: tuple[str, ...]) -> Similarity:
    words = "the overlap of the measures with the reference's, key by key (weighted Jaccard, 0 to 1)"
    return WeightedJaccard(name, words, Measures(columns), lambda _, mean, __: mean, spread=lambda *_: 1.0)


def presence_with_measures() -> Similarity:
    """Whether a report has a row at all. Its parts are those of weighted Jaccard."""
    return WeightedJaccard(
        "count", "", Measures(), lambda size, *_: np.minimum(size, 1.0), spread=lambda *_: 1.0, follows=None
    )


def _holds_numbers(output: Output) -> bool:
    return output.kind.is_number or output.role in (Role.MEASURE, Role.SPARE)


def _with_role(outputs: Sequence[Output], role: Role) -> tuple[int, ...]:
    return tuple(position for position, output in enumerate(outputs) if output.role is role)


def _amount(value: object) -> float:
    number = float(value) if isinstance(value, int | float | decimal.Decimal | np.number) else 0.0
    return number if math.isfinite(number) else 0.0


def _matched(own: str, theirs: str) -> str:
    return (
        f"CASE WHEN {own} > 0 AND {theirs} > 0 THEN CASE WHEN {own} < {theirs} THEN {own} ELSE {theirs} END "
        f"WHEN {own} < 0 AND {theirs} < 0 THEN CASE WHEN {own} > {theirs} THEN -{own} ELSE -{theirs} END ELSE 0 END"
    )
