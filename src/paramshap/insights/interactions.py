"""Pairwise Shapley interactions.

The interaction of i and j is j's score when i is always held, less its score when i never is. So a method
that can replay its game gives them exactly, without a table of all coalitions.
"""

import contextlib
import itertools

import numpy as np

from paramshap.errors import DeclinedError, TimeUpError
from paramshap.games.sampling import pair_gains
from paramshap.games.shapley import Floats, table_interactions
from paramshap.insights.landscape import MARGIN, Landscape
from paramshap.methods.sample import game_of
from paramshap.results import Interaction


def interactions(landscape: Landscape) -> tuple[Interaction, ...]:
    """All pairs of parameters that vary, the strongest first."""
    names = landscape.space.names
    if len(names) < 2:
        return ()
    matrix = _exact(landscape)
    if matrix is not None:
        scores = matrix[np.triu_indices(len(names), 1)]
        errors = np.zeros_like(scores)
    else:
        game = game_of(landscape.task, landscape.evaluator, landscape.judge)
        gains = pair_gains(game, landscape.draws(len(names) * (len(names) + 1) // 2 + 1), landscape.random())
        scores, errors = gains.mean(axis=0), MARGIN * gains.std(axis=0, ddof=1) / np.sqrt(len(gains))
    pairs = [
        Interaction(names=pair, score=float(score), error=float(error), exact=matrix is not None)
        for pair, score, error in zip(itertools.combinations(names, 2), scores, errors, strict=True)
    ]
    return tuple(sorted(pairs, key=lambda pair: -abs(pair.score)))


def _exact(landscape: Landscape) -> Floats | None:
    solution, engine = landscape.solution, landscape.task.catalog.engine
    if solution.table is not None:
        return table_interactions(solution.table)
    if solution.replay:
        rows = []
        with contextlib.suppress(TimeUpError, DeclinedError), engine.time_limit(2 * landscape.budget):
            for player in range(len(landscape.space.names)):
                landscape.task.report("Finding interactions", player / len(landscape.space.names))
                rows.append(solution.replay(player, True) - solution.replay(player, False))
            return np.array(rows)
    return None
