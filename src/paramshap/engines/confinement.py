"""Refuse a SELECT that would write, or read something other than tables.

A read-only transaction does not stop a function from opening a file or ending another session. These lists
catch what each database ships with. Inside a view or a user's own function they find only sequences: there,
the role's privileges are the only other limit.
"""

import re
from collections.abc import Callable, Collection, Iterator

from sqlglot import exp

from paramshap.errors import InputError

_DUCKDB_FUNCTIONS = {
    *("nextval", "setval", "setseed", "checkpoint", "force_checkpoint"),
    *("enable_logging", "disable_logging", "truncate_duckdb_logs", "enable_profiling", "disable_profiling"),
    # These run SQL that is given as text, which would get around this list.
    *("query", "json_execute_serialized_sql"),
}

_SQLITE_FUNCTIONS = {
    *("load_extension", "fts3_tokenizer", "eval", "edit"),
    *("readfile", "writefile", "fsdir", "lsdir", "zipfile"),
}

_POSTGRES_FUNCTIONS = {
    *("set_config", "nextval", "setval", "setseed", "txid_current"),
    *("lo_import", "lo_export", "lo_create", "lo_creat", "lo_open", "lo_close", "lo_unlink", "lo_get"),
    *("lo_put", "lo_from_bytea", "lo_truncate", "lo_truncate64", "loread", "lowrite"),
    *("brin_summarize_range", "brin_summarize_new_values", "brin_desummarize_range"),
    *("gin_clean_pending_list", "heap_force_kill", "heap_force_freeze"),
    # These run SQL that is given as text, which would get around this list.
    *("ts_stat", "ts_rewrite", "connectby", "xpath_table"),
}
_POSTGRES_FAMILIES = (
    *("pg_", "dblink", "postgres_fdw_", "autoprewarm_", "http_", "crosstab"),
    *("query_to_xml", "cursor_to_xml", "table_to_xml", "schema_to_xml", "database_to_xml"),
)
_POSTGRES_HARMLESS = {
    *("pg_typeof", "pg_collation_for", "pg_column_size", "pg_input_is_valid", "pg_sleep"),
    *("pg_size_pretty", "pg_size_bytes", "pg_relation_size", "pg_table_size", "pg_total_relation_size"),
}

