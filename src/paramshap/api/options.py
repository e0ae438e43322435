"""The keywords of the public functions and of a session's methods, each declared once.

None is the same as not given. docs/python.md says what each means.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypedDict

from paramshap.errors import InputError, suggestion

File = str | os.PathLike[str]


class SessionOptions(TypedDict, total=False):
    """What `connect` takes for all of its questions. A question's own keyword overrides it."""

    dbt: File | None
    read: Mapping[str, Any] | None
    dialect: str | None
    timeout: float | None
    show_sql: bool | Callable[[str], None] | None
    progress: Callable[[str, float], None] | None


class Options(SessionOptions, total=False):
    """What every question takes."""

    params: Mapping[Any, Any] | Sequence[Any] | None
    row: Mapping[str, Any] | None
    method: str | None
    epsilon: float | None
    delta: float | None
    seed: int | None


class ExportOptions(TypedDict, total=False):
    plot: File | None
    plot_kind: str | None
    report: File | None


class PlanOptions(Options, total=False):
    vary: Mapping[Any, Any] | None
    joint: Sequence[Mapping[str, Any]] | Mapping[str, Any] | None
    network: Mapping[str, Any] | File | None
    only: Sequence[str] | None
    hold: Sequence[str] | None
    similarity: str | Callable[[list[tuple[Any, ...]], list[tuple[Any, ...]]], float | None] | None
    if_empty: float | None
    save_problem: File | None


class ExplainOptions(PlanOptions, ExportOptions, total=False):
    interactions: bool | None
    curves: bool | None
    claim: bool | None
    threshold: float | None


class WhyNotOptions(Options, ExportOptions, total=False):
    utility: str | None
    joins: bool | None
    expand: bool | None
    on_probability: float | Mapping[str, float] | None


class WhyOptions(SessionOptions, total=False):
    params: Mapping[Any, Any] | Sequence[Any] | None
    row: Mapping[str, Any] | None
    plot: File | None
    report: File | None


class CompareOptions(Options, ExportOptions, total=False):
    measure: str | None
    to: Mapping[Any, Any] | None
    state: File | None


def given(options: Mapping[str, Any], known: type) -> dict[str, Any]:
    """The keywords that have a value. One that `known` lacks is an error."""
    for name in options:
        if name not in known.__annotations__:
            raise InputError(f"Unknown keyword {name}.{suggestion(name, known.__annotations__)}")
    return {name: value for name, value in options.items() if value is not None}
