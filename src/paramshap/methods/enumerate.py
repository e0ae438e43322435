"""Enumerate: the similarity of every combination, and from those the utility of every coalition.

For a fixed query that takes polynomial time in the data, also with correlated parameters. Here each
combination costs a run of the query. Cube, Signatures and Summary fill the same grid more cheaply.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from paramshap import limits
from paramshap.errors import InputError, OverBudgetError
from paramshap.games.axis import Axis
from paramshap.games.grid import Box, Utilities, box_points, boxes, cells
from paramshap.games.shapley import Floats, table_scores
from paramshap.planning.offers import Offer, Progress, Solution
from paramshap.problem.space import Space
from paramshap.similarities.similarity import Similarity, Statistics
from paramshap.summaries.evaluators.evaluator import Evaluator


def by_runs(
    space: Space, runs: Callable[[], Evaluator], guess: float, similarity: Similarity, progress: Progress
) -> Iterator[Offer]:
    """`guess` is at the seconds of one run. Making the evaluator costs a run, and gives a better one."""
    axes = listed(space.axes())
    yield Offer(cells(axes) * guess, f"{cells(axes):,.0f} combinations by one run of the query each")
    yield offer_of(runs(), axes, similarity, progress, may_overrun=True)


def listed(axes: list[Axis]) -> list[Axis]:
    """Declines unless the coalitions of their players can be listed."""
    if (players := sum(len(axis.players) for axis in axes)) > limits.GRID_PLAYERS:
        raise OverBudgetError(f"{players} parameters make too many coalitions to list")
    return axes


def grid_seconds(axes: Sequence[Axis]) -> float:
    players = sum(len(axis.players) for axis in axes)
    return cells(axes) * 1e-8 + 2.0**players * (players + 4 * cells(axes) / limits.SLAB_CELLS) * 5e-9


def offer_of(
    evaluator: Evaluator,
    axes: list[Axis],
    similarity: Similarity,
    progress: Progress,
    spent: float = 0.0,
    may_overrun: bool = False,
) -> Offer:
    def statistics(box: Box) -> Floats:
        points, shape = box_points(axes, box)
        return evaluator(points).reshape(-1, *shape)

    def solve() -> Solution:
        if cells(axes) <= limits.SLAB_CELLS:
            # The reference is among these, and would otherwise cost a statement of its own.
            statistics(tuple(slice(0, len(axis)) for axis in axes))
        return solve_grid(axes, statistics, evaluator, similarity, progress)

    seconds = spent + evaluator.seconds(cells(axes)) + grid_seconds(axes)
    return Offer(seconds, f"{cells(axes):,.0f} combinations {evaluator.how}", solve, may_overrun=may_overrun)


def solve_grid(
    axes: Sequence[Axis],
    statistics: Callable[[Box], Statistics],
    at: Callable[[Floats], Floats],
    similarity: Similarity,
    progress: Progress,
) -> Solution:
    """From the statistics of the answers in each box of the grid."""
    reference = statistics(tuple(slice(axis.reference, axis.reference + 1) for axis in axes))
    payoff, utilities, done = similarity.against([value.item() for value in reference]), Utilities(axes), 0
    parts = [Utilities(axes) for _ in payoff.parts(payoff.reference)]
    for box in boxes([len(axis) for axis in axes], limits.SLAB_CELLS // max(1, len(parts))):
        progress("Scoring the combinations", done / cells(axes))
        found = statistics(box)
        for own, payoffs in zip([utilities, *parts], [payoff(found), *payoff.parts(found)], strict=True):
            own.add(box, payoffs)
        done += found[0].size
    table = utilities.table()
    if np.isnan(table).any():
        raise InputError(
            "With some parameters held, the result is undefined for every candidate of the others. "
            "Give a number to stand in for it with --if-empty X, or add the reference values to the candidates."
        )
    own_scores = tuple(table_scores(part.table()) for part in parts)
    return Solution(
        table_scores(table),
        payoff.result,
        at,
        utilities.undefined,
        table=table,
        parts=own_scores,
        reference=payoff.reference,
    )
