"""Tying each column to its table.

In a resolved tree every source has an alias of its own, every column names its source, stars are spelt
out, and each use of a CTE is a subquery. Where a name could mean two things, resolving declines.
"""

from collections.abc import Callable, Iterator, Sequence

from sqlglot import exp
from sqlglot.optimizer.normalize_identifiers import normalize_identifiers
from sqlglot.optimizer.qualify import qualify
from sqlglot.optimizer.scope import Scope, traverse_scope
from sqlglot.schema import MappingSchema

from paramshap import limits
from paramshap.errors import DeclinedError
from paramshap.query import shape
from paramshap.query.ambiguity import check_names, unnamed_outputs
from paramshap.query.template import SLIPS
from paramshap.sql.dialect import Dialect


def cte_of(table: exp.Table) -> exp.CTE | None:
    """The CTE that this name refers to, if any."""
    node: exp.Expr = table
    while node.parent and not table.db:
        parent = node.parent
        if isinstance(parent, exp.With):
            visible = parent.expressions[: None if parent.args.get("recursive") else node.index]
        else:
            visible = (
                clause.expressions if (clause := parent.args.get("with_")) and clause is not node else []
            )
        for cte in visible:
            if isinstance(cte, exp.CTE) and cte.alias.lower() == table.name.lower():
                return cte
        node = parent
    return None


def stored_tables(tree: exp.Expr) -> Iterator[exp.Table]:
    """Each mention of a table, a view or a table function."""
    return (table for table in tree.find_all(exp.Table) if not cte_of(table))


def bare(table: exp.Table) -> exp.Table:
    """The table without its alias."""
    return exp.Table(
        **{key: table.args[key].copy() for key in ("this", "db", "catalog") if table.args.get(key)}
    )


def resolve(tree: exp.Query, columns_of: Callable[[exp.Table], Sequence[str]], dialect: Dialect) -> exp.Query:
    tree = tree.copy()
    _inline_ctes(tree)
    tree = normalize_identifiers(tree, dialect=dialect.name)
    stand_ins: dict[str, exp.Table] = {}
    schema: dict[str, object] = {}
    reader = dialect.sqlglot
    for table in list(tree.find_all(exp.Table)):
        if shape.clauses(table) - {"this", "db", "catalog", "alias"} or table.alias_column_names:
            raise DeclinedError(
                "a table is sampled, pivoted, renamed column by column or joined in parentheses"
            )
        # Stand-in names spare sqlglot from schemas of mixed depth and from table functions.
        name = f"ps__t{len(stand_ins)}"
        stand_ins[name] = bare(table)
        names = [
            reader.normalize_identifier(exp.to_identifier(c, quoted=True)).name
            for c in columns_of(bare(table))
        ]
        if len(set(names)) < len(names):
            raise DeclinedError("a table has two columns of one name")
        schema[name] = dict.fromkeys(names, "unknown")
        alias = table.args.get("alias") or exp.TableAlias(this=exp.to_identifier(table.name or name))
        table.replace(exp.Table(this=exp.to_identifier(name), alias=alias))
    check_names(tree, {name for columns in schema.values() if isinstance(columns, dict) for name in columns})
    _check_joins(tree, dialect)
    _hide_implied_names(tree)
    for call in tree.find_all(exp.Coalesce):
        call.meta["written"] = True
    try:
        tree = qualify(
            tree, schema=MappingSchema(schema, dialect=dialect.name, normalize=False), dialect=dialect.name
        )
        _finish(traverse_scope(tree))
    except SLIPS as error:
        raise DeclinedError(f"its columns cannot be traced to their tables ({error})") from None
    for table in tree.find_all(exp.Table):
        for key, part in stand_ins[table.name].args.items():
            table.set(key, part)
    return tree


