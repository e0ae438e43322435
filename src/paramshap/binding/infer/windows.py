"""Candidates for a bound of a window, in steps that suit the window's width and the calendar.

A window that moves as a whole goes to the periods next to it. One end moves by about a third of the width, twice
outwards and once inwards, so that July stays about a month and a year about a year.
"""

import calendar
import dataclasses
import datetime
import decimal
import math
from dataclasses import dataclass

from paramshap.problem.values import Value, is_number, read_moment, read_number

_MONTH = 365.25 / 12
DAYS = {
    "second": 1 / 86400,
    "minute": 1 / 1440,
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "month": _MONTH,
    "quarter": 3 * _MONTH,
    "year": 12 * _MONTH,
}
_CLOCK_STEPS = [seconds / 86400 for seconds in (1, 10, 60, 300, 900, 3600, 7200, 21600)]
_DATE_STEPS = [1.0, 2.0, 7.0, 14.0, *(months * _MONTH for months in (1, 3, 6, 12, 24, 60, 120))]
_PARTS = 2.9
"""A little under 3, since the months of a quarter may be short."""


@dataclass(frozen=True)
class Window:
    width: float
    is_closed: bool
    moves: bool
    """The parameter is in both ends of one window."""
    is_low: bool
    is_high: bool
    """It may also end one window and start the next."""

    def in_days(self, end: int) -> "Window | None":
        """For a range between two numbers that spell dates, of which this is one."""
        one, other = day_number(end), day_number(end + round(self.width) * (1 if self.is_low else -1))
        return dataclasses.replace(self, width=abs((other - one).days)) if one and other else None


def day_number(value: Value) -> datetime.date | None:
    """The date that a number such as 20240331 spells, as warehouses' date keys do."""
    if type(value) is not int or not 19000101 <= value <= 21991231:
        return None
    return read_moment(f"{value // 10000}-{value // 100 % 100:02}-{value % 100:02}")


def place(value: Value) -> float | str | None:
    """Where a value lies on the line: a number as it is, and a date in days. Other text stays text."""
    if isinstance(value, str):
        meant = read_moment(value) or read_number(value)
        return value if meant is None else place(meant)
    if isinstance(value, datetime.datetime):
        return (value.replace(tzinfo=None) - datetime.datetime.min) / datetime.timedelta(days=1)
    if isinstance(value, datetime.date):
        return value.toordinal() - 1.0
    if isinstance(value, datetime.timedelta):
        return value / datetime.timedelta(days=1)
    return float(value) if is_number(value) and math.isfinite(value) else None


def stepped(reference: Value, window: Window, least: Value, greatest: Value) -> list[Value]:
    """In order, and as far as the data reaches. None but the reference, if that lies far outside the data."""
    here, low, high = place(reference), place(least), place(greatest)
    if not (isinstance(here, float) and isinstance(low, float) and isinstance(high, float)):
        return [reference]
    step = _period(reference, window) if window.moves else _part(reference, min(window.width, high - low))
    if not step or not low - step <= here <= high + step:
        return [reference]
    down = 2 if window.moves or not window.is_high else 1
    up = 2 if window.moves or not window.is_low else 1
    # The first row of a period is seldom at its very start.
    slack = 0 if is_number(reference) else step / 2
    values = []
    for count in range(-down, up + 1):
        value = _shifted(reference, count * step) if count else reference
        at = place(value)
        if not count or (isinstance(at, float) and low - slack <= at <= high + slack * (not window.moves)):
            values.append(value)
    return list(dict.fromkeys(values))


def _period(reference: Value, window: Window) -> float:
    width = window.width
    if isinstance(reference, datetime.date):
        months = round(width / _MONTH)
        if months and abs(width - months * _MONTH) < 1.5:
            return months * _MONTH
        if isinstance(reference, datetime.datetime) and width:
            return width
        return max(1, round(width) + (window.is_closed and round(width) % 7 == 6))
    # 1200 to 1211 are twelve months, while 20 to 30 is meant as ten more.
    return width + (type(reference) is int and window.is_closed and (width % 5 > 0 or not width))


def _part(reference: Value, width: float) -> float:
    """The largest round step that goes about three times into the width."""
    if isinstance(reference, datetime.date):
        has_clock = isinstance(reference, datetime.datetime) and 0 < width < _PARTS
        steps = _CLOCK_STEPS if has_clock else _DATE_STEPS
        return max((step for step in steps if step <= (width + (not has_clock)) / _PARTS), default=steps[0])
    if width <= 0:
        return float(type(reference) is int)
    unit = 10.0 ** math.floor(math.log10(width / _PARTS))
    step = max(unit * digit for digit in (1, 2, 5) if digit == 1 or unit * digit <= width / _PARTS)
    return max(step, 1.0) if type(reference) is int else step


def _shifted(value: Value, distance: float) -> Value:
    """None if there is no such date."""
    if is_number(value):
        exact = decimal.Decimal(str(value)) + decimal.Decimal(f"{distance:.10g}")
        return int(exact) if type(value) is int and exact == int(exact) else float(exact)
    months = round(distance / _MONTH)
    try:
        if not months or not math.isclose(distance, months * _MONTH):
            return value + datetime.timedelta(seconds=round(distance * 86400))
        year, month = divmod(value.year * 12 + value.month - 1 + months, 12)
        last = calendar.monthrange(year, month + 1)[1]
        is_last = value.day == calendar.monthrange(value.year, value.month)[1]
        return value.replace(year=year, month=month + 1, day=last if is_last else min(value.day, last))
    except (ValueError, OverflowError):
        return None
