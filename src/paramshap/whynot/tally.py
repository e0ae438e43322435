"""What each way of playing the why-not game gives back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from paramshap.games.grid import apply_along
from paramshap.games.shapley import Bools, Floats, Scores, table_scores

MOST_REPAIRS = 1000


@dataclass(frozen=True)
class Tally:
    source: float
    kept: float
    """The source rows that pass every filter."""
    failed: Floats
    null: Floats
    alone: Floats
    """Each by player. NaN is not known."""


@dataclass(frozen=True)
class Repairs:
    sets: list[tuple[int, ...]]
    is_complete: bool


@dataclass(frozen=True)
class Play:
    method: str
    tally: Tally
    kept: Callable[[Bools], Floats]
    """For each coalition, [coalition, player]: the rows that it keeps. Without `counts_rows`, only 0 matters."""
    coalition_seconds: float
    scores: Callable[[], Scores]
    """Exact, or raises OverBudgetError."""
    repairs: Callable[[], Repairs]
    counts_rows: bool = True


def scores_from_table(utilities: Floats, chances: Floats) -> Scores:
    """The Shapley values, where each filter outside the coalition is still on with its chance."""
    tensor = utilities.reshape([2] * len(chances))
    for player in np.flatnonzero(chances).tolist():
        tensor = apply_along(np.array([[1 - chances[player], chances[player]], [0, 1]]), tensor, player)
    return table_scores(tensor.ravel())
