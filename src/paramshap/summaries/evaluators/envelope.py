"""Evaluating many points in one statement: the envelope, joined once to a table of combinations.

A parameter that only sets one equality is *pinned*: each row belongs to one of its candidates, so the
statement groups by that candidate and lists none. Combinations that get no row all have the same answer.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from paramshap import limits
from paramshap.errors import DeclinedError, OverBudgetError
from paramshap.games.axis import ELSEWHERE, distinct_rows
from paramshap.games.shapley import Floats, Ints
from paramshap.query.formula import Atom, as_sql, atoms
from paramshap.similarities.statistics import REFERENCE, Statistic
from paramshap.sql.steps import Steps, all_of
from paramshap.summaries.bound import BoundQuery
from paramshap.summaries.evaluators.clauses import Remainder
from paramshap.summaries.evaluators.evaluator import Evaluator
from paramshap.summaries.evaluators.pruning import contenders
from paramshap.summaries.evaluators.runs import Runs, measure_answers
from paramshap.summaries.signatures.coding import NEVER, Match, with_codes
from paramshap.summaries.signatures.filters import Filters

_BRANCHES = 16
_COMBINATIONS = 5000
_PAIRS = 2e7
_TIES = (
    "Rows tie in the ORDER BY for some candidates, so the database picks among them. "
    "Add a unique column to the order to make the scores repeatable."
)


class Envelope(Evaluator):
    how = "in batches over the envelope"

    def __init__(
        self, task: BoundQuery, statistic: Statistic, runs: Runs, warnings: list[str], pin: bool
    ) -> None:
        super().__init__(task.space, statistic)
        self.task, self._runs, self._warnings, self.most_rows = task, runs, warnings, math.inf
        self._tables = task.tables
        self.filters = Filters(task, task.catalog.flat.conjuncts, in_sql=True)
        self._in_sql = statistic.fits_sql
        self._remainder = Remainder(task, statistic, ["ps__id"], ordered=not self._in_sql)
        self.late = [
            player for player, name in enumerate(task.space.names) if name in self._remainder.parameters
        ]
        """The players that act after the filters."""
        self.pinned = dict(self._pinnable()) if pin else {}
        self._key_names = ["ps__id", *(f"ps__k{player}" for player in self.pinned)]
        if self.pinned:
            self._remainder = Remainder(task, statistic, self._key_names, ordered=not self._in_sql)
        self.rows = task.rows
        """At least the size of the envelope."""
        self._matched = sum(
            isinstance(f, Atom) and _is_equality(self.filters, f) for f in self.filters.moving
        )

    def _pinnable(self) -> Iterator[tuple[int, Atom]]:
        for player in self.task.space.independent:
            own = [formula for formula in self.filters.moving if player in self.filters.players(formula)]
            if player not in self.late and len(own) == 1 and isinstance(own[0], Atom):
                coding = self.filters.codings[own[0]]
                keys = coding.keys[coding.keys != NEVER]
                if (
                    _is_equality(self.filters, own[0])
                    and coding.players == (player,)
                    and len(set(keys)) == len(keys)
                ):
                    yield player, own[0]

    def seconds(self, points: float) -> float:
        scan = self.task.scan_seconds * (2 + self.filters.work / 8) + 0.005
        # An equality that is not pinned joins by hash, and each one meets only a share of the rows.
        pairs = points * (self.rows / math.pow(4, self._matched - len(self.pinned)) + 100)
        branches = min(points, float(np.prod([len(self.task.space.domain(player)) for player in self.late])))
        statements = max(1.0, points / self._step, branches / _BRANCHES)
        engine = self.task.catalog.dialect
        return statements * scan + branches * 3 * engine.statement_seconds + pairs * engine.row_seconds * 1.5

    def bounds(self) -> tuple[float, float]:
        return (0.0, max(1.0, self.most_rows)) if self.statistic.counts_rows else super().bounds()

    @property
    def _step(self) -> int:
        return int(np.clip(_PAIRS / (self.rows + 1), 200, _COMBINATIONS))

    def _compute(self, points: Floats) -> Floats:
        listed, measured, empty = self.sweep(points.astype(np.int64))
        empty[listed[:, 0]] = measured
        return empty

    def sweep(self, points: Ints) -> tuple[Ints, Floats, Floats]:
        """Evaluate the points for all candidates of the pinned players, whose own positions are ignored.

        Returns the cases with rows, as a point's index and the pinned positions; their sizes and measures; and
        for each point the size and measure where no row passes.
        """
        cases, measured, empty, done = [], [], np.empty((len(points), 2)), 0
        late = distinct_rows(points[:, self.late])[1]
        order = np.argsort(late, kind="stable")
        for batch in np.split(order, np.flatnonzero(np.diff(late[order] // _BRANCHES)) + 1):
            for start in range(0, len(batch), self._step):
                self.task.progress("Running batches of combinations", done / len(points))
                ids = batch[start : start + self._step]
                done += len(ids)
                keys, found, empty[ids] = self._run(points, ids, late)
                cases.append(keys)
                measured.append(found)
                if sum(map(len, cases)) > limits.FETCHED_ROWS:
                    raise OverBudgetError(f"over {limits.FETCHED_ROWS:,} combinations have rows")
        return np.vstack(cases), np.vstack(measured), empty

    def _run(self, points: Ints, ids: Ints, late: Ints) -> tuple[Ints, Floats, Floats]:
        definitions = self._definitions(points, ids, late)
        if self._in_sql:
            keys, measured, ties = measure_answers(
                self.task.catalog.engine, self.statistic, definitions, "ps__answers", self._key_names
            )
        else:
            keys, measured, ties = self._measure_rows(definitions)
        cases = keys.astype(np.int64)
        if ties[cases[:, 0] == REFERENCE].any():
            self._warnings += [_TIES] * (_TIES not in self._warnings)
            raise DeclinedError("rows tie in the ORDER BY of the reference answer")
        nothing = self.statistic.of_no_rows if self._in_sql else self._runs.read([])
        empty = np.tile(np.array(nothing, dtype=np.float64), (len(ids), 1))
        for row in np.flatnonzero(cases[:, 0] < REFERENCE):
            empty[late[ids] == REFERENCE - 1 - cases[row, 0]] = measured[row]
        keep = (cases[:, 0] >= 0) & (cases[:, 1:] >= 0).all(axis=1)
        cases, measured, tied = cases[keep], measured[keep], ties[keep] > 0
        for column, atom in enumerate(self.pinned.values(), 1):
            own = self.filters.codings[atom].keys
            cases[:, column] = np.argsort(own)[cases[:, column]]
        if tied.any():
            self._warnings += [_TIES] * (_TIES not in self._warnings)
            again = points[cases[tied, 0]]
            again[:, list(self.pinned)] = cases[tied, 1:]
            measured[tied] = self._runs(again.astype(np.float64)).T
        return cases, measured, empty

    def _steps(self, sql: Steps) -> None:
        """The last is ps__rows: the coded rows that matter, with the pinned players' keys."""
        task = self.task
        carried = {name: task.catalog.sql(column) for column, name in self._remainder.carried.items()}
        pins = {f"ps__k{player}": self.filters.codings[atom] for player, atom in self.pinned.items()}
        free = [coding for coding in self.filters.codings.values() if coding not in pins.values()]
        inputs = [name for coding in free for name in coding.inputs]
        rows = with_codes(
            sql, self.filters.envelope(sql, self._tables, carried), pins.values(), [*inputs, *carried]
        )
        codes = {key: next(iter(coding.columns)) for key, coding in pins.items()}
        keys = "".join(f", {code} AS {key}" for key, code in codes.items())
        matched = all_of([f"{code} >= 0" for code in codes.values()])
        rows = sql.add("pinned", f"SELECT r.*{keys} FROM {rows} r WHERE {matched}")
        rows = contenders(sql, task, self._remainder, self.filters, self.pinned, rows)
        sql.add(
            "rows",
            f"SELECT * FROM {with_codes(sql, rows, free, [*carried, *codes.values(), *codes])}",
            shared=True,
        )

    def _definitions(self, points: Ints, ids: Ints, late: Ints) -> Steps:
        task, remainder, pins = self.task, self._remainder, self.pinned
        branches = []
        for group in np.unique(late[ids]):
            own = ids[late[ids] == group]
            values = task.space.values(self.late, points[own[0], self.late])
            branches.append(remainder.answers(self._joined(own, points[own], pinned=True), values))
            if remainder.is_one_row:
                keys = [REFERENCE - 1 - int(group), *(ELSEWHERE for _ in pins)]
                branches.append(remainder.one_answer(keys, "SELECT * FROM ps__rows WHERE 1 = 0", values))
        if self.statistic.needs_reference and self.statistic.counts_rows:
            reference = task.space.reference[None].astype(np.int64)
            joined = self._joined(np.array([REFERENCE]), reference, pinned=False)
            if remainder.is_one_row:
                keys = [REFERENCE, *(ELSEWHERE for _ in pins)]
                branches.append(remainder.one_answer(keys, joined, task.catalog.values))
            else:
                branches.append(remainder.answers(joined, task.catalog.values))
        self._steps(sql := Steps(task.catalog.dialect))
        sql.add("answers", " UNION ALL ".join(branches))
        return sql

    def _joined(self, ids: Ints, points: Ints, pinned: bool) -> str:
        """Each row of the envelope, once for every point that admits it."""
        moving = [f for f in self.filters.moving if not (pinned and f in self.pinned.values())]
        columns, names = {"ps__id": ids.tolist()}, {}
        for atom in itertools.chain(*map(atoms, moving)):
            coding = self.filters.codings[atom]
            keys = coding.key_columns(coding.keys_at(range(points.shape[1]), points))
            names[atom] = [f"ps__g{len(columns) + index}" for index in range(len(keys))]
            columns.update(zip(names[atom], (key.tolist() for key in keys), strict=True))
        tests = [
            as_sql(formula, lambda atom: self.filters.codings[atom].test(names[atom])) for formula in moving
        ]
        grid = self.task.catalog.engine.values(dict(columns))
        return f"SELECT ps__rows.*, ps__id FROM ps__rows, ({grid}) ps__grid WHERE {all_of(tests)}"

    def _measure_rows(self, definitions: Steps) -> tuple[Floats, Floats, Floats]:
        keys, width = ", ".join(self._key_names), len(self._key_names)
        rows = self.task.catalog.engine.rows(
            definitions.then(
                f"SELECT {keys}, ps__tie, {', '.join(self._remainder.outputs)} FROM ps__answers "
                f"ORDER BY {keys}, ps__rank LIMIT {limits.FETCHED_ROWS}"
            )
        )
        if len(rows) == limits.FETCHED_ROWS:
            raise OverBudgetError(f"a batch of answers has over {limits.FETCHED_ROWS:,} rows")
        table = []
        for key, group in itertools.groupby(rows, lambda row: row[:width]):
            answer = list(group)
            table.append(
                (
                    *key,
                    *self._runs.read([row[width + 1 :] for row in answer]),
                    max(r[width] for r in answer),
                )
            )
        found = np.array(table, dtype=np.float64).reshape(-1, width + 3)
        return found[:, :width], found[:, width:-1], found[:, -1]


def _is_equality(filters: Filters, atom: Atom) -> bool:
    coding = filters.codings[atom]
    return isinstance(coding, Match) and not coding.negated
