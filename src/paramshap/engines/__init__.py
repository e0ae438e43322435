"""Running SQL where the data lives. `open_engine` picks the engine that the user's data calls for."""

import contextlib
import os
import re
import sqlite3
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection, DuckDBPyRelation

from paramshap import files
from paramshap.engines.base import Engine
from paramshap.engines.borrowing import is_connection, listed, package, rows_of, unwrapped
from paramshap.engines.duckdb import DuckDBEngine
from paramshap.engines.duckdb_store import Sources, Store
from paramshap.engines.mysql import MySQLEngine
from paramshap.engines.postgres import PostgresEngine
from paramshap.engines.postgres_psycopg2 import Psycopg2Engine
from paramshap.engines.spark import SparkEngine
from paramshap.engines.sqlite import SQLiteEngine
from paramshap.errors import InputError
from paramshap.locks import database_kind

_KEYWORDS = re.compile(r"\s*(?:host|hostaddr|port|dbname|user|password)\s*=\s*\S+\s+\w+\s*=")


@contextlib.contextmanager
def open_engine(
    data: Any, base: Path, read: Mapping[str, Any], confined: bool, store: Store | None = None
) -> Iterator[Engine]:
    """An engine for one question. `store` has the tables that earlier questions made of files."""
    with contextlib.ExitStack() as undo:
        plain = [unwrapped(source, undo) for source in listed(data)]
        with _engine(plain, base, Sources(read=read, confined=confined), store) as engine:
            yield engine


def _engine(given: list[Any], base: Path, sources: Sources, store: Store | None) -> Engine:
    others = []
    for source in given:
        if (other := _sort(source, base, sources)) is not None:
            others.append(other)
    frames = {name: table for name, table in sources.tables.items() if package(table) == "pyspark"}
    if frames and not others:
        others.append(next(iter(frames.values())).sparkSession)
    if not others:
        return DuckDBEngine(sources, store)
    source = others[0]
    is_spark = package(source) == "pyspark" or (isinstance(source, str) and source.startswith("sc://"))
    if len(others) > 1 or sources.databases or len(sources.tables) > len(frames) * is_spark:
        raise InputError(
            "A connection, a server or a SQLite file cannot be mixed with other data. "
            "Load the other tables into it, or give files only."
        )
    if "" in frames:
        raise InputError('Name the Spark DataFrame as the query does: data={"table": frame}.')
    if is_spark:
        return SparkEngine(source, frames)
    if isinstance(source, DuckDBPyConnection):
        return DuckDBEngine(source)
    if isinstance(source, Path | sqlite3.Connection):
        return SQLiteEngine(source)
    if package(source) == "pymysql" or (isinstance(source, str) and source.startswith("mysql://")):
        return MySQLEngine(source)
    return Psycopg2Engine(source) if package(source) == "psycopg2" else PostgresEngine(source)


def _sort(source: Any, base: Path, sources: Sources) -> Any:
    """Add the source to what DuckDB is to hold, or return it if it is an engine's own."""
    tables: Mapping[str, Any]
    if isinstance(source, str) and "://" in source:
        if not source.startswith(("postgresql://", "mysql://", "sc://")):
            raise InputError(
                "A URL as data must start with postgresql://, mysql:// or sc://. "
                "For SQLite or DuckDB, give the file's path. Download other files first."
            )
        return source
    if isinstance(source, str) and _KEYWORDS.match(source):
        raise InputError(
            "The data looks like PostgreSQL's keywords. Write it as a URL: postgresql://user@host:port/database."
        )
    if isinstance(source, str | os.PathLike):
        path = base / os.path.expanduser(source)
        kind = None if files.is_data_file(path) else database_kind(path)
        if kind == "SQLite":
            return path
        if kind == "DuckDB":
            sources.databases.append(path)
            return None
        tables = files.find_tables(source, base)
    elif isinstance(source, Mapping):
        tables = {
            str(name): files.named_table(str(name), table, base)
            if isinstance(table, str | os.PathLike)
            else table
            for name, table in source.items()
        }
    elif is_connection(source):
        return source
    elif package(source) in ("pandas", "polars", "pyarrow", "pyspark") or isinstance(
        source, DuckDBPyRelation
    ):
        tables = {"": source}
    else:
        raise InputError(
            f"Cannot use a {type(source).__name__} as data. Give a path, a {{table: frame}} mapping, "
            "a DuckDB, sqlite3, psycopg or PyMySQL connection, a SQLAlchemy Engine, an ibis backend or a SparkSession."
        )
    for name, table in tables.items():
        if name.lower() in map(str.lower, sources.tables):
            raise InputError(f"Two sources give a table named {name!r}. Rename one with --data NAME=FILE.")
        sources.tables[name] = rows_of(table) if isinstance(table, DuckDBPyRelation) else table
    return None
