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
from paramshap.sql.types import Kind
from paramshap.summaries.joins.relations import Relations
from paramshap.summaries.joins.size import estimate_rows

_STRING, _FRACTION, _INFINITY = "a string", "a string with a fraction or a time of day", "infinity"
_LITERALS: list[tuple[re.Pattern[str], Kind | str]] = [
    (re.compile(r"' *[-+]?\d*\.\d|'[-\d]{8,}[ T]\d"), _FRACTION),
    (re.compile("'"), _STRING),
    (re.compile(r"CAST\('-?Infinity"), _INFINITY),
    (re.compile(r"\(?-?[\d.]+[eE]"), Kind.FLOAT),
    (re.compile(r"\(?-?[\d.]"), Kind.DECIMAL),
    (re.compile("DATE|TIMESTAMP"), Kind.TIMESTAMP),
]
_FAMILIES: list[set[Kind | str]] = [
    {_STRING, _FRACTION},
    {_STRING, Kind.INTEGER, Kind.DECIMAL},
    {_STRING, Kind.DATE, Kind.TIMESTAMP},
]
"""The types of a BETWEEN's ends that leave each other's comparison as it is."""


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
        """Not if one end may change how the other is compared. With a DOUBLE at one end, a 32-bit 0.1 is no longer
        0.1, and large whole numbers run together. With a column of text at one end, its collation or enum holds
        for both. Against whole numbers '3.6' is 4, unless the other end has a fraction.
        """
        if not self.catalog.dialect.unifies_between:
            return True
        ends = [between.args["low"], between.args["high"]]
        types = {own for end in ends for own in self._types(end)}
        if _INFINITY in types and self.catalog.kind(between.this) is Kind.FLOAT:
            types.remove(_INFINITY)
        if between.find(exp.Collate) or _FRACTION in self._types(between.this, asks=False):
            return False
        is_constant = not any(end.find(exp.Column, exp.Query) for end in ends)
        return (len(types) == 1 and is_constant) or any(types <= family for family in _FAMILIES)

    def _types(self, node: exp.Expr, asks: bool = True) -> set[Kind | str]:
        """Of each listed candidate of a bare parameter, or else of the expression itself."""
        node, space, dialect = (
            node.unnest() if isinstance(node, exp.Paren) else node,
            self.space,
            self.catalog.dialect,
        )
        name = marked_name(node) or ""
        if name in space.names and name not in space.binned:
            values = space.domains[space.names.index(name)] or ()
            texts = [literal(value, dialect) for value in values if value is not None]
        elif name or isinstance(node, exp.Literal):
            texts = [self.catalog.sql(node)]
        else:
            return {self.catalog.kind(node)} if asks else set()
        return {next((own for form, own in _LITERALS if form.match(text)), Kind.OTHER) for text in texts}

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
