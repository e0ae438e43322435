"""Which files make which table, decided by their names."""

import glob
import os
import re
import zipfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from paramshap import locks
from paramshap.errors import InputError, suggestion

Format = Literal["csv", "json", "parquet", "arrow", "workbook"]

_FORMATS: dict[str, Format] = {
    ".csv": "csv",
    ".tsv": "csv",
    ".txt": "csv",
    ".json": "json",
    ".jsonl": "json",
    ".ndjson": "json",
    ".parquet": "parquet",
    ".pq": "parquet",
    ".arrow": "arrow",
    ".arrows": "arrow",
    ".feather": "arrow",
    ".ipc": "arrow",
    ".xlsx": "workbook",
    ".xlsm": "workbook",
    ".xlsb": "workbook",
    ".xls": "workbook",
    ".ods": "workbook",
}
# Beside another data file of the same stem, these are taken for its original or its copy.
_SECOND_CHOICE = (".zip", ".pq", ".arrow", ".arrows", ".feather", ".ipc", ".xlsm", ".xlsb", ".xls", ".ods")
_COMPRESSIONS = (".gz", ".zst", ".bz2", ".xz", ".zip")
_KINDS = "Data files end in " + ", ".join(_FORMATS) + ", .zip."

_PART = re.compile(r"_SUCCESS$|part[-._]\d|data_\d+\.|\w+=")

# Hidden files, and the lock files of an open workbook.
_NOT_DATA = (".", "~$")


@dataclass(frozen=True)
class TableFiles:
    """The files of one table: its parts or, if `rivals`, files of one folder that share a stem.

    A zip archive stands for its one data file, unless a `member` is named.
    """

    paths: tuple[Path, ...]
    rivals: bool = False
    member: str | None = None


def uncompressed_name(path: Path) -> Path:
    """The path without its compression suffix."""
    return path.with_suffix("") if path.suffix.lower() in _COMPRESSIONS else path


def file_format(path: Path) -> Format | None:
    """The format that the file's suffix names."""
    inner = uncompressed_name(path)
    found = _FORMATS.get(inner.suffix.lower())
    return found if inner == path or found in ("csv", "json") else None


def is_data_file(path: Path) -> bool:
    """Whether the suffix is that of a file which `load` reads."""
    return file_format(path) is not None or is_archive(path)


def is_archive(path: Path) -> bool:
    """Whether this is a zip file whose name does not tell what it holds."""
    return path.suffix.lower() == ".zip" and file_format(path) is None


def members(path: Path) -> list[str]:
    """The files in a zip archive, without what a Mac adds."""
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/")]
    return [
        name for name in names if not name.startswith("__MACOSX/") and not Path(name).name.startswith(".")
    ]


def data_members(path: Path) -> list[str]:
    """The data files in a zip archive. A .txt file beside others is taken for notes."""
    locks.refuse_open_databases([path])
    try:
        names = [name for name in members(path) if file_format(Path(name))]
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError) as error:
        raise InputError(f"Cannot unpack {path.name}: {error}. Get a new copy of it.") from error
    if not names:
        raise InputError(f"{path.name} holds no data file. {_KINDS}")
    return [name for name in names if not name.lower().endswith(".txt")] or names


def find_tables(source: str | os.PathLike[str], base: Path) -> dict[str, TableFiles]:
    """The tables of a data file, a folder of them, NAME=FILE, NAME=GLOB or NAME=FOLDER."""
    text = os.fspath(source)
    path = _resolve(text, base)
    if os.path.isdir(path):
        return _folder_tables(path)
    if os.path.exists(path):
        return _archive_tables(path) if is_archive(path) else {_table_name(path): _single_file(path)}
    name, equals, target = text.partition("=")
    if equals and name.strip() and "/" not in name and os.sep not in name:
        return {name.strip(): named_table(name.strip(), target.strip(), base)}
    if _is_pattern(text):
        raise InputError(f"The pattern {text} needs a table name. Give one with --data 'NAME={text}'.")
    raise _missing(path)


