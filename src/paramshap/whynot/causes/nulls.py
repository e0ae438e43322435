"""Where a filter's NULL comes from: a constant, a NOT IN list, an outer join's padding, or a column."""

from collections.abc import Iterator

from sqlglot import exp

from paramshap.query.formula import comparison
from paramshap.sql.steps import all_of
from paramshap.whynot.causes.suspect import Suspect
from paramshap.whynot.names import source_name
from paramshap.whynot.rows import SourceRows


def why_it_fails(condition: exp.Expr) -> str:
    if isinstance(condition, exp.NEQ | exp.Not) or condition.args.get("negate"):
        return "NULL does not count as different from a value"
    return "A comparison with NULL is never true"


def suspects(condition: exp.Expr, rows: SourceRows) -> Iterator[Suspect]:
    sql = rows.catalog.sql
    is_null = f"({sql(condition)}) IS NULL"

    def is_null_despite(parts: list[exp.Expr]) -> str:
        return all_of([is_null, *(f"({sql(part)}) IS NOT NULL" for part in parts)])

    if (compared := comparison(condition)) and sql(compared.bound) == "NULL":
        if cure := {"=": "IS NULL", "<>": "IS NOT NULL"}.get(compared.operator):
            message = f"since nothing equals, or differs from, NULL. Write {cure}."
            yield Suspect("equals-null", f"({sql(compared.operand)}) {cure}", message)
        yield Suspect("null", is_null, "since a comparison with NULL is never true. Compare with a value.")
    is_negated = isinstance(condition, exp.Not)
    inner = condition.this.unnest() if is_negated else condition
    is_in = isinstance(inner, exp.In) or (isinstance(inner, exp.EQ) and isinstance(inner.expression, exp.Any))
    is_not_in = isinstance(condition, exp.NEQ) and isinstance(condition.expression, exp.All)
    if is_in or is_not_in:
        sought = inner.this.expressions if isinstance(inner.this, exp.Tuple) else [inner.this]
        if is_negated or is_not_in:
            yield Suspect(
                "not-in-null",
                is_null_despite(sought),
                "since its list holds a NULL, and then NOT IN is never true. Remove the NULL, or use NOT EXISTS.",
            )
        elif not any(item.find(exp.Column) for item in inner.expressions):
            # A value that is not in the list fails IN, whether or not the list holds a NULL.
            yield Suspect("null", is_null_despite(sought), "")
    for join in rows.flat.joins:
        if join.side == "LEFT" and join.args.get("on") and join.this.alias in rows.flat.tables(condition):
            others = list(_parts_without(condition, join.this.alias, rows))
            yield Suspect(
                "outer-join",
                f"{is_null_despite(others)} AND CASE WHEN {sql(join.args['on'])} THEN 0 ELSE 1 END = 1",
                f"that the LEFT JOIN found no match for in {source_name(join.this)}. Their "
                "columns are NULL, so the filter undoes the outer join. Move it into the join's ON.",
            )
    if len(read := rows.reads(condition, as_written=True)) == 1:
        ((name, column),) = read.items()
        message = f"whose {name} is NULL. {why_it_fails(condition)}. To keep them, add OR {name} IS NULL."
        yield Suspect("null", f"{is_null} AND ({sql(column)}) IS NULL", message)


def _parts_without(node: exp.Expr, alias: str, rows: SourceRows) -> Iterator[exp.Expr]:
    """The largest values in a filter that come from other tables. If one is NULL, a match would not help."""
    tables = rows.flat.tables(node)
    is_value = isinstance(node, exp.Column | exp.Binary | exp.Func) and not isinstance(node, exp.If)
    if is_value and tables and alias not in tables:
        yield node
    elif not isinstance(node, exp.Query):
        for child in node.iter_expressions():
            yield from _parts_without(child, alias, rows)
