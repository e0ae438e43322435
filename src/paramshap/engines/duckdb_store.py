"""The private DuckDB that holds files and frames as tables, and keeps the files' tables between questions.

A table is read again when its files or its --read options have changed. Frames and database files are bound
for one question at a time, so that a change to them shows and no lock outlasts the question.

Confining a query to its data seals a DuckDB instance for good. To read more, the store opens a new instance,
and its tables move there through a scratch database.
"""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import duckdb
from sqlglot import exp

from paramshap import files, locks
from paramshap.engines.duckdb_types import reason
from paramshap.errors import DatabaseError, InputError
from paramshap.query.measured import Measure
from paramshap.sql.dialect import DUCKDB
from paramshap.sql.literals import literal


@dataclass
class Sources:
    """What the store is to hold for one question."""

    tables: dict[str, Any] = field(default_factory=dict)
    """Files or a frame, by name. The name '' is for a frame that takes the name of the query's one table."""
    databases: list[Path] = field(default_factory=list)
    read: Mapping[str, Any] = field(default_factory=dict)
    confined: bool = True
    """Whether the query may read nothing else."""


@dataclass(frozen=True)
class _Table:
    name: str
    version: object
    """Differs when reading the files again could give other rows."""
    loaded: files.Loaded
    scratch: Path


