"""Values and counts as a cause's message quotes them."""

import decimal
from collections.abc import Mapping, Sequence
from typing import Any

from paramshap.problem.values import show

_LONGEST = 60


def quoted(value: Any) -> str:
    """Text in quotes, so that the spaces around it show. A computed number without the noise of its last digits."""
    if isinstance(value, str):
        return f"'{value[:_LONGEST]}{'…' * (len(value) > _LONGEST)}'"
    if isinstance(value, float | decimal.Decimal):
        # The digits before the point, and the cents, are never noise.
        whole = len(f"{abs(value):.0f}")
        digits = max(12, whole + 2) if whole < 16 or isinstance(value, decimal.Decimal) else 12
        return f"{value if digits > 15 else float(value):.{digits}g}"
    return "NULL" if value is None else show(value)


def assigned(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {quoted(value)}" for name, value in values.items())


def counted(count: int, noun: str = "row") -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Sequence[str]) -> str:
    if len(items) > 4:
        return f"{', '.join(items[:3])} and {len(items) - 3} others"
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
