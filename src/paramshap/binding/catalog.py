"""What the database knows about a query: its tables' columns and sizes, and the types of its expressions."""

import contextlib
import copy
import functools
from collections.abc import Mapping, Sequence
from types import MappingProxyType

from sqlglot import exp

from paramshap.engines.base import Engine
from paramshap.errors import DeclinedError, InputError, StatementError, suggestion
from paramshap.once import once
from paramshap.problem.values import Value
from paramshap.query import passes, shape
from paramshap.query.collations import check_collations
from paramshap.query.flatten import Flat, flatten
from paramshap.query.query import Query
from paramshap.query.resolve import bare, stored_tables
from paramshap.query.sources import is_redefined, readings, tables_near
from paramshap.query.template import Template, generate, parameters
from paramshap.query.ties import tie_in_place, with_ties
from paramshap.query.tracing import definitions
from paramshap.sql.steps import Steps
from paramshap.sql.types import Column, Kind

_UNKNOWN = Column("", Kind.OTHER)


class Catalog:
    def __init__(self, engine: Engine, query: Query, values: Mapping[str, Value]) -> None:
        self.engine, self.query, self.dialect = engine, query, engine.dialect
        self.values: Mapping[str, Value] = MappingProxyType(dict(values))
        """What stands in for the parameters: their reference values."""
        self._described: dict[str, list[Column]] = {}
        self._tables: dict[tuple[exp.Expr | None, ...], list[Column]] = {}

    def with_query(self, query: Query) -> "Catalog":
        """For another query over the same tables."""
        other = Catalog(self.engine, query, self.values)
        other._described, other._tables = self._described, self._tables
        return other

    def with_values(self, values: Mapping[str, Value]) -> "Catalog":
        """With these in place of, or beside, its values. It keeps what it has found out about the query."""
        other = copy.copy(self)
        other.values = MappingProxyType({**self.values, **values})
        return other

    def with_ties(self, ties: Mapping[str, str]) -> "Catalog":
        """With the first name of each tie in the others' places. It takes over the resolved tree."""
        if not ties:
            return self
        other = copy.copy(self)
        other.query = with_ties(self.query, ties)
        other.values = MappingProxyType({name: self.values[name] for name in other.query.names})
        if self.tree is self.query.tree:
            other.tree = other.query.tree
        else:
            tie_in_place(self.tree, ties)
        return other

    def sql(self, node: exp.Expr | str, values: Mapping[str, Value] | None = None) -> str:
        return Template(node, self.dialect).fill(self.values if values is None else values)

    def check_tables(self) -> None:
        for table in stored_tables(self.query.tree):
            if not isinstance(table.this, exp.Identifier):
                continue
            try:
                self.columns(table)
            except StatementError as error:
                known = self.engine.tables()
                # Under a qualified name may lie a list inside another table's rows. Running the query will tell.
                if table.name in known or table.db or "problem file" in str(error):
                    continue
                listed = (
                    f"The data has: {', '.join(known[:30])}." if known else "Name its file with --data FILE."
                )
                raise InputError(
                    f"The query reads the table {table.name}, which is not in the data."
                    f"{suggestion(table.name, known)} {listed} To name a file's table, write --data NAME=FILE."
                ) from None

    def columns(self, table: exp.Table) -> list[Column]:
        name = tuple(table.args.get(key) for key in ("this", "db", "catalog"))
        if name not in self._tables or parameters(table):
            self._tables[name] = self.describe(f"SELECT * FROM {self.sql(bare(table))}")
        return self._tables[name]

    def describe(self, sql: str) -> list[Column]:
        if sql not in self._described:
            self._described[sql] = self.engine.describe(sql)
        return self._described[sql]

    @property
    def outputs(self) -> list[Column]:
        try:
            return self.describe(self.query.sql(self.values))
        except StatementError as error:
            translated = (
                f", as translated from {self.query.written_in} (see --show-sql)" * self.query.is_translated
            )
            raise InputError(f"The database rejects the query{translated}. {error}") from None

    def as_subquery(self, sql: str) -> str:
        """A SELECT with the query's outputs, in parentheses for a FROM."""
        names = [] if self.dialect.allows_twin_columns else [column.name.lower() for column in self.outputs]
        if len(set(names)) == len(names):
            return f"({sql}\n)"
        steps = Steps(self.dialect)
        renamed = steps.add("renamed", sql, [f"c{place}" for place in range(len(names))])
        return f"({steps.then(f'SELECT * FROM {renamed}')})"

    @once
    def resolved(self) -> exp.Query:
        if self.query.unparsed:
            raise DeclinedError("the SQL parser cannot read it")
        return passes.resolved(self.query.tree, self._column_names, self.dialect)

    def check_meaning(self) -> None:
        """Decline where the query means more, or something else, than its tree says."""
        if self.query.misreading:
            raise DeclinedError(f"the SQL parser may misread {self.query.misreading}")
        tree = self.query.tree
        # Asking the engine takes a while, so common queries do not.
        if shape.has_rare_calls(tree) and (own := self.query.calls & self.engine.opaque_functions()):
            raise DeclinedError(f"{min(own)} is a macro or a function that may fold or rank rows")
        if tree.find(exp.Ordered) and not self.engine.sorts_as_usual:
            raise DeclinedError("the connection's settings change how rows are sorted")
        if self.dialect.rounds_quotients and any(
            map(self._is_passed_on, self.tree.find_all(exp.Div, exp.Avg))
        ):
            raise DeclinedError("the digits that a quotient of exact numbers keeps depend on the plan")
        if self.dialect.widens_reals and any(
            self.is_single(call.this) for call in self.tree.find_all(exp.Sum)
        ):
            raise DeclinedError("a sum of 32-bit floats is rounded after each row")
        if self.sources:
            check_collations(self.tree, self.sources, self.kind, self.dialect)

    def _is_passed_on(self, quotient: exp.Expr) -> bool:
        """Whether an exact quotient or average feeds a further step, which may or may not round it first."""
        is_output = isinstance(quotient.parent, exp.Alias | exp.Select | exp.Ordered)
        is_last = is_output and not quotient.find_ancestor(exp.AggFunc, exp.Subquery, exp.CTE)
        if is_last or isinstance(quotient.parent, exp.Predicate):
            return False
        return self.kind(quotient.this if isinstance(quotient, exp.Avg) else quotient) is not Kind.FLOAT

    def _column_names(self, table: exp.Table) -> list[str]:
        if not _stands_alone(table):
            raise DeclinedError("a table function takes a parameter or a column")
        try:
            return [column.name for column in self.columns(table)]
        except StatementError:
            raise DeclinedError("a source cannot be read on its own") from None

    @once
    def flat(self) -> Flat:
        self.check_meaning()
        return flatten(self.resolved)

    @functools.cached_property
    def tree(self) -> exp.Query:
        """Resolved if it can be, and else as written."""
        try:
            return self.resolved
        except DeclinedError:
            return self.query.tree

    @functools.cached_property
    def sources(self) -> dict[str, exp.Expr]:
        """Every source of the resolved tree, at any depth, by its alias."""
        selects = self.tree.find_all(exp.Select) if self.tree is not self.query.tree else ()
        return {source.alias: source for select in selects for source in shape.sources(select)}

    def origin(self, node: exp.Expr) -> tuple[exp.Expr, list[exp.Expr]] | None:
        """An expression over plain rows, with the sources that it reads. None if that is not known."""
        if any(shape.is_aggregate(part) or isinstance(part, exp.Window) for part in shape.own_nodes(node)):
            return None
        if self.sources:
            inside = {
                source.alias for select in node.find_all(exp.Select) for source in shape.sources(select)
            }
            aliases = list(dict.fromkeys(c.table for c in node.find_all(exp.Column) if c.table not in inside))
            return (node, [self.sources[a] for a in aliases]) if self.sources.keys() >= set(aliases) else None
        if not isinstance(node, exp.Column):
            return None
        return self._traced(node)

    def _traced(self, column: exp.Column) -> tuple[exp.Expr, list[exp.Expr]] | None:
        """Without a resolved tree, go by the column's name if the query leaves it alone. Else ask the engine."""
        if is_redefined(column.name, self.query.tree):
            for reading in readings(column):
                with contextlib.suppress(StatementError):
                    self.describe(f"SELECT v FROM {self.sql(reading)}")
                    return exp.column("v"), [reading]
            return None
        for table in filter(_stands_alone, tables_near(column, self.query.tree)):
            with contextlib.suppress(StatementError):
                if column.name.lower() in (known.name.lower() for known in self.columns(table)):
                    return exp.Column(this=column.this.copy()), [bare(table)]
        return None

    def kind(self, node: exp.Expr) -> Kind:
        return self._type(node).kind

    def is_single(self, node: exp.Expr) -> bool:
        """Whether it is a 32-bit float."""
        return self._type(node).is_single

    def is_declared_number(self, node: exp.Expr) -> bool:
        """Whether it is a stored column whose table calls it a number, where only values have types."""
        column = self._stored_column(node) if isinstance(node, exp.Column) else None
        return column is not None and self.engine.declares_number(
            self.sources[column.table].name, column.name
        )

    def _type(self, node: exp.Expr) -> Column:
        origin = self.origin(node.unnest() if isinstance(node, exp.Paren) else node)
        return self._type_over(*origin) if origin else _UNKNOWN

    def kind_over(self, node: exp.Expr, sources: Sequence[exp.Expr]) -> Kind:
        return self._type_over(node, sources).kind

    def _type_over(self, node: exp.Expr, sources: Sequence[exp.Expr]) -> Column:
        if isinstance(node, exp.Column) and (plain := self._stored_column(node)):
            node, sources = plain, [self.sources[plain.table]]
        if isinstance(node, exp.Column) and isinstance(sources[0], exp.Table):
            columns = self.columns(sources[0])
            named = [c for c in columns if c.name == node.name] or [
                c for c in columns if c.name.lower() == node.name.lower()
            ]
            return named[0] if named else _UNKNOWN
        clause = f" FROM {', '.join(map(self.sql, sources))}" if sources else ""
        try:
            return self.describe(f"SELECT {self.sql(node)} AS v{clause}")[0]
        except StatementError:
            return _UNKNOWN

    def _stored_column(self, column: exp.Column) -> exp.Column | None:
        """What a subquery merely hands up. In a union, the other branches have a say in the type."""
        found: exp.Expr = column
        while isinstance(found, exp.Column) and len(meanings := definitions(found, self.sources)) == 1:
            if self.sources[found.table].find(exp.SetOperation):
                return None
            found = meanings[0]
        is_stored = isinstance(found, exp.Column) and isinstance(self.sources.get(found.table), exp.Table)
        return found if is_stored and isinstance(found, exp.Column) else None

    def folds(self, select: exp.Expr) -> bool | None:
        """Whether a function that sqlglot does not know makes it one aggregate row. None if that is unclear."""
        if self.query.unparsed:
            return None
        if (
            not isinstance(select, exp.Select)
            or shape.is_grouped(select)
            or not shape.has_unknown_outputs(select)
        ):
            return False
        try:
            return bool(self.engine.rows(self.sql(select.where("1 = 0"))))
        except StatementError:
            return None

    def rows(self, node: exp.Expr) -> float:
        """About how many stored rows the tables in this part of the query have together."""
        tables = (bare(table) for table in stored_tables(node) if _stands_alone(table))
        return sum(self.engine.statistics.rows(generate(table, self.dialect)) for table in tables)

    def scan_seconds(self, rows: float) -> float:
        return self.dialect.statement_seconds + rows * self.dialect.row_seconds


def _stands_alone(table: exp.Table) -> bool:
    """Whether it reads no parameter and no other table. In read_csv('f', header = true), header is no column."""
    columns = bare(table).find_all(exp.Column)
    return not parameters(table) and all(
        column.parent_select or (isinstance(column.parent, exp.EQ) and column.arg_key == "this")
        for column in columns
    )
