"""Reading a view's definition, and the aggregates and macros, from each engine's catalog.

A definition is None for a stored table, and DeclinedError is raised for a view that cannot be read. A
materialized view is a stored table: its rows need not be those that its definition gives today.
"""

import re
from collections.abc import Callable
from typing import Any

from sqlglot import exp
from sqlglot.tokenizer_core import TokenType

from paramshap.errors import DatabaseError, DeclinedError
from paramshap.query.inlining import Definition
from paramshap.query.routines import Routine
from paramshap.sql.dialect import DUCKDB, MYSQL, POSTGRES, SPARK, SQLITE, Dialect
from paramshap.sql.literals import literal

Fetch = Callable[[str], list[tuple[Any, ...]]]
"""Runs a statement."""


def duckdb_definition(fetch: Fetch, table: exp.Table) -> Definition | None:
    name = literal(table.name.lower(), DUCKDB)
    place = (
        "database_name, schema_name, in_search_path(database_name, schema_name), "
        "2 * temporary::INT + (database_name = current_database() AND schema_name = current_schema())::INT"
    )
    views = fetch(f"SELECT {place}, sql FROM duckdb_views() WHERE NOT internal AND lower(view_name) = {name}")
    if not views:
        return None
    tables = fetch(f"SELECT {place}, NULL FROM duckdb_tables() WHERE lower(table_name) = {name}")
    written = [part.name.lower() for part in table.parts[:-1]]

    def is_meant(database: str, schema: str, is_on_path: bool) -> bool:
        database, schema = database.lower(), schema.lower()
        spellings = [[database, schema], [schema], [database] if schema == "main" else None]
        return written in spellings if written else is_on_path

    meant = sorted((row for row in [*views, *tables] if is_meant(*row[:3])), key=lambda row: -row[3])
    if not any(row[4] for row in meant):
        return None
    if len(meant) > 1 and meant[0][3] == meant[1][3]:
        raise DeclinedError("several schemas have something of that name")
    database, schema, _, rank, sql = meant[0]
    # A frame that is registered as a view has no SQL, or only a scan of its memory.
    if not sql or re.search(r"\bFROM \w+_scan\w*\(\)", sql, re.IGNORECASE):
        return None
    select, columns = _created_as(_as_written(sql), DUCKDB)
    if rank >= 2:
        return Definition(table.name, select, columns=columns)
    neighbours = fetch(
        "SELECT lower(table_name) FROM information_schema.tables "
        f"WHERE table_catalog = {literal(database, DUCKDB)} AND table_schema = {literal(schema, DUCKDB)}"
    )
    return Definition(table.name, select, columns, (database, schema), {name for (name,) in neighbours})


def duckdb_routines(fetch: Fetch) -> dict[str, list[Routine]]:
    found: dict[str, list[Routine]] = {}
    for name, parameters, body in fetch(
        "SELECT DISTINCT lower(function_name), CASE function_type WHEN 'macro' THEN parameters END, macro_definition "
        "FROM duckdb_functions() WHERE function_type IN ('macro', 'aggregate') ORDER BY ALL"
    ):
        found.setdefault(name, []).append(Routine(parameters or (), body and _as_written(body)))
    return found


def _as_written(sql: str) -> str:
    """DuckDB keeps count(*) under the name of its own function."""
    return re.sub(r"\bcount_star\(\)", "count(*)", sql)


def sqlite_routines(fetch: Fetch) -> dict[str, list[Routine]]:
    rows = fetch("SELECT lower(name) FROM pragma_function_list GROUP BY 1 HAVING min(type IN ('a', 'w'))")
    return {name: [Routine()] for (name,) in rows}


def postgres_routines(fetch: Fetch) -> dict[str, list[Routine]]:
    rows = fetch("SELECT lower(proname) FROM pg_catalog.pg_proc GROUP BY 1 HAVING bool_and(prokind = 'a')")
    return {name: [Routine()] for (name,) in rows}


