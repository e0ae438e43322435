"""From cells to a typed table, in one pass where the file allows.

The types are inferred from the first rows, and every later value is checked as it is converted.
Only if one does not fit are all rows tallied, and the table made again.
"""

from collections.abc import Sequence
from dataclasses import replace

import duckdb

from paramshap.files.cells import Cells, Column, excerpt, identifier, literals
from paramshap.files.census import SPACE, take_census, trimmed
from paramshap.files.inference import MISFIT, Inference, conversion
from paramshap.files.options import Settings
from paramshap.files.spellings import GAP_WORDS, NULL_WORDS

_SAMPLE_ROWS = 2048


def create_table(
    connection: duckdb.DuckDBPyConnection, name: str, parts: Sequence[Cells], settings: Settings
) -> list[str]:
    """Make the temporary table `name` of all the parts' rows, and return the warnings."""
    table = _Table(connection, name, parts, settings)
    try:
        warnings = table.create(sampled=True)
    except duckdb.InvalidInputException as error:
        if MISFIT not in str(error):
            raise
        warnings = table.create(sampled=False)
    return [*(warning for part in parts for warning in part.warnings), *warnings, *table.tidy()]


class _Table:
    def __init__(
        self, connection: duckdb.DuckDBPyConnection, name: str, parts: Sequence[Cells], settings: Settings
    ) -> None:
        self.connection, self.name, self.parts, self.settings = connection, name, parts, settings
        self.target = f"temp.main.{identifier(name)}"
        self.query = " UNION ALL BY NAME ".join(f"({part.query})" for part in parts)
        self.columns = _merged_columns(parts)
        self.open = [c for c in self.columns if c.storage != "nested" and not settings.keeps_as_text(c.name)]
        self.nulls = NULL_WORDS if settings.null is None else settings.null
        self.gaps = GAP_WORDS if settings.null is None else ()
        self.text: list[Column] = []

    def create(self, sampled: bool) -> list[str]:
        inference = self._infer(sampled)
        selected = {column.name: identifier(column.name) for column in self.columns}
        self.text = []
        for column in self.open:
            if spellings := inference.spellings(column):
                # A gap that the census has not seen must fail, so that users hear of it.
                gaps = self.gaps if any(tally.gap for tally in inference.tallies[column.name]) else ()
                selected[column.name] = conversion(column.name, spellings, self.nulls, gaps)
            elif column.named or inference.tallies[column.name]:
                self.text.append(column)
            elif len(selected) > 1:
                del selected[column.name]
        values = ", ".join(f"{value} AS {identifier(name)}" for name, value in selected.items())
        self.connection.execute(
            f"CREATE OR REPLACE TEMP TABLE {identifier(self.name)} AS SELECT {values} FROM ({self.query})"
        )
        return inference.warnings

    def _infer(self, sampled: bool) -> Inference:
        names = [column.name for column in self.open]
        sample = f"FROM ({self.query}) LIMIT {_SAMPLE_ROWS}"
        tallies = take_census(self.connection, sample, names, self.nulls, self.gaps)
        semicolons = any(part.semicolons for part in self.parts)
        inference = Inference(self.open, tallies, self.settings, semicolons, self._find)
        again = [c.name for c in self.open if (inference.is_open(c) if sampled else not inference.is_text(c))]
        tallies.update(take_census(self.connection, self.query, again, self.nulls, self.gaps))
        return inference

    def tidy(self) -> list[str]:
        """Make NULL of the words for it in text columns, and even out invisible differences."""
        warnings = self._check_shape()
        for column in self.text:
            raw = identifier(column.name)
            untidy = rf"regexp_matches({raw}, '^{SPACE}|{SPACE}$|[\x{{a0}}\x{{300}}-\x{{36f}}]')"
            tidied = f"nullif(nfc_normalize(replace({trimmed(raw)}, chr(160), ' ')), '')"
            if changed := self._replace(
                column, tidied, f"CASE WHEN {untidy} THEN {tidied} IS DISTINCT FROM {raw} END"
            ):
                warnings.append(
                    f"{changed} had its spaces or accents put in plain form. "
                    f"To keep the column as it is, give --read text={column.name}."
                )
            changed = self._replace(column, "NULL", f"list_contains({literals(self.nulls)}, {raw})")
            if changed and self.settings.null is None:
                warnings.append(
                    f"{changed} was read as NULL. To keep the column as it is, give --read text={column.name}."
                )
        return warnings

    def _replace(self, column: Column, value: str, condition: str) -> str | None:
        """Change the cells that meet the condition, and describe them if there are any."""
        raw = identifier(column.name)
        [(count, example)] = self.connection.execute(
            f"SELECT count(*), first({raw} ORDER BY rowid) FROM {self.target} WHERE {condition}"
        ).fetchall()
        if not count:
            return None
        self.connection.execute(f"UPDATE {self.target} SET {raw} = {value} WHERE {condition}")
        others = f" (and {count - 1:,} more)" if count > 1 else ""
        return f"In the table {self.name}, {excerpt(example)}{others} in the column {column.name}"

    def _check_shape(self) -> list[str]:
        warnings = []
        if any(len(part.columns) < len(self.columns) for part in self.parts):
            warnings.append(f"The files of the table {self.name} differ in their columns. The gaps are NULL.")
        if not self.connection.execute(f"SELECT 1 FROM {self.target} LIMIT 1").fetchall():
            warnings.append(f"The table {self.name} has no rows.")
        return warnings

    def _find(self, column: str, value: str) -> str:
        places = (part.find(column, value) for part in self.parts)
        return next(filter(None, places), f"The table {self.name}")


def _merged_columns(parts: Sequence[Cells]) -> list[Column]:
    merged: dict[str, Column] = {}
    for part in parts:
        for column in part.columns:
            first = merged.setdefault(column.name.lower(), column)
            if column.storage in ("nested", "number") and first.storage != "nested":
                merged[column.name.lower()] = replace(first, storage=column.storage)
    return list(merged.values())
