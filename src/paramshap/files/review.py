"""A last look at a loaded table: tidy its text, and point out what seems amiss.

This runs on the table and not on the file, where one column is quick to search.
"""

import re
from collections.abc import Iterator, Sequence

import duckdb

from paramshap.files.cells import excerpt, identifier, literals
from paramshap.files.census import SPACE, trimmed
from paramshap.files.options import Settings

_DATE_NAME = re.compile(r"(?i)(^|[^a-z])(date|day|datum|at|timestamp)$|^date([^a-z]|$)|(?-i:[a-z]Date)$")

# A spreadsheet's day numbers for 1970 and 2070.
_SERIAL_DATES = "25569 AND 62094"


def review_table(
    connection: duckdb.DuckDBPyConnection, name: str, columns: Sequence[str], settings: Settings
) -> Iterator[str]:
    """Tidy those of the columns that are text, and yield the warnings."""
    table = f"temp.main.{identifier(name)}"
    if not connection.execute(f"SELECT 1 FROM {table} LIMIT 1").fetchall():
        yield f"The table {name} has no rows."
        return
    for column, kind, *_ in connection.execute(f"DESCRIBE {table}").fetchall():
        subject = f"in the column {column} of the table {name}"
        if kind == "VARCHAR" and column in columns:
            cure = f"To keep the column as it is, give --read text={column}."
            for values, change in _tidy_text(connection, table, identifier(column), settings):
                yield f"{values} {subject} {change}. {cure}"
        elif kind in ("BIGINT", "DOUBLE") and _DATE_NAME.search(column):
            check = f"SELECT bool_and({identifier(column)} BETWEEN {_SERIAL_DATES}) FROM {table}"
            if connection.execute(check).fetchall()[0][0]:
                yield (
                    f"The numbers {subject} look like a spreadsheet's day numbers, and were read as numbers. "
                    "If they are dates, format them as dates and save the file again."
                )


def _tidy_text(
    connection: duckdb.DuckDBPyConnection, table: str, cell: str, settings: Settings
) -> Iterator[tuple[str, str]]:
    """Even out differences that cannot be seen, then make NULL of the words for it."""

    def change(value: str, condition: str) -> str | None:
        [(count, example)] = connection.execute(
            f"SELECT count(*), min({cell}) FROM {table} WHERE {condition}"
        ).fetchall()
        if not count:
            return None
        connection.execute(f"UPDATE {table} SET {cell} = {value} WHERE {condition}")
        return f"The value {excerpt(example)}" + (f" (and {count - 1:,} more)" if count > 1 else "")

    # The first test is the cheapest, and passes few values.
    suspect = (
        f"{cell} < '!' OR suffix({cell}, ' ') OR suffix({cell}, chr(9)) OR length({cell}) < strlen({cell})"
    )
    untidy = rf"regexp_matches({cell}, '^{SPACE}|{SPACE}$|[\x{{a0}}\x{{300}}-\x{{36f}}]')"
    tidied = f"nullif(nfc_normalize(replace({trimmed(cell)}, chr(160), ' ')), '')"
    differs = f"CASE WHEN NOT ({suspect}) THEN false WHEN {untidy} THEN {tidied} IS DISTINCT FROM {cell} END"
    if values := change(tidied, differs):
        yield values, "had its spaces or accents put in plain form"
    values = change("NULL", f"list_contains({literals(settings.null_words)}, {cell})")
    if values and settings.null is None:
        yield values, "was read as NULL"
