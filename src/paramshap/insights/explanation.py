"""Putting a solved task, and whatever else was asked of it, into a result."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from paramshap import limits
from paramshap.binding.gamma import Gamma
from paramshap.errors import DeclinedError, InputError, LimitError
from paramshap.insights.claim import claim
from paramshap.insights.curves import curves
from paramshap.insights.interactions import interactions
from paramshap.insights.landscape import Landscape, embedded_grid
from paramshap.methods.checks import check_sum, sampling_of
from paramshap.methods.planner import Planner
from paramshap.methods.task import Solution, Task
from paramshap.methods.theory import classify
from paramshap.query.template import readable
from paramshap.results import Parameter, ParameterScores, Plan


@dataclass(frozen=True)
class Extras:
    interactions: bool = False
    curves: bool = False
    threshold: float | None = None
    """Asks for the claim."""
    grid: bool = False


def explanation(task: Task, gamma: Gamma, extras: Extras) -> ParameterScores:
    task.sampling_share = 1.0 if extras == Extras() else 0.5
    method, solution = Planner(task).solve()
    check_sum(solution.scores, method, solution.result)
    estimate, query, names = solution.estimate, task.catalog.query, task.space.names
    if solution.undefined:
        task.warn(
            f"The result is undefined for {'about ' * bool(estimate)}{100 * solution.undefined:.3g}% of the "
            f"candidates' probability ({solution.undefined:.3g}), which is left out. "
            "--if-empty X puts a number in its place."
        )
    sampling = sampling_of(
        estimate, task.problem, solution.evaluator.evaluations if solution.evaluator else 0, task.warnings
    )
    parameters = [
        Parameter(
            name=name,
            value=gamma.reference[name],
            score=float(solution.scores.values[names.index(name)]) + 0.0 if name in names else 0.0,
            error=float(estimate.errors[names.index(name)]) if estimate and name in names else 0.0,
            candidates=gamma.describe(name),
            inferred=gamma.inferred.get(name),
            spans=tuple(spans),
        )
        for name, spans in query.spans.items()
    ]
    found = _extras(task, solution, extras)
    is_number = task.similarity.is_numeric
    return ParameterScores(
        query=query.text,
        baseline=solution.scores.baseline,
        actual=solution.scores.actual,
        method=method,
        sampling=sampling,
        warnings=tuple(task.warnings),
        parameters=tuple(parameters),
        similarity=task.similarity.name,
        compared="whether the row is in the answer (1 or 0)" if task.row else task.similarity.words,
        result=solution.result,
        result_name=_result_name(task),
        result_kind="presence" if task.row else "number" if is_number else "rows",
        row=task.row or None,
        **found,
    )


def _result_name(task: Task) -> str:
    names = [_output_name(task, column) for column in task.columns]
    if len(names) == 2:
        return f"the least {names[0]} − {names[1]}"
    if names:
        return names[0] if len(names[0]) <= 40 else "the result"
    return "presence" if task.row else "rows"


def _output_name(task: Task, column: int) -> str:
    """The engine's own name for an expression would hold the reference values."""
    query, outputs = task.catalog.query, task.catalog.outputs
    written = query.tree.selects[column] if len(query.tree.selects) == len(outputs) else None
    return (
        outputs[column].name
        if written is None or written.output_name
        else readable(written, query.written_in)
    )


def _extras(task: Task, solution: Solution, extras: Extras) -> dict[str, Any]:
    budget = max(limits.AUTO_SECONDS / 2, 20 * task.scan_seconds)
    landscape = Landscape(task, solution, task.problem.timeout / 8 if task.problem.timeout else budget)
    makers: dict[str, Callable[[Landscape], object] | None] = {
        "interactions": interactions if extras.interactions else None,
        "curves": curves if extras.curves else None,
        "claim": None
        if extras.threshold is None
        else lambda landscape: claim(landscape, extras.threshold or 0.0),
        "grid": embedded_grid if extras.grid else None,
    }
    found: dict[str, Any] = {"left_out": {}}
    for name, make in makers.items():
        try:
            if make and not task.space.names:
                raise DeclinedError("no parameter varies")
            if make and solution.estimate and solution.estimate.stopped == "interrupt":
                raise DeclinedError("the work was interrupted")
            found[name] = make(landscape) if make else None
        except (DeclinedError, LimitError, InputError) as reason:
            found["left_out"][name] = str(reason).rstrip(".")
    return found


def plan_of(task: Task, gamma: Gamma) -> Plan:
    planner = Planner(task)
    choice = planner.choose()
    full, p_acyclic, theory = classify(task)
    continuous = any(domain is None for domain in task.space.domains) or task.space.size > 1e300
    return Plan(
        parameters={name: gamma.describe(name) for name in task.catalog.query.names},
        combinations=None if continuous else math.prod(int(factor.size) for factor in task.space.factors),
        similarity=task.similarity.name,
        full=full,
        p_acyclic=p_acyclic,
        theory=theory,
        method=choice[0] if choice else "sample" if planner.may_sample else None,
        seconds=choice[1].seconds if choice else None,
        options=tuple(planner.options()),
        warnings=tuple(task.warnings),
    )
