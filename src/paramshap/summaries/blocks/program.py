"""A statement that is written once, and then run for one batch of points after another.

Only its tables of combinations change. There is one for each set of parameters that some block depends on, with
a row for each distinct way in which the batch sets them.
"""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from sqlglot import exp

from paramshap.games.axis import distinct_rows
from paramshap.games.shapley import Ints
from paramshap.problem.values import Value
from paramshap.query.template import generate
from paramshap.similarities.statistics import REFERENCE
from paramshap.sql.steps import Steps
from paramshap.summaries.bound import BoundQuery


class Combinations:
    def __init__(self, holds: str, players: tuple[int, ...]) -> None:
        self.holds, self.step, self.players = holds, f"ps__{holds}", players
        self._columns: dict[str, Callable[[Ints], Ints]] = {"ps__id": self.ids}

    def ids(self, points: Ints) -> Ints:
        """Each point's row. The first point is the reference, and its row is REFERENCE."""
        first, rows = distinct_rows(points[:, list(self.players)])
        return np.asarray((rows - rows[0]) % len(first) + REFERENCE)

    def column(self, name: str, of_points: Callable[[Ints], Ints]) -> str:
        self._columns.setdefault(name, of_points)
        return name

    def table(self, points: Ints) -> dict[str, Sequence[int]]:
        first = np.unique(self.ids(points), return_index=True)[1]
        return {name: of_points(points)[first].tolist() for name, of_points in self._columns.items()}


@dataclass(frozen=True)
class At:
    """A table of combinations, under its alias in one FROM clause."""

    combinations: Combinations
    alias: str

    @property
    def table(self) -> str:
        return f"{self.combinations.step} {self.alias}"

    @property
    def id(self) -> str:
        return f"{self.alias}.ps__id"

    def column(self, name: str, of_points: Callable[[Ints], Ints]) -> str:
        return f"{self.alias}.{self.combinations.column(name, of_points)}"

    def id_in(self, fewer: Combinations) -> str:
        """The row that agrees with it in a table of fewer parameters."""
        return self.id if fewer is self.combinations else self.column(f"ps__in_{fewer.holds}", fewer.ids)


@dataclass(frozen=True)
class Block:
    """A step with a query's answers: for each row of its combinations, the rows that have that ps__id."""

    step: str
    combinations: Combinations
    columns: list[str]


class Program:
    def __init__(self, query: BoundQuery) -> None:
        self.query, self.dialect, self.steps = query, query.catalog.dialect, Steps(query.catalog.dialect)
        self.values: dict[str, Value] = dict(query.catalog.values)
        """For the markers in its SQL."""
        self.ties: list[tuple[Combinations, str]] = []
        """Steps whose ps__tie is 1 where the engine had to pick among rows that tie."""
        self.joins: list[tuple[Combinations, str]] = []
        """Where the work is: each FROM and WHERE that pairs rows with combinations."""
        self.pairs_rows = False
        """Whether any of them reads stored rows, and not just the groups of one summary."""
        self.joins_blocks = False
        """Whether some FROM has several blocks. Joined in a bad order, each multiplies the rows by its combinations."""
        self.copies: dict[exp.Expr, Block] = {}
        """What is written already, by its fingerprint."""
        self._combinations: dict[tuple[int, ...], Combinations] = {}
        self._numbers = itertools.count(1)

    def name(self, about: str) -> str:
        """A new one, for an alias or a column."""
        return f"ps__{re.sub(r'^ps__|[^a-z0-9_]', '', about.lower())[:30] or 'value'}_{next(self._numbers)}"

    def at(self, players: Iterable[int]) -> At:
        key = tuple(sorted(set(players)))
        made = Combinations(f"combinations_{len(self._combinations) + 1}", key)
        return At(self._combinations.setdefault(key, made), self.name("at"))

    def text(self, node: exp.Expr) -> str:
        """With its markers."""
        return generate(node, self.dialect)

    def add(self, holds: str, select: str, columns: Sequence[str] = (), shared: bool = False) -> str:
        """A step, from SQL with markers."""
        return self.steps.add(holds, self.query.catalog.sql(select, self.values), columns, shared)

    def for_batch(self, points: Ints) -> Steps:
        sql = Steps(self.dialect)
        for combinations in self._combinations.values():
            table = combinations.table(points)
            rows = self.query.catalog.engine.values(table)
            if self.joins_blocks:
                rows = self.dialect.counted.format(rows, len(table["ps__id"]))
            sql.add(combinations.holds, rows, shared=True)
        return sql.followed_by(self.steps)
