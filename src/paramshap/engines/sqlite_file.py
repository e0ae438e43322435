"""Open a SQLite file read-only, and leave its folder as it was.

Even a reader of a database in WAL mode creates a -wal and a -shm file, and a read-only connection cannot
remove them again.
"""

import contextlib
import os
import sqlite3
from pathlib import Path

from paramshap.errors import DatabaseError, InputError
from paramshap.locks import header

_FORMAT_OFFSET = 18
_WAL_FORMAT = b"\2"


class SQLiteFile:
    def __init__(self, path: Path) -> None:
        self._path = path.resolve()
        self._log = Path(f"{self._path}-wal")
        if not self._path.is_file() or not os.access(self._path, os.R_OK):
            raise InputError(f"Cannot read the SQLite database {path}. Check its name and its permissions.")
        self._had_log = self._log.exists()
        writable = os.access(self._path, os.W_OK) and os.access(self._path.parent, os.W_OK)
        # Side files that we could not remove would lock the database's owner out. Do without, and so
        # without locks.
        self._unlocked = not writable and not self._had_log and self._is_in_wal_mode()
        self._version = self._current_version()
        self.connection = self._connect("mode=ro&immutable=1" if self._unlocked else "mode=ro")

    def check_unchanged(self) -> None:
        if self._unlocked and self._current_version() != self._version:
            raise DatabaseError(f"{self._path.name} changed while it was read. Try again, or use a copy.")

    def close(self) -> None:
        self.connection.close()
        # The last connection that may write removes the side files, under the locks that make this safe.
        # With an empty log, it has nothing to write to the database.
        with contextlib.suppress(OSError, sqlite3.Error):
            if not self._had_log and self._log.stat().st_size == 0:
                with contextlib.closing(self._connect("mode=rw")) as last:
                    last.execute("PRAGMA schema_version").fetchall()

    def _connect(self, options: str) -> sqlite3.Connection:
        return sqlite3.connect(f"{self._path.as_uri()}?{options}", uri=True, isolation_level=None)

    def _is_in_wal_mode(self) -> bool:
        return header(self._path)[_FORMAT_OFFSET:].startswith(_WAL_FORMAT)

    def _current_version(self) -> tuple[int, int]:
        status = self._path.stat()
        return status.st_mtime_ns, status.st_size
