"""Putting the solved game, and whatever else was asked of it, into a result."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from paramshap import limits
from paramshap.errors import DeclinedError, InputError, LimitError
from paramshap.explanation.claim import claim
from paramshap.explanation.curves import curves
from paramshap.explanation.defaults import lacks_number
from paramshap.explanation.interactions import interactions
from paramshap.explanation.question import ParameterGame
from paramshap.explanation.report import excerpt, first_rows, measure_scores, output_name, report_of
from paramshap.explanation.whatif import WhatIf, embedded_grid
from paramshap.planning.offers import Solution
from paramshap.planning.planner import Verdict
from paramshap.results import Parameter, ParameterScores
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

    @property
    def sampling_share(self) -> float:
        """Of the time that is left. Extras need some too."""
        return 1.0 if self == Extras() else limits.SAMPLING_SHARE


def explanation(game: ParameterGame, verdict: Verdict, extras: Extras) -> ParameterScores:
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
