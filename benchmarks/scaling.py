"""How the time and the memory grow: with rows, with parameters, and with combinations."""

import compileall
import dataclasses
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import paramshap
from benchmarks import data, workloads
from benchmarks.timing import duration, medians, print_table, python, with_memory


def scaling_table() -> None:
    print_table("Scaling", ["Workload", "Size", "Time", "Against the row above", "Method"], _growth())


def _chain(tables: int, rows: int) -> workloads.Workload:
    star = workloads.star(tables, rows)
    query = star.query
    for table in range(1, tables):
        query = query.replace(f" t{table}.k = t0.k", f" t{table}.k = t{table - 1}.next")
    return dataclasses.replace(star, name="chain", query=query)


def _growth() -> Iterator[list[object]]:
    def q3(scale: float) -> workloads.Workload:
        return dataclasses.replace(
            workloads.Q3, connect=lambda: data.tpch("customer", "orders", "lineitem", scale=scale)
        )

    for series in (
        {f"scale {scale}": q3(scale) for scale in (0.1, 1)},
        {f"40 tables of {rows:,} rows": workloads.star(40, rows) for rows in (100_000, 1_000_000)},
        {f"{tables} parameters": workloads.star(tables) for tables in (10, 20, 40, 80)},
        {f"{tables} parameters": _chain(tables, 10_000) for tables in (10, 20, 40, 80)},
    ):
        before = None
        for size, workload in series.items():
            solve = functools.partial(workload.solve, workload.connect(), method="exact")
            (seconds,) = medians(solve, repeats=1)
            yield [
                workload.name,
                size,
                duration(seconds),
                f"{seconds / before:.1f}×" if before else "",
                solve().method,
            ]
            before = seconds


def memory_table() -> None:
    """Each in a fresh process, from Parquet files."""
    cases = {
        "q6 at scale 1": "q6(1)",
        "q6 at scale 10": "q6(10)",
        "a cube of 10^8 combinations": "cube()",
        "a report of 1.4 million groups": "groups()",
    }
    code = "from benchmarks import scaling; print(*scaling.{}, sep='|')"
    rows = ([name, *python("-c", code.format(call)).strip().split("|")] for name, call in cases.items())
    print_table("Memory", ["Case", "Time", "Peak MB", "Method"], rows)


def q6(scale: float) -> list[object]:
    folder = data.tpch_folder(scale, "lineitem" * (scale > 1))
    seconds, megabytes, result = with_memory(lambda: workloads.Q6.solve(folder))
    return [duration(seconds), round(megabytes), result.method]


def groups() -> list[object]:
    query = "SELECT l_orderkey, sum(l_quantity) AS items FROM lineitem WHERE l_discount < :d AND l_tax < :t GROUP BY 1"
    options: Any = {
        "params": {"d": 0.09, "t": 0.07},
        "vary": {"d": [0.05, 0.07, 0.09], "t": [0.03, 0.05, 0.07]},
    }
    folder = data.tpch_folder(1)
    seconds, megabytes, result = with_memory(lambda: paramshap.explain(query, folder, **options))
    return [duration(seconds), round(megabytes), result.method]


def cube() -> list[object]:
    # The rows tell all of these candidates apart, so that none are merged.
    vary = {
        "air_time": range(100, 200),
        "flight": range(100, 2100, 20),
        "dep_delay": range(-10, 90),
        "arr_delay": range(-30, 70),
    }
    query = f"SELECT * FROM flights WHERE {' AND '.join(f'{name} <= :{name}' for name in vary)}"
    params = {name: values[50] for name, values in vary.items()}
    seconds, megabytes, result = with_memory(
        lambda: paramshap.explain(
            query, data.DEMO / "flights.parquet", params=params, vary=vary, method="exact"
        )
    )
    return [duration(seconds), round(megabytes), result.method]


def startup_table() -> None:
    commands = {
        "importing duckdb, sqlglot, numpy, typer and rich": [
            "-c",
            "import duckdb, sqlglot, numpy, typer, rich.console",
        ],
        "paramshap --help": ["-m", "paramshap", "--help"],
        "paramshap demo": ["-m", "paramshap", "demo"],
    }
    # An installed package has its bytecode, and a checkout may not.
    compileall.compile_dir(Path(paramshap.__file__).parent, quiet=1)
    times = medians(*(functools.partial(python, *arguments) for arguments in commands.values()))
    rows = ([name, duration(t), f"{t / times[0]:.2f}×"] for name, t in zip(commands, times, strict=True))
    print_table("Start-up", ["Command", "Time", "Ratio"], rows)
