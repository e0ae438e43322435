"""DuckDB's types: the kind of each, and its errors' messages."""

import re
from typing import Any

from paramshap.sql.types import Kind

_KINDS = {
    **dict.fromkeys(["tinyint", "smallint", "integer", "bigint", "hugeint"], Kind.INTEGER),
    **dict.fromkeys(["utinyint", "usmallint", "uinteger", "ubigint", "uhugeint"], Kind.INTEGER),
    **dict.fromkeys(["timestamp", "timestamp_s", "timestamp_ms", "timestamp_ns"], Kind.TIMESTAMP),
    "timestamp with time zone": Kind.TIMESTAMP,
    "decimal": Kind.DECIMAL,
    "float": Kind.FLOAT,
    "double": Kind.FLOAT,
    "boolean": Kind.BOOLEAN,
    "date": Kind.DATE,
    "varchar": Kind.TEXT,
    "enum": Kind.TEXT,
    **dict.fromkeys(["time", "interval", "uuid", "blob", "bit", "null"], Kind.OTHER),
}


def kind_of(own: Any) -> Kind:
    if own.id not in ("list", "array", "struct", "tuple"):
        return _KINDS.get(own.id, Kind.OPAQUE)
    # An array's children also hold its size.
    parts = [kind_of(part) for _, part in own.children if not isinstance(part, int)]
    return Kind.OPAQUE if Kind.OPAQUE in parts else Kind.OTHER


def reason(error: Exception) -> str:
    """DuckDB's message without its echo of the statement, or a native stack trace."""
    message = re.split(r"\n\s*(?:LINE \d+:|Candidate functions|Stack Trace:)", str(error))[0]
    return " ".join(message.split())[:500]
