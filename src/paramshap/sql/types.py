"""The columns of a table or an answer, and their types as far as paramshap cares."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass, field

from paramshap.errors import InputError, suggestion


class Kind(enum.Enum):
    """A column's type, as far as the methods care."""

    INTEGER = "a whole number"
    DECIMAL = "a decimal number"
    FLOAT = "a number"
    BOOLEAN = "true or false"
    DATE = "a date"
    TIMESTAMP = "a timestamp"
    TEXT = "text"
    """Two such texts are equal only if they are the same characters."""
    COLLATED = "collated text"
    """Text that may be equal to other text: NOCASE, citext, padded CHAR. Also when in doubt."""
    OTHER = "another type"
    """A time, a UUID, bytes, or a list of plain values. Also an expression whose type cannot be asked for."""
    OPAQUE = "a type of the database's own"
    """Any type that the engine does not list as plain: VARIANT, JSON, a map, a user's type."""

    @property
    def has_plain_equality(self) -> bool:
        """Whether SQL's = and GROUP BY tell values apart just as comparing the fetched rows does."""
        return self not in (Kind.COLLATED, Kind.OPAQUE)

    @property
    def is_number(self) -> bool:
        return self in (Kind.INTEGER, Kind.DECIMAL, Kind.FLOAT)

    @property
    def is_time(self) -> bool:
        return self in (Kind.DATE, Kind.TIMESTAMP)

    @property
    def is_text(self) -> bool:
        return self in (Kind.TEXT, Kind.COLLATED)


class Role(enum.Enum):
    """What an output is in a report."""

    KEY = enum.auto()
    """It derives from no aggregate or window."""
    MEASURE = enum.auto()
    """A number that derives from an aggregate."""
    SPARE = enum.auto()
    """A measure only where there is no other: a window's total of plain rows, or an aggregate of unknown type."""
    OTHER = enum.auto()
    """Such as a rank, or the last day."""


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    is_single: bool = field(default=False, compare=False)
    """Whether it holds 32-bit floats, which SQL widens before it compares them: the real 0.1 is not 0.1."""


@dataclass(frozen=True)
class Output(Column):
    """A column of the query's answer."""

    is_bare_sum: bool = False
    """A SUM and nothing more, which counts as 0 over no rows."""
    is_inexact: bool = False
    """A sum of floating-point numbers, whose last digits two runs need not agree on."""
    role: Role = Role.KEY
    is_additive: bool = False
    """Its total over the rows means something, as that of a count or a sum does, and that of an average does not."""
    identifies: bool = False
    """No two rows agree on all the outputs that do."""


def find_output(name: str, outputs: Sequence[str]) -> int | None:
    """The position of the one output of this name."""
    for fold in (str, str.lower):
        found = [index for index, output in enumerate(outputs) if fold(output) == fold(name)]
        if len(found) > 1:
            raise InputError(
                f"The query outputs {len(found)} columns named {name}. Write TABLE.{name}, or rename one."
            )
        if found:
            return found[0]
    return None


def unknown_output(what: str, name: str, outputs: Sequence[str], more: str = "") -> InputError:
    return InputError(
        f"{what} names {name}, which the query does not output.{suggestion(name, outputs)} "
        f"It outputs: {', '.join(outputs)}.{more}"
    )


def output_named(what: str, name: str, outputs: Sequence[Column]) -> int:
    names = [output.name for output in outputs]
    if (position := find_output(name, names)) is None:
        raise unknown_output(what, name, names)
    return position
