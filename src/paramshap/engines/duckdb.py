"""Embedded DuckDB: the engine for files, frames, DuckDB databases and a caller's DuckDB connection."""

import contextlib
import datetime
import functools
import glob
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from paramshap import locks
from paramshap.engines.base import Engine, Row
from paramshap.engines.confinement import confine_duckdb
from paramshap.engines.definitions import duckdb_definition, duckdb_routines
from paramshap.engines.duckdb_store import Sources, Store
from paramshap.engines.duckdb_twin import Twin, in_transaction
from paramshap.engines.duckdb_types import kind_of, reason
from paramshap.engines.watchdog import watch
from paramshap.errors import DatabaseError, InputError, StatementError
from paramshap.files import is_data_file
from paramshap.query.inlining import Definition
from paramshap.query.measured import Measure
from paramshap.query.routines import Routine
from paramshap.sql.dialect import DUCKDB
from paramshap.sql.literals import literal
from paramshap.sql.types import Column, Kind

_LIST_TYPES = {int: "BIGINT", str: "VARCHAR", datetime.date: "DATE"}
_FAILURES = (duckdb.OperationalError, duckdb.InternalError, duckdb.FatalException, duckdb.ConnectionException)


class DuckDBEngine(Engine):
    dialect = DUCKDB

    def __init__(self, source: duckdb.DuckDBPyConnection | Sources, store: Store | None = None) -> None:
        """`store` keeps the sources' tables for later engines. Without one, they go with this engine."""
        super().__init__()
        self._cleanup = contextlib.ExitStack()
        self._sources = source if isinstance(source, Sources) else None
        self._collates: bool | None = None
        self._macros: frozenset[str] | None = None
        self._twin: Twin | None = None
        if not isinstance(source, Sources):
            self._borrow(source)
            return
        with contextlib.ExitStack() as undo:
            self._store = store or undo.enter_context(contextlib.closing(Store()))
            undo.enter_context(self._store.holding(source))
            self._connection = self._store.connection
            if not source.databases:
                self._collates, self._macros = False, frozenset()
            self._cleanup = undo.pop_all()

    def _borrow(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection
        if in_transaction(connection):
            with contextlib.ExitStack() as undo:
                self._twin = Twin(connection)
                self._connection = undo.enter_context(self._twin.connection)
                with self._guarded():
                    self._twin.begin()
                self._cleanup = undo.pop_all()

    def load(self, names: Sequence[str], measures: Mapping[str, Measure] | None = None) -> None:
        if self._sources is None:
            return
        try:
            with self._guarded():
                told = self._store.load(names, measures or {})
            self.warnings += [warning for warning in told if warning not in self.warnings]
        finally:
            self._connection = self._store.connection

    def check(self, tree: exp.Expr) -> None:
        definitions = []
        # Only on a caller's connection can a sequence advance: database files are opened read-only.
        if self._sources is None and self._rows("SELECT 1 FROM duckdb_sequences() LIMIT 1"):
            definitions = self._rows(
                "SELECT view_name, coalesce(sql, '') FROM duckdb_views() WHERE NOT internal UNION ALL SELECT "
                "function_name, coalesce(macro_definition, '') FROM duckdb_functions() WHERE NOT internal"
            )
        confine_duckdb(tree, definitions)
        if self._sources is None or not self._sources.confined:
            locks.refuse_open_databases(_files_named(tree))
        if tree.find(exp.Collate):
            self._collates = True

    def definition(self, table: exp.Table) -> Definition | None:
        sources = self._sources
        # A file or a frame is a table to its user, even where DuckDB holds it as a view.
        if sources and (not sources.databases or table.name.lower() in map(str.lower, sources.tables)):
            return None
        if sources and not table.db and is_data_file(Path(table.name)):
            return None
        return duckdb_definition(self.rows, table)

    def _routines(self) -> dict[str, list[Routine]]:
        return duckdb_routines(self.rows)

    def tables(self) -> list[str]:
        stored = self.rows("SELECT table_name FROM information_schema.tables")
        return sorted(
            {name for (name,) in stored} | set(self._sources.tables if self._sources else ()) - {""}
        )

    def files(self) -> list[str]:
        return list(self._sources.tables) if self._sources else []

    def schemas(self) -> set[str]:
        rows = self.rows("SELECT database_name, schema_name FROM duckdb_schemas()")
        return {name.lower() for row in rows for name in row}

    def opaque_functions(self) -> frozenset[str]:
        if self._macros is None:
            rows = self._rows(
                "SELECT function_name FROM duckdb_functions() "
                "WHERE NOT internal AND function_type IN ('macro', 'table_macro', 'aggregate')"
            )
            self._macros = frozenset(name.lower() for (name,) in rows)
        return self._macros

    @functools.cached_property
    def sorts_as_usual(self) -> bool:
        if self._sources is not None:
            return True
        ((direction, nulls),) = self._rows(
            "SELECT current_setting('default_order'), current_setting('default_null_order')"
        )
        return str(direction).upper().startswith("ASC") and str(nulls).upper() == "NULLS_LAST"

    @functools.cached_property
    def divides_integers(self) -> bool:
        return self._sources is None and not self.rows("SELECT 1 / 2")[0][0]

    def values(self, columns: dict[str, Sequence[Any]]) -> str:
        # DuckDB binds each row of a VALUES list apart, and parses JSON a hundred times faster.
        lists = []
        for name, values in columns.items():
            kind = _LIST_TYPES.get(type(values[0]))
            if kind is None or (kind == "BIGINT" and max(map(abs, values)) >= 1 << 63):
                return super().values(columns)
            text = literal(json.dumps(list(values), default=str, separators=(",", ":")), DUCKDB)
            lists.append(f"""unnest(from_json({text}, '["{kind}"]')) AS {name}""")
        return f"SELECT {', '.join(lists)}"

    def close(self) -> None:
        self._cleanup.close()

    def _rows(self, sql: str) -> list[Row]:
        with self._guarded():
            return self._connection.execute(self._select(sql)).fetchall()

    def _explain(self, command: str, select: str) -> list[Row]:
        with self._guarded():
            self._select(select)
            return self._connection.execute(command + select).fetchall()

    def _numbers(self, sql: str, width: int) -> list[NDArray[np.float64]]:
        with self._guarded():
            columns = self._connection.execute(self._select(sql)).fetchnumpy()
        return [np.ma.filled(column.astype(np.float64), np.nan) for column in columns.values()]

    def _describe(self, sql: str) -> list[Column]:
        with self._guarded():
            relation = self._connection.sql(self._select(sql))
            names, types = relation.columns, relation.types
        kinds = [
            Kind.COLLATED if "VARCHAR" in str(own) and self._has_collations() else kind_of(own)
            for own in types
        ]
        return [Column(name, kind) for name, kind in zip(names, kinds, strict=True)]

    def _has_collations(self) -> bool:
        if self._collates is None:
            self._collates = bool(
                self._rows(
                    "SELECT 1 FROM (SELECT sql FROM duckdb_tables() UNION ALL "
                    "SELECT sql FROM duckdb_views() WHERE NOT internal) WHERE sql ILIKE '%collate%' "
                    "UNION ALL SELECT 1 WHERE current_setting('default_collation') <> ''"
                )
            )
        return self._collates

    def _select(self, sql: str) -> Any:
        """DuckDB's own word on what the text is, in case it reads it otherwise than sqlglot did."""
        if self._twin:
            self._twin.prepare(sql)
        statements = self._connection.extract_statements(sql)
        if len(statements) != 1 or statements[0].type != duckdb.StatementType.SELECT:
            raise InputError("DuckDB does not read the query as a single SELECT. Give the SELECT alone.")
        return statements[0]

    def _interrupt(self) -> None:
        (self._connection if self._sources is None else self._store.connection).interrupt()

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with (
                self._twin.statement() if self._twin else contextlib.nullcontext(),
                watch(self.deadline, self._interrupt),
            ):
                yield
        except duckdb.PermissionException as error:
            raise StatementError(
                f"A query in a problem file may read only the data that it names. Add it to data. ({reason(error)})"
            ) from error
        except _FAILURES as error:
            raise DatabaseError(f"DuckDB failed: {reason(error)}") from error
        except duckdb.Error as error:
            raise StatementError(reason(error)) from error


def _files_named(tree: exp.Expr) -> Iterator[Path]:
    """What DuckDB would open by itself, for FROM 'shop.db' or FROM read_csv('exports/*')."""
    for table in tree.find_all(exp.Table):
        names = []
        if not isinstance(call := table.this, exp.Func):
            names = [name] if "." in (name := ".".join(part.name for part in table.parts)) else []
        elif re.search(
            r"^read_|_scan$", (call.name if isinstance(call, exp.Anonymous) else call.sql_name()).lower()
        ):
            first = next(call.iter_expressions(), exp.null())
            names = [text.name for text in first.find_all(exp.Literal)]
        for name in names:
            yield from map(Path, glob.iglob(os.path.expanduser(name), recursive=True))
