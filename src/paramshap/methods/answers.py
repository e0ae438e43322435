"""Measuring answers: one at a time in Python, or many at once in SQL so that only the measures come back."""

import datetime
import decimal
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from paramshap.engines.base import Kind
from paramshap.errors import InputError
from paramshap.games.shapley import Floats
from paramshap.methods.task import Task
from paramshap.problem.similarity import Rows, bag

REFERENCE = -1
"""The id of the reference answer, among the answers that a statement measures."""


class RowMeasure:
    """The definition: an answer's size and measure from its rows."""

    def __init__(self, task: Task, reference: Rows) -> None:
        self._task, self._reference = task, reference
        self._bag = bag(reference) if task.similarity.reads == "overlap" else None

    def __call__(self, rows: Rows) -> tuple[float, float]:
        similarity, columns = self._task.similarity, self._task.columns
        if self._bag is not None:
            return len(rows), (bag(rows) & self._bag).total()
        if similarity.function:
            return len(rows), self._number(similarity.function(rows, list(self._reference)))
        if similarity.reads == "value" and rows:
            value = rows[0][columns[0]]
            return len(rows), 0.0 if value is None and self._task.is_bare_sum else self._number(value)
        if similarity.reads == "min-diff":
            pairs = [(row[columns[0]], row[columns[1]]) for row in rows]
            gaps = [self._gap(*pair) for pair in pairs if None not in pair]
            return len(rows), min((gap for gap in gaps if not math.isnan(gap)), default=math.nan)
        return len(rows), math.nan if similarity.is_numeric else 0.0

    def _gap(self, first: Any, second: Any) -> float:
        if isinstance(first, datetime.date) and type(first) is type(second):
            gap = first - second
            return gap.total_seconds() if isinstance(first, datetime.datetime) else gap.days
        if all(isinstance(value, int | decimal.Decimal) for value in (first, second)):
            return float(first - second)
        return self._number(first) - self._number(second)

    def _number(self, value: Any) -> float:
        if value is None:
            return math.nan
        if isinstance(value, datetime.timedelta):
            return value.total_seconds()
        if isinstance(value, int | float | decimal.Decimal | np.number | np.bool_):
            return float(value)
        cure = (
            "Return a number, or None where it is undefined"
            if self._task.similarity.function
            else "Name a numeric column"
        )
        raise InputError(
            f"The similarity {self._task.similarity.name} got {value!r:.40}, which is not a number. {cure}."
        )


def measures_in_sql(task: Task) -> bool:
    """Whether SQL gives what RowMeasure gives."""
    outputs, reads = task.catalog.outputs, task.similarity.reads
    if reads == "overlap":
        return all(column.kind.has_plain_equality for column in outputs)
    return reads != "rows" and all(outputs[column].kind.is_number for column in task.columns)


def output_names(task: Task) -> list[str]:
    return [f"ps__c{position}" for position in range(len(task.catalog.outputs))]


def measure_all(
    task: Task, definitions: str, keys: Sequence[str], flag: str = "0"
) -> tuple[Floats, Floats, Floats]:
    """Measure each answer that has rows.

    `definitions` is a WITH clause that defines ps__answers, with the `keys` (first the id) and the
    `output_names`. Returns the keys [answer, key], the sizes and measures [answer, 2], and the largest `flag`.
    """
    engine, outputs, by_answer = task.catalog.engine, output_names(task), ", ".join(keys)
    numbers = [f"CAST({outputs[column]} AS {engine.double})" for column in task.columns]
    source, size, measure = "ps__answers", "count(*)", "0"
    if task.similarity.reads == "overlap":
        by_row = ", ".join(outputs)
        counts = (
            f"SELECT {by_answer}, {by_row}, count(*) AS n, max({flag}) AS flag "
            f"FROM ps__answers GROUP BY {by_answer}, {by_row}"
        )
        kept = f"max(CASE WHEN {keys[0]} = {REFERENCE} THEN n ELSE 0 END) OVER (PARTITION BY {by_row})"
        source = f"(SELECT {by_answer}, n, flag, {kept} AS kept FROM ({counts}) ps__counts) ps__kept"
        size, measure, flag = "sum(n)", "sum(CASE WHEN n < kept THEN n ELSE kept END)", "flag"
    elif task.similarity.reads == "min-diff":
        # Whole numbers may differ in digits that a double does not have.
        is_exact = all(task.catalog.outputs[column].kind is not Kind.FLOAT for column in task.columns)
        measure = f"min({' - '.join([outputs[column] for column in task.columns] if is_exact else numbers)})"
    elif task.similarity.reads == "value":
        measure = f"COALESCE(max({numbers[0]}), 0)" if task.is_bare_sum else f"max({numbers[0]})"
    sql = (
        f"{definitions} SELECT {by_answer}, {size}, {measure}, max({flag}) FROM {source} GROUP BY {by_answer}"
    )
    table = np.stack(engine.numbers(sql, len(keys) + 3), axis=1)
    return table[:, : len(keys)], table[:, -3:-1], table[:, -1]


def no_rows(task: Task) -> tuple[float, float]:
    """The size and measure of an empty answer, where `measures_in_sql`."""
    return 0.0, math.nan if task.similarity.is_numeric else 0.0
