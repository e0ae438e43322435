"""PostgreSQL on a caller's psycopg2 connection. Only what differs from psycopg is here."""

import contextlib
from typing import Any

from paramshap.engines.base import Row
from paramshap.engines.postgres import ONE_STATEMENT, PostgresEngine
from paramshap.sql.literals import literal


class Psycopg2Engine(PostgresEngine):
    _library = "psycopg2"

    def _begin(self, undo: contextlib.ExitStack) -> None:
        super()._begin(undo)
        if self._rounds_floats:
            # psycopg2 cannot fetch in binary.
            self._execute("SET LOCAL extra_float_digits = 3; SAVEPOINT ps__statement")

    def _execute(self, sql: str, parameters: Row | None = None, binary: bool = False) -> Any:
        cursor = self._connection.cursor(cursor_factory=self._driver.extensions.cursor)
        if sql == "ROLLBACK" and not self._connection.autocommit:
            # The driver keeps track of its transaction itself, and would not begin the next one.
            self._connection.rollback()
            return cursor
        if parameters and ";" in sql:
            # psycopg2 runs any number of statements, but a cursor opens for just one.
            opening = (
                f"DECLARE c refcursor; BEGIN OPEN c FOR EXECUTE {literal(sql, self.dialect)}; CLOSE c; END"
            )
            cursor.execute(f"DO {literal(opening, self.dialect)}")
        cursor.execute(sql)
        return cursor

    def _cancel(self) -> None:
        self._connection.cancel()

    def _rows(self, sql: str) -> list[Row]:
        rows = self._fetch(sql, binary=False)
        return [tuple(bytes(v) if type(v) is memoryview else v for v in row) for row in rows]

    def _describe_forbidden(self, table: str) -> list[tuple[str, int]]:
        # A table is also a type, which needs no privilege.
        with self._guarded(), self._execute(f"SELECT (CAST(NULL AS {table})).*", ONE_STATEMENT) as cursor:
            return [(column.name, column.type_code) for column in cursor.description]
