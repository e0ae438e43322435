"""What an engine knows of a table without reading it, and how to read a bounded part of a large one.

A size comes from the planner's estimate wherever counting would cost a scan. A sample is spread over the whole
table, and is the same each time.
"""

import itertools
import json
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from sqlglot import exp

from paramshap import limits
from paramshap.errors import StatementError
from paramshap.sql.dialect import DUCKDB, MYSQL, POSTGRES, SPARK, SQLITE
from paramshap.sql.literals import literal

if TYPE_CHECKING:
    from paramshap.engines.base import Engine

# n × _GOLDEN mod _WHOLE is spread evenly, also among every second or every seventh n. A fixed stride is not.
_GOLDEN, _WHOLE = 2654435761, 2**32
_BLOCKS = 20
"""Of a sample that cannot pick single rows."""


class Statistics:
    """A table is given as SQL, and may be a view. This serves an engine of which nothing more is known."""

    def __init__(self, engine: "Engine") -> None:
        self._engine = engine
        self._sizes: dict[str, float] = {}

    def rows(self, table: str) -> float:
        """About how many rows it has. For a view, that may be how many it reads."""
        if table not in self._sizes:
            try:
                self._sizes[table] = self._size(table)
            except StatementError:
                self._sizes[table] = 0.0
        return self._sizes[table]

    def estimate(self, select: str) -> float | None:
        """The planner's guess at the rows of a join. None where it is better to look at the data."""
        return None

    def sample(self, table: str, columns: str) -> str:
        """A SELECT of these columns, in about `limits.SAMPLED_ROWS` rows of a table that has more."""
        return f"SELECT {columns} FROM {table} LIMIT {limits.SAMPLED_ROWS}"

    def _size(self, table: str) -> float:
        return float(self._engine.rows(f"SELECT count(*) FROM {table}")[0][0])

    def _share(self, table: str) -> float:
        return min(1.0, limits.SAMPLED_ROWS / max(self.rows(table), 1))


class DuckDBStatistics(Statistics):
    def __init__(self, engine: "Engine") -> None:
        super().__init__(engine)
        self._scans: set[str] = set()
        """The tables whose rows always come in one order."""

    def _size(self, table: str) -> float:
        ((_, plan),) = self._engine.explain("(FORMAT JSON)", f"SELECT 1 FROM {table}")
        steps = [step for step in _steps(json.loads(plan), "children") if step["name"] != "PROJECTION"]
        size = max(float(step["extra_info"].get("Estimated Cardinality", 0)) for step in steps)
        if len(steps) > 1:
            return size
        self._scans.add(table)
        # Of a frame or a table function it may know nothing, and then guesses a few rows.
        is_known = size > limits.SAMPLED_ROWS or "Table" in steps[0]["extra_info"]
        return size if is_known or "PARQUET" in steps[0]["name"] else super()._size(table)

    def sample(self, table: str, columns: str) -> str:
        # DuckDB's own samples change with the number of threads, even with a seed.
        rows, whole = self.rows(table), f"SELECT {columns} FROM {table}"
        if table not in self._scans:
            return whole
        if rows > limits.NUMBERED_ROWS:
            length, gap = limits.SAMPLED_ROWS // _BLOCKS, int(rows) // _BLOCKS
            return " UNION ALL ".join(f"({whole} LIMIT {length} OFFSET {gap * n})" for n in range(_BLOCKS))
        place = f"(row_number() OVER () * {_GOLDEN}) & {_WHOLE - 1}"
        return f"{whole} QUALIFY ({place}) < {int(self._share(table) * _WHOLE)}"


class SQLiteStatistics(Statistics):
    def _size(self, table: str) -> float:
        if self._has_row_ids(table):
            least, last = _ends(table)
            ((span, in_middle),) = self._engine.rows(
                f"SELECT {last} - {least} + 1, count(*) FROM {table} "
                f"WHERE rowid BETWEEN {least} / 2 + {last} / 2 AND {least} / 2 + {last} / 2 + 99"
            )
            # Row ids with no gap halfway were handed out by SQLite, or by a counter.
            if in_middle == 100 and span > limits.JOINED_ROWS:
                return float(span)
        return super()._size(table)

    def sample(self, table: str, columns: str) -> str:
        if not self._has_row_ids(table):
            return super().sample(table, columns)
        least, last = _ends(table)
        counter = f"SELECT 1 UNION ALL SELECT n + 1 FROM ps__draws WHERE n < {limits.SAMPLED_ROWS}"
        place = f"{least} + ({last} - {least}) * (n * {_GOLDEN} % {_WHOLE} / {_WHOLE}.0)"
        found = f"SELECT min(rowid) FROM {table} WHERE rowid >= ps__place"
        return (
            f"SELECT {columns} FROM {table} WHERE rowid IN (WITH RECURSIVE ps__draws(n) AS ({counter}), "
            f"ps__places(ps__place) AS (SELECT {place} FROM ps__draws) SELECT ({found}) FROM ps__places)"
        )

    def _has_row_ids(self, table: str) -> bool:
        rows = self._engine.rows("SELECT name, sql FROM sqlite_master WHERE type = 'table'")
        name = table.strip('"').lower()
        return any(
            own.lower() == name and not re.search(r"(?i)rowid|^create virtual", sql) for own, sql in rows
        )


