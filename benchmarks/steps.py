"""Why so few, with steps: against a count of the unfiltered join, and on TPC-DS under a timeout.

The second table needs benchmarks/data/tpcds.duckdb, and the queries as benchmarks/data/ds/q*.sql. DuckDB's tpcds
extension makes both, with `CALL dsdgen(sf = 0.2)` and `tpcds_queries()`.
"""

import functools
from collections.abc import Iterator

import paramshap
from benchmarks.data import HERE
from benchmarks.timing import duration, medians, once, print_table
from benchmarks.workloads import WHY_NOT

_TIMEOUT = 10


def steps_table() -> None:
    connection = WHY_NOT.connect()
    count, answer = medians(
        functools.partial(WHY_NOT.run, connection), functools.partial(WHY_NOT.solve, connection)
    )
    row = [duration(count), duration(answer), f"{answer / count:.1f}", 5]
    print_table("Why-not with steps", ["Count of the join", "Why-not", "Counts", "Target"], [row])
    columns = ["Query", "Time", "Steps", "Scores", "Lost at", "Left out"]
    print_table(f"Why so few on TPC-DS, with a timeout of {_TIMEOUT} s", columns, _tpcds_rows())


def _tpcds_rows() -> Iterator[list[object]]:
    for query in sorted((HERE / "data" / "ds").glob("q*.sql")):
        seconds, result = once(
            functools.partial(paramshap.why_not, query, HERE / "data" / "tpcds.duckdb", timeout=_TIMEOUT)
        )
        lost_at = "; ".join(result.steps[at].name[:40].replace("|", "/") for at in result.lost_at[:2])
        yield [
            query.stem,
            duration(seconds),
            len(result.steps),
            result.method,
            lost_at,
            "; ".join(result.left_out),
        ]
