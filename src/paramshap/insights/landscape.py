"""The result at any combination, from what the method has already fetched where that is possible."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from paramshap import limits
from paramshap.errors import DeclinedError, OverBudgetError, StatementError
from paramshap.games.axis import Axis
from paramshap.games.shapley import Floats
from paramshap.methods.bitsets import Bitsets
from paramshap.methods.cube import cube_seconds, measure_box
from paramshap.methods.evaluator import Evaluator
from paramshap.methods.grid import box_points, cells
from paramshap.methods.product import filter_axes
from paramshap.methods.sample import evaluators
from paramshap.methods.signatures import signatures
from paramshap.methods.task import Judge, Solution, Task
from paramshap.results import Grid

_EMBEDDED_CELLS = 100_000
_MOST_DRAWS = 20_000
_LEAST_DRAWS = 30
MARGIN = 1.96
"""Standard errors in a 95% margin."""


@dataclass(frozen=True)
class Dense:
    """Every combination, on the axes of the distribution's independent parts."""

    axes: list[Axis]
    sizes: Floats
    measures: Floats


class Landscape:
    def __init__(self, task: Task, solution: Solution, budget: float) -> None:
        """`budget` is in estimated seconds, for each thing that is asked of it."""
        self.task, self.space, self.solution, self.budget = task, task.space, solution, budget

    @functools.cached_property
    def evaluator(self) -> Evaluator:
        return self.solution.evaluator or next(evaluators(self.task, self.budget))

    @functools.cached_property
    def judge(self) -> Judge:
        return self.evaluator.judge()

    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.task.problem.seed)

    def measure(self, points: Floats) -> tuple[Floats, Floats]:
        if self.evaluator.seconds(self.evaluator.unknown(points)) > 2 * self.budget:
            raise OverBudgetError(f"it needs the result at {len(points):,} combinations")
        return self.evaluator.measure(points)

    def results(self, points: Floats) -> Floats:
        return self.judge.results(*self.measure(points))

    def draws(self, points_each: int) -> int:
        """How many draws of this many points the budget allows."""
        draws = min(_MOST_DRAWS, limits.MATRIX_CELLS // 10 // points_each // len(self.space.names))
        while self.evaluator.seconds(draws * points_each) > self.budget / 2:
            draws = draws * 3 // 4
            if draws < _LEAST_DRAWS:
                break
        if draws < _LEAST_DRAWS:
            raise OverBudgetError(
                f"even an estimate needs the result at {_LEAST_DRAWS * points_each:,} combinations"
            )
        return draws

    @functools.cached_property
    def dense(self) -> Dense | None:
        if self.space.size > limits.SLAB_CELLS:
            return None
        try:
            axes = self.space.axes()
            if isinstance(self.evaluator, Bitsets) and (found := self._by_cube(axes)):
                return found
            points, shape = box_points(axes, tuple(slice(0, len(axis)) for axis in axes))
            return Dense(axes, *(values.reshape(shape) for values in self.measure(points)))
        except (DeclinedError, StatementError):
            return None

    def _by_cube(self, axes: list[Axis]) -> Dense | None:
        table, blocks = signatures(self.task), filter_axes(self.task)
        if cube_seconds(table, blocks) > self.evaluator.seconds(cells(axes)):
            return None
        box = tuple(slice(0, len(block)) for block in blocks)
        # A block lists the states of its parts in the order of its players.
        leads = [player for block in blocks for player in block.players]
        order = sorted(range(len(axes)), key=lambda index: leads.index(axes[index].players[0]))
        found = measure_box(table, [table.admission(block) for block in blocks], box)
        return Dense(
            axes, *(v.reshape([len(axes[i]) for i in order]).transpose(np.argsort(order)) for v in found)
        )


def embedded_grid(landscape: Landscape) -> Grid:
    space = landscape.space
    domains = [space.domain(player) for player in range(len(space.names))]
    shape = [len(domain) for domain in domains]
    if math.prod(shape) > _EMBEDDED_CELLS:
        raise OverBudgetError(
            f"{math.prod(map(float, shape)):.3g} combinations are more than {_EMBEDDED_CELLS:,}"
        )
    if len(space.independent) == len(shape) and (dense := landscape.dense):
        found = [
            values.transpose(np.argsort([axis.players[0] for axis in dense.axes]))
            for values in (dense.sizes, dense.measures)
        ]
    else:
        found = list(landscape.measure(np.indices(shape).reshape(len(shape), -1).T.astype(np.float64)))
    return Grid(
        names=space.names,
        values=tuple(domains),
        reference=tuple(int(position) for position in space.reference),
        results=numbers(landscape.judge.results(*found)),
        similarities=numbers(landscape.judge.similarities(*found)),
    )


def numbers(values: Floats) -> tuple[float | None, ...]:
    return tuple(None if value != value else value for value in values.ravel().tolist())
