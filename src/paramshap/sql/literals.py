"""The one way a value reaches SQL: as a literal that sqlglot escapes for the dialect.

A literal means what it would mean had the user typed it: 0.05 is an exact decimal, and a string takes
the type of the column that it meets.
"""

import datetime
import decimal
import functools
import math
from typing import Any

from sqlglot import exp
from sqlglot.generator import Generator

from paramshap.errors import InputError
from paramshap.sql.dialect import Dialect


def literal(value: Any, dialect: Dialect) -> str:
    """A value as SQL. A tuple is the inside of an IN list."""
    if value is None:
        return "NULL"
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, int | float | decimal.Decimal):
        return _number(value, dialect)
    if isinstance(value, str):
        return _string(value, dialect)
    if isinstance(value, datetime.date | datetime.time):
        return _moment(value, dialect)
    if isinstance(value, datetime.timedelta):
        seconds = f"{value.total_seconds():f}"
        return (
            f"INTERVAL '{seconds} seconds'" if dialect.multiplies_intervals else f"INTERVAL {seconds} SECOND"
        )
    if isinstance(value, tuple):
        return ", ".join(literal(item, dialect) for item in value) or "SELECT NULL WHERE 1 = 0"
    raise InputError(
        f"A {type(value).__name__} cannot be a value in SQL. Use a number, text, a date or null."
    )


def _number(value: float | decimal.Decimal, dialect: Dialect) -> str:
    if not isinstance(value, int) and not math.isfinite(value):
        if math.isnan(value):
            raise InputError("NaN cannot be a value in SQL. Use null for a missing value.")
        return dialect.infinity.format("-" if value < 0 else "")
    text = f"{value:f}" if isinstance(value, decimal.Decimal) else str(value)
    if "e-" in text and len(spelt := f"{decimal.Decimal(text):f}") <= 30:
        text = spelt
    # After a minus sign, a bare negative number would start a comment.
    return f"({text})" if text.startswith("-") else text


def _string(value: str, dialect: Dialect) -> str:
    if "\0" in value or not _is_unicode(value):
        raise InputError(f"The text {value!r} holds a character that SQL cannot. Remove it.")
    text = _generator(dialect).generate(exp.Literal.string(str(value)), copy=False)
    return text.replace("$", r"\u0024") if dialect.expands_variables else text


def _is_unicode(text: str) -> bool:
    return text.isascii() or not any("\ud800" <= character <= "\udfff" for character in text)


def _moment(value: datetime.date | datetime.time, dialect: Dialect) -> str:
    if isinstance(value, datetime.datetime):
        if value.tzinfo and not dialect.zoned_timestamp:
            return f"FROM_UNIXTIME({value.timestamp():f})"
        keyword, text = dialect.zoned_timestamp if value.tzinfo else "TIMESTAMP", value.isoformat(" ")
    else:
        keyword, text = "DATE" if isinstance(value, datetime.date) else "TIME", value.isoformat()
    return f"'{text}'" if dialect.dates_are_text else f"{keyword} '{text}'"


@functools.cache
def _generator(dialect: Dialect) -> Generator:
    return dialect.sqlglot.generator()
