"""The grid as the page's script needs it. Numbers are worded here, so they read as in every other view."""

from typing import Any

from paramshap.problem.values import is_ordered, show
from paramshap.results import Grid, ParameterScores
from paramshap.views.sentences import number, printable


def controls(result: ParameterScores, grid: Grid) -> dict[str, Any]:
    """`cells` has, for each combination, its position in `outcomes`: most results repeat."""
    outcomes: dict[tuple[str, str], int] = {}
    cells = [
        outcomes.setdefault((_worded(result, value), number(similarity)), len(outcomes))
        for value, similarity in zip(grid.results, grid.similarities, strict=True)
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


def _worded(result: ParameterScores, value: float | None) -> str:
    if result.result_kind == "presence" and value is not None:
        return "yes" if value else "no"
    return number(value, 4)
