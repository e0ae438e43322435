"""Compressed files are unpacked into the scratch folder, a piece at a time."""

import bz2
import gzip
import lzma
import os
import re
import shutil
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO

import duckdb

from paramshap.errors import InputError
from paramshap.files.cells import exact_pattern, literal, scratch_file


def unpacked(connection: duckdb.DuckDBPyConnection, path: Path, scratch: Path) -> Path:
    """The file itself or a copy. Its first bytes decide: browsers unpack downloads, and keep the name."""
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
                    shutil.copyfileobj(packed, file)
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
    if not _has_whole_frames(path):
        raise InputError(f"Cannot unpack {path.name}: it is cut short. Get a new copy of it.")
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


def _has_whole_frames(path: Path) -> bool:
    """Step through the frames and their blocks (RFC 8878), since DuckDB takes half a file for all of it."""
    size = path.stat().st_size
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
                block = number(3)
                last, is_run = bool(block & 1), block >> 1 & 3 == 1
                file.seek(1 if is_run else block >> 3, os.SEEK_CUR)
            file.seek(flags & 4, os.SEEK_CUR)  # the checksum
        return file.tell() == size


_OPENERS: dict[bytes, Callable[[Path], IO[bytes] | gzip.GzipFile]] = {
    rb"\x1f\x8b": gzip.GzipFile,
    rb"BZh\d1AY&SY": bz2.BZ2File,
    rb"\xfd7zXZ": lzma.LZMAFile,
    rb"PK\x03\x04": _open_only_member,
}
