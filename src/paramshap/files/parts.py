"""The files of one table may come from different countries, so each has its own decimal mark and date order.

A file that shows its convention beyond doubt keeps it. One that leaves it open follows --read, then its own other
columns, then the other files: for a decimal mark, only those with the same kind of delimiter.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import duckdb

from paramshap import clock
from paramshap.files.cells import Cells, Column
from paramshap.files.census import take_census
from paramshap.files.conversion import checked_conversion
from paramshap.files.inference import Inference, Reading
from paramshap.files.spellings import COMMON_SPELLINGS

PART = "ps__part"


@dataclass
class PartReadings:
    """SQL for each column that is read file by file, by the number in the column PART."""

    conversions: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def depends_on_file(column: Column, whole: Inference) -> bool:
    """Whether the column is all numbers or all dates, and some file might mean them in its own way."""
    values = [tally for tally in whole.tallies[column.name] if not tally.gap]
    families = {tally.spellings[0].family if tally.spellings else None for tally in values}
    if families not in ({"decimal"}, {"dates"}):
        return False
    conventional = [tally for tally in values if tally.spellings[0].convention]
    # Files of plain fractions are the usual case, and need no second look.
    is_plain = all(tally.spellings[0] in COMMON_SPELLINGS for tally in conventional)
    return bool(conventional) and not (is_plain and not whole.semicolons and not whole.settings.decimal)


def read_by_part(
    connection: duckdb.DuckDBPyConnection, parts: Sequence[Cells], columns: Sequence[Column], whole: Inference
) -> PartReadings:
    """Read these columns by each file's own conventions. One that some file does not allow is left out."""
    inferences = [_inference(connection, part, columns, whole) for part in clock.paced(parts)]
    proven: defaultdict[bool, set[Reading]] = defaultdict(set)
    for inference in inferences:
        proven[inference.semicolons] |= inference.proven
    dates = {reading for readings in proven.values() for reading in readings if reading[0] == "dates"}
    for inference in inferences:
        inference.elsewhere = dates | proven[inference.semicolons]
        inference.is_contested = any(("decimal", "comma") in readings for readings in proven.values())
    read = PartReadings()
    for column in columns:
        owners = [
            (number, inference, own)
            for number, inference in enumerate(inferences)
            for own in inference.columns
            if own.name == column.name
        ]
        if any(inference.is_text(own) for _, inference, own in owners):
            continue
        numbers: defaultdict[str, list[int]] = defaultdict(list)
        told: dict[str, list[str]] = {}
        for number, inference, own in owners:
            if sql := checked_conversion(own, inference):
                numbers[sql].append(number)
            # Files that are read alike are spoken for by the first of them.
            if not told.get(str(sql)):
                told[str(sql)] = list(inference.explain(own))
        cases = " ".join(
            f"WHEN list_contains({listed}, {PART}) THEN {sql}" for sql, listed in numbers.items()
        )
        read.conversions[column.name] = f"CASE {cases} END"
        read.warnings += [warning for warnings in told.values() for warning in warnings]
    return read


def _inference(
    connection: duckdb.DuckDBPyConnection, part: Cells, columns: Sequence[Column], whole: Inference
) -> Inference:
    storages = {column.name.lower(): column.storage for column in part.columns}
    own = [replace(c, storage=storages[c.name.lower()]) for c in columns if c.name.lower() in storages]
    settings = whole.settings

    def find(column: str, value: str) -> str:
        return part.find(column, value) or whole.find(column, value)

    inference = Inference(own, replace(settings, decimal=None, dates=None), part.semicolons, find)
    names = [column.name for column in own]
    inference.add(take_census(connection, part.query, names, settings.null_words, settings.gap_words))
    inference.preferred = {("decimal", settings.decimal), ("dates", settings.dates)}
    return inference
