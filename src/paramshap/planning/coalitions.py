"""Games whose players are only on or off, such as filters and edits, from a way to work out any coalition.

A point is a coalition, as a 1 or a 0 for each player.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from paramshap import limits
from paramshap.errors import OverBudgetError
from paramshap.games.axis import distinct_rows
from paramshap.games.grid import apply_along
from paramshap.games.sampling import Game
from paramshap.games.shapley import Bools, Floats, Scores, membership, table_scores
from paramshap.planning.check import Witness
from paramshap.planning.offers import Offer, Progress, Solution
from paramshap.planning.question import Sampled


@dataclass(frozen=True)
class Coalitions:
    utilities: Callable[[Bools], Floats]
    """ν of each coalition, [coalition, player]."""
    statistics: Callable[[Bools], Floats]
    """For the run-time check: what it knows of their answers, [statistic, coalition]."""
    seconds: float
    """For each coalition."""
    chances: Floats
    """For each player, the chance that it is on while it is outside the coalition."""
    spread: float | None = None
    """The width of a range that is known to hold every utility."""

    def at(self, points: Floats) -> Floats:
        return self.statistics(points > 0)

    def offer(self, progress: Progress) -> Offer:
        """To work out every coalition."""
        players = len(self.chances)
        check_listable(players)

        def solve() -> Solution:
            step, coalitions, utilities = 1 + int(0.1 / (self.seconds + 1e-9)), membership(players), []
            for start in range(0, len(coalitions), step):
                progress("Running the query", start / len(coalitions))
                utilities.append(self.utilities(coalitions[start : start + step]))
            table = np.concatenate(utilities)
            return Solution(scores_from_table(table, self.chances), float(table[-1]), self.at, table=table)

        return Offer(
            2.0**players * self.seconds,
            f"{2**players:,} runs, one for each coalition",
            solve,
            may_overrun=True,
        )

    def sampled(self) -> Sampled:
        def outcomes(held: Bools, uniforms: Floats) -> Floats:
            on = held | (uniforms < self.chances)
            first, same = distinct_rows(on.astype(np.int64))
            return self.utilities(on[first])[same]

        players = len(self.chances)
        actual = float(self.utilities(np.ones((1, players), dtype=bool))[0])
        return Sampled(Game(players, actual, outcomes, self.spread), actual, self.at, self.seconds * players)


def check_listable(players: int) -> None:
    if players > limits.GRID_PLAYERS:
        raise OverBudgetError(f"{players} players make too many coalitions to list")


def scores_from_table(utilities: Floats, chances: Floats) -> Scores:
    """The Shapley values, where each player outside the coalition is still on with its chance."""
    tensor = utilities.reshape([2] * len(chances))
    for player in np.flatnonzero(chances).tolist():
        tensor = apply_along(np.array([[1 - chances[player], chances[player]], [0, 1]]), tensor, player)
    return table_scores(tensor.ravel())


def witness(
    names: Sequence[str], run: Callable[[Bools], Floats], required: Bools, seed: int | None
) -> Witness:
    """`run` gives the statistics of the user's own text. Without a seed, only the required coalitions are compared."""
    drawn = []
    if seed is not None:
        draws = np.random.default_rng(seed).random((limits.CHECK_DRAWS // 3, len(names))) < 0.5
        # A draw and its complement have every player on once. With all off, none is put to the test.
        pairs = [tuple(side.tolist()) for draw in draws for side in (draw, ~draw)]
        drawn = [
            on
            for on in dict.fromkeys([*filter(any, pairs), (False,) * len(names)])
            if list(on) not in required.tolist()
        ]

    def describe(point: Floats) -> str:
        return (
            f"[{'], ['.join(name for name, on in zip(names, point, strict=True) if on)}] on"
            if point.any()
            else "none on"
        )

    points = np.array(drawn, dtype=np.float64).reshape(len(drawn), len(names))
    return Witness(lambda point: run(point > 0), required.astype(np.float64), points, describe)
