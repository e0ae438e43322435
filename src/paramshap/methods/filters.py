"""A set of conjuncts, split into those that stay fixed and those that parameters move, with their codings."""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
from sqlglot import exp

from paramshap import limits
from paramshap.errors import DeclinedError, OverBudgetError
from paramshap.games.admission import Admission, Runs, Sets
from paramshap.games.axis import Axis, distinct_rows
from paramshap.games.shapley import Bools, Ints
from paramshap.methods.coder import coding_of
from paramshap.methods.coding import Coding, coded
from paramshap.methods.task import Task, once
from paramshap.query.formula import Atom, Formula, all_of, as_sql, atoms, fold, formulas
from paramshap.query.template import parameters

Codes = Mapping[Atom, Ints]


class Filters:
    def __init__(self, task: Task, conjuncts: Iterable[exp.Expr], in_sql: bool) -> None:
        self._task = task
        parts = [formula for conjunct in conjuncts for formula in formulas(conjunct, task.space.names)]
        self.moving = [formula for formula in parts if players_of(formula, task)]
        self.fixed = [self._at_reference(formula) for formula in parts if formula not in self.moving]
        self.codings: dict[Atom, Coding] = {
            atom: coding_of(atom, f"ps__s{index}", task, in_sql)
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
        return as_sql(formula, lambda atom: self._task.catalog.sql(atom.condition))

    def source_rows(self, tables: str, carried: Mapping[str, str], conditions: Sequence[str] = ()) -> str:
        """A SELECT of the envelope: each row that some candidate may admit, with the inputs and `carried`."""
        envelope = [as_sql(formula, lambda atom: self.codings[atom].envelope) for formula in self.moving]
        inputs = {name: sql for coding in self.codings.values() for name, sql in coding.inputs.items()}
        where = all_of([*conditions, *self.fixed, *envelope])
        return f"SELECT {named({**inputs, **carried})} FROM {tables} WHERE {where}"

    def coded_rows(self, tables: str, carried: Mapping[str, str], conditions: Sequence[str] = ()) -> str:
        """The same with the codes in place of the inputs."""
        return coded(self.source_rows(tables, carried, conditions), self.codings.values(), carried)

    def admits(self, moving: Sequence[Formula], codes: Codes, players: Sequence[int], states: Ints) -> Bools:
        """[row, state]: whether all of these formulas hold."""

        def leaf(atom: Atom) -> Bools:
            return self.codings[atom].admits(codes[atom], self.codings[atom].keys_at(players, states))

        return evaluate(moving, leaf)

    def admission(self, axis: Axis, codes: Codes, rows: int) -> Admission:
        """Every formula must lie wholly on the axis, or off it."""
        moving = [formula for formula in self.moving if self.players(formula) <= set(axis.players)]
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


def players_of(formula: Formula, task: Task) -> set[int]:
    read = set().union(*(parameters(atom.condition) for atom in atoms(formula)))
    return {player for player, name in enumerate(task.space.names) if name in read}


def varies(node: exp.Expr, task: Task) -> bool:
    return not parameters(node).isdisjoint(task.space.names)


def named(expressions: Mapping[str, str]) -> str:
    return (
        ", ".join(name if sql == name else f"{sql} AS {name}" for name, sql in expressions.items())
        or "1 AS ps__one"
    )


@once
def source_sql(task: Task) -> str:
    """The FROM clause of the flat query, if it is the same for every combination."""
    flat = task.catalog.flat
    if any(varies(part, task) for part in (*flat.sources.values(), *flat.joins)):
        raise DeclinedError(
            "a parameter is inside an outer join, or a subquery in FROM that groups, ranks or unites"
        )
    return task.catalog.sql(flat.from_sql(task.catalog.dialect))


@once
def query_filters(task: Task) -> Filters:
    source_sql(task)
    return Filters(task, task.catalog.flat.conjuncts, in_sql=False)
