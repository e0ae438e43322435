"""Where a column may come from, in a query that could not be resolved as a whole."""

from collections.abc import Iterator

from sqlglot import exp

from paramshap.query import shape
from paramshap.query.resolve import stored_tables


def is_redefined(name: str, tree: exp.Expr) -> bool:
    """Whether the query gives this name to anything but a column that has it already."""
    listed = [column.name for alias in tree.find_all(exp.TableAlias) for column in alias.columns]
    aliased = [
        alias.alias
        for alias in tree.find_all(exp.Alias)
        if not (isinstance(alias.this, exp.Column) and alias.this.name.lower() == alias.alias.lower())
    ]
    return name.lower() in map(str.lower, [*listed, *aliased])


def tables_near(column: exp.Column, tree: exp.Expr) -> list[exp.Table]:
    """The stored tables that the column's qualifier allows, those of its own SELECT first."""
    own = column.parent_select
    tables = [t for t in stored_tables(tree) if column.table.lower() in ("", t.alias_or_name.lower())]
    return sorted(tables, key=lambda table: table.parent_select is not own)


def readings(column: exp.Column) -> Iterator[exp.Subquery]:
    """Subqueries that stand alone, the first valid one of which gives the column's values as v.

    Each source of its SELECT is tried by itself, then all together, which an UNNEST needs, and so on outwards.
    """
    select = column.parent_select
    while select is not None:
        sources = shape.sources(select)
        for source in sources:
            if column.table.lower() in ("", source.alias_or_name.lower()):
                yield from _reading(column, select, source, [])
        if joins := select.args.get("joins"):
            yield from _reading(column, select, sources[0], joins)
        select = select.parent_select


def _reading(
    column: exp.Column, select: exp.Select, source: exp.Expr, joins: list[exp.Join]
) -> Iterator[exp.Subquery]:
    # Qualified, the column cannot be taken for the alias v, nor in SQLite for a string.
    value = column.copy()
    if not column.table and not joins and source.alias_or_name:
        value.set("table", (source.args["alias"].this if source.alias else source.this).copy())
    reading = exp.Select(
        expressions=[exp.alias_(value, "v")],
        from_=exp.From(this=source.copy()),
        joins=[join.copy() for join in joins],
    )
    node: exp.Expr | None = select
    while node is not None:
        if clause := node.args.get("with_"):
            if any(
                cte.alias.lower() in _tables_of(cte.this) for cte in clause.expressions if clause.recursive
            ):
                # Without the query around it, a recursion may never end.
                return
            reading = exp.select("v").from_(reading.subquery("ps__inner", copy=False), copy=False)
            reading.set("with_", clause.copy())
        node = node.parent
    yield reading.subquery("ps__reading", copy=False)


def _tables_of(query: exp.Expr) -> set[str]:
    return {table.name.lower() for table in query.find_all(exp.Table)}
