"""Sample: estimates with error bounds, for any query, similarity and distribution.

`games/sampling.py` draws the walks and bounds the errors. This is the game that it plays on parameters.
"""

import math

import numpy as np

from paramshap.games.sampling import Game
from paramshap.games.shapley import Bools, Floats
from paramshap.planning.question import Sampled
from paramshap.similarities.similarity import Payoff, Similarity
from paramshap.summaries.evaluators.evaluator import Evaluator

_BATCHES = (4096, 512, 64)


def sampled(evaluator: Evaluator, similarity: Similarity) -> Sampled:
    return sampled_for(similarity.against(evaluator(evaluator.space.reference[None])), evaluator)


def sampled_for(payoff: Payoff, evaluator: Evaluator) -> Sampled:
    space = evaluator.space
    parts = tuple(payoff.parts(payoff.reference)[:, 0].tolist())

    def utility(held: Bools, uniforms: Floats) -> Floats:
        statistics = evaluator(space.draw(held, uniforms))
        return np.vstack([payoff(statistics), payoff.parts(statistics)]) if parts else payoff(statistics)

    spread = payoff.spread(*evaluator.bounds())
    game = Game(
        len(space.names),
        payoff.actual,
        utility,
        spread if math.isfinite(spread) else None,
        lambda: evaluator.count,
        parts,
        # Steps this far apart keep the batches, and so the estimate, the same from run to run.
        next((points for points in _BATCHES if evaluator.seconds(points) <= 10 * evaluator.seconds(1)), 1),
    )
    return Sampled(game, payoff.result, evaluator, evaluator.seconds(game.players), payoff.reference)
