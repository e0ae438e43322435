"""The row that a question is about: which outputs or source columns `row` names."""

from collections.abc import Mapping

from sqlglot import exp
from sqlglot.optimizer.normalize_identifiers import normalize_identifiers

from paramshap.errors import InputError
from paramshap.problem.values import Value
from paramshap.query import shape
from paramshap.query.template import marker
from paramshap.sql.dialect import Dialect

ANSWER = "ps__answer"
_KEY = "ps__key"


def row_marker(position: int) -> str:
    """The name under which the wanted value of a column is filled in."""
    return f"row {position}"


def _equals(column: exp.Expr, position: int, value: Value) -> exp.Expr:
    condition: exp.Expr = exp.Is(this=column, expression=exp.null())
    if value is not None:
        condition = exp.EQ(this=column, expression=exp.Var(this=marker(row_marker(position))))
    condition.meta["wanted"] = row_marker(position)
    return condition


def matching(query: exp.Query, width: int, wanted: Mapping[int, Value]) -> exp.Select:
    """SELECT 1 for each row of the answer that has these values at these positions."""
    columns = [exp.to_identifier(f"c{position}") for position in range(width)]
    alias = exp.TableAlias(this=exp.to_identifier(ANSWER), columns=columns)
    select = exp.select(exp.alias_(exp.Literal.number(1), "found")).from_(ANSWER)
    select.set("with_", exp.With(expressions=[exp.CTE(this=query, alias=alias)]))
    for position, value in wanted.items():
        select.where(_equals(exp.column(f"c{position}"), position, value), copy=False)
    return select


def expose(select: exp.Expr, table: str, name: str, dialect: Dialect) -> bool:
    """In a resolved tree, make a source's column the last output. False if no source has that name."""
    if not isinstance(select, exp.Select):
        return False
    found = [source for source in shape.sources(select) if table.lower() in _names(source)]
    if len(found) > 1:
        raise InputError(f"The query reads {table} more than once. Name it by its alias in --row.")
    if found:
        column = normalize_identifiers(exp.column(name, found[0].alias, quoted=True), dialect=dialect.name)
    else:
        inner = next(
            (
                s
                for s in shape.sources(select)
                if isinstance(s, exp.Subquery) and expose(s.this, table, name, dialect)
            ),
            None,
        )
        if inner is None:
            return False
        column = exp.column(inner.selects[-1].alias, inner.alias, quoted=True)
    keys = select.args["group"].expressions if select.args.get("group") else []
    cuts = shape.clauses(select) & {"limit", "offset"}
    # A new output splits the rows that DISTINCT merged, and what counts or ranks them would see that.
    is_split = any(_is_split(inner) for inner in select.find_all(exp.Select) if inner is not select)
    if (column not in keys and (shape.is_grouped(select) or (select.args.get("distinct") and cuts))) or (
        is_split and (cuts or shape.has_window(select) or shape.is_grouped(select))
    ):
        raise InputError(
            f"The query merges rows, so {table}.{name} does not pick out a row of its answer. "
            "Give --row a column that it outputs or groups by, or run it with SELECT * and no grouping."
        )
    select.append("expressions", exp.alias_(column, f"{_KEY}{len(select.expressions)}"))
    return True


def _is_split(select: exp.Select) -> bool:
    own = [output.unalias() for output in select.selects if not output.alias.startswith(_KEY)]
    distinct = select.args.get("distinct")
    return bool(distinct and not distinct.args.get("on")) and any(
        output.unalias() not in own for output in select.selects
    )


def _names(source: exp.Expr) -> set[str]:
    return {
        source.meta.get("alias", source.alias).lower(),
        source.name.lower() if isinstance(source, exp.Table) else "",
    }
