"""The reference answer, from a run of the user's own text."""

import contextlib
import functools

from sqlglot import exp

from paramshap import limits
from paramshap.errors import InputError, LimitError, OverBudgetError, StatementError, TimeUpError
from paramshap.once import once
from paramshap.query import shape
from paramshap.similarities.rows import Rows
from paramshap.summaries.bound import BoundQuery


class Reference:
    def __init__(self, query: BoundQuery) -> None:
        self._query, self._engine, self._sql = query, query.catalog.engine, query.text(query.catalog.values)
        tree = query.catalog.query.tree
        self._is_short = shape.is_one_aggregate_row(tree) or bool(tree.args.get("limit"))
        # Most grouped answers are short, and then one run gives the size and the rows.
        self._takes_limit = not query.catalog.query.unparsed and not shape.clauses(tree) & {
            "offset",
            "locks",
            "sample",
        }
        self._may_be_short = (
            self._takes_limit and isinstance(tree, exp.Select | exp.Union) and tree.find(exp.Group)
        )
        self._rows: Rows | None = None

    @property
    def is_in_reach(self) -> bool:
        """False for a join that is far larger than its tables, which some methods never list."""
        return self._query.run_seconds <= limits.TRIAL_SECONDS + limits.TRIAL_SCANS * self._query.scan_seconds

    @functools.cached_property
    def is_empty(self) -> bool:
        if self.is_in_reach:
            return not self.size
        return not self._fetch(f"SELECT 1 FROM {self._subquery} ps__answer LIMIT 1")

    @property
    def size(self) -> float:
        return self._run[0]

    @property
    def seconds(self) -> float:
        """Of one run. The clock counts only where it says far more than the tables' sizes do."""
        guess = self._query.run_seconds + len(self._sql) * 2e-6
        return self._run[1] if self._run[1] > limits.TRIAL_SCANS * guess else guess

    @property
    def is_fetched(self) -> bool:
        """Whether `rows` costs no further run."""
        return self._rows is not None

    @property
    def rows(self) -> Rows:
        if self.size > limits.FETCHED_ROWS and not self.is_fetched:
            raise LimitError(
                f"The answer has over {limits.FETCHED_ROWS:,} rows, too many to compare one by one. "
                "Use a built-in similarity with --method auto, or narrow the query."
            )
        if self._rows is None:
            self._rows = self._fetch(self._sql)
        return self._rows

    def first(self, count: int) -> Rows:
        """The first rows, without fetching a long answer."""
        if self.size <= limits.PROBED_ROWS or self.is_fetched:
            return self.rows[:count]
        # An engine need not keep the order of a subquery.
        if self._takes_limit:
            with contextlib.suppress(StatementError):
                return self._engine.rows(f"{self._sql}\nLIMIT {count}")
        return self._fetch(f"SELECT * FROM {self._subquery} ps__answer LIMIT {count}")

    @once
    def _run(self) -> tuple[float, float]:
        query, started = self._query, self._engine.work_clock()
        # A join far larger than its tables may never end, and only trying can tell.
        explodes = query.run_seconds > limits.EXACT_SECONDS + limits.BUDGET_SCANS * query.scan_seconds
        patience = limits.TRIAL_SECONDS + limits.TRIAL_SCANS * query.scan_seconds
        try:
            with self._engine.time_limit(patience if explodes and not self._engine.deadline else None):
                if self._is_short:
                    self._rows = self._fetch(self._sql)
                elif self._may_be_short:
                    self._rows = self._if_short()
                    started = self._engine.work_clock() if self._rows is None else started
                size = self._count() if self._rows is None else len(self._rows)
        except TimeUpError:
            self._engine.check_time()
            raise OverBudgetError(f"one run of the query takes over {patience:.2g} s") from None
        return float(size), self._engine.work_clock() - started

    @property
    def _subquery(self) -> str:
        return self._query.catalog.as_subquery(self._sql)

    def _if_short(self) -> Rows | None:
        with contextlib.suppress(StatementError):
            rows = self._engine.rows(f"{self._sql}\nLIMIT {limits.PROBED_ROWS}")
            return rows if len(rows) < limits.PROBED_ROWS else None
        return None

    def _count(self) -> int:
        try:
            return int(self._engine.rows(f"SELECT count(*) FROM {self._subquery} ps__answer")[0][0])
        except StatementError:
            return len(self._fetch(self._sql))

    def _fetch(self, sql: str) -> Rows:
        try:
            return self._engine.rows(sql)
        except StatementError as error:
            raise InputError(f"The query fails with the reference values. {error}") from None
