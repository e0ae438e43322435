"""Sample: estimates with error bounds, for any query, similarity and distribution."""

import contextlib
import time
from collections.abc import Iterator

from paramshap import limits
from paramshap.engines.base import Engine
from paramshap.errors import DeclinedError, LimitError, OverBudgetError, StatementError
from paramshap.games.sampling import Estimate, Game, estimate
from paramshap.games.shapley import Bools, Floats
from paramshap.methods.bitsets import Bitsets
from paramshap.methods.envelope import Envelope
from paramshap.methods.evaluator import Evaluator
from paramshap.methods.runs import best_runs
from paramshap.methods.signatures import row_counts, scan_offer, scan_seconds
from paramshap.methods.task import Judge, Progress, Solution, Task
from paramshap.problem.problem import Problem

_TYPICAL_POINTS = 2000
_LEAST_WALKS = 10


def evaluators(task: Task, budget: float) -> Iterator[Evaluator]:
    """Those that apply, the quickest first. The last one runs the query, and always applies."""
    with contextlib.suppress(DeclinedError, StatementError):
        if scan_offer(task).seconds <= budget:
            yield Bitsets(task)
    with contextlib.suppress(DeclinedError, StatementError):
        envelope = Envelope(task, pin=False)
        if scan_seconds(task) <= budget:
            envelope.rows = float(row_counts(task).columns[0][1].sum())
            if envelope.seconds(_TYPICAL_POINTS) < best_runs(task).seconds(_TYPICAL_POINTS):
                yield envelope
    yield best_runs(task)


def sample(task: Task, budget: float) -> Solution:
    try:
        for evaluator in evaluators(task, budget):
            with contextlib.suppress(DeclinedError, StatementError):
                return _sample(task, evaluator)
    except OverBudgetError as reason:
        raise LimitError(
            f"The scores cannot be sampled: {reason}. Choose a linear similarity such as count, or give a --timeout."
        ) from None
    raise AssertionError("running the query neither declines nor lets a statement's error out")


def game_of(task: Task, evaluator: Evaluator, verdict: Judge) -> Game:
    def utility(held: Bools, uniforms: Floats) -> Floats:
        return verdict.similarities(*evaluator.measure(task.space.draw(held, uniforms)))

    return Game(len(task.space.names), verdict.actual, utility, evaluator.spread(verdict))


def _sample(task: Task, evaluator: Evaluator) -> Solution:
    verdict, shown = evaluator.judge(), task.progress
    game = game_of(task, evaluator, verdict)
    # The walks are the progress, and not each batch of runs inside them.
    task.progress = lambda doing, share: None
    engine = task.catalog.engine
    try:
        with engine.time_limit(
            engine.deadline and (engine.deadline - time.monotonic()) * task.sampling_share
        ):
            found = run_sampler(game, task.problem, engine, evaluator.seconds(game.players), shown)
    finally:
        task.progress = shown
    return Solution(found.scores, verdict.result, found.undefined, found, evaluator)


def run_sampler(
    game: Game, problem: Problem, engine: Engine, walk_seconds: float, progress: Progress
) -> Estimate:
    """With neither a timeout nor an epsilon to reach, stop after a default time."""
    patience = None if problem.epsilon else max(limits.SAMPLE_SECONDS, _LEAST_WALKS * walk_seconds)
    with engine.time_limit(None if problem.timeout else patience) as elapsed:

        def report(walks: int, share: float) -> None:
            engine.check_time()
            progress(f"Sampling ({walks:,} draws)", max(share, elapsed()))

        return estimate(game, problem.epsilon, problem.delta, problem.seed, report)
