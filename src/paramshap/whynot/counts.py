"""What each way of counting the rows that filters keep gives back."""

from collections.abc import Callable
from dataclasses import dataclass

from paramshap.games.shapley import Bools, Floats, Scores


@dataclass(frozen=True)
class Tally:
    source: float
    """The rows that would give the missing row if every filter were off."""
    kept: float
    """The source rows that pass every filter."""
    failed: Floats
    null: Floats
    alone: Floats
    """By player: the rows that fail it, fail it through a NULL, and fail it and no other. NaN is not known."""


@dataclass(frozen=True)
class Repairs:
    sets: list[tuple[int, ...]]
    is_complete: bool


@dataclass(frozen=True)
class Counts:
    tally: Tally
    kept: Callable[[Bools], Floats]
    """For each coalition, [coalition, player]: the rows that it keeps."""
    seconds: float
    """For each coalition."""
    repairs: Callable[[], Repairs]
    scores: Callable[[], Scores] | None = None
    """If there is a quicker way to them than through every coalition. It may raise OverBudgetError."""
    are_exact: bool = True
    """If not, `kept` only tells none from some."""
