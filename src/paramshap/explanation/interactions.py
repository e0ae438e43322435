"""Pairwise Shapley interactions.

The interaction of i and j is j's score when i is always held, less its score when i never is. So a method
that can replay its game gives them exactly, without a table of all coalitions.
"""

import contextlib
import itertools

import numpy as np

from paramshap.errors import DeclinedError, TimeUpError
from paramshap.explanation.whatif import MARGIN, WhatIf
from paramshap.games.sampling import pair_gains
from paramshap.games.shapley import Floats, table_interactions
from paramshap.methods.sample import sampled
from paramshap.results import Interaction


def interactions(what_if: WhatIf) -> tuple[Interaction, ...]:
    """All pairs of parameters that vary, the strongest first."""
    names = what_if.space.names
    if len(names) < 2:
        return ()
    matrix = _exact(what_if)
    if matrix is not None:
        scores = matrix[np.triu_indices(len(names), 1)]
        errors = np.zeros_like(scores)
    else:
        game = sampled(what_if.evaluator, what_if.game.similarity).game
        gains = pair_gains(game, what_if.draws(len(names) * (len(names) + 1) // 2 + 1), what_if.random())
        scores, errors = gains.mean(axis=0), MARGIN * gains.std(axis=0, ddof=1) / np.sqrt(len(gains))
    pairs = [
        Interaction(names=pair, score=float(score), error=float(error), exact=matrix is not None)
        for pair, score, error in zip(itertools.combinations(names, 2), scores, errors, strict=True)
    ]
    return tuple(sorted(pairs, key=lambda pair: -abs(pair.score)))


def _exact(what_if: WhatIf) -> Floats | None:
    solution, engine = what_if.solution, what_if.game.query.catalog.engine
    if solution.table is not None:
        return table_interactions(solution.table)
    if solution.replay:
        rows = []
        with contextlib.suppress(TimeUpError, DeclinedError), engine.time_limit(2 * what_if.budget):
            for player in range(len(what_if.space.names)):
                what_if.game.query.progress("Finding interactions", player / len(what_if.space.names))
                rows.append(solution.replay(player, True) - solution.replay(player, False))
            return np.array(rows)
    return None
