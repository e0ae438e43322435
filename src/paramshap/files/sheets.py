"""A look inside a zipped workbook, for what calamine would hide or could not hold in memory."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from paramshap import clock, limits
from paramshap.errors import LimitError
from paramshap.files.unpacking import check_size

# calamine gives both as empty cells: an error such as #DIV/0!, and a formula that was never computed.
_LOST_CELL = re.compile(rb' t="e"|</f>(?:<v ?/>|<v></v>)?</c>')
# A cell that is only formatted has no content, and takes no room.
_FAR_COLUMN = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>]*(?<!/)>(?!</c>)')
_ROW = re.compile(rb'<c r="[A-Z]+(\d{1,9})"')
_SPANNED_ROWS = re.compile(rb'number-rows-spanned="(?!1")')
_OVERLAP = 256


def inspect_workbook(path: Path) -> list[str]:
    """Refuse a workbook that is over a limit, and return the warnings."""
    if not zipfile.is_zipfile(path):
        return []
    lost = spanned = False
    with zipfile.ZipFile(path) as archive:
        parts = [part for part in archive.infolist() if part.filename.endswith((".xml", ".bin"))]
        sizes = sum(part.file_size for part in parts), sum(part.compress_size for part in parts)
        check_size(path, *sizes, most=limits.UNPACKED_WORKBOOK_BYTES)
        for part in parts:
            is_sheet = re.fullmatch(r"xl/worksheets/[^/]+\.xml", part.filename)
            column, row = b"Z", 0
            # Every part is read, which proves the size that the directory states.
            for piece in _pieces(archive, part):
                if is_sheet:
                    lost = lost or bool(_LOST_CELL.search(piece))
                    column = max({column, *_FAR_COLUMN.findall(piece)}, key=_column_number)
                    row = max(row, _last_row(piece))
                elif part.filename == "content.xml":
                    spanned = spanned or bool(_SPANNED_ROWS.search(piece))
            if _column_number(column) * row > limits.SHEET_CELLS:
                raise LimitError(
                    f"A sheet of {path.name} reaches to cell {column.decode()}{row}, which is over "
                    f"{limits.SHEET_CELLS:,} cells. Clear stray cells, or save the table as CSV."
                )
    warnings = []
    if lost:
        warnings.append(
            f"{path.name} has cells with an error, such as #DIV/0!, or with a formula and no result. "
            "They are read as NULL."
        )
    if spanned:
        warnings.append(
            f"{path.name} has cells that are merged over several rows. Only the first of those rows has the "
            "value, and the others are NULL. For a label to hold in all of them, save the file as .xlsx."
        )
    return warnings


def _pieces(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    end = b""
    with archive.open(part) as file:
        while piece := file.read(1 << 20):
            clock.check()
            yield end + piece
            end = piece[-_OVERLAP:]


def _last_row(piece: bytes) -> int:
    """The row of the last value. A sheet lists its rows in order."""
    value = max(piece.rfind(b"</v>"), piece.rfind(b"</is>"), 0)
    found = _ROW.match(piece, max(piece.rfind(b"<c r=", 0, value), 0))
    return int(found[1]) if found else 0


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
