"""The grid as the page's script needs it. Numbers are worded here, so they read as in every other view."""

from typing import Any

from paramshap.problem.values import is_ordered, show
from paramshap.results import Grid, ParameterScores
from paramshap.views.content.report import MOST_MEASURES
from paramshap.views.sentences import number, printable


def controls(result: ParameterScores, grid: Grid) -> dict[str, Any]:
    """`cells` has, for each combination, its position in `outcomes`: most results repeat."""
    outcomes: dict[tuple[str, ...], int] = {}
    measures = grid.measures[_further(result)]
    cells = [
        outcomes.setdefault(
            (_worded(result, value), number(similarity), *(number(m, 4) for m in more)), len(outcomes)
        )
        for value, similarity, *more in zip(grid.results, grid.similarities, *measures, strict=True)
    ]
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


def further_measures(result: ParameterScores) -> list[str]:
    """The names of what the controls show beside the result and the similarity."""
    return [m.result_name for m in result.report.measures[_further(result)]] if result.report else []


def _further(result: ParameterScores) -> slice:
    return slice(0 if result.result_kind == "presence" else 1, MOST_MEASURES)


def _worded(result: ParameterScores, value: float | None) -> str:
    if result.result_kind == "presence" and value is not None:
        return "yes" if value else "no"
    return number(value, 4)
