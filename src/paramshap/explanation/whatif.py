"""The result at any combination, from what the method has already fetched where that is possible."""

import copy
import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from paramshap import limits
from paramshap.errors import DeclinedError, OverBudgetError, StatementError
from paramshap.explanation.question import ParameterGame
from paramshap.games.axis import Axis
from paramshap.games.grid import box_points, cells
from paramshap.games.shapley import Floats
from paramshap.methods.cube import box_statistics, cube_seconds
from paramshap.planning.offers import Solution
from paramshap.results import Grid
from paramshap.similarities.similarity import Payoff
from paramshap.similarities.weighted import WeightedJaccard
from paramshap.summaries.evaluators.bitsets import Bitsets
from paramshap.summaries.evaluators.evaluator import Evaluator

MARGIN = 1.96
"""Standard errors in a 95% margin."""


@dataclass(frozen=True)
class Dense:
    """Every combination, on the axes of the distribution's independent parts."""

    axes: list[Axis]
    statistics: Floats
    """[statistic, *axes]"""


class WhatIf:
    def __init__(self, game: ParameterGame, solution: Solution, budget: float) -> None:
        """`budget` is in estimated seconds, for each thing that is asked of it."""
        self.game, self.space, self.solution, self.budget = game, game.space, solution, budget

    @functools.cached_property
    def evaluator(self) -> Evaluator:
        """The method's own, if it has one, since that remembers what it has evaluated."""
        own = self.solution.at
        return own if isinstance(own, Evaluator) else next(self.game.evaluators(self.budget))

    @functools.cached_property
    def payoff(self) -> Payoff:
        return self.game.similarity.against(self.evaluator(self.space.reference[None]))

    def following(self, measure: int) -> "WhatIf":
        """The same for a report, with this measure as its result. What has been evaluated is shared."""
        similarity, _ = self.game.similarity, self.dense
        assert isinstance(similarity, WeightedJaccard)
        payoff = dataclasses.replace(similarity, follows=measure).against(self.payoff.reference)
        other = copy.copy(self)
        other.payoff = payoff
        return other

    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.game.problem.seed)

    def statistics(self, points: Floats) -> Floats:
        if self.evaluator.seconds(self.evaluator.unknown(points)) > 2 * self.budget:
            raise OverBudgetError(f"it needs the result at {len(points):,} combinations")
        return self.evaluator(points)

    def results(self, points: Floats) -> Floats:
        return self.payoff.results(self.statistics(points))

    def draws(self, points_each: int) -> int:
        """How many draws of this many points the budget allows."""
        draws = min(limits.MOST_DRAWS, limits.MATRIX_CELLS // 10 // points_each // len(self.space.names))
        while self.evaluator.seconds(draws * points_each) > self.budget / 2:
            draws = draws * 3 // 4
            if draws < limits.LEAST_DRAWS:
                break
        if draws < limits.LEAST_DRAWS:
            raise OverBudgetError(
                f"even an estimate needs the result at {limits.LEAST_DRAWS * points_each:,} combinations"
            )
        return draws

    @functools.cached_property
    def dense(self) -> Dense | None:
        if self.space.size * max(1, len(self.solution.parts)) > limits.SLAB_CELLS:
            return None
        try:
            axes = self.space.axes()
            if isinstance(self.evaluator, Bitsets) and (found := self._by_cube(axes)):
                return found
            points, shape = box_points(axes, tuple(slice(0, len(axis)) for axis in axes))
            return Dense(axes, self.statistics(points).reshape(-1, *shape))
        except (DeclinedError, StatementError):
            return None

    def _by_cube(self, axes: list[Axis]) -> Dense | None:
        table, blocks = self.game.scan.table, self.game.scan.axes
        if cube_seconds(table, blocks) > self.evaluator.seconds(cells(axes)):
            return None
        box = tuple(slice(0, len(block)) for block in blocks)
        # A block lists the states of its parts in the order of its players.
        leads = [player for block in blocks for player in block.players]
        order = sorted(range(len(axes)), key=lambda index: leads.index(axes[index].players[0]))
        found = box_statistics(table, [table.admission(block) for block in blocks], box)
        return Dense(
            axes,
            np.stack([v.reshape([len(axes[i]) for i in order]).transpose(np.argsort(order)) for v in found]),
        )


def embedded_grid(what_if: WhatIf) -> Grid:
    """Every combination of the strongest parameters, with the others at the reference."""
    space, everyone = what_if.space, range(len(what_if.space.names))
    dense = what_if.dense if len(space.independent) == len(everyone) else None
    players = _strongest(what_if, is_known=dense is not None)
    domains = [space.domain(player) for player in players]
    if dense:
        order = np.argsort([axis.players[0] for axis in dense.axes])
        cut = tuple(slice(None) if p in players else int(space.reference[p]) for p in everyone)
        found = [values.transpose(order)[cut] for values in dense.statistics]
    else:
        places = np.indices([len(domain) for domain in domains]).reshape(len(players), -1).T
        points = np.tile(space.reference, (len(places), 1))
        points[:, players] = places
        found = list(what_if.statistics(points))
    return Grid(
        names=tuple(space.names[player] for player in players),
        values=tuple(domains),
        reference=tuple(int(space.reference[player]) for player in players),
        results=numbers(what_if.payoff.results(found)),
        similarities=numbers(what_if.payoff(found)),
        measures=tuple(
            numbers(what_if.following(measure).payoff.results(found))
            for measure in range(len(what_if.solution.parts))
        ),
    )


def _strongest(what_if: WhatIf, is_known: bool) -> list[int]:
    """As many players as a page has room for, and the budget has time for unless all results are known."""
    chosen, size = [], 1
    for player in np.argsort(-abs(what_if.solution.scores.values), kind="stable").tolist():
        domain = what_if.space.domains[player]
        if domain is None or size * len(domain) > limits.EMBEDDED_CELLS:
            continue
        if is_known or what_if.evaluator.seconds(size * len(domain)) <= what_if.budget:
            chosen.append(player)
            size *= len(domain)
    if not chosen:
        raise OverBudgetError(
            "each parameter is continuous, or has more values than there is time or room for"
        )
    return sorted(chosen)


def numbers(values: Floats) -> tuple[float | None, ...]:
    return tuple(None if value != value else value for value in values.ravel().tolist())
