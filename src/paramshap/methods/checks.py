"""What is checked and disclosed about every answer, whichever method gave it."""

import numpy as np

from paramshap.errors import Error
from paramshap.games.sampling import Estimate
from paramshap.games.shapley import Scores
from paramshap.problem.problem import Problem
from paramshap.results import Sampling


def check_sum(scores: Scores, method: str, scale: float = 0.0) -> None:
    """`scale` is the size of terms that may have cancelled on the way."""
    total, difference = float(scores.values.sum()), scores.actual - scores.baseline
    size = max(float(np.abs(scores.values).sum()), abs(scores.actual), abs(scores.baseline), abs(scale))
    if not abs(total - difference) <= 1e-8 * size + 1e-10:
        raise Error(
            f"The scores of the method {method} add up to {total!r}, not to {difference!r}, so they are withheld. "
            "If the data did not change during the run, this is a bug: please report it, and use --method enumerate."
        )


def sampling_of(
    estimate: Estimate | None, problem: Problem, evaluations: int, warnings: list[str]
) -> Sampling | None:
    """The record of an estimate. Adds to the warnings what its reader must know."""
    if estimate is None:
        return None
    if estimate.stopped != "epsilon":
        cause = "The time ran out" if estimate.stopped == "time" else "Sampling was interrupted"
        warnings.append(
            f"{cause} after {estimate.walks:,} draws, so the errors are up to {estimate.errors.max():.2g} and not "
            f"{estimate.epsilon:.2g}. A longer --timeout narrows them."
        )
    if estimate.asymptotic:
        warnings.append("The similarity has no known range, so the errors are asymptotic and not guaranteed.")
    return Sampling(
        draws=estimate.walks,
        evaluations=evaluations,
        epsilon=estimate.epsilon,
        delta=problem.delta,
        seed=problem.seed,
        asymptotic=estimate.asymptotic,
        stopped=estimate.stopped,
    )
