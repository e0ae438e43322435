"""Following an expression of a resolved query down through its CTEs and subqueries, to stored columns.

SELECT * FROM (SELECT d.year + 1 AS next FROM dates d) s WHERE s.next > 5        s.next is d.year + 1
"""

from collections.abc import Iterator, Mapping

from sqlglot import exp

_MOST_STEPS = 100
"""Columns that are defined by several others, level upon level, would spell out to no end."""


def definitions(column: exp.Column, sources: Mapping[str, exp.Expr]) -> list[exp.Expr]:
    """The output that a subquery's column stands for, in each branch. None for a stored column."""
    source = sources.get(column.table)
    if not isinstance(source, exp.Subquery):
        return []
    branches = list(_branches(source))
    names = source.alias_column_names or (branches[0].named_selects if branches else [])
    if column.name not in names:
        return []
    position = names.index(column.name)
    return [branch.selects[position].unalias() for branch in branches if position < len(branch.selects)]


def _branches(query: exp.Expr) -> Iterator[exp.Select]:
    if isinstance(query, exp.Select):
        yield query
    elif isinstance(query, exp.Subquery | exp.SetOperation):
        yield from _branches(query.this)
        if isinstance(query, exp.Union):
            yield from _branches(query.expression)


def traced(node: exp.Expr, sources: Mapping[str, exp.Expr]) -> exp.Expr:
    """A copy with each column replaced by its definition. Of a union, the first branch that reads data counts."""
    holder = exp.Paren(this=node.copy())
    pending = list(holder.find_all(exp.Column))
    for _ in range(_MOST_STEPS):
        if not pending:
            break
        column = pending.pop()
        if found := definitions(column, sources):
            meaning = next((output for output in found if output.find(exp.Column)), found[0]).copy()
            column.replace(meaning if isinstance(meaning, exp.Column) else exp.Paren(this=meaning))
            pending += meaning.find_all(exp.Column)
    while isinstance(holder.this, exp.Paren):
        holder = holder.this
    whole: exp.Expr = holder.this
    return whole


def is_label(node: exp.Expr, sources: Mapping[str, exp.Expr]) -> bool:
    """Whether it is a column that the query itself fills with a literal, in each branch of a union."""
    found = definitions(node, sources) if isinstance(node, exp.Column) else []
    return bool(found) and all(isinstance(one, exp.Literal) or is_label(one, sources) for one in found)
