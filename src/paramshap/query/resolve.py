"""The passes that tie each column to its table.

In a resolved tree every source has an alias of its own, every column names its source, stars are spelt
out, and each use of a CTE is a subquery. Where a name could mean two things, resolving declines.
"""

import functools
from collections.abc import Callable, Iterator, Sequence

from sqlglot import exp
from sqlglot.optimizer.normalize_identifiers import normalize_identifiers
from sqlglot.optimizer.qualify_columns import qualify_columns, quote_identifiers, validate_qualify_columns
from sqlglot.optimizer.qualify_tables import qualify_tables
from sqlglot.schema import MappingSchema

from paramshap import limits
from paramshap.errors import DeclinedError
from paramshap.query import shape
from paramshap.query.ambiguity import unnamed_outputs
from paramshap.query.template import SLIPS
from paramshap.sql.dialect import Dialect

ColumnsOf = Callable[[exp.Table], Sequence[str]]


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


def inline_ctes(tree: exp.Query) -> None:
    ctes = list(tree.find_all(exp.CTE))
    numbers = {id(cte): number for number, cte in enumerate(ctes)}
    if not ctes:
        return
    # A mention is tied to its CTE, or to none, where it is written and not where it is copied to.
    for table in tree.find_all(exp.Table):
        table.meta["cte"] = numbers.get(id(named := cte_of(table)))
        if named and named.alias != table.name:
            raise DeclinedError(f"the names {named.alias} and {table.name} differ only in letter case")
    for clause in list(tree.find_all(exp.With)):
        clause.pop()
    pending: list[tuple[exp.Table, tuple[int, ...]]] = [(table, ()) for table in tree.find_all(exp.Table)]
    nodes, tables = 0, -sum(table.meta["cte"] is None for cte in ctes for table in cte.find_all(exp.Table))
    while pending:
        table, inside = pending.pop()
        if (number := table.meta.get("cte")) is None:
            tables += bool(inside)
            continue
        cte = ctes[number]
        nodes += sum(1 for _ in cte.walk())
        is_large = nodes > limits.RESOLVED_NODES or tables > limits.RESOLVED_TABLES
        if number in inside or is_large or shape.clauses(table) - {"this", "alias"}:
            raise DeclinedError("a CTE is recursive, sampled or too large to spell out")
        alias = (table.args.get("alias") or exp.TableAlias(this=table.this)).copy()
        alias.set("columns", alias.columns or [column.copy() for column in cte.args["alias"].columns])
        body = cte.this.copy()
        table.replace(exp.Subquery(this=body, alias=alias))
        pending += [(mention, (*inside, number)) for mention in body.find_all(exp.Table)]


def normalize_names(tree: exp.Query, dialect: Dialect) -> None:
    normalize_identifiers(tree, dialect=dialect.sqlglot)


def stand_in_for_tables(tree: exp.Query, columns_of: ColumnsOf, dialect: Dialect) -> None:
    """Stand-in names spare sqlglot from schemas of mixed depth and from table functions."""
    stored: dict[str, exp.Table] = {}
    columns: dict[str, dict[str, str]] = {}
    tree.meta.update(stored=stored, columns=columns)
    for table in list(tree.find_all(exp.Table)):
        if shape.clauses(table) - {"this", "db", "catalog", "alias"} or table.alias_column_names:
            raise DeclinedError(
                "a table is sampled, pivoted, renamed column by column or joined in parentheses"
            )
        name = f"ps__t{len(stored)}"
        stored[name] = bare(table)
        names = [_normalized(column, dialect) for column in columns_of(stored[name])]
        columns[name] = dict.fromkeys(names, "unknown")
        if len(columns[name]) < len(names):
            raise DeclinedError("a table has two columns of one name")
        alias = table.args.get("alias") or exp.TableAlias(this=exp.to_identifier(table.name or name))
        table.replace(exp.Table(this=exp.to_identifier(name), alias=alias))


@functools.lru_cache(maxsize=10_000)
def _normalized(column: str, dialect: Dialect) -> str:
    return dialect.sqlglot.normalize_identifier(exp.to_identifier(column, quoted=True)).name


def unwrap_outputs(tree: exp.Query) -> None:
    for output in list(tree.find_all(exp.Paren)):
        if isinstance(output.parent, exp.Select) and isinstance(output.unnest(), exp.Column):
            output.replace(output.unnest())


def name_outputs(tree: exp.Query) -> None:
    for select in list(tree.find_all(exp.Select)):
        for output in unnamed_outputs(select):
            output.replace(exp.Alias(alias=exp.to_identifier(f"ps__output{output.index}"))).set(
                "this", output
            )


def rename_outside(tree: exp.Query) -> None:
    """sqlglot moves the names of `(…) AS q(a, b)` inside, where an ORDER BY would take them for its own."""
    for source in list(tree.find_all(exp.Subquery)):
        inner = source.this.unnest()
        if source.alias_column_names and shape.clauses(inner) & {"order", "distinct", "qualify"}:
            named = exp.Subquery(this=source.this, alias=exp.TableAlias(this=exp.to_identifier("ps__named")))
            source.set("this", exp.Select(expressions=[exp.Star()], from_=exp.From(this=named)))


def qualify_names(tree: exp.Query, dialect: Dialect) -> None:
    for call in tree.find_all(exp.Coalesce):
        call.meta["written"] = True
    reader = dialect.sqlglot
    try:
        qualify_tables(tree, dialect=reader)
        qualify_columns(tree, MappingSchema(tree.meta.pop("columns"), dialect=reader, normalize=False))
        validate_qualify_columns(quote_identifiers(tree, dialect=reader))
    except SLIPS as error:
        raise DeclinedError(f"its columns cannot be traced to their tables ({error})") from None


def restore_tables(tree: exp.Query) -> None:
    stored = tree.meta.pop("stored")
    for table in list(tree.find_all(exp.Table)):
        for key, part in stored[table.name].args.items():
            table.set(key, part.copy())


def separate_aliases(tree: exp.Query) -> None:
    taken: set[str] = set()
    # Outer sources come first, and keep their names.
    for select in list(tree.find_all(exp.Select)):
        nodes = list(shape.own_nodes(select))
        if select.is_star or any(isinstance(node, exp.TableColumn) for node in nodes):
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
            for node in nodes:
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
