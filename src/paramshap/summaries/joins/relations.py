"""The edges of a join's hypergraph as SQL: each one's tables, conditions and variables."""

import itertools
from collections.abc import Callable, Iterable, Mapping

from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.errors import DeclinedError
from paramshap.query.flatten import Flat
from paramshap.query.hypergraph import Edge, Variable, edges
from paramshap.query.template import generate
from paramshap.sql.steps import all_of
from paramshap.sql.types import Kind
from paramshap.summaries.joins.passes import Node


class Relations:
    def __init__(self, catalog: Catalog, flat: Flat, varies: Callable[[exp.Expr], bool]) -> None:
        """`varies` tells which conjuncts are in play, and so can neither be join keys nor be applied early."""
        self.catalog, self.flat, self._varies = catalog, flat, varies
        self.edges = edges(flat, self._is_key)
        self.tables = {edge.tables[0]: edge for edge in self.edges if len(edge.tables) == 1}
        variables = dict.fromkeys(variable for edge in self.edges for variable in edge.variables)
        self.names = {variable: f"ps__key_{index + 1}" for index, variable in enumerate(variables)}
        for variable in variables:
            if (
                not variable.is_key
                and not catalog.kind(next(iter(variable.places.values()))).has_plain_equality
            ):
                raise DeclinedError("it joins on a collation, or a type that only the database knows")
        spanning = [part for edge in self.edges if len(edge.tables) > 1 for part in edge.conjuncts]
        for part in spanning if catalog.dialect.types_values else ():
            if part.find(exp.Div) and any(catalog.kind(c) is not Kind.INTEGER for c in flat.columns(part)):
                raise DeclinedError(
                    "a column may hold both 1 and 1.0, which group together and divide differently"
                )

    def _is_key(self, left: exp.Expr, right: exp.Expr) -> bool:
        """Grouping each side must keep together exactly the values that the equality would."""
        if self._varies(left) or self._varies(right):
            return False
        kinds = {self.catalog.kind(left), self.catalog.kind(right)}
        if kinds <= {Kind.INTEGER, Kind.DECIMAL}:
            return True
        is_unknown = Kind.OTHER in kinds and self.catalog.dialect.types_values
        return len(kinds) == 1 and all(kind.has_plain_equality for kind in kinds) and not is_unknown

    def size(self, edge: Edge) -> float:
        return max(self.catalog.rows(self.flat.sources[alias]) for alias in edge.tables)

    def fixed(self, edge: Edge) -> list[str]:
        return [self.catalog.sql(conjunct) for conjunct in edge.conjuncts if not self._varies(conjunct)]

    def variables(self, edge: Edge) -> dict[str, str]:
        """SQL for each of the edge's variables, by its column name."""
        return {self.names[variable]: self.catalog.sql(_place(variable, edge)) for variable in edge.variables}

    def source(
        self, edge: Edge, distinct: Mapping[str, list[exp.Column]] | None = None
    ) -> tuple[str, list[str]]:
        """FROM and the fixed conditions. With `distinct`, a table is cut down to these columns, each row once."""
        if len(edge.tables) == 1:
            (alias,) = edge.tables
            if distinct is None:
                return self.catalog.sql(self.flat.sources[alias]), self.fixed(edge)
            return self.projection(alias, distinct[alias]), []
        places = [[v.places[alias] for alias in edge.tables if alias in v.places] for v in edge.variables]
        nodes = [*itertools.chain(*places), *edge.conjuncts]
        read = list(dict.fromkeys(column for node in nodes for column in self.flat.columns(node)))
        tables = [
            self.projection(alias, [column for column in read if column.table == alias])
            for alias in edge.tables
        ]
        sql = self.catalog.sql
        joins = [f"({sql(first)}) = ({sql(other)})" for first, *others in places for other in others]
        return ", ".join(tables), [*joins, *self.fixed(edge)]

    def projection(self, alias: str, columns: list[exp.Column]) -> str:
        source, dialect = self.flat.sources[alias], self.catalog.dialect
        listed = (
            ", ".join(f"{generate(c, dialect)} AS {generate(c.this, dialect)}" for c in columns)
            or "1 AS ps__one"
        )
        rows = f"{self.catalog.sql(source)} WHERE {all_of(self.fixed(self.tables[alias]))}"
        return f"(SELECT DISTINCT {listed} FROM {rows}) {generate(source.args['alias'].this, dialect)}"

    def linked(self, nodes: Mapping[Edge, Node], tree: Iterable[tuple[Edge, Edge]]) -> Mapping[Edge, Node]:
        """Hang each node below its parent's, linked by the columns that their edges share."""
        for child, parent in tree:
            shared = [variable for variable in child.variables if variable in parent.variables]
            nodes[child].links = {self.names[variable]: not variable.is_key for variable in shared}
            nodes[child].links |= {state_column(member): False for member in child.shared & parent.shared}
            nodes[parent].children.append(nodes[child])
        return nodes


def state_column(parameter: object) -> str:
    return f"ps__state_{parameter}"


def _place(variable: Variable, edge: Edge) -> exp.Expr:
    return next(variable.places[alias] for alias in edge.tables if alias in variable.places)
