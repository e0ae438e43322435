"""Find the table in the rows of a CSV file or a sheet: its header, and which rows are data.

Titles above the header and blank rows are left out. Where a row may or may not be data (a ragged
row, a row of totals, a header of numbers), the user is asked.
"""

import csv
import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from paramshap import clock, limits
from paramshap.errors import InputError
from paramshap.files.cells import (
    Cells,
    Column,
    Storage,
    check_width,
    exact_pattern,
    excerpt,
    literal,
    name_columns,
    scratch_file,
)
from paramshap.files.options import Settings
from paramshap.files.totals import TOTAL

_FIGURE = re.compile(r"\s*[-+(]?\.?\d[\d.,:/ T-]*\)?\s*")
_TOTAL = re.compile(rf"(?i)\s*({TOTAL})\s*:?\s*")


class Row(NamedTuple):
    """The cells of a row, and the line on which it starts."""

    line: int
    cells: list[str]

    @property
    def blank(self) -> bool:
        return not "".join(self.cells).strip()

    @property
    def filled(self) -> int:
        return sum(1 for cell in self.cells if cell.strip())

    @property
    def has_figures(self) -> bool:
        return any(map(_FIGURE.fullmatch, self.cells))

    @property
    def shown(self) -> str:
        return excerpt(", ".join(self.cells))

    def looks_like_footer(self, after_gap: bool) -> bool:
        first = next((cell for cell in self.cells if cell.strip()), "")
        total = self.filled > 1 and bool(_TOTAL.fullmatch(first))
        note = after_gap and self.filled == 1 and len(self.cells) > 1 and not self.has_figures
        return total or note


