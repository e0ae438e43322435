"""Evaluating many points in one statement, on the summaries of the query's blocks."""

import functools
import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from sqlglot import exp

from paramshap import limits
from paramshap.errors import DeclinedError, OverBudgetError
from paramshap.games.shapley import Floats, Ints
from paramshap.query import shape
from paramshap.similarities.statistics import REFERENCE, RowFunction, Statistic
from paramshap.sql.steps import Steps
from paramshap.sql.types import Kind
from paramshap.summaries.blocks.lifting import Lifter
from paramshap.summaries.blocks.program import Program
from paramshap.summaries.blocks.spellings import check_spellings
from paramshap.summaries.bound import BoundQuery
from paramshap.summaries.evaluators.evaluator import Evaluator
from paramshap.summaries.evaluators.runs import Runs, measure_answers
from paramshap.summaries.reference import Reference

_TIES = (
    "Rows tie in an ORDER BY for some candidates, so the database picks among them. "
    "Add a unique column to the order to make the scores repeatable."
)


@dataclass
class Ties:
    """What became of rows that tie in an ORDER BY."""

    warnings: list[str]
    picked: set[tuple[float, ...]] = field(default_factory=set)
    """The points where the batch's pick stands. It is as good as a run's, and may differ from it."""


class Envelope(Evaluator):
    how = "in batches, on a summary of each block"

    def __init__(
        self, query: BoundQuery, statistic: Statistic, reference: Reference, runs: Runs, ties: Ties
    ) -> None:
        """`runs` answers for the points where rows tie, while that costs little."""
        super().__init__(query.space, statistic)
        self._query, self._runs, self._ties = query, runs, ties
        self._reference = reference
        query.catalog.check_meaning()
        tree = query.catalog.resolved
        if shape.is_random(tree):
            raise DeclinedError("the query draws random values")
        for player in range(len(query.space.names)):
            query.space.domain(player)
        self._program, keeps_order = Program(query), isinstance(statistic, RowFunction)
        self._answers = Lifter(self._program).answers(tree, keeps_order)
        if not statistic.fits_sql and any(output.kind is Kind.COLLATED for output in statistic.outputs):
            check_spellings(query.catalog)
        self._is_sorted = (
            keeps_order and bool(tree.args.get("order")) and not shape.is_one_aggregate_row(tree)
        )
        # A DISTINCT aggregate hashes every pair, and not just every group.
        has_distinct = any(isinstance(call.this, exp.Distinct) for call in tree.find_all(exp.AggFunc))
        self._pair_seconds = max(2 * query.catalog.dialect.row_seconds, 1e-7) * (4 if has_distinct else 1)
        self._fetches = not statistic.fits_sql
        self._pairs: list[float] | None = None
        """For each join of the program, the rows that one of its combinations gets."""

    @property
    def probed_points(self) -> int:
        """Where each has many rows, a few tell as much."""
        return int(np.clip(limits.PROBED_PAIRS / max(1, *self._guessed_pairs), 3, limits.PROBED_POINTS))

    def probe(self) -> None:
        """Count the rows that a few seeded points get, which tells the cost of the others."""
        if self._pairs is not None:
            return
        size = (self.probed_points, len(self.space.names))
        drawn = self.space.draw(np.zeros(size, dtype=bool), np.random.default_rng(0).random(size))
        points, program = self._with_reference(drawn), self._program
        counts = [f"SELECT {number}, count(*) {clauses}" for number, (_, clauses) in enumerate(program.joins)]
        sql = program.for_batch(points).then(
            self._query.catalog.sql(" UNION ALL ".join(counts), program.values)
        )
        numbers, pairs = self._query.catalog.engine.numbers(sql, 2)
        self._pairs = [
            count / int(combinations.ids(points).max() + 2)
            for (combinations, _), count in zip(program.joins, pairs[numbers.argsort()].tolist(), strict=True)
        ]

    def _work(self, points: float) -> float:
        """The rows that are paired with combinations."""
        joins = self._program.joins
        return sum(
            pairs
            * min(points, math.prod(float(len(self.space.domain(player))) for player in combinations.players))
            for (combinations, _), pairs in zip(joins, self._pairs or self._guessed_pairs, strict=True)
        )

    @functools.cached_property
    def _guessed_pairs(self) -> list[float]:
        query, joins = self._query, len(self._program.joins)
        answer = self._reference.size if self._reference.is_in_reach else query.rows
        rows = query.stored_rows / limits.GUESSED_REDUCTION / joins
        hides_groups = query.catalog.query.tree.find(
            exp.Limit, exp.Fetch, exp.Having, exp.Distinct, exp.Qualify
        )
        if not (
            self._program.pairs_rows
            or hides_groups
            or len([*query.catalog.query.tree.find_all(exp.Group)]) > 1
        ):
            # The answer shows every group, and the summary has about as many for each signature.
            rows = min(rows, max(answer, 10) * query.space.size)
        return [max(rows, answer)] * joins

    def is_worth_probing(self, points: float) -> bool:
        return self._pairs is None and self.seconds(points) > max(
            limits.UNPROBED_SECONDS, limits.UNPROBED_SCANS * self.seconds(1)
        )

    def affordable(self, points: float) -> float:
        """How many of these combinations to go through, where there is a choice."""
        if self.is_worth_probing(points):
            self.probe()
        while self._pairs and self.seconds(points) > max(
            limits.INFERRED_SECONDS, limits.INFERRED_SCANS * self.seconds(1)
        ):
            points *= 0.8
        return points

    def seconds(self, points: float) -> float:
        dialect, batch = self._query.catalog.dialect, min(points, self._batch)
        each = 3 * self._query.scan_seconds + len(self._program.joins) * 10 * dialect.statement_seconds
        pairs = self._work(batch) * self._pair_seconds + batch * 1e-5
        return math.ceil(points / self._batch) * each + pairs * points / max(batch, 1)

    @property
    def _batch(self) -> int:
        """Each batch makes the summaries again, so a mere guess splits none."""
        points = limits.BATCH_POINTS
        while self._pairs and points > 1 and self._work(points) > limits.BATCH_PAIRS:
            points = points * 3 // 4
        return points

    def _with_reference(self, points: Floats) -> Ints:
        return np.vstack([self.space.reference, points]).astype(np.int64)

    def _compute(self, points: Floats) -> Floats:
        found: list[Floats] = []
        for batch in np.array_split(points, math.ceil(len(points) / self._batch)):
            self._query.progress("Running batches of combinations", sum(map(len, found)) / len(points))
            found.append(self._run(self._with_reference(batch))[1:])
        return np.vstack(found)

    def _run(self, points: Ints) -> Floats:
        sql, block, names = self._program.for_batch(points), self._answers, self.statistic.names
        place = "ps__place" if self._is_sorted else "0"
        rows = f"SELECT ps__id, {place}, {', '.join(block.columns)} FROM {block.step}"
        # A row with an id below the reference's tells of a tie: in which step, and at which of its combinations.
        # Under DISTINCT, PostgreSQL would make the NULLs text before the union gives them a type.
        marks = [
            f"SELECT {REFERENCE - 1 - number} - {len(self._program.ties)} * (ps__id + 1), 0, "
            f"{', '.join(['NULL'] * len(names))} FROM {step} WHERE ps__tie = 1 GROUP BY ps__id"
            for number, (_, step) in enumerate(self._program.ties)
        ]
        answers = sql.add("answers", " UNION ALL ".join([rows, *marks]), ["ps__id", "ps__place", *names])
        if not self._fetches:
            ids, statistics = measure_answers(self._query.catalog.engine, self.statistic, sql, answers)
        else:
            ids, statistics = self._from_rows(sql, answers)
        own = block.combinations.ids(points)
        found = np.tile(self._of_no_rows, (own.max() + 2, 1))
        found[ids[ids >= REFERENCE] - REFERENCE] = statistics[ids >= REFERENCE]
        found, tied = found[own - REFERENCE], np.zeros(len(points), dtype=bool)
        for number, (combinations, _) in enumerate(self._program.ties):
            rows_tied, steps = np.divmod(REFERENCE - 1 - ids[ids < REFERENCE], len(self._program.ties))
            tied |= np.isin(combinations.ids(points), rows_tied[steps == number] - 1)
        if tied.any():
            self._ties.warnings += [_TIES] * (_TIES not in self._ties.warnings)
            if tied[0] and self.statistic.needs_reference and not self._fetches:
                # The answers are to be compared with the rows that the user's own text picks.
                self._fetches = True
                return self._run(points)
            if tied.sum() > limits.TIED_RUNS and self._query.stored_rows > limits.TIED_ROWS:
                is_reference = (points == points[0]).all(axis=1)
                self._ties.picked.update(map(tuple, points[tied & ~is_reference].tolist()))
                tied &= is_reference
            if tied.any():
                found[tied] = self._runs(points[tied].astype(np.float64)).T
        return found

    @functools.cached_property
    def _of_no_rows(self) -> Floats:
        return np.array(
            self.statistic.of_no_rows if self.statistic.fits_sql else self._runs.read([]), dtype=np.float64
        )

    def _from_rows(self, sql: Steps, answers: str) -> tuple[Ints, Floats]:
        select = f"SELECT ps__id, {', '.join(self.statistic.names)} FROM {answers} ORDER BY ps__id, ps__place"
        rows = self._query.catalog.engine.rows(sql.then(f"{select} LIMIT {limits.FETCHED_ROWS}"))
        if len(rows) == limits.FETCHED_ROWS:
            raise OverBudgetError(f"a batch of answers has over {limits.FETCHED_ROWS:,} rows")
        found = {
            id_: self._runs.read([row[1:] for row in answer]) if id_ >= REFERENCE else self._of_no_rows
            for id_, answer in itertools.groupby(rows, lambda row: row[0])
        }
        statistics = np.array([*found.values()], dtype=np.float64).reshape(len(found), len(self._of_no_rows))
        return np.array([*found], dtype=np.int64), statistics
