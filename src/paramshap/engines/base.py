"""What paramshap asks of a database: describe a SELECT, run it, and stop it."""

import contextlib
import functools
import math
import os
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from paramshap.engines.statistics import Statistics, statistics_of
from paramshap.errors import TimeUpError
from paramshap.query.inlining import Definition
from paramshap.query.measured import Measure
from paramshap.query.routines import Routine
from paramshap.sql.dialect import Dialect
from paramshap.sql.literals import literal
from paramshap.sql.types import Column

T = TypeVar("T")
Row = tuple[Any, ...]


class Engine(ABC):
    """One read-only view of the data. Every statement goes through `_run`.

    A statement that the database rejects raises StatementError and leaves the engine usable. Any other
    failure raises DatabaseError. The deadline and Ctrl-C stop a running statement, with TimeUpError and
    KeyboardInterrupt.
    """

    dialect: ClassVar[Dialect]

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

    def explain(self, options: str, select: str) -> list[Row]:
        """The database's plan for a SELECT, which it does not run."""
        command = f"EXPLAIN {options} "
        return self._run(lambda _: self._explain(command, select), command + select)

    @functools.cached_property
    def statistics(self) -> Statistics:
        return statistics_of(self)

    def values(self, columns: dict[str, Sequence[Any]]) -> str:
        """A SELECT of these columns. None is empty, and each holds values of one type."""
        rows = ", ".join(
            f"({', '.join(literal(value, self.dialect) for value in row)})"
            for row in zip(*columns.values(), strict=True)
        )
        return f"SELECT * FROM (VALUES {rows}) AS ps__values({', '.join(columns)})"

    def check(self, tree: exp.Expr) -> None:  # noqa: B027 - most engines confine a query by settings alone
        """Refuse a user's query that would write, or reach beyond the data, despite being a SELECT."""

    def load(self, names: Sequence[str], measures: Mapping[str, Measure] | None = None) -> None:  # noqa: B027
        """Make the named files and frames into tables. Call it before a statement reads them.

        Their text that the query `measures` is read as the numbers or dates that it spells. A database already
        has its tables, and its types stand.
        """

    def declares_number(self, table: str, column: str) -> bool:
        """For a column that has no value to show its type. Most engines tell every type in `describe`."""
        return False

    def definition(self, table: exp.Table) -> Definition | None:
        """What a view stands for. None for a stored table; DeclinedError if the view cannot be read."""
        return None

    @functools.cached_property
    def routines(self) -> Mapping[str, Sequence[Routine]]:
        """The aggregates and the macros, by their lower-case names."""
        return self._routines()

    def _routines(self) -> Mapping[str, Sequence[Routine]]:
        return {}

    def files(self) -> list[str]:
        """The names of the tables that are files or frames, and so lie in no schema of the user's."""
        return []

    def schemas(self) -> set[str]:
        """The lower-case names that can qualify a table, where there are files."""
        return set()

    def opaque_functions(self) -> frozenset[str]:
        """The lower-case names of the user's own functions that may fold, rank or multiply rows."""
        return frozenset()

    @property
    def sorts_as_usual(self) -> bool:
        """False if the connection's settings change ORDER BY's default direction, or where NULL goes."""
        return True

    @property
    def divides_integers(self) -> bool:
        """Whether 1 / 2 is 0, by the dialect or by the connection's settings."""
        return self.dialect.divides_integers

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

    def _explain(self, command: str, select: str) -> list[Row]:
        return self._rows(command + select)

    def _numbers(self, sql: str, width: int) -> list[NDArray[np.float64]]:
        return list(np.array(self._rows(sql), dtype=np.float64).reshape(-1, width).T)

    def _run(self, action: Callable[[str], T], sql: str) -> T:
        self.check_time()
        if self.on_statement:
            self.on_statement(sql)
        return action(sql)

    def work_clock(self) -> float:
        """Seconds that, where the database runs in this process, do not pass while other programs have the cores."""
        return (
            time.process_time() / (os.cpu_count() or 1) ** self.dialect.is_vectorised
            if self.dialect.is_embedded
            else time.monotonic()
        )

    def check_time(self) -> None:
        if self.deadline is not None and time.monotonic() >= self.deadline:
            raise TimeUpError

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
