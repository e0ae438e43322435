"""SQL as dashboards, scripts and dbt hold it gives the answers of the plain query."""

import datetime
import sqlite3

import duckdb
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import paramshap
from paramshap.query.pasted.reading import read_pasted
from paramshap.sql.dialect import dialect_named

SALES = """SELECT i AS id, ['Oslo', 'Rome', 'O''Fallon'][i % 3 + 1] AS city, i * 10 AS amount,
    TIMESTAMP '2024-05-01' + i * INTERVAL 12 HOUR AS sold FROM range(12) t(i)"""
PLAIN = "SELECT id FROM sales WHERE city = :city AND amount >= :low"
VARY = {"city": ["Oslo", "Rome"], "low": [0, 30, 70]}
VALUES = {"city": "Oslo", "low": 30}
RANGE = {"__from": "2024-05-02", "__to": "2024-05-04"}


@pytest.fixture(scope="module")
def data():
    with duckdb.connect() as connection:
        connection.execute(f"CREATE TABLE sales AS {SALES}")
        yield connection


@pytest.fixture(scope="module")
def folder(data, tmp_path_factory):
    made = tmp_path_factory.mktemp("exports")
    data.sql("FROM sales").write_parquet(str(made / "sales.parquet"))
    return made


def read(text, dialect="duckdb", **params):
    return read_pasted(text, dialect_named(dialect), dialect_named("duckdb"), params)


def ids(data, text, dialect="duckdb", **params):
    pasted = read(text, dialect, **params)
    return sorted(row[0] for row in data.execute(pasted.query.sql(pasted.params)).fetchall())


PASTED = {
    "metabase": (
        """-- Sales, [[ by {{nothing}} ]]
        SELECT id FROM sales WHERE true
        [[AND city = {{ city }} [[AND id = {{id}}]] ]]
        [[ and amount >= {{low}}]] [[AND sold BETWEEN {{first}} AND {{last}} -- it's optional
        ]]""",
        {"params": {**VALUES, "first": "2024-05-09", "id": None}},
    ),
    "grafana": (
        """SELECT id
        FROM sales
        WHERE city = '$city'
        AND amount >= ${low:raw}""",
        {"params": VALUES},
    ),
    "psql": (
        """\\set city Os 'lo'
        \\set low 30
        \\echo it's on
        SELECT id FROM sales WHERE city = :'city' AND amount >= :low \\g
        \\set low 99""",
        {},
    ),
    "tsql": (
        """USE [Shop]\nGO\nSET NOCOUNT ON DECLARE @city AS nvarchar(20) = N'Oslo', @low int /* ; */ set @LOW=30
        SELECT [id] FROM sales WHERE city = @City AND amount >= @low\nGO\n""",
        {"dialect": "tsql"},
    ),
    "mysql": (
        """# The manager's report
        SET @home = "Oslo", @low := 10; SET @city = @home;
        SELECT @low := 30;
        SELECT `id` FROM sales WHERE city = @city AND amount >= @low;""",
        {"dialect": "mysql"},
    ),
    "duckdb": (
        """SET VARIABLE city = 'Rome';
        SET VARIABLE low TO 30;
        SELECT id FROM sales
        WHERE city = getvariable('city') AND amount >= $low;""",
        {"params": {"city": "Oslo"}},
    ),
    "dbt": (
        """{{ config(materialized='table', meta={'a': {'b': 1}},
            tags=["x"]) }} {# Don't edit #}
        WITH sales AS (SELECT * FROM {{ source('shop', "sales") }})
        SELECT id FROM sales WHERE city = '{{ var('city', 'Oslo') }}' AND amount >= {{- var("low", default=30) }}""",
        {},
    ),
    "qualified": (
        """SELECT shop.sales.id
        FROM warehouse.shop.sales
        WHERE sales.city = :city
        AND amount >= :low""",
        {"params": VALUES},
    ),
}


