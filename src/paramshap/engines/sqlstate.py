"""Tell from the standard's five-character error code whether the statement or the database is at fault."""

_REJECTIONS = (
    "0A",  # feature not supported
    "21",  # a subquery gave too many rows
    "22",  # a bad value: division by zero, overflow, a failed cast
    "23",  # a domain's constraint
    "25006",  # a write in a read-only transaction
    "2F",  # raised inside a SQL function
    "3F",  # no such schema
    "42",  # syntax, names and types
    "54",  # too long or too complex
    "P0",  # raised by the query itself
)
NO_PERMISSION = "42501"


def is_rejection(sqlstate: str | None) -> bool:
    return sqlstate is not None and sqlstate != NO_PERMISSION and sqlstate.startswith(_REJECTIONS)
