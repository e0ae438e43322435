"""Evaluating many points in one statement: the envelope, joined once to a table of combinations.

A parameter that only sets one equality is *pinned*: each row belongs to one of its candidates, so the
statement groups by that candidate and lists none. Combinations that get no row all have the same answer.
"""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

from paramshap import limits
from paramshap.errors import DeclinedError, OverBudgetError
from paramshap.games.axis import ELSEWHERE, distinct_rows
from paramshap.games.shapley import Floats, Ints
from paramshap.methods.answers import REFERENCE, measure_all, measures_in_sql, no_rows
from paramshap.methods.coding import NEVER, Match, coded
from paramshap.methods.evaluator import Evaluator
from paramshap.methods.filters import Filters, source_sql
from paramshap.methods.join_size import join_rows
from paramshap.methods.pruning import contenders
from paramshap.methods.remainder import Remainder
from paramshap.methods.runs import Runs
from paramshap.methods.task import Task
from paramshap.query.formula import Atom, all_of, as_sql, atoms

_BRANCHES = 16
_COMBINATIONS = 5000
_PAIRS = 2e7
_TIES = (
    "Rows tie in the ORDER BY for some candidates, so the database picks among them. "
    "Add a unique column to the order to make the scores repeatable."
)


class Envelope(Evaluator):
    how = "in batches over the envelope"

    def __init__(self, task: Task, pin: bool) -> None:
        super().__init__(task)
        self._tables = source_sql(task)
        self.filters = Filters(task, task.catalog.flat.conjuncts, in_sql=True)
        self._in_sql = measures_in_sql(task)
        self._remainder = Remainder(task, ["ps__id"], ordered=not self._in_sql)
        self.late = [
            player for player, name in enumerate(task.space.names) if name in self._remainder.parameters
        ]
        """The players that act after the filters."""
        self.pinned = dict(self._pinnable()) if pin else {}
        self._key_names = ["ps__id", *(f"ps__k{player}" for player in self.pinned)]
        if self.pinned:
            self._remainder = Remainder(task, self._key_names, ordered=not self._in_sql)
        self.rows = join_rows(task)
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
        engine = self.task.catalog.engine
        return statements * scan + branches * 3 * engine.statement_seconds + pairs * engine.row_seconds * 1.5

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
                self.task.report("Running batches of combinations", done / len(points))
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
            keys, measured, ties = measure_all(self.task, definitions, self._key_names, "ps__tie")
        else:
            keys, measured, ties = self._measure_rows(definitions)
        cases = keys.astype(np.int64)
        if ties[cases[:, 0] == REFERENCE].any():
            self.task.warn(_TIES)
            raise DeclinedError("rows tie in the ORDER BY of the reference answer")
        nothing = no_rows(self.task) if self._in_sql else self._runs.row_measure([])
        empty = np.tile(np.array(nothing, dtype=np.float64), (len(ids), 1))
        for row in np.flatnonzero(cases[:, 0] < REFERENCE):
            empty[late[ids] == REFERENCE - 1 - cases[row, 0]] = measured[row]
        keep = (cases[:, 0] >= 0) & (cases[:, 1:] >= 0).all(axis=1)
        cases, measured, tied = cases[keep], measured[keep], ties[keep] > 0
        for column, atom in enumerate(self.pinned.values(), 1):
            own = self.filters.codings[atom].keys
            cases[:, column] = np.argsort(own)[cases[:, column]]
        if tied.any():
            self.task.warn(_TIES)
            again = points[cases[tied, 0]]
            again[:, list(self.pinned)] = cases[tied, 1:]
            measured[tied] = np.stack(self._runs.measure(again.astype(np.float64)), axis=1)
        return cases, measured, empty

    def _steps(self) -> list[str]:
        """CTEs, the last of which is ps__rows: the coded rows that matter, with the pinned players' keys."""
        task, materialized = self.task, self.task.catalog.engine.materialized
        carried = {name: task.catalog.sql(column) for column, name in self._remainder.carried.items()}
        pins = {f"ps__k{player}": self.filters.codings[atom] for player, atom in self.pinned.items()}
        free = [coding for coding in self.filters.codings.values() if coding not in pins.values()]
        inputs = [name for coding in free for name in coding.inputs]
        rows = coded(self.filters.source_rows(self._tables, carried), pins.values(), [*inputs, *carried])
        codes = {key: next(iter(coding.columns)) for key, coding in pins.items()}
        keys = "".join(f", {code} AS {key}" for key, code in codes.items())
        matched = all_of([f"{code} >= 0" for code in codes.values()])
        rows = f"SELECT ps__pinned.*{keys} FROM ({rows}) ps__pinned WHERE {matched}"
        steps, rows = contenders(task, self._remainder, self.filters, self.pinned, rows)
        return [
            *steps,
            f"ps__rows AS {materialized}({coded(rows, free, [*carried, *codes.values(), *codes])})",
        ]

    def _definitions(self, points: Ints, ids: Ints, late: Ints) -> str:
        task, remainder, pins = self.task, self._remainder, self.pinned
        branches = []
        for group in np.unique(late[ids]):
            own = ids[late[ids] == group]
            values = task.space.values(self.late, points[own[0], self.late])
            branches.append(remainder.answers(self._joined(own, points[own], pinned=True), values))
            if remainder.is_one_row:
                keys = [REFERENCE - 1 - int(group), *(ELSEWHERE for _ in pins)]
                branches.append(remainder.one_answer(keys, "SELECT * FROM ps__rows WHERE 1 = 0", values))
        if task.similarity.reads == "overlap":
            reference = task.space.reference[None].astype(np.int64)
            joined = self._joined(np.array([REFERENCE]), reference, pinned=False)
            if remainder.is_one_row:
                keys = [REFERENCE, *(ELSEWHERE for _ in pins)]
                branches.append(remainder.one_answer(keys, joined, task.catalog.values))
            else:
                branches.append(remainder.answers(joined, task.catalog.values))
        return f"WITH {', '.join(self._steps())}, ps__answers AS ({' UNION ALL '.join(branches)})"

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

    @functools.cached_property
    def _runs(self) -> Runs:
        return Runs(self.task)

    def _measure_rows(self, definitions: str) -> tuple[Floats, Floats, Floats]:
        keys, width = ", ".join(self._key_names), len(self._key_names)
        rows = self.task.catalog.engine.rows(
            f"{definitions} SELECT {keys}, ps__tie, {', '.join(self._remainder.outputs)} FROM ps__answers "
            f"ORDER BY {keys}, ps__rank LIMIT {limits.FETCHED_ROWS}"
        )
        if len(rows) == limits.FETCHED_ROWS:
            raise OverBudgetError(f"a batch of answers has over {limits.FETCHED_ROWS:,} rows")
        table = []
        for key, group in itertools.groupby(rows, lambda row: row[:width]):
            answer = list(group)
            table.append(
                (
                    *key,
                    *self._runs.row_measure([row[width + 1 :] for row in answer]),
                    max(r[width] for r in answer),
                )
            )
        found = np.array(table, dtype=np.float64).reshape(-1, width + 3)
        return found[:, :width], found[:, width:-1], found[:, -1]


def _is_equality(filters: Filters, atom: Atom) -> bool:
    coding = filters.codings[atom]
    return isinstance(coding, Match) and not coding.negated
