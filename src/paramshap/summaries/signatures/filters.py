"""A set of conjuncts, split into those that stay fixed and those that parameters move, with their codings."""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
from sqlglot import exp

from paramshap import limits
from paramshap.errors import OverBudgetError
from paramshap.games.admission import Admission, Runs, Sets
from paramshap.games.axis import Axis, distinct_rows
from paramshap.games.shapley import Bools, Ints
from paramshap.query.formula import Atom, Formula, as_sql, atoms, fold
from paramshap.sql.steps import Steps, all_of, named
from paramshap.summaries.bound import BoundQuery
from paramshap.summaries.signatures.coder import coding_of
from paramshap.summaries.signatures.coding import Coding, with_codes

Codes = Mapping[Atom, Ints]


class Filters:
    def __init__(self, query: BoundQuery, conjuncts: Iterable[exp.Expr], in_sql: bool) -> None:
        self._query = query
        parts = [formula for conjunct in conjuncts for formula in query.formulas(conjunct)]
        self.moving = [formula for formula in parts if players_of(formula, query)]
        self.fixed = [self._at_reference(formula) for formula in parts if formula not in self.moving]
        self.codings: dict[Atom, Coding] = {
            atom: coding_of(atom, index + 1, query, in_sql)
            for index, atom in enumerate(itertools.chain(*map(atoms, self.moving)))
        }
        self.columns = [name for coding in self.codings.values() for name in coding.columns]
        self.work = sum(coding.work for coding in self.codings.values())
        self.codes = math.prod(float(coding.codes) for coding in self.codings.values())

    def players(self, formula: Formula) -> set[int]:
        return {player for atom in atoms(formula) for player in self.codings[atom].players}

    @property
    def reference(self) -> str:
        """Holds if a source row passes the moving filters at the reference."""
        return all_of([*map(self._at_reference, self.moving)])

    def _at_reference(self, formula: Formula) -> str:
        return as_sql(formula, lambda atom: self._query.catalog.sql(atom.condition))

    def envelope(
        self, sql: Steps, tables: str, carried: Mapping[str, str], conditions: Sequence[str] = ()
    ) -> str:
        """A step with each row that some candidate may admit: the codings' inputs, and what is `carried`."""
        admitted = [as_sql(formula, lambda atom: self.codings[atom].envelope) for formula in self.moving]
        inputs = {name: value for coding in self.codings.values() for name, value in coding.inputs.items()}
        where = all_of([*conditions, *self.fixed, *admitted])
        return sql.add("envelope", f"SELECT {named({**inputs, **carried})} FROM {tables} WHERE {where}")

    def coded(
        self, sql: Steps, tables: str, carried: Mapping[str, str], conditions: Sequence[str] = ()
    ) -> str:
        """The same with the codes in place of the inputs."""
        return with_codes(
            sql, self.envelope(sql, tables, carried, conditions), self.codings.values(), carried
        )

    def at_reference(self, codes: Codes) -> Bools:
        """Whether the reference admits each row."""
        if not self.moving:
            return np.ones(1, dtype=bool)
        reference = self._query.space.reference.astype(np.int64)
        return self.admits(self.moving, codes, range(len(reference)), reference[None])[:, 0]

    def admits(self, moving: Sequence[Formula], codes: Codes, players: Sequence[int], states: Ints) -> Bools:
        """[row, state]: whether all of these formulas hold."""

        def leaf(atom: Atom) -> Bools:
            return self.codings[atom].admits(codes[atom], self.codings[atom].keys_at(players, states))

        return evaluate(moving, leaf)

    def admission(
        self, axis: Axis, codes: Codes, rows: int, among: Iterable[Formula] | None = None
    ) -> Admission:
        """By the moving formulas, or by those `among` their atoms. Each must lie wholly on the axis, or off it."""
        among = self.moving if among is None else among
        moving = [formula for formula in among if self.players(formula) <= set(axis.players)]
        runs = Runs(np.zeros(rows, dtype=np.int64), np.full(rows, len(axis)), len(axis))
        for formula in moving:
            if not isinstance(formula, Atom):
                break
            coding = self.codings[formula]
            if (own := coding.runs(codes[formula], coding.keys_at(axis.players, axis.states))) is None:
                break
            runs = Runs(np.maximum(runs.low, own.low), np.minimum(runs.high, own.high), len(axis))
        else:
            return runs
        involved = [atom for formula in moving for atom in atoms(formula)]
        first, classes = distinct_rows(np.hstack([codes[atom] for atom in involved]))
        if len(first) * len(axis) > limits.MATRIX_CELLS:
            raise OverBudgetError(
                f"one filter tells {len(first):,} kinds of row apart, over {len(axis):,} candidates"
            )
        return Sets(
            classes, self.admits(moving, {a: codes[a][first] for a in involved}, axis.players, axis.states)
        )


def evaluate(moving: Sequence[Formula], leaf: Callable[[Atom], np.ndarray]) -> np.ndarray:
    """The conjunction of the formulas, on arrays of Booleans or of packed bits."""

    def combine(is_and: bool, parts: Sequence[np.ndarray]) -> np.ndarray:
        return functools.reduce(operator.and_ if is_and else operator.or_, parts)

    return combine(True, [fold(formula, leaf, combine) for formula in moving])


def players_of(formula: Formula, query: BoundQuery) -> set[int]:
    return {player for atom in atoms(formula) for player in query.players(atom.condition)}
