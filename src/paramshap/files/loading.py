"""Make a table or view of a table's files."""

from dataclasses import dataclass
from pathlib import Path

import duckdb

from paramshap.errors import InputError
from paramshap.files.options import ReadOptions
from paramshap.files.sources import TableFiles, file_format


@dataclass(frozen=True)
class Loaded:
    """What the user should know about a table, and the files that it still needs."""

    warnings: list[str]
    paths_read_later: list[str]


def load(
    connection: duckdb.DuckDBPyConnection, name: str, table: TableFiles, options: ReadOptions, scratch: Path
) -> Loaded:
    """Make `name` a temporary table, or a temporary view of Parquet files."""
    kind = file_format(table.paths[0])
    paths = [str(path) for path in table.paths]
    files = ", ".join("'" + path.replace("'", "''") + "'" for path in paths)
    target = ("VIEW" if kind == "parquet" else "TABLE") + ' "' + name.replace('"', '""') + '"'
    try:
        connection.execute(f"CREATE TEMP {target} AS FROM read_{kind}([{files}])")
    except duckdb.InterruptException:
        raise
    except duckdb.Error as error:
        raise InputError(f"Cannot read {paths[0]}: {error}") from error
    return Loaded([], paths if kind == "parquet" else [])
