"""What a method tells the planner, and what it gives back.

A method is a generator of offers. Each offer is a better estimate than the last, and may have cost a
statement to make; the last one can solve. A method that cannot prove that it applies raises DeclinedError.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from paramshap.games.sampling import Estimate
from paramshap.games.shapley import Floats, Scores

Progress = Callable[[str, float], None]
"""Hears what is being done, and the share of it that is done. It raises TimeUpError once the time is up."""


@dataclass(frozen=True)
class Solution:
    scores: Scores
    result: float
    """Of the reference: its number, or else its size."""
    at: Callable[[Floats], Floats]
    """For the run-time check: the method's statistics of the answers at points, [statistic, point].

    Those that the method never works out are masked.
    """
    undefined: float = 0.0
    """The probability that was conditioned away."""
    estimate: Estimate | None = None
    table: Floats | None = None
    """ν of every coalition."""
    replay: Callable[[int, bool], Floats] | None = None
    """The scores in the game where one player is always held, or never."""
    parts: tuple[Scores, ...] = ()
    """The scores of each of a report's measures."""
    reference: Floats | None = None
    """With those: the statistics of the reference answer, [statistic, 1]."""


@dataclass(frozen=True)
class Offer:
    seconds: float
    note: str
    solve: Callable[[], Solution] | None = None
    probe_seconds: float = 0.0
    """Without `solve`: what the next offer will cost to make."""
    may_overrun: bool = False
    """The estimate rests on guesses about the engine, so the planner may stop it and sample."""


Method = Callable[[], Iterator[Offer]]
