"""Handing the game to the planner, to solve it or to tell how it would be solved."""

import math

import numpy as np

from paramshap.errors import TimeUpError
from paramshap.explanation.question import ParameterGame
from paramshap.explanation.theory import classify
from paramshap.explanation.thinning import may_thin, thinned
from paramshap.games.shapley import Floats
from paramshap.methods.sample import sampled_for
from paramshap.planning.planner import Planner, Verdict
from paramshap.planning.sampling import record, sample
from paramshap.results import Plan
from paramshap.similarities.weighted import Measures


def solved(game: ParameterGame, sampling_share: float) -> tuple[ParameterGame, Verdict]:
    """The game is another one, with the fewest inferred candidates, if that spares it from sampling."""
    try:
        planner = planner_of(game, sampling_share)
        if verdict := planner.solve_exactly(has_alternative=may_thin(game)):
            return game, verdict
        if not planner.distrusts:
            game, planner = _thinner(game, sampling_share) or (game, planner)
        return game, planner.solve()
    except TimeUpError:
        if not (game.problem.may_sample and game.space.names):
            raise
    return game, _without_time(game)


def plan_of(game: ParameterGame) -> Plan:
    planner = planner_of(game)
    if not planner.choose():
        game, planner = _thinner(game) or (game, planner)
    choice, distribution = planner.choose(), game.distribution
    full, p_acyclic, theory = classify(game.query, game.similarity)
    continuous = any(domain is None for domain in game.space.domains) or game.space.size > 1e300
    return Plan(
        parameters={name: distribution.describe(name) for name in distribution.written.names},
        combinations=None if continuous else math.prod(int(factor.size) for factor in game.space.factors),
        similarity=game.similarity.name,
        full=full,
        p_acyclic=p_acyclic,
        theory=theory,
        method=choice[0] if choice else "sample" if game.problem.may_sample else None,
        seconds=choice[1].seconds if choice else None,
        options=tuple(planner.options()),
        warnings=tuple(game.warnings),
    )


def planner_of(game: ParameterGame, sampling_share: float = 1.0) -> Planner:
    return Planner(
        game.question(sampling_share), game.problem, game.query.catalog.engine, game.query.progress
    )


def _thinner(game: ParameterGame, sampling_share: float = 1.0) -> tuple[ParameterGame, Planner] | None:
    if not may_thin(game) or not (planner := planner_of(thin := thinned(game), sampling_share)).choose():
        return None
    thin.warnings.append(
        f"The {game.space.size:,.0f} combinations of the inferred candidates take too long here, so "
        f"{thin.space.size:,.0f} are scored. A longer --timeout takes them all."
    )
    return thin, planner


def _without_time(game: ParameterGame) -> Verdict:
    warnings: list[str] = []
    payoff = game.similarity.against(_known_reference(game))
    engine, progress = game.query.catalog.engine, game.query.progress
    solution = sample(sampled_for(payoff, game.plain_runs), game.problem, engine, progress, 0.0)
    assert solution.estimate is not None
    return Verdict("sample", solution, 0, record(solution.estimate, game.problem, warnings), warnings, True)


def _known_reference(game: ParameterGame) -> Floats:
    """Its statistics, with no more time for the database. Raises TimeUpError if the reference has not been run."""
    statistic, reference = game.similarity.statistic, game.reference
    if isinstance(statistic, Measures) and not reference.is_fetched:
        # It matches itself whatever its totals are.
        return np.append(reference.size, np.repeat([1.0, 1.0, np.nan], len(statistic.positions)))
    return np.asarray(np.ma.getdata(game.plain_runs.own(game.space.reference)))
