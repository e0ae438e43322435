"""Whether a join is *full* for our purposes: its outputs determine what its filters and joins read.

Then the answer's size, and its overlap with the reference, are counts over the join of the tables. A column
that is only equated with a parameter may stay hidden under DISTINCT, since each combination allows it one
value. Any other hidden column must be determined by its table's outputs, which the data can show.
"""

from dataclasses import dataclass

from sqlglot import exp

from paramshap.errors import DeclinedError
from paramshap.query.formula import Atom, Comparison
from paramshap.query.template import generate, marked_name, readable
from paramshap.sql.steps import Steps, grouped
from paramshap.sql.types import Kind
from paramshap.summaries.bound import BoundQuery


@dataclass(frozen=True)
class Projection:
    """The columns of one table that matter."""

    shown: list[exp.Column]
    """Those that the query outputs, or equates with an output."""
    hidden: list[exp.Column]
    """Those that it only reads."""
    pinned: list[exp.Column]
    """Those that it only equates with a parameter."""

    @property
    def columns(self) -> list[exp.Column]:
        return [*self.shown, *self.hidden, *self.pinned]


def projections(query: BoundQuery) -> dict[str, Projection]:
    relations, flat = query.relations, query.catalog.flat
    shown = [column for output in flat.outputs if isinstance(column := output.unnest(), exp.Column)]
    for variable in relations.names:
        if variable.is_key and any(place in shown for place in variable.places.values()):
            shown += [place for place in variable.places.values() if isinstance(place, exp.Column)]
    needed: list[exp.Expr] = [*flat.outputs] if flat.is_distinct else []
    pinned: list[exp.Column] = []
    for edge in relations.edges:
        if flat.is_distinct:
            needed += [
                variable.places[edge.tables[0]] for variable in edge.variables if len(edge.tables) == 1
            ]
        for conjunct in filter(query.varies, edge.conjuncts):
            for formula in query.formulas(conjunct):
                compared = formula.comparison if isinstance(formula, Atom) else None
                if flat.is_distinct and compared and _pins(compared, query):
                    pinned += flat.columns(compared.operand)
            needed += [
                column for column in flat.columns(conjunct) if column not in pinned or len(edge.tables) > 1
            ]
    hidden = [column for node in needed for column in flat.columns(node) if column not in shown]
    pinned = [column for column in pinned if column not in shown and column not in hidden]
    return {
        alias: Projection(
            *([c for c in dict.fromkeys(group) if c.table == alias] for group in (shown, hidden, pinned))
        )
        for alias in flat.sources
    }


def _pins(compared: Comparison, query: BoundQuery) -> bool:
    """Whether only one stored value can pass. Many texts can equal one number."""
    if compared.operator != "=" or not isinstance(compared.operand, exp.Column):
        return False
    kind, name, space = query.catalog.kind(compared.operand), marked_name(compared.bound), query.space
    if kind is Kind.TEXT:
        return name in space.names and all(
            isinstance(v, str | None) for v in space.domain(space.names.index(name))
        )
    return kind.is_number or kind.is_time or kind is Kind.BOOLEAN


def check_full(query: BoundQuery) -> None:
    relations, dialect = query.relations, query.catalog.dialect
    for alias, projection in projections(query).items():
        if not all(query.catalog.kind(column).has_plain_equality for column in projection.columns):
            raise DeclinedError("it reads a collation, or a type that only the database knows")
        if projection.hidden:
            rows = relations.projection(alias, [*projection.shown, *projection.hidden])
            sql, shown = Steps(dialect), [generate(column, dialect) for column in projection.shown]
            copies = sql.add("copies", grouped(shown, ["count(*) AS ps__copies"], rows))
            if query.catalog.engine.rows(sql.then(f"SELECT 1 FROM {copies} WHERE ps__copies > 1 LIMIT 1")):
                names = ", ".join(readable(column, dialect) for column in projection.hidden)
                raise DeclinedError(f"the query is not full: its outputs do not determine {names}")
