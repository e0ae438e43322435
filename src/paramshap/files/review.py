"""A last look at a loaded table: tidy its text, and point out what seems amiss.

This runs on the table and not on the file, where one column is quick to search.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import compress

import duckdb

from paramshap import clock, limits
from paramshap.files.cells import BATCH_COLUMNS, excerpt, identifier, listed, literals
from paramshap.files.census import SPACE, trimmed
from paramshap.files.options import Settings
from paramshap.files.totals import find_totals

_DATE_NAME = re.compile(r"(?i)(^|[^a-z])(date|day|datum|at|timestamp)$|^date([^a-z]|$)|(?-i:[a-z]Date)$")

# From 1970 to 2070, and from 1973 to 2070.
_CODED_DATES = {
    "25569 AND 62094": "a spreadsheet's day numbers, and were read as numbers. "
    "If they are dates, format them as dates and save the file again.",
    "1e11 AND 3.2e12": "milliseconds since 1970, and were read as numbers. If they are dates, "
    'use epoch_ms() in the query, or save them as text (in pandas, with date_format="iso").',
}
# More are searched as one column, which is slower on each row, but has the patterns compiled only once.
_FEW_COLUMNS = 20


def review_table(
    connection: duckdb.DuckDBPyConnection, name: str, columns: Sequence[str], settings: Settings
) -> Iterator[str]:
    """Tidy those of the columns that are text, and yield the warnings."""
    table = f"temp.main.{identifier(name)}"
    if not connection.execute(f"SELECT 1 FROM {table} LIMIT 1").fetchall():
        yield f"The table {name} has no rows."
        return
    relation, wanted = connection.sql(f"FROM {table}"), set(columns)
    kinds = dict(zip(relation.columns, map(str, relation.types), strict=True))
    texts = [column for column, kind in kinds.items() if kind == "VARCHAR"]
    numbers = [column for column, kind in kinds.items() if kind in ("BIGINT", "DOUBLE")]
    untyped = [column for column in texts if column in wanted]
    yield from _change(
        connection, name, untyped, _tidied, _is_untidy, "had its spaces or accents put in plain form"
    )
    words = literals(settings.null_words)
    nulled = _change(
        connection,
        name,
        untyped,
        lambda _: "NULL",
        lambda cell: f"list_contains({words}, {cell})",
        "was read as NULL",
    )
    if settings.null is None:
        yield from nulled
    for column in [column for column in numbers if _DATE_NAME.search(column)][: limits.WARNED_COLUMNS]:
        checks = ", ".join(f"bool_and({identifier(column)} BETWEEN {span})" for span in _CODED_DATES)
        [found] = connection.execute(f"SELECT {checks} FROM {table}").fetchall()
        for meaning in compress(_CODED_DATES.values(), found):
            yield f"The numbers in the column {column} of the table {name} look like {meaning}"
    if settings.skip != frozenset():
        yield from find_totals(connection, name, texts, numbers)


def _change(
    connection: duckdb.DuckDBPyConnection,
    name: str,
    columns: Sequence[str],
    value: Callable[[str], str],
    condition: Callable[[str], str],
    change: str,
) -> list[str]:
    """Give a new value to the cells that meet the condition, and say so."""
    table = f"temp.main.{identifier(name)}"
    changed = list(_holding(connection, table, columns, condition))
    warnings = []
    for column in changed[: limits.WARNED_COLUMNS]:
        cell = identifier(column)
        found = f"SELECT count(*), min({cell}) FROM {table} WHERE {condition(cell)}"
        [(count, example)] = connection.execute(found).fetchall()
        more = f" (and {count - 1:,} more)" if count > 1 else ""
        warnings.append(
            f"The value {excerpt(example)}{more} in the column {column} of the table {name} {change}. "
            f"To keep the column as it is, give --read text={column}."
        )
    if rest := changed[limits.WARNED_COLUMNS :]:
        warnings.append(f"So it is with {len(rest):,} more columns of the table {name}: {listed(rest)}.")
    for start in clock.paced(range(0, len(changed), BATCH_COLUMNS)):
        cells = [identifier(column) for column in changed[start : start + BATCH_COLUMNS]]
        values = ", ".join(f"{c} = CASE WHEN {condition(c)} THEN {value(c)} ELSE {c} END" for c in cells)
        connection.execute(f"UPDATE {table} SET {values} WHERE true IN ({', '.join(map(condition, cells))})")
    return warnings


def _holding(
    connection: duckdb.DuckDBPyConnection, table: str, columns: Sequence[str], condition: Callable[[str], str]
) -> Iterator[str]:
    """The columns in which some cell meets the condition."""
    for start in clock.paced(range(0, len(columns), BATCH_COLUMNS)):
        batch = columns[start : start + BATCH_COLUMNS]
        cells = list(map(identifier, batch))
        if len(batch) <= _FEW_COLUMNS:
            checks = ", ".join(f"bool_or({condition(cell)})" for cell in cells)
            yield from compress(batch, connection.execute(f"SELECT {checks} FROM {table}").fetchall()[0])
            continue
        stacked = (
            f"SELECT unnest(range({len(batch)})) AS place, unnest([{', '.join(cells)}]) AS v FROM {table}"
        )
        found = f"SELECT DISTINCT place FROM ({stacked}) WHERE {condition('v')} ORDER BY 1"
        yield from (batch[place] for (place,) in connection.execute(found).fetchall())


def _tidied(cell: str) -> str:
    """Text without the differences that cannot be seen."""
    unpadded = f"rtrim({cell}, chr(0))"
    return f"nullif(nfc_normalize(replace({trimmed(unpadded)}, chr(160), ' ')), '')"


def _is_untidy(cell: str) -> str:
    # The first test is the cheapest, and passes few values.
    ends = " OR ".join(f"suffix({cell}, chr({code}))" for code in (32, 9, 0))
    suspect = f"{cell} < '!' OR {ends} OR length({cell}) < strlen({cell})"
    untidy = rf"regexp_matches({cell}, '^{SPACE}|{SPACE}$|[\x00\x{{a0}}\x{{300}}-\x{{36f}}]')"
    return (
        f"CASE WHEN NOT ({suspect}) THEN false WHEN {untidy} THEN {_tidied(cell)} IS DISTINCT FROM {cell} END"
    )
