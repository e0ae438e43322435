"""Running SQL where the data lives. `open_engine` picks the engine that the user's data calls for."""

import os
import re
import sqlite3
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from paramshap import files
from paramshap.engines.base import Engine
from paramshap.engines.duckdb import DuckDBEngine
from paramshap.engines.duckdb_store import Sources, Store
from paramshap.engines.locks import header
from paramshap.engines.postgres import PostgresEngine
from paramshap.engines.spark import SparkEngine
from paramshap.engines.sqlite import SQLiteEngine
from paramshap.errors import InputError

_KEYWORDS = re.compile(r"\s*(?:host|hostaddr|port|dbname|user|password)\s*=\s*\S+\s+\w+\s*=")


def open_engine(
    data: Any, base: Path, read: Mapping[str, Any], confined: bool, store: Store | None = None
) -> Engine:
    """An engine for one question. `store` has the tables that earlier questions made of files."""
    sources = Sources(read=read, confined=confined)
    others = []
    for source in [] if data is None else data if isinstance(data, list | tuple) else [data]:
        if (other := _sort(source, base, sources)) is not None:
            others.append(other)
    frames = {name: table for name, table in sources.tables.items() if _package(table) == "pyspark"}
    if frames and not others:
        others.append(next(iter(frames.values())).sparkSession)
    if not others:
        return DuckDBEngine(sources, store)
    source = others[0]
    is_spark = _package(source) == "pyspark" or (isinstance(source, str) and source.startswith("sc://"))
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
    return SQLiteEngine(source) if isinstance(source, Path | sqlite3.Connection) else PostgresEngine(source)


def _sort(source: Any, base: Path, sources: Sources) -> Any:
    """Add the source to what DuckDB is to hold, or return it if it is an engine's own."""
    tables: Mapping[str, Any]
    if isinstance(source, str) and "://" in source:
        if not source.startswith(("postgresql://", "postgres://", "sc://")):
            raise InputError(
                "A URL as data must start with postgresql:// or sc://. For SQLite or DuckDB, give the file's path. "
                "Download other files first."
            )
        return source
    if isinstance(source, str) and _KEYWORDS.match(source):
        raise InputError(
            "The data looks like PostgreSQL's keywords. Write it as a URL: postgresql://user@host:port/database."
        )
    if isinstance(source, str | os.PathLike):
        magic = _magic(base / os.path.expanduser(source))
        if magic.startswith(b"SQLite format 3"):
            return base / os.path.expanduser(source)
        if magic[8:12] == b"DUCK":
            sources.databases.append(base / os.path.expanduser(source))
            return None
        tables = files.find_tables(source, base)
    elif isinstance(source, Mapping):
        tables = {
            str(name): files.named_table(str(name), table, base)
            if isinstance(table, str | os.PathLike)
            else table
            for name, table in source.items()
        }
    elif (
        isinstance(source, DuckDBPyConnection | sqlite3.Connection)
        or _package(source) == "psycopg"
        or (_package(source) == "pyspark" and hasattr(source, "sql"))
    ):
        return source
    elif _package(source) in ("pandas", "polars", "pyarrow", "pyspark"):
        tables = {"": source}
    else:
        raise InputError(
            f"Cannot use a {type(source).__name__} as data. Give a path, a {{table: frame}} mapping, "
            "a DuckDB, sqlite3 or psycopg connection, or a SparkSession."
        )
    for name, table in tables.items():
        if name.lower() in map(str.lower, sources.tables):
            raise InputError(f"Two sources give a table named {name!r}. Rename one with --data NAME=FILE.")
        sources.tables[name] = table
    return None


def _magic(path: Path) -> bytes:
    try:
        if not path.is_file() or files.is_data_file(path):
            return b""
        return header(path)
    except (OSError, ValueError):
        return b""


def _package(value: object) -> str:
    """Where the value's class comes from, which spares importing the optional packages."""
    bases = type(value).__mro__[-2::-1]
    known = ("pandas", "polars", "pyarrow", "pyspark", "psycopg")
    return next((name for base in bases if (name := base.__module__.partition(".")[0]) in known), "")
