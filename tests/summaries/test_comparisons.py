"""How two values compare can depend on a third, on a subquery's boundary, or on their width."""

import pytest

import paramshap
from tests import harness
from tests.summaries.test_engine_semantics import NANOSECONDS, database

NOCASE = "TEXT COLLATE NOCASE"


def check(made, query, candidates, similarity="count", **more):
    options = {"params": {"p": candidates[0]}, "vary": {"p": candidates}}
    return harness.check(made, query, similarity=similarity, **options, **more)


@pytest.mark.parametrize(
    ("kind", "values", "condition", "candidates"),
    [
        ("FLOAT", [0.1, 0.3], "x BETWEEN CAST(id - 9 AS DOUBLE) AND :p", [0.1, 0.3]),
        ("BIGINT", NANOSECONDS, "x BETWEEN CAST(id AS DOUBLE) AND :p", NANOSECONDS[:2]),
        ("BIGINT", NANOSECONDS, "x BETWEEN 1e3 AND :p", NANOSECONDS[:2]),
        (NOCASE, ["'a'", "'a'"], "'B' BETWEEN x AND :p", ["C", "a"]),
        ("TEXT", ["'B'", "'d'"], "x BETWEEN 'a' COLLATE NOCASE AND :p", ["C", "a", "E"]),
    ],
)
def test_one_end_of_a_between_decides_how_the_other_compares(kind, values, condition, candidates):
    query = f"SELECT id FROM t WHERE {condition} AND id >= :least"
    options = {"params": {"p": candidates[0], "least": 1}, "vary": {"p": candidates, "least": [1, 2]}}
    assert harness.check(database("duckdb", kind, values), query, similarity="count", **options)


@pytest.mark.parametrize(
    ("query", "similarity"),
    [
        ("SELECT max(x) FROM t WHERE id <= :p", "value"),
        ("SELECT sum(x) FROM t WHERE id <= :p", "value"),
        ("SELECT x FROM t WHERE id <= :p ORDER BY x DESC LIMIT 1", "value"),
    ],
)
def test_a_32_bit_float_has_one_value_in_every_method(query, similarity):
    assert check(database("duckdb", "FLOAT", [0.1, 0.3, 0.7]), query, [2, 1, 3], similarity)


@pytest.mark.parametrize(
    "query",
    [
        "SELECT id FROM t, (SELECT 'A' AS who) WHERE who = x AND id >= :p",
        "SELECT id FROM (SELECT id, x, upper(x) AS who FROM t) WHERE who = x AND id >= :p",
        "SELECT x FROM t WHERE id >= :p UNION SELECT 'A'",
        "SELECT 'A' EXCEPT SELECT x FROM t WHERE id <= :p",
        "SELECT x FROM t WHERE id <= :p INTERSECT SELECT 'A'",
    ],
)
def test_a_subquery_decides_the_collation_in_sqlite(query):
    assert check(database("sqlite", NOCASE, ["'a'", "'A'", "'b'"]), query, [1, 2, 3])


@pytest.mark.parametrize(
    ("query", "candidates", "similarity"),
    [
        ("SELECT sum(x) / count(*) FROM t WHERE id <= :p", [2, 1, 3], "value"),
        ("SELECT x / :p FROM t", [2, 2.5, 3], "jaccard"),
        ("SELECT sum(x / :p) FROM t", [2, 2.5, 3], "value"),
    ],
)
def test_a_connection_may_divide_whole_numbers(query, candidates, similarity):
    made = database("duckdb", "INT", [1, 2, 4])
    made.run("SET integer_division = true")
    assert check(made, query, candidates, similarity)


def test_where_it_does_2_and_2_point_0_are_not_one_candidate():
    made = database("duckdb", "INT", [1, 2, 4])
    made.run("SET integer_division = true")
    with pytest.raises(paramshap.InputError, match=r"2\.0"):
        paramshap.explain("SELECT sum(x / :p) FROM t", made.data, params={"p": 2}, vary={"p": [2, 2.0]})
