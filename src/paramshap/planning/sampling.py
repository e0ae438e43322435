"""The fall-back to sampling: how long it may take, and what its reader must know."""

import math
import time

from paramshap import limits
from paramshap.engines.base import Engine
from paramshap.games.sampling import Estimate, estimate
from paramshap.planning.offers import Progress, Solution
from paramshap.planning.question import Sampled
from paramshap.problem.problem import Problem
from paramshap.results import Sampling


def sample(sampled: Sampled, problem: Problem, engine: Engine, progress: Progress, share: float) -> Solution:
    """It takes this share of the timeout. With no timeout and no epsilon to reach, it takes a default time."""
    patience = None
    if engine.deadline:
        patience = (engine.deadline - time.monotonic()) * share
    elif not problem.epsilon:
        patience = max(limits.SAMPLE_SECONDS, limits.LEAST_WALKS * sampled.walk_seconds)
    with engine.time_limit(patience) as elapsed:

        def report(walks: int, done: float) -> None:
            progress(f"Sampling ({walks:,} draws)", max(done, elapsed()))

        until_ranked = problem.method == "auto" and not problem.epsilon
        found = estimate(sampled.game, problem.epsilon, problem.delta, problem.seed, report, until_ranked)
    return Solution(
        found.scores,
        sampled.result,
        sampled.at,
        found.undefined,
        found,
        parts=found.parts,
        reference=sampled.reference,
    )


def record(found: Estimate, problem: Problem, warnings: list[str]) -> Sampling:
    """Adds to the warnings."""
    if not math.isfinite(found.errors.max()) or not found.walks:
        warnings.append(
            "The time ran out before there were draws enough to estimate from. Give a longer --timeout."
        )
    elif found.stopped in ("time", "interrupt"):
        cause = "The time ran out" if found.stopped == "time" else "Sampling was interrupted"
        warnings.append(
            f"{cause} after {found.walks:,} draws, so the errors are up to {found.errors.max():.2g} and not "
            f"{found.epsilon:.2g}. A longer --timeout narrows them."
        )
    if found.asymptotic and found.walks > 1:
        warnings.append("The similarity has no known range, so the errors are asymptotic and not guaranteed.")
    return Sampling(
        draws=found.walks,
        evaluations=found.evaluations,
        epsilon=found.epsilon,
        delta=problem.delta,
        seed=problem.seed,
        asymptotic=found.asymptotic,
        stopped=found.stopped,
    )
