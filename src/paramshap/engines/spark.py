"""Spark, classic or Connect. The session's catalog, caches and settings stay the caller's.

A DataFrame becomes a temporary view with a unique name, and each statement opens with a WITH that gives it
the name that the query uses. So a view that already has that name is never replaced.
"""

import contextlib
import datetime
import uuid
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import sqlglot
from sqlglot import TokenType, exp

from paramshap.engines.base import Engine, Row
from paramshap.engines.confinement import confine_spark
from paramshap.engines.definitions import spark_definition
from paramshap.engines.spark_session import Jobs, connect, impatient, translated_errors
from paramshap.engines.watchdog import watch
from paramshap.errors import DatabaseError, InputError, StatementError
from paramshap.query.inlining import Definition
from paramshap.sql.dialect import SPARK
from paramshap.sql.literals import literal
from paramshap.sql.types import Column, Kind

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_KINDS = {
    **dict.fromkeys(("byte", "short", "integer", "long"), Kind.INTEGER),
    **dict.fromkeys(("float", "double"), Kind.FLOAT),
    **dict.fromkeys(("timestamp", "timestamp_ntz"), Kind.TIMESTAMP),
    **dict.fromkeys(("string", "varchar"), Kind.TEXT),
    "char": Kind.COLLATED,
    "decimal": Kind.DECIMAL,
    "boolean": Kind.BOOLEAN,
    "date": Kind.DATE,
    **dict.fromkeys(("binary", "void", "time", "daytimeinterval"), Kind.OTHER),
}
_RAW_LITERALS = "spark.sql.parser.escapedStringLiterals"


class SparkEngine(Engine):
    dialect = SPARK

    def __init__(self, source: "str | SparkSession", frames: "Mapping[str, DataFrame]") -> None:
        super().__init__()
        with contextlib.ExitStack() as undo:
            self._session = undo.enter_context(connect(source)) if isinstance(source, str) else source
            undo.enter_context(impatient(self._session))
            self._jobs = Jobs(self._session)
            with translated_errors():
                if self._session.conf.get(_RAW_LITERALS).casefold() == "true":
                    raise InputError(
                        f"Text cannot be quoted safely while {_RAW_LITERALS} is on. Turn it off."
                    )
                self._views = {name: self._add_view(frame, undo) for name, frame in frames.items()}
            self._undo = undo.pop_all()

    def check(self, tree: exp.Expr) -> None:
        with translated_errors():
            confine_spark(tree, lambda name: self._session.catalog.databaseExists(name))

    def definition(self, table: exp.Table) -> Definition | None:
        def fetch(command: str) -> list[Row]:
            with self._statement():
                return [tuple(row) for row in self._session.sql(_without_variables(command)).collect()]

        is_frame = not table.db and table.name.lower() in map(str.lower, self._views)
        return None if is_frame else spark_definition(fetch, table)

    def tables(self) -> list[str]:
        with self._statement():
            names = {row.tableName for row in self._session.sql("SHOW TABLES").collect()}
        return sorted(names - set(self._views.values()) | set(self._views))

    def close(self) -> None:
        self._undo.close()

    def _add_view(self, frame: "DataFrame", undo: contextlib.ExitStack) -> str:
        view = f"ps__{uuid.uuid4().hex}"
        undo.callback(self._drop_view, view)
        # Dropping a view also drops the cache of an equal plan. The filter keeps ours unlike the caller's.
        frame.where(f"'{view}' IS NOT NULL").createTempView(view)
        return view

    def _drop_view(self, view: str) -> None:
        # A lost session has taken its views with it.
        with contextlib.suppress(DatabaseError), translated_errors():
            self._session.catalog.dropTempView(view)

    @contextlib.contextmanager
    def _statement(self) -> Iterator[None]:
        with watch(self.deadline, self._jobs.cancel), translated_errors(), self._jobs.tagged():
            yield

    def _query(self, sql: str, command: str = "") -> "DataFrame":
        names = ", ".join(
            f"{exp.to_identifier(name, quoted=True).sql(self.dialect.name)} AS (SELECT * FROM {view})"
            for name, view in self._views.items()
        )
        # Spark runs a command at once, but between parentheses it only accepts a query.
        return self._session.sql(
            _without_variables(f"{command}{'WITH ' if names else ''}{names} (\n{sql}\n)")
        )

    def _rows(self, sql: str) -> list[Row]:
        with self._statement():
            frame = self._query(sql)
            rows = frame.collect()
            # Only timestamps need the schema, which costs a round trip over Connect.
            timed = any(isinstance(value, datetime.datetime) for row in rows for value in row)
            types = [field.dataType.typeName() for field in frame.schema] if timed else []
        instants = {i for i, name in enumerate(types) if name == "timestamp"}
        return [tuple(_plain(value, i in instants) for i, value in enumerate(row)) for row in rows]

    def _explain(self, command: str, select: str) -> list[Row]:
        with self._statement():
            return [tuple(row) for row in self._query(select, command).collect()]

    def _describe(self, sql: str) -> list[Column]:
        with self._statement():
            fields = self._query(sql).schema
        return [Column(field.name, _kind(field), field.dataType.typeName() == "float") for field in fields]


def _without_variables(sql: str) -> str:
    """Spark expands ${name} even inside a string, and a $ comes back whenever sqlglot rewrites a literal."""
    if "${" not in sql:
        return sql
    for token in reversed(sqlglot.tokenize(sql, "spark")):
        if token.token_type in (TokenType.STRING, TokenType.RAW_STRING) and "${" in token.text:
            sql = sql[: token.start] + literal(token.text, SPARK) + sql[token.end + 1 :]
    if "${" in sql:
        raise StatementError("Spark would expand ${...} in a name or a comment. Take it out.")
    return sql


def _kind(field: Any) -> Kind:
    kind = _kind_of_type(field.dataType)
    # A CHAR(n) column shows as a string, but is padded when it is compared.
    padded = field.metadata.get("__CHAR_VARCHAR_TYPE_STRING", "").startswith("char")
    return Kind.COLLATED if kind is Kind.TEXT and padded else kind


def _kind_of_type(own: Any) -> Kind:
    if (name := own.typeName()) in ("array", "struct"):
        parts = [_kind_of_type(own.elementType)] if name == "array" else map(_kind, own.fields)
        return Kind.OTHER if all(part.has_plain_equality for part in parts) else Kind.OPAQUE
    is_collated = (getattr(own, "collation", None) or "UTF8_BINARY") != "UTF8_BINARY"
    return Kind.COLLATED if is_collated else _KINDS.get(name, Kind.OPAQUE)


def _plain(value: Any, is_instant: bool = False) -> Any:
    if is_instant and value is not None:
        # PySpark gives an instant in Python's time zone, while Spark would read it back in the session's.
        return value.astimezone(datetime.UTC)
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    if isinstance(value, list):
        return list(map(_plain, value))
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if type(value).__name__ == "VariantVal":
        # It has no equality of its own, and its bytes depend on the order in which its keys were written.
        return value.toJson()
    return bytes(value) if isinstance(value, bytearray) else value
