"""Where to read the values that a parameter is compared with, and which of those rows the rest of the query wants.

An operand that comes from one stored table is read there, in a sample if the table is large. The filters on that
table tell the rows that count, and for a small table so does its join with the largest one beside it: of a
calendar's years, those that have sales. Any other operand is read by running its SELECT, if that is cheap.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from sqlglot import exp

from paramshap import limits
from paramshap.binding.catalog import Catalog
from paramshap.query import shape
from paramshap.query.resolve import bare
from paramshap.query.template import generate, parameters
from paramshap.query.tracing import traced
from paramshap.query.uses import Use
from paramshap.sql.steps import all_of
from paramshap.sql.types import Kind

_ALIAS = "ps__table"


@dataclass(frozen=True)
class Rows:
    """Operands with equal rows are read in one statement."""

    source: str
    """A stored table, or else a SELECT in parentheses."""
    is_sampled: bool = False
    joined: str = ""
    """A condition that keeps the rows with a partner."""


@dataclass(frozen=True)
class Operand:
    rows: Rows
    value: str
    kind: Kind
    passes: str = ""
    """The other filters."""
    columns: tuple[str, ...] = ()
    """Those that it reads of a stored table."""


def from_clause(rows: Rows, operands: Iterable[Operand], catalog: Catalog) -> str:
    source = rows.source
    if rows.is_sampled:
        columns = dict.fromkeys(column for operand in operands for column in operand.columns)
        source = f"({catalog.engine.statistics.sample(source, ', '.join(columns))})"
    return f"{source} {_ALIAS}" + f" WHERE {rows.joined}" * bool(rows.joined)


@dataclass(frozen=True)
class _Filter:
    sql: str
    columns: frozenset[str]
    parameters: set[str]


class Operands:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._tables: dict[int, tuple[Rows, list[_Filter]]] = {}

    def of(self, name: str, use: Use) -> Operand | None:
        catalog = self._catalog
        assert use.operand is not None
        if not catalog.sources:
            origin = catalog.origin(use.operand)
            return self._stored(name, origin[0], origin[1][0]) if origin else None
        value = traced(use.operand, catalog.sources)
        if table := self._only_table(value):
            return self._stored(name, value, table)
        if not value.find(exp.Window) and (derived := self._derived(name, use)):
            return derived
        # The least, the greatest and the mean of a group lie among its column's values.
        if isinstance(value, exp.Min | exp.Max | exp.Avg) and (table := self._only_table(value.this)):
            return self._stored(name, value.this, table)
        return None

    def _only_table(self, value: exp.Expr) -> exp.Table | None:
        if value.find(exp.AggFunc, exp.Window, exp.Query, exp.Distinct):
            return None
        aliases = {column.table for column in value.find_all(exp.Column)}
        source = self._catalog.sources.get(aliases.pop()) if len(aliases) == 1 else None
        return source if isinstance(source, exp.Table) else None

    def _stored(self, name: str, value: exp.Expr, table: exp.Expr) -> Operand:
        kind = self._catalog.kind_over(value, [table])
        if id(table) not in self._tables:
            self._tables[id(table)] = self._rows(table, kind), self._filters(table)
        rows, filters = self._tables[id(table)]
        own = self._columns(value)
        # A filter on the same column is the other end of a range, or moves with this one.
        others = [one for one in filters if name not in one.parameters and not one.columns & own]
        columns = sorted(own.union(*(one.columns for one in others)))
        passes = all_of([one.sql for one in others]) if others else ""
        return Operand(rows, self._sql(value), kind, passes, tuple(columns))

    def _rows(self, table: exp.Expr, kind: Kind) -> Rows:
        catalog = self._catalog
        if not isinstance(table, exp.Table):
            return Rows(catalog.sql(table.this.subquery()))
        source, size = catalog.sql(bare(table)), catalog.rows(table)
        joined = self._joined(table, kind) if size <= limits.JOINED_ROWS else ""
        return Rows(source, size > limits.WHOLE_ROWS and not joined, joined)

    def _filters(self, table: exp.Expr) -> list[_Filter]:
        """The conjuncts of its SELECT that read this table alone."""
        return [
            _Filter(self._sql(part), self._columns(part), parameters(part))
            for part in self._conjuncts(table)
            if {column.table for column in part.find_all(exp.Column)} == {table.alias}
            and not part.find(exp.Query, exp.Rand)
        ][: limits.INFERENCE_FILTERS]

    def _conjuncts(self, table: exp.Expr) -> list[exp.Expr]:
        select = table.parent_select
        if select is None:
            return []
        # A join's condition drops rows of the table that it brings in, even if it is a LEFT JOIN.
        joins = [
            join for join in select.args.get("joins") or [] if shape.is_inner(join) or join.this is table
        ]
        clauses = [select.args.get("where"), *(join.args.get("on") for join in joins)]
        return [part for clause in clauses for part in shape.conjuncts(clause)]

    def _joined(self, table: exp.Table, kind: Kind) -> str:
        catalog, partners = self._catalog, []
        for part in self._conjuncts(table):
            sides = [part.this, part.expression] if isinstance(part, exp.EQ) else []
            for own, other in zip(sides, reversed(sides), strict=True):
                if isinstance(own, exp.Column) and isinstance(other, exp.Column) and own.table == table.alias:
                    key = traced(other, catalog.sources)
                    if (partner := self._only_table(key)) and partner is not table:
                        partners.append((catalog.rows(partner), own, key, partner))
        if not partners:
            return ""
        size, own, key, partner = max(partners, key=lambda found: found[0])
        is_sampled = size > limits.WHOLE_ROWS
        # It is numbers and dates that a table lists in advance. Its words nearly all have rows in a large one.
        if is_sampled and kind.is_text and catalog.rows(table) <= limits.WHOLE_ROWS:
            return ""
        # A large table gains nothing by its join with a far smaller one.
        if catalog.rows(table) > max(limits.WHOLE_ROWS, 100 * size):
            return ""
        rows = Rows(catalog.sql(bare(partner)), is_sampled)
        filters = [] if is_sampled else self._filters(partner)
        keys = Operand(rows, self._sql(key), Kind.OTHER, columns=tuple(sorted(self._columns(key))))
        where = f" WHERE {all_of([one.sql for one in filters])}" * bool(filters)
        return f"{self._sql(own)} IN (SELECT {keys.value} FROM {from_clause(rows, [keys], catalog)}{where})"

    def _derived(self, name: str, use: Use) -> Operand | None:
        """The operand in the rows or groups of its own SELECT, without the parameter's filters."""
        catalog, select = self._catalog, use.node.parent_select
        assert use.operand is not None
        if select is None or not use.operand.find(exp.Column, exp.AggFunc):
            return None
        inside = {source.alias for inner in select.find_all(exp.Select) for source in shape.sources(inner)}
        affordable = max(limits.WHOLE_ROWS, limits.INFERENCE_SECONDS / catalog.dialect.row_seconds)
        # Without the data, a number has its multiples. Zero has nothing.
        if catalog.rows(select) > affordable and catalog.values[name] != 0:
            return None
        rows = select.copy()
        is_of_groups = any(map(shape.is_aggregate, shape.own_nodes(use.operand)))
        for key in (
            "distinct",
            "having",
            "qualify",
            "order",
            "limit",
            "offset",
            *["group"] * (not is_of_groups),
        ):
            rows.set(key, None)
        rows.set("expressions", [exp.alias_(use.operand, "v")])
        clauses = [rows.args.get("where"), *(join.args.get("on") for join in rows.args.get("joins") or [])]
        conjuncts = [part for clause in clauses for part in shape.conjuncts(clause)]
        if not {column.table for column in rows.find_all(exp.Column)} <= inside:
            return None
        is_product = len(shape.sources(rows)) > 1 and not any(isinstance(part, exp.EQ) for part in conjuncts)
        if is_product and math.prod(map(catalog.rows, shape.sources(select))) > limits.SMALL_JOIN:
            return None
        for part in conjuncts:
            if name in parameters(part) or use.operand in part.iter_expressions():
                part.replace(exp.true())
        sql = catalog.sql(rows)
        return Operand(Rows(f"({sql})"), "v", catalog.kind(use.operand))

    def _sql(self, node: exp.Expr) -> str:
        """Under one alias, so that two mentions of a table read alike."""
        node = node.copy()
        for column in node.find_all(exp.Column):
            column.set("table", exp.to_identifier(_ALIAS))
        return self._catalog.sql(node)

    def _columns(self, node: exp.Expr) -> frozenset[str]:
        return frozenset(generate(column.this, self._catalog.dialect) for column in node.find_all(exp.Column))
