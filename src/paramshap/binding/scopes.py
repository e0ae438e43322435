"""Looking a column up as the engine would, in a query that is not resolved: in the sources of its own SELECT,
and then in those around it.
"""

from collections.abc import Iterator

from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.errors import StatementError
from paramshap.query import players, shape
from paramshap.query.resolve import cte_of

_UNKNOWN = "*"
"""Among a source's column names: it may have others."""


def holders(column: exp.Column, catalog: Catalog) -> list[exp.Expr]:
    """The source that has this column, or else all that may."""
    scopes = list(_scopes(column))
    parts = [part.name.lower() for part in column.parts]
    for sources in scopes:
        if named := [source for source in sources if source.alias_or_name.lower() in parts[:-1]]:
            return named[:1]
    # With no table among its parts, the first one is a column and the others are its fields.
    possible = []
    for source in (source for sources in scopes for source in sources):
        names = _columns(source, catalog)
        if parts[0] in names:
            return [source]
        possible += [source] * (_UNKNOWN in names)
    return possible


def _scopes(node: exp.Expr) -> Iterator[list[exp.Expr]]:
    """The sources of each SELECT around the node, innermost first, but for the one that it is inside."""
    inside = {id(node)}
    while parent := node.parent:
        if isinstance(parent, exp.Select) and not isinstance(node, exp.With):
            yield [s for s in _sources(parent) if id(s) not in inside or s.args.get("joins")]
        inside.add(id(node := parent))


def _sources(node: exp.Expr) -> list[exp.Expr]:
    """With joins in parentheses opened up."""
    if isinstance(node, exp.Select):
        return [inner for source in shape.sources(node) for inner in _sources(source)]
    is_bracket = (
        isinstance(node, exp.Subquery) and not node.alias and isinstance(node.this, exp.Table | exp.Subquery)
    )
    joined = [source for join in node.args.get("joins") or [] for source in _sources(join.this)]
    return [*(_sources(node.this) if is_bracket else [node]), *joined]


def _columns(source: exp.Expr, catalog: Catalog, depth: int = 0) -> list[str]:
    """The names of a source's or a query's columns, in lower case."""
    renamed = [name.lower() for name in source.alias_column_names]
    if isinstance(ordinal := source.args.get("offset"), exp.Identifier):
        return [*renamed, ordinal.name.lower()]
    body = next(iter(players.feeders(source)), None)
    names = [_UNKNOWN]
    if depth > 30 or source.args.get("pivots"):
        return names
    if isinstance(source, exp.Select):
        names = [name for output in source.expressions for name in _outputs(output, source, catalog, depth)]
    elif isinstance(source, exp.Table) and (cte := cte_of(source)):
        listed = [name.lower() for name in cte.alias_column_names]
        names = listed + _columns(cte.this, catalog, depth + 1)[len(listed) :]
    elif isinstance(source, exp.Table):
        names = _stored_columns(source, catalog)
    elif body is not None:
        names = _columns(body, catalog, depth + 1)
    return renamed + names[len(renamed) :]


def _outputs(output: exp.Expr, select: exp.Select, catalog: Catalog, depth: int) -> list[str]:
    if not output.is_star or isinstance(output, exp.Subquery):
        return [_UNKNOWN if output.find(exp.Columns) else output.alias_or_name.lower()]
    star = output.find(exp.Star) or output
    changes = {column.name.lower(): "" for column in star.args.get("except_") or []}
    changes |= {alias.this.name.lower(): alias.alias.lower() for alias in star.args.get("rename") or []}
    return [
        changed
        for source in _sources(select)
        if output.text("table").lower() in ("", source.alias_or_name.lower())
        for name in _columns(source, catalog, depth + 1)
        if (changed := changes.get(name, name))
    ]


def _stored_columns(table: exp.Table, catalog: Catalog) -> list[str]:
    # A function of another table's columns cannot be described on its own.
    if not isinstance(table.this, exp.Identifier) and table.this.find(exp.Column):
        return [_UNKNOWN]
    try:
        return [column.name.lower() for column in catalog.columns(table)]
    except StatementError:
        return [_UNKNOWN]
