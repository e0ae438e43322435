"""Names that sqlglot and an engine may tie to different things. Each check declines where it finds one."""

from collections.abc import Collection, Iterator

from sqlglot import exp

from paramshap.errors import DeclinedError
from paramshap.query import shape
from paramshap.sql.dialect import Dialect

_LATE_CLAUSES = {"group", "having", "qualify", "order", "distinct"}


def check_names(tree: exp.Query, dialect: Dialect) -> None:
    stored_columns = {name for columns in tree.meta["columns"].values() for name in columns}
    nodes = list(tree.walk())
    for node in nodes:
        if not isinstance(node, exp.Identifier | exp.Literal):
            _check_syntax(node)
    for select in (node for node in nodes if isinstance(node, exp.Select)):
        _check_twins(select)
        _check_shadows(select, stored_columns)
        _check_implied_names(select, dialect)
        _check_joined_stars(select)
        if not dialect.joins_left_to_right:
            _check_joins(select)


def unnamed_outputs(select: exp.Select) -> list[exp.Expr]:
    """Outputs such as CAST(size AS TEXT), which sqlglot names after what is inside."""
    return [output for output in _computed_outputs(select) if output.output_name]


def _computed_outputs(select: exp.Select) -> list[exp.Expr]:
    """Those that are no column or star, and have no alias."""
    return [o for o in select.expressions if not (isinstance(o, exp.Alias | exp.Column) or o.is_star)]


def _check_syntax(node: exp.Expr) -> None:
    if isinstance(node, exp.Column) and node.db:
        raise DeclinedError("a column is named through its schema or a struct")
    if isinstance(node, exp.Column) and node.is_star and not isinstance(node.parent, exp.Select | exp.Binary):
        raise DeclinedError("an expression reads a whole row")
    if isinstance(node, exp.Select) and not node.expressions:
        raise DeclinedError("a SELECT has no outputs")
    if isinstance(node, exp.Lateral | exp.Unnest | exp.Pivot | exp.Columns | exp.PositionalColumn):
        raise DeclinedError("it has a lateral join, UNNEST, PIVOT or COLUMNS")
    if isinstance(node, exp.Join) and node.method == "ASOF" and node.args.get("using"):
        raise DeclinedError("in an ASOF join, USING is no equality")
    if isinstance(node, exp.Binary) and isinstance(node.this, exp.Star | exp.Column) and node.this.is_star:
        raise DeclinedError("a star picks its columns by a pattern")
    is_altered = isinstance(node, exp.Star) and shape.clauses(node) - {"except_"}
    if is_altered and node.parent_select and shape.clauses(node.parent_select) & _LATE_CLAUSES:
        raise DeclinedError("a star replaces or renames columns that a later clause may read")
    is_chained = isinstance(node, exp.Dot) and isinstance(node.expression, exp.Func)
    if is_chained and node.this.find(exp.Query, exp.Lambda):
        raise DeclinedError("a call is chained to a subquery or a lambda")
    if isinstance(node, exp.Lambda):
        variables = {variable.name for variable in node.expressions}
        if variables.isdisjoint(name.name for name in node.this.find_all(exp.Identifier)):
            raise DeclinedError("an arrow may be a lambda or a step into JSON")


def check_natural_joins(tree: exp.Expr) -> None:
    """Older releases of sqlglot do not spell out its equalities, so that it would pass for a cross join."""
    if any(join.method == "NATURAL" for join in tree.find_all(exp.Join)):
        raise DeclinedError("the columns of a NATURAL JOIN are not known")


def _check_joins(select: exp.Select) -> None:
    """JOIN binds tighter than a comma, and sqlglot would look for USING's columns beyond it."""
    after_comma = False
    for join in select.args.get("joins") or []:
        if after_comma and (join.args.get("using") or join.method == "NATURAL"):
            raise DeclinedError("a join with USING follows a comma")
        after_comma |= shape.clauses(join) <= {"this", "kind"}


