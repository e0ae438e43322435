"""From a file's bytes to UTF-8 text, a piece at a time.

The encoding is that of the byte-order mark, else UTF-8, else cp1252. Statistical detectors are
not used, since they misjudge small files. A file that is plain UTF-8 already is not copied.
"""

import bz2
import codecs
import gzip
import lzma
import re
import shutil
import uuid
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import duckdb

from paramshap.errors import InputError
from paramshap.files.cells import exact_pattern, literal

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


def scratch_file(scratch: Path) -> Path:
    return scratch / f"{uuid.uuid4().hex}.txt"


def utf8_file(
    connection: duckdb.DuckDBPyConnection,
    path: Path,
    encoding: str | None,
    scratch: Path,
    warnings: list[str],
) -> Path:
    """The file itself or a copy in `scratch`: not compressed, valid UTF-8, with no byte-order mark."""
    plain = _decompressed(connection, path, scratch)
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


def _decompressed(connection: duckdb.DuckDBPyConnection, path: Path, scratch: Path) -> Path:
    """Go by the first bytes, since browsers unpack downloads and leave their names."""
    with path.open("rb") as file:
        start = file.read(10)
    copy = scratch_file(scratch)
    if start.startswith(b"\x28\xb5\x2f\xfd"):
        _unpack_zstd(connection, path, copy)
        return copy
    for magic, opener in _OPENERS.items():
        if re.match(magic, start):
            try:
                with opener(path) as packed, copy.open("wb") as file:
                    shutil.copyfileobj(packed, file, _PIECE)
            except (
                EOFError,
                RuntimeError,
                ValueError,
                lzma.LZMAError,
                zipfile.BadZipFile,
                zlib.error,
            ) as error:
                raise InputError(f"Cannot unpack {path.name}: {error}. Get a new copy of it.") from error
            return copy
    return path


def _open_only_member(path: Path) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/|\.DS_Store$", name)]
        if "xl/workbook.xml" in names:
            raise InputError(f"{path.name} is an Excel workbook. Give it the suffix .xlsx.")
        if len(names) != 1:
            raise InputError(
                f"{path.name} holds {len(names)} files, not one. Unpack it, and name the folder."
            )
        return archive.open(names[0])


def _unpack_zstd(connection: duckdb.DuckDBPyConnection, path: Path, copy: Path) -> None:
    """Python has no Zstandard before 3.14. DuckDB has, and can copy whole lines if they are UTF-8."""
    whole_lines = "header = false, quote = '', escape = '', delim = " + literal("\x1f\x1e\x1d")
    connection.execute(
        f"COPY (FROM read_csv({literal(exact_pattern(path))}, {whole_lines}, compression = 'zstd', "
        "auto_detect = false, hive_partitioning = false, strict_mode = false, columns = {line: 'VARCHAR'})) "
        f"TO {literal(str(copy))} (FORMAT csv, HEADER false, QUOTE '', ESCAPE '', PRESERVE_ORDER true)"
    )


_OPENERS: dict[bytes, Callable[[Path], IO[bytes] | gzip.GzipFile]] = {
    rb"\x1f\x8b": gzip.GzipFile,
    rb"BZh\d1AY&SY": bz2.BZ2File,
    rb"\xfd7zXZ": lzma.LZMAFile,
    rb"PK\x03\x04": _open_only_member,
}
