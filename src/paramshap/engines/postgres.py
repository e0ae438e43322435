"""PostgreSQL, through psycopg: one read-only transaction, and so one snapshot, for all statements.

An error aborts a transaction. Going back to a savepoint revives it with its snapshot intact. In a caller's
open transaction, a second savepoint further out undoes our settings at the end.

DateStyle, IntervalStyle and extra_float_digits stay the user's, since casts to and from text follow them.
Where they make a result's text unreadable or inexact, it is fetched in binary.
"""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from sqlglot import exp

from paramshap import limits
from paramshap.engines.base import Engine, Row
from paramshap.engines.confinement import confine_postgres
from paramshap.engines.definitions import postgres_definition, postgres_routines
from paramshap.engines.postgres_session import connect, read_binary_as_text
from paramshap.engines.sqlstate import NO_PERMISSION, is_rejection
from paramshap.engines.watchdog import watch
from paramshap.errors import DatabaseError, Error, InputError, StatementError, import_extra
from paramshap.query.inlining import Definition
from paramshap.query.routines import Routine
from paramshap.sql.dialect import POSTGRES
from paramshap.sql.types import Column, Kind

if TYPE_CHECKING:
    import psycopg

_SETTINGS = {
    "transaction_read_only": "on",
    "standard_conforming_strings": "on",
    # Compiling a long CASE ladder takes far longer than running it, and cannot be cancelled.
    "jit": "off",
    # A scan of a large table would start where the last one stopped, so that its first rows would not repeat.
    "synchronize_seqscans": "off",
}
_KINDS = {
    **dict.fromkeys(("int2", "int4", "int8"), Kind.INTEGER),
    **dict.fromkeys(("float4", "float8"), Kind.FLOAT),
    **dict.fromkeys(("timestamp", "timestamptz"), Kind.TIMESTAMP),
    **dict.fromkeys(("text", "varchar", "name"), Kind.TEXT),
    **dict.fromkeys(("bpchar", "citext"), Kind.COLLATED),
    "numeric": Kind.DECIMAL,
    "bool": Kind.BOOLEAN,
    "date": Kind.DATE,
    **dict.fromkeys(("time", "uuid", "bytea", "oid", "inet", "cidr", "macaddr", "bit", "varbit"), Kind.OTHER),
    # Arrays. One of text may have a collation, which the result does not tell.
    **dict.fromkeys(("_int2", "_int4", "_int8", "_numeric", "_bool", "_date", "_uuid"), Kind.OTHER),
}
_FIRST_USER_OID = 16384
_REAL = 700
_ACTIVE, _IN_TRANSACTION, _FAILED = 1, 2, 3  # A connection's states in libpq.
# Given a parameter, even an unused one, the server takes only one statement. A second could be COMMIT.
ONE_STATEMENT = (b"",)


class _ForbiddenError(DatabaseError):
    """The role lacks a privilege."""


