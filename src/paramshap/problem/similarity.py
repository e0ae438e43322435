"""The similarities by name. A is the answer's size, R the reference's, and I that of their intersection."""

import math
import operator
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from paramshap.errors import InputError, suggestion
from paramshap.games.shapley import Floats
from paramshap.problem.values import read_number
from paramshap.similarities.rows import comparable
from paramshap.similarities.similarity import Similarity
from paramshap.similarities.statistics import LeastGap, Overlap, RowFunction, Statistic, Value
from paramshap.similarities.weighted import weighted_jaccard


def _unknown(*_: float) -> float:
    return math.inf


def _linear(
    name: str, words: str, statistic: Statistic, a: float, m: float, r: float, **more: Any
) -> Similarity:
    return Similarity(
        name, words, statistic, lambda A, M, R: (a * A if a else 0) + m * M + r * R, (a, m, r), **more
    )


def _tversky(name: str, words: str, alpha: float, beta: float) -> Similarity:
    def formula(size: Floats, shared: Floats, reference: float) -> Floats:
        whole = shared + alpha * (size - shared) + beta * (reference - shared)
        return shared / np.where(whole > 0, whole, 1.0)

    return Similarity(name, words, Overlap(), formula, spread=lambda *_: 1.0)


_PLAIN = {
    similarity.name: similarity
    for similarity in (
        _tversky("jaccard", "the overlap with the reference rows (Jaccard, 0 to 1)", 1, 1),
        _tversky("dice", "the overlap with the reference rows (Dice, 0 to 1)", 0.5, 0.5),
        _linear(
            "intersection", "the number of reference rows kept", Overlap(), 0, 1, 0, spread=lambda R, _: R
        ),
        _linear("count", "the number of rows", Statistic(), 1, 0, 0),
        _linear(
            "neg-sym-diff",
            "minus the number of rows gained or lost",
            Overlap(),
            -1,
            2,
            -1,
            spread=operator.add,
        ),
        _linear(
            "neg-diff", "minus the number of reference rows lost", Overlap(), 0, 1, -1, spread=lambda R, _: R
        ),
        Similarity(
            "neg-card-diff",
            "minus the change in the number of rows",
            Statistic(),
            lambda A, _, R: -abs(A - R),
        ),
    )
}
_FORMS = {
    "weighted-jaccard": "weighted-jaccard, or weighted-jaccard:COLUMN,… with the measures to compare",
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
        return Similarity(
            name, f"the function {name}", RowFunction(function=given), lambda _, M, __: M, spread=_unknown
        )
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
    if family == "weighted-jaccard" and all(words):
        return weighted_jaccard(name, words)
    if family == "value":
        return _linear(name, "the result itself", Value(column), 0, 1, 0)
    if family == "neg-abs-diff":
        return Similarity(name, "minus the change in the result", Value(column), lambda _, M, R: -abs(M - R))
    if family == "tversky" and len(words) == len(numbers) == 2 and min(numbers) >= 0:
        return _tversky(name, "the overlap with the reference rows (Tversky, 0 to 1)", *numbers)
    if family == "rbo" and len(words) == len(numbers) == 1 and 0 < numbers[0] < 1:
        return Similarity(
            name,
            "the agreement with the reference ranking (rank-biased overlap, 0 to 1)",
            RowFunction(function=lambda rows, reference: rank_biased_overlap(rows, reference, numbers[0])),
            lambda _, M, __: M,
            spread=lambda *_: 1.0,
        )
    if family.endswith("min-diff") and len(words) == 2 and all(words):
        change = f"the change in the least {words[0]} − {words[1]}"
        if family == "min-diff":
            return Similarity(name, f"minus {change}", LeastGap(words), lambda _, M, R: -abs(M - R))
        return Similarity(
            name,
            f"the exponential of {change}",
            LeastGap(words),
            lambda _, M, R: np.exp(M - R),
            spread=_unknown,
        )
    return None


def rank_biased_overlap(rows: Sequence[Any], reference: Sequence[Any], persistence: float) -> float:
    """The weighted mean overlap of the two rankings' prefixes, extrapolated beyond their ends.

    Equal rankings get 1, and an empty one 0. Depth d has the weight (1 − p)·p^(d−1). Past its end, the
    shorter ranking is taken to agree as well as it has so far.
    """
    short, long = sorted((comparable(list(rows)), comparable(list(reference))), key=len)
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
