"""Putting the solved game, and whatever else was asked of it, into a result."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from paramshap import limits
from paramshap.errors import DeclinedError, InputError, LimitError
from paramshap.explanation.claim import claim
from paramshap.explanation.curves import curves
from paramshap.explanation.interactions import interactions
from paramshap.explanation.question import ParameterGame
from paramshap.explanation.theory import classify
from paramshap.explanation.whatif import WhatIf, embedded_grid
from paramshap.planning.offers import Solution
from paramshap.planning.planner import Planner
from paramshap.query.template import readable
from paramshap.results import Parameter, ParameterScores, Plan


@dataclass(frozen=True)
class Extras:
    interactions: bool = False
    curves: bool = False
    threshold: float | None = None
    """Asks for the claim."""
    grid: bool = False


def planner_of(game: ParameterGame, sampling_share: float = 1.0) -> Planner:
    return Planner(
        game.question(sampling_share), game.problem, game.query.catalog.engine, game.query.progress
    )


def explanation(game: ParameterGame, extras: Extras) -> ParameterScores:
    verdict = planner_of(game, 1.0 if extras == Extras() else limits.SAMPLING_SHARE).solve()
    solution, distribution = verdict.solution, game.distribution
    estimate, query, names = solution.estimate, game.query.catalog.query, game.space.names
    if solution.undefined:
        game.warnings.append(
            f"The result is undefined for {'about ' * bool(estimate)}{100 * solution.undefined:.3g}% of the "
            f"candidates' probability ({solution.undefined:.3g}), which is left out. "
            "--if-empty X puts a number in its place."
        )
    parameters = [
        Parameter(
            name=name,
            value=distribution.reference[distribution.tied.get(name, name)],
            score=float(solution.scores.values[names.index(name)]) + 0.0 if name in names else 0.0,
            error=float(estimate.errors[names.index(name)]) if estimate and name in names else 0.0,
            candidates=distribution.describe(name),
            inferred=distribution.inferred.get(name),
            spans=tuple(query.spans.get(name, spans)),
            tied_to=distribution.tied.get(name),
        )
        for name, spans in distribution.written.spans.items()
    ]
    found = _extras(game, solution, extras)
    is_number = game.similarity.statistic.is_number
    return ParameterScores(
        query=query.text,
        baseline=solution.scores.baseline,
        actual=solution.scores.actual,
        method=verdict.method,
        sampling=verdict.sampling,
        checked=verdict.checked,
        warnings=(*game.warnings, *verdict.warnings),
        parameters=tuple(parameters),
        similarity=game.similarity.name,
        compared="whether the row is in the answer (1 or 0)" if game.row else game.similarity.words,
        result=solution.result,
        result_name=_result_name(game),
        result_kind="presence" if game.row else "number" if is_number else "rows",
        row=game.row or None,
        **found,
    )


def _result_name(game: ParameterGame) -> str:
    names = [_output_name(game, column) for column in game.similarity.statistic.positions]
    if len(names) == 2:
        return f"the least {names[0]} − {names[1]}"
    if names:
        return names[0] if len(names[0]) <= 40 else "the result"
    return "presence" if game.row else "rows"


def _output_name(game: ParameterGame, column: int) -> str:
    """The engine's own name for an expression would hold the reference values."""
    query, outputs = game.query.catalog.query, game.query.catalog.outputs
    written = query.tree.selects[column] if len(query.tree.selects) == len(outputs) else None
    return (
        outputs[column].name
        if written is None or written.output_name
        else readable(written, query.written_in)
    )


def _extras(game: ParameterGame, solution: Solution, extras: Extras) -> dict[str, Any]:
    budget = max(limits.EXTRA_SECONDS, limits.EXTRA_SCANS * game.query.scan_seconds)
    what_if = WhatIf(
        game, solution, game.problem.timeout * limits.EXTRA_SHARE if game.problem.timeout else budget
    )
    makers: dict[str, Callable[[WhatIf], object] | None] = {
        "interactions": interactions if extras.interactions else None,
        "curves": curves if extras.curves else None,
        "claim": None
        if extras.threshold is None
        else lambda what_if: claim(what_if, extras.threshold or 0.0),
        "grid": embedded_grid if extras.grid else None,
    }
    found: dict[str, Any] = {"left_out": {}}
    for name, make in makers.items():
        try:
            if make and not game.space.names:
                raise DeclinedError("no parameter varies")
            if make and solution.estimate and solution.estimate.stopped == "interrupt":
                raise DeclinedError("the work was interrupted")
            found[name] = make(what_if) if make else None
        except (DeclinedError, LimitError, InputError) as reason:
            found["left_out"][name] = str(reason).rstrip(".")
    return found


def plan_of(game: ParameterGame) -> Plan:
    planner, distribution = planner_of(game), game.distribution
    choice = planner.choose()
    full, p_acyclic, theory = classify(game.query, game.similarity)
    continuous = any(domain is None for domain in game.space.domains) or game.space.size > 1e300
    return Plan(
        parameters={name: distribution.describe(name) for name in distribution.written.names},
        combinations=None if continuous else math.prod(int(factor.size) for factor in game.space.factors),
        similarity=game.similarity.name,
        full=full,
        p_acyclic=p_acyclic,
        theory=theory,
        method=choice[0] if choice else "sample" if game.problem.may_sample else None,
        seconds=choice[1].seconds if choice else None,
        options=tuple(planner.options()),
        warnings=tuple(game.warnings),
    )
