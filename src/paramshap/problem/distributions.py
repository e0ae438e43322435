"""Distributions of parameter values, as users state them."""

import datetime
import decimal
import itertools
import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from paramshap import limits
from paramshap.errors import InputError, LimitError
from paramshap.games.shapley import Floats
from paramshap.problem.values import Value, is_number, show


@dataclass(frozen=True)
class Finite:
    values: tuple[Value, ...]
    weights: tuple[float, ...] | None = None
    """As given, not normalised. None: equally likely."""

    @property
    def step(self) -> int | None:
        """If the values are a range of whole numbers or days that is worth writing as one."""
        values = self.values
        if len(values) < 5 or set(map(type, values)) not in ({int}, {datetime.date}):
            return None
        steps = {after - before for before, after in itertools.pairwise(values)}
        step = getattr(min(steps), "days", min(steps))
        return step if len(steps) == 1 and step > 0 else None

    def describe(self) -> str:
        values = ["''" if value == "" else value for value in self.values]
        if self.weights is None and (step := self.step):
            return f"{values[0]}..{values[-1]}{'' if step == 1 else f':{step}'}"
        if len(values) > 10:
            text = f"{', '.join(map(show, values[:3]))}, …, {show(values[-1])} ({len(values):,} values)"
        else:
            text = ", ".join(map(show, values))
        return text if self.weights is None else f"{text} (weighted)"


@dataclass(frozen=True)
class Continuous:
    family: str
    arguments: tuple[float, ...] | None
    """None for a SciPy distribution, which a problem file cannot state."""
    cdf: Callable[[Floats], Floats]
    quantile: Callable[[Floats], Floats]

    def describe(self) -> str:
        return (
            self.family
            if self.arguments is None
            else f"{self.family}({', '.join(map(show, self.arguments))})"
        )


Distribution = Finite | Continuous


@dataclass(frozen=True)
class Joint:
    """A table of combinations. With `smooth`, the Chow–Liu tree that fits it."""

    names: tuple[str, ...]
    rows: tuple[tuple[Value, ...], ...]
    weights: tuple[float, ...]
    smooth: bool = False


@dataclass(frozen=True)
class Log:
    """Past combinations in a data file or a frame, still to be read."""

    source: Any
    names: tuple[str, ...] | None
    smooth: bool = False


def finite(what: str, values: Sequence[Value], weights: object = None) -> Finite:
    check_count(what, len(values))
    if not values:
        raise InputError(f"{what} has no candidates. Give at least one value.")
    return Finite(tuple(values), None if weights is None else checked_weights(what, weights, len(values)))


def check_count(what: str, count: float) -> None:
    if count > limits.CANDIDATES:
        raise LimitError(
            f"{what} has more than {limits.CANDIDATES:,} candidates. "
            "Use a larger step, or a continuous distribution such as uniform(a,b)."
        )


def checked_weights(what: str, weights: object, count: int) -> tuple[float, ...]:
    given = list(weights) if isinstance(weights, Iterable) and not isinstance(weights, str) else None
    if given is None or len(given) != count:
        raise InputError(f"{what} needs a list of {count} weights, one for each value.")
    numbers = tuple(real(f"A weight of {what}", weight) for weight in given)
    if min(numbers) < 0:
        raise InputError(f"{what} has the negative weight {min(numbers):g}. Weights must be 0 or more.")
    if not 0 < sum(numbers) < math.inf:
        raise InputError(
            f"The weights of {what} are all zero, or too large to add. Give one a weight such as 1."
        )
    return numbers


def real(what: str, given: object) -> float:
    number: Any = given.item() if isinstance(given, np.generic) else given
    if not is_number(number) or number != number or not abs(number) <= 1e308:
        raise InputError(f"{what} must be a finite number, not {given!r:.60}.")
    return float(number)


def between(what: str, first: Value, last: Value, step: Value = 1) -> Finite:
    """An inclusive range of numbers, or of dates with a step in days."""
    if real(f"The step of {what}", step) <= 0:
        raise InputError(f"The step of {what} must be above 0.")
    if is_number(first) and is_number(last):
        for end in (first, last):
            real(f"Each end of {what}", end)
        if not all(type(number) is int for number in (first, last, step)):
            # In decimals, 0.1 + 0.2 is 0.3.
            first, last, step = (decimal.Decimal(str(number)) for number in (first, last, step))
    elif not (isinstance(first, datetime.date) and type(first) is type(last) and _comparable(first, last)):
        raise InputError(
            f"{what} must run between two numbers or two dates, not {show(first)} and {show(last)}."
        )
    elif step > 4e6 or (type(first) is datetime.date and step != int(step)) or step < 1e-6:
        raise InputError(f"The step of {what} must be a number of days, such as 1 or 7.")
    else:
        step = datetime.timedelta(days=float(step))
    if last < first:
        raise InputError(
            f"{what} runs backwards, from {show(first)} to {show(last)}. Put the lower end first."
        )
    check_count(what, (last - first) // step if isinstance(step, int) else (last - first) / step)
    values = [first + index * step for index in range(int((last - first) // step) + 1)]
    return finite(what, [float(value) if isinstance(value, decimal.Decimal) else value for value in values])


def _comparable(first: datetime.date, last: datetime.date) -> bool:
    return (getattr(first, "tzinfo", None) is None) == (getattr(last, "tzinfo", None) is None)


def continuous(what: str, family: str, arguments: object) -> Continuous:
    form = "uniform(low,high) with low < high" if family == "uniform" else "normal(mean,sd) with sd > 0"
    if not isinstance(arguments, list | tuple) or len(arguments) != 2:
        raise InputError(f"{what} needs two numbers: {form}.")
    first, second = (real(f"Each number of {what}", argument) for argument in arguments)
    if not 0 < (second - first if family == "uniform" else second) < 1e300:
        raise InputError(f"{what} has no spread. Write {form}.")
    if family == "uniform":
        width = second - first
        return Continuous(
            family, tuple(arguments), lambda x: ((x - first) / width).clip(0, 1), lambda u: first + u * width
        )
    normal = statistics.NormalDist(first, second)
    cdf, quantile = (np.vectorize(function, otypes=[float]) for function in (normal.cdf, normal.inv_cdf))
    return Continuous(family, tuple(arguments), cdf, quantile)


def from_scipy(what: str, frozen: Any) -> Distribution:
    """Any frozen SciPy distribution. A discrete one is listed, but for tails of less than 1e-15."""
    low, high = frozen.ppf(1e-15), frozen.isf(1e-15)
    if np.ndim(low) or not low <= high:
        raise InputError(
            f"The SciPy distribution of {what} has invalid arguments. Give it single, valid ones."
        )
    if hasattr(frozen, "pmf"):
        points = getattr(getattr(frozen, "dist", frozen), "xk", None)
        if points is None:
            check_count(what, high - low)
            points = np.arange(int(low), int(high) + 1) if low == int(low) else np.arange(low, high + 0.5)
        else:
            points = points + (frozen.support()[0] - points[0])
        return finite(what, points.tolist(), frozen.pmf(points))
    words = [
        *map(str, getattr(frozen, "args", ())),
        *(f"{k}={v}" for k, v in getattr(frozen, "kwds", {}).items()),
    ]
    return Continuous(
        f"{getattr(frozen, 'dist', frozen).name}({', '.join(words)})", None, frozen.cdf, frozen.ppf
    )
