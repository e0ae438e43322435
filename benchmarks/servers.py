"""Q6 on a throw-away PostgreSQL and a local Spark: the rows that come back do not grow with the data."""

import functools
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from benchmarks import data
from benchmarks.timing import duration, medians, print_table
from benchmarks.workloads import Q6, filled
from paramshap import api
from paramshap.explanation.result import planner_of
from scripts import servers

_SCALES = (0.1, 1)
_COLUMNS = {
    "l_shipdate": "date",
    **dict.fromkeys(("l_discount", "l_quantity", "l_extendedprice"), "numeric(15, 2)"),
}


def servers_table() -> None:
    columns = ["Engine", "Scale", "Query alone", "paramshap", "Runs", "Rows fetched"]
    print_table("Q6 on servers", columns, (row for rows in (_postgres, _spark) for row in rows()))


def _measure(source: Any, run: Callable[[str], object]) -> list[object]:
    def solve() -> int:
        with api._game(Q6.query, source, {"params": Q6.params, "vary": Q6.vary}) as game:
            planner_of(game).solve()
            return game.query.catalog.engine.rows_fetched

    one, seconds = medians(functools.partial(run, filled(Q6.query, Q6.params)), solve, repeats=3)
    return [duration(one), duration(seconds), f"{seconds / one:.1f}", solve()]


def _postgres() -> Iterator[list[object]]:
    import psycopg

    names = ", ".join(_COLUMNS)
    columns = ", ".join(map(" ".join, _COLUMNS.items()))
    with servers.postgres() as url, psycopg.connect(url, autocommit=True) as connection:
        for scale in _SCALES:
            connection.execute(f"DROP TABLE IF EXISTS lineitem; CREATE TABLE lineitem ({columns})")
            with (
                tempfile.TemporaryDirectory() as folder,
                connection.cursor().copy("COPY lineitem FROM STDIN CSV") as copy,
            ):
                path = Path(folder, "lineitem.csv")
                data.tpch("lineitem", scale=scale).sql(f"SELECT {names} FROM lineitem").write_csv(
                    str(path), header=False
                )
                copy.write(path.read_bytes())
            connection.execute("VACUUM ANALYZE lineitem")
            yield ["PostgreSQL", scale, *_measure(url, lambda sql: connection.execute(sql).fetchall())]


def _spark() -> Iterator[list[object]]:
    with servers.spark() as session:
        for scale in _SCALES:
            session.read.parquet(str(data.tpch_folder(scale) / "lineitem.parquet")).createOrReplaceTempView(
                "lineitem"
            )
            yield ["Spark", scale, *_measure(session, lambda sql: session.sql(sql).collect())]
