"""Similarities between an answer and the reference answer.

Most need only a few measures of the answer, which the database can compute: its size A, the size I of its
intersection with the reference, or one number. R is the reference's size.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from paramshap.errors import InputError, suggestion
from paramshap.games.shapley import Floats
from paramshap.problem.values import read_number

Rows = list[tuple[Any, ...]]
RowFunction = Callable[[Rows, Rows], float | None]


@dataclass(frozen=True)
class Similarity:
    name: str
    words: str
    reads: Literal["size", "overlap", "value", "min-diff", "rows"]
    """Which measure it needs beside A: none, I, the answer's one number, min(X − Y), or a function's value."""
    formula: Callable[[Floats, Floats, float], Floats]
    """Of A, that measure, and the reference's measure (which is R for 'size' and 'overlap')."""
    linear: tuple[float, float, float] | None = None
    """Its coefficients of A, the measure and the reference's measure, if it is linear."""
    columns: tuple[str, ...] = ()
    function: RowFunction | None = None
    spread: Callable[[float], float] | None = None
    """From R: the width of a range that holds all of its values."""

    @property
    def is_numeric(self) -> bool:
        """Whether it compares a number, which may be undefined."""
        return self.reads in ("value", "min-diff")


def _linear(name: str, words: str, reads: Any, a: float, m: float, r: float, **more: Any) -> Similarity:
    return Similarity(
        name, words, reads, lambda A, M, R: (a * A if a else 0) + m * M + r * R, (a, m, r), **more
    )


def _tversky(name: str, words: str, alpha: float, beta: float) -> Similarity:
    def formula(size: Floats, shared: Floats, reference: float) -> Floats:
        whole = shared + alpha * (size - shared) + beta * (reference - shared)
        return shared / np.where(whole > 0, whole, 1.0)

    return Similarity(name, words, "overlap", formula, spread=lambda _: 1.0)


_PLAIN = {
    similarity.name: similarity
    for similarity in (
        _tversky("jaccard", "the overlap with the reference rows (Jaccard, 0 to 1)", 1, 1),
        _tversky("dice", "the overlap with the reference rows (Dice, 0 to 1)", 0.5, 0.5),
        _linear("intersection", "the number of reference rows kept", "overlap", 0, 1, 0, spread=float),
        _linear("count", "the number of rows", "size", 1, 0, 0),
        _linear("neg-sym-diff", "minus the number of rows gained or lost", "overlap", -1, 2, -1),
        _linear("neg-diff", "minus the number of reference rows lost", "overlap", 0, 1, -1, spread=float),
        Similarity(
            "neg-card-diff", "minus the change in the number of rows", "size", lambda A, _, R: -abs(A - R)
        ),
    )
}
_FORMS = {
    "tversky": "tversky:ALPHA,BETA with two numbers of 0 or more",
    "min-diff": "min-diff:X,Y with two output columns",
    "exp-min-diff": "exp-min-diff:X,Y with two output columns",
    "value": "value or value:COLUMN",
    "neg-abs-diff": "neg-abs-diff or neg-abs-diff:COLUMN",
    "rbo": "rbo:P with P between 0 and 1, such as rbo:0.9",
}


def similarity(given: object) -> Similarity:
    """The similarity with this name, or that of a function of (rows, reference_rows)."""
    if callable(given):
        name = getattr(given, "__name__", "function")
        return Similarity(name, f"the function {name}", "rows", lambda _, M, __: M, function=given)
    name = str(given).strip()
    if name in _PLAIN:
        return _PLAIN[name]
    family, _, rest = name.partition(":")
    if family not in _FORMS:
        known = [*_PLAIN, *_FORMS]
        raise InputError(
            f"Unknown similarity {name!r}.{suggestion(family, known)} Choose from {', '.join(known)}."
        )
    found = _with_arguments(name, family, rest)
    if found is None:
        raise InputError(f"Cannot read the similarity {name!r}. Write {_FORMS[family]}.")
    return found


def _with_arguments(name: str, family: str, rest: str) -> Similarity | None:
    words = tuple(word.strip() for word in rest.split(",")) if rest else ()
    numbers = [float(number) for word in words if (number := read_number(word)) is not None]
    column = (rest.strip(),) if rest.strip() else ()
    if family == "value":
        return _linear(name, "the result itself", "value", 0, 1, 0, columns=column)
    if family == "neg-abs-diff":
        return Similarity(
            name, "minus the change in the result", "value", lambda _, M, R: -abs(M - R), columns=column
        )
    if family == "tversky" and len(words) == len(numbers) == 2 and min(numbers) >= 0:
        return _tversky(name, "the overlap with the reference rows (Tversky, 0 to 1)", *numbers)
    if family == "rbo" and len(words) == len(numbers) == 1 and 0 < numbers[0] < 1:
        return Similarity(
            name,
            "the agreement with the reference ranking (rank-biased overlap, 0 to 1)",
            "rows",
            lambda _, M, __: M,
            function=lambda rows, reference: rank_biased_overlap(rows, reference, numbers[0]),
            spread=lambda _: 1.0,
        )
    if family.endswith("min-diff") and len(words) == 2 and all(words):
        change = f"the change in the least {words[0]} − {words[1]}"
        if family == "min-diff":
            return Similarity(name, f"minus {change}", "min-diff", lambda _, M, R: -abs(M - R), columns=words)
        return Similarity(
            name, f"the exponential of {change}", "min-diff", lambda _, M, R: np.exp(M - R), columns=words
        )
    return None


def bag(rows: Rows) -> Counter[Any]:
    return Counter(map(_comparable, rows))


def _comparable(value: Any) -> Any:
    """A value that hashes, and in which NaN equals NaN as it does in the databases."""
    if isinstance(value, tuple | list | np.ndarray):
        return tuple(map(_comparable, value))
    if isinstance(value, dict):
        return tuple((key, _comparable(item)) for key, item in value.items())
    if isinstance(value, bytearray | memoryview):
        return bytes(value)
    return value if value == value else math.nan


def rank_biased_overlap(rows: Sequence[Any], reference: Sequence[Any], persistence: float) -> float:
    """The weighted mean overlap of the two rankings' prefixes, extrapolated beyond their ends.

    Equal rankings get 1, and an empty one 0. Depth d has the weight (1 − p)·p^(d−1). Past its end, the
    shorter ranking is taken to agree as well as it has so far.
    """
    short, long = sorted((_comparable(list(rows)), _comparable(list(reference))), key=len)
    if not short:
        return 0.0
    surplus: Counter[Any] = Counter()
    shared, total, shared_at_end, agreement = 0, 0.0, 0, 0.0
    for depth, row in enumerate(long, 1):
        shared += surplus[row] < 0
        surplus[row] += 1
        if depth <= len(short):
            shared += surplus[short[depth - 1]] > 0
            surplus[short[depth - 1]] -= 1
            shared_at_end = shared
        agreement = (shared - shared_at_end) / depth + shared_at_end / min(depth, len(short))
        total += (1 - persistence) * persistence ** (depth - 1) * agreement
    return total + agreement * persistence ** len(long)
