"""The source rows as one flat join, on which every filter can be tested in one scan."""

import contextlib
from collections.abc import Sequence

from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.errors import DeclinedError, StatementError
from paramshap.query import shape
from paramshap.query.players import marked, needs_index, player_of
from paramshap.query.template import readable_name
from paramshap.sql.steps import all_of
from paramshap.summaries.joins.relations import Relations
from paramshap.summaries.joins.size import estimate_rows
from paramshap.whynot.names import aligned, with_own_aliases


class SourceRows:
    def __init__(self, catalog: Catalog, written: Sequence[exp.Expr]) -> None:
        """`written` has each player's filter as the user wrote it."""
        self.catalog, self.flat, self._written = catalog, catalog.flat, written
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
        if any(map(needs_index, parts)):
            raise DeclinedError("a filter is a full-text search")

    def _as_written(self, condition: exp.Expr) -> list[tuple[exp.Expr, exp.Expr]]:
        """The parts of a player's filter as the user sees them, each with what it is over the stored tables."""
        player = next(p for p, parts in self.conditions.items() if any(part is condition for part in parts))
        # Resolving rewrites a subquery throughout, so its written columns cannot be followed.
        if not self._written[player].find(exp.Query):
            with contextlib.suppress(DeclinedError):
                return list(aligned(self._written[player], condition))
        resolved = next(node.this for number, node in marked(self.catalog.resolved) if number == player)
        return list(aligned(with_own_aliases(resolved, self.catalog.resolved), condition))

    def reads(self, condition: exp.Expr, as_written: bool = False) -> dict[str, exp.Expr]:
        """What each column in a player's filter stands for, by its name there. A subquery may compute it."""
        columns = {
            meaning: column
            for column, meaning in self._as_written(condition)
            if isinstance(column, exp.Column)
            if not isinstance(meaning, exp.Column) or meaning.table in self.flat.sources
        }
        names = [column.name.lower() for column in columns.values()]
        return {
            f"{column.table}." * bool(column.table and (as_written or names.count(column.name.lower()) > 1))
            + column.name: meaning
            for meaning, column in columns.items()
        }

    def name(self, node: exp.Expr) -> str:
        """For a message: an operand of a filter or of a join, in the user's words."""
        own = [part for parts in self.conditions.values() for part in parts if part is node.parent]
        seen = (written for part in own for written, meaning in self._as_written(part) if meaning is node)
        written = next(seen, None) or with_own_aliases(node, self.catalog.resolved)
        return readable_name(
            written.unnest() if isinstance(written, exp.Paren) else written, self.catalog.query.written_in
        )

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

    def exists(self, tables: str, conditions: Sequence[exp.Expr]) -> bool:
        where = all_of([self.catalog.sql(condition) for condition in conditions])
        return bool(self.catalog.engine.rows(f"SELECT 1 FROM {tables} WHERE {where} LIMIT 1"))

    def relations(self) -> Relations:
        return Relations(self.catalog, self.flat, lambda node: player_of(node) is not None)

    def estimate(self) -> float:
        try:
            return estimate_rows(self.relations())
        except (DeclinedError, StatementError):
            return self.catalog.rows(self.catalog.query.tree)
