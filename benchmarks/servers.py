"""A sum, a top-10 and a top-5 report on a throw-away PostgreSQL and a local Spark, with the rows that come back."""

import functools
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import duckdb

from benchmarks import data
from benchmarks.timing import duration, medians, print_table
from benchmarks.workloads import Q6, filled
from paramshap import api
from paramshap.explanation.solving import planner_of
from scripts import servers

_SCALE = 1
_TPCH_COLUMNS = {
    "lineitem": "l_orderkey, l_shipdate, l_discount, l_quantity, l_extendedprice",
    "orders": "o_orderkey, o_custkey, o_orderdate, o_shippriority",
    "customer": "c_custkey, c_mktsegment",
}


def servers_table() -> None:
    columns = ["Engine", "Query", "Method", "Query alone", "paramshap", "Runs", "Rows fetched"]
    print_table("Servers", columns, (row for rows in (_postgres, _spark) for row in rows()))


def _tables() -> Iterator[tuple[str, duckdb.DuckDBPyRelation]]:
    tpch, flights = data.tpch(*_TPCH_COLUMNS, scale=_SCALE), data.flights()
    for name, columns in _TPCH_COLUMNS.items():
        yield name, tpch.table(name).select(columns)
    yield "airlines", flights.table("airlines")
    yield "flights", flights.table("flights").select("carrier, origin, month, distance, arr_delay")


def _measured(engine: str, source: Any, run: Callable[[str], object]) -> Iterator[list[object]]:
    cases: dict[str, tuple[str, Any]] = {
        "q6": (Q6.query, {"params": Q6.params, "vary": Q6.vary}),
        "top-5": (data.TOP_FIVE, {}),
        "Q3": (data.tpch_queries()["Q3"], {}),
    }
    found: list[object] = []

    def solve(query: str, options: Any) -> None:
        with api._game(query, source, options) as game:
            found[:] = planner_of(game).solve().method, game.query.catalog.engine.rows_fetched

    for name, (query, options) in cases.items():
        alone = functools.partial(run, filled(query, options.get("params", {})))
        one, seconds = medians(alone, functools.partial(solve, query, options), repeats=3)
        yield [engine, name, found[0], duration(one), duration(seconds), f"{seconds / one:.1f}", found[1]]


def _postgres() -> Iterator[list[object]]:
    import psycopg

    with (
        servers.postgres() as url,
        psycopg.connect(url, autocommit=True) as connection,
        tempfile.TemporaryDirectory() as folder,
    ):
        path = Path(folder, "rows.csv")
        for name, rows in _tables():
            columns = ", ".join(
                f"{column} {kind}" for column, kind in zip(rows.columns, rows.types, strict=True)
            )
            types = (
                columns.replace("DOUBLE", "FLOAT8")
                .replace("UTINYINT", "SMALLINT")
                .replace("TINYINT", "SMALLINT")
            )
            connection.execute(f"CREATE TABLE {name} ({types})")
            rows.write_csv(str(path), header=False)
            with connection.cursor().copy(f"COPY {name} FROM STDIN CSV") as copy:
                copy.write(path.read_bytes())
        connection.execute("VACUUM ANALYZE")
        yield from _measured("PostgreSQL", url, lambda sql: connection.execute(sql).fetchall())


def _spark() -> Iterator[list[object]]:
    with servers.spark() as session, tempfile.TemporaryDirectory() as folder:
        for name, rows in _tables():
            rows.write_parquet(path := f"{folder}/{name}.parquet")
            session.read.parquet(path).createOrReplaceTempView(name)
        yield from _measured("Spark", session, lambda sql: session.sql(sql).collect())
