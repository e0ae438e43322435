"""Evaluating points by running the user's own text, which works for any query."""

import functools

import numpy as np
from sqlglot import exp

from paramshap import limits
from paramshap.engines.base import Engine
from paramshap.errors import InputError, StatementError
from paramshap.games.shapley import Floats, Ints
from paramshap.problem.values import Value, show
from paramshap.similarities.rows import Rows
from paramshap.similarities.statistics import REFERENCE, Reader, Statistic
from paramshap.sql.steps import Steps, grouped
from paramshap.sql.types import Kind
from paramshap.summaries.bound import BoundQuery
from paramshap.summaries.evaluators.evaluator import Evaluator
from paramshap.summaries.reference import Reference


class Runs(Evaluator):
    """One statement for each combination, whose rows are compared in Python: the definition."""

    how = "by one run of the query each"

    def __init__(self, query: BoundQuery, statistic: Statistic, reference: Reference) -> None:
        super().__init__(query.space, statistic)
        self._query, self._reference = query, reference

    def seconds(self, points: float) -> float:
        each_value = 5e-8 if self.statistic.fits_sql else 2e-6
        return points * (
            self._reference.seconds + self._reference.size * each_value * len(self.statistic.outputs)
        )

    @functools.cached_property
    def read(self) -> Reader:
        return self.statistic.reader(self._reference.rows)

    def own(self, point: Floats) -> Floats:
        """The statistics at one point, for the run-time check. It never takes what an evaluation has left."""
        reference, statistic = self._reference, self.statistic
        is_reference = (point == self.space.reference).all()
        if is_reference and statistic.counts_rows:
            return np.array([reference.size, reference.size * statistic.needs_reference])
        if is_reference and (reference.size <= limits.SMALL_ANSWER or reference.is_fetched):
            return statistic.repeatable(np.array(self.read(reference.rows), dtype=np.float64))
        return statistic.repeatable(self._compute(point[None])[0])

    def _values(self, point: Floats) -> dict[str, Value]:
        return self.space.values(range(len(point)), point)

    def rows_at(self, point: Floats) -> Rows:
        if (point == self.space.reference).all():
            return self._reference.rows
        values, reference = self._values(point), self.space.reference_values
        try:
            return self._query.catalog.engine.rows(self._query.text(values))
        except StatementError as error:
            moved = [f"{name} = {show(value)}" for name, value in values.items() if value != reference[name]]
            raise InputError(
                f"The query fails with {', '.join(moved) or 'the reference values'}. {error} "
                "Correct the query, or leave that candidate out."
            ) from None

    def _compute(self, points: Floats) -> Floats:
        found = []
        for done, point in enumerate(points):
            self._query.progress("Running the query", done / len(points))
            found.append(self.read(self.rows_at(point)))
        return np.array(found, dtype=np.float64)


class UnitedRuns(Runs):
    """Several combinations a statement, with UNION ALL, and only their statistics coming back."""

    how = "by runs of the query, measured in the database"

    def _compute(self, points: Floats) -> Floats:
        query, statistic = self._query, self.statistic
        step = int(np.clip(2 / self.seconds(1), 8, limits.UNITED_RUNS))
        found = np.tile(statistic.of_no_rows, (len(points), 1))
        for start in range(0, len(points), step):
            query.progress("Running the query", start / len(points))
            runs = dict(enumerate(map(self._values, points[start : start + step]), start))
            places = {id_: [id_] for id_ in runs}
            if statistic.needs_reference:
                # The reference is run once, also where it is one of the points.
                places[REFERENCE] = [id_ for id_ in runs if (points[id_] == self.space.reference).all()]
                runs = {id_: values for id_, values in runs.items() if id_ not in places[REFERENCE]}
                runs[REFERENCE] = dict(self.space.reference_values)
            sql = Steps(query.catalog.dialect)
            branches = [
                f"SELECT {id_}, q.* FROM {query.catalog.as_subquery(query.text(values))} q"
                for id_, values in runs.items()
            ]
            answers = sql.add("answers", " UNION ALL ".join(branches), ["ps__id", *statistic.names])
            try:
                ids, statistics = measure_answers(query.catalog.engine, statistic, sql, answers)
            except StatementError:
                # One by one, a bad candidate is named, and a query that cannot be nested still runs.
                found[start : start + step] = super()._compute(points[start : start + step])
                continue
            for id_, measured in zip(ids.tolist(), statistics, strict=True):
                found[places[id_]] = measured
        return found


def best_runs(query: BoundQuery, statistic: Statistic, reference: Reference) -> Runs:
    """Small answers are as quick to fetch. And under a LIMIT, nesting may break ties another way."""
    dialect = query.catalog.dialect
    is_small = reference.size <= limits.SMALL_ANSWER and dialect.statement_seconds < 0.01
    is_size = statistic.counts_rows and not statistic.needs_reference
    is_cut = query.catalog.query.tree.find(exp.Limit, exp.Fetch) and not is_size
    fetches = not statistic.fits_sql or (is_small and (is_cut or dialect.is_embedded))
    return (Runs if fetches else UnitedRuns)(query, statistic, reference)


def measure_answers(engine: Engine, statistic: Statistic, sql: Steps, answers: str) -> tuple[Ints, Floats]:
    """The id of each answer that has rows, and its statistics: [answer, statistic]."""
    if sql.dialect.rounds_quotients and any(output.kind is Kind.DECIMAL for output in statistic.outputs):
        # A quotient is rounded only once it is stored or sent. A step with a LIMIT is stored.
        answers = sql.add("stored", f"SELECT * FROM {answers} LIMIT {2**63 - 1}")
    rows, totals = statistic.in_sql(sql, answers, ["ps__id"])
    ids, *statistics = engine.numbers(sql.then(grouped(["ps__id"], totals, rows)), 1 + len(totals))
    return ids.astype(np.int64), np.stack(statistics, axis=1)
