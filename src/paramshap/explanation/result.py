"""Putting the solved game, and whatever else was asked of it, into a result."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from paramshap import limits
from paramshap.errors import DeclinedError, InputError, LimitError, TimeUpError
from paramshap.explanation.claim import claim
from paramshap.explanation.curves import curves
from paramshap.explanation.defaults import lacks_number
from paramshap.explanation.interactions import interactions
from paramshap.explanation.question import ParameterGame
from paramshap.explanation.report import excerpt, first_rows, measure_scores, output_name, report_of
from paramshap.explanation.theory import classify
from paramshap.explanation.whatif import WhatIf, embedded_grid
from paramshap.games.shapley import Floats
from paramshap.methods.sample import sampled_for
from paramshap.planning.offers import Solution
from paramshap.planning.planner import Planner, Verdict
from paramshap.planning.sampling import record, sample
from paramshap.results import Parameter, ParameterScores, Plan
from paramshap.similarities.statistics import Value
from paramshap.similarities.weighted import Measures


@dataclass(frozen=True)
class Extras:
    interactions: bool = False
    curves: bool = False
    threshold: float | None = None
    """Asks for the claim."""
    grid: bool = False
    asked: tuple[str, ...] = field(default=(), compare=False)
    """Those that the caller named, and not just a plot or a page."""


def planner_of(game: ParameterGame, sampling_share: float = 1.0) -> Planner:
    return Planner(
        game.question(sampling_share), game.problem, game.query.catalog.engine, game.query.progress
    )


def explanation(game: ParameterGame, extras: Extras) -> ParameterScores:
    verdict = _verdict(game, 1.0 if extras == Extras() else limits.SAMPLING_SHARE)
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
    statistic, result, result_name = game.similarity.statistic, solution.result, _result_name(game)
    is_presence = bool(game.row) and not game.problem.similarity
    is_null = statistic.is_number and game.similarity.if_empty is not None and _lacks_number(game)
    if (report := found.get("report")) and not is_presence:
        first = report.measures[0]
        result, result_name = math.nan if first.result is None else first.result, first.result_name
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
        compared="whether the row is in the answer (1 or 0)" if is_presence else game.similarity.words,
        result=result,
        result_name=result_name,
        is_null=is_null,
        measures=measure_scores(game, solution) if report else None,
        result_kind="presence" if is_presence else "number" if statistic.is_number or report else "rows",
        row=game.row or None,
        asked=extras.asked,
        **found,
    )


def _verdict(game: ParameterGame, sampling_share: float) -> Verdict:
    try:
        return planner_of(game, sampling_share).solve()
    except TimeUpError:
        if not (game.problem.may_sample and game.space.names):
            raise
    warnings: list[str] = []
    payoff = game.similarity.against(_known_reference(game))
    engine, progress = game.query.catalog.engine, game.query.progress
    solution = sample(sampled_for(payoff, game.plain_runs), game.problem, engine, progress, 0.0)
    assert solution.estimate is not None
    return Verdict("sample", solution, 0, record(solution.estimate, game.problem, warnings), warnings, True)


def _known_reference(game: ParameterGame) -> Floats:
    """Its statistics, with no more time for the database. Raises TimeUpError if the reference has not been run."""
    statistic, reference = game.similarity.statistic, game.reference
    if isinstance(statistic, Measures) and not reference.is_fetched:
        # It matches itself whatever its totals are.
        return np.append(reference.size, np.repeat([1.0, 1.0, np.nan], len(statistic.positions)))
    return np.asarray(np.ma.getdata(game.plain_runs.own(game.space.reference)))


def _lacks_number(game: ParameterGame) -> bool:
    statistic = game.similarity.statistic
    is_read = isinstance(statistic, Value) and not statistic.is_bare_sum
    return is_read and game.reference.is_fetched and lacks_number(game.reference, statistic.positions[0])


def _result_name(game: ParameterGame) -> str:
    if isinstance(game.similarity.statistic, Measures):
        return "presence"
    names = [output_name(game, column) for column in game.similarity.statistic.positions]
    if len(names) == 2:
        return f"the least {names[0]} − {names[1]}"
    if names:
        return names[0] if len(names[0]) <= 40 else "the result"
    return "presence" if game.row else "rows"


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
    if extras.grid and (solution.parts or not (game.row or game.similarity.statistic.is_number)):
        makers["excerpt"] = excerpt if solution.parts else first_rows
    found: dict[str, Any] = {"left_out": {}}
    for name, make in makers.items():
        try:
            if make and make is not first_rows and not game.space.names:
                raise DeclinedError("no parameter varies")
            if make and solution.estimate and solution.estimate.stopped == "interrupt":
                raise DeclinedError("the work was interrupted")
            found[name] = make(what_if) if make else None
        except (DeclinedError, LimitError, InputError) as reason:
            found["left_out"][name] = str(reason).rstrip(".")
    if solution.parts:
        threshold = extras.threshold if found.get("claim") else None
        found["report"] = report_of(what_if, bool(found.get("curves")), threshold)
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
