"""What paramshap asks of a database: describe a SELECT, run it, and stop it."""

import contextlib
import enum
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from paramshap.errors import TimeUpError
from paramshap.query.literals import literal

T = TypeVar("T")
Row = tuple[Any, ...]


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


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    is_single: bool = field(default=False, compare=False)
    """Whether it holds 32-bit floats, which SQL widens before it compares them: the real 0.1 is not 0.1."""


class Engine(ABC):
    """One read-only view of the data. Every statement goes through `_run`.

    A statement that the database rejects raises StatementError and leaves the engine usable. Any other
    failure raises DatabaseError. The deadline and Ctrl-C stop a running statement, with TimeUpError and
    KeyboardInterrupt.
    """

    dialect: ClassVar[str]
    """Its name in sqlglot."""
    double: ClassVar[str] = "DOUBLE"
    materialized: ClassVar[str] = "MATERIALIZED "
    """What makes it compute a CTE once."""
    same: ClassVar[str] = "{0} IS NOT DISTINCT FROM {1}"
    """An equality under which NULL equals NULL, and that it can join on by hash."""
    divides_integers: ClassVar[bool] = False
    """Whether 1 / 2 is 0."""
    rounds_decimals: ClassVar[bool] = False
    """Whether averages and quotients of decimals keep fewer digits than a double."""
    pads_text: ClassVar[bool] = False
    """Whether a CHAR(n) value comes back with trailing spaces that do not count."""
    widens_reals: ClassVar[bool] = False
    """Whether a 32-bit float comes back as 0.1, and yet equals only 0.10000000149011612."""
    is_vectorised: ClassVar[bool] = False
    """Whether it evaluates an expression for many rows at a time, so that branches are slow."""
    statement_seconds: ClassVar[float] = 0.001
    """For the planner: the least that a statement takes, and what a scan adds for each row."""
    row_seconds: ClassVar[float] = 1e-8

    def __init__(self) -> None:
        self.deadline: float | None = None
        """On the clock of time.monotonic."""
        self.on_statement: Callable[[str], None] | None = None
        self.warnings: list[str] = []
        self.rows_fetched = 0

    def rows(self, sql: str) -> list[Row]:
        rows = self._run(self._rows, sql)
        self.rows_fetched += len(rows)
        return rows

    def numbers(self, sql: str, width: int) -> list[NDArray[np.float64]]:
        """The `width` numeric columns of a result. NULL is NaN; whole numbers are exact below 2^53."""
        columns = self._run(lambda text: self._numbers(text, width), sql)
        self.rows_fetched += len(columns[0])
        return columns

    def describe(self, sql: str) -> list[Column]:
        """The columns of a SELECT, without running it where the database can."""
        return self._run(self._describe, sql)

    def values(self, columns: dict[str, Sequence[Any]]) -> str:
        """A SELECT of these columns. None is empty, and each holds values of one type."""
        rows = ", ".join(
            f"({', '.join(literal(value, self.dialect) for value in row)})"
            for row in zip(*columns.values(), strict=True)
        )
        return f"SELECT * FROM (VALUES {rows}) AS ps__values({', '.join(columns)})"

    def as_double(self, sql: str) -> str:
        """A number as a double that sorts as the value does."""
        return f"CAST({sql} AS {self.double})"

    def check(self, tree: exp.Expr) -> None:  # noqa: B027 - most engines confine a query by settings alone
        """Refuse a user's query that would write, or reach beyond the data, despite being a SELECT."""

    def load(self, names: Sequence[str]) -> None:  # noqa: B027 - a database already has its tables
        """Make the named files and frames into tables. Called once, before any statement."""

    def opaque_functions(self) -> frozenset[str]:
        """The lower-case names of the user's own functions that may fold, rank or multiply rows."""
        return frozenset()

    @property
    def sorts_as_usual(self) -> bool:
        """False if the connection's settings change ORDER BY's default direction, or where NULL goes."""
        return True

    @abstractmethod
    def tables(self) -> list[str]:
        """The names of the tables, to suggest one for a misspelt name."""

    @abstractmethod
    def close(self) -> None:
        """Leave the database, and a caller's connection, as they were."""

    @abstractmethod
    def _rows(self, sql: str) -> list[Row]: ...

    @abstractmethod
    def _describe(self, sql: str) -> list[Column]: ...

    def _numbers(self, sql: str, width: int) -> list[NDArray[np.float64]]:
        return list(np.array(self._rows(sql), dtype=np.float64).reshape(-1, width).T)

    def _run(self, action: Callable[[str], T], sql: str) -> T:
        self.check_time()
        if self.on_statement:
            self.on_statement(sql)
        return action(sql)

    def check_time(self) -> None:
        if self.deadline is not None and time.monotonic() >= self.deadline:
            raise TimeUpError("The time is up. Give a longer --timeout, or fewer candidates.")

    @contextlib.contextmanager
    def time_limit(self, seconds: float | None) -> Iterator[Callable[[], float]]:
        """Bring the deadline forward for a while. Yields a function that tells the share of the time used."""
        started, outer = time.monotonic(), self.deadline
        if seconds is not None:
            self.deadline = min(started + seconds, outer or math.inf)
        allowed = max((self.deadline or math.inf) - started, 1e-9)
        try:
            yield lambda: (time.monotonic() - started) / allowed
        finally:
            self.deadline = outer

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
