"""Why so few, with steps: against a count of the unfiltered join, and on TPC-DS under a timeout."""

import functools
from collections.abc import Iterator

import paramshap
from benchmarks import data
from benchmarks.timing import duration, medians, once, print_table
from benchmarks.workloads import WHY_NOT

_TIMEOUT = 10


def steps_table() -> None:
    connection = WHY_NOT.connect()
    count, answer = medians(
        functools.partial(WHY_NOT.run, connection), functools.partial(WHY_NOT.solve, connection)
    )
    row = [duration(count), duration(answer), f"{answer / count:.1f}"]
    print_table("Why-not with steps", ["Count of the join", "Why-not", "Counts"], [row])
    columns = ["Query", "Time", "Steps", "Scores", "Lost at", "Left out"]
    print_table(f"Why so few on TPC-DS, with a timeout of {_TIMEOUT} s", columns, _tpcds_rows())


def _tpcds_rows() -> Iterator[list[object]]:
    connection = data.tpcds()
    for name, query in data.tpcds_queries().items():
        seconds, result = once(functools.partial(paramshap.why_not, query, connection, timeout=_TIMEOUT))
        lost_at = "; ".join(result.steps[at].name[:40].replace("|", "/") for at in result.lost_at[:2])
        yield [
            name,
            duration(seconds),
            len(result.steps),
            result.method,
            lost_at,
            "; ".join(result.left_out),
        ]
