"""A query that is bound to its data and to the space of its parameters' values. Every summary starts from one."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from sqlglot import exp

from paramshap.binding.between import splits
from paramshap.binding.catalog import Catalog
from paramshap.errors import DeclinedError, StatementError
from paramshap.once import once
from paramshap.planning.offers import Progress
from paramshap.problem.space import Space
from paramshap.problem.values import Value
from paramshap.query.formula import Formula, formulas
from paramshap.query.template import parameters
from paramshap.summaries.joins.relations import Relations
from paramshap.summaries.joins.size import estimate_rows


@dataclass(frozen=True)
class BoundQuery:
    catalog: Catalog
    space: Space
    text: Callable[[Mapping[str, Value]], str]
    """The user's own SQL with these values."""
    progress: Progress

    def players(self, node: exp.Expr) -> tuple[int, ...]:
        """The parameters in it that vary."""
        read = parameters(node)
        return tuple(player for player, name in enumerate(self.space.names) if name in read)

    def varies(self, node: exp.Expr) -> bool:
        return bool(self.players(node))

    def formulas(self, condition: exp.Expr) -> list[Formula]:
        return formulas(condition, self.space.names, lambda node: splits(node, self.catalog, self._listed))

    @once
    def _listed(self) -> dict[str, Sequence[Value]]:
        space = self.space
        domains = zip(space.names, space.domains, strict=True)
        return {name: values or () for name, values in domains if name not in space.binned}

    @once
    def tables(self) -> str:
        """The FROM clause of the flat query, if it is the same for every combination."""
        flat = self.catalog.flat
        if any(map(self.varies, (*flat.sources.values(), *flat.joins))):
            raise DeclinedError(
                "a parameter is inside an outer join, or a subquery in FROM that groups, ranks or unites"
            )
        return self.catalog.sql(flat.from_sql(self.catalog.dialect))

    @once
    def relations(self) -> Relations:
        _ = self.tables
        return Relations(self.catalog, self.catalog.flat, self.varies)

    @functools.cached_property
    def rows(self) -> float:
        """About how many rows its join has before the filters that vary."""
        try:
            return estimate_rows(self.relations)
        except (DeclinedError, StatementError):
            return self.stored_rows

    @functools.cached_property
    def stored_rows(self) -> float:
        """About how many rows its tables have together."""
        return self.catalog.rows(self.catalog.query.tree)

    @property
    def scan_seconds(self) -> float:
        """Roughly what it takes to read its tables."""
        return self.catalog.scan_seconds(self.stored_rows)

    @property
    def run_seconds(self) -> float:
        """A guess at the time of one run, without running it."""
        return max(self.scan_seconds, self.catalog.scan_seconds(self.rows))
