"""What Cube and Enumerate share: shrinking the grid by the signatures, and contracting it box by box."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from paramshap import limits
from paramshap.errors import InputError, OverBudgetError
from paramshap.games.axis import Axis
from paramshap.games.grid import Box, Utilities, boxes
from paramshap.games.shapley import Floats, table_scores
from paramshap.methods.evaluator import Evaluator
from paramshap.methods.task import Solution, Task, judge

Measure = Callable[[Box], tuple[Floats, Floats]]
"""The sizes and measures of the answers in a box."""


def cells(axes: Sequence[Axis]) -> float:
    return math.prod(float(len(axis)) for axis in axes)


def check_players(task: Task) -> None:
    if len(task.space.names) > limits.GRID_PLAYERS:
        raise OverBudgetError(f"{len(task.space.names)} parameters make too many coalitions to list")


def check_support(axes: Sequence[Axis], states: int) -> None:
    if states * math.prod(len(axis.weights) for axis in axes) > limits.MATRIX_CELLS:
        raise OverBudgetError(f"{states:,} combinations of the equality parameters have rows")


def contract_seconds(task: Task, count: float) -> float:
    coalitions = 2.0 ** len(task.space.names)
    return count * 1e-8 + coalitions * (len(task.space.names) + 4 * count / limits.SLAB_CELLS) * 5e-9


def solve_grid(
    task: Task, axes: Sequence[Axis], measure: Measure, evaluator: Evaluator | None = None
) -> Solution:
    size, value = measure(tuple(slice(axis.reference, axis.reference + 1) for axis in axes))
    verdict, utilities, done = judge(task, size.item(), value.item()), Utilities(axes), 0
    for box in boxes([len(axis) for axis in axes], limits.SLAB_CELLS):
        task.report("Scoring the combinations", done / cells(axes))
        similarities = verdict.similarities(*measure(box))
        utilities.add(box, similarities)
        done += similarities.size
    table = utilities.table()
    if np.isnan(table).any():
        raise InputError(
            "With some parameters held, the result is undefined for every candidate of the others. "
            "Give a number to stand in for it with --if-empty X, or add the reference values to the candidates."
        )
    return Solution(
        table_scores(table), verdict.result, utilities.undefined, evaluator=evaluator, table=table
    )


def box_points(axes: Sequence[Axis], box: Box) -> tuple[Floats, list[int]]:
    """The points of a box, [point, player], and its shape."""
    shape = [part.stop - part.start for part in box]
    points = np.empty((*shape, sum(len(axis.players) for axis in axes)))
    for index, (axis, part) in enumerate(zip(axes, box, strict=True)):
        along = [-1 if other == index else 1 for other in range(len(axes))]
        points[..., list(axis.players)] = axis.states[part].reshape(*along, len(axis.players))
    return points.reshape(math.prod(shape), -1), shape