class PostgresEngine(Engine):
    dialect = POSTGRES
    _library = "psycopg"

    def __init__(self, source: "str | psycopg.Connection[Any]") -> None:
        super().__init__()
        self._functions: frozenset[str] | None = None
        self._texts: list[int] = []
        self._driver = import_extra(self._library, "postgres", "Reading from PostgreSQL")
        with contextlib.ExitStack() as undo:
            self._connection: Any = connect(self._driver, source) if isinstance(source, str) else source
            if isinstance(source, str):
                undo.callback(self._connection.close)
            try:
                self._begin(undo)
            except self._driver.Error as error:
                raise self._translate(error) from error
            names = ", ".join(f"'{name}'" for name in _KINDS)
            types = self._rows(
                "SELECT oid, typname, typtype = 'e' FROM pg_catalog.pg_type "
                f"WHERE typname IN ({names}) AND typtype = 'b' OR typtype = 'e'"
            )
            self._kinds = {oid: Kind.OTHER if is_enum else _KINDS[name] for oid, name, is_enum in types}
            self._texts = [oid for oid, name, is_enum in types if is_enum or name == "citext"]
            self._has_loose_collations = bool(
                self._rows("SELECT 1 FROM pg_catalog.pg_collation WHERE NOT collisdeterministic LIMIT 1")
            )
            self._undo = undo.pop_all()

    def check(self, tree: exp.Expr) -> None:
        confine_postgres(tree)
        if self._escapes_strings and any("\\" in text.name for text in tree.find_all(exp.Literal)):
            raise InputError(
                "The query has a backslash in a string, and standard_conforming_strings is off. "
                "Write that string as E'...', or turn the setting on."
            )

    def definition(self, table: exp.Table) -> Definition | None:
        return postgres_definition(self.rows, table)

    def _routines(self) -> dict[str, list[Routine]]:
        return postgres_routines(self.rows)

    def tables(self) -> list[str]:
        rows = self._rows(
            "SELECT CASE WHEN pg_table_is_visible(c.oid) THEN '' ELSE nspname || '.' END || relname "
            "FROM pg_catalog.pg_class AS c JOIN pg_catalog.pg_namespace AS n ON n.oid = relnamespace "
            "WHERE relkind IN ('r', 'p', 'v', 'm', 'f') "
            "AND nspname NOT IN ('pg_catalog', 'information_schema') "
            "AND has_any_column_privilege(c.oid, 'SELECT') ORDER BY 1"
        )
        return [name for (name,) in rows]

    def opaque_functions(self) -> frozenset[str]:
        if self._functions is None:
            rows = self._rows(
                "SELECT lower(proname) FROM pg_catalog.pg_proc "
                f"WHERE oid >= {_FIRST_USER_OID} AND (prokind IN ('a', 'w') OR proretset) "
                # An extension such as citext adds min and max for its type, which mean what they always do.
                "AND proname NOT IN (SELECT proname FROM pg_catalog.pg_proc "
                f"WHERE oid < {_FIRST_USER_OID} AND prokind = 'a')"
            )
            self._functions = frozenset(name for (name,) in rows)
        return self._functions

    def close(self) -> None:
        self._undo.close()

    def _begin(self, undo: contextlib.ExitStack) -> None:
        status = self._connection.info.transaction_status
        is_pipelined = self._library == "psycopg" and self._connection.info.pipeline_status
        if status in (_ACTIVE, _FAILED) or is_pipelined:
            raise InputError(
                "The PostgreSQL connection is busy, or its transaction has failed. "
                "Finish its statement or its pipeline, or call its rollback(), first."
            )
        if status == _IN_TRANSACTION:
            self._execute("SAVEPOINT ps__caller")
            undo.callback(self._restore, "ROLLBACK TO ps__caller; RELEASE ps__caller")
            if self._execute("SHOW transaction_isolation").fetchall()[0][0].startswith("read"):
                self.warnings.append(
                    "The connection's open transaction is READ COMMITTED, so rows that others change "
                    "meanwhile can make the scores inconsistent. Commit first, or use REPEATABLE READ."
                )
        else:
            undo.callback(self._restore, "ROLLBACK")
            begin = "BEGIN" if self._connection.autocommit else "SET TRANSACTION"
            self._execute(f"{begin} ISOLATION LEVEL REPEATABLE READ")
        ((self._rounds_floats, self._escapes_strings),) = self._execute(
            "SELECT CAST(current_setting('extra_float_digits') AS int) < 1, "
            "current_setting('standard_conforming_strings') = 'off'"
        ).fetchall()
        settings = "".join(f"SET LOCAL {name} = {value}; " for name, value in _SETTINGS.items())
        self._execute(f"{settings}SAVEPOINT ps__statement")

    def _restore(self, sql: str) -> None:
        # If the connection is lost, the server has rolled back already.
        with contextlib.suppress(self._driver.OperationalError, self._driver.InterfaceError):
            self._execute(sql)

    def _execute(
        self, sql: str, parameters: Row | None = None, binary: bool = False
    ) -> "psycopg.Cursor[Row]":
        # Not the connection's own kind of cursor or row. To a raw cursor, % is just a character.
        cursor: psycopg.Cursor[Row] = self._driver.RawCursor(
            self._connection, row_factory=self._driver.rows.tuple_row
        )
        if binary:
            read_binary_as_text(self._driver, cursor, self._texts)
        return cursor.execute(sql, parameters, prepare=False, binary=binary)

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with watch(self.deadline, self._cancel):
                yield
        except self._driver.Error as error:
            raise self._translate(error) from error
        except UnicodeEncodeError as error:
            raise StatementError(f"The connection's encoding, {error.encoding}, lacks a character.") from None
        finally:
            if self._connection.info.transaction_status == _FAILED:
                self._restore("ROLLBACK TO ps__statement")

    def _cancel(self) -> None:
        self._connection.cancel_safe(timeout=limits.NETWORK_SECONDS)

    def _rows(self, sql: str) -> list[Row]:
        if not self._rounds_floats:
            # psycopg reads an instant or an interval only in the default style.
            with contextlib.suppress(NotImplementedError):
                return self._fetch(sql, binary=False)
        return self._fetch(sql, binary=True)

    def _fetch(self, sql: str, binary: bool) -> list[Row]:
        with self._guarded(), self._execute(sql, ONE_STATEMENT, binary) as cursor:
            return cursor.fetchall()

    def _describe(self, sql: str) -> list[Column]:
        empty = f"SELECT * FROM (\n{sql}\n) AS ps__source LIMIT 0"
        try:
            with self._guarded(), self._execute(empty, ONE_STATEMENT) as cursor:
                found = [(column.name, column.type_code) for column in cursor.description or []]
            may_run = True
        except _ForbiddenError:
            # A whole table may have columns that the role cannot read, and that the query does not need.
            if not sql.startswith("SELECT * FROM "):
                raise
            found, may_run = self._describe_forbidden(sql.removeprefix("SELECT * FROM ")), False
        kinds = [self._kinds.get(oid, Kind.OPAQUE) for _, oid in found]
        if self._has_loose_collations and Kind.TEXT in kinds:
            in_doubt: list[Kind] = [Kind.COLLATED if kind is Kind.TEXT else kind for kind in kinds]
            kinds = self._mark_collated(empty, kinds) if may_run else in_doubt
        return [Column(name, kind, oid == _REAL) for (name, oid), kind in zip(found, kinds, strict=True)]

    def _describe_forbidden(self, table: str) -> list[tuple[str, int]]:
        """Names and types for a role that may read only some columns. Privileges apply when a statement runs."""
        wire, encoding = self._connection.pgconn, self._connection.info.encoding
        with self._guarded():
            result = wire.prepare(b"", f"SELECT * FROM {table}".encode(encoding))
            if result.status == self._driver.pq.ExecStatus.COMMAND_OK:
                result = wire.describe_prepared(b"")
            if result.status != self._driver.pq.ExecStatus.COMMAND_OK:
                raise self._driver.errors.error_from_result(result, encoding)
        return [((result.fname(i) or b"").decode(encoding), result.ftype(i)) for i in range(result.nfields)]

    def _mark_collated(self, empty: str, kinds: list[Kind]) -> list[Kind]:
        """A result does not tell its collations. Ask for those of one row of NULLs."""
        tests = ", ".join(
            "(SELECT collisdeterministic FROM pg_catalog.pg_collation "
            f"WHERE oid = CAST(pg_collation_for(c{i}) AS regcollation))"
            if kind is Kind.TEXT
            else "TRUE"
            for i, kind in enumerate(kinds)
        )
        names = ", ".join(f"c{i}" for i in range(len(kinds)))
        (plain,) = self._rows(
            f"SELECT {tests} FROM (SELECT) AS one LEFT JOIN ({empty}) AS t({names}) ON TRUE"
        )
        return [kind if is_plain else Kind.COLLATED for kind, is_plain in zip(kinds, plain, strict=True)]

    def _translate(self, error: "psycopg.Error") -> Error:
        message = error.diag.message_primary or str(error).partition("\n")[0]
        if self._connection.closed:
            return DatabaseError(f"The connection to PostgreSQL was lost: {message}")
        # psycopg itself rejects a value that Python cannot hold, such as the date 'infinity'.
        if is_rejection(error.diag.sqlstate) or isinstance(error, self._driver.DataError):
            hint = error.diag.message_hint
            return StatementError(f"{message}. {hint}" if hint else message)
        failure = _ForbiddenError if error.diag.sqlstate == NO_PERMISSION else DatabaseError
        return failure(f"PostgreSQL failed: {message}")
