"""Rewrites that keep a tree's answer, and take away differences that are no edits."""

from collections.abc import Mapping, Sequence

from sqlglot import exp

from paramshap.query import shape

_CUTS = {"limit", "offset"}


def bare(query: exp.Expr) -> exp.Expr:
    """Without the parentheses around it."""
    while isinstance(query, exp.Subquery) and shape.clauses(query) == {"this"}:
        query = query.this
    return query


def branches(query: exp.Expr) -> list[exp.Expr]:
    """The SELECTs of a set operation, from left to right, or else the query itself."""
    query = bare(query)
    if isinstance(query, exp.SetOperation):
        return [*branches(query.this), *branches(query.expression)]
    return [query]


def matchings(query: exp.Expr) -> set[bool]:
    """For each of its set operators: whether it matches columns BY NAME."""
    if not isinstance(query := bare(query), exp.SetOperation):
        return set()
    return {bool(query.args.get("by_name"))} | matchings(query.this) | matchings(query.expression)


def tidy(trees: Sequence[exp.Expr], is_resolved: bool) -> None:
    """Afterwards each output that is no star has a name, which a union's branches share."""
    # Under a DISTINCT or in a union, which the other tree may have in the same place, every column counts.
    may_drop = not any(
        isinstance(node, exp.SetOperation) or node.args.get("distinct")
        for tree in trees
        for source in tree.find_all(exp.Subquery)
        for node in [bare(source.this)]
    )
    for tree in trees:
        drop_order(tree)
        for select in list(tree.find_all(exp.Select)):
            _name_outputs(select)
        for node in list(tree.find_all(exp.Subquery, exp.SetOperation)) if is_resolved else ():
            if isinstance(node, exp.SetOperation):
                _name_branches(node)
            elif isinstance(node, exp.Subquery) and may_drop:
                _drop_unread(node)


def _name_outputs(select: exp.Select) -> None:
    for place, output in enumerate(select.expressions):
        if not (output.is_star or isinstance(output, exp.Alias | exp.Column) or output.find(exp.Columns)):
            output.replace(exp.Alias(alias=exp.to_identifier(f"_col_{place}"))).set("this", output)


def _name_branches(union: exp.SetOperation) -> None:
    for branch in branches(union)[1:] if not any(matchings(union)) else ():
        if isinstance(branch, exp.Select):
            rename_outputs(branch, dict(enumerate(union.named_selects)))


def drop_order(tree: exp.Expr) -> None:
    distinct = tree.args.get("distinct")
    if not shape.clauses(tree) & _CUTS and not (isinstance(distinct, exp.Expr) and distinct.args.get("on")):
        tree.set("order", None)


def is_derived(source: exp.Expr) -> bool:
    return (
        isinstance(source, exp.Subquery)
        and isinstance(source.this, exp.Select | exp.SetOperation)
        and shape.clauses(source) == {"this", "alias"}
        and not source.alias_column_names
    )


def _drop_unread(source: exp.Subquery) -> None:
    """Columns that a subquery hands on, and nothing reads."""
    select, reader = source.this, source.parent_select
    if not (is_derived(source) and reader and isinstance(select, exp.Select)):
        return
    if (group := select.args.get("group")) and group.args.get("all"):
        return
    read = {column.name for column in reader.find_all(exp.Column) if column.table == source.alias}
    read |= {column.name for column in select.find_all(exp.Column) if not column.table}
    kept = [
        o for o in select.expressions if o.alias_or_name in read or not isinstance(o.unalias(), exp.Column)
    ]
    select.set("expressions", kept or [exp.alias_(exp.Literal.number(1), "ps__one")])


def rename_outputs(query: exp.Expr, names: Mapping[int, str]) -> None:
    """By position, also where its own ORDER BY names them."""
    query, renamed = bare(query), {}
    assert isinstance(query, exp.Query)
    for place, output in enumerate(query.selects):
        if output.alias_or_name != (name := names.get(place, output.alias_or_name)):
            renamed[output.alias_or_name] = name
            if isinstance(query, exp.Select):
                if not isinstance(output, exp.Alias):
                    inner, output = output, output.replace(exp.Alias())
                    output.set("this", inner)
                output.set("alias", exp.to_identifier(name, quoted=True))
    for clause in map(query.args.get, ("order", "distinct")):
        if isinstance(clause, exp.Expr):
            rename_columns(clause, "", renamed)
    if isinstance(query, exp.SetOperation):
        rename_outputs(query.this, names)
        rename_outputs(query.expression, names)


def rename_columns(scope: exp.Expr, table: str, names: Mapping[str, str]) -> None:
    for column in list(scope.find_all(exp.Column)) if names else ():
        if column.table == table and column.name in names:
            column.set("this", exp.to_identifier(names[column.name], quoted=True))


def rename_sources(scope: exp.Expr, sources: list[exp.Expr], names: Mapping[str, str]) -> None:
    names = {old: new for old, new in names.items() if old and new and old != new}
    for column in list(scope.find_all(exp.Column)) if names else ():
        if column.table in names:
            column.set("table", exp.to_identifier(names[column.table], quoted=True))
    for source in sources:
        if name := names.get(source.alias_or_name):
            alias = source.args.get("alias") or exp.TableAlias()
            alias.set("this", exp.to_identifier(name, quoted=True))
            source.set("alias", alias)


def keeps_left_rows(join: exp.Join) -> bool:
    """An inner or a left join, with nothing more to it."""
    is_left = join.side == "LEFT" and join.kind in ("", "OUTER")
    return (is_left or shape.is_inner(join)) and shape.clauses(join) <= {"this", "on", "side", "kind"}