class Store:
    def __init__(self) -> None:
        self._cleanup = contextlib.ExitStack()
        self._connection: duckdb.DuckDBPyConnection | None = None
        self._is_sealed = False
        self._tables: dict[str, _Table] = {}
        self._streams: dict[int, tuple[object, object]] = {}
        self._sources = Sources()
        self._frames: dict[str, Any] = {}
        self._attached: list[str] = []
        self._named: set[str] = set()
        self._measures: dict[str, Measure] = {}
        self._retypings: list[files.Retyping] = []

    @property
    def connection(self) -> duckdb.DuckDBPyConnection:
        if self._connection is None:
            self._scratch = Path(
                self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="paramshap-"))
            )
            self._connection = self._connect()
        return self._connection

    @contextlib.contextmanager
    def holding(self, sources: Sources) -> Iterator[None]:
        """One question's time. It sees only these sources."""
        self._read = files.ReadOptions.parse(sources.read)
        self._read.check_tables(sources.tables)
        self._sources = sources
        self._unseal()
        for key, table in list(self._tables.items()):
            if not self._is_current(table):
                self._drop(key)
        with contextlib.ExitStack() as undo:
            for path in sources.databases:
                locks.refuse_if_written(path)
                undo.callback(locks.restore_shared_lock, path)
            undo.callback(self._release)
            self._attach()
            yield

    def load(self, names: Sequence[str], measures: Mapping[str, Measure]) -> list[str]:
        """Make tables of the named files and frames. Returns what the user should know about them.

        Text that a query of this question `measures` is read again, until the question ends.
        """
        self._undo_retyping()
        self._load(names)
        for column, measure in measures.items():
            self._measures.setdefault(column, Measure()).add(measure)
        tables = [self._tables[key] for key in self._tables if key in self._named]
        loaded = {table.name: table.loaded for table in tables} | dict.fromkeys(
            self._frames, files.Loaded([], [])
        )
        warnings = []
        for name, table in loaded.items():
            self._retypings.append(files.Retyping(self.connection, name, self._read.for_table(name), table))
            warnings += self._retypings[-1].apply(self._measures)
        return warnings

    def _undo_retyping(self) -> None:
        while self._retypings:
            self._retypings.pop().undo()

    def _load(self, names: Sequence[str]) -> None:
        wanted = {name.lower(): name for name in names if name.lower() not in self._named}
        if self._is_sealed and not wanted:
            return
        if self._unseal():
            self._attach()
            for name, frame in self._frames.items():
                self._register(name, frame)
        self._named |= wanted.keys()
        unnamed = self._sources.tables.get("")
        if unnamed is not None and len(self._named - set(map(str.lower, self._sources.tables))) > 1:
            raise InputError('The query reads several tables. Name each frame: data={"table": frame}.')
        for key, name in wanted.items():
            source = self._source(name)
            if isinstance(source, files.TableFiles):
                if key not in self._tables:
                    self._read_table(name, source)
            elif source is not None:
                self._register(name, source)
        if self._sources.confined:
            self._seal()

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
        self._streams.clear()
        self._cleanup.close()

    def _connect(self) -> duckdb.DuckDBPyConnection:
        settings: dict[str, Any] = {
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "temp_directory": tempfile.mkdtemp(prefix="spill-", dir=self._scratch),
        }
        connection = duckdb.connect(config=settings)
        return connection.execute("SET enable_progress_bar = false; SET python_enable_replacements = false")

    def _source(self, name: str) -> Any:
        known = {key.lower(): source for key, source in self._sources.tables.items()}
        source = known.get(name.lower(), known.get(""))
        is_path = not self._sources.confined and files.is_data_file(Path(name)) and "://" not in name
        if source is None and is_path:
            return files.named_table(name, name, Path())
        return source

    def _is_current(self, table: _Table) -> bool:
        try:
            source = self._source(table.name)
        except InputError:
            return False
        return isinstance(source, files.TableFiles) and self._version(table.name, source) == table.version

    def _version(self, name: str, source: files.TableFiles) -> object:
        try:
            found = [path.stat() for path in source.paths]
        except OSError:
            return object()
        stamps = [(status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns) for status in found]
        return source, stamps, self._read.for_table(name)

    def _read_table(self, name: str, source: files.TableFiles) -> _Table:
        connection, version = self.connection, self._version(name, source)
        scratch = Path(tempfile.mkdtemp(dir=self._scratch))
        loaded = files.load(connection, name, source, self._read, scratch)
        self._tables[name.lower()] = table = _Table(name, version, loaded, scratch)
        return table

    def _drop(self, key: str) -> None:
        table = self._tables.pop(key)
        kind = "VIEW" if table.loaded.paths_read_later else "TABLE"
        self.connection.execute(f"DROP {kind} IF EXISTS temp.{_quoted(table.name)}")
        shutil.rmtree(table.scratch, ignore_errors=True)
        # Before version 2, DuckDB's cache misses a change within the same second. This empties it.
        self.connection.execute("SET enable_external_file_cache = false; RESET enable_external_file_cache")

    def _register(self, name: str, frame: Any) -> None:
        if hasattr(frame, "read_all"):
            # A stream can be scanned only once.
            if id(frame) not in self._streams:
                self._streams[id(frame)] = frame, frame.read_all()
            frame = self._streams[id(frame)][1]
        files.register_frame(self.connection, name, frame)
        self._frames[name] = frame

    def _attach(self) -> None:
        for path in self._sources.databases:
            reserved = path.stem.lower() in ("main", "memory", "system", "temp")
            name = _quoted(path.stem + "_db" * reserved)
            try:
                self.connection.execute(f"ATTACH {_path(path.resolve())} AS {name} (READ_ONLY)")
            except duckdb.Error as error:
                raise DatabaseError(
                    f"Cannot open {path}: {reason(error)} If it is open elsewhere, close it or pass that connection."
                ) from error
            self._attached.append(name)
        if self._attached:
            schemas = ",".join(f"{name}.main" for name in self._attached)
            self.connection.execute(f"SET search_path = {literal(schemas, DUCKDB)}")

    def _detach(self) -> None:
        if self._attached:
            self.connection.execute("USE memory")
        while self._attached:
            self.connection.execute(f"DETACH {self._attached.pop()}")

    def _release(self) -> None:
        self._named.clear()
        self._measures.clear()
        # After a fatal error DuckDB refuses every statement, and that error is the one to show.
        with contextlib.suppress(duckdb.FatalException):
            self._undo_retyping()
            while self._frames:
                files.drop_frame(self.connection, self._frames.popitem()[0])
            self._detach()

    def _seal(self) -> None:
        connection, tables = self.connection, [self._tables[key] for key in self._named & self._tables.keys()]
        readable = ", ".join(_path(path) for table in tables for path in table.loaded.paths_read_later)
        connection.execute(
            f"SET allowed_paths = [{readable}]; SET allowed_directories = [{_path(self._scratch / 'moving')}]; "
            "SET enable_external_access = false; SET lock_configuration = true"
        )
        self._is_sealed = True

    def _unseal(self) -> bool:
        """Move to a new instance if this one is sealed. Returns whether it did."""
        if not self._is_sealed:
            return False
        self._detach()
        held, self._tables, self._is_sealed = self._tables, {}, False
        sealed, self._connection = self.connection, self._connect()
        moving = self._scratch / "moving"
        shutil.rmtree(moving, ignore_errors=True)
        moving.mkdir()
        attach = f"ATTACH {_path(moving / 'tables.duckdb')} AS ps__moving"
        stored = {key: table for key, table in held.items() if not table.loaded.paths_read_later}
        with sealed:
            sealed.execute(attach)
            for name in (_quoted(table.name) for table in stored.values()):
                sealed.execute(f"CREATE TABLE ps__moving.{name} AS FROM temp.{name}")
        self.connection.execute(attach)
        for key, table in stored.items():
            name = _quoted(table.name)
            self.connection.execute(f"CREATE TEMP TABLE {name} AS FROM ps__moving.{name}")
            self._tables[key] = table
        self.connection.execute("DETACH ps__moving")
        shutil.rmtree(moving)
        for key in self._named & held.keys() - stored.keys():
            self._read_table(held[key].name, self._source(held[key].name))
        return True


def _quoted(name: str) -> str:
    return exp.to_identifier(name, quoted=True).sql("duckdb")


def _path(path: Path | str) -> str:
    return literal(str(path), DUCKDB)
