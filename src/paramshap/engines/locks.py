"""Look at a database file without dropping this process's locks on it.

On POSIX, closing any descriptor of a file releases every lock that the process holds on that file. So a file
that is already open here is read through the descriptor that it has, and is never opened a second time.
Windows ties a lock to its handle, and needs none of this.
"""

import contextlib
import os
import sys
from pathlib import Path

from paramshap.errors import DatabaseError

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
    folder = next(filter(os.path.isdir, ("/proc/self/fd", "/dev/fd")), None)
    wanted, found = path.stat(), []
    for descriptor in map(int, os.listdir(folder) if folder else ()):
        # The listing's own descriptor is closed by now.
        with contextlib.suppress(OSError):
            if os.path.samestat(os.fstat(descriptor), wanted):
                found.append(descriptor)
    return found
