"""Every method keeps the meaning of the user's text, or declines."""

import subprocess
import sys

import pytest

import paramshap
from paramshap.engines.confinement import confine_postgres
from paramshap.query.placeholders import find_placeholders
from paramshap.query.query import parse
from paramshap.query.tokens import tokenize
from paramshap.sql.dialect import dialect_named
from tests import harness

ROWS = [
    (1, 8, " a", "[1,2,6]", '{"k":1,"K":5}'),
    (2, 70, "bb", "[4,9]", '{"k":2,"K":0}'),
    (3, None, "c ", "[7,1,3]", '{"in":{"k":3}}'),
    (4, 200, "dd", "[3,4]", '{"k":4,"K":1}'),
    (5, 9, "e", "[0,8]", "{}"),
]
TABLES = {
    "t": ("id INTEGER, size INTEGER, code TEXT, list TEXT, doc TEXT", ROWS),
    "u": ("id INTEGER, n INTEGER", [(1, 1), (2, 0), (4, 3), (5, 5)]),
}
RANGE = {"params": {"low": 2, "high": 5}, "vary": {"low": [1, 2, 3], "high": [3, 4, 5]}}
WITHIN = "id >= :low AND id <= :high"


def database(dialect="duckdb", *setup):
    made = harness.Embedded(dialect)
    made.load(TABLES)
    for statement in setup:
        made.run(statement)
    return made


def read(text, name):
    dialect = dialect_named(name)
    source = tokenize(text, dialect)
    return parse(source, find_placeholders(source), dialect, dialect)


@pytest.mark.parametrize(
    "query",
    [
        f"SELECT size::TEXT FROM t WHERE {WITHIN} ORDER BY size LIMIT 2",
        f"SELECT 'size', id FROM t WHERE {WITHIN} ORDER BY size DESC LIMIT 1",
        f"SELECT CAST(size / 100 AS INT), CAST(size AS BOOL) FROM t WHERE {WITHIN} GROUP BY size",
        f"SELECT * REPLACE (-size AS size) FROM t WHERE {WITHIN} ORDER BY size LIMIT 2",
        f"SELECT * RENAME (size AS code, code AS size) FROM t WHERE {WITHIN} ORDER BY size LIMIT 2",
        f"SELECT id FROM (SELECT id, trim(code) AS code FROM t) z WHERE z.code.length() = 1 AND {WITHIN}",
        f"SELECT id FROM (SELECT id, -size AS size FROM t) WHERE (size + :low).sign().abs() > size AND {WITHIN}",
        f"SELECT * FROM t ASOF JOIN u USING (id) WHERE {WITHIN}",
        f"SELECT * LIKE 'c%' FROM t WHERE {WITHIN}",
        f"SELECT id FROM t WHERE (size / 3)::FLOAT(10) > 20 AND {WITHIN}",
        f"SELECT id FROM t WHERE len(doc->>'$..k') > 0 AND {WITHIN}",
        f"SELECT id FROM t WHERE len(doc->'k') > 0 AND {WITHIN}",
        f"SELECT id FROM t WHERE size > :low IS NOT NULL AND {WITHIN}",
        f"SELECT CAST(max(id, 2) AS TEXT) FROM t WHERE {WITHIN}",
        f"SELECT min(id, 2)[2] FROM t WHERE {WITHIN}",
        f"SELECT CAST(min(id, 3) AS TEXT) FROM t WHERE {WITHIN}",
        f"SELECT CAST(max(DISTINCT size, 3) AS TEXT) FROM t WHERE {WITHIN}",
        f"SELECT * FROM (SELECT id, size FROM t WHERE {WITHIN} ORDER BY size LIMIT 2) AS q(size, id)",
        f"SELECT id FROM t WHERE {WITHIN} ORDER BY unnest([id, 1])",
        f"SELECT size, id FROM t WHERE {WITHIN} ORDER BY :low // 2 + 1, id LIMIT 2",
        f"WITH T AS (SELECT id + 1 AS id FROM u) SELECT id FROM t WHERE {WITHIN}",
        f"SELECT id FROM t WHERE memory.main.t.id > 1 AND {WITHIN}",
    ],
)
def test_duckdb_idioms(query):
    assert harness.check(database(), query, similarity="jaccard", **RANGE)


@pytest.mark.parametrize(
    ("dialect", "first", "second"),
    [
        ("duckdb", "list->>'$[-1]'", "list->>'$[-2]'"),
        ("duckdb", "doc->>'$.k'", "doc->>'$.K'"),
        ("sqlite", "json_extract(doc, '$.k')", "json_extract(doc, '$.K')"),
        ("sqlite", "list->>'$[#-1]'", "list->>'$[#-2]'"),
    ],
)
def test_two_json_paths_stay_two(dialect, first, second):
    query = f"SELECT sum(CAST({first} AS INT)) - sum(CAST({second} AS INT)) FROM t WHERE {WITHIN}"
    assert "cube" in harness.check(database(dialect), query, similarity="value", if_empty=0, **RANGE)