def _inline_ctes(tree: exp.Query) -> None:
    names = [cte.alias.lower() for cte in tree.find_all(exp.CTE)]
    if len(set(names)) < len(names):
        raise DeclinedError("two CTEs share a name")
    # A mention is tied to its CTE, or to none, where it is written and not where it is copied to.
    bodies = {cte.alias.lower(): cte for cte in tree.find_all(exp.CTE)}
    for table in tree.find_all(exp.Table) if names else ():
        table.meta["cte"] = cte_of(table) is not None
    for clause in list(tree.find_all(exp.With)):
        clause.pop()
    pending: list[tuple[exp.Table, tuple[str, ...]]] = [(table, ()) for table in tree.find_all(exp.Table)]
    nodes = 0
    while pending:
        table, inside = pending.pop()
        if not table.meta.get("cte"):
            continue
        cte = bodies[table.name.lower()]
        nodes += sum(1 for _ in cte.walk())
        if cte.alias in inside or nodes > limits.RESOLVED_NODES or shape.clauses(table) - {"this", "alias"}:
            raise DeclinedError("a CTE is recursive, sampled or too large to spell out")
        alias = (table.args.get("alias") or exp.TableAlias(this=table.this)).copy()
        alias.set("columns", alias.columns or [column.copy() for column in cte.args["alias"].columns])
        body = cte.this.copy()
        table.replace(exp.Subquery(this=body, alias=alias))
        pending += [(mention, (*inside, cte.alias)) for mention in body.find_all(exp.Table)]


def _hide_implied_names(tree: exp.Query) -> None:
    for select in list(tree.find_all(exp.Select)):
        for output in unnamed_outputs(select):
            alias = exp.Alias(alias=exp.to_identifier(f"ps__output{output.index}"))
            output.replace(alias)
            alias.set("this", output)


def _check_joins(tree: exp.Query, dialect: Dialect) -> None:
    """But for SQLite, JOIN binds tighter than a comma, and sqlglot would look for USING's columns beyond it."""
    for select in tree.find_all(exp.Select) if not dialect.joins_left_to_right else ():
        after_comma = False
        for join in select.args.get("joins") or []:
            if after_comma and (join.args.get("using") or join.method == "NATURAL"):
                raise DeclinedError("a join with USING follows a comma")
            after_comma |= shape.clauses(join) <= {"this", "kind"}


def _finish(scopes: list[Scope]) -> None:
    taken: set[str] = set()
    # Outer sources come last in the list, and keep their names.
    for scope in reversed(scopes):
        select = scope.expression
        if not isinstance(select, exp.Select):
            continue
        if select.is_star or any(isinstance(node, exp.TableColumn) for node in shape.own_nodes(select)):
            raise DeclinedError("it selects a star or a whole row that cannot be spelt out")
        own = {source.alias for source in shape.sources(select)}
        for call in shape.aggregates(select):
            if (read := {column.table for column in call.find_all(exp.Column)}) and read.isdisjoint(
                {"", *own}
            ):
                raise DeclinedError("an aggregate in a subquery belongs to the query around it")
        for source in shape.sources(select):
            source.meta["alias"] = old = source.alias
            if isinstance(source, exp.Subquery) and len(set(source.named_selects)) < len(source.selects):
                raise DeclinedError("a subquery has two columns of one name")
            if old in taken:
                _rename(select, source, f"ps__{len(taken)}")
            taken.add(source.alias)
        if all(join.side in ("", "LEFT") for join in select.args.get("joins") or []):
            # For USING, sqlglot writes COALESCE of both sides. Here the left side is never the one missing.
            for node in list(shape.own_nodes(select)):
                if isinstance(node, exp.Coalesce) and "written" not in node.meta:
                    node.replace(node.this)


def _rename(select: exp.Select, source: exp.Expr, name: str) -> None:
    old = source.alias

    def shadows(node: exp.Expr) -> bool:
        redefines = isinstance(node, exp.Select) and any(other.alias == old for other in shape.sources(node))
        return node is source or (node is not select and redefines)

    for node in select.walk(prune=shadows):
        if isinstance(node, exp.Column) and node.table == old:
            node.set("table", exp.to_identifier(name))
    source.args["alias"].set("this", exp.to_identifier(name))
