"""SQLite, through the standard library: one read transaction on a file or on a caller's connection.

SQLite types values and not columns, so a column's kind comes from a sample of its values.

A caller may be in the middle of a cursor's rows. An interrupt, a changed PRAGMA or a ROLLBACK would end that
statement too, so then there are none: its transaction serves, and a progress handler stops our statements.
"""

import contextlib
import re
import sqlite3
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import sqlglot
from sqlglot import exp
from sqlglot.errors import TokenError

from paramshap import limits
from paramshap.engines.base import Engine, Row
from paramshap.engines.confinement import confine_sqlite
from paramshap.engines.definitions import sqlite_definition, sqlite_routines
from paramshap.engines.sqlite_file import SQLiteFile
from paramshap.engines.watchdog import watch
from paramshap.errors import DatabaseError, Error, InputError, StatementError, TimeUpError
from paramshap.query.inlining import Definition
from paramshap.query.routines import Routine
from paramshap.sql.dialect import SQLITE
from paramshap.sql.literals import literal
from paramshap.sql.types import Column, Kind

_REJECTIONS = {
    sqlite3.SQLITE_ERROR,
    sqlite3.SQLITE_MISMATCH,
    sqlite3.SQLITE_READONLY,
    sqlite3.SQLITE_TOOBIG,
}
_STEPS_BETWEEN_LOOKS = 100_000


class SQLiteEngine(Engine):
    dialect = SQLITE

    def __init__(self, source: Path | sqlite3.Connection) -> None:
        super().__init__()
        self._file: SQLiteFile | None = None
        with contextlib.ExitStack() as undo, _translated_errors():
            if isinstance(source, Path):
                self._file = SQLiteFile(source)
                undo.callback(self._file.close)
                source = self._file.connection
            self._connection = source
            self._begin(undo)
            self._definitions = self._read_definitions()
            self._undo = undo.pop_all()

    def values(self, columns: dict[str, Sequence[Any]]) -> str:
        # One VALUES has no limit on its rows, while UNION ALL stops at 500. An alias cannot name its columns.
        rows = ", ".join(
            f"({', '.join(literal(value, self.dialect) for value in row)})"
            for row in zip(*columns.values(), strict=True)
        )
        names = ", ".join(f"column{number} AS {name}" for number, name in enumerate(columns, 1))
        return f"SELECT {names} FROM (VALUES {rows})"

    def check(self, tree: exp.Expr) -> None:
        confine_sqlite(tree)

    def declares_number(self, table: str, column: str) -> bool:
        declared = self.rows(
            f"SELECT type FROM pragma_table_xinfo({literal(table, self.dialect)}) "
            f"WHERE name = {literal(column, self.dialect)} COLLATE NOCASE"
        )
        return any(re.search("INT|REAL|FLOA|DOUB|DEC|NUM", name, re.IGNORECASE) for (name,) in declared)

    def definition(self, table: exp.Table) -> Definition | None:
        return sqlite_definition(self.rows, table)

    def _routines(self) -> dict[str, list[Routine]]:
        return sqlite_routines(self.rows)

    def tables(self) -> list[str]:
        return sorted({name for name, _ in self._definitions if not name.startswith("sqlite_")})

    def close(self) -> None:
        # A connection that its owner has closed has nothing left to restore.
        with contextlib.suppress(sqlite3.ProgrammingError):
            self._undo.close()

    def _begin(self, undo: contextlib.ExitStack) -> None:
        connection = self._connection
        undo.callback(setattr, connection, "text_factory", connection.text_factory)
        connection.text_factory = str
        self._is_shared = self._file is None and _has_running_statement(connection)
        if self._is_shared:
            undo.callback(connection.set_progress_handler, None, 0)
            return
        if self._rows("PRAGMA query_only") == [(0,)]:
            connection.execute("PRAGMA query_only = ON")
            undo.callback(connection.execute, "PRAGMA query_only = OFF")
        if not connection.in_transaction:
            connection.execute("BEGIN")
            undo.callback(self._end)

    def _end(self) -> None:
        # After some failures SQLite has ended the transaction itself.
        if self._connection.in_transaction:
            self._connection.execute("ROLLBACK")

    def _read_definitions(self) -> list[tuple[str, str]]:
        """Each table's and view's name and CREATE statement. This first read also fixes the snapshot."""
        definitions: list[tuple[str, str]] = []
        for _, schema, _ in self._rows("PRAGMA database_list"):
            catalog = exp.table_("sqlite_master", schema, quoted=True).sql(self.dialect.name)
            definitions += self._rows(f"SELECT name, sql FROM {catalog} WHERE type IN ('table', 'view')")
        return definitions

    def _rows(self, sql: str) -> list[Row]:
        with self._statement(sql, self.deadline) as cursor:
            return cursor.fetchall()

    @contextlib.contextmanager
    def _statement(self, sql: str, deadline: float | None) -> Iterator[sqlite3.Cursor]:
        stop = threading.Event()
        if self._is_shared:
            self._connection.set_progress_handler(stop.is_set, _STEPS_BETWEEN_LOOKS)
        with (
            watch(deadline, stop.set if self._is_shared else self._connection.interrupt),
            _translated_errors(),
            contextlib.closing(self._connection.cursor()) as cursor,
        ):
            cursor.row_factory = None
            yield cursor.execute(sql)
        if self._file:
            self._file.check_unchanged()

    def _describe(self, sql: str) -> list[Column]:
        with self._statement(f"SELECT * FROM (\n{sql}\n) LIMIT 0", self.deadline) as cursor:
            names = _original_names([column[0] for column in cursor.description])
        text = Kind.COLLATED if self._may_collate(sql) else Kind.TEXT
        types = self._sample_types(sql, len(names))
        return [Column(name, _kind(seen, text)) for name, seen in zip(names, types, strict=True)]

    def _sample_types(self, sql: str, width: int) -> list[set[str]]:
        """For each column, the types of its first values other than NULL, as far as time allows."""
        deadline = min(time.monotonic() + limits.TYPE_SAMPLE_SECONDS, self.deadline or float("inf"))
        source = f"WITH ps__source({', '.join(f'c{i}' for i in range(width))}) AS (\n{sql}\n)"
        types: list[set[str]] = [set() for _ in range(width)]

        def sample(columns: Sequence[int], condition: str) -> int:
            summaries = ", ".join(f"group_concat(DISTINCT nullif(typeof(c{i}), 'null'))" for i in columns)
            rows = f"SELECT * FROM ps__source WHERE {condition} LIMIT {limits.PROBED_ROWS}"
            with self._statement(f"{source} SELECT {summaries}, count(*) FROM ({rows})", deadline) as cursor:
                *found, count = cursor.fetchone()
            for i, names in zip(columns, found, strict=True):
                types[i].update(names.split(",") if names else ())
            return int(count)

        # A query that is slow, or fails on some value, still has names. Its kinds stay unknown.
        with contextlib.suppress(TimeUpError, StatementError):
            count = sample(range(width), "1")
            while count == limits.PROBED_ROWS and (unseen := [i for i in range(width) if not types[i]]):
                count = sample(unseen, " OR ".join(f"c{i} IS NOT NULL" for i in unseen))
        self.check_time()
        return types

    def _may_collate(self, sql: str) -> bool:
        """Whether the statement, or a table or view that it reaches, names a collation other than BINARY."""
        pending, unread = [sql], self._definitions
        if not any("collate" in text.casefold() for text in [sql, *(text for _, text in unread)]):
            return False
        while pending:
            try:
                words = [
                    token.text.casefold() for token in sqlglot.tokenize(pending.pop(), self.dialect.name)
                ]
            except TokenError:
                return True
            if any(word == "collate" and words[i + 1 : i + 2] != ["binary"] for i, word in enumerate(words)):
                return True
            pending += [text for name, text in unread if name.casefold() in words]
            unread = [(name, text) for name, text in unread if name.casefold() not in words]
        return False


