"""What every method is given, and what it gives back.

A method is a generator of offers. Each offer is a better estimate than the last, and may have cost a
statement to make; the last one can solve. A method that cannot prove that it applies raises DeclinedError.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from paramshap.binding.catalog import Catalog
from paramshap.errors import DeclinedError, InputError, StatementError
from paramshap.games.sampling import Estimate
from paramshap.games.shapley import Floats, Scores
from paramshap.problem.problem import Problem
from paramshap.problem.similarity import Similarity
from paramshap.problem.space import Space
from paramshap.query import shape

if TYPE_CHECKING:
    from paramshap.methods.evaluator import Evaluator

T = TypeVar("T")
Progress = Callable[[str, float], None]
"""Hears what is being done, and the share of it that is done."""


@dataclass
class Task:
    problem: Problem
    catalog: Catalog
    space: Space
    similarity: Similarity
    columns: tuple[int, ...]
    """The outputs that the similarity reads."""
    progress: Progress
    row: dict[str, Any] = field(default_factory=dict)
    """If the question is about one row: its typed values."""
    warnings: list[str] = field(default_factory=list)
    sampling_share: float = 1.0
    """How much of the time that is left sampling may take, if more is to be done after it."""
    made: dict[object, Any] = field(default_factory=dict)

    @functools.cached_property
    def scan_seconds(self) -> float:
        """Roughly what it takes to read the query's tables."""
        return self.catalog.scan_seconds(self.catalog.rows(self.catalog.query.tree))

    @functools.cached_property
    def is_bare_sum(self) -> bool:
        """Whether the similarity reads a SUM, which is 0 over no rows."""
        if self.similarity.reads != "value":
            return False
        return shape.is_bare_sum(self.catalog.tree, self.columns[0], len(self.catalog.outputs))

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def report(self, doing: str, share: float) -> None:
        self.catalog.engine.check_time()
        self.progress(doing, share)


def once(make: Callable[[Task], T]) -> Callable[[Task], T]:
    """Share one outcome of a step, even a refusal, between all methods of a task."""

    @functools.wraps(make)
    def shared(task: Task) -> T:
        if make not in task.made:
            try:
                task.made[make] = make(task)
            except (DeclinedError, StatementError) as refusal:
                task.made[make] = refusal
        if isinstance(task.made[make], Exception):
            raise task.made[make]
        return cast(T, task.made[make])

    return shared


@dataclass(frozen=True)
class Judge:
    """Turns the measures of answers into similarities and results. NaN is undefined."""

    similarity: Similarity
    if_empty: float | None
    reference_size: float
    reference_measure: float

    def results(self, sizes: Floats, measures: Floats) -> Floats:
        """The number that the answer gives, or else its size."""
        return self._filled(measures) if self.similarity.is_numeric else sizes

    def similarities(self, sizes: Floats, measures: Floats) -> Floats:
        if self.similarity.reads == "value" and (sizes > 1).any():
            raise InputError(
                f"The similarity {self.similarity.name} needs a one-row answer, but the query gives up to "
                f"{sizes.max():,.0f} rows. Aggregate them, or choose a similarity of rows such as jaccard."
            )
        if self.similarity.reads in ("size", "overlap"):
            return self.similarity.formula(sizes, measures, self.reference_size)
        reference, measures = float(self._filled(np.array(self.reference_measure))), self._filled(measures)
        with np.errstate(over="ignore"):
            similarities = self.similarity.formula(sizes, measures, reference)
        if np.isinf(similarities).any():
            raise InputError(
                f"The similarity {self.similarity.name} overflows. Use min-diff, or larger units."
            )
        return similarities

    @property
    def result(self) -> float:
        return float(self.results(*self._reference)[0])

    @property
    def actual(self) -> float:
        return float(self.similarities(*self._reference)[0])

    @property
    def _reference(self) -> tuple[Floats, Floats]:
        return np.array([self.reference_size]), np.array([self.reference_measure])

    def _filled(self, measures: Floats) -> Floats:
        return np.where(np.isfinite(measures), measures, np.nan if self.if_empty is None else self.if_empty)


def judge(task: Task, reference_size: float, reference_measure: float) -> Judge:
    made = Judge(task.similarity, task.problem.if_empty, float(reference_size), float(reference_measure))
    if np.isnan(made.actual):
        raise InputError(
            f"The similarity {task.similarity.name} is undefined at the reference values: the answer is empty, NULL "
            "or not finite. Give a number to stand in for it with --if-empty X, or use --similarity count."
        )
    return made


@dataclass(frozen=True)
class Solution:
    scores: Scores
    result: float
    """Of the reference: its number, or else its size."""
    undefined: float = 0.0
    """The probability that was conditioned away."""
    estimate: Estimate | None = None
    evaluator: "Evaluator | None" = None
    """Remembers what was evaluated on the way."""
    table: Floats | None = None
    """ν of every coalition."""
    replay: Callable[[int, bool], Floats] | None = None
    """The scores in the game where one player is always held, or never."""


@dataclass(frozen=True)
class Offer:
    seconds: float
    note: str
    solve: Callable[[], Solution] | None = None
    probe_seconds: float = 0.0
    """Without `solve`: what the next offer will cost to make."""


Method = Callable[[Task], Iterator[Offer]]


def linear_solution(
    task: Task,
    play: Callable[[tuple[int, bool] | None], tuple[Scores | None, Scores | None]],
) -> Solution:
    """For a linear similarity, from the games of the size and of the measure. One of them may be left out."""
    assert task.similarity.linear is not None
    by_size, by_measure, by_reference = task.similarity.linear

    def combined(forced: tuple[int, bool] | None) -> tuple[Scores, float]:
        size, measure = play(forced)
        known = measure or size
        assert known is not None
        total = Scores.constant(len(known.values), by_reference * known.actual)
        for game, factor in ((size, by_size), (measure, by_measure)):
            if game and factor:
                total += game * factor
        return total, known.actual

    scores, result = combined(None)
    if not np.isfinite([*scores.values, scores.baseline, scores.actual]).all():
        raise DeclinedError("a sum is not finite")
    return Solution(scores, result, replay=lambda player, held: combined((player, held))[0].values)
