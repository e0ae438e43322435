"""The source rows as one flat join, on which every filter can be tested in one scan."""

from collections.abc import Sequence

from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.errors import DeclinedError, StatementError
from paramshap.methods.join_size import estimate_rows
from paramshap.methods.relations import Relations
from paramshap.query import shape
from paramshap.query.formula import all_of
from paramshap.query.players import marked, player_of


class SourceRows:
    def __init__(self, catalog: Catalog) -> None:
        self.catalog, self.flat = catalog, catalog.flat
        self.conditions: dict[int, list[exp.Expr]] = {}
        """Each player's filter, once for each use of the CTE that it is in."""
        self.fixed: list[exp.Expr] = []
        for conjunct in self.flat.conjuncts:
            if (player := player_of(conjunct)) is None:
                self.fixed.append(conjunct)
            else:
                self.conditions.setdefault(player, []).append(conjunct.this)
        parts = [
            self.flat.select,
            *self.fixed,
            *(part for parts in self.conditions.values() for part in parts),
        ]
        if not shape.is_plain(self.flat.select) or any(map(marked, parts)):
            raise DeclinedError("a filter is under a GROUP BY, a window, a UNION or an outer join")

    def condition(self, player: int) -> str:
        return all_of([self.catalog.sql(part) for part in self.conditions[player]])

    @property
    def is_whole_join(self) -> bool:
        """Whether it is an inner join, or one table, that nothing but the join's conditions narrows."""
        return not self.flat.has_outer_joins and all(len(self.flat.tables(part)) > 1 for part in self.fixed)

    def select(self, outputs: Sequence[str], conditions: Sequence[str] = (), tables: str = "") -> str:
        tables = tables or self.catalog.sql(self.flat.from_sql(self.catalog.dialect))
        where = all_of([*map(self.catalog.sql, self.fixed), *conditions])
        return f"SELECT {', '.join(outputs)} FROM {tables} WHERE {where}"

    def relations(self) -> Relations:
        return Relations(self.catalog, self.flat, lambda node: player_of(node) is not None)

    def estimate(self) -> float:
        try:
            return estimate_rows(self.relations())
        except (DeclinedError, StatementError):
            return self.catalog.rows(self.catalog.query.tree)
