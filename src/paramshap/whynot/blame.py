"""Answering a why-not question: have the planner score the filters, then gather what explains the scores."""

import contextlib
import math
from collections.abc import Mapping

import numpy as np

from paramshap.binding.catalog import Catalog
from paramshap.errors import InputError, TimeUpError, suggestion
from paramshap.games.shapley import Floats
from paramshap.planning.offers import Progress
from paramshap.planning.planner import Planner
from paramshap.problem.distributions import real
from paramshap.problem.problem import Problem
from paramshap.results import Filter, FilterScores, Repair
from paramshap.whynot.counts import Repairs
from paramshap.whynot.details import Details
from paramshap.whynot.filters import FilteredQuery, filtered_query
from paramshap.whynot.question import FilterGame


def blame(problem: Problem, catalog: Catalog, on_probability: object, progress: Progress) -> FilterScores:
    question, engine = filtered_query(problem, catalog), catalog.engine
    utility = problem.utility or ("size" if question.has_size else "binary")
    if utility == "size" and not question.has_size:
        raise InputError(
            "The query groups, ranks or limits its rows, or has filters that can add rows, so counting the "
            "removed source rows has no meaning. Use --utility binary."
        )
    chances = _chances(question, on_probability)
    game = FilterGame(problem, question, utility, chances, progress)
    verdict = Planner(game.question(), problem, engine, progress).solve()
    counts, scores, estimate = game.counts, verdict.solution.scores, verdict.solution.estimate
    assert counts is not None
    warnings = [*engine.warnings, *catalog.query.warnings, *verdict.warnings]
    if catalog.query.misreading and not question.has_own_text:
        warnings.append(
            f"The SQL parser may misread {catalog.query.misreading}, and why-not runs the query as the parser "
            "read it. Check that with --show-sql, or add parentheses."
        )
    tally, details = counts.tally, Details(counts.tally)
    try:
        if verdict.trusts_rewrite:
            details.gather(question, game.listed)
    except TimeUpError:
        warnings.append("The time ran out before the causes and the nearest thresholds were found.")
    repairs = Repairs([], False)
    with contextlib.suppress(TimeUpError):
        repairs = counts.repairs()
    # Where filters can add rows, some of them together may give a row that none and all of them lack.
    has_source = bool(tally.source or repairs.sets)
    filters = [
        Filter(
            name=player.name,
            score=float(scores.values[number]) + 0.0,
            error=float(estimate.errors[number]) if estimate else 0.0,
            line=player.line,
            spans=(player.span,) if player.span else (),
            rows_failed=round(details.tally.failed[number]),
            rows_null=round(details.tally.null[number]),
            rows_alone=None
            if math.isnan(details.tally.alone[number])
            else round(details.tally.alone[number]),
            values=details.values.get(number),
            nearest=nearest.sql if (nearest := details.nearest.get(number)) else None,
            nearest_suffices=bool(nearest and nearest.suffices),
        )
        for number, player in enumerate(question.players)
    ]
    return FilterScores(
        query=catalog.query.text,
        baseline=scores.baseline,
        actual=scores.actual,
        method=verdict.method,
        sampling=verdict.sampling,
        checked=verdict.checked,
        warnings=tuple(dict.fromkeys(warnings)),
        filters=tuple(filters),
        utility=utility,
        status="present" if tally.kept else "missing" if has_source else "no-source",
        row={column.name: column.value for column in question.wanted},
        source_rows=round(tally.source),
        answer_rows=round(tally.kept),
        repairs=tuple(
            Repair(drop=tuple(question.players[number].name for number in drop)) for drop in repairs.sets
        ),
        repairs_complete=repairs.is_complete,
        causes=(details.absence,) if details.absence and not has_source else tuple(details.causes),
        on_probability=dict(zip((f.name for f in filters), chances.tolist(), strict=True))
        if chances.any()
        else None,
    )


def _chances(question: FilteredQuery, given: object) -> Floats:
    names = [player.name for player in question.players]
    by_name = given if isinstance(given, Mapping) else dict.fromkeys(names, 0.0 if given is None else given)
    for name, chance in by_name.items():
        if name not in names:
            raise InputError(
                f"on_probability names {name}, which is not a filter.{suggestion(str(name), names)}"
            )
        if not 0 <= real("on_probability", chance) <= 1:
            raise InputError("on_probability must be between 0 and 1.")
    return np.array([real("on_probability", by_name.get(name, 0.0)) for name in names])
