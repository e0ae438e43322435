"""Data frames and Arrow files as tables. They have types of their own, except for pandas' object columns."""

import datetime
import decimal
import numbers
from pathlib import Path
from typing import Any

import duckdb

from paramshap import clock
from paramshap.errors import InputError, import_extra
from paramshap.files.cells import identifier

# DuckDB's widest decimal.
_DECIMAL_DIGITS = 38


def register_frame(connection: duckdb.DuckDBPyConnection, name: str, frame: Any) -> None:
    """Make `name` a temporary view or copy of a pandas, Polars or Arrow frame, which is left as it is."""
    try:
        if hasattr(frame, "iterrows"):
            _register_pandas(connection, name, frame)
        else:
            connection.register(name, frame)
    except duckdb.InterruptException:
        raise
    except (duckdb.Error, ImportError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"Cannot use a {type(frame).__name__} as the table {name} ({reason}) "
            "Give a path, or a pandas, Polars or Arrow frame."
        ) from error


def drop_frame(connection: duckdb.DuckDBPyConnection, name: str) -> None:
    connection.unregister(name)
    connection.execute(f"DROP TABLE IF EXISTS temp.main.{identifier(name)}")


def copy_frame(connection: duckdb.DuckDBPyConnection, name: str, frame: Any) -> None:
    connection.register("ps__frame", frame)
    try:
        connection.execute(f"CREATE OR REPLACE TEMP TABLE {identifier(name)} AS FROM ps__frame")
    finally:
        connection.unregister("ps__frame")


def read_arrow(paths: tuple[Path, ...]) -> Any:
    """The rows of Feather files, or of Arrow files or streams."""
    arrow = import_extra("pyarrow", "arrow", f"Reading {paths[0].name}")
    tables = []
    try:
        for path in paths:
            source = arrow.memory_map(str(path))
            is_file = source.read(6) == b"ARROW1"
            source.seek(0)
            reader = arrow.ipc.open_file(source) if is_file else arrow.ipc.open_stream(source)
            batches = map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader
            tables.append(arrow.Table.from_batches(list(clock.paced(batches)), reader.schema))
        return arrow.concat_tables(tables, promote_options="permissive")
    except (arrow.ArrowException, OSError) as error:
        raise InputError(f"Cannot read {path.name} as an Arrow or Feather 2 file: {error}") from error


def _register_pandas(connection: duckdb.DuckDBPyConnection, name: str, frame: Any) -> None:
    frame = _with_index(frame)
    has_objects = False
    for at, kind in enumerate(frame.dtypes):
        # DuckDB has no type for periods and intervals, so they become the text that they print as.
        if str(getattr(getattr(kind, "categories", None), "dtype", kind)).startswith(("period", "interval")):
            frame.isetitem(at, frame.iloc[:, at].astype("string"))
        elif str(kind) == "object":
            clock.check()
            column = frame.iloc[:, at]
            values = column.dropna()
            if (types := set(map(type, values.to_numpy()))) != {str}:
                frame.isetitem(at, _of_one_type(column, values, types))
                has_objects = True
    if not has_objects:
        connection.register(name, frame)
        return
    # DuckDB types objects by a sample, and rounds the others to fit. A view would look at them all each time.
    connection.execute(f"SET GLOBAL pandas_analyze_sample = {len(frame) + 1}")
    try:
        copy_frame(connection, name, frame)
    finally:
        connection.execute("RESET GLOBAL pandas_analyze_sample")


def _with_index(frame: Any) -> Any:
    """A shallow copy, in which the named levels of the index are columns, as in the frame's Parquet file."""
    taken = {str(column).lower() for column in frame.columns}
    frame = frame.copy(deep=False)
    for level, name in enumerate(frame.index.names):
        if name is not None and str(name).lower() not in taken:
            frame[name] = frame.index.get_level_values(level)
    return frame


def _of_one_type(column: Any, values: Any, types: set[type]) -> Any:
    """Numbers of several types, and dates beside times, would otherwise become text or lose digits."""
    if types == {decimal.Decimal} or types == {decimal.Decimal, int}:
        exact = [decimal.Decimal(value) for value in values]
        if all(value.is_finite() for value in exact):
            places = max(0, *(-int(value.as_tuple().exponent) for value in exact))
            if places + max(1, *(value.adjusted() + 1 for value in exact)) <= _DECIMAL_DIGITS:
                return column.map(decimal.Decimal, na_action="ignore")
    elif not types or all(issubclass(kind, numbers.Integral) for kind in types):
        return column
    if all(issubclass(kind, numbers.Real | decimal.Decimal) for kind in types):
        return column.map(float, na_action="ignore").astype("Float64")
    if len(types) > 1 and all(issubclass(kind, datetime.date) for kind in types):
        return column.map(_as_datetime, na_action="ignore")
    return column


def _as_datetime(value: datetime.date) -> datetime.datetime:
    if isinstance(value, datetime.datetime):
        return value
    return datetime.datetime.combine(value, datetime.time())
