"""What every reader gives: a query whose columns hold the file's cells as text, yet to be typed."""

import glob
import re
import uuid
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from paramshap.errors import InputError

# What the file itself says of a column's type. A CSV file says nothing.
Storage = Literal["unknown", "number", "text", "nested"]

MAX_COLUMNS = 10_000
SAMPLE_ROWS = 2048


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


def name_columns(
    headings: Sequence[str], storages: Sequence[Storage], label: str, warnings: list[str]
) -> list[Column]:
    """Columns with tidy names that differ, even to SQL, which ignores their case."""
    if len(headings) > MAX_COLUMNS:
        raise InputError(f"{label} has over {MAX_COLUMNS:,} columns. A table has one record a row.")
    wanted = [re.sub(r"[\x00-\x1f\xa0\ufeff]+", " ", heading).strip() for heading in headings]
    reserved = {name.lower() for name in wanted}
    columns: dict[str, Column] = {}
    for index, (heading, storage) in enumerate(zip(wanted, storages, strict=True)):
        name = stem = heading or f"column{index}"
        copy = 0
        while name.lower() in columns or (name != heading and name.lower() in reserved):
            copy += 1
            name = f"{stem}_{copy}"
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


def excerpt(value: str) -> str:
    """A value, short and harmless enough for a message."""
    return repr(value if len(value) <= 60 else value[:57] + "...")
