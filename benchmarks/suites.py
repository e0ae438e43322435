"""Queries as people paste them, with no option: TPC-H, TPC-DS and a report, each in runs of the query."""

import functools
import statistics
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import paramshap
from benchmarks import data, peers
from benchmarks.data import Connection
from benchmarks.timing import duration, medians, once, print_table
from paramshap import api
from paramshap.games.shapley import Floats

_TIMEOUT = 10
_COLUMNS = ["Query", "Parameters", "Combinations", "Method", "Query alone", "paramshap", "Runs"]


def tpch_table() -> None:
    _suite("TPC-H at scale 1", data.tpch_queries(), data.tpch(), repeats=3)


def tpcds_table() -> None:
    title = f"TPC-DS at scale 0.2, with a timeout of {_TIMEOUT} s"
    _suite(title, data.tpcds_queries(), data.tpcds(), repeats=0, timeout=_TIMEOUT)


def _suite(
    title: str, queries: Mapping[str, str], connection: Connection, repeats: int, **options: Any
) -> None:
    exact: list[float] = []

    def rows() -> Iterator[list[object]]:
        for name, query in queries.items():
            run = functools.partial(_run, connection, query)
            solve = functools.partial(paramshap.explain, query, connection, **options)
            try:
                seconds, result = once(solve)
            except paramshap.Error as error:
                yield [name, "", "", f"no answer: {str(error)[:60]}", "", "", ""]
                continue
            one, seconds = (
                medians(run, solve, repeats=repeats) if repeats else (*medians(run, repeats=3), seconds)
            )
            if result.exact:
                exact.append(seconds / one)
            method = result.method if result.exact else f"{result.method}, {_leader(result)}"
            sizes = _size(query, connection, options)
            yield [name, *sizes, method, duration(one), duration(seconds), f"{seconds / one:,.1f}"]

    print_table(title, _COLUMNS, rows())
    print(
        f"\n{len(exact)} of {len(queries)} are exact. "
        f"Their median is {statistics.median(exact):.1f} runs, and the worst {max(exact):.0f}."
    )


def _run(connection: Connection, query: str) -> object:
    return connection.sql(query).to_arrow_table()


def _size(query: str, connection: Connection, options: Any) -> list[object]:
    with api._game(query, connection, options) as game:
        size = game.space.size
        return [len(game.space.names), f"{size:,.0f}" if size < 1e6 else f"{size:.0e}"]


def _leader(result: paramshap.Explanation) -> str:
    first, second, *_ = sorted(result.parameters, key=lambda parameter: -abs(parameter.score))
    is_clear = abs(first.score) - first.error > abs(second.score) + second.error
    return "leader clear" if is_clear else "leader not told"


def reports_table() -> None:
    peers.warm_up()
    tpch, queries = data.tpch(), data.tpch_queries()
    cases = {"top-5": (data.TOP_FIVE, data.flights()), **{q: (queries[q], tpch) for q in ("Q3", "Q7", "Q10")}}
    rows = (row for name, case in cases.items() for row in _beside_peers(name, *case))
    print_table("Reports, beside a loop and shap", ["Query", "Tool", "Time", "Runs", "Error"], rows)


def _beside_peers(name: str, query: str, connection: Connection) -> Iterator[list[object]]:
    """The peers get the candidates that paramshap infers, and a memoised callback that runs the query."""
    solve = functools.partial(paramshap.explain, query, connection)
    one, seconds = medians(functools.partial(_run, connection, query), solve, repeats=3)
    scores = solve().scores

    def row(tool: str, spent: float, error: str) -> list[object]:
        return [name, tool, duration(spent), f"{spent / one:,.1f}", error]

    yield row("query alone", one, "")
    yield row("**paramshap**", seconds, "exact")
    with api._game(query, connection, {}) as game:
        space, runs = game.space, game.plain_runs
        payoff = game.similarity.against(runs(space.reference[None]))

        def model(points: Floats) -> Floats:
            return payoff(runs(np.atleast_2d(points)))

        random = np.random.default_rng(0)
        shape = (peers.BACKGROUND_ROWS, len(space.names))
        background = space.draw(np.zeros(shape, dtype=bool), random.random(shape))
        before = runs.count
        spent, found = once(lambda: peers.by_shap(model, background, space.reference))
        yield row("loop, extrapolated", spent / (runs.count - before) * space.size, "exact")
        exact = np.array([scores[player] for player in space.names])
        yield row("shap", spent, f"{abs(found - exact).max() / abs(exact).max():.1%}")
