"""From cells to a typed table, in one pass where the file allows.

The types are inferred from the first rows, and every later value is checked as it is converted.
Only if one does not fit are all rows tallied, and the table made again.
"""

from collections.abc import Sequence
from dataclasses import replace

import duckdb

from paramshap.errors import suggestion
from paramshap.files.cells import SAMPLE_ROWS, Cells, Column, identifier, literals
from paramshap.files.census import Tally, take_census, trimmed
from paramshap.files.inference import Inference
from paramshap.files.options import Settings
from paramshap.files.review import review_table
from paramshap.files.spellings import WIDENING, Spelling

_MISFIT = "a value does not fit the type of its column"


def create_table(
    connection: duckdb.DuckDBPyConnection, name: str, parts: Sequence[Cells], settings: Settings
) -> list[str]:
    """Make the temporary table `name` of all the parts' rows, and return the warnings."""
    query = " UNION ALL BY NAME ".join(f"({part.query})" for part in parts)
    columns = _merged_columns(parts)
    typed = [c for c in columns if c.storage != "nested" and not settings.keeps_as_text(c.name)]

    def find(column: str, value: str) -> str:
        return next(filter(None, (part.find(column, value) for part in parts)), f"The table {name}")

    def tally(rows: str, wanted: Sequence[Column]) -> None:
        names = [column.name for column in wanted]
        inference.tallies.update(
            take_census(connection, rows, names, settings.null_words, settings.gap_words)
        )

    def create() -> None:
        values = _select_list(columns, inference)
        connection.execute(
            f"CREATE OR REPLACE TEMP TABLE {identifier(name)} AS SELECT {values} FROM ({query})"
        )

    inference = Inference(typed, settings, any(part.semicolons for part in parts), find)
    tally(f"FROM ({query}) LIMIT {SAMPLE_ROWS}", typed)
    tally(query, [column for column in typed if inference.is_open(column)])
    try:
        create()
    except duckdb.InvalidInputException as error:
        if _MISFIT not in str(error):
            raise
        tally(query, [column for column in typed if not inference.is_text(column)])
        create()
    return [
        *(warning for part in parts for warning in part.warnings),
        *_check_columns(name, parts, columns, settings),
        *inference.warnings(),
        *review_table(connection, name, [column.name for column in typed], settings),
    ]


def _select_list(columns: Sequence[Column], inference: Inference) -> str:
    selected = {column.name: identifier(column.name) for column in columns}
    for column in inference.columns:
        tallies = inference.tallies[column.name]
        if spellings := list(inference.spellings(column)):
            selected[column.name] = _conversion(column.name, spellings, tallies, inference.settings)
        elif not column.named and not tallies and len(selected) > 1:
            del selected[column.name]
    return ", ".join(f"{value} AS {identifier(name)}" for name, value in selected.items())


def _conversion(
    name: str, spellings: Sequence[Spelling], tallies: Sequence[Tally], settings: Settings
) -> str:
    """SQL that converts a column, and fails on a value of a kind that the census has not seen."""
    raw = identifier(name)
    text = trimmed(raw) if any(tally.padded for tally in tallies) else raw
    kind = max((spelling.type for spelling in spellings), key=WIDENING.index)
    values = ", ".join(f"CAST({spelling.read(text)} AS {kind})" for spelling in spellings)
    gaps = settings.gap_words if any(tally.gap for tally in tallies) else ()
    words = literals(["", *settings.null_words, *gaps])
    misfit = f"CASE WHEN NOT list_contains({words}, {trimmed(raw)}) THEN error('{_MISFIT}') END"
    value = f"coalesce({values}, {misfit})"
    # A user's word for NULL, such as -999, may be a good value too, so it is looked for first.
    return f"CASE WHEN NOT list_contains({words}, {text}) THEN {value} END" if settings.null else value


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
