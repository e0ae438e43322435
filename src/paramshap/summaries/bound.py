"""A query that is bound to its data and to the space of its parameters' values. Every summary starts from one."""

import functools
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.errors import DeclinedError, StatementError
from paramshap.once import once
from paramshap.planning.offers import Progress
from paramshap.problem.space import Space
from paramshap.problem.values import Value
from paramshap.query.formula import Formula, formulas
from paramshap.query.template import marked_name, parameters
from paramshap.sql.literals import literal
from paramshap.summaries.joins.relations import Relations
from paramshap.summaries.joins.size import estimate_rows

_FRACTION_AS_TEXT = re.compile(r"' *[-+]?\d*\.\d.*|'[-\d]{8,}[ T]\d.*")
_DOUBLE = re.compile(r"\b[\d.]+[eE][-+]?\d")
_DECIMAL = re.compile(r"\(?-?\d*\.\d+\)?")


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
        return formulas(condition, self.space.names, self._splits)

    def _splits(self, between: exp.Between) -> bool:
        """Not if one end may change how the other is read. Against whole numbers '3.6' is 4, unless the other
        end has a fraction; likewise a time of day against dates, and 0.1 against 32-bit floats."""
        if not self.catalog.dialect.unifies_between:
            return True
        low, high = (self._spellings(between.args[end]) for end in ("low", "high"))
        return not any(
            (any(map(_FRACTION_AS_TEXT.fullmatch, own)) and not all(text[0] == "'" for text in other))
            or (any(map(_DECIMAL.fullmatch, own)) and any(map(_DOUBLE.search, other)))
            for own, other in ((low, high), (high, low))
        )

    def _spellings(self, node: exp.Expr) -> list[str]:
        """As SQL: each listed candidate of a bare parameter, or else the expression itself."""
        space, name = self.space, marked_name(node.unnest()) or ""
        if name not in space.names or name in space.binned:
            return [self.catalog.sql(node.unnest())]
        values = space.domains[space.names.index(name)] or ()
        return [literal(value, self.catalog.dialect) for value in values if value is not None]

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
