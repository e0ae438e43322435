"""Parameter values: how they are read from text, taken from Python, and shown."""

import datetime
import decimal
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from paramshap.errors import InputError

Value = Any
"""None, bool, int, float, Decimal, str, date, datetime, time, timedelta, or a tuple of these."""

_SCALARS = (bool, int, float, decimal.Decimal, str, datetime.date, datetime.time, datetime.timedelta)
_INTEGER = re.compile(r"[+-]?[0-9]{1,100}")
_NUMBER = re.compile(r"[+-]?([0-9]{1,100}\.?[0-9]{0,100}|\.[0-9]{1,100})([eE][+-]?[0-9]{1,2})?")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


class Typed(str):
    """Text as typed on a command line. Unlike a Python string, it may stand for a number, a list or NULL."""

    __slots__ = ()


class Quoted(str):
    """Text that reaches SQL in quotes whatever it is compared with, as a constant of the query does."""

    __slots__ = ()


def to_value(given: object) -> Value:
    """A value from Python or TOML in its one plain form."""
    if isinstance(given, np.datetime64):
        given = given.astype("datetime64[D]" if given.dtype == "datetime64[D]" else "datetime64[us]").item()
    elif isinstance(given, np.generic):
        given = given.item()
    if given is None or type(given).__name__ in ("NAType", "NaTType"):
        return None
    if hasattr(given, "to_pydatetime"):
        given = given.to_pydatetime()
    if isinstance(given, datetime.datetime):
        return with_fixed_offset(given)
    if isinstance(given, datetime.time) and given.tzinfo is not None:
        # Neither TOML nor every database has such a type. As text, it takes the type of what it is compared with.
        if given.utcoffset() is None:
            raise InputError(
                f"The time {given} is in {given.tzinfo}, whose offset depends on the day. "
                "Give a datetime, or a time with a fixed offset or none."
            )
        return given.isoformat()
    if isinstance(given, _SCALARS):
        if given != given:
            raise InputError(
                "NaN cannot be a parameter value. Use null (None in Python) for a missing value."
            )
        # 0.1 and Decimal("0.1") give the same SQL, so they must be the same value.
        short = read_number(str(given)) if isinstance(given, decimal.Decimal) else None
        return given if short is None else short
    if isinstance(given, Mapping):
        # A problem file's forms for what TOML cannot say.
        match dict(given):
            case {"null": True, **rest} if not rest:
                return None
            case {"text": str(text), **rest} if not rest:
                return Quoted(text)
            case {"decimal": str(text), **rest} if not rest and read_number(text) is not None:
                return read_number(text)
    if isinstance(given, list | tuple | set | frozenset | np.ndarray):
        items = sorted(given, key=repr) if isinstance(given, set | frozenset) else given
        values = tuple(to_value(item) for item in items)
        if not any(isinstance(value, tuple) for value in values):
            return values
    raise InputError(
        f"{given!r:.80} cannot be a parameter value. Use a number, text, a date, a flat list, or {{ null = true }}."
    )


def with_fixed_offset(value: Value) -> Value:
    """Within one named zone Python compares by the wall clock, so the hour that repeats would equal itself."""
    offset = value.utcoffset() if isinstance(value, datetime.datetime) else None
    return value if offset is None else value.replace(tzinfo=datetime.timezone(offset), fold=0)


def read_number(text: str) -> int | float | decimal.Decimal | None:
    """The number that the text spells, with all of its digits."""
    text = text.strip()
    if _INTEGER.fullmatch(text):
        return int(text)
    if not _NUMBER.fullmatch(text):
        return None
    exact = decimal.Decimal(text)
    return float(text) if decimal.Decimal(repr(float(text))) == exact else exact


def read_moment(text: str) -> datetime.date | None:
    """The date or timestamp that the text spells in ISO form."""
    text = text.strip()
    # Python would drop digits beyond microseconds.
    if not _DATE.match(text) or re.search(r"\.[0-9]{6}0*[1-9]", text):
        return None
    try:
        return datetime.date.fromisoformat(text) if len(text) == 10 else datetime.datetime.fromisoformat(text)
    except ValueError:
        return None


def guess(text: str) -> Value:
    """Typed text that meets no column: a number, a date or a truth value if it looks like one."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    number = None if re.match(r"[+-]?0[0-9]", text) else read_number(text)
    return number if number is not None else read_moment(text) or str(text)


def is_number(value: Value) -> bool:
    return isinstance(value, int | float | decimal.Decimal) and not isinstance(value, bool)


def is_ordered(values: Sequence[Value]) -> bool:
    """Whether every database sorts these values as Python does: all numbers, or all of one kind of time."""
    types = set(map(type, values))
    if types == {datetime.datetime}:
        return len({value.tzinfo is None for value in values}) == 1
    return types == {datetime.date} or types <= {int, float, decimal.Decimal}


def show(value: Value) -> str:
    """A value as a person would write it."""
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple | list):
        return f"({', '.join(map(show, value))})"
    return str(value)
