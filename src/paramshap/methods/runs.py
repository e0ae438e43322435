"""Evaluating points by running the query, which works for any query."""

import functools
import time

import numpy as np
from sqlglot import exp

from paramshap import limits
from paramshap.errors import InputError, LimitError, OverBudgetError, StatementError, TimeUpError
from paramshap.games.shapley import Floats
from paramshap.methods.answers import (
    REFERENCE,
    RowMeasure,
    measure_all,
    measures_in_sql,
    no_rows,
    output_names,
)
from paramshap.methods.evaluator import Evaluator
from paramshap.methods.join_size import join_rows
from paramshap.methods.task import Task, once
from paramshap.problem.similarity import Rows
from paramshap.problem.values import Value, show

_BRANCHES = 40
_SMALL_ANSWER = 200


class Runs(Evaluator):
    """One statement for each combination, whose rows are compared in Python: the definition."""

    how = "by one run of the query each"

    def seconds(self, points: float) -> float:
        return points * reference_run(self.task)[1]

    @functools.cached_property
    def row_measure(self) -> RowMeasure:
        return RowMeasure(self.task, self._rows(self.task.catalog.values))

    def _values(self, point: Floats) -> dict[str, Value]:
        return self.task.space.values(range(len(point)), point)

    def _rows(self, values: dict[str, Value]) -> Rows:
        catalog = self.task.catalog
        if reference_run(self.task)[0] > limits.FETCHED_ROWS:
            raise LimitError(
                f"The answer has over {limits.FETCHED_ROWS:,} rows, too many to compare one by one. "
                "Use a built-in similarity with --method auto, or narrow the query."
            )
        try:
            return catalog.engine.rows(catalog.query.sql(values))
        except StatementError as error:
            moved = [
                f"{name} = {show(value)}" for name, value in values.items() if value != catalog.values[name]
            ]
            raise InputError(
                f"The query fails with {', '.join(moved) or 'the reference values'}. {error} "
                "Correct the query, or leave that candidate out."
            ) from None

    def _compute(self, points: Floats) -> Floats:
        measured = []
        for done, point in enumerate(points):
            self.task.report("Running the query", done / len(points))
            measured.append(self.row_measure(self._rows(self._values(point))))
        return np.array(measured, dtype=np.float64)


class UnitedRuns(Runs):
    """Several combinations a statement, with UNION ALL, and only their measures coming back."""

    how = "by runs of the query, measured in the database"

    def _compute(self, points: Floats) -> Floats:
        task = self.task
        step = int(np.clip(2 / reference_run(task)[1], 8, _BRANCHES))
        measured = np.tile(no_rows(task), (len(points), 1))
        for start in range(0, len(points), step):
            task.report("Running the query", start / len(points))
            runs = dict(enumerate(map(self._values, points[start : start + step]), start))
            if task.similarity.reads == "overlap":
                runs[REFERENCE] = task.catalog.values
            branches = [
                f"SELECT {id_}, q.* FROM ({task.catalog.query.sql(values)}\n) q"
                for id_, values in runs.items()
            ]
            outputs = ", ".join(output_names(task))
            definition = f"WITH ps__answers(ps__id, {outputs}) AS ({' UNION ALL '.join(branches)})"
            try:
                ids, found, _ = measure_all(task, definition, ["ps__id"])
            except StatementError:
                # One by one, a bad candidate is named, and a query that cannot be nested still runs.
                measured[start : start + step] = super()._compute(points[start : start + step])
                continue
            keep = ids[:, 0] != REFERENCE
            measured[ids[keep, 0].astype(np.int64)] = found[keep]
        return measured


@once
def best_runs(task: Task) -> Runs:
    """Small answers are as quick to fetch. And under a LIMIT, nesting may break ties another way."""
    catalog = task.catalog
    is_small = reference_run(task)[0] <= _SMALL_ANSWER and catalog.engine.statement_seconds < 0.01
    is_cut = catalog.query.tree.find(exp.Limit, exp.Fetch) and task.similarity.reads != "size"
    fetches = is_small and (is_cut or catalog.dialect in ("duckdb", "sqlite"))
    return Runs(task) if fetches or not measures_in_sql(task) else UnitedRuns(task)


def run_seconds(task: Task) -> float:
    """A guess at the time of one run, without running it."""
    return max(task.scan_seconds, task.catalog.scan_seconds(join_rows(task)))


@once
def reference_run(task: Task) -> tuple[float, float]:
    """The size of the reference answer, and the seconds that a run takes."""
    catalog, outputs = task.catalog, ", ".join(output_names(task))
    # Counting each column keeps the engine from skipping the work of computing it.
    counts = ", ".join(f"count({name})" for name in output_names(task))
    answer = f"WITH ps__answer({outputs}) AS ({catalog.query.sql(catalog.values)}\n)"
    sql = f"{answer} SELECT count(*), {counts} FROM ps__answer"
    # A join far larger than its tables may never end, and only trying can tell.
    explodes = run_seconds(task) > limits.EXACT_SECONDS + 100 * task.scan_seconds and not task.problem.timeout
    patience = 3 + 10 * task.scan_seconds if explodes else None
    started = time.perf_counter()
    try:
        with catalog.engine.time_limit(patience):
            size = float(catalog.engine.rows(sql)[0][0])
    except TimeUpError:
        catalog.engine.check_time()
        raise OverBudgetError(f"one run of the query takes over {patience:.2g} s") from None
    except StatementError:
        try:
            size = len(catalog.engine.rows(catalog.query.sql(catalog.values)))
        except StatementError as error:
            raise InputError(f"The query fails with the reference values. {error}") from None
    seconds = time.perf_counter() - started
    return size, seconds + size * (5e-8 if measures_in_sql(task) else 2e-6) * len(catalog.outputs)