def _check_joined_stars(select: exp.Select) -> None:
    """In SQLite, the k of `a.* FROM a FULL JOIN b USING (k)` is b's where a has no row."""
    if any(isinstance(output, exp.Column) and output.is_star for output in select.expressions) and any(
        join.side in ("RIGHT", "FULL") and (join.args.get("using") or join.method == "NATURAL")
        for join in select.args.get("joins") or []
    ):
        raise DeclinedError("it selects one table's star from a RIGHT or FULL join with USING")


def _check_twins(select: exp.Select) -> None:
    aliases = [output.alias for output in select.expressions if output.alias]
    for column in select.find_all(exp.Column) if len(set(aliases)) < len(aliases) else ():
        if not column.table and aliases.count(column.name) > 1:
            raise DeclinedError(f"two outputs are named {column.name}")


def _check_shadows(select: exp.Select, stored_columns: Collection[str]) -> None:
    """Engines disagree on whether an alias or a column wins, above all a column of the query around."""
    if not any(isinstance(output, exp.Alias) for output in select.expressions):
        return
    is_nested, inner = _is_in_expression(select), set[str]()
    for holder in [select.root()] if is_nested else shape.sources(select):
        for alias in holder.find_all(exp.Alias, exp.TableAlias):
            if isinstance(alias, exp.TableAlias):
                inner.update(column.name for column in alias.columns)
            elif alias.parent is not select:
                inner.add(alias.alias)
    shadows = {
        output.alias: output
        for output in select.expressions
        if isinstance(output, exp.Alias)
        and (output.alias in stored_columns or output.alias in inner)
        and not (isinstance(output.this, exp.Column) and output.this.name == output.alias)
    }
    clauses = _LATE_CLAUSES | {"where"} if is_nested else _LATE_CLAUSES
    for column in _bare_columns(select, clauses) if shadows else ():
        if column.name in shadows:
            is_summed = column.find_ancestor(exp.AggFunc) and shadows[column.name].find(exp.AggFunc)
            if not (_is_sort_key(column, select) or is_summed):
                raise DeclinedError(f"{column.name} is both a column and an alias")


def _check_implied_names(select: exp.Select, dialect: Dialect) -> None:
    """PostgreSQL calls CAST(size AS TEXT) size, and date(seen) date. The others do not."""
    if not (outputs := _computed_outputs(select)):
        return
    readers = [
        c
        for c in _bare_columns(select, {"order", "distinct"})
        if c.parent and not isinstance(c.parent, exp.Func)
    ]
    names = {output.output_name for output in outputs}
    for column in readers:
        if any(column.name == _implied_name(output, dialect) for output in outputs):
            names.add(column.name)
    if names != {""} and not _is_in_expression(select):
        outside = select.root().walk(prune=lambda node: node is select)
        readers += [node for node in outside if isinstance(node, exp.Column)]
    if read := names & {column.name for column in readers}:
        raise DeclinedError(f"{min(read)} may be a column or the output that is made of it")


def _implied_name(node: exp.Expr, dialect: Dialect) -> str:
    if isinstance(node, exp.Paren | exp.Cast | exp.Collate | exp.Bracket | exp.Subquery):
        return _implied_name(node.this, dialect)
    if isinstance(node, exp.Case) and node.args.get("default"):
        return _implied_name(node.args["default"], dialect)
    if isinstance(node, exp.Query) and node.selects:
        return _implied_name(node.selects[0], dialect)
    return node.output_name or node.sql(dialect.name, comments=False).partition("(")[0].lower()


def _bare_columns(select: exp.Select, clauses: set[str]) -> Iterator[exp.Column]:
    for key in shape.clauses(select) & clauses:
        yield from (column for column in select.args[key].find_all(exp.Column) if not column.table)


def _is_sort_key(column: exp.Column, select: exp.Select) -> bool:
    return isinstance(column.parent, exp.Ordered) and column.parent.parent is select.args.get("order")


def _is_in_expression(select: exp.Select) -> bool:
    holder = select.parent
    while isinstance(holder, exp.Subquery | exp.SetOperation):
        holder = holder.parent
    return not isinstance(holder, exp.From | exp.Join | None)
