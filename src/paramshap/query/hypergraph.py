"""The hypergraph of a join with filters and parameters, and its join tree (by GYO reduction).

A table is an edge over its join variables and the parameters that it shares with other edges. A filter over
several tables is an edge too: over the columns that it reads, and over the variables that those tables
share, so that it only has to list the pairs that join.
"""

import itertools
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field

from sqlglot import exp

from paramshap.errors import DeclinedError
from paramshap.problem.space import connected
from paramshap.query.flatten import Flat


@dataclass(frozen=True, eq=False)
class Variable:
    places: dict[str, exp.Expr]
    """What it is in each table that has it."""
    is_key: bool
    """A join key, for which NULL matches nothing. Otherwise a column that a filter's edge reads."""


@dataclass(eq=False)
class Edge:
    tables: tuple[str, ...]
    conjuncts: list[exp.Expr] = field(default_factory=list)
    variables: list[Variable] = field(default_factory=list)
    shared: set[int] = field(default_factory=set)
    """The parameters among its variables."""

    @property
    def members(self) -> set[Hashable]:
        return {*self.variables, *self.shared}


def join_equality(flat: Flat, conjunct: exp.Expr) -> tuple[exp.Expr, exp.Expr] | None:
    """The two sides, if it equates an expression over one table with an expression over another."""
    if not isinstance(conjunct, exp.EQ) or conjunct.find(exp.Query, exp.Any, exp.All, exp.Collate, exp.Tuple):
        return None
    left, right = conjunct.this.unnest(), conjunct.expression.unnest()
    tables = flat.tables(left), flat.tables(right)
    return (left, right) if len(tables[0]) == len(tables[1]) == 1 and tables[0] != tables[1] else None


def edges(flat: Flat, is_key: Callable[[exp.Expr, exp.Expr], bool]) -> list[Edge]:
    """The tables' edges in their order, then the filters'. `is_key` tells which equalities make a variable."""
    if flat.has_outer_joins:
        raise DeclinedError("the query has an outer join")
    found: dict[tuple[str, ...], Edge] = {(alias,): Edge((alias,)) for alias in flat.sources}
    pairs = []
    for conjunct in flat.conjuncts:
        sides = join_equality(flat, conjunct)
        if sides and is_key(*sides):
            pairs.append(sides)
        else:
            tables = flat.tables(conjunct) or next(iter(found))
            found.setdefault(tables, Edge(tables)).conjuncts.append(conjunct)
    variables: dict[exp.Expr, Variable] = {}
    order = list(dict.fromkeys(itertools.chain(*pairs)))
    for equal in connected(pairs):
        key = Variable({}, is_key=True)
        for side in (side for side in order if side in equal):
            (alias,) = flat.tables(side)
            variables[side] = key
            if alias in key.places:
                same = exp.EQ(this=exp.paren(key.places[alias]), expression=exp.paren(side))
                found[(alias,)].conjuncts.append(same)
            else:
                key.places[alias] = side
                found[(alias,)].variables.append(key)
    for edge in (edge for edge in found.values() if len(edge.tables) > 1):
        edge.variables += [
            key for key in dict.fromkeys(variables.values()) if len(key.places.keys() & edge.tables) > 1
        ]
        for column in dict.fromkeys(
            column for conjunct in edge.conjuncts for column in flat.columns(conjunct)
        ):
            if column not in variables:
                variables[column] = Variable({column.table: column}, is_key=False)
                found[(column.table,)].variables.append(variables[column])
            if variables[column] not in edge.variables:
                edge.variables.append(variables[column])
    return list(found.values())


def share(graph: Sequence[Edge], groups: Callable[[exp.Expr], Collection[Collection[int]]]) -> None:
    """Make a variable of each parameter that two edges read, and of all that share a filter with one.

    `groups` gives the parameters of each part of a conjunct.
    """
    read = [[set(group) for conjunct in edge.conjuncts for group in groups(conjunct)] for edge in graph]
    for block in connected(itertools.chain(*read)):
        readers = [(edge, block & set().union(*own)) for edge, own in zip(graph, read, strict=True)]
        if sum(bool(members) for _, members in readers) > 1:
            for edge, members in readers:
                edge.shared |= members
    tables = {edge.tables[0]: edge for edge in graph if len(edge.tables) == 1}
    for edge in graph:
        for first, second in itertools.combinations(edge.tables, 2):
            edge.shared |= tables[first].shared & tables[second].shared


def join_tree(graph: Sequence[Edge], root: Edge) -> list[tuple[Edge, Edge]]:
    """Each edge but the root with its parent, children first."""
    left = {edge: edge.members for edge in [root, *(edge for edge in graph if edge is not root)]}
    tree = []
    while len(left) > 1:
        for edge in reversed(list(left)[1:]):
            others = {other: members for other, members in left.items() if other is not edge}
            needed = left[edge] & set().union(*others.values())
            if parent := next((other for other, members in others.items() if needed <= members), None):
                tree.append((edge, parent))
                del left[edge]
                break
        else:
            names = ", ".join(sorted({alias for edge in left for alias in edge.tables}))
            raise DeclinedError(f"its joins, filters and parameters form a cycle among {names}")
    return tree
