"""What every reader gives: a query whose columns hold the file's cells as text, yet to be typed."""

import glob
import re
import uuid
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from paramshap import limits
from paramshap.errors import LimitError

# What the file itself says of a column's type. A CSV file says nothing.
Storage = Literal["unknown", "number", "text", "nested"]

# DuckDB plans a statement in more than linear time in its columns, and cannot be stopped meanwhile.
BATCH_COLUMNS = 200


@dataclass(frozen=True)
class Column:
    """A column of a file. One that is not `named` there is dropped if it is empty."""

    name: str
    named: bool
    storage: Storage


@dataclass(frozen=True)
class Cells:
    """The cells of one file."""

    query: str
    columns: list[Column]
    # Where a column holds a value, such as "sales.csv, line 7". Slow, and only for messages.
    find: Callable[[str, str], str | None]
    warnings: list[str]
    # Semicolons between fields are the habit of countries that write 1.234 for a thousand and more.
    semicolons: bool = False


def check_width(columns: int, label: str) -> None:
    if columns > limits.FILE_COLUMNS:
        raise LimitError(
            f"{label} has over {limits.FILE_COLUMNS:,} columns, which is the limit. "
            "Save it with one record a row, or with only the columns that the query needs."
        )


def name_columns(
    headings: Sequence[str], storages: Sequence[Storage], label: str, warnings: list[str]
) -> list[Column]:
    """Columns with tidy names that differ, even to SQL, which ignores their case."""
    check_width(len(headings), label)
    wanted = [re.sub(r"[\x00-\x1f\xa0\ufeff]+", " ", heading).strip() for heading in headings]
    reserved = {name.lower() for name in wanted}
    columns: dict[str, Column] = {}
    copies: dict[str, int] = {}
    for index, (heading, storage) in enumerate(zip(wanted, storages, strict=True)):
        name = stem = heading or f"column{index}"
        copy = copies.get(stem.lower(), 0)
        while name.lower() in columns or (name != heading and name.lower() in reserved):
            copy += 1
            name = f"{stem}_{copy}"
        copies[stem.lower()] = copy
        if heading and copy:
            warnings.append(
                f"{label} has several columns called {heading}. Column {index + 1} is now {name}."
            )
        columns[name.lower()] = Column(name, bool(heading), storage)
    return list(columns.values())


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def literals(texts: Iterable[str]) -> str:
    return "[" + ", ".join(map(literal, texts)) + "]"


def exact_pattern(path: Path) -> str:
    """DuckDB takes every path for a pattern. This one matches only the file itself."""
    return glob.escape(str(path))


def scratch_file(scratch: Path) -> Path:
    return scratch / f"{uuid.uuid4().hex}.txt"


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[: limits.WARNED_COLUMNS]) + (", ..." if len(names) > limits.WARNED_COLUMNS else "")


def excerpt(value: str) -> str:
    """A value, short and harmless enough for a message."""
    return repr(value if len(value) <= 60 else value[:57] + "...")
