"""Excel and OpenDocument workbooks. A sheet's cells become text, and are then read as those of a CSV file are."""

import datetime
import threading
import zipfile
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any, NamedTuple

from paramshap import clock
from paramshap.errors import InputError, import_extra, suggestion
from paramshap.files.cells import Cells, Storage, check_width, excerpt
from paramshap.files.grid import Grid, Row
from paramshap.files.options import Settings
from paramshap.files.sheets import inspect_workbook


def read_workbook(path: Path, table: str, settings: Settings, scratch: Path) -> Cells:
    """The cells of one sheet."""
    calamine = import_extra("python_calamine", "xlsx", f"Reading {path.name}")
    try:
        warnings = inspect_workbook(path)

        def parse() -> Any:
            # From an open file, calamine goes by the content. Exports are often given the wrong suffix.
            with path.open("rb") as file, calamine.CalamineWorkbook.from_filelike(file) as book:
                return _choose_sheet(book, path, table, settings.sheet, warnings)

        sheet = _awaited(parse)
        check_width(sheet.width, path.name)
        top, left = sheet.start or (0, 0)
        # The rows start at the top of the sheet, and their cells at the first column in use.
        values: list[list[object]] = list(clock.paced(sheet.iter_rows(), 100))[top:] if sheet.start else []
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
    label = f"{path.name}, sheet {sheet.name}"
    merges = [
        _Merge(values[first - top], first + 1, last + 1, column - left)
        for (first, column), (last, _) in sorted(sheet.merged_cell_ranges or ())
        if top <= first < min(last, top + len(values) - 1) and 0 <= column - left < sheet.width
    ]
    if settings.merged != "first":
        for merge in merges:
            for row in values[merge.first - top : merge.last - top]:
                row[merge.column] = merge.value

    def rows() -> Iterator[Row]:
        numbered = clock.paced(enumerate(values, top + 1), 100)
        return (Row(line, [_text(value) for value in row]) for line, row in numbered)

    grid = Grid(label, "row", rows, settings, warnings)
    if settings.merged is None:
        _question_merges([merge for merge in merges if merge.first > grid.header_line], grid)
    body = values[max(grid.header_line - top, 0) :]
    indexes = clock.paced(range(len(grid.headings)))
    columns = grid.columns([_storage([row[index] for row in body]) for index in indexes])
    return grid.cells(grid.rewritten(columns, scratch), columns)


class _Merge(NamedTuple):
    """A cell that reaches over the rows `first` to `last`, as the sheet numbers them."""

    cells: list[object]
    first: int
    last: int
    column: int

    @property
    def value(self) -> object:
        return self.cells[self.column]


def _question_merges(merges: list[_Merge], grid: Grid) -> None:
    """A label holds for each of its rows. A number may be one too, or an amount that counts once."""
    filled = [merge for merge in merges if merge.value != ""]
    figures = [merge for merge in filled if isinstance(merge.value, int | float)]
    for merge in (figures or filled)[:1]:
        subject = (
            f"{grid.place(merge.first)}: {excerpt(_text(merge.value))} in the column "
            f"{grid.headings[merge.column]} is merged down to row {merge.last}"
        )
        if figures:
            raise InputError(
                f"{subject}. If it holds for each of these rows, give --read merged=all. "
                "If it counts once, give --read merged=first."
            )
        grid.warnings.append(
            f"{subject}, and was read for each of these rows ({len(filled):,} such cells in all). "
            "For the first row alone, give --read merged=first."
        )


def _awaited(work: Callable[[], Any]) -> Any:
    """calamine cannot be interrupted. On a thread of its own, it can be left behind when the time is up."""
    result: Future[Any] = Future()

    def run() -> None:
        try:
            result.set_result(work())
        except Exception as error:
            result.set_exception(error)
        except BaseException as panic:
            # This is how Rust gives up on a damaged file.
            result.set_exception(RuntimeError(str(panic)))

    threading.Thread(target=run, daemon=True).start()
    while not wait([result], timeout=0.02).done:
        clock.check()
    return result.result()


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
