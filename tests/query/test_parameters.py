"""Placeholders of other tools, and constants that become parameters."""

import datetime
import functools
import sqlite3

import pytest

import paramshap
from tests import harness

PEOPLE = {
    "people": (
        "id INTEGER, age INTEGER, zip TEXT, org TEXT, born DATE",
        [
            (i, 20 + 3 * i, ["01234", "1234"][i % 2], "abc"[i % 3], datetime.date(2000, 1 + i, 1))
            for i in range(9)
        ],
    )
}


@pytest.fixture
def scores(duck):
    data = duck.load(PEOPLE)

    def of(condition, params, vary, **options):
        query = f"SELECT * FROM people WHERE {condition}"
        return list(paramshap.explain(query, data, params=params, vary=vary, **options).scores.values())

    return of


@pytest.mark.parametrize(
    ("first", "second", "names"),
    [
        ("$age", "$org", None),
        ("%(age)s", "%(org)s", None),
        ("@age", "@org", None),
        ("{{age}}", "{{ org }}", None),
        ("${age}", "'{{org}}'", None),
        (":age::INTEGER", ":org /* :x $y ? */", None),
        ("$1", "$2", ["1", "2"]),
        ("?", "?", ["1", "2"]),
        ("%s", "%s", ["1", "2"]),
        (":from", ":select", ["from", "select"]),
    ],
)
def test_every_style_gives_the_same_scores(scores, first, second, names):
    def with_names(condition, names):
        return scores(
            condition,
            dict(zip(names, [25, "a"], strict=True)),
            dict(zip(names, ["20,30", "a,b"], strict=True)),
        )

    expected = with_names("age > :age AND org = :org", ["age", "org"])
    tail = "AND zip <> ':no @no $no ?' -- {{not}} :these"
    assert with_names(f"age > {first} AND org = {second} {tail}", names or ["age", "org"]) == expected
    assert all(expected)


@pytest.mark.parametrize(
    ("condition", "plain", "value", "candidates"),
    [
        ("zip LIKE '%{{ p }}%'", "contains(zip, :p)", "01", ["01", "23"]),
        ("org IN ({{ p }})", "org IN :p", ["a", "b"], [["a"], ["b", "c"], []]),
        ("org = ANY(:p)", "org IN :p", ["a", "b"], [["a"], ["b", "c"]]),
        ("'All' = '{{p}}' OR org = '{{p}}'", "org LIKE replace(:p, 'All', '%')", "a", ["All", "a", "b"]),
        ("born < DATE '2000-01-01' + INTERVAL :p MONTH", "id < :p", 3, [1, 3, 5]),
        ("born < DATE '2000-01-01' + INTERVAL '{{p}} months'", "id < :p", 3, [1, 3, 5]),
        ("born < DATE '{{p}}'", "born < :p", "2000-04-01", ["2000-02-01", "2000-08-01"]),
        ("age-:p > 25", "age > 25 + :p", -3, [-3, 3]),
    ],
)
def test_placeholders_inside_phrases(scores, condition, plain, value, candidates):
    (score,) = scores(condition, {"p": value}, {"p": candidates})
    assert [score] == scores(plain, {"p": value}, {"p": candidates})
    assert score > 0


def test_text_takes_the_type_of_what_it_meets(scores):
    assert scores("age + 1 > :p", {"p": "30"}, {"p": "100"}, similarity="count") == [5]
    assert scores("zip = :p", {"p": "01234"}, {"p": "1234"}, similarity="count") == [1]