@dataclass
class Grid:
    """Rows that can be read more than once. `unit` is what users call one: a line or a row."""

    label: str
    unit: str
    rows: Callable[[], Iterator[Row]]
    settings: Settings
    warnings: list[str]
    header_line: int = field(init=False, default=0)
    headings: list[str] = field(init=False)

    def __post_init__(self) -> None:
        line = self.settings.header
        skipped = self.settings.skip or ()
        rows = (row for row in self.rows() if row.line >= (line or 0) and row.line not in skipped)
        head = []
        for row in islice((row for row in rows if not row.blank), limits.HEAD_ROWS):
            clock.check()
            check_width(len(row.cells), self.label)
            head.append(row)
        if line and (not head or head[0].line != line):
            raise InputError(f"{self.place(line)} holds no column names. Correct --read header={line}.")
        if not head:
            raise InputError(f"{self.label} is empty. A table needs at least its column names.")
        if line == 0:
            self.headings = [""] * usual_width(head)
        else:
            self.header_line, self.headings = head[0] if line else self._find_header(head)

    def place(self, line: int) -> str:
        return f"{self.label}, {self.unit} {line}"

    def columns(self, storages: Sequence[Storage] | None = None) -> list[Column]:
        unknown: list[Storage] = ["unknown"] * len(self.headings)
        return name_columns(self.headings, storages or unknown, self.label, self.warnings)

    def rewritten(self, columns: list[Column], scratch: Path) -> str:
        """A query for a copy of the data rows, in the one dialect of CSV that DuckDB cannot misread."""
        copy = scratch_file(scratch)
        with copy.open("w", encoding="utf-8", newline="") as file:
            file.write("header\r\n")
            csv.writer(file).writerows(self._even(self._without_footer(self._body())))
        return csv_query(copy, columns, ",", '"')

    def cells(self, query: str, columns: list[Column], semicolons: bool = False) -> Cells:
        indexes = {column.name.lower(): index for index, column in enumerate(columns)}

        def find(name: str, value: str) -> str | None:
            index = indexes.get(name.lower(), len(columns))
            for line, cells in self.rows():
                if line > self.header_line and index < len(cells) and cells[index].strip() == value.strip():
                    return self.place(line)
            return None

        return Cells(query, columns, find, self.warnings, semicolons)

    def _find_header(self, head: list[Row]) -> Row:
        """The first row as full as the data, if it reads as names; else the first that is half full."""
        width = usual_width(head)
        span = max(row.filled for row in head if len(row.cells) == width)

        def reach(row: Row) -> int:
            # pandas and R leave the name of the index column empty.
            return row.filled + (not row.cells[0].strip() and row.filled == span - 1)

        at = next(index for index, row in enumerate(head) if reach(row) >= span)
        if head[at].has_figures or not any(row.has_figures for row in head[at + 1 :]):
            at = next(index for index, row in enumerate(head) if 2 * reach(row) > span)
        header, body = head[at], head[at + 1 :]
        if _reads_as_data(header, body):
            raise InputError(
                f"{self.place(header.line)} may be column names or data: {header.shown}. "
                f"Say which with --read header={header.line} or --read header=none."
            )
        if at:
            self.warnings.append(
                f"{self.place(header.line)} was read as the column names, and the text above was left out. "
                "If they are elsewhere, give --read header=NUMBER."
            )
        return header

    def _body(self) -> Iterator[Row]:
        skipped = self.settings.skip or ()
        gap: list[Row] = []
        blanks = 0
        for row in self.rows():
            if row.line <= self.header_line or row.line in skipped:
                continue
            if not row.blank:
                yield from gap
                gap.clear()
                yield row
            elif len(self.headings) == 1:
                # With one column, this is how NULL is written.
                gap.append(Row(row.line, [""]))
            elif len(row.cells) > 1:
                blanks += 1
        if blanks:
            self.warnings.append(f"{self.label}: rows with no value at all were left out ({blanks:,}).")

    def _without_footer(self, rows: Iterable[Row]) -> Iterator[Row]:
        skipped = self.settings.skip or ()
        held = 2 - min([0, *skipped])
        tail: deque[Row] = deque()
        for row in rows:
            tail.append(row)
            if len(tail) > held:
                yield tail.popleft()
        kept = [row for index, row in enumerate(tail, -len(tail)) if index not in skipped]
        if len(kept) > 1:
            self._question_footer(*kept[-2:])
        yield from kept

    def _question_footer(self, before: Row, last: Row) -> None:
        next_line = before.line + "".join(before.cells).count("\n") + 1
        if not last.looks_like_footer(after_gap=last.line > next_line):
            return
        doubt = f"{self.place(last.line)} looks like a total or a note, not data: {last.shown}."
        if self.settings.skip is None:
            raise InputError(f"{doubt} Leave it out with --read skip=-1, or keep it with --read skip=none.")
        if self.settings.skip:
            self.warnings.append(f"{doubt} It was kept. To leave it out, add {last.line} to --read skip.")

    def _even(self, rows: Iterable[Row]) -> Iterator[list[str]]:
        width = len(self.headings)
        named = max((index + 1 for index, name in enumerate(self.headings) if name.strip()), default=width)
        ragged = first = 0
        for line, cells in rows:
            if len(cells) == width:
                yield cells
                continue
            long = bool("".join(cells[width:]).strip())
            if long or len(cells) < named:
                if self.settings.ragged is None or (long and self.settings.ragged == "pad"):
                    raise self._ragged_error(Row(line, cells), long)
                ragged, first = ragged + 1, first or line
                if self.settings.ragged == "skip":
                    continue
            yield cells[:width] + [""] * (width - len(cells))
        if ragged:
            action = "left out" if self.settings.ragged == "skip" else "filled up with NULL"
            self.warnings.append(f"{self.place(first)}: this ragged row was {action} ({ragged:,} in all).")

    def _ragged_error(self, row: Row, long: bool) -> InputError:
        amount = "many" if long else "few"
        pad = "" if long else ", or fill them up with NULL with --read ragged=pad"
        return InputError(
            f"{self.place(row.line)} has too {amount} fields ({len(row.cells)}, not {len(self.headings)}): "
            f"{row.shown}. Leave this line out with --read skip={row.line}, "
            f"or all such rows with --read ragged=skip{pad}."
        )


def usual_width(rows: Iterable[Row]) -> int:
    """The number of fields of the rows that hold most of the cells."""
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=lambda width: width * counts[width], default=0)


def csv_query(path: Path, columns: list[Column], delimiter: str, quote: str) -> str:
    """Read all but the first line as text, detecting nothing, and fail on any irregular row."""
    types = ", ".join(f"{literal(column.name)}: 'VARCHAR'" for column in columns)
    return (
        f"FROM read_csv({literal(exact_pattern(path))}, columns = {{{types}}}, delim = {literal(delimiter)}, "
        f"quote = {literal(quote)}, escape = {literal(quote)}, header = false, skip = 1, "
        "auto_detect = false, strict_mode = true, compression = 'none', hive_partitioning = false, "
        f"max_line_size = {limits.LINE_CHARACTERS}, buffer_size = {2 * limits.LINE_CHARACTERS})"
    )


def _reads_as_data(header: Row, body: list[Row]) -> bool:
    """Whether the header has a figure above every column of figures, and there is such a column."""
    above_figures = [
        heading
        for index, heading in clock.paced(enumerate(header.cells), 100)
        if heading.strip()
        and 2 * sum(bool(_FIGURE.fullmatch(row.cells[index])) for row in body if index < len(row.cells))
        > len(body)
    ]
    return bool(above_figures) and all(map(_FIGURE.fullmatch, above_figures))
