"""MySQL and MariaDB, through PyMySQL: one read-only transaction, and so one snapshot, for all statements.

A failed SELECT leaves a transaction as it was. A caller's open one cannot be made read-only, so a savepoint
undoes whatever a stored function may write. A statement is cancelled from a second connection.

Nearly every collation ignores letter case or trailing spaces, so all text counts as collated.
"""

import contextlib
import datetime
import os
import re
import ssl
from collections.abc import Iterator, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qsl, unquote, urlsplit

from sqlglot import exp

from paramshap import limits
from paramshap.engines.base import Engine, Row
from paramshap.engines.confinement import confine_mysql, confine_mysql_text
from paramshap.engines.definitions import mysql_definition
from paramshap.engines.watchdog import watch
from paramshap.errors import DatabaseError, Error, InputError, StatementError, import_extra, suggestion
from paramshap.problem.secrets import redact
from paramshap.query.inlining import Definition
from paramshap.sql.dialect import MYSQL
from paramshap.sql.literals import literal
from paramshap.sql.types import Column, Kind

if TYPE_CHECKING:
    import pymysql

_URL_OPTIONS = ("unix_socket", "user", "password", "charset", "collation", "ssl_ca", "ssl_cert", "ssl_key")
# These change how all SQL is read, so that no query could be parsed as the server does.
_FOREIGN_MODES = {"ORACLE", "EMPTY_STRING_IS_NULL", "HIGH_NOT_PRECEDENCE"}
_NO_LIMIT = 2**64 - 1

# The protocol's numbers for types, character sets and errors.
_SINGLE, _TIME, _BINARY = 4, 11, 63
_KINDS = {
    **dict.fromkeys((1, 2, 3, 8, 9, 13), Kind.INTEGER),
    **dict.fromkeys((0, 246), Kind.DECIMAL),
    **dict.fromkeys((_SINGLE, 5), Kind.FLOAT),
    **dict.fromkeys((10, 14), Kind.DATE),
    **dict.fromkeys((7, 12), Kind.TIMESTAMP),
    **dict.fromkeys((15, *range(247, 255)), Kind.COLLATED),
    **dict.fromkeys((6, _TIME, 16), Kind.OTHER),
}
_DUPLICATE_COLUMN, _NOT_LOCKED = 1060, 1100
_FORBIDDEN = {1044, 1142, 1143, 1227, 1370}
_LOST = {0, 1053, 1927, 4031, *range(2000, 3000)}
# No room, a damaged or altered table, a lock, or the server's own time limit. Other errors are the statement's.
_FAILED = {3, 1021, 1030, 1037, 1038, 1041, 1114, 1194, 1195, 1205, 1213, 1226, 1317, 1412, 1969, 3024}


class _ForbiddenError(DatabaseError):
    """The account lacks a privilege."""


class _DuplicateColumnError(StatementError):
    """A subquery may not have two columns of one name."""