def test_another_dialect_is_translated(scores):
    assert scores(
        '`age` > :p AND IFNULL(org, "x") <> "a"', {"p": 30}, {"p": [0]}, dialect="mysql"
    ) == pytest.approx([1 / 3])


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ("WHERE age <= 35 AND org = 'a' AND id > -1", {"age_max": 35, "org": "a", "id_min": -1}),
        ("WHERE age BETWEEN 23 AND 35.5 AND 4 >= id", {"age_min": 23, "age_max": 35.5, "id_max": 4}),
        ("WHERE org IN ('a', 'b') AND zip NOT IN ('1234')", {"org": ("a", "b"), "zip_not": ("1234",)}),
        (
            "WHERE born > DATE '2000-06-01' - INTERVAL 2 MONTH",
            {"born_min": datetime.date(2000, 6, 1), "born_months": 2},
        ),
        (
            "WHERE born > date_add(date('2000-02-01'), INTERVAL 2 MONTH)",
            {"born_min": datetime.date(2000, 2, 1), "born_months": 2},
        ),
        ("WHERE date_sub('month', born, DATE '2001-01-01') > 6", {"born_min": 6}),
        ("WHERE 1 = 1 AND substr(zip, 1, 1) = '0' GROUP BY 1 ORDER BY 1 LIMIT 2", {"zip": "0", "limit": 2}),
        ("WHERE age > .5 AND age > 24", {"age_min_2": 0.5, "age_min": 24}),
        ("WHERE age IN (23, .5) OR age = 35", {"age_2": (23, 0.5), "age": 35}),
        ("GROUP BY 1 HAVING count(*) > 2", {"count_min": 2}),
        ("QUALIFY rank() OVER (ORDER BY age) <= 3", {"rank_max": 3}),
        ("JOIN (SELECT 1 AS one) o ON age > 30 WHERE age > 25", {"age_min": 30, "age_min_2": 25}),
    ],
)
def test_constants_become_parameters_with_readable_names(duck, rest, expected):
    query = f"SELECT org, 7 AS seven FROM people {rest}"
    result = paramshap.explain(query, duck.load(PEOPLE))
    assert {p.name: p.value for p in result.parameters} == expected
    assert result.result == len(duck.run(query))
    assert all(p.inferred and p.candidates != "held" for p in result.parameters)
    assert "Inferred" in str(result)


@pytest.mark.parametrize(
    ("dialect", "shifted"),
    [
        ("mysql", "DATE_SUB(DATE '2000-08-15', INTERVAL {} MONTH)"),
        ("bigquery", "DATE_ADD(DATE '2000-08-15', INTERVAL -{} MONTH)"),
        ("snowflake", "DATEADD(month, -{}, TO_DATE('2000-08-15', 'YYYY-MM-DD'))"),
        ("trino", "date_add('month', -{}, date('2000-08-15'))"),
    ],
)
def test_date_arithmetic_of_other_dialects(duck, scores, dialect, shifted):
    options = {"dialect": dialect, "similarity": "count"}
    assert scores(f"born > {shifted.format(':p')}", {"p": 4}, {"p": [1]}, **options) == [3]
    query = f"SELECT * FROM people WHERE born > {shifted.format(4)}"
    result = paramshap.explain(query, duck.load(PEOPLE), **options)
    assert result.result == 5
    assert {str(p.value).lstrip("-") for p in result.parameters} == {"4", "2000-08-15"}
    assert all(result.scores.values())
    missing = paramshap.why_not(
        f"SELECT * FROM people\nWHERE born > {shifted.format(':p')}",
        duck.load(PEOPLE),
        params={"p": 4},
        dialect=dialect,
    )
    assert missing.scores == {f"born > {shifted.format(':p')}": 4}


@pytest.mark.parametrize(
    ("dialect", "condition", "value"),
    [
        ("postgres", "date_trunc(:p, born) = born", "month"),
        ("mysql", "DATE_FORMAT(born, :p) = 'May'", "%M"),
        ("postgres", "CAST(zip AS JSON) ->> :p = 'x'", "key"),
    ],
)
def test_a_value_that_would_need_translating_is_refused(scores, dialect, condition, value):
    with pytest.raises(paramshap.Error, match="around :p cannot be translated"):
        scores(condition, {"p": value}, {"p": ["day"]}, dialect=dialect)


@pytest.mark.parametrize(
    ("dialect", "condition"),
    [
        (None, "born >= DATE '2000-06-01' - 7"),
        ("postgres", "born - DATE '2000-01-01' > 20"),
        ("snowflake", "CAST(born AS DATE) + 7 > '2000-06-01'"),
    ],
)
def test_date_arithmetic_that_sqlite_would_do_on_text_is_refused(dialect, condition):
    data = harness.Embedded("sqlite").load(PEOPLE)
    with pytest.raises(paramshap.InputError, match="SQLite cannot add to or subtract from a date"):
        paramshap.explain(f"SELECT * FROM people WHERE {condition}", data, dialect=dialect)


