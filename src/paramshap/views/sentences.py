"""Numbers, names and lists in words, the same in every view."""

import math
import re
from collections.abc import Mapping
from typing import Any

from paramshap.problem.values import show

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it cannot steer a terminal."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def number(value: float | None, digits: int = 3) -> str:
    """At least so many significant digits, and all before the point."""
    if value is None:
        return "undefined"
    if value == 0 or not 1e-4 <= abs(value) < 1e15:
        return f"{value + 0.0:.{digits}g}"
    decimals = 0 if value == round(value) else max(0, digits - 1 - math.floor(math.log10(abs(value))))
    return f"{value:,.{decimals}f}"


def with_error(value: float, error: float, exact: bool) -> str:
    return number(value) if exact else f"{number(value)} ± {number(error, 2)}"


def percent(share: float) -> str:
    """Never rounds to none or all of something."""
    return (
        "under 1%" if 1e-12 < share < 0.005 else "over 99%" if 0.995 <= share < 1 - 1e-12 else f"{share:.0%}"
    )


def assignment(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {show(value)}" for name, value in values.items())


def short(name: str) -> str:
    return name if len(name) <= 60 else f"{name[:57]}…"


def rows(count: float, kind: str = "") -> str:
    return f"{number(count)} {kind}row{'s' * (count != 1)}"