@pytest.mark.parametrize("tool", PASTED)
def test_each_tool_gives_the_plain_answers(tool, folder, tmp_path):
    (text, options), saved = PASTED[tool], tmp_path / "saved.toml"
    expected = paramshap.explain(PLAIN, folder, params=VALUES, vary=VARY).scores
    result = paramshap.explain(text, folder, vary=VARY, save_problem=saved, **options)
    assert result.scores == pytest.approx(expected)
    assert paramshap.explain(saved).scores == result.scores
    assert result.query == text
    assert all(p.name in text[slice(*span)].lower() for p in result.parameters for span in p.spans)
    missing = paramshap.why_not(text, folder, row={"id": 0}, **options)
    (blamed,) = [one for one in missing.filters if one.score]
    assert (blamed.line, blamed.name[:9]) == (4, "amount >=")


@pytest.mark.parametrize(
    ("text", "params", "expected"),
    [
        ("WHERE id < 2 [[AND city = {{c}}]]", {"c": ""}, [0, 1]),
        ("[[WHERE city LIKE '%{{c}}%']] ORDER BY id [[LIMIT {{n}}]]", {"c": "'F", "n": 2}, [2, 5]),
        ("WHERE id = [[ {{n}} --]] 4\n", {}, [4]),
        ("WHERE id = [[ {{n}} --]] 4\n", {"n": 3}, [3]),
        ("WHERE id IN [[1, 2], [{{n}}]][2] [[AND id = [7, {{n}}][2]]]", {"n": 3}, [3]),
        ("WHERE id IN (${ids:csv}) AND city IN (${c:sqlstring})", {"ids": (1, 2), "c": ("O'Fallon",)}, [2]),
        ("WHERE id = ANY(ARRAY[${ids:csv}])", {"ids": (1, 2)}, [1, 2]),
        ("WHERE $__timeFilter( sales.sold ) AND city LIKE '${c}%'", {**RANGE, "c": "Os"}, [3, 6]),
        ("WHERE sold > $__timeFrom() AND sold < $__timeTo( )", RANGE, [3, 4, 5]),
        ("WHERE $__unixEpochFilter(epoch(sold))", RANGE, [2, 3, 4, 5, 6]),
        ("WHERE epoch_ms(sold) = ${__from} OR sold = '${__to:date:iso}'", RANGE, [2, 6]),
        ("WHERE $__timeFilter(sold)", {"__from": 1714608000000, "__to": 1714651200000}, [2, 3]),
        ("WHERE id = $c AND '$c' <> '1'", {"c": 1}, [1]),
    ],
)
def test_a_dashboards_clauses(data, text, params, expected):
    assert ids(data, f"SELECT id FROM sales {text}", **params) == expected


def test_a_panel_groups_by_time(data):
    text = "SELECT $__timeGroupAlias(sold, $__interval), count(*) FROM sales WHERE amount >= 30 GROUP BY 1"
    result = paramshap.explain(text, data, params={"__interval": "1d"}, similarity="count")
    assert (result.result, list(result.scores)) == (5, ["amount_min"])


@pytest.mark.parametrize(
    ("clause", "params", "candidates"),
    [
        ("city = {{c}}", {"c": "Oslo"}, ["Oslo", None]),
        ("city IN ({{c}})", {"c": ["Oslo"]}, [["Oslo"], None]),
        ("city = {{c}}", {}, ["Oslo"]),
    ],
)
def test_null_switches_a_clause_off(folder, tmp_path, clause, params, candidates):
    text, saved = f"SELECT id FROM sales WHERE true [[AND {clause}]]", tmp_path / "saved.toml"
    options = {"params": params, "vary": {"c": candidates}, "similarity": "count"}
    expected = {"c": 4 - (4 + 12) / 2 if params else 12 - 4}
    assert paramshap.explain(text, folder, save_problem=saved, **options).scores == expected
    assert paramshap.explain(saved).scores == expected