@pytest.mark.parametrize(
    "rest",
    [
        "FROM t WHERE size = 70 NOT IN (0) AND t.id >= :low",
        "FROM t WHERE :low < t.id = 0",
        "FROM t, u ON t.id = u.id WHERE n >= :low",
    ],
)
def test_sqlite_idioms(rest):
    query = f"SELECT t.id {rest} AND t.id <= :high"
    assert harness.check(database("sqlite"), query, similarity="count", **RANGE)


@pytest.mark.parametrize("dialect", ["duckdb", "sqlite"])
def test_a_parameter_may_be_a_position(dialect):
    query = "SELECT id, 9 - id FROM t WHERE id >= :low ORDER BY :place LIMIT 2"
    options = {"params": {"low": 1, "place": 1}, "vary": {"low": [1, 2], "place": [1, 2]}}
    assert harness.check(database(dialect), query, similarity="jaccard", **options)


def test_one_tables_star_holds_the_key_of_a_full_join():
    query = "SELECT u.* FROM u FULL JOIN t USING (id) WHERE t.id >= :low AND t.id <= :high"
    assert harness.check(database("sqlite"), query, similarity="jaccard", **RANGE)


@pytest.mark.parametrize(
    ("macro", "query"),
    [
        ("place(x) AS rank() OVER (ORDER BY x)", f"SELECT id FROM t WHERE {WITHIN} QUALIFY place(size) <= 2"),
        ("safe_divide(x, y) AS sum(x) / sum(y)", f"SELECT safe_divide(size, id) FROM t WHERE {WITHIN}"),
        ("part(x) AS x / sum(x) OVER ()", f"SELECT id, part(id) FROM t WHERE {WITHIN} GROUP BY id"),
    ],
)
def test_a_macro_may_fold_or_rank_rows(macro, query):
    assert harness.check(database("duckdb", f"CREATE MACRO {macro}"), query, similarity="jaccard", **RANGE)


@pytest.mark.parametrize("setting", ["default_null_order = 'nulls_first'", "default_order = 'desc'"])
@pytest.mark.parametrize("way", ["", "NULLS LAST", "DESC NULLS LAST"])
def test_the_connection_sorts_in_its_own_way(setting, way):
    duck, query = (
        database("duckdb", f"SET {setting}"),
        f"SELECT id FROM t WHERE {WITHIN} ORDER BY size {way} LIMIT 2",
    )
    assert harness.check(duck, query, similarity="jaccard", **RANGE)
    is_there = (3,) in duck.run(query.replace(":low", "2").replace(":high", "5"))
    assert paramshap.explain(query, duck.data, row={"id": 3}, **RANGE).result == is_there


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * FROM t AS z(code, id, size) WHERE size = :p",
        "WITH z AS (SELECT code AS size, [1] AS ones FROM t) SELECT * FROM z, unnest(ones) WHERE size = :p",
        pytest.param("SELECT * FROM t, unnest([code]) z(id) WHERE z.id = :p", marks=pytest.mark.rejected),
    ],
)
def test_a_renamed_column_has_its_own_type_and_values(query):
    result = paramshap.explain(query, database().data, params={"p": "bb"}, similarity="count")
    assert result.result == 1
    assert "dd" in result.parameters[0].candidates


def test_a_doubted_query_still_has_its_columns_traced():
    query = "SELECT code FROM t WHERE id ** 2 ** 1 + 1 > :p"
    result = paramshap.explain(query, database().data, params={"p": 5}, row={"t.id": 3})
    assert result.scores["p"] > 0
    assert "may misread" in result.warnings[0]


@pytest.mark.parametrize(
    "total",
    [
        "sum(2 * size ^ 2 - (-id) ** 3)",
        "sum(position('b' IN code))",
        "sum(length(list::VARCHAR(2)))",
        "percentile_cont(0.3) WITHIN GROUP (ORDER BY size + 1)",
        "percentile_disc(0.3) WITHIN GROUP (ORDER BY size)",
        "length(group_concat(code))",
    ],
)
def test_a_harmless_spelling_is_rewritten(total):
    query, duck = f"SELECT {total} FROM t WHERE id > 1", database()
    parsed = read(query, "duckdb")
    assert parsed.misreading is None
    assert duck.run(parsed.tree.sql("duckdb")) == duck.run(query)


def test_an_output_in_parentheses_is_its_column():
    query = f"SELECT DISTINCT(size) FROM t WHERE {WITHIN} ORDER BY size"
    assert "cube" in harness.check(database(), query, similarity="count", **RANGE)


def test_a_table_function_may_read_a_column():
    query = "SELECT t.id, e.value FROM t, json_each(t.list) e WHERE e.value >= :low AND t.id <= :high"
    assert harness.check(database("sqlite"), query, similarity="jaccard", **RANGE)


def test_a_chained_call_has_its_constant_scored():
    result = paramshap.explain("SELECT id FROM t WHERE code.upper() = 'BB'", database().data)
    assert [(p.name, p.value) for p in result.parameters] == [("code", "BB")]