def _has_running_statement(connection: sqlite3.Connection) -> bool:
    """SQLite tells only by refusing to drop a collation."""
    try:
        connection.create_collation("ps__probe", lambda _left, _right: 0)
        connection.create_collation("ps__probe", None)
    except sqlite3.OperationalError:
        return True
    return False


def _kind(types: set[str], text: Kind) -> Kind:
    if types == {"integer"}:
        return Kind.INTEGER
    if types and types <= {"integer", "real"}:
        return Kind.FLOAT
    return text if types == {"text"} or ("text" in types and text is Kind.COLLATED) else Kind.OTHER


def _original_names(names: list[str]) -> list[str]:
    """In a subquery, SQLite renames a second column called id to id:1."""
    originals: list[str] = []
    for name in names:
        stem, _, number = name.rpartition(":")
        renamed = number.isdigit() and stem.casefold() in map(str.casefold, originals)
        originals.append(stem if renamed else name)
    return originals


@contextlib.contextmanager
def _translated_errors() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise _translate(error) from error


def _translate(error: sqlite3.Error) -> Error:
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF
    if code == sqlite3.SQLITE_NOTADB:
        return InputError("The file is not a SQLite database, or it is encrypted.")
    if code == sqlite3.SQLITE_BUSY:
        return DatabaseError("The SQLite database is locked by a writer. Try again when it has finished.")
    if code in _REJECTIONS and not isinstance(error, sqlite3.ProgrammingError):
        return StatementError(str(error))
    return DatabaseError(f"SQLite failed: {error}")
