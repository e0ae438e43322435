"""Which files make which table, decided by their names alone."""

import glob
import os
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from paramshap.errors import InputError, suggestion

Format = Literal["csv", "json", "parquet", "xlsx"]

_FORMATS: dict[str, Format] = {
    ".csv": "csv",
    ".tsv": "csv",
    ".txt": "csv",
    ".json": "json",
    ".jsonl": "json",
    ".ndjson": "json",
    ".parquet": "parquet",
    ".xlsx": "xlsx",
}
_COMPRESSIONS = (".gz", ".zst", ".bz2", ".xz", ".zip")
_KINDS = "Data files end in " + ", ".join(_FORMATS) + "."

# Hidden files, and the lock files of an open workbook.
_NOT_DATA = (".", "~$")


@dataclass(frozen=True)
class TableFiles:
    """The files of one table: its parts or, if `rivals`, files of one folder that share a stem."""

    paths: tuple[Path, ...]
    rivals: bool = False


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
    return file_format(path) is not None


def find_tables(source: str | os.PathLike[str], base: Path) -> dict[str, TableFiles]:
    """The tables of a data file, a folder of them, NAME=FILE, NAME=GLOB or NAME=FOLDER."""
    text = os.fspath(source)
    path = _resolve(text, base)
    if os.path.isdir(path):
        return _folder_tables(path)
    if os.path.exists(path):
        return {uncompressed_name(path).stem: _single_file(path)}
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


def _folder_tables(folder: Path) -> dict[str, TableFiles]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"Cannot list the folder {folder}: {error.strerror}.") from error
    # SQL does not tell Sales from sales.
    by_stem: defaultdict[str, list[Path]] = defaultdict(list)
    for path in filter(_holds_data, paths):
        by_stem[uncompressed_name(path).stem.lower()].append(path)
    if not by_stem:
        raise InputError(
            f"The folder {folder} holds no data file. {_KINDS} "
            "For one table whose parts lie in subfolders, use --data NAME=FOLDER."
        )
    return {
        uncompressed_name(same[0]).stem: TableFiles(tuple(same), rivals=len(same) > 1)
        for same in by_stem.values()
    }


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
