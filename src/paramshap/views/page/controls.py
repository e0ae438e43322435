"""The grid as the page's script needs it. Numbers are worded here, so they read as in every other view."""

from typing import Any

from paramshap.problem.values import is_ordered, show
from paramshap.results import Grid, ParameterScores
from paramshap.trace.words import listed
from paramshap.views.content.explanation import ExplanationContent
from paramshap.views.content.report import MOST_MEASURES
from paramshap.views.sentences import number, printable


def controls(result: ParameterScores, grid: Grid) -> dict[str, Any]:
    """`cells` has, for each combination, its position in `outcomes`: most results repeat."""
    outcomes: dict[tuple[str, ...], int] = {}
    columns = [[_worded(result, value) for value in grid.results]]
    columns += [[number(value, 4) for value in measure] for measure in grid.measures[_further(result)]]
    if _shows_similarity(result):
        columns.append([number(value) for value in grid.similarities])
    cells = [outcomes.setdefault(outcome, len(outcomes)) for outcome in zip(*columns, strict=True)]
    parameters = []
    for name, values, reference in zip(grid.names, grid.values, grid.reference, strict=True):
        ordered = is_ordered(values)
        positions = sorted(range(len(values)), key=values.__getitem__) if ordered else range(len(values))
        parameters.append(
            {
                "name": printable(name),
                "slider": ordered,
                "labels": [printable(show(values[position])) or "''" for position in positions],
                "positions": list(positions),
                "reference": positions.index(reference),
            }
        )
    return {"parameters": parameters, "outcomes": list(outcomes), "cells": cells}


def readouts(result: ParameterScores) -> list[str]:
    """The name of each part of an outcome."""
    first = "Row in the answer" if result.result_kind == "presence" else result.result_name
    measures = [m.result_name for m in result.report.measures[_further(result)]] if result.report else []
    return [first, *measures, *[ExplanationContent(result).quantity()] * _shows_similarity(result)]


def without_control(result: ParameterScores, grid: Grid) -> str:
    """Of the parameters that have a score."""
    names = [p.name for p in result.parameters if (p.score or p.error) and p.name not in grid.names]
    if not names:
        return ""
    stay = "keeps your value" if len(names) == 1 else "keep your values"
    return f"{listed(names)} {stay}: there are too many combinations for one page."


def _shows_similarity(result: ParameterScores) -> bool:
    return not ExplanationContent(result).is_own_unit()


def _further(result: ParameterScores) -> slice:
    return slice(0 if result.result_kind == "presence" else 1, MOST_MEASURES)


def _worded(result: ParameterScores, value: float | None) -> str:
    if result.result_kind == "presence" and value is not None:
        return "yes" if value else "no"
    return number(value, 4)
