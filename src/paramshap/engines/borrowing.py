"""What lies behind another library's handle on a database: a driver's connection, or a URL.

SQLAlchemy and ibis are never imported here. An object of theirs shows that they are there.
"""

import contextlib
import re
import sqlite3
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from duckdb import DuckDBPyConnection, DuckDBPyRelation, Error

from paramshap.engines.duckdb_types import reason
from paramshap.errors import DatabaseError, InputError

_PACKAGES = (
    *("pandas", "polars", "pyarrow", "pyspark"),
    *("psycopg", "psycopg2", "pymysql", "sqlalchemy", "ibis"),
)
_SCHEMES = {"postgres": "postgresql", "mariadb": "mysql"}


def package(value: object) -> str:
    """Where the value's class comes from, which spares importing the optional packages."""
    bases = type(value).__mro__[-2::-1]
    return next((name for base in bases if (name := base.__module__.partition(".")[0]) in _PACKAGES), "")


def listed(data: Any) -> list[Any]:
    """The sources that `data` names. A SQLAlchemy URL is a tuple, and yet just one."""
    is_many = isinstance(data, list | tuple) and package(data) != "sqlalchemy"
    return [] if data is None else list(data) if is_many else [data]


def is_connection(source: object) -> bool:
    """Whether an engine can work on it."""
    if package(source) in ("psycopg", "psycopg2", "pymysql"):
        return hasattr(source, "cursor") and not hasattr(source, "__aenter__")
    return isinstance(source, DuckDBPyConnection | sqlite3.Connection) or (
        package(source) == "pyspark" and hasattr(source, "sql")
    )


def unwrapped(source: Any, undo: contextlib.ExitStack) -> Any:
    """The source as the engines take it. `undo` gives a pool its connection back."""
    if package(source) == "sqlalchemy":
        source = _behind_sqlalchemy(source, undo)
    elif package(source) == "ibis":
        source = _behind_ibis(source)
    return _plain_url(source) if isinstance(source, str) and "://" in source else source


def rows_of(relation: DuckDBPyRelation) -> Any:
    """A copy in Arrow, since a relation can only run on its own connection, which it does not give away."""
    try:
        # Outside a transaction, each statement has a number of its own.
        probe = "count(*), txid_current()"
        if len({relation.limit(0).aggregate(probe).fetchall()[0] for _ in range(2)}) == 1:
            raise InputError(
                "The relation's connection has an open transaction, which one failed statement would lose. "
                "Call commit() first, or give relation.to_arrow_table() as the data."
            )
        return relation.to_arrow_table()
    except (Error, ImportError) as error:
        raise InputError(
            f"Cannot read the DuckDB relation ({reason(error)}) It needs pyarrow, and an open connection."
        ) from error


def _behind_sqlalchemy(source: Any, undo: contextlib.ExitStack) -> Any:
    if hasattr(source, "render_as_string"):
        return _rendered(source)
    if hasattr(source, "sync_engine"):
        return _rendered(source.sync_engine.url) if hasattr(source, "dispose") else source
    try:
        if hasattr(source, "get_bind") and hasattr(source, "in_transaction"):
            source = source.connection() if source.in_transaction() else source.get_bind()
        if hasattr(source, "raw_connection"):
            if hasattr(type(source.pool), "connection"):
                # A StaticPool lends everyone its one connection, and rolls it back when anyone returns it.
                pooled = source.pool.connection
                pooled.get_connection()
            else:
                pooled = undo.enter_context(contextlib.closing(source.raw_connection()))
            own = _driver_connection(pooled)
            return own if is_connection(own) else _rendered(source.url)
        if not hasattr(source, "exec_driver_sql"):
            return source
        own = _driver_connection(source.connection)
    except Exception as error:
        # Each driver has errors of its own.
        failure = str(error).strip().partition("\n")[0]
    else:
        if not is_connection(own):
            raise InputError(
                f"paramshap cannot share a connection of the driver {source.dialect.driver}. "
                "Commit, and pass the connection's .engine."
            )
        return own
    raise DatabaseError(f"SQLAlchemy gives no connection: {failure}")


def _driver_connection(pooled: Any) -> Any:
    own = pooled.driver_connection
    # DuckDB's dialect wraps the connection, and hands its methods on.
    return getattr(getattr(own, "interrupt", None), "__self__", own)


def _rendered(url: Any) -> str:
    address, mark, options = url.render_as_string(hide_password=False).partition("?")
    # SQLAlchemy writes a space in an option as +, which libpq would keep.
    return str(address + mark + options.replace("+", "%20"))


def _behind_ibis(source: Any) -> Any:
    if hasattr(source, "op"):
        raise InputError(
            "An ibis expression is a query. Give it as the query, or its backend or .to_pyarrow() as the data."
        )
    own = getattr(source, "_session", None) or getattr(source, "con", None)
    if not is_connection(own):
        raise InputError(
            f"paramshap cannot share the connection of ibis's {getattr(source, 'name', '')} backend. "
            "It can for DuckDB, SQLite, PostgreSQL and PySpark. For MySQL, give data='mysql://…'."
        )
    return own


def _plain_url(url: str) -> str | Path:
    """Without the driver that a SQLAlchemy URL names. Such a URL for a file is the file's path."""
    found = re.fullmatch(r"(\w+)(?:\+\w+)?://(.*)", url, re.DOTALL)
    if not found:
        return url
    scheme, rest = _SCHEMES.get(found[1].lower(), found[1].lower()), found[2]
    if scheme in ("sqlite", "duckdb") and rest.startswith("/") and not rest.startswith("/:memory:"):
        return Path(unquote(rest[1:].partition("?")[0]))
    return f"{scheme}://{rest}"
