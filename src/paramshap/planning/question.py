"""What a question brings to the planner: its players, and its game in the ways that it can be played."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from paramshap.games.sampling import Game
from paramshap.games.shapley import Floats
from paramshap.planning.check import Witness
from paramshap.planning.offers import Method


@dataclass(frozen=True)
class Sampled:
    """The game as the sampler plays it."""

    game: Game
    result: float
    at: Callable[[Floats], Floats]
    """As in a solution."""
    walk_seconds: float
    reference: Floats | None = None
    """As in a solution."""


@dataclass(frozen=True)
class Question:
    players: int
    size: str
    """For messages, such as '240 combinations of 3 parameters'."""
    cure: str
    """For messages: what would make it smaller, such as 'vary fewer parameters'."""
    scan_seconds: float
    """Roughly what it takes to read the query's tables."""
    methods: Mapping[str, Method]
    """The exact methods."""
    definition: Method
    """A run of the user's own text for each point."""
    samplers: Callable[[float], Iterator[Sampled]]
    """Given a budget in seconds: the ways to sample, the quickest first."""
    own_sampler: Callable[[], Sampled]
    """Sampling on runs of the user's own text."""
    witness: Callable[[], Witness | None]
    """None where one run is out of reach."""
    sampling_share: float = 1.0
    """How much of the time that is left sampling may take, if more is to be done after it."""