class PostgresStatistics(Statistics):
    def estimate(self, select: str) -> float | None:
        return float(self._plan(select)[0]["Plan Rows"])

    def _size(self, table: str) -> float:
        size = max(float(step["Plan Rows"]) for step in self._plan(f"SELECT 1 FROM {table}"))
        if size > limits.SAMPLED_ROWS or not self._is_stored(table):
            return size
        # A table that was never analysed is taken to have ten pages, and one that was may have grown since.
        first = f"SELECT 1 FROM {table} LIMIT {limits.WHOLE_ROWS}"
        return float(self._engine.rows(f"SELECT count(*) FROM ({first}) ps__first")[0][0])

    def sample(self, table: str, columns: str) -> str:
        if not self._is_stored(table):
            return super().sample(table, columns)
        return f"SELECT {columns} FROM {table} TABLESAMPLE SYSTEM ({100 * self._share(table):.9f}) REPEATABLE (0)"

    def _is_stored(self, table: str) -> bool:
        if "(" in table:
            return False
        name = literal(table, POSTGRES)
        return bool(
            self._engine.rows(
                f"SELECT 1 FROM pg_catalog.pg_class WHERE oid = to_regclass({name}) AND relkind IN ('r', 'p', 'm')"
            )
        )

    def _plan(self, select: str) -> list[dict[str, Any]]:
        ((plans,),) = self._engine.explain("(FORMAT JSON)", select)
        return list(_steps([plan["Plan"] for plan in plans], "Plans"))


class MySQLStatistics(Statistics):
    def _size(self, table: str) -> float:
        ((plan,),) = self._engine.explain("FORMAT=JSON", f"SELECT 1 FROM {table}")
        found = re.findall(r'"(?:rows|rows_examined_per_scan|estimated_rows)": ([\d.e+]+)', plan)
        return max(map(float, found), default=0.0)

    def sample(self, table: str, columns: str) -> str:
        """Blocks of rows along a primary key of whole numbers, if it has one."""
        keys = self._engine.rows(f"SHOW KEYS FROM {table} WHERE Key_name = 'PRIMARY' AND Seq_in_index = 1")
        for key in (exp.column(row[4], quoted=True).sql(MYSQL.name) for row in keys):
            ((least, last),) = self._engine.rows(f"SELECT min({key}), max({key}) FROM {table}")
            if isinstance(least, int):
                starts = [least + (last - least + 1) * n // _BLOCKS for n in range(_BLOCKS + 1)]
                return " UNION ALL ".join(
                    f"(SELECT {columns} FROM {table} WHERE {key} >= {start} AND {key} < {end} "
                    f"ORDER BY {key} LIMIT {limits.SAMPLED_ROWS // _BLOCKS})"
                    for start, end in itertools.pairwise(starts)
                )
        return super().sample(table, columns)


class SparkStatistics(Statistics):
    _UNITS = ("B", "KiB", "MiB", "GiB", "TiB")
    _ROW_BYTES = 20
    """Of a compressed row, on the small side."""

    def _size(self, table: str) -> float:
        ((plan,),) = self._engine.explain("COST", f"SELECT * FROM {table}")
        found = re.findall(r"Statistics\(sizeInBytes=([\d.E+]+) (\w+)(?:, rowCount=([\d.E+]+))?", plan)
        # The last line is a table that it reads. Above a join, the figures are mere products.
        if not found or found[-1][1] not in self._UNITS:
            return super()._size(table)
        size, unit, rows = found[-1]
        return float(rows or float(size) * 1024 ** self._UNITS.index(unit) / self._ROW_BYTES)

    def sample(self, table: str, columns: str) -> str:
        return f"SELECT {columns} FROM {table} TABLESAMPLE ({100 * self._share(table):.9f} PERCENT) REPEATABLE (0)"


def statistics_of(engine: "Engine") -> Statistics:
    kinds = {
        DUCKDB: DuckDBStatistics,
        SQLITE: SQLiteStatistics,
        POSTGRES: PostgresStatistics,
        MYSQL: MySQLStatistics,
        SPARK: SparkStatistics,
    }
    return kinds.get(engine.dialect, Statistics)(engine)


def _ends(table: str) -> tuple[str, str]:
    return f"(SELECT min(rowid) FROM {table})", f"(SELECT max(rowid) FROM {table})"


def _steps(plans: list[dict[str, Any]], below: str) -> Iterator[dict[str, Any]]:
    for plan in plans:
        yield plan
        yield from _steps(plan.get(below, []), below)
