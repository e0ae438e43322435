"""CSV and TSV files.

DuckDB's reader is fast, but its detection misreads untidy files in silence. So the dialect and the
header are found here, and DuckDB reads strictly. A file that it then rejects goes through Python's
csv module, which is slower, and knows the line of every row.
"""

import csv
import io
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TextIO

import duckdb

from paramshap import clock, limits
from paramshap.errors import InputError, LimitError
from paramshap.files.cells import Cells, identifier, scratch_file
from paramshap.files.decoding import utf8_file
from paramshap.files.grid import Grid, Row, csv_query, usual_width
from paramshap.files.options import Settings
from paramshap.files.sources import uncompressed_name

_BLANK_ROW = "CSV row with no values"
_LINE_END = re.compile(r"\r\n?|\n")
_HEAD_CHARACTERS = 1 << 20
_END_BYTES = 1 << 16


@dataclass(frozen=True)
class _Dialect:
    delimiter: str
    quote: str
    # Whether spaces after a delimiter belong to it.
    spaced: bool

    def rows(self, file: TextIO, label: str, strict: bool) -> Iterator[Row]:
        reader = csv.reader(
            _lines(file, label),
            delimiter=self.delimiter,
            quotechar=self.quote or None,
            quoting=csv.QUOTE_MINIMAL if self.quote else csv.QUOTE_NONE,
            skipinitialspace=self.spaced,
            strict=strict,
        )
        line = 1
        try:
            for cells in clock.paced(reader, 100):
                yield Row(line, cells)
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"{label}, line {line} has a quote that does not close at the end of its field. "
                "Correct the line or, if quotes in this file are ordinary text, give --read quote=none."
            ) from error


def read_delimited(
    connection: duckdb.DuckDBPyConnection, path: Path, settings: Settings, scratch: Path, careful: bool
) -> Cells:
    """The cells of a file. Unless `careful`, their query may fail in a way that `is_irregular` knows."""
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_CHARACTERS))
    warnings: list[str] = []
    text = utf8_file(connection, path, settings.encoding, scratch, warnings)
    dialect = _detect_dialect(text, path, settings)

    def rows() -> Iterator[Row]:
        with text.open(encoding="utf-8", newline="") as file:
            yield from dialect.rows(file, path.name, strict=True)

    grid = Grid(path.name, "line", rows, settings, warnings)
    columns = grid.columns()
    plain = (
        grid.header_line
        and not dialect.spaced
        and all(0 < line < grid.header_line for line in settings.skip or ())
    )
    if careful or not plain or _may_have_footer(text, dialect, path.name):
        query = grid.rewritten(columns, scratch)
    else:
        any_value = ", ".join(identifier(column.name) for column in columns)
        body = _below_one_line(text, _lines_before_data(rows(), grid.header_line), scratch)
        query = (
            f"{csv_query(body, columns, dialect.delimiter, dialect.quote)} "
            f"WHERE CASE WHEN coalesce({any_value}) IS NULL THEN error('{_BLANK_ROW}') ELSE true END"
        )
    return grid.cells(query, columns, semicolons=dialect.delimiter == ";")


def is_irregular(error: duckdb.Error) -> bool:
    """Whether DuckDB stumbled over the rows of a CSV file, so that it needs careful reading."""
    return "CSV" in str(error)


def _lines_before_data(rows: Iterator[Row], header_line: int) -> int:
    """The line on which the header ends, which is not where it starts if a heading is wrapped."""
    header = next((row for row in rows if row.line == header_line), None)
    return header_line + sum(len(_LINE_END.findall(cell)) for cell in (header.cells if header else ()))


def _below_one_line(text: Path, lines: int, scratch: Path) -> Path:
    """The file with one plain line in place of its first ones.

    DuckDB takes the first line end that it meets for that of every row, even within quotes.
    """
    if lines == 1:
        return text
    with text.open(encoding="utf-8", newline="") as file:
        above = list(islice(file, lines))
    line_end = above[-1][len(above[-1].rstrip("\r\n")) :] or "\n"
    copy = scratch_file(scratch)
    with text.open("rb") as source, copy.open("wb") as target:
        source.seek(len("".join(above).encode()))
        target.write(f"header{line_end}".encode())
        while piece := source.read(1 << 22):
            clock.check()
            target.write(piece)
    return copy


def _lines(file: TextIO, label: str) -> Iterator[str]:
    while line := file.readline(limits.LINE_CHARACTERS):
        if len(line) == limits.LINE_CHARACTERS:
            raise LimitError(
                f"{label} has a line of over {limits.LINE_CHARACTERS:,} characters. Is it a CSV file?"
            )
        yield line


def _detect_dialect(text: Path, path: Path, settings: Settings) -> _Dialect:
    """The delimiter that cuts the most rows into the same number of fields."""
    with text.open(encoding="utf-8", newline="") as file:
        lines = (line for at, line in enumerate(_lines(file, path.name), 1) if at >= (settings.header or 0))
        head = ""
        for line in islice(lines, limits.HEAD_ROWS):
            if len(head := head + line) > _HEAD_CHARACTERS:
                break
    usual = "\t" if uncompressed_name(path).suffix.lower() == ".tsv" else ","

    def rows(delimiter: str, spaced: bool = True) -> list[Row]:
        return _loose_rows(head, _Dialect(delimiter, settings.quote, spaced), path.name)

    def merit(delimiter: str) -> tuple[int, int, bool]:
        cut = [row for row in rows(delimiter) if len(row.cells) > 1]
        width = usual_width(cut)
        alike = sum(len(row.cells) == width for row in cut)
        # One stray semicolon in a file of one column is no evidence.
        if alike == 1 and cut[0].line > 1:
            alike = width = 0
        return alike, width, delimiter == usual

    declared = re.match(r'"?sep=([^"\'\r\n])"?[\r\n]', head)  # Excel's convention
    delimiter = settings.delimiter or (declared[1] if declared else max(",;\t|", key=merit))
    cut = [row for row in rows(delimiter, spaced=False) if len(row.cells) > 1]
    after_each = bool(cut) and all(cell.startswith(" ") for cell in cut[0].cells[1:])
    before_quote = any(cell.startswith(' "') for row in cut for cell in row.cells)
    return _Dialect(delimiter, settings.quote, spaced=delimiter == " " or after_each or before_quote)


def _loose_rows(excerpt: str, dialect: _Dialect, label: str) -> list[Row]:
    """The rows of a piece of a file, which may start or end within quotes."""
    rows: list[Row] = []
    with suppress(InputError):
        rows.extend(dialect.rows(io.StringIO(excerpt, newline=""), label, strict=False))
    return [row for row in rows if not row.blank]


def _may_have_footer(text: Path, dialect: _Dialect, label: str) -> bool:
    with text.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - _END_BYTES))
        end = file.read().decode("utf-8", "ignore").rstrip().splitlines()[-2:]
    last = _loose_rows(end[-1], dialect, label) if end else []
    return any(row.looks_like_footer(after_gap=not end[0].strip()) for row in last)
