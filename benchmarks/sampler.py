"""The squared error of four samplers against the number of query evaluations, on an 8-parameter flights search.

All read the similarity from one table, and each call counts as an evaluation, repeated or not.
"""

import functools
from collections.abc import Callable

import numpy as np
import shap
import shapiq

from benchmarks import data, workloads
from benchmarks.timing import print_table
from paramshap import api
from paramshap.explanation.solving import planner_of
from paramshap.explanation.whatif import WhatIf
from paramshap.games.sampling import Game, walk
from paramshap.games.shapley import Floats
from paramshap.problem.space import Space

_BUDGETS = (1_000, 4_000, 16_000, 64_000)
_REPEATS = 40
_QUERY = f"{workloads.FLIGHTS.query} AND dep_delay <= :held_up AND day <= :day"
_PARAMS = {**workloads.FLIGHTS.params, "held_up": 10, "day": 21}
_VARY = {**workloads.FLIGHTS.vary, "held_up": [0, 10, 30], "day": [7, 14, 21, 31]}

Model = Callable[[Floats], Floats]


def sampler_table() -> None:
    with api._game(_QUERY, data.flights(), {"params": _PARAMS, "vary": _VARY}) as game:
        solution = planner_of(game).solve().solution
        what_if = WhatIf(game, solution, budget=60)
        assert what_if.dense
        table = what_if.payoff(what_if.dense.statistics)

    def model(points: Floats) -> Floats:
        return np.asarray(table[tuple(np.atleast_2d(points).round().astype(int).T)])

    def squared_error(sampler: Callable[..., Floats], budget: int) -> float:
        found = [sampler(model, game.space, budget, np.random.default_rng(seed)) for seed in range(_REPEATS)]
        return float(((np.array(found) - solution.scores.values) ** 2).mean())

    samplers: dict[str, list[Callable[..., Floats]]] = {
        "the paper's estimator": [_paper],
        "shap": [_shap_sampling, *(functools.partial(_shap_permutations, p) for p in (1, 4))],
        "shapiq": [functools.partial(_shapiq, coalitions) for coalitions in (18, 64, 256)],
    }
    rows = []
    for budget in _BUDGETS:
        ours = squared_error(_walks, budget)
        errors = [min(squared_error(setup, budget) for setup in setups) for setups in samplers.values()]
        rows.append(
            [f"{budget:,}", f"{ours:.1e}", *(f"{error:.1e} ({error / ours:.1f}×)" for error in errors)]
        )
    print_table("Mean squared error of the samplers", ["Evaluations", "paramshap", *samplers], rows)


def _background(space: Space, rows: int, random: np.random.Generator) -> Floats:
    shape = max(rows, 1), len(space.names)
    return space.draw(np.zeros(shape, dtype=bool), random.random(shape))


def _walks(model: Model, space: Space, budget: int, random: np.random.Generator) -> Floats:
    players = len(space.names)
    game = Game(players, float(model(space.reference)[0]), lambda held, u: model(space.draw(held, u)), 1.0)
    walks = walk(game, budget // players, np.ones(players, dtype=bool), random)
    return np.asarray(walks.gains[0].mean(axis=0))


def _paper(model: Model, space: Space, budget: int, random: np.random.Generator) -> Floats:
    """For each player, the mean over draws with it held, less the mean over other draws without it."""
    players = len(space.names)
    draws, scores = budget // (2 * players), np.zeros(players)
    for player in range(players):
        for is_held in (True, False):
            held = random.random((draws, players)) < random.random((draws, 1))
            held[:, player] = is_held
            scores[player] += (1 if is_held else -1) * model(
                space.draw(held, random.random(held.shape))
            ).mean()
    return scores


def _shap_sampling(model: Model, space: Space, budget: int, random: np.random.Generator) -> Floats:
    np.random.seed(random.integers(1 << 31))
    explainer = shap.explainers.Sampling(model, _background(space, 10_000, random))
    least = min(100, budget // (2 * len(space.names)) // 2 * 2)
    return np.asarray(
        explainer.shap_values(
            space.reference, nsamples=budget // 4 * 2, min_samples_per_feature=least // 2 * 2 or 2
        )
    )


def _shap_permutations(
    orders: int, model: Model, space: Space, budget: int, random: np.random.Generator
) -> Floats:
    coalitions = orders * (2 * len(space.names) + 1)
    background = _background(space, budget // coalitions, random)
    masker = shap.maskers.Independent(background, max_samples=len(background))
    explainer = shap.explainers.Permutation(model, masker, seed=int(random.integers(1 << 31)))
    return np.asarray(explainer(space.reference[None], max_evals=coalitions, silent=True).values[0])


def _shapiq(coalitions: int, model: Model, space: Space, budget: int, random: np.random.Generator) -> Floats:
    players, seed = len(space.names), int(random.integers(1 << 31))
    background = _background(space, budget // coalitions, random)

    def game(members: np.ndarray) -> Floats:
        points = np.where(np.atleast_2d(members)[:, None], space.reference, background)
        return np.asarray(model(points.reshape(-1, players)).reshape(-1, len(background)).mean(axis=1))

    values = shapiq.KernelSHAP(players, pairing_trick=True, random_state=seed).approximate(coalitions, game)
    return np.array([values[(player,)] for player in range(players)])
