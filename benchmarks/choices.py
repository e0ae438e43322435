"""The planner's choice against every other method, on the workloads and on TPC-H at scale 0.1."""

import contextlib
from collections.abc import Iterator
from typing import Any

import paramshap
from benchmarks import data, workloads
from benchmarks.timing import duration, once, print_table
from paramshap import api
from paramshap.errors import DeclinedError, LimitError
from paramshap.explanation.solving import planner_of


def planner_table() -> None:
    def rows() -> Iterator[list[object]]:
        for w in workloads.ALL:
            if not isinstance(w, workloads.WhyNotWorkload):
                options = {"params": w.params, "vary": w.vary, "similarity": w.similarity}
                yield [w.name, *_choice(w.query, w.connect(), options)]
        for name, query in data.tpch_queries().items():
            yield [name, *_choice(query, data.tpch_folder(0.1), {})]

    print_table("The planner", ["Query", "Chosen", "Time", "Fastest", "Ratio"], rows())


def _choice(query: str, source: Any, options: Any) -> list[object]:
    def solve(only: str | None = None, patience: float | None = None) -> str:
        with api._game(query, source, options) as game, game.query.catalog.engine.time_limit(patience):
            if only is None:
                return planner_of(game).solve().method
            *_, offer = game.methods[only]()
            assert offer.solve
            offer.solve()
            return only

    def best_of(*arguments: Any) -> tuple[float, str]:
        first = once(lambda: solve(*arguments))
        return first if first[0] > 2 else min(first, *(once(lambda: solve(*arguments)) for _ in range(2)))

    seconds, chosen = best_of()
    times = {chosen: seconds}
    for name in (option.method for option in paramshap.plan(query, source, **options).options):
        with contextlib.suppress(DeclinedError, LimitError):
            times[name] = min(times.get(name, seconds), best_of(name, seconds)[0])
    fastest = min(times, key=times.__getitem__)
    return [chosen, duration(seconds), fastest, f"{seconds / times[fastest]:.1f}×"]
