"""Look at a database file without dropping this process's locks on it.

On POSIX, closing any descriptor of a file releases every lock that the process holds on that file. So a file
that is already open here is read through the descriptor that it has, and is never opened a second time.
Windows ties a lock to its handle, and needs none of this.
"""

import contextlib
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from paramshap.errors import DatabaseError, InputError

if sys.platform != "win32":
    import fcntl

_HEADER_BYTES = 32


def header(path: Path) -> bytes:
    """The file's first bytes."""
    for descriptor in _descriptors(path):
        with contextlib.suppress(OSError):
            return os.pread(descriptor, _HEADER_BYTES, 0)
    with path.open("rb") as file:
        return file.read(_HEADER_BYTES)


def database_kind(path: Path) -> Literal["DuckDB", "SQLite"] | None:
    try:
        start = header(path) if path.is_file() else b""
    except (OSError, ValueError):
        return None
    return (
        "SQLite" if start.startswith(b"SQLite format 3\0") else "DuckDB" if start[8:12] == b"DUCK" else None
    )


def refuse_open_databases(paths: Iterable[Path]) -> None:
    """Call it before reading files of any other kind, since a database may have been named by mistake."""
    held = set(_open_files().values())
    for path in paths:
        with contextlib.suppress(OSError, ValueError):
            if _identity(path.stat()) in held and (kind := database_kind(path)):
                raise InputError(
                    f"{path} is a {kind} database that this process has open, and reading it as a plain file "
                    "would drop its locks. Give its connection as the data, and name its tables in the query."
                )


def refuse_if_written(path: Path) -> None:
    """For DuckDB, in which a second instance would give up the first one's exclusive lock."""
    if any(fcntl.fcntl(held, fcntl.F_GETFL) & os.O_ACCMODE != os.O_RDONLY for held in _descriptors(path)):
        raise DatabaseError(
            f"This process has {path} open for writing, and opening it again would drop its lock. "
            "Pass that connection as data, or close it first."
        )


def restore_shared_lock(path: Path) -> None:
    """Give the process's other readers of a DuckDB file the lock that went with our descriptor."""
    with contextlib.suppress(OSError):
        for descriptor in _descriptors(path)[:1]:
            fcntl.lockf(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)


def _descriptors(path: Path) -> list[int]:
    """Those by which this process has the file open, under whichever name."""
    wanted = _identity(path.stat())
    return [descriptor for descriptor, file in _open_files().items() if file == wanted]


def _open_files() -> dict[int, tuple[int, int]]:
    folder = next(filter(os.path.isdir, ("/proc/self/fd", "/dev/fd")), None)
    found = {}
    for descriptor in map(int, os.listdir(folder) if folder else ()):
        # The listing's own descriptor is closed by now.
        with contextlib.suppress(OSError):
            found[descriptor] = _identity(os.fstat(descriptor))
    return found


def _identity(status: os.stat_result) -> tuple[int, int]:
    return status.st_dev, status.st_ino
