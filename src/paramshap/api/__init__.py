"""The entry points. Each function asks one question of a session of its own.

A new question is its keywords in `options.py`, a method in `session.py`, and a function here.
"""

import contextlib
from collections.abc import Iterator
from typing import Any, Unpack

from paramshap.answers import Comparison, Explanation, Plan, Why, WhyNot
from paramshap.api.options import (
    CompareOptions,
    ExplainOptions,
    File,
    PlanOptions,
    SessionOptions,
    WhyNotOptions,
    WhyOptions,
)
from paramshap.api.session import Session
from paramshap.explanation.question import ParameterGame

__all__ = [
    "Comparison",
    "Explanation",
    "Plan",
    "Session",
    "Why",
    "WhyNot",
    "compare",
    "connect",
    "explain",
    "plan",
    "why",
    "why_not",
]


def connect(data: Any = None, **defaults: Unpack[SessionOptions]) -> Session:
    """Open a session, to ask several questions about the same `data` and read each file only once."""
    with contextlib.ExitStack() as undo:
        session = undo.enter_context(Session(data, **defaults))
        session._check_data()
        undo.pop_all()
    return session


def explain(query: File, data: Any = None, **options: Unpack[ExplainOptions]) -> Explanation:
    """Score how much the query's result depends on each of its parameters.

    `query` is SQL text, a .sql file or a .toml problem file. `data` is a path, a list of sources, a
    {table: frame or path} mapping, a connection or a SparkSession. docs/python.md lists the keywords.
    """
    with Session(data) as session:
        return session.explain(query, **options)


def why_not(query: File, data: Any = None, **options: Unpack[WhyNotOptions]) -> WhyNot:
    """Score how much each of the query's filters is to blame for a missing `row`, or for there being so few.

    With `on_probability`, a filter outside the coalition is still on with that probability: one number for
    all, or a mapping by the filters' names.
    """
    with Session(data) as session:
        return session.why_not(query, **options)


def why(query: File, data: Any = None, **options: Unpack[WhyOptions]) -> Why:
    """Explain a `row` that is there: why it is there twice, or why its total is so large.

    It gives the row's source rows by table, the steps that they take, and the joins that repeat them.
    """
    with Session(data) as session:
        return session.why(query, **options)


def compare(
    old: File, new: File | None = None, data: Any = None, **options: Unpack[CompareOptions]
) -> Comparison:
    """Score how much each edit from `old` to `new` moved the result, in the result's own units.

    With one query, `to` gives other values for its parameters or constants, and those are the edits.
    """
    with Session(data) as session:
        return session.compare(old, new, **options)


def plan(query: File, data: Any = None, **options: Unpack[PlanOptions]) -> Plan:
    """The method that `explain` would use, its cost and why. It may scan the data, but scores nothing."""
    with Session(data) as session:
        return session.plan(query, **options)


@contextlib.contextmanager
def _game(query: File, data: Any, options: PlanOptions) -> Iterator[ParameterGame]:
    """For the tests and benchmarks that run each method by itself."""
    with (
        Session(data) as session,
        session._call(PlanOptions, options, query) as call,
        call.game(query) as game,
    ):
        yield game
