"""Put a table's columns in the types that one query needs, and take that back afterwards.

The table as it was read waits under another name, since the next query may need its text.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import duckdb

from paramshap.errors import InputError, suggestion
from paramshap.files.cells import identifier
from paramshap.files.loading import Loaded
from paramshap.files.measuring import TextColumn
from paramshap.files.options import Settings
from paramshap.query.measured import Measure


@dataclass
class Retyping:
    """For one temporary table or view."""

    connection: duckdb.DuckDBPyConnection
    name: str
    settings: Settings
    loaded: Loaded
    _undo: str = ""

    def apply(self, measures: Mapping[str, Measure]) -> list[str]:
        """Returns the table's warnings, as they hold for this query."""
        forced = {name.lower(): Measure(compared=True) for name in self.settings.number}
        if not (measures or forced):
            return self.loaded.warnings
        table = f"temp.main.{identifier(self.name)}"
        relation = self.connection.sql(f"FROM {table}")
        readings = {
            name: TextColumn(self.connection, self.name, name, self.settings).reread(measure)
            for name, kind in zip(relation.columns, relation.types, strict=True)
            if (measure := forced.get(name.lower()) or measures.get(name.lower()))
            and kind.id in ("varchar", "enum")
            and (name.lower() in forced or not self.settings.keeps_as_text(name))
        }
        self._check_names(relation.columns)
        if values := [f"{sql} AS {identifier(name)}" for name, (sql, _) in readings.items() if sql]:
            self._replace(table, ", ".join(values))
        outdated = [self.loaded.why_text.get(name, []) for name, (sql, _) in readings.items() if sql]
        return [
            *(warning for warning in self.loaded.warnings if not any(warning in told for told in outdated)),
            *(warning for _, warnings in readings.values() for warning in warnings),
        ]

    def undo(self) -> None:
        if self._undo:
            self.connection.execute(self._undo)
            self._undo = ""

    def _check_names(self, columns: list[str]) -> None:
        for wanted in self.settings.number:
            # The option may be meant for another table, so only a near miss is reported.
            if wanted.lower() not in map(str.lower, columns) and (hint := suggestion(wanted, columns)):
                raise InputError(
                    f"--read number names {wanted}, which is no column of the table {self.name}.{hint} "
                    f"If it is meant for another table, write --read TABLE.number={wanted}."
                )

    def _replace(self, table: str, values: str) -> None:
        name, kept = identifier(self.name), identifier(f"ps__as_read_{self.name}")
        is_view = "FROM duckdb_views() WHERE temporary AND lower(view_name) = lower(?)"
        was = "VIEW" if self.connection.execute(is_view, [self.name]).fetchall() else "TABLE"
        # Files that are queried in place may hold more than memory does.
        now = "VIEW" if self.loaded.paths_read_later else "TABLE"
        self.connection.execute(f"ALTER {was} {table} RENAME TO {kept}")
        self._undo = f"DROP {now} IF EXISTS {table}; ALTER {was} temp.main.{kept} RENAME TO {name}"
        self.connection.execute(
            f"CREATE TEMP {now} {name} AS SELECT * REPLACE ({values}) FROM temp.main.{kept}"
        )
