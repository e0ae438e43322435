"""Spelling out views: each becomes a CTE of the query, whose clauses keep their own names and lines.

    SELECT * FROM adults    →    WITH ps__view_1 AS (SELECT * FROM people WHERE age >= 18)
                                 SELECT * FROM ps__view_1 AS adults

Every CTE also gets a name of its own, so that no definition reads a CTE in place of the table that it means.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from sqlglot import exp

from paramshap.errors import DeclinedError, Error
from paramshap.query import players
from paramshap.query.places import labelled
from paramshap.query.query import parse
from paramshap.query.resolve import bare, cte_of, stored_tables
from paramshap.query.tokens import tokenize
from paramshap.sql.dialect import Dialect


@dataclass(frozen=True)
class Definition:
    """What a view stands for."""

    name: str
    sql: str
    """One SELECT, in the engine's dialect."""
    columns: tuple[str, ...] = ()
    """The names of its columns, if they are not those of the SELECT."""
    home: tuple[str, ...] = ()
    """The catalog and the schema of the tables that it names without either."""
    neighbours: Collection[str] | None = None
    """The lower-case names of the tables in `home`, if others are looked for elsewhere."""


Definitions = Callable[[exp.Table], Definition | None]
"""None for a stored table. It raises DeclinedError, with the reason, for a view that cannot be read."""


@dataclass(frozen=True)
class Inlined:
    tree: exp.Query
    names: list[str]
    """The views that were spelt out."""
    unread: dict[str, str]
    """Those that could not be, with the reason."""


def inline(tree: exp.Query, define: Definitions, dialect: Dialect) -> Inlined:
    """Spell out the definitions that the answer's rows come through, at any depth. The tree is left as it is."""
    tree = tree.copy()
    ctes: list[exp.CTE] = []
    aliases: dict[exp.Table, str | None] = {}
    names, unread = list[str](), dict[str, str]()

    def spell_out(query: exp.Query) -> None:
        for table in players.upstream(query):
            if isinstance(table, exp.Table) and isinstance(table.this, exp.Identifier) and not cte_of(table):
                if (key := bare(table)) not in aliases:
                    # While it is being spelt out, a view that reads itself reads what is stored.
                    aliases[key] = None
                    aliases[key] = add(key)
                if alias := aliases[key]:
                    _point(table, alias)

    def add(table: exp.Table) -> str | None:
        try:
            if (definition := define(table)) is None:
                return None
            body = _body(definition, dialect)
        except DeclinedError as error:
            unread[table.name] = str(error)
            return None
        spell_out(body)
        names.append(definition.name)
        columns = [exp.to_identifier(column, quoted=True) for column in definition.columns]
        alias = exp.TableAlias(this=exp.to_identifier(f"ps__view_{len(names)}"), columns=columns)
        ctes.append(exp.CTE(this=body, alias=alias))
        return alias.name

    spell_out(tree)
    _name_ctes_apart([tree, *(cte.this for cte in ctes)])
    if ctes:
        clause = tree.args.get("with_") or exp.With()
        clause.set("expressions", [*ctes, *clause.expressions])
        tree.set("with_", clause)
    return Inlined(tree, names, unread)


def _body(definition: Definition, dialect: Dialect) -> exp.Query:
    try:
        query = parse(tokenize(definition.sql, dialect), [], dialect, dialect)
    except Error:
        raise DeclinedError("the SQL parser cannot read its definition") from None
    if query.misreading:
        raise DeclinedError(f"the SQL parser may misread {query.misreading} in its definition")
    body = labelled(query, definition.name)
    for table in list(stored_tables(body)) if definition.home else ():
        is_near = definition.neighbours is None or table.name.lower() in definition.neighbours
        if isinstance(table.this, exp.Identifier) and not table.db and is_near:
            for key, part in zip(("db", "catalog"), reversed(definition.home), strict=False):
                table.set(key, exp.to_identifier(part, quoted=True))
    return body


def _point(table: exp.Table, name: str) -> None:
    """Have it read another relation, under the name by which its columns know it."""
    if not table.alias:
        table.set("alias", exp.TableAlias(this=table.this.copy()))
        for column in table.parent_select.find_all(exp.Column) if table.db and table.parent_select else ():
            if (column.db.lower(), column.table.lower()) == (table.db.lower(), table.name.lower()):
                column.set("db", None)
                column.set("catalog", None)
    table.meta.setdefault("named", table.name)
    table.set("this", exp.to_identifier(name))
    table.set("db", None)
    table.set("catalog", None)


def written_name(table: exp.Expr) -> str:
    """The name that its author wrote, where a table now reads a CTE that has a made-up one."""
    return str(table.meta.get("named", table.name))


def _name_ctes_apart(queries: list[exp.Query]) -> None:
    taken = {table.name.lower() for query in queries for table in stored_tables(query)}
    mentions = [(table, cte_of(table)) for query in queries for table in query.find_all(exp.Table)]
    for number, cte in enumerate([cte for query in queries for cte in query.find_all(exp.CTE)]):
        if cte.alias.lower() in taken:
            cte.args["alias"].set("this", exp.to_identifier(f"ps__cte_{number}"))
            for table in (table for table, meant in mentions if meant is cte):
                _point(table, cte.alias)
        taken.add(cte.alias.lower())
