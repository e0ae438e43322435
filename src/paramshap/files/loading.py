"""Make a table of a table's files, or a view if they are Parquet."""

from dataclasses import dataclass, field
from pathlib import Path

import duckdb

from paramshap import locks
from paramshap.errors import DatabaseError, InputError
from paramshap.files.cells import Cells, exact_pattern, identifier, literals
from paramshap.files.delimited import is_irregular, read_delimited
from paramshap.files.frames import copy_frame, read_arrow
from paramshap.files.options import ReadOptions, Settings
from paramshap.files.records import read_records
from paramshap.files.sources import TableFiles, data_members, file_format, is_archive
from paramshap.files.tables import Notes, create_table
from paramshap.files.unpacking import extracted
from paramshap.files.workbook import read_workbook


@dataclass(frozen=True)
class Loaded:
    """What the user should know about a table, and the files that it still needs."""

    warnings: list[str]
    paths_read_later: list[str]
    why_text: dict[str, list[str]] = field(default_factory=dict)
    """Those of the warnings that no longer hold if a query has the column read again."""


def load(
    connection: duckdb.DuckDBPyConnection, name: str, table: TableFiles, options: ReadOptions, scratch: Path
) -> Loaded:
    """Make `name` a temporary table, or a temporary view of Parquet files."""
    first = table.paths[0]
    if table.rivals:
        raise InputError(
            f"The table {name} could be {' or '.join(path.name for path in table.paths)}. "
            f"Say which with --data {name}={first}."
        )
    locks.refuse_open_databases(table.paths)
    label = first.name if len(table.paths) == 1 else f"the files of the table {name}"
    try:
        "".join([name, *map(str, table.paths)]).encode()
    except UnicodeEncodeError as error:
        raise InputError(f"The name of {str(first)!a} is not valid in this locale. Rename it.") from error
    try:
        table = TableFiles(tuple(_opened(path, name, table.member, scratch) for path in table.paths))
        formats = set(map(file_format, table.paths))
        if len(formats) > 1:
            raise InputError(
                f"The files of the table {name} are of different formats. Unpack them, and pick one."
            )
        if formats == {"parquet"}:
            return _create_view(connection, name, table)
        if formats == {"arrow"}:
            copy_frame(connection, name, read_arrow(table.paths))
            return Loaded([], [])
        notes = _create_table(connection, name, table, options.for_table(name), scratch)
        return Loaded(notes.warnings, [], notes.why_text)
    except duckdb.InterruptException:
        raise
    except duckdb.OutOfMemoryException as error:
        raise DatabaseError(f"There is not enough memory to load {label}. Convert it to Parquet.") from error
    except duckdb.Error as error:
        reason = str(error).partition("\n")[0].partition(" Error: ")[2] or error
        raise InputError(f"Cannot read {label}: {reason}") from error
    except OSError as error:
        raise InputError(f"Cannot read {label}: {error.strerror or error}.") from error


def _opened(path: Path, table: str, member: str | None, scratch: Path) -> Path:
    """The file itself or, for a zip archive, a copy of the file in it that is meant."""
    if not is_archive(path):
        return path
    names = [member] if member else data_members(path)
    namesakes = [name for name in names if Path(name).stem.lower() == table.lower()]
    if len(namesakes or names) > 1:
        raise InputError(
            f"{path.name} holds {len(names)} data files, such as {names[0]} and {names[1]}. "
            f"For a table of each, give --data {path}."
        )
    return extracted(path, (namesakes or names)[0], scratch)


def _create_view(connection: duckdb.DuckDBPyConnection, name: str, table: TableFiles) -> Loaded:
    patterns = [exact_pattern(path) for path in table.paths]
    connection.execute(
        f"CREATE OR REPLACE TEMP VIEW {identifier(name)} AS "
        f"FROM read_parquet({literals(patterns)}, union_by_name = {len(patterns) > 1})"
    )
    # DuckDB checks its permission for the pattern, and then for the file that matches.
    return Loaded([], list(dict.fromkeys([*map(str, table.paths), *patterns])))


def _create_table(
    connection: duckdb.DuckDBPyConnection, name: str, table: TableFiles, settings: Settings, scratch: Path
) -> Notes:
    def read(path: Path, careful: bool) -> Cells:
        match file_format(path):
            case "workbook":
                return read_workbook(path, name, settings, scratch)
            case "json":
                return read_records(connection, path, settings, scratch)
            case _:
                return read_delimited(connection, path, settings, scratch, careful)

    try:
        return create_table(connection, name, [read(path, careful=False) for path in table.paths], settings)
    except duckdb.InvalidInputException as error:
        if not is_irregular(error):
            raise
    return create_table(connection, name, [read(path, careful=True) for path in table.paths], settings)
