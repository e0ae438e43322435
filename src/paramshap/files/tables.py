"""From cells to a typed table, in one pass where the file allows.

The types are inferred from the first rows, and every later value is checked as it is converted.
Only if one does not fit are all rows tallied, and the table made again.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import duckdb

from paramshap import clock, limits
from paramshap.errors import suggestion
from paramshap.files.cells import BATCH_COLUMNS, Cells, Column, identifier, listed
from paramshap.files.census import take_census
from paramshap.files.conversion import MISFIT, checked_conversion
from paramshap.files.inference import Inference
from paramshap.files.options import Settings
from paramshap.files.parts import PART, PartReadings, depends_on_file, read_by_part
from paramshap.files.review import review_table


@dataclass(frozen=True)
class Notes:
    """What the user should know about a table."""

    warnings: list[str]
    why_text: dict[str, list[str]]
    """Those of the warnings that say why a column is text."""


def create_table(
    connection: duckdb.DuckDBPyConnection, name: str, parts: Sequence[Cells], settings: Settings
) -> Notes:
    """Make the temporary table `name` of all the parts' rows."""
    query = _united(parts)
    columns = _merged_columns(parts)
    typed = [c for c in columns if c.storage != "nested" and not settings.keeps_as_text(c.name)]

    def find(column: str, value: str) -> str:
        return next(filter(None, (part.find(column, value) for part in parts)), f"The table {name}")

    def tally(rows: str, wanted: Sequence[Column]) -> None:
        names = [column.name for column in wanted]
        inference.add(take_census(connection, rows, names, settings.null_words, settings.gap_words))

    def create() -> PartReadings:
        doubtful = [c for c in typed if len(parts) > 1 and depends_on_file(c, inference)]
        by_part = read_by_part(connection, parts, doubtful, inference) if doubtful else PartReadings()
        _store(connection, name, _select_list(columns, inference, by_part.conversions), query)
        return by_part

    inference = Inference(typed, settings, any(part.semicolons for part in parts), find)
    tally(f"FROM ({query}) LIMIT {limits.TYPED_ROWS}", typed)
    tally(query, [column for column in typed if inference.is_open(column)])
    try:
        by_part = create()
    except duckdb.InvalidInputException as error:
        if MISFIT not in str(error):
            raise
        tally(query, [column for column in typed if not inference.is_text(column)])
        by_part = create()
    explained = _explained(name, [c for c in typed if c.name not in by_part.conversions], inference)
    warnings = [
        *(warning for part in parts for warning in part.warnings),
        *_check_columns(name, parts, columns, settings),
        *by_part.warnings,
        *(warning for warnings in explained.values() for warning in warnings),
        *review_table(connection, name, [column.name for column in typed], settings),
    ]
    return Notes(warnings, {c.name: explained.get(c.name, []) for c in typed if inference.is_text(c)})


def _united(parts: Sequence[Cells]) -> str:
    """The rows of all parts, with the number of each. The union is a balanced tree, as its depth is limited."""
    if len(parts) == 1:
        return parts[0].query
    queries = [f"SELECT *, {number} AS {PART} FROM ({part.query})" for number, part in enumerate(parts)]
    while len(queries) > 1:
        pairs = (queries[at : at + 2] for at in range(0, len(queries), 2))
        queries = [" UNION ALL BY NAME ".join(f"({query})" for query in pair) for pair in pairs]
    return queries[0]


def _select_list(columns: Sequence[Column], inference: Inference, by_part: dict[str, str]) -> list[str]:
    selected = {column.name: identifier(column.name) for column in columns}
    for column in clock.paced(inference.columns):
        if value := by_part.get(column.name) or checked_conversion(column, inference):
            selected[column.name] = value
        elif not column.named and not inference.tallies[column.name] and len(selected) > 1:
            del selected[column.name]
    return [f"{value} AS {identifier(name)}" for name, value in selected.items()]


def _store(connection: duckdb.DuckDBPyConnection, name: str, values: list[str], query: str) -> None:
    """A wide table is converted a batch of columns at a time, from a copy of its text."""

    def create(table: str, select: str) -> None:
        connection.execute(f"CREATE OR REPLACE TEMP TABLE {table} AS {select}")

    if len(values) <= BATCH_COLUMNS:
        create(identifier(name), f"SELECT {', '.join(values)} FROM ({query})")
        return
    batches = {
        f"ps__batch{at}": values[at : at + BATCH_COLUMNS] for at in range(0, len(values), BATCH_COLUMNS)
    }
    try:
        create("ps__text", query)
        for table, batch in clock.paced(batches.items()):
            create(table, f"SELECT {', '.join(batch)} FROM ps__text")
        create(identifier(name), f"FROM {' POSITIONAL JOIN '.join(batches)}")
    finally:
        connection.execute(
            "; ".join(f"DROP TABLE IF EXISTS temp.{table}" for table in ["ps__text", *batches])
        )


def _explained(name: str, columns: Iterable[Column], inference: Inference) -> dict[str, list[str]]:
    """The warnings of each column. Finding a value's line is slow, so a wide table's later ones are summed up."""
    explained: dict[str, list[str]] = {}
    unplaced = replace(inference, find=lambda *_: f"The table {name}")
    for column in columns:
        teller = inference if len(explained) < limits.WARNED_COLUMNS else unplaced
        if warnings := list(teller.explain(column)):
            explained[column.name] = warnings
    rest = list(explained)[limits.WARNED_COLUMNS :]
    if len(rest) > 1:
        explained[rest[0]].append(
            f"{len(rest) - 1:,} more columns of the table {name} have such warnings: {listed(rest[1:])}."
        )
    return {column: explained[column] for column in list(explained)[: limits.WARNED_COLUMNS + 1]}


def _check_columns(
    name: str, parts: Sequence[Cells], columns: Sequence[Column], settings: Settings
) -> list[str]:
    warnings = []
    if any(len(part.columns) < len(columns) for part in parts):
        warnings.append(f"The files of the table {name} differ in their columns. The gaps are NULL.")
    known = {column.name.lower(): column.name for column in columns}
    for wanted in settings.text:
        # The option may be meant for another table, so only a near miss is reported.
        if wanted.lower() not in known and (hint := suggestion(wanted, known.values())):
            warnings.append(f"--read text names {wanted}, which is no column of the table {name}.{hint}")
    return warnings


def _merged_columns(parts: Sequence[Cells]) -> list[Column]:
    merged: dict[str, Column] = {}
    for part in parts:
        for column in part.columns:
            first = merged.setdefault(column.name.lower(), column)
            if column.storage in ("nested", "number") and first.storage != "nested":
                merged[column.name.lower()] = replace(first, storage=column.storage)
    return list(merged.values())
