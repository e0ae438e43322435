"""The game of the parameters: ν(J) is the expected similarity when the parameters J are held at the reference.

This wires each method to the summaries that it reads. They are made on first use, and shared.
"""

import contextlib
import dataclasses
import functools
from collections.abc import Iterator

import numpy as np

from paramshap import limits
from paramshap.binding.distribution import ParameterDistribution, space_of
from paramshap.errors import DeclinedError, StatementError
from paramshap.games.shapley import Floats
from paramshap.methods.cube import cube
from paramshap.methods.enumerate import by_runs
from paramshap.methods.envelope import on_envelope
from paramshap.methods.join_tree import join_tree
from paramshap.methods.lineage import lineage
from paramshap.methods.product import product
from paramshap.methods.sample import sampled
from paramshap.methods.signatures import on_signatures
from paramshap.once import once
from paramshap.planning.check import Witness
from paramshap.planning.offers import Method
from paramshap.planning.question import Question
from paramshap.problem.problem import Problem
from paramshap.problem.values import Value, show
from paramshap.query.shape import is_ordinary
from paramshap.similarities.similarity import Similarity
from paramshap.summaries.bound import BoundQuery
from paramshap.summaries.evaluators.bitsets import Bitsets
from paramshap.summaries.evaluators.envelope import Envelope, Ties
from paramshap.summaries.evaluators.evaluator import Evaluator
from paramshap.summaries.evaluators.runs import Runs, best_runs
from paramshap.summaries.joins.nodes import ParameterTree
from paramshap.summaries.reference import Reference
from paramshap.summaries.signatures.scan import Scan


class ParameterGame:
    def __init__(
        self,
        problem: Problem,
        distribution: ParameterDistribution,
        query: BoundQuery,
        reference: Reference,
        similarity: Similarity,
        row: dict[str, Value],
        has_own_text: bool,
    ) -> None:
        """`row` has the typed values of the one row that the question is about, if it is."""
        self.distribution, self.row = distribution, row
        self.problem, self.query, self.reference, self.similarity = problem, query, reference, similarity
        self.space, self._statistic, self._has_own_text = query.space, similarity.statistic, has_own_text
        self.scan = Scan(query, self._statistic)
        self.plain_runs = Runs(query, self._statistic, reference)
        self.warnings: list[str] = []
        self._ties = Ties(self.warnings)

    def with_distribution(self, distribution: ParameterDistribution) -> "ParameterGame":
        query = dataclasses.replace(self.query, space=space_of(distribution, self.query.catalog))
        other = ParameterGame(
            self.problem, distribution, query, self.reference, self.similarity, self.row, self._has_own_text
        )
        other.warnings += self.warnings
        return other

    @once
    def bitsets(self) -> Bitsets:
        return Bitsets(self.scan, self.space, self._statistic, self.query.catalog.engine.check_time)

    @once
    def runs(self) -> Runs:
        return best_runs(self.query, self._statistic, self.reference)

    @once
    def envelope(self) -> Envelope:
        return Envelope(self.query, self._statistic, self.reference, self.plain_runs, self._ties)

    def tree(self) -> ParameterTree:
        return ParameterTree(
            self.query, self._statistic, self.scan.recipe if self._statistic.is_number else None
        )

    @property
    def methods(self) -> dict[str, Method]:
        """The exact methods."""
        scan, space, similarity, progress = self.scan, self.space, self.similarity, self.query.progress
        return {
            "product": lambda: product(scan, similarity, space.reference),
            "cube": lambda: cube(scan, similarity, progress),
            "lineage": lambda: lineage(scan, similarity, space.reference, self.problem.timeout, progress),
            "join-tree": lambda: join_tree(self.tree, lambda: scan.recipe, similarity, space.reference),
            "signatures": lambda: on_signatures(scan, space, lambda: self.bitsets, similarity, progress),
            "envelope": lambda: on_envelope(
                scan, space, lambda: self.envelope, self.query.scan_seconds, similarity, progress
            ),
            "enumerate": lambda: by_runs(
                space, lambda: self.runs, self.query.run_seconds, similarity, progress
            ),
        }

    @property
    def definition(self) -> Method:
        query = self.query
        return lambda: by_runs(
            self.space, lambda: self.plain_runs, query.run_seconds, self.similarity, query.progress
        )

    def evaluators(self, budget: float) -> Iterator[Evaluator]:
        """Those that apply, the quickest first. The last one runs the query, and always applies."""
        with contextlib.suppress(DeclinedError, StatementError):
            if self.scan.seconds <= budget:
                yield self.bitsets
        with contextlib.suppress(DeclinedError, StatementError):
            self.envelope.probe()
            if self.envelope.seconds(limits.TYPICAL_POINTS) < self.runs.seconds(limits.TYPICAL_POINTS):
                # Only a run tells whether its answers fit in memory.
                self.envelope(self.space.reference[None])
                yield self.envelope
        yield self.runs

    def question(self, sampling_share: float = 1.0) -> Question:
        space, similarity = self.space, self.similarity
        combinations = f"{space.size:.3g} combinations of " if space.size < float("inf") else ""
        return Question(
            players=len(space.names),
            size=f"{combinations}{len(space.names)} parameters",
            cure="vary fewer parameters (--only) or candidates, or choose a linear similarity such as count",
            scan_seconds=self.query.scan_seconds,
            methods=self.methods if space.names else {"enumerate": self.definition},
            definition=self.definition,
            samplers=lambda budget: (sampled(evaluator, similarity) for evaluator in self.evaluators(budget)),
            own_sampler=lambda: sampled(self.plain_runs, similarity),
            witness=lambda: self._witness,
            sampling_share=sampling_share,
        )

    @functools.cached_property
    def _witness(self) -> Witness | None:
        space, players = self.space, len(self.space.names)
        if not (self._has_own_text and self.reference.is_in_reach):
            return None
        drawn = np.zeros((0, players))
        if players and not is_ordinary(self.query.catalog.query.tree):
            random, shape = np.random.default_rng(self.problem.seed), (limits.CHECK_DRAWS, players)
            # Later draws stay nearer to the reference, where answers are less often empty.
            held = random.random(shape) < np.linspace(0, 1 - 1 / players, limits.CHECK_DRAWS)[:, None]
            points = dict.fromkeys(map(tuple, space.draw(held, random.random(shape)).tolist()))
            drawn = np.array([p for p in points if list(p) != space.reference.tolist()]).reshape(-1, players)

        def describe(point: Floats) -> str:
            values = space.values(range(players), point)
            return (
                ", ".join(f"{name} = {show(values[name])}" for name in space.names) or "the reference values"
            )

        def run(point: Floats) -> Floats:
            if tuple(point.tolist()) in self._ties.picked:
                return np.ma.masked_array(np.zeros(len(self._statistic.of_no_rows)), mask=True)
            return self.runs.own(point)

        return Witness(run, space.reference[None], drawn, describe)
