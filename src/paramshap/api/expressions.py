"""A query that was built in Python, with SQLAlchemy or ibis, as SQL text and its values.

Neither library is imported unless the query is an object of its own.
"""

import importlib
import re
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from paramshap.engines import open_engine
from paramshap.engines.borrowing import package
from paramshap.errors import InputError
from paramshap.query.tokens import dialect_named_by_user
from paramshap.sql.dialect import Dialect

_EXPANDING = re.compile(r"__\[POSTCOMPILE_(\w+)\]")


def is_expression(query: object) -> bool:
    return package(query) in ("sqlalchemy", "ibis")


def _own_data(query: Any) -> Any:
    """The data that the expression is bound to, or None."""
    if package(query) == "sqlalchemy":
        return getattr(query, "session", None)
    if not hasattr(query, "op"):
        return None
    ibis = importlib.import_module("ibis")
    tables = query.op().find(ibis.expr.operations.PhysicalTable)
    if stored := [table for table in tables if hasattr(table, "source")]:
        return stored[0].source
    return {
        table.name: table.data.to_pyarrow(table.schema) for table in tables if hasattr(table, "data")
    } or None


def compiled(query: Any, options: Mapping[str, Any], folder: Path) -> tuple[str, dict[str, Any]]:
    """The SQL for the data's engine, and the options that go with it."""
    if options["data"] is None:
        options = {**options, "data": _own_data(query)}
    if "dialect" in options:
        dialect = dialect_named_by_user(str(options["dialect"]))
    else:
        with open_engine(options["data"], folder, {}, confined=False) as engine:
            dialect = engine.dialect
    write = _from_ibis if package(query) == "ibis" else _from_sqlalchemy
    if not isinstance(options.get("params", {}), Mapping):
        raise InputError("With an expression as the query, params must map names to values.")
    try:
        sql, changed = write(query, dialect, options)
    except Exception as error:
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"{package(query)} cannot write this {type(query).__name__} as SQL for {dialect}: {reason}. "
            "Give a select, or SQL text."
        ) from error
    return sql, {**options, **changed}


def _from_ibis(query: Any, dialect: Dialect, options: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """ibis writes its values into the SQL, where they are scored as constants."""
    given = options.get("params", {})
    own = {key: value for key, value in given.items() if is_expression(key)}
    sql = importlib.import_module("ibis").to_sql(query, dialect=dialect.name, params=own)
    return str(sql), {"params": {key: value for key, value in given.items() if not is_expression(key)}}


def _from_sqlalchemy(query: Any, dialect: Dialect, options: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """Each bound value is a parameter, under the name that SQLAlchemy gives it."""
    writer = _writer(dialect)
    statement = query if hasattr(query, "compile") else query.statement
    written = statement.compile(dialect=writer)
    escaped = written.escaped_bind_names
    binds = {escaped.get(name, name): bind for bind, name in written.bind_names.items()}
    stored = {name: _storing(bind, writer) for name, bind in binds.items()}
    values = {name: bind.effective_value for name, bind in binds.items() if not bind.required}
    values |= options.get("params", {})
    changed: dict[str, Any] = {"params": {name: stored.get(name, _same)(v) for name, v in values.items()}}
    if isinstance(vary := options.get("vary"), Mapping):
        changed["vary"] = {
            name: [*map(stored.get(name, _same), given)] if isinstance(given, list | tuple | set) else given
            for name, given in vary.items()
        }
    return _EXPANDING.sub(r":\1", str(written)), changed


def _writer(dialect: Dialect) -> Any:
    """SQLAlchemy's base dialect, which adds no driver's placeholders or casts."""
    module = importlib.import_module(f"sqlalchemy.dialects.{dialect.sqlalchemy}.base")
    default = importlib.import_module("sqlalchemy.engine.default").DefaultDialect
    (kind,) = (kind for kind in default.__subclasses__() if kind.__module__ == module.__name__)
    writer = kind(paramstyle="named")
    writer.supports_native_decimal = True
    return writer


def _storing(bind: Any, writer: Any) -> Callable[[Any], Any]:
    """From a Python value to what the column holds: an enum's name, SQLite's text for a timestamp, ..."""
    process = bind.type.dialect_impl(writer).bind_processor(writer) or _same

    def store(value: Any) -> Any:
        if bind.expanding and isinstance(value, list | tuple | set):
            return [*map(store, value)]
        stored = process(value)
        return str(stored) if isinstance(stored, uuid.UUID) else stored

    return store


def _same(value: Any) -> Any:
    return value
