"""A value that is asked for and that no table has, with the near ones that it does have."""

import difflib

from sqlglot import exp

from paramshap import limits
from paramshap.binding.row import Wanted
from paramshap.problem.values import is_number, show
from paramshap.query.target import row_marker
from paramshap.results import Cause
from paramshap.sql.literals import literal
from paramshap.trace.words import quoted
from paramshap.whynot.names import source_name
from paramshap.whynot.rows import SourceRows


def missing_value(rows: SourceRows, wanted: list[Wanted]) -> Cause | None:
    flat, sql = rows.flat, rows.catalog.sql
    columns = {row_marker(column.position): column for column in wanted}
    for condition in rows.fixed:
        if (column := columns.get(condition.meta.get("wanted", ""))) is None:
            continue
        operand = _handed_up(condition.this.unnest(), rows)
        # An outer join's padding, and what is computed from it, is in no table.
        may_be_padding = column.value is None or not isinstance(operand, exp.Column)
        if may_be_padding and (flat.has_outer_joins or operand is not condition.this.unnest()):
            continue
        origin = rows.catalog.origin(operand)
        if not origin or len(origin[1]) != 1 or not isinstance(table := origin[1][0], exp.Table):
            continue
        stored = condition.copy()
        stored.set("this", exp.paren(operand))
        if not rows.exists(sql(table), [stored]):
            near = _near_values(rows, sql(stored.this), sql(table), column)
            hint = f" Did you mean {' or '.join(near)}?" if near else ""
            name = column.name if operand.find(exp.Query) else rows.name(operand)
            message = f"No row of {source_name(table)} has {name} = {quoted(column.value)}."
            return Cause(kind="no-value", message=message + hint)
    return None


def _handed_up(node: exp.Expr, rows: SourceRows) -> exp.Expr:
    """The innermost column that subqueries pass on unchanged as this one."""
    source = rows.catalog.sources.get(node.table) if isinstance(node, exp.Column) else None
    if isinstance(source, exp.Subquery) and isinstance(source.this, exp.Select):
        for output in source.this.expressions:
            if output.alias_or_name == node.name and isinstance(output.unalias(), exp.Column):
                return _handed_up(output.unalias(), rows)
    return node


def _near_values(rows: SourceRows, operand: str, table: str, column: Wanted) -> list[str]:
    engine, value = rows.catalog.engine, literal(column.value, rows.catalog.dialect)
    if is_number(column.value):
        (pair,) = engine.rows(
            f"SELECT max(CASE WHEN {operand} < {value} THEN {operand} END), "
            f"min(CASE WHEN {operand} > {value} THEN {operand} END) FROM {table}"
        )
        return [show(near) for near in pair if near is not None]
    if not isinstance(column.value, str):
        return []
    select = f"SELECT DISTINCT {operand} FROM {table} WHERE"
    texts = [
        text
        for (text,) in engine.rows(
            f"{select} lower(trim({operand})) = lower(trim({value})) ORDER BY 1 LIMIT 3"
        )
    ]
    if not texts:
        known = engine.rows(f"{select} {operand} IS NOT NULL LIMIT {limits.COMPARED_TEXTS}")
        texts = difflib.get_close_matches(column.value, [str(text) for (text,) in known], cutoff=0.7)
    return list(map(quoted, texts))