_MYSQL_FUNCTIONS = {
    *("load_file", "nextval", "setval", "last_insert_id", "get_lock", "release_lock", "release_all_locks"),
    *("sys_exec", "sys_eval", "sys_get", "sys_set", "spider_direct_sql", "spider_bg_direct_sql"),
}
_MYSQL_QUOTED = re.compile(
    r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`|(?:--(?=\s)|#)[^\n]*|/\*.*?\*/|/\*.*""", re.DOTALL
)

# IDENTIFIER turns a string into the name of any function or file.
_SPARK_FUNCTIONS = {"reflect", "try_reflect", "java_method", "identifier", "read_files"}
_SPARK_FORMATS = {
    *("avro", "binaryfile", "csv", "delta", "hudi", "iceberg", "image", "jdbc", "json", "libsvm"),
    *("orc", "parquet", "text", "xml"),
}


def confine_duckdb(tree: exp.Expr, definitions: Collection[tuple[str, str]]) -> None:
    _refuse_calls(tree, _DUCKDB_FUNCTIONS.__contains__)
    _refuse_sequences(tree, definitions)


def confine_sqlite(tree: exp.Expr) -> None:
    _refuse_writes(tree)
    _refuse_calls(tree, _SQLITE_FUNCTIONS.__contains__)
    # A table-valued function also takes its arguments from WHERE.
    if any(table.name.casefold() == "fsdir" for table in tree.find_all(exp.Table)):
        raise _refusal("fsdir")


def confine_postgres(tree: exp.Expr) -> None:
    _refuse_writes(tree)
    _refuse_calls(tree, _is_unsafe_in_postgres)
    # PostgreSQL reads (x).f as the call f(x).
    for field in tree.find_all(exp.Dot):
        if _is_unsafe_in_postgres(field.name.casefold()):
            raise _refusal(f"{field.name}()")


def confine_mysql(tree: exp.Expr, definitions: Collection[tuple[str, str]]) -> None:
    _refuse_writes(tree)
    _refuse_calls(tree, _MYSQL_FUNCTIONS.__contains__)
    _refuse_sequences(tree, definitions)


def confine_mysql_text(sql: str, modes: Collection[str]) -> None:
    """Refuse what MySQL, under this sql_mode, would read in another way than the parser did."""
    if "NO_BACKSLASH_ESCAPES" in modes and "\\" in sql:
        raise InputError(
            "The query or one of its values has a backslash or a line break in a string, and the sql_mode has "
            "NO_BACKSLASH_ESCAPES. Turn that off for this connection."
        )
    for quoted in _MYSQL_QUOTED.findall(sql):
        if quoted.startswith(("/*!", "/*M!")):
            raise InputError(
                "MySQL runs what stands in a /*! comment */. Write it as plain SQL, or take it out."
            )
        if quoted.startswith('"') and "ANSI_QUOTES" in modes:
            raise InputError(
                f"Under the sql_mode ANSI_QUOTES, write the name {quoted:.60} between `backticks`."
            )
    code = _MYSQL_QUOTED.sub(" ", sql)
    if "||" in code and "PIPES_AS_CONCAT" in modes:
        raise InputError("Under the sql_mode PIPES_AS_CONCAT, write CONCAT(a, b) for a || b.")
    if found := re.search(r"(?i);|:=|\b(?:next\s+value\s+for|into\s+(?:out|dump)file)\b", code):
        raise _refusal(found[0])


def confine_spark(tree: exp.Expr, is_schema: Callable[[str], bool]) -> None:
    _refuse_writes(tree)
    _refuse_calls(tree, _SPARK_FUNCTIONS.__contains__)
    if tree.find(exp.QueryTransform):
        raise _refusal("TRANSFORM ... USING")
    for table in tree.find_all(exp.Table):
        names_a_path = bool(table.db) and any(mark in table.db + table.name for mark in "/\\.:*?[{")
        if names_a_path or (table.db.casefold() in _SPARK_FORMATS and not is_schema(table.db)):
            raise InputError(
                f"The query reads {table.db}.`{table.name}` straight from a file. "
                "Make a view or a DataFrame of it, and use its name."
            )


def _is_unsafe_in_postgres(name: str) -> bool:
    return name in _POSTGRES_FUNCTIONS or (
        name.startswith(_POSTGRES_FAMILIES) and name not in _POSTGRES_HARMLESS
    )


def _refuse_writes(tree: exp.Expr) -> None:
    if node := tree.find(exp.Insert, exp.Update, exp.Delete, exp.Merge, exp.Into):
        raise _refusal(node.key.upper())
    if tree.find(exp.Lock):
        raise _refusal("FOR UPDATE or FOR SHARE")


def _refuse_calls(tree: exp.Expr, is_unsafe: Callable[[str], bool]) -> None:
    for name in _function_names(tree):
        if is_unsafe(name):
            raise _refusal(f"{name}()")


def _refuse_sequences(tree: exp.Expr, definitions: Collection[tuple[str, str]]) -> None:
    """No rollback gives a sequence its values back. `definitions` has views' and functions' names and texts."""
    named = {
        node.name.casefold() for node in tree.find_all(exp.Identifier, exp.Anonymous, exp.Literal)
    } | set(_function_names(tree))
    pending = {(name.casefold(), text.casefold()) for name, text in definitions}
    reached = {entry for entry in pending if entry[0] in named}
    while reached:
        name, text = reached.pop()
        pending.discard((name, text))
        if call := re.search(r'\b(nextval|setval)"?\s*\(|\bnext\s+value\s+for\b', text):
            raise _refusal(f"{call[1] or 'nextval'}(), through {name}")
        reached |= {entry for entry in pending if mentions(text, entry[0])}


def mentions(text: str, name: str) -> bool:
    return name in text and bool(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text))


def _function_names(tree: exp.Expr) -> Iterator[str]:
    for node in tree.walk():
        if isinstance(node, exp.Anonymous | exp.AnonymousAggFunc):
            yield node.name.casefold()
        elif isinstance(node, exp.Func):
            yield from (name.casefold() for name in node.sql_names())


def _refusal(what: str) -> InputError:
    return InputError(
        f"The query uses {what}, which can change the database or reach beyond its tables. "
        "paramshap runs a query many times and only reads: take it out."
    )