def test_optional_clauses_where_brackets_quote_names():
    connection = sqlite3.connect(":memory:")
    connection.executescript("CREATE TABLE t([a b]); INSERT INTO t VALUES (1), (2)")
    text = "SELECT * FROM t WHERE 1 [[AND {{low}} < [a b]]] [[AND [a b] < {{high}}]]"
    result = paramshap.explain(text, connection, params={"low": 1})
    assert result.result == 1
    assert any("high has no value" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("script", "value"),
    [
        ("DECLARE @x date = '20240502'", datetime.date(2024, 5, 2)),
        ("DECLARE @x date; SET @x = '2024-05-02 10:00'", datetime.date(2024, 5, 2)),
        ("DECLARE @x datetime = CAST('2024-05-02' AS date)", datetime.datetime(2024, 5, 2)),
        ("DECLARE @x varchar(max) = 5", "5"),
        ("DECLARE @x decimal(5, 2) = -1.25, @unused int = rand()", -1.25),
        ("DECLARE @x int", None),
        ("DECLARE @y int = CASE WHEN 1 = 1 THEN 2 END; DECLARE @x bit = 1", 1),
        ("DECLARE @x int SELECT @x = 3 PRINT 'set'", 3),
    ],
)
def test_a_variable_has_its_declared_type(script, value):
    assert read(f"{script}\nSELECT a,\ngo\nFROM t WHERE a = @x", "tsql").params == {"x": value}


@pytest.mark.parametrize(
    ("script", "use", "value"),
    [
        (r"\set x '''a b'''", ":x", "a b"),
        (r"\set x 007", ":'x'", "007"),
        (r"\set x 1, 2", ":x", (1, 2)),
        ("\\set year 2024\n\\set x :year-05-01", ":'x'", "2024-05-01"),
    ],
)
def test_psql_pastes_text(script, use, value):
    assert read(f"{script}\nSELECT * FROM t WHERE a IN ({use})").params == {"x": value}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("DECLARE @x date = GETDATE()\nSELECT @x", r"--param x=VALUE\. Line 1"),
        ("DECLARE @x varchar = 'abc'\nSELECT @x", "--param x="),
        ("DECLARE @x int = 1 SET @x += 1 SELECT @x", "--param x="),
        ("DECLARE @x int = 1 SELECT @x = 2 FROM t WHERE a = 0; SELECT @x", "--param x="),
        ("DECLARE @x int = 1 IF 1 = 0 SET @x = 2 SELECT @x", "single SELECT"),
        ("SET @x = 1; DELETE FROM t; SELECT @x", "single SELECT"),
        ("SET @x = 0; SELECT @x := 1, a FROM t", "SELECT"),
        ("SET @x = 0; SELECT a, @x := @x + 1 FROM t", "row to row"),
        ("\\set x `date`\nSELECT :'x'", "--param x="),
        ("\\set x 1; DROP TABLE t\nSELECT :x", "--param x="),
        ("\\i other.sql\nSELECT 1", "never run"),
        ("SELECT 1\n{% if is_incremental() %} WHERE true {% endif %}", "(?s)template logic.*Line 2"),
        ("SELECT {{ var('x') | int }}", "template logic"),
        ("SELECT * FROM {{#12-orders}}", "template logic"),
        ("SELECT * FROM t WHERE true [[AND {{city}}]]", "field filter"),
        ("SELECT * FROM t WHERE a ~ '${city:regex}' AND $__timeFilter(b)", "format"),
        ("SELECT $__searchFilter(a)", "macro"),
        ("WITH t AS (SELECT 1) SELECT * FROM {{ ref('t') }}", "Rename the CTE"),
    ],
)
def test_what_only_the_tool_knows_is_refused(text, complaint):
    with pytest.raises(paramshap.InputError, match=complaint):
        read(text, city="Oslo")


@pytest.mark.parametrize("ending", ["\nEND\nGO", "; END;", " OPTION (RECOMPILE, MAXDOP 1)\nEND"])
def test_a_query_may_stand_in_a_block(data, ending):
    text = "BEGIN DECLARE @n int = 2\nSELECT id FROM sales WHERE id < CASE WHEN id > 0 THEN @n END"
    assert ids(data, text + ending, "tsql") == [1]


@pytest.mark.parametrize(
    "text", ["SET @a = 1; SET @b = @a; SELECT @b", "\\set a 1\n\\set b :a\nSELECT :b\n\\set b 7"]
)
def test_a_given_value_reaches_the_variables_that_copy_it(text):
    assert read(text).params == {"b": 1}
    assert read(text, a=2).params == {"b": 2}


