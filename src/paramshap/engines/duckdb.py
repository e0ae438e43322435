"""Embedded DuckDB: the engine for files, frames, DuckDB databases and a caller's DuckDB connection."""

import contextlib
import datetime
import functools
import json
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from paramshap import files
from paramshap.engines import locks
from paramshap.engines.base import Engine, Row
from paramshap.engines.duckdb_twin import Twin, in_transaction
from paramshap.engines.duckdb_types import kind_of, with_plain_columns
from paramshap.engines.watchdog import watch
from paramshap.errors import DatabaseError, InputError, StatementError
from paramshap.sql.dialect import DUCKDB
from paramshap.sql.literals import literal
from paramshap.sql.types import Column, Kind

_LIST_TYPES = {int: "BIGINT", str: "VARCHAR", datetime.date: "DATE"}
_FAILURES = (duckdb.OperationalError, duckdb.InternalError, duckdb.FatalException, duckdb.ConnectionException)
_SIDE_EFFECTS = {"nextval", "checkpoint", "force_checkpoint", "query", "enable_logging", "enable_profiling"}


@dataclass
class Sources:
    """What a private connection is to hold."""

    tables: dict[str, Any] = field(default_factory=dict)
    """Files or a frame, by name. The name '' is for a frame that takes the name of the query's one table."""
    databases: list[Path] = field(default_factory=list)
    read: Mapping[str, Any] = field(default_factory=dict)
    confined: bool = True
    """Whether the query may read nothing else."""


class DuckDBEngine(Engine):
    dialect = DUCKDB

    def __init__(self, source: duckdb.DuckDBPyConnection | Sources) -> None:
        super().__init__()
        self._cleanup = contextlib.ExitStack()
        self._sources = source if isinstance(source, Sources) else None
        self._collates: bool | None = None
        self._macros: frozenset[str] | None = None
        self._twin: Twin | None = None
        if not isinstance(source, Sources):
            self._borrow(source)
            return
        self._read = files.ReadOptions.parse(source.read)
        self._read.check_tables(source.tables)
        with contextlib.ExitStack() as undo:
            self._scratch = Path(undo.enter_context(tempfile.TemporaryDirectory(prefix="paramshap-")))
            settings: dict[str, Any] = {
                "autoinstall_known_extensions": False,
                "autoload_known_extensions": False,
                "temp_directory": str(self._scratch / "spill"),
            }
            for path in source.databases:
                locks.refuse_if_written(path)
                undo.callback(locks.restore_shared_lock, path)
            self._connection = undo.enter_context(duckdb.connect(config=settings))
            self._connection.execute(
                "SET enable_progress_bar = false; SET python_enable_replacements = false"
            )
            self._attach(source.databases)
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

    def _attach(self, databases: list[Path]) -> None:
        names = []
        for path in databases:
            reserved = path.stem.lower() in ("main", "memory", "system", "temp")
            names.append(_quoted(path.stem + "_db" * reserved))
            try:
                self._connection.execute(
                    f"ATTACH {literal(str(path.resolve()), DUCKDB)} AS {names[-1]} (READ_ONLY)"
                )
            except duckdb.Error as error:
                raise DatabaseError(
                    f"Cannot open {path}: {_reason(error)} If it is open elsewhere, close it or pass that connection."
                ) from error
        if names:
            self._connection.execute(
                f"SET search_path = {literal(','.join(f'{n}.main' for n in names), DUCKDB)}"
            )
        else:
            self._collates, self._macros = False, frozenset()

    def load(self, names: Sequence[str]) -> None:
        if self._sources is None:
            return
        known = {name.lower(): source for name, source in self._sources.tables.items()}
        wanted = {name.lower(): name for name in names}
        if "" in known:
            unnamed = [key for key in wanted if key not in known]
            if len(unnamed) > 1:
                raise InputError('The query reads several tables. Name each frame: data={"table": frame}.')
            known |= dict.fromkeys(unnamed, known[""])
        readable = []
        for key, name in wanted.items():
            source = known.get(key)
            if (
                source is None
                and not self._sources.confined
                and files.is_data_file(Path(name))
                and "://" not in name
            ):
                source = files.named_table(name, name, Path())
            if isinstance(source, files.TableFiles):
                with self._guarded():
                    loaded = files.load(self._connection, name, source, self._read, self._scratch)
                self.warnings += loaded.warnings
                readable += loaded.paths_read_later
            elif source is not None:
                self._register(name, source)
        if self._sources.confined:
            self._connection.execute(
                f"SET allowed_paths = [{', '.join(literal(p, DUCKDB) for p in readable)}]"
            )
            self._connection.execute("SET enable_external_access = false")
        self._connection.execute("SET lock_configuration = true")

    def _register(self, name: str, frame: Any) -> None:
        try:
            # A stream could be scanned only once.
            frame = frame.read_all() if hasattr(frame, "read_all") else frame
            self._connection.register(
                name, with_plain_columns(frame) if hasattr(frame, "iterrows") else frame
            )
        except (duckdb.Error, ImportError) as error:
            raise InputError(
                f"Cannot use a {type(frame).__name__} as the table {name} ({_reason(error)}) "
                "Give a path, or a pandas, Polars or Arrow frame."
            ) from error

    def check(self, tree: exp.Expr) -> None:
        for call in tree.find_all(exp.Anonymous):
            if call.name.lower() in _SIDE_EFFECTS:
                raise InputError(
                    f"The query calls {call.name}, which can change the database. Remove the call."
                )
        if tree.find(exp.Collate):
            self._collates = True

    def tables(self) -> list[str]:
        stored = self.rows("SELECT table_name FROM information_schema.tables")
        return sorted(
            {name for (name,) in stored} | set(self._sources.tables if self._sources else ()) - {""}
        )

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

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with (
                self._twin.statement() if self._twin else contextlib.nullcontext(),
                watch(self.deadline, self._connection.interrupt),
            ):
                yield
        except duckdb.PermissionException as error:
            raise StatementError(
                f"A query in a problem file may read only the data that it names. Add it to data. ({_reason(error)})"
            ) from error
        except _FAILURES as error:
            raise DatabaseError(f"DuckDB failed: {_reason(error)}") from error
        except duckdb.Error as error:
            raise StatementError(_reason(error)) from error


def _quoted(name: str) -> str:
    return exp.to_identifier(name, quoted=True).sql("duckdb")


def _reason(error: Exception) -> str:
    """The message without its echo of the statement, or a native stack trace."""
    message = re.split(r"\n\s*(?:LINE \d+:|Candidate functions|Stack Trace:)", str(error))[0]
    return " ".join(message.split())[:500]
