"""The three entry points. Each wires the same steps: text → problem → plan → summaries → scores → views."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict, Unpack

from paramshap import limits
from paramshap.answers import Explanation, Plan, WhyNot
from paramshap.binding.distribution import distribution_of
from paramshap.binding.saving import save_problem as save
from paramshap.binding.statement import Statement, read_statement
from paramshap.engines import open_engine
from paramshap.engines.base import Engine
from paramshap.errors import InputError, LimitError, suggestion
from paramshap.explanation.preparation import prepare
from paramshap.explanation.question import ParameterGame
from paramshap.explanation.result import Extras, explanation, plan_of
from paramshap.planning.offers import Progress
from paramshap.problem.distributions import real
from paramshap.problem.file import load
from paramshap.problem.problem import Problem
from paramshap.problem.secrets import Secrets
from paramshap.sql.layout import laid_out
from paramshap.views.export import Exports
from paramshap.whynot.blame import blame

File = str | os.PathLike[str]


class Options(TypedDict, total=False):
    """The keywords of all three functions. None is the same as not given."""

    params: Mapping[Any, Any] | Sequence[Any] | None
    row: Mapping[str, Any] | None
    read: Mapping[str, Any] | None
    dialect: str | None
    method: str | None
    epsilon: float | None
    delta: float | None
    seed: int | None
    timeout: float | None
    show_sql: bool | Callable[[str], None] | None
    progress: Callable[[str, float], None] | None


class ExplainOptions(Options, total=False):
    vary: Mapping[Any, Any] | None
    joint: Sequence[Mapping[str, Any]] | Mapping[str, Any] | None
    network: Mapping[str, Any] | File | None
    only: Sequence[str] | None
    hold: Sequence[str] | None
    similarity: str | Callable[[list[tuple[Any, ...]], list[tuple[Any, ...]]], float | None] | None
    if_empty: float | None
    save_problem: File | None


def explain(
    query: File,
    data: Any = None,
    *,
    interactions: bool = False,
    curves: bool = False,
    claim: bool = False,
    threshold: float | None = None,
    plot: File | None = None,
    plot_kind: str = "bar",
    report: File | None = None,
    **options: Unpack[ExplainOptions],
) -> Explanation:
    """Score how much the query's result depends on each of its parameters.

    `query` is SQL text, a .sql file or a .toml problem file. `data` is a path, a list of sources, a
    {table: frame or path} mapping, a connection or a SparkSession. docs/python.md lists the keywords.
    """
    with Secrets(query, data, options, threshold, plot, plot_kind, report) as secrets:
        exports = Exports(plot, plot_kind, report)
        threshold = None if threshold is None else real("threshold", threshold)
        with _game(query, data, options, secrets) as game:
            wants_claim = (
                claim
                or exports.needs("claim")
                or (report is not None and game.similarity.statistic.is_number)
            )
            extras = Extras(
                interactions=interactions,
                curves=curves or exports.needs("curves"),
                threshold=0.0 if threshold is None and wants_claim else threshold,
                grid=report is not None,
            )
            result = Explanation._of(secrets.hide_in(explanation(game, extras)))
        exports.write(result)
    return result


def why_not(
    query: File,
    data: Any = None,
    *,
    utility: str | None = None,
    joins: bool | None = None,
    on_probability: float | Mapping[str, float] | None = None,
    plot: File | None = None,
    plot_kind: str = "bar",
    report: File | None = None,
    **options: Unpack[Options],
) -> WhyNot:
    """Score how much each of the query's filters is to blame for a missing `row`, or for there being so few.

    With `on_probability`, a filter outside the coalition is still on with that probability: one number for
    all, or a mapping by the filters' names.
    """
    with Secrets(query, data, options, utility, on_probability, plot, plot_kind, report) as secrets:
        exports = Exports(plot, plot_kind, report, why_not=True)
        _check_keywords(options, Options)
        stated = {**options, "data": data, "utility": utility, "joins": joins}
        problem = load(query, stated, why_not=True, on_read=secrets.learn)
        with _statement(problem, options, secrets, with_constants=False) as statement:
            scores = blame(
                problem, statement.catalog, on_probability, _progress(statement.catalog.engine, options)
            )
        result = WhyNot._of(secrets.hide_in(scores))
        exports.write(result)
    return result


def plan(query: File, data: Any = None, **options: Unpack[ExplainOptions]) -> Plan:
    """The method that `explain` would use, its cost and why. It may scan the data, but scores nothing."""
    with Secrets(query, data, options) as secrets, _game(query, data, options, secrets) as game:
        return Plan._of(secrets.hide_in(plan_of(game)))


@contextlib.contextmanager
def _game(
    query: File, data: Any, options: ExplainOptions, secrets: Secrets | None = None
) -> Iterator[ParameterGame]:
    secrets = secrets or Secrets()
    _check_keywords(options, ExplainOptions)
    problem = load(query, {**options, "data": data}, on_read=secrets.learn)
    with _statement(problem, options, secrets, with_constants=True) as statement:
        catalog, distribution = statement.catalog, distribution_of(problem, statement)
        game = prepare(problem, catalog, distribution, _progress(catalog.engine, options))
        if path := options.get("save_problem"):
            game.warnings += save(Path(path), problem, catalog.query, distribution, game.similarity, secrets)
        yield game


@contextlib.contextmanager
def _statement(
    problem: Problem, options: Options, secrets: Secrets, with_constants: bool
) -> Iterator[Statement]:
    deadline = problem.timeout and time.monotonic() + problem.timeout
    shown, depth = options.get("show_sql"), sys.getrecursionlimit()
    sys.setrecursionlimit(max(depth, limits.RECURSION))
    try:
        with open_engine(problem.data, problem.base, problem.read, problem.confined) as engine:
            engine.deadline = deadline
            if shown:
                show = shown if callable(shown) else _print_sql
                engine.on_statement = lambda sql: show(laid_out(secrets.hide(sql), engine.dialect))
            try:
                yield read_statement(problem, engine, with_constants)
            except InputError as error:
                # How a file was read often explains a clash of types.
                error.args = ("\nNote: ".join([str(error), *engine.warnings]),)
                raise
    except RecursionError:
        raise LimitError(
            "The query nests too deeply. Name its parts with WITH, or store them as views."
        ) from None
    except MemoryError:
        raise LimitError(
            "The memory ran out. Vary fewer parameters or candidates, or use --method sample."
        ) from None
    finally:
        sys.setrecursionlimit(depth)


def _check_keywords(options: Mapping[str, object], known: type) -> None:
    for name in options:
        if name not in known.__annotations__:
            raise InputError(f"Unknown keyword {name}.{suggestion(name, known.__annotations__)}")


def _print_sql(sql: str) -> None:
    print(f"{sql};", file=sys.stderr)


def _progress(engine: Engine, options: Options) -> Progress:
    def report(doing: str, share: float) -> None:
        engine.check_time()
        if heard := options.get("progress"):
            heard(doing, share)

    return report