@pytest.mark.parametrize(
    ("dialect", "part", "is_doubted"),
    [
        ("sqlite", "a = b NOT IN (0)", True),
        ("duckdb", "-a ^ 2", True),
        ("duckdb", "a ^ b ^ 2", True),
        ("duckdb", "percentile_disc(0.3) WITHIN GROUP (ORDER BY a DESC)", True),
        ("duckdb", "a::NUMERIC + INTERVAL '7 days' != .5 AND b NOTNULL", False),
        ("duckdb", "(FROM u, unnest([1]) z(n) WHERE n > 1)", False),
        ("sqlite", "a IS DISTINCT FROM b", False),
        ("postgres", "sum(a) OVER (ORDER BY b NULLS LAST ROWS 2 PRECEDING)", False),
    ],
)
def test_only_a_real_difference_is_a_misreading(dialect, part, is_doubted):
    assert bool(read(f"SELECT {part} FROM t", dialect).misreading) == is_doubted


@pytest.mark.parametrize(
    "query",
    [
        "SELECT id FROM t WHERE size = 70 NOT IN (0) AND id >= :low",
        "SELECT t.id FROM t, u ON n = t.id AND n > :low",
    ],
)
def test_a_row_is_sought_in_the_users_own_text(query):
    lite, options = database("sqlite"), {"params": {"low": 1}, "vary": {"low": [1, 9]}}
    (wanted,), *_ = lite.run(query.replace(":low", "1"))
    assert paramshap.explain(query, lite.data, row={"id": wanted}, **options).scores == {"low": 0.5}


@pytest.mark.parametrize("operator", ["@?", "?", "?|", "?&"])
def test_a_json_operator_is_no_placeholder(operator):
    query = read(f"SELECT id FROM t WHERE doc {operator} '$.k ? (@ > 1)' AND id > ?", "postgres")
    assert (query.names, query.misreading) == (["1"], None)


def test_the_parser_prints_nothing():
    program = (
        "import paramshap, sqlite3;"
        "paramshap.explain(\"SELECT json_extract('[1]', '$[#-1]') WHERE 1 < :p\", sqlite3.connect(':memory:'),"
        "params={'p': 2}, vary={'p': [0]})"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stderr == ""


def test_broken_sql_is_shown_where_it_breaks():
    with pytest.raises(paramshap.InputError, match=r"(?s)not valid SQL.*Line 2, column \d+.*database says"):
        paramshap.explain("SELECT id\nFROM t WHERE id > AND size > :p", database().data)


def test_sql_that_only_the_engine_parses_takes_lists():
    query, options = "SELECT n FROM t, u ON t.id = u.id WHERE n IN :ns", {"vary": {"ns": [[0], [1, 3]]}}
    assert harness.check(database("sqlite"), query, params={"ns": [1, 3]}, similarity="count", **options)


def test_sql_that_only_the_engine_parses_still_has_a_bare_sum():
    query, data = "SELECT {} FROM t, u ON t.id = u.id WHERE n > :p {}", database("sqlite").data
    options = {"params": {"p": 1}, "vary": {"p": [1, 9]}}
    total = paramshap.explain(query.format("sum(n)", ""), data, **options)
    assert (total.similarity, total.scores) == ("value", {"p": 4})
    for parts in [("sum(n)", "GROUP BY n"), ("(SELECT count(*) FROM u)", "")]:
        assert paramshap.explain(query.format(*parts), data, **options).similarity != "value"


def test_sql_that_only_the_engine_parses_needs_placeholders():
    query, data = "SELECT n FROM t, u ON t.id = u.id WHERE n > 1", database("sqlite").data
    with pytest.raises(paramshap.InputError, match=r"(?s)Mark each value.*Line 1"):
        paramshap.explain(query, data)
    with pytest.raises(paramshap.InputError, match="cannot find its filters"):
        paramshap.why_not(query, data)


@pytest.mark.parametrize(
    "text",
    [
        "SELECT n FROM t, u ON 1 WHERE n > :p; DELETE FROM t",
        "WITH z AS (SELECT n FROM t, u ON 1) DELETE FROM t WHERE id > :p",
        "SELECT n FROM t, u ON n > :p) z, (SELECT 1",
        "SELECT load_extension('x') FROM t, u ON n > :p",
    ],
)
def test_unparsed_sql_is_confined_too(text):
    lite, ran = database("sqlite"), []
    with pytest.raises(paramshap.InputError):
        paramshap.explain(text, lite.data, params={"p": 1}, vary={"p": [2]}, show_sql=ran.append)
    assert ran == []


@pytest.mark.parametrize(
    "call", ["pg_read_file('x')", "pg_catalog.\"pg_read_file\" /**/ ('x')", "('x'::text).pg_read_file"]
)
def test_an_outline_shows_every_call(call):
    query = read(f"SELECT {call} FROM t, u ON n > :p", "postgres")
    assert query.unparsed
    with pytest.raises(paramshap.InputError, match="pg_read_file"):
        confine_postgres(query.tree)