class MySQLEngine(Engine):
    dialect = MYSQL

    def __init__(self, source: "str | pymysql.Connection[Any]") -> None:
        super().__init__()
        self._driver = import_extra("pymysql", "mysql", "Reading from MySQL")
        self._functions: frozenset[str] | None = None
        self._modes: set[str] = set()
        self._may_write = False
        with contextlib.ExitStack() as undo:
            self._connection: Any = _connect(self._driver, source) if isinstance(source, str) else source
            if isinstance(source, str):
                undo.callback(self._connection.close)
            self._begin(undo)
            self._undo = undo.pop_all()

    def check(self, tree: exp.Expr) -> None:
        definitions = []
        if self._may_write:
            definitions = self._rows(
                "SELECT table_name, view_definition FROM information_schema.views WHERE table_schema <> 'sys'"
            ) + self._rows(
                "SELECT routine_name, coalesce(routine_definition, '') FROM information_schema.routines "
                "WHERE routine_schema <> 'sys'"
            )
        confine_mysql(tree, definitions)

    def values(self, columns: dict[str, Sequence[Any]]) -> str:
        # MySQL and MariaDB spell VALUES differently.
        rows = [[literal(value, MYSQL) for value in row] for row in zip(*columns.values(), strict=True)]
        rows[0] = [f"{value} AS {name}" for value, name in zip(rows[0], columns, strict=True)]
        return " UNION ALL ".join(f"SELECT {', '.join(row)}" for row in rows)

    def definition(self, table: exp.Table) -> Definition | None:
        return mysql_definition(self.rows, table)

    def tables(self) -> list[str]:
        rows = self._rows("SELECT table_name FROM information_schema.tables WHERE table_schema = database()")
        return sorted(name for (name,) in rows)

    def opaque_functions(self) -> frozenset[str]:
        # The catalog does not tell which of MariaDB's stored functions are aggregates.
        if self._functions is None:
            rows = self._rows("SELECT routine_name FROM information_schema.routines WHERE data_type <> ''")
            self._functions = frozenset(name.lower() for (name,) in rows if name)
        return self._functions

    def close(self) -> None:
        self._undo.close()

    def _begin(self, undo: contextlib.ExitStack) -> None:
        connection = self._connection
        if (unread := connection._result) and (unread.unbuffered_active or unread.has_next):
            raise InputError(
                "The MySQL connection has unread results, which another statement would discard. "
                "Fetch them or close their cursor first, or pass another connection."
            )
        decoders = {**self._driver.converters.decoders, _TIME: _time}
        for name, value in (("decoders", decoders), ("use_unicode", True)):
            undo.callback(setattr, connection, name, getattr(connection, name))
            setattr(connection, name, value)
        ((most,),) = self._rows("SELECT @@sql_select_limit LIMIT 1")
        undo.callback(self._restore, f"SET sql_select_limit = {most:d}")
        # The reply to this also tells whether a transaction is open.
        self._rows(f"SET sql_select_limit = {_NO_LIMIT}")
        names = "'sql_mode', 'tx_isolation', 'transaction_isolation'"
        rows = self._rows(f"SHOW SESSION VARIABLES WHERE variable_name IN ({names})")
        settings = {row[0]: row[1] for row in rows}
        self._modes = set(settings["sql_mode"].split(","))
        if foreign := self._modes & _FOREIGN_MODES:
            raise InputError(f"paramshap cannot read SQL under the sql_mode {min(foreign)}. Turn that off.")
        if connection.server_status & self._driver.constants.SERVER_STATUS.SERVER_STATUS_IN_TRANS:
            self._may_write = True
            self._rows("SAVEPOINT ps__caller")
            undo.callback(self._restore, "ROLLBACK TO ps__caller", "RELEASE SAVEPOINT ps__caller")
            if any(value.startswith("READ-") for value in settings.values()):
                self.warnings.append(
                    "The connection's open transaction is not REPEATABLE READ, so rows that others change "
                    "meanwhile can make the scores inconsistent. Commit first."
                )
        else:
            self._refuse_locked_tables()
            undo.callback(self._restore, "ROLLBACK AND NO CHAIN NO RELEASE")
            self._rows("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            self._rows("START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY")

    def _refuse_locked_tables(self) -> None:
        """Under LOCK TABLES, a missing table gives another error than usual."""
        try:
            self._connection.query("SELECT 1 FROM ps__missing")
        except self._driver.Error as error:
            if error.args[0] == _NOT_LOCKED:
                raise InputError(
                    "The MySQL connection holds LOCK TABLES, which a transaction would release. "
                    "Run UNLOCK TABLES first."
                ) from None

    def _restore(self, *statements: str) -> None:
        # If the connection is lost, the server has rolled back already.
        with contextlib.suppress(self._driver.Error):
            for sql in statements:
                self._connection.query(sql)

    @contextlib.contextmanager
    def _statement(self, sql: str) -> Iterator[Any]:
        confine_mysql_text(sql, self._modes)
        try:
            # Not the connection's own kind of cursor. Without arguments, % is just a character.
            with watch(self.deadline, self._cancel), self._driver.cursors.Cursor(self._connection) as cursor:
                cursor.execute(sql)
                yield cursor
        except self._driver.Error as error:
            raise _translate(error) from error
        except UnicodeEncodeError as error:
            raise StatementError(f"The connection's encoding, {error.encoding}, lacks a character.") from None

    def _cancel(self) -> None:
        own, seconds = self._connection, limits.NETWORK_SECONDS
        options = {name: getattr(own, name) for name in ("host", "port", "unix_socket", "user", "password")}
        options["ssl"] = own.ctx if isinstance(own._sock, ssl.SSLSocket) else None
        with self._driver.connect(**options, connect_timeout=seconds, read_timeout=seconds) as other:
            other.query(f"KILL QUERY {own.thread_id():d}")

    def _rows(self, sql: str) -> list[Row]:
        with self._statement(sql) as cursor:
            return list(cursor.fetchall())

    def _describe(self, sql: str) -> list[Column]:
        try:
            return self._columns(f"SELECT * FROM (\n{sql}\n) AS ps__source LIMIT 0")
        except _DuplicateColumnError:
            self._rows("SET sql_select_limit = 0")
            try:
                return self._columns(sql)
            finally:
                self._restore(f"SET sql_select_limit = {_NO_LIMIT}")
        except _ForbiddenError:
            # A whole table may have columns that the account cannot read, and that the query does not need.
            if not (whole := re.fullmatch(r"SELECT \* FROM ((?:[\w.]|`[^`]*`)+)", sql)):
                raise
            table = whole[1]
            names = [
                exp.column(row[0], quoted=True).sql(MYSQL.name) for row in self._rows(f"DESCRIBE {table}")
            ]
            return self._columns(f"SELECT {', '.join(names)} FROM {table} LIMIT 0")

    def _columns(self, sql: str) -> list[Column]:
        # The cursor's public description does not tell text from bytes.
        with self._statement(sql) as cursor:
            return [Column(f.name, _kind(f), f.type_code == _SINGLE) for f in cursor._result.fields]


def _time(text: str) -> datetime.time | str:
    """A time of day. A TIME may also be a longer or a negative duration, which only text can hold."""
    return datetime.time.fromisoformat(text) if re.match(r"([01]\d|2[0-3]):", text) else text


def _kind(field: Any) -> Kind:
    kind = _KINDS.get(field.type_code, Kind.OPAQUE)
    return Kind.OTHER if kind is Kind.COLLATED and field.charsetnr == _BINARY else kind


def _translate(error: Exception) -> Error:
    code, message = error.args if len(error.args) == 2 else (0, str(error))
    message = " ".join(str(message).split())[:400]
    if code in _LOST:
        return DatabaseError(f"The connection to MySQL is closed, or was lost. {message}".strip())
    if code in _FORBIDDEN or code in _FAILED:
        return (_ForbiddenError if code in _FORBIDDEN else DatabaseError)(f"MySQL failed: {message}")
    return (_DuplicateColumnError if code == _DUPLICATE_COLUMN else StatementError)(message)


def _connect(driver: ModuleType, url: str) -> Any:
    options, public = _parse(url), _parse(redact(url))
    # If more than the password goes missing, part of it was taken for a host, which errors would show.
    if options is None or public is None or {**options, "password": ""} != {**public, "password": ""}:
        raise InputError(
            "The MySQL URL is malformed. Write mysql://user:password@host:port/database, "
            "with @ as %40, / as %2F, ? as %3F, # as %23 and % as %25 inside a name or password; or set MYSQL_PWD."
        )
    for key in options.keys() - {"host", "port", "database", *_URL_OPTIONS}:
        raise InputError(
            f"A MySQL URL has no option {key}.{suggestion(key, _URL_OPTIONS)} Its options are "
            f"{', '.join(_URL_OPTIONS)}. For others, pass a PyMySQL connection."
        )
    options["password"] = (options["password"] or os.environ.get("MYSQL_PWD", "")).encode(errors="replace")
    if "ssl_ca" in options:
        options |= {"ssl_verify_cert": True, "ssl_verify_identity": True}
    try:
        return driver.connect(
            **options, autocommit=True, connect_timeout=limits.NETWORK_SECONDS, program_name="paramshap"
        )
    except (driver.Error, OSError, RuntimeError, ValueError, AttributeError) as error:
        reason = str(error.args[-1] if error.args else error)
    # Raised out here, it does not carry the driver's error, whose frames hold the password.
    raise DatabaseError(f"Cannot connect to {redact(url)}: {reason}")


def _parse(url: str) -> dict[str, Any] | None:
    try:
        parts = urlsplit(url)
        texts = {"user": parts.username, "password": parts.password, "database": parts.path[1:]}
        named = {key: unquote(text) if text else None for key, text in texts.items()}
        return {"host": parts.hostname, "port": parts.port, **named, **dict(parse_qsl(parts.query))}
    except ValueError:
        return None