def sqlite_definition(fetch: Fetch, table: exp.Table) -> Definition | None:
    schemas = [table.db] if table.db else ["temp", "main"]
    for schema in schemas:
        found = fetch(
            f"SELECT type, sql FROM {exp.to_identifier(schema, quoted=True).sql(SQLITE.name)}.sqlite_master "
            f"WHERE type IN ('table', 'view') AND name = {literal(table.name, SQLITE)} COLLATE NOCASE"
        )
        for kind, sql in found:
            if kind == "table":
                return None
            select, columns = _created_as(sql, SQLITE)
            return Definition(table.name, select, columns, () if schema == "temp" else (schema,))
    return None


def postgres_definition(fetch: Fetch, table: exp.Table) -> Definition | None:
    # A view reads its tables with its owner's rights, which may show other rows than the user's own do.
    found = fetch(
        "SELECT pg_catalog.pg_get_viewdef(v.oid, true), EXISTS ("
        "SELECT 1 FROM pg_catalog.pg_rewrite AS r JOIN pg_catalog.pg_depend AS d "
        "ON d.objid = r.oid AND d.refclassid = 'pg_catalog.pg_class'::regclass "
        "JOIN pg_catalog.pg_class AS t ON t.oid = d.refobjid WHERE r.ev_class = v.oid AND t.oid <> v.oid AND ("
        "NOT has_table_privilege(t.oid, 'SELECT') OR NOT has_schema_privilege(t.relnamespace, 'USAGE') "
        "OR row_security_active(t.oid))) "
        "FROM pg_catalog.pg_class AS v "
        f"WHERE v.relkind = 'v' AND v.oid = to_regclass({literal(table.sql(POSTGRES.name), POSTGRES)})"
    )
    for sql, is_hidden in found:
        if is_hidden:
            raise DeclinedError("your role may not read all of the tables behind it")
        return Definition(table.name, sql)
    return None


def mysql_definition(fetch: Fetch, table: exp.Table) -> Definition | None:
    name = exp.table_(table.name, table.db or None, quoted=True).sql(MYSQL.name)
    schema = literal(table.db, MYSQL) if table.db else "database()"
    found = fetch(
        "SELECT view_definition FROM information_schema.views "
        f"WHERE table_schema = {schema} AND table_name = {literal(table.name, MYSQL)}"
    )
    for (sql,) in found:
        # A view reads its tables with its definer's rights, and only some may see its text.
        try:
            if len(fetch(f"SHOW CREATE TABLE {name}")[0]) == 2:
                return None  # A temporary table of the same name hides it.
            fetch(f"SELECT 1 FROM ({sql}) AS ps__view LIMIT 0")
        except DatabaseError:
            raise DeclinedError("your account may not read its definition, or the tables behind it") from None
        return Definition(table.name, sql)
    return None


def spark_definition(fetch: Fetch, table: exp.Table) -> Definition | None:
    rows = fetch(f"DESCRIBE TABLE EXTENDED {table.sql(SPARK.name)}")
    names = [row[0] for row in rows]
    if "# Detailed Table Information" not in names:
        return None
    details = {row[0]: row[1] for row in rows[names.index("# Detailed Table Information") :]}
    if not details.get("View Text"):
        return None
    home = tuple(filter(None, details.get("View Catalog and Namespace", "").split(".")))
    columns = tuple(names[: names.index("")]) if "" in names else ()
    return Definition(table.name, details["View Text"], columns, home if details.get("Database") else ())


def _created_as(statement: str, dialect: Dialect) -> tuple[str, tuple[str, ...]]:
    """The SELECT of a CREATE VIEW, and the names that it lists for the columns."""
    columns, depth = [], 0
    for token in dialect.sqlglot.tokenize(statement):
        depth += {TokenType.L_PAREN: 1, TokenType.R_PAREN: -1}.get(token.token_type, 0)
        if depth and token.token_type not in (TokenType.L_PAREN, TokenType.COMMA):
            columns.append(token.text)
        elif token.token_type == TokenType.ALIAS:
            return statement[token.end + 1 :].lstrip(" "), tuple(columns)
    raise DeclinedError("the catalog does not hold its definition")
