"""Running SQL in the place of one part of a query, where the CTEs that it reads are in sight."""

import functools

from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.engines.base import Row
from paramshap.query.resolve import cte_of
from paramshap.sql.types import Column


class Context:
    """The query's CTEs must have names of their own, as they do after inlining."""

    def __init__(self, catalog: Catalog, query: exp.Expr) -> None:
        self.catalog, self.query, self.dialect = catalog, query, catalog.dialect
        self.ctes = _needed_ctes(query)
        self.is_recursive = any(cte.parent and cte.parent.args.get("recursive") for cte in self.ctes)

    @functools.cached_property
    def _ctes(self) -> str:
        return ", ".join(map(self.catalog.sql, self.ctes))

    def sql(self, node: exp.Expr) -> str:
        return self.catalog.sql(node)

    def body(self) -> exp.Expr:
        """A copy of the part to change, without its own WITH."""
        body = self.query.copy()
        body.set("with_", None)
        return body

    def alone(self, body: exp.Expr) -> exp.Query:
        """Give a changed body the CTEs that it reads, which makes it a whole query."""
        assert isinstance(body, exp.Query)
        body.set("with_", exp.With(expressions=[cte.copy() for cte in self.ctes]))
        body.args["with_"].set("recursive", self.is_recursive)
        read = _needed_ctes(body)
        body.set("with_", exp.With(expressions=read, recursive=self.is_recursive) if read else None)
        return body

    def statement(self, sql: str) -> str:
        if not self._ctes:
            return sql
        rest = f", {sql.removeprefix('WITH ')}" if sql.startswith("WITH ") else f" {sql}"
        return f"WITH {'RECURSIVE ' * self.is_recursive}{self._ctes}{rest}"

    def rows(self, sql: str) -> list[Row]:
        return self.catalog.engine.rows(self.statement(sql))

    def describe(self, sql: str) -> list[Column]:
        return self.catalog.describe(self.statement(sql))

    @property
    def outputs(self) -> list[Column]:
        return self.describe(self.sql(self.body()))

    @property
    def positions(self) -> list[str]:
        """A name for each output."""
        return [f"c{position}" for position in range(len(self.outputs))]


def _needed_ctes(query: exp.Expr) -> list[exp.CTE]:
    """Those that it reads and that are defined at its level or further out, each after those that it reads."""
    around, node = set[int](), query
    while True:
        around.add(id(node.args.get("with_")))
        if node.parent is None:
            break
        node = node.parent
    needed, seen = list[exp.CTE](), set[int]()

    def visit(part: exp.Expr) -> None:
        for table in part.walk(prune=lambda inner: inner is query.args.get("with_")):
            cte = cte_of(table) if isinstance(table, exp.Table) else None
            if cte and id(cte.parent) in around and id(cte) not in seen:
                seen.add(id(cte))
                visit(cte.this)
                needed.append(cte)

    visit(query)
    return needed
