"""Inferring fewer candidates, where an exact answer for those is of more use than a rough one for all."""

import contextlib
import math

from paramshap import limits
from paramshap.binding.distribution import ParameterDistribution
from paramshap.errors import DeclinedError, StatementError
from paramshap.explanation.question import ParameterGame


def affordable(game: ParameterGame) -> ParameterGame:
    """Thinned where each combination has many rows. The clock has no say in it."""
    size = game.space.size
    with contextlib.suppress(DeclinedError, StatementError):
        if (inferred := _spare(game)) and (points := game.envelope.affordable(size)) < size:
            return thinned(game, inferred * points / size)
    return game


def may_thin(game: ParameterGame) -> bool:
    """Whether the fewest candidates are to be tried before sampling. They must halve the combinations."""
    if game.problem.method != "auto" or game.problem.epsilon:
        return False
    return _spare(game) >= 2 * _combinations(game.distribution.thinned(1))


def thinned(game: ParameterGame, most: float = 1) -> ParameterGame:
    fewer = game.distribution.thinned(most)
    return game if fewer.independent == game.distribution.independent else game.with_distribution(fewer)


def _spare(game: ParameterGame) -> int:
    """The combinations of inferred candidates, or 0 if having fewer would not help."""
    inferred = _combinations(game.distribution)
    # On signatures, a combination costs next to nothing.
    return inferred * (1 < inferred <= game.space.size <= limits.BATCH_POINTS and not game.scan.applies)


def _combinations(distribution: ParameterDistribution) -> int:
    return math.prod(len(distribution.candidates(name)) for name in distribution.guesses)
