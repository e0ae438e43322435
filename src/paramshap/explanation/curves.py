"""What-if curves: the result at each value of one parameter, with the others at the reference or averaged."""

import numpy as np

from paramshap.explanation.whatif import MARGIN, Dense, WhatIf, numbers
from paramshap.games.elimination import Bayes
from paramshap.games.factors import Real, Table
from paramshap.games.grid import apply_along
from paramshap.games.shapley import Floats
from paramshap.problem.space import Space
from paramshap.results import Curve

_MOST_POINTS = 60


def curves(what_if: WhatIf) -> tuple[Curve, ...]:
    space = what_if.space
    places = [places_of(space, player) for player in range(len(space.names))]
    moved = [
        np.where(np.arange(len(places)) == p, own[:, None], space.reference) for p, own in enumerate(places)
    ]
    at_reference = np.split(
        what_if.results(np.vstack(moved)), np.cumsum([len(own) for own in places[:-1]], dtype=int)
    )
    dense = what_if.dense
    draws = 0 if dense else min(2000, what_if.draws(sum(map(len, places))))
    found = []
    for player, own in enumerate(places):
        if dense:
            averaged, errors = _averaged(what_if, dense, player)[own.astype(int)], np.zeros(len(own))
        else:
            averaged, errors = np.array(
                [_estimate(what_if, player, point, draws) for point in moved[player]]
            ).T
        found.append(
            Curve(
                name=space.names[player],
                values=tuple(space.value(player, place) for place in own),
                at_reference=numbers(at_reference[player]),
                averaged=numbers(averaged),
                errors=tuple(errors.tolist()),
                exact=dense is not None,
            )
        )
    return tuple(found)


def places_of(space: Space, player: int, most: int = _MOST_POINTS) -> Floats:
    """All of the player's values, or an even selection with the reference."""
    factor = next(factor for factor in space.factors if player in factor.players)
    if isinstance(factor, Real):
        places = factor.quantile(np.linspace(0.025, 0.975, min(20, most)))
    else:
        count = len(space.domain(player))
        places = np.linspace(0, count - 1, min(count, most)).round()
    return np.unique(np.append(places, space.reference[player]))


def _averaged(what_if: WhatIf, dense: Dense, player: int) -> Floats:
    results = what_if.payoff.results(dense.statistics)
    own = next(axis for axis in dense.axes if player in axis.players)
    # An independent value needs no probability of its own, and the reference may have none.
    weights = 1.0 if player in what_if.space.independent else own.weights[0]
    totals = []
    for tensor in (np.nan_to_num(results), np.isfinite(results).astype(np.float64)):
        for index, axis in enumerate(dense.axes):
            if axis is not own:
                tensor = apply_along(axis.weights[:1], tensor, index)
        values = own.states[:, own.players.index(player)]
        totals.append(np.bincount(values, tensor.ravel() * weights, len(what_if.space.domain(player))))
    return totals[0] / np.where(totals[1] > 0, totals[1], np.nan)


def _estimate(what_if: WhatIf, player: int, point: Floats, draws: int) -> tuple[float, float]:
    space = what_if.space
    held = np.arange(len(point)) == player
    factor = next(factor for factor in space.factors if player in factor.players)
    own = list(factor.players)
    if isinstance(factor, Bayes | Table) and not factor.is_possible(held[own], point[own]):
        return np.nan, 0.0
    # The same uniforms for every value keep the curve smooth.
    results = what_if.results(
        space.draw(np.tile(held, (draws, 1)), what_if.random().random((draws, len(point))), point)
    )
    results = results[np.isfinite(results)]
    if len(results) < 2:
        return np.nan, 0.0
    return float(results.mean()), float(MARGIN * results.std(ddof=1) / np.sqrt(len(results)))
