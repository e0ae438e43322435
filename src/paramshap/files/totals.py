"""Rows that add up other rows, and would so be counted twice.

Two signs give them away in any language or layout: a label such as "Total sales", and numbers that are the sum
of the rows beside them. A file's last row with the bare word is caught earlier, before it can spoil a type.
"""

from collections.abc import Iterator, Sequence

import duckdb

from paramshap import limits
from paramshap.files.cells import excerpt, identifier, literal

TOTAL = r"(grand |sub-? ?)?totals?|totale|totaal|totalt|summe?|suma|gesamt(summe|ergebnis)?|zwischensumme|合計|合计"
_LABEL = rf"(?i)^\W*({TOTAL})(\W|$)|\W({TOTAL})\W*$"
_CLOSING_LABEL = rf"{_LABEL}|(?i)^(average|mean|overall|insgesamt)\W*$"
# Labels stand at the left.
_LABEL_COLUMNS = 3
_SUMMED_COLUMNS = 50
_CHECKED_ROWS = 3
# Among fewer, a sum is too often a coincidence.
_LEAST_SUMMANDS = 3


def find_totals(
    connection: duckdb.DuckDBPyConnection, name: str, texts: Sequence[str], numbers: Sequence[str]
) -> Iterator[str]:
    """A warning, if the table seems to hold totals. It has these columns of text and of numbers."""
    if not numbers or "rowid" in map(str.lower, [*texts, *numbers]):
        return
    table = f"temp.main.{identifier(name)}"
    labels = [identifier(column) for column in texts[:_LABEL_COLUMNS]]
    amounts = [f"{identifier(column)}::DOUBLE" for column in numbers[:_SUMMED_COLUMNS]]
    [(count,)] = connection.execute(f"SELECT count(*) FROM {table}").fetchall()
    rows = _labelled(connection, table, labels, amounts, count) or _sums(connection, table, amounts, count)
    if not rows:
        return
    cells = ", ".join([*labels, *map(identifier, numbers[:_LABEL_COLUMNS])])
    [(shown,)] = connection.execute(
        f"SELECT concat_ws(', ', {cells}) FROM {table} WHERE rowid = {rows[0]}"
    ).fetchall()
    is_last = rows == [count - 1]
    more = f", as do {len(rows) - 1:,} more" if len(rows) > 1 else ""
    yield (
        f"{'The last row' if is_last else f'Row {rows[0] + 1:,}'} of the table {name} looks like a total of "
        f"other rows{more}, and was kept: {excerpt(shown)}. Leave it out "
        f"{'with --read skip=-1' if is_last else 'in the query or with --read skip=LINE'}, "
        "or say that it is data with --read skip=none."
    )


def _labelled(
    connection: duckdb.DuckDBPyConnection, table: str, labels: list[str], amounts: list[str], count: int
) -> list[int]:
    """Rows with the label of a total, if one of them closes the table or is too large for a usual row."""
    if not labels or count < _LEAST_SUMMANDS:
        return []

    def has(pattern: str) -> str:
        return " OR ".join(f"regexp_matches({label}, {literal(pattern)})" for label in labels)

    last = f"SELECT rowid FROM {table} WHERE rowid = {count - 1} AND ({has(_CLOSING_LABEL)})"
    # A long table is not laid out for reading, so its first rows speak for the rest.
    early = f"SELECT rowid FROM {table} WHERE rowid < {limits.PROBED_ROWS} AND ({has(_LABEL)})"
    rows = [row for (row,) in connection.execute(f"{last} UNION {early} ORDER BY 1").fetchall()]
    if count - 1 in rows:
        return rows if 2 * len(rows) <= count else []
    for row in rows[:_CHECKED_ROWS]:
        if any(_adds_up(connection, table, amounts, row, side) for side in ("<", ">")):
            return rows
    return []


def _adds_up(
    connection: duckdb.DuckDBPyConnection, table: str, amounts: list[str], row: int, side: str
) -> bool:
    """Whether a number of the row is the sum of two or more rows right above or below it."""
    sums = ", ".join(f"sum({amount}) OVER nearest" for amount in amounts)
    runs = (
        f"SELECT [{sums}] AS sums, row_number() OVER nearest AS length FROM {table} "
        f"WHERE rowid {side} {row} AND abs(rowid - {row}) < {limits.PROBED_ROWS} "
        f"WINDOW nearest AS (ORDER BY abs(rowid - {row}))"
    )
    own = f"SELECT [{', '.join(amounts)}] AS own FROM {table} WHERE rowid = {row}"
    pairs = f"SELECT unnest(sums) AS total, unnest(own) AS value FROM ({runs}), ({own}) WHERE length > 1"
    found = f"FROM ({pairs}) WHERE abs(total - value) < 1e-9 * abs(value) LIMIT 1"
    return bool(connection.execute(found).fetchall())


def _sums(connection: duckdb.DuckDBPyConnection, table: str, amounts: list[str], count: int) -> list[int]:
    """The first or the last row, if it is the sum of all others in most of the columns that it fills."""
    if count <= _LEAST_SUMMANDS:
        return []
    facts = ", ".join(f"[sum({a}), count_if({a} > 0), min({a})]" for a in amounts)
    [columns] = connection.execute(f"SELECT {facts} FROM {table}").fetchall()
    ends = f"SELECT rowid, {', '.join(amounts)} FROM {table} WHERE rowid = 0 OR rowid = {count - 1}"
    for row, *values in connection.execute(ends).fetchall():
        fits = [
            positive > _LEAST_SUMMANDS and least >= 0 and abs(total - 2 * value) < 1e-9 * value
            for value, (total, positive, least) in zip(values, columns, strict=True)
            if value
        ]
        if fits and 2 * sum(fits) > len(fits):
            return [row]
    return []
