"""The workloads, each beside one run of its query, the plain loop, shap and shapiq."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from benchmarks import peers, workloads
from benchmarks.timing import duration, medians, once, print_table, with_memory
from benchmarks.workloads import Workload

_LOOPED = 300


def workloads_table() -> None:
    peers.warm_up()
    columns = ["Workload", "Tool", "Time", "Runs", "Error", "Peak MB", "Note"]
    print_table("Workloads", columns, (row for workload in workloads.ALL for row in _rows(workload)))


def _rows(workload: Workload) -> Iterator[list[object]]:
    connection = workload.connect()
    solve, run = functools.partial(workload.solve, connection), functools.partial(workload.run, connection)
    _, run_memory, _ = with_memory(run)
    _, memory, result = with_memory(solve)
    one, seconds = medians(run, solve)
    scores = np.array(list(result.scores.values()))

    def row(tool: str, spent: float, error: str, megabytes: float | None, note: str) -> list[object]:
        runs = f"{spent / one:,.1f}" if spent / one < 1e6 else f"{spent / one:.0e}"
        return [
            workload.name,
            tool,
            duration(spent),
            runs,
            error,
            "" if megabytes is None else round(megabytes),
            note,
        ]

    yield row("query alone", one, "", run_memory, "")
    yield row("**paramshap**", seconds, "exact" if result.exact else "estimate", memory, result.method)
    points = math.prod(len({*values, workload.params[name]}) for name, values in workload.vary.items())
    if workload.measure is None:
        yield row("loop", points * one, "exact", None, "extrapolated")
        return
    model = peers.Model(workload, connection)
    widths = [max(size, int(place) + 1) for size, place in zip(model.sizes, model.reference, strict=True)]
    picked = np.random.default_rng(0).permutation(points)[:_LOOPED]
    spent, _ = once(lambda: model(np.stack(np.unravel_index(picked, widths), axis=1)))
    yield row("loop", spent * points / len(picked), "exact", None, "extrapolated" * (points > _LOOPED))
    for name, peer in (("shap", peers.by_shap), ("shapiq", peers.by_shapiq)):
        model = peers.Model(workload, connection)
        spent, megabytes, found = with_memory(
            functools.partial(peer, model, model.background(), model.reference)
        )
        error = abs(found - scores).max() / abs(scores).max()
        yield row(
            name,
            spent,
            "exact" if error < 1e-9 else f"{error:.1%}",
            megabytes,
            f"{spent / seconds:,.0f}× paramshap",
        )
