"""Connecting to PostgreSQL, and reading its values whatever the session's settings make of their text."""

import os
from collections.abc import Iterable
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from paramshap import limits
from paramshap.errors import DatabaseError, InputError
from paramshap.problem.secrets import redact

if TYPE_CHECKING:
    import psycopg


def connect(driver: ModuleType, url: str) -> "psycopg.Connection[Any]":
    options = _parse(driver, url)
    # If more than the password goes missing, part of it was taken for a host, which errors would show.
    public = _parse(driver, redact(url))
    if options is None or public is None or not _differ_only_in_secrets(options, public):
        raise InputError(
            "The PostgreSQL URL is malformed. Write postgresql://user:password@host:port/database, "
            "with @ as %40, / as %2F and % as %25 inside a name or password; or set PGPASSWORD."
        )
    defaults = {"fallback_application_name": "paramshap", "keepalives_idle": limits.NETWORK_SECONDS}
    if "PGCONNECT_TIMEOUT" not in os.environ:
        defaults["connect_timeout"] = limits.NETWORK_SECONDS
    try:
        connection: psycopg.Connection[Any] = driver.connect(
            **(defaults | options | {"client_encoding": "UTF8"})
        )
    except (driver.Error, UnicodeError) as error:
        reason = str(error).partition("\n")[0].removeprefix("connection failed: ")
    else:
        return connection
    # Raised out here, it does not carry the driver's error, which holds the password.
    raise DatabaseError(f"Cannot connect to {redact(url)}: {reason}")


def _parse(driver: ModuleType, url: str) -> dict[str, Any] | None:
    try:
        return dict(driver.conninfo.conninfo_to_dict(url))
    except (driver.Error, UnicodeError):
        return None


def _differ_only_in_secrets(options: dict[str, Any], public: dict[str, Any]) -> bool:
    shown = ("user", "host", "hostaddr", "port", "dbname")
    return all(options.get(key) == public.get(key) for key in shown)


def read_binary_as_text(driver: ModuleType, cursor: "psycopg.Cursor[Any]", texts: Iterable[int]) -> None:
    """Have a binary result give the values that text would. `texts` are the types that are sent as text."""

    class Real(driver.adapt.Loader):  # type: ignore[name-defined, misc]
        format = driver.pq.Format.BINARY

        def load(self, data: bytes) -> float:
            return float(str(np.frombuffer(data, ">f4")[0]))

    cursor.adapters.register_loader("float4", Real)
    for oid in texts:
        cursor.adapters.register_loader(oid, driver.types.string.TextBinaryLoader)