def test_a_setting_that_may_matter_is_named():
    (note,) = read("SET NOCOUNT ON;\nSET TIME ZONE 'UTC';\nBEGIN; SELECT 1; COMMIT;").notes
    assert "SET TIME ZONE 'UTC' (line 2)" in note


@pytest.mark.parametrize(
    ("table", "dialect", "name"),
    [
        ("`my-project.shop.sales`", "bigquery", "sales"),
        ("my-project.shop.sales s", "bigquery", "shop.sales"),
        ("[Shop]..[sales]", "tsql", "sales"),
        ('"shop" . sales', None, "shop_sales"),
    ],
)
def test_a_qualified_name_finds_its_file(folder, table, dialect, name):
    query, files = f"SELECT id FROM {table} WHERE amount > 95", {name: folder / "sales.parquet"}
    result = paramshap.explain(query, files, dialect=dialect)
    assert result.result == 2
    assert any(f"as {name}." in warning for warning in result.warnings)


def test_a_qualified_name_is_never_a_guess(folder):
    file = folder / "sales.parquet"
    with pytest.raises(paramshap.InputError, match="sales or of shop_sales"):
        paramshap.explain("SELECT * FROM shop.sales WHERE id > 1", {"sales": file, "shop_sales": file})
    with pytest.raises(paramshap.InputError, match=r"Both new\.sales and old\.sales"):
        paramshap.why_not("SELECT * FROM new.sales a, old.sales b WHERE a.id > 1", folder)
    with pytest.raises(paramshap.InputError, match="Rename the CTE"):
        paramshap.explain("WITH sales AS (SELECT 1 AS id) SELECT * FROM shop.sales WHERE id > 1", folder)


def test_a_guessed_encoding_is_told_where_it_matters(data, tmp_path):
    def warnings(text):
        (tmp_path / "query.sql").write_bytes(text.encode("cp1250"))
        return " ".join(paramshap.explain(tmp_path / "query.sql", data).warnings)

    assert "cp1252, which gives £ódŸ" in warnings("SELECT id FROM sales WHERE city <> 'Łódź'")
    assert "cp1252" not in warnings("SELECT id FROM sales WHERE id > 1 -- Łódź")


SCRAPS = [
    *(
        "[[",
        "]]",
        "[",
        "]",
        "{{",
        "}}",
        "{{x}}",
        "{#",
        "#}",
        "--",
        "/*",
        "'",
        '"',
        "`",
        "(",
        ")",
        ",",
        ";",
        "\n",
    ),
    *(
        "\\set x ",
        "\\set",
        "\\unset",
        "\\g",
        "\\",
        ":x",
        ":'x'",
        "@x",
        "$x",
        "${x:csv}",
        "=",
        " AND ",
        "1e99",
    ),
    *("$__timeFilter(", "$__timeGroup(a,", "\nGO\n", "DECLARE @x ", "SET @x = ", "SET VARIABLE x = ", "date"),
    *("{{ var('x', ", "{{ ref(", "{{ config(", "SELECT ", "decimal(", "-", "é", "$$"),
]


@settings(max_examples=300)
@given(
    st.sampled_from([text for text, _ in PASTED.values()]),
    st.lists(st.tuples(st.integers(0, 250), st.integers(0, 6), st.sampled_from(SCRAPS)), max_size=4),
    st.sampled_from(["duckdb", "sqlite", "tsql", "mysql", "postgres"]),
    st.sampled_from([(), ("x", "city")]),
)
def test_any_text_is_read_in_place_or_refused(text, changes, name, nullable):
    for at, width, scrap in changes:
        text = text[:at] + scrap + text[at + width :]
    try:
        query = read_pasted(text, dialect_named(name), dialect_named(name), VALUES, nullable).query
    except paramshap.Error:
        return
    assert query.text == text
    assert list(map(len, query.source.text.split("\n"))) == list(map(len, text.split("\n")))
    assert "ps__" not in query.with_placeholders()
