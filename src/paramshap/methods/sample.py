"""Sample: estimates with error bounds, for any query, similarity and distribution.

`games/sampling.py` draws the walks and bounds the errors. This is the game that it plays on parameters.
"""

import math

from paramshap.games.sampling import Game
from paramshap.games.shapley import Bools, Floats
from paramshap.planning.question import Sampled
from paramshap.similarities.similarity import Similarity
from paramshap.summaries.evaluators.evaluator import Evaluator


def sampled(evaluator: Evaluator, similarity: Similarity) -> Sampled:
    space = evaluator.space
    payoff = similarity.against(evaluator(space.reference[None]))

    def utility(held: Bools, uniforms: Floats) -> Floats:
        return payoff(evaluator(space.draw(held, uniforms)))

    spread = payoff.spread(*evaluator.bounds())
    game = Game(
        len(space.names),
        payoff.actual,
        utility,
        spread if math.isfinite(spread) else None,
        lambda: evaluator.count,
    )
    return Sampled(game, payoff.result, evaluator, evaluator.seconds(game.players))
