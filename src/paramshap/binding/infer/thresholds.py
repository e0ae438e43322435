"""Candidates for a bound: round values near it, among the deciles of the data or else among its multiples."""

import dataclasses
import datetime
import decimal
import math
from collections.abc import Sequence

from sqlglot import exp

from paramshap.binding.infer.guess import Guess
from paramshap.binding.infer.windows import Window, stepped
from paramshap.problem.values import Value, is_number
from paramshap.query.uses import Use

_NEIGHBOURS = 3
_MULTIPLES = ("0.5", "0.75", "1", "1.5", "2")
_GENTLE = ("0.8", "0.9", "1", "1.1", "1.2")


def threshold(reference: Value, use: Use, found: Sequence[Value], words: str, window: Window | None) -> Guess:
    """`found` are the deciles of the data that `words` names."""
    how = f"round values near it among the deciles of {words}"
    deciles = sorted(
        value for value in found if _are_alike(value, found[0] if reference is None else reference)
    )
    if reference is None or not deciles:
        return Guess(reference, [reference, *deciles[1:-1:2]], how)
    if window and len(steps := stepped(reference, window, deciles[0], deciles[-1])) > 1:
        return Guess(
            reference,
            steps,
            "the windows next to it" if window.moves else "steps that suit the range's width",
        )
    has_outliers = len(deciles) > 10
    # Beyond the outer deciles, the nearest one is far off.
    if has_outliers and not deciles[1] <= reference <= deciles[-2] and (scaled := multiples(reference, use)):
        inside = [value for value in scaled.values if deciles[0] < value < deciles[-1]]
        if len(inside) > 2:
            return dataclasses.replace(scaled, values=_useful(scaled.values, reference, use, deciles))
    values = deciles
    if is_number(reference):
        values = _round_numbers(deciles, reference)
    elif isinstance(reference, datetime.date):
        values = _round_moments(deciles, reference)
    below = sorted({value for value in values if value < reference})
    above = sorted({value for value in values if value > reference})
    if has_outliers:
        below, above = below[1:] or below, above[:-1] or above
    below, above = _apart(reference, below[::-1])[::-1], _apart(reference, above)
    near = [*below[-_NEIGHBOURS:], reference, *above[:_NEIGHBOURS]]
    return Guess(reference, _useful(near, reference, use, deciles), how)


def _useful(values: list[Value], reference: Value, use: Use, deciles: Sequence[Value]) -> list[Value]:
    """Without those that no row passes, if any others are left."""
    useful = [value for value in values if value == reference or _admits_some(value, use, deciles)]
    return useful if len(useful) > 1 else values


def _apart(reference: Value, outwards: list[Value]) -> list[Value]:
    """Without a first date so close to the reference that it would be the reference once more."""
    if not isinstance(reference, datetime.date) or len(outwards) < 2:
        return outwards
    return outwards[1:] if 4 * abs(outwards[0] - reference) < abs(outwards[1] - outwards[0]) else outwards


def _are_alike(value: Value, reference: Value) -> bool:
    return is_number(value) if is_number(reference) else type(value) is type(reference)


def _admits_some(bound: Value, use: Use, deciles: Sequence[Value]) -> bool:
    extreme = deciles[0] if use.operator[0] == "<" else deciles[-1]
    if use.role != "value" or bound == extreme:
        return use.role != "value" or "=" in use.operator
    return bool(extreme < bound) == (use.operator[0] == "<")


def _round_numbers(values: list[Value], reference: Value) -> list[Value]:
    """Each to the roundest step that is within its distance from the next, or a tenth of that from the reference."""
    exact = sorted({decimal.Decimal(str(value)) for value in values})
    rounded = []
    for index, value in enumerate(exact):
        gaps = [abs(value - other) for other in exact[max(0, index - 1) : index + 2] if other != value]
        away = min(abs(value - decimal.Decimal(str(reference))), abs(value))
        if room := max(min(gaps, default=decimal.Decimal(0)), away / 10):
            unit = decimal.Decimal(10) ** room.adjusted()
            step = unit * 5 if unit * 5 <= room else unit
            value = (value / step).to_integral_value() * step
        rounded.append(
            int(value) if value == int(value) and not isinstance(reference, float) else float(value)
        )
    return rounded


def _round_moments(values: list[Value], reference: Value) -> list[Value]:
    days = [value.date() if isinstance(value, datetime.datetime) else value for value in values]
    span = (max(days) - min(days)).days if days else 0
    if span > 300:
        days = [day.replace(day=1) for day in days]
    if not isinstance(reference, datetime.datetime):
        return days
    if span < 10 and all(isinstance(value, datetime.datetime) for value in values):
        return [value.replace(second=0, microsecond=0) for value in values]
    return [datetime.datetime.combine(day, datetime.time(), reference.tzinfo) for day in days]


def multiples(reference: Value, use: Use) -> Guess | None:
    if not is_number(reference) or not math.isfinite(reference):
        return None
    if reference == 0:
        return Guess(0, [0, 1, 2], "small counts") if isinstance(use.operand, exp.Count) else None
    exact, origin, factors = decimal.Decimal(str(reference)), 0, _MULTIPLES
    if use.role == "amount" and isinstance(use.node.parent, exp.Mul | exp.Div) and 0.75 < reference <= 1.5:
        # What was chosen of 1.2 * avg(x) is the 20%.
        origin = int(reference != 1)
    elif use.role == "value" and isinstance(use.operand, exp.Sum | exp.Avg) and abs(reference) >= 10:
        # Totals of many rows lie close together.
        factors = _GENTLE
    values = [origin + (exact - origin) * decimal.Decimal(factor) for factor in factors]
    if isinstance(reference, int):
        typed: list[Value] = [int(value.to_integral_value(decimal.ROUND_UP)) for value in values]
    else:
        typed = [reference if value == exact else float(value) for value in values]
    return Guess(
        reference, sorted(set(typed)), "multiples of its distance from 1" if origin else "multiples of it"
    )
