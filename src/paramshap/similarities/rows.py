"""When two fetched rows are the same row.

The last digits of a sum of floating-point numbers depend on the order of adding. So each such number is
replaced by the reference answer's number that it is within rounding of, if there is one. After that, rows
compare exactly.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from paramshap import limits
from paramshap.games.shapley import Floats

Rows = list[tuple[Any, ...]]


class Rounding:
    def __init__(self, reference: Rows, columns: Sequence[int]) -> None:
        self._known = {column: _Known([row[column] for row in reference]) for column in columns}

    def __call__(self, rows: Rows) -> Rows:
        if not self._known or not rows:
            return rows
        columns: list[Sequence[object]] = list(zip(*rows, strict=True))
        for column, known in self._known.items():
            columns[column] = known.snap(columns[column])
        return list(zip(*columns, strict=True))


class _Known:
    """One column's numbers in the reference answer."""

    def __init__(self, values: Sequence[object]) -> None:
        numbers = _floats(values)
        self._values = np.unique(numbers[np.isfinite(numbers)])
        # Terms that cancel leave an error that is large beside their sum, and small beside other sums.
        self._floor = float(np.median(abs(self._values))) / 100 if len(self._values) else 0.0
        is_new = np.append(True, ~self._close(self._values[1:], self._values[:-1]))[: len(self._values)]
        self._leaders = self._values[is_new][is_new.cumsum() - 1]

    def _close(self, first: Floats, second: Floats) -> np.ndarray:
        return np.asarray(
            abs(first - second) <= limits.FLOAT_TOLERANCE * np.maximum(abs(second), self._floor)
        )

    def snap(self, values: Sequence[object]) -> list[object]:
        snapped, numbers = list(values), _floats(values)
        above = np.searchsorted(self._values, numbers)
        for place in (above - 1, above) if len(self._values) else ():
            place = place.clip(0, len(self._values) - 1)
            for row in np.flatnonzero(self._close(numbers, self._values[place])).tolist():
                snapped[row] = float(self._leaders[place[row]])
        return snapped


def _floats(values: Sequence[object]) -> Floats:
    return np.array([value if isinstance(value, float) else np.nan for value in values], dtype=np.float64)


def bag(rows: Rows) -> Counter[Any]:
    return Counter(map(comparable, rows))


def comparable(value: Any) -> Any:
    """A value that hashes, and in which NaN equals NaN as it does in the databases."""
    if isinstance(value, bool):
        return bool, value
    if isinstance(value, tuple | list | np.ndarray):
        return tuple(map(comparable, value))
    if isinstance(value, dict):
        return frozenset((key, comparable(item)) for key, item in value.items())
    if isinstance(value, bytearray | memoryview):
        return bytes(value)
    return value if value == value else math.nan