def test_months_are_added_on_sqlite_or_refused():
    query = "SELECT * FROM people WHERE born > dateadd(month, -1, '2000-08-31'::date)"
    ask = functools.partial(
        paramshap.explain, query, harness.Embedded("sqlite").load(PEOPLE), dialect="snowflake"
    )
    if sqlite3.sqlite_version_info >= (3, 46):
        assert ask().result == 2
    else:
        with pytest.raises(paramshap.InputError, match=r"Write the query in (its|that) dialect"):
            ask()


@pytest.mark.parametrize(
    ("dialect", "moment"),
    [("bigquery", "DATETIME '2000-07-01 06:00:00'"), ("snowflake", "to_timestamp('2000-07-01 06:00:00')")],
)
def test_a_translation_warns_and_keeps_typed_strings(duck, dialect, moment):
    query = f"SELECT * FROM people WHERE born > {moment} AND id > 0"
    result = paramshap.explain(query, duck.load(PEOPLE), dialect=dialect)
    assert result.result == 2
    assert f"translated from {dialect} to duckdb" in result.warnings[-1]


def test_a_unit_is_a_parameter_in_the_engines_own_dialect(scores):
    assert scores("date_trunc(:p, born) = born", {"p": "month"}, {"p": ["year"]}, similarity="count") == [8]


def test_only_hold_and_vary_take_those_names(duck):
    query, data = "SELECT * FROM people WHERE age <= 35 AND org = 'a'", duck.load(PEOPLE)
    only = paramshap.explain(query, data, only=["age_max"], vary={"age_max": [20]})
    assert only.scores == {"age_max": 0.5, "org": 0}
    assert paramshap.explain(query, data, hold=["org"], vary={"age_max": [20]}).scores == only.scores


@pytest.mark.parametrize(
    ("rest", "candidates"),
    [
        ("WHERE arr_delay <= 30", "0, 10, 20, 30, 50"),
        ("WHERE month = 7", "1..12"),
        ("WHERE dest = 'SEA'", "SEA, ORD, LAX, ATL, BOS"),
        ("ORDER BY ALL LIMIT 10", "5, 8, 10, 15, 20"),
    ],
)
def test_inferred_candidates(flights, rest, candidates):
    assert list(paramshap.plan(f"SELECT * FROM flights {rest}", flights).parameters.values()) == [candidates]


def test_a_parameter_with_nothing_to_infer_is_held(duck):
    result = paramshap.explain("SELECT :label, * FROM people", duck.load(PEOPLE), params={"label": "x"})
    assert result.scores == {"label": 0}
    assert "held at x" in result.warnings[0]


@pytest.mark.slow
def test_a_query_as_large_as_people_bring(duck):
    nested = "people"
    for _ in range(60):
        nested = f"(SELECT * FROM {nested})"
    listed = ", ".join(map(str, range(5000)))
    many = " AND ".join(f"id <> {-n}" for n in range(1, 1200))
    query = f"SELECT * FROM {nested} WHERE id IN ({listed}) AND {many} AND age > :p"
    assert paramshap.explain(query, duck.load(PEOPLE), params={"p": 30}, vary={"p": [0]}).scores == {
        "p": pytest.approx(4 / 9)
    }


def test_dashboard_names_with_spaces_and_dots(scores):
    params, vary = {"Sales_Org": "a", "range_start": 25}, {"Sales_Org": "a,b", "range_start": "20,30"}
    expected = scores("org = :Sales_Org AND age > :range_start", params, vary)
    assert scores("org = '{{Sales Org}}' AND age > {{ range.start }}", params, vary) == expected


def test_top_is_a_limit(duck):
    result = paramshap.explain("SELECT TOP 4 id FROM people ORDER BY id", duck.load(PEOPLE), dialect="tsql")
    assert (list(result.scores), result.result) == (["limit"], 4)


def test_constants_that_are_not_scored_are_listed(duck):
    query = "SELECT * FROM people WHERE born > make_date(2000, 3, 1) AND 1.0 * id / age < 0.15"
    result = paramshap.explain(query, duck.load(PEOPLE))
    assert list(result.scores) == ["id_max"]
    assert "not scored: born > MAKE_DATE(2000, 3, 1)." in result.warnings[0]


def test_totals_are_compared_by_size_and_need_no_warning(duck):
    query = "SELECT org, count(*) FROM people WHERE age > 25 GROUP BY org"
    result = paramshap.explain(query, duck.load(PEOPLE))
    assert (result.similarity, result.warnings) == ("weighted-jaccard", ())
    assert paramshap.explain(query, duck.data, similarity="jaccard").warnings == ()
