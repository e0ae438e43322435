"""From a file's bytes to UTF-8 text, a piece at a time.

The encoding is that of the byte-order mark, else UTF-8, else cp1252. Statistical detectors are
not used, since they misjudge small files. A file that is plain UTF-8 already is not copied.
"""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

import duckdb

from paramshap import clock
from paramshap.errors import InputError
from paramshap.files.cells import scratch_file
from paramshap.files.unpacking import unpacked

_PIECE = 1 << 20

# UTF-32's little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

# The "surrogateescape" error handler turns a byte b that is not UTF-8 into the character 0xDC00 + b.
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CP1252 = {
    0xDC00 + byte: letter
    for byte in range(0x80, 0x100)
    if (letter := bytes([byte]).decode("cp1252", "ignore"))
}


def utf8_file(
    connection: duckdb.DuckDBPyConnection,
    path: Path,
    encoding: str | None,
    scratch: Path,
    warnings: list[str],
) -> Path:
    """The file itself or a copy in `scratch`: not compressed, valid UTF-8, with no byte-order mark."""
    plain = unpacked(connection, path, scratch)
    with plain.open("rb") as file:
        start = file.read(4096)
    encoding = _marked_encoding(start) or encoding or _wide_encoding(start)
    if encoding:
        return _copy(_decoded(plain, encoding), path, encoding, scratch)
    if start.startswith((b"PAR1", b"\xd0\xcf\x11\xe0", b"SQLite format 3", b"%PDF")):
        raise InputError(f"{path.name} is not a text file. Give it the suffix of its real format.")
    letters, strays = _count_non_ascii(plain)
    if not strays:
        marked = start.startswith(codecs.BOM_UTF8)
        return _copy(_decoded(plain, "utf-8"), path, "utf-8", scratch) if marked else plain
    if letters >= strays:
        warnings.append(
            f"{path.name} is UTF-8 apart from {strays:,} of its bytes, which were read as cp1252. "
            "If it has another encoding, give --read encoding=NAME."
        )
        pieces = (piece.translate(_CP1252) for piece in _decoded(plain, "utf-8"))
        return _copy(pieces, path, "UTF-8 or cp1252", scratch)
    warnings.append(
        f"{path.name} is not UTF-8, and was read as cp1252 (Western European). "
        "If it has another encoding, give --read encoding=NAME."
    )
    return _copy(_decoded(plain, "cp1252"), path, "UTF-8 or cp1252", scratch)


def _marked_encoding(start: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS.items() if start.startswith(mark)), None)


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 with no mark shows in the zero byte that goes with every digit and separator."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) * 5 <= len(start):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _decoded(path: Path, encoding: str) -> Iterator[str]:
    with path.open(encoding=encoding, errors="surrogateescape", newline="") as file:
        yield file.read(_PIECE).removeprefix("\ufeff")
        while piece := file.read(_PIECE):
            clock.check()
            yield piece


def _count_non_ascii(path: Path) -> tuple[int, int]:
    """The numbers of valid UTF-8 letters beyond ASCII, and of bytes that are not valid."""
    letters = strays = 0
    for piece in _decoded(path, "utf-8"):
        if not piece.isascii():
            invalid = len(piece.encode("utf-8", "replace")) - len(piece.encode("utf-8", "ignore"))
            strays += invalid
            letters += len(piece) - len(piece.encode("ascii", "ignore")) - invalid
    return letters, strays


def _copy(pieces: Iterator[str], path: Path, encoding: str, scratch: Path) -> Path:
    copy = scratch_file(scratch)
    cure = "Give its encoding with --read encoding=NAME."
    line = 1
    try:
        with copy.open("w", encoding="utf-8", newline="") as file:
            for piece in pieces:
                if not piece.isascii() and (stray := _STRAY_BYTE.search(piece)):
                    line += piece.count("\n", 0, stray.start())
                    raise InputError(f"{path.name}, line {line} is not {encoding} text. {cure}")
                line += piece.count("\n")
                file.write(piece)
    except UnicodeError as error:
        raise InputError(f"{path.name} is cut short, or is not {encoding} text. {cure}") from error
    return copy
