"""Compressed files are unpacked into the scratch folder, a piece at a time."""

import bz2
import contextlib
import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import duckdb

from paramshap import clock, limits
from paramshap.errors import InputError, LimitError
from paramshap.files.cells import exact_pattern, literal, scratch_file
from paramshap.files.sources import members

_PIECE = 1 << 20
_ZSTD_BLOCK = 1 << 17


def unpacked(connection: duckdb.DuckDBPyConnection, path: Path, scratch: Path) -> Path:
    """The file itself or a copy. Its first bytes decide: browsers unpack downloads, and keep the name."""
    with path.open("rb") as file:
        start = file.read(10)
    copy = scratch_file(scratch)
    if start.startswith(b"\x28\xb5\x2f\xfd"):
        _unpack_zstd(connection, path, copy)
        return copy
    if start.startswith(b"PK\x03\x04"):
        return extracted(path, _only_member(path), scratch)
    for magic, opener in _OPENERS.items():
        if re.match(magic, start):
            with _unpacking(path), path.open("rb") as raw, opener(raw) as packed, copy.open("wb") as file:
                while piece := packed.read(_PIECE):
                    clock.check()
                    check_size(path, file.tell() + len(piece), raw.tell())
                    file.write(piece)
            return copy
    return path


def extracted(path: Path, member: str, scratch: Path) -> Path:
    """A copy of one file of a zip archive, under its own name."""
    folder = scratch_file(scratch).with_suffix("")
    folder.mkdir()
    copy = folder / Path(member).name
    with _unpacking(path), zipfile.ZipFile(path) as archive:
        # zipfile gives no more than the directory states.
        check_size(path, archive.getinfo(member).file_size, archive.getinfo(member).compress_size)
        with archive.open(member) as packed, copy.open("wb") as file:
            while piece := packed.read(_PIECE):
                clock.check()
                file.write(piece)
    return copy


def check_size(path: Path, size: int, packed: int, most: int | None = None) -> None:
    """Refuse a file of which `packed` bytes unpack to `size`, if that is more than any table would."""
    most = most or limits.UNPACKED_BYTES
    if size > most:
        limit = f"{most / 1e9:g} GB"
    elif size > max(limits.UNPACKED_FREELY, limits.UNPACKED_RATIO * packed):
        limit = f"{limits.UNPACKED_FREELY / 1e6:g} MB and {limits.UNPACKED_RATIO} times its packed size"
    else:
        return
    raise LimitError(
        f"{path.name} unpacks to over {limit}, which is the limit. "
        "If it really is a table, give it as a plain CSV file or as Parquet."
    )


@contextlib.contextmanager
def _unpacking(path: Path) -> Iterator[None]:
    try:
        yield
    except (EOFError, RuntimeError, ValueError, lzma.LZMAError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"Cannot unpack {path.name}: {error}. Get a new copy of it.") from error


def _only_member(path: Path) -> str:
    with _unpacking(path):
        names = members(path)
    if "xl/workbook.xml" in names:
        raise InputError(f"{path.name} is an Excel workbook. Give it the suffix .xlsx.")
    if len(names) != 1:
        raise InputError(f"{path.name} holds {len(names)} files, not one. Unpack it, and name the folder.")
    return names[0]


def _unpack_zstd(connection: duckdb.DuckDBPyConnection, path: Path, copy: Path) -> None:
    """Python has no Zstandard before 3.14. DuckDB has, and can copy whole lines if they are UTF-8."""
    if (size := _zstd_size(path)) is None:
        raise InputError(f"Cannot unpack {path.name}: it is cut short. Get a new copy of it.")
    check_size(path, size, path.stat().st_size)
    whole_lines = "header = false, quote = '', escape = '', delim = " + literal("\x1f\x1e\x1d")
    lines = (
        f"FROM read_csv({literal(exact_pattern(path))}, {whole_lines}, compression = 'zstd', "
        "auto_detect = false, hive_partitioning = false, strict_mode = false, columns = {line: 'VARCHAR'})"
    )
    verbatim = "FORMAT csv, HEADER false, QUOTE '', ESCAPE '', PRESERVE_ORDER true"
    try:
        connection.execute(f"COPY ({lines}) TO {literal(str(copy))} ({verbatim})")
    except duckdb.InvalidInputException as error:
        raise InputError(
            f"{path.name} is not UTF-8, or has a line of over 2 MB. Unpack it first, with zstd -d."
        ) from error


def _zstd_size(path: Path) -> int | None:
    """The most that the file unpacks to, from its frames and their blocks (RFC 8878).

    None if it is cut short, since DuckDB takes half a file for all of it.
    """
    size, most = path.stat().st_size, 0
    with path.open("rb") as file:

        def number(length: int) -> int:
            start = file.tell()
            value = int.from_bytes(file.read(length), "little")
            file.seek(start + length)
            return value

        while file.tell() < size:
            if number(4) >> 4 == 0x184D2A5:  # a skippable frame
                file.seek(number(4), os.SEEK_CUR)
                continue
            flags = number(1)
            one_segment = flags >> 5 & 1
            dictionary, content_size = (0, 1, 2, 4)[flags & 3], (one_segment, 2, 4, 8)[flags >> 6]
            file.seek(1 - one_segment + dictionary + content_size, os.SEEK_CUR)
            last = False
            while not last and file.tell() <= size:
                clock.check()
                block = number(3)
                last, is_run = bool(block & 1), block >> 1 & 3 == 1
                most += _ZSTD_BLOCK if block >> 1 & 3 == 2 else block >> 3
                file.seek(1 if is_run else block >> 3, os.SEEK_CUR)
            file.seek(flags & 4, os.SEEK_CUR)  # the checksum
        return most if file.tell() == size else None


_OPENERS: dict[bytes, Callable[[IO[bytes]], IO[bytes] | gzip.GzipFile]] = {
    rb"\x1f\x8b": lambda raw: gzip.GzipFile(fileobj=raw),
    rb"BZh\d1AY&SY": bz2.BZ2File,
    rb"\xfd7zXZ": lzma.LZMAFile,
}
