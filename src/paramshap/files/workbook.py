"""Excel workbooks. A sheet's cells become text, and are then read as those of a CSV file are."""

import datetime
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from paramshap import limits
from paramshap.errors import InputError, import_extra, suggestion
from paramshap.files.cells import Cells, Storage
from paramshap.files.grid import Grid, Row
from paramshap.files.options import Settings

# calamine gives both as empty cells: an error such as #DIV/0!, and a formula that was never computed.
_LOST_CELL = re.compile(rb' t="e"|</f>(?:<v ?/>|<v></v>)?</c>')
_EXTENT = re.compile(rb'<dimension ref="(?:[A-Z]+\d+:)?([A-Z]{1,3})(\d{1,9})"')


def read_workbook(path: Path, table: str, settings: Settings, scratch: Path) -> Cells:
    """The cells of one sheet."""
    calamine = import_extra("python_calamine", "xlsx", f"Reading {path.name}")
    warnings: list[str] = []
    try:
        _inspect(path, warnings)
        with calamine.CalamineWorkbook.from_path(str(path)) as book:
            sheet = _choose_sheet(book, path, table, settings.sheet, warnings)
            values: list[list[object]] = sheet.to_python(skip_empty_area=True)
    except (
        calamine.CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        OverflowError,
        RuntimeError,
        ValueError,
    ) as error:
        raise InputError(
            f"Cannot read {path.name} as a workbook: {error}. Save it again as .xlsx, with no password."
        ) from error
    first = sheet.start[0] + 1 if values else 1

    def rows() -> Iterator[Row]:
        return (Row(line, [_text(value) for value in row]) for line, row in enumerate(values, first))

    grid = Grid(f"{path.name}, sheet {sheet.name}", "row", rows, settings, warnings)
    body = values[max(grid.header_line - first + 1, 0) :]
    columns = grid.columns([_storage([row[index] for row in body]) for index in range(len(grid.headings))])
    return grid.cells(grid.rewritten(columns, scratch), columns)


def _inspect(path: Path, warnings: list[str]) -> None:
    """Look in the sheets' XML for what calamine would hide, or could not hold in memory."""
    lost = False
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            with archive.open(name) as xml:
                piece = xml.read(1 << 20)
                if (extent := _EXTENT.search(piece)) and _area(extent) > limits.MATRIX_CELLS:
                    raise InputError(
                        f"A sheet of {path.name} reaches to cell {(extent[1] + extent[2]).decode()}, "
                        f"which is over {limits.MATRIX_CELLS:,} cells. Save the table as CSV."
                    )
                while piece and not (lost := lost or bool(_LOST_CELL.search(piece))):
                    piece = (more := xml.read(1 << 20)) and piece[-32:] + more
    if lost:
        warnings.append(
            f"{path.name} has cells with an error, such as #DIV/0!, or with a formula and no result. "
            "They are read as NULL."
        )


def _area(extent: re.Match[bytes]) -> int:
    width = 0
    for letter in extent[1]:
        width = 26 * width + letter - ord("A") + 1
    return width * int(extent[2])


def _choose_sheet(book: Any, path: Path, table: str, wanted: str | None, warnings: list[str]) -> Any:
    """The sheet that was asked for, else the table's namesake, else the first that holds a table."""
    names: list[str] = book.sheet_names
    by_key = {str(number): name for number, name in enumerate(names, 1)} | {
        name.lower(): name for name in names
    }
    if wanted is not None:
        if wanted.lower() not in by_key:
            raise InputError(
                f"{path.name} has no sheet {wanted}.{suggestion(wanted, names)} "
                f"Give one of {', '.join(names)} with --read sheet=NAME."
            )
        return book.get_sheet_by_name(by_key[wanted.lower()])
    if not names:
        raise InputError(f"{path.name} has no sheets.")
    hidden = {sheet.name for sheet in book.sheets_metadata if "Hidden" in str(sheet.visible)}
    in_order = sorted(names, key=lambda name: (name.lower() != table.lower(), name in hidden))
    chosen = None
    for sheet in map(book.get_sheet_by_name, in_order):
        if sheet.width > 1 and sheet.height > 1:
            chosen = sheet
            break
        if chosen is None or not chosen.height:
            chosen = sheet
    assert chosen is not None
    if len(names) > 1:
        warnings.append(
            f"{path.name} has the sheets {', '.join(names)}, and {chosen.name} was read. "
            "For another, give --read sheet=NAME."
        )
    return chosen


def _text(value: object) -> str:
    # A workbook stores every number as a float.
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
        return f"{'-' if value.days < 0 else ''}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def _storage(values: list[object]) -> Storage:
    if any(isinstance(value, float) and not value.is_integer() for value in values):
        return "number"
    return "text" if all(isinstance(value, str) for value in values) else "unknown"