def named_table(name: str, source: str | os.PathLike[str], base: Path) -> TableFiles:
    """The files of the table `name`: one file, those that match a pattern, or the parts in a folder."""
    text = os.fspath(source)
    if not text:
        raise InputError(f"The table {name} has no file. Give one with --data {name}=FILE.")
    path = _resolve(text, base)
    if os.path.isdir(path):
        parts = _parts_in(path)
    elif os.path.exists(path):
        return _single_file(path)
    elif _is_pattern(text):
        matches = (
            glob.glob(os.path.expanduser(text), root_dir=base, recursive=True) if "\0" not in text else []
        )
        parts = [part for match in sorted(matches) if _holds_data(part := _resolve(match, base))]
    else:
        raise _missing(path)
    if not parts:
        raise InputError(f"No data file for the table {name} is at {path}. {_KINDS}")
    if len(set(map(file_format, parts))) > 1:
        parts = _first_choice(parts)
    for part in parts:
        if file_format(part) != file_format(parts[0]):
            raise InputError(
                f"The files of the table {name} are of different formats, such as {parts[0].name} and "
                f"{part.name}. Pick one format with a pattern: --data '{name}=FOLDER/*{parts[0].suffix}'."
            )
    return TableFiles(tuple(parts))


def _resolve(text: str, base: Path) -> Path:
    return (base / (text if "\0" in text else os.path.expanduser(text))).absolute()


def _is_pattern(text: str) -> bool:
    return any(mark in text for mark in "*?[")


def _holds_data(path: Path) -> bool:
    return is_data_file(path) and not path.name.startswith(_NOT_DATA) and os.path.isfile(path)


def _single_file(path: Path) -> TableFiles:
    if not is_data_file(path):
        hint = suggestion(uncompressed_name(path).suffix, _FORMATS)
        raise InputError(f"{path} is not a kind of file that paramshap reads. {_KINDS}{hint}")
    return TableFiles((path,))


def _table_name(path: Path) -> str:
    return path.stem if is_archive(path) else uncompressed_name(path).stem


def _first_choice(paths: list[Path]) -> list[Path]:
    first = [
        path
        for path in paths
        if not (is_archive(path) or path.is_dir() or uncompressed_name(path).suffix.lower() in _SECOND_CHOICE)
    ]
    return first or paths


def _archive_tables(path: Path) -> dict[str, TableFiles]:
    """A table for each data file. If there is only one, it also goes by the archive's name."""
    names = data_members(path)
    tables = {_table_name(Path(name)).lower(): TableFiles((path,), member=name) for name in names}
    if len(tables) < len(names):
        raise InputError(
            f"{path.name} holds several files of one name. Unpack it, and use --data NAME=FOLDER."
        )
    return tables | {path.stem.lower(): TableFiles((path,))} if len(names) == 1 else tables


def _folder_tables(folder: Path) -> dict[str, TableFiles]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"Cannot list the folder {folder}: {error.strerror}.") from error
    # SQL does not tell Sales from sales.
    by_stem: defaultdict[str, list[Path]] = defaultdict(list)
    for path in paths:
        if _holds_data(path) or _is_dataset(path):
            by_stem[_table_name(path).lower()].append(path)
    tables = {}
    for same in map(_first_choice, by_stem.values()):
        parts = _parts_in(same[0]) if len(same) == 1 and same[0].is_dir() else same
        tables[_table_name(same[0])] = TableFiles(tuple(parts), rivals=len(same) > 1)
    if _is_dataset(folder) and (name := _table_name(folder.resolve())).lower() not in by_stem:
        tables[name] = TableFiles(tuple(_parts_in(folder)))
    if not tables:
        raise InputError(
            f"The folder {folder} holds no data file. {_KINDS} "
            "For one table whose parts lie in subfolders, use --data NAME=FOLDER."
        )
    return tables


def _is_dataset(folder: Path) -> bool:
    """Whether a folder holds the parts of one table, as Spark, Dask, Arrow and DuckDB write them."""
    try:
        names = os.listdir(folder)
    except OSError:
        return False
    written = file_format(folder) or any(_PART.match(name) for name in names)
    # The folder of a Delta or Iceberg table also holds the files of rows that were deleted.
    if "_delta_log" in names or "metadata" in names:
        return False
    if not written or folder.name.startswith((".", "_")) or "=" in folder.name:
        return False
    return len(set(map(file_format, _parts_in(folder)))) == 1


def _parts_in(folder: Path) -> list[Path]:
    """Spark and its kin keep their logs and markers under names that start with . or _."""
    return [
        path
        for path in sorted(folder.rglob("*"))
        if _holds_data(path)
        and not any(step.startswith((".", "_")) for step in path.relative_to(folder).parts)
    ]


def _missing(path: Path) -> InputError:
    try:
        neighbours = os.listdir(path.parent)
    except (OSError, ValueError):
        neighbours = []
    return InputError(f"There is no file or folder {path}.{suggestion(path.name, neighbours)}")
