"""Where an output's value comes from: the aggregates and windows behind it.

In `WITH t AS (SELECT city, sum(price) AS total …) SELECT city, round(total) FROM t`, the first output has
none, and the second has `sum(price)`. It follows names through CTEs, subqueries and unions, in a tree that is
resolved or as written. What a window is partitioned or sorted by does not make its value.
"""

from collections.abc import Iterator, Sequence

from sqlglot import exp

from paramshap.query import shape
from paramshap.query.resolve import cte_of


def derivations(tree: exp.Query, names: Sequence[str]) -> list[list[exp.Expr]]:
    """For each output, whose names the engine gave: the aggregate calls and the windows."""
    return [list(_of_output(tree, position, name, set())) for position, name in enumerate(names)]


def group_outputs(tree: exp.Query) -> set[int]:
    """The positions of outputs on all of which no two rows agree, if a GROUP BY shows that. The tree is resolved."""
    group = tree.args.get("group")
    if not isinstance(tree, exp.Select) or not group or shape.clauses(group) != {"expressions"}:
        return set()
    outputs = [output.unalias() for output in tree.expressions]
    if tree.is_star or shape.has_unknown_outputs(tree) or any(k not in outputs for k in group.expressions):
        return set()
    # A bare number or a parameter in GROUP BY may stand for another output.
    is_plain = all(key.find(exp.Column) for key in group.expressions)
    return {outputs.index(key) for key in group.expressions if is_plain}


def _of_output(query: exp.Expr, position: int | None, name: str, seen: set[int]) -> Iterator[exp.Expr]:
    """By position where that is known and no star is in the way, and else by name."""
    if isinstance(query, exp.Subquery | exp.Lateral):
        yield from _of_output(query.this, position, name, seen)
    elif isinstance(query, exp.SetOperation):
        names = [known.lower() for known in query.named_selects]
        if query.args.get("by_name") or query.is_star:
            position = None
        elif position is None and name.lower() in names:
            position = names.index(name.lower())
        for branch in (query.this, query.expression):
            yield from _of_output(branch, position, name, seen)
    elif isinstance(query, exp.Select):
        outputs = query.expressions
        if position is not None and not any(output.is_star for output in outputs[: position + 1]):
            found = outputs[position : position + 1]
        else:
            replaced = [new for star in outputs if star.is_star for new in star.find_all(exp.Alias)]
            found = [o for o in (*outputs, *replaced) if o.alias_or_name.lower() == name.lower()][:1]
        for output in found:
            yield from _of_expression(output, query, seen)
        for source in shape.sources(query) if query.is_star and not found else ():
            yield from _of_source(source, name, seen)


def _of_source(source: exp.Expr, name: str, seen: set[int]) -> Iterator[exp.Expr]:
    cte = cte_of(source) if isinstance(source, exp.Table) else None
    renamed = [
        known.lower() for known in source.alias_column_names or (cte.alias_column_names if cte else ())
    ]
    position = renamed.index(name.lower()) if name.lower() in renamed else None
    yield from _of_output(cte.this if cte else source, position, name, seen)


def _of_expression(node: exp.Expr, select: exp.Select, seen: set[int]) -> Iterator[exp.Expr]:
    # A recursive CTE comes back to its own outputs.
    if id(node) in seen:
        return
    seen.add(id(node))
    if isinstance(node, exp.Query):
        yield from _of_output(node, 0, "", seen)
    elif isinstance(node, exp.Column):
        yield from _of_column(node, select, seen)
    elif not isinstance(node, exp.Exists | exp.Grouping | exp.GroupingId):
        if isinstance(node, exp.Window) or shape.is_aggregate(node) or _is_unknown_aggregate(node, select):
            yield node
        for part in [node.this] if isinstance(node, exp.Window) else node.iter_expressions():
            yield from _of_expression(part, select, seen)


def _of_column(column: exp.Column, select: exp.Select, seen: set[int]) -> Iterator[exp.Expr]:
    sources = [s for s in shape.sources(select) if column.table.lower() in ("", s.alias_or_name.lower())]
    for source in sources:
        yield from _of_source(source, column.name, seen)
    if column.table and not sources and select.parent_select:
        yield from _of_column(column, select.parent_select, seen)
    for output in select.expressions if not column.table else ():
        # Some engines let an output use an earlier one by its name.
        if any(node is column for node in output.walk()):
            break
        if output.alias.lower() == column.name.lower():
            yield from _of_expression(output, select, seen)


def _is_unknown_aggregate(node: exp.Expr, select: exp.Select) -> bool:
    """Where no catalog tells: an unknown function must be one, if it reads what the SELECT does not group by."""
    group = select.args.get("group")
    if not shape.is_unknown_call(node) or not group or not group.expressions or node.find(exp.AggFunc):
        return False
    outputs = {str(place): output for place, output in enumerate(select.expressions, 1)}
    outputs |= {output.alias: output for output in select.expressions if output.alias}
    keys = [
        outputs.get(key.name, key) if key.is_int or not key.text("table") else key
        for key in group.expressions
    ]
    grouped = {column.name for key in (group, *keys) for column in key.find_all(exp.Column)}
    return any(column.name not in grouped for column in node.find_all(exp.Column))
