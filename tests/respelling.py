"""Other spellings of a generated query, which must get the same scores. The idea is SQLancer's.

They work on the text, so that sqlglot, which is under test, has no part in them. Each takes a case and gives
another, or None if it does not apply.
"""

import dataclasses
import re

from tests.generated import SIZES

_MENTION = r"\b(FROM|JOIN) {0}\b(?![.(])(?: (?!ON|USING|JOIN|LEFT|RIGHT|FULL|WHERE|ORDER|UNION)(\w+))?"


def respelt(database, case, random, times=1):
    """The case after so many respellings. The views and macros that they need are made in the database."""
    database.run("DROP VIEW IF EXISTS seen")
    ways = random.sample(WAYS, len(WAYS))
    while times and ways:
        other = ways.pop()(database, case, random)
        if other and other.query != case.query:
            case, times = other, times - 1
    return case


def _with_query(case, query):
    return dataclasses.replace(case, query=query)


def _with_cte(case, cte):
    comment, others, rest = re.fullmatch(r"(/\*.*?\*/ )?(WITH )?(.*)", case.query).groups("")
    return _with_query(case, f"{comment}WITH {cte}{',' * bool(others)} {rest}")


def _compares_sets(case):
    return case.options["similarity"] in SIZES


def _names(case, table):
    return [column.split()[0] for column in case.tables[table][0].split(", ")]


def _stored_apart(case):
    """The rows of r in a table r0, whose columns have each other's names, and so the wrong types."""
    if "r" not in case.tables:
        return None
    names, (columns, rows) = _names(case, "r"), case.tables["r"]
    stored = names[2:] + names[:2]
    types = [column.split()[1] for column in columns.split(", ")]
    tables = {name: table for name, table in case.tables.items() if name != "r"}
    tables["r0"] = ", ".join(map(" ".join, zip(stored, types, strict=True))), rows
    select = f"SELECT {', '.join(map(' AS '.join, zip(stored, names, strict=True)))} FROM r0"
    return dataclasses.replace(case, tables=tables), ", ".join(names), select


def _reading(case, source):
    """With each mention of r replaced by `source(alias)`."""
    if " AS r(" in case.query:
        return None
    query = re.sub(_MENTION.format("r"), lambda found: f"{found[1]} {source(found[2] or 'r')}", case.query)
    return _with_query(case, query)


def wrap_in_cte(database, case, random):
    return _compares_sets(case) and _with_query(case, f"WITH whole AS ({case.query}) SELECT * FROM whole")


def wrap_in_subquery(database, case, random):
    return _compares_sets(case) and _with_query(case, f"SELECT r.* FROM ({case.query}) r")


def shadow_in_cte(database, case, random):
    if apart := _stored_apart(case):
        case, names, select = apart
        if database.dialect == "mysql":
            # In the second use of a nested CTE, MariaDB overlooks an outer CTE and reads the table of that name.
            database.run("DROP TABLE IF EXISTS r")
        return _with_cte(case, random.choice([f"r AS ({select})", f"r({names}) AS (SELECT * FROM r0)"]))
    return None


def shadow_in_subquery(database, case, random):
    if apart := _stored_apart(case):
        return _reading(apart[0], lambda alias: f"({apart[2]}) {alias}")
    return None


def list_columns_in_alias(database, case, random):
    if database.dialect in ("duckdb", "postgres") and (apart := _stored_apart(case)):
        source = random.choice(["r0", "(SELECT * FROM r0)"])
        return _reading(apart[0], lambda alias: f"{source} AS {alias}({apart[1]})")
    return None


def hide_behind_view(database, case, random):
    if apart := _stored_apart(case):
        database.run("DROP VIEW IF EXISTS seen")
        database.load(apart[0].tables)
        database.run(f"CREATE VIEW seen AS {apart[2]}")
        # PostgreSQL would not replace a table that has a view.
        return _reading(dataclasses.replace(apart[0], tables={}), lambda alias: f"seen {alias}")
    return None


def hide_behind_table_macro(database, case, random):
    if database.dialect == "duckdb" and (apart := _stored_apart(case)):
        database.load(apart[0].tables)
        database.run(f"CREATE OR REPLACE MACRO listed() AS TABLE {apart[2]}")
        return _reading(apart[0], lambda alias: f"listed() {alias}")
    return None


def hide_behind_macros(database, case, random):
    if database.dialect != "duckdb":
        return None
    macros = [
        (
            "place(g, v) AS rank() OVER (PARTITION BY g ORDER BY v)",
            r"rank\(\) OVER \(PARTITION BY (\S+) ORDER BY (\S+?)\)",
            r"place(\1, \2)",
        ),
        (
            "place_of(v) AS rank() OVER (ORDER BY v)",
            r"rank\(\) OVER \(ORDER BY ([\w.]+|\w+\([^()]*\))\)",
            r"place_of(\1)",
        ),
        ("largest(v) AS max(v)", r"\bmax\(", "largest("),
        ("same(v) AS v", r"(?<= )WHERE (r\.[abx])\b(?!\.)", r"WHERE same(\1)"),
    ]
    for definition, pattern, call in macros:
        if re.search(pattern, case.query):
            database.run(f"CREATE OR REPLACE MACRO {definition}")
            return _with_query(case, re.sub(pattern, call, case.query))
    return None


def cast_an_output(database, case, random):
    """As text, the id tells the same rows apart. ORDER BY id still means the number."""
    if (
        not _compares_sets(case)
        or not case.query.startswith("SELECT r.id FROM")
        or re.search(r"\bq\b", case.query)
    ):
        return None
    rest = re.sub(r"r\.id LIMIT", "id LIMIT", case.query.removeprefix("SELECT r.id"))
    return _with_query(case, f"SELECT CAST(r.id AS TEXT){rest}")


def move_on_to_where(database, case, random):
    pattern = r"FROM r JOIN s ON ((?:r\.\w \S+ s\.\w(?: OR )?)+) WHERE "
    return _with_query(case, re.sub(pattern, r"FROM r, s WHERE (\1) AND ", case.query))


def move_where_to_on(database, case, random):
    """ON takes all that followed WHERE. That keeps the answer after an inner join that is the last."""
    pattern = r"((?<!LEFT)(?<!RIGHT)(?<!FULL) JOIN [su] ON \w\.\w = \w\.\w) WHERE "
    return _with_query(case, re.sub(pattern, r"\1 AND ", case.query))


def chain_calls(database, case, random):
    pattern = r"\b(lower|length|abs)\((\w\.\w)\)|(?<= )WHERE (\w\.[abc])\b(?!\.)"
    chained = re.sub(pattern, lambda f: f"WHERE {f[3]}.add(0)" if f[3] else f"{f[2]}.{f[1]}()", case.query)
    return database.dialect == "duckdb" and _with_query(case, chained)


def drop_qualifiers(database, case, random):
    """Only one table has each of these columns."""
    is_clear = not re.search(r" q\b| AS [xtd]\b|'x', ", case.query)
    return is_clear and _with_query(case, re.sub(r"\br\.([xtd])\b", r"\1", case.query))


def quote_names(database, case, random):
    mark, spell = (
        "`" if database.dialect == "mysql" else '"',
        str if database.dialect == "postgres" else str.upper,
    )
    quoted = re.sub(
        r"\b([rsu])\.(\w+)\b", lambda f: f"{mark}{f[1]}{mark}.{mark}{spell(f[2])}{mark}", case.query
    )
    return _with_query(case, quoted)


WAYS = [
    *(wrap_in_cte, wrap_in_subquery, shadow_in_cte, shadow_in_subquery, list_columns_in_alias),
    *(hide_behind_view, hide_behind_table_macro, hide_behind_macros, cast_an_output),
    *(move_on_to_where, move_where_to_on, chain_calls, drop_qualifiers, quote_names),
]
