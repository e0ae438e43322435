"""One test body for all five engines: every method and both why-not games give the definition's scores."""

import datetime
import random

import pytest

import paramshap
from tests import definition, effort, generated, harness, nested
from tests.whynot import filtered

TABLES = generated.tables(random.Random(13))
LOW, HIGH = {"low": [0, 1, 2]}, {"high": [1, 3]}
QUERIES = {
    "product": ("SELECT sum(x) AS n FROM r WHERE a >= :low AND b <= :high", "value"),
    "cube": ("SELECT * FROM r WHERE a >= :low AND (b < :high OR t LIKE 'a%')", "jaccard"),
    "signatures": ("SELECT avg(a / 2) AS n FROM r WHERE a <> :low AND b + :high > 2", "neg-abs-diff"),
    "lineage": ("SELECT DISTINCT k FROM r WHERE a = :low AND b <= :high", "intersection"),
    "join-tree": (
        "SELECT * FROM r JOIN s ON r.k = s.k JOIN u ON s.j = u.j WHERE r.a + :low > s.c AND u.e <= :high",
        "neg-sym-diff",
    ),
    "envelope": (
        "SELECT k, count(*) AS v FROM r WHERE a <> :low AND b <= :high GROUP BY k ORDER BY v DESC, k LIMIT 2",
        "dice",
    ),
    "enumerate": ("SELECT a FROM r WHERE b > :low UNION SELECT e FROM u WHERE f < :high", "jaccard"),
}
OPTIONS = {"params": {"low": 1, "high": 3}, "vary": LOW | HIGH}


@pytest.mark.parametrize("method", QUERIES)
def test_each_method_gives_the_definition(database, method):
    database.load(TABLES)
    query, similarity = QUERIES[method]
    if database.name == "mysql":
        # It rounds quotients of whole numbers, so that no method may add them up in parts.
        query = query.replace("a / 2", "a / 2e0")
        # The join tree cannot tell whether rows with collated text are distinct.
        similarity = similarity.replace("neg-sym-diff", "count")
    assert method in harness.check(database, query, similarity=similarity, **OPTIONS)


def test_sampling_covers_the_definition(database):
    query, similarity = QUERIES["cube"]
    data = database.load(TABLES)
    expected = definition.Game(database.run, query, similarity=similarity, **OPTIONS).scores()
    result = paramshap.explain(query, data, method="sample", epsilon=0.02, **OPTIONS)
    assert not result.exact
    assert any(expected.values())
    assert result.scores == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("utility", ["size", "binary"])
def test_why_not_gives_the_definition(database, utility):
    template = "SELECT r.id, r.a AS g FROM r JOIN s ON r.k = s.k WHERE <0> AND <1> AND <2>"
    options = {"row": {"g": 1} if utility == "binary" else {}, "utility": utility}
    case = filtered.Case(TABLES, template, ["r.b / 2 > 1", "s.w <> 'a'", "r.x < s.c"], options)
    assert filtered.check(database, case) == {"scan", "join-tree", "enumerate"}


@pytest.mark.parametrize(("operator", "expected"), [("IN", 1), ("NOT IN", -2)])
@pytest.mark.parametrize("method", ["auto", "enumerate"])
def test_an_empty_list_matches_nothing(database, operator, expected, method):
    data = database.load({"t": ("a INTEGER", [(1,), (2,), (None,)])})
    options = {"params": {"ids": [1]}, "vary": {"ids": [[]]}, "similarity": "count", "method": method}
    result = paramshap.explain(f"SELECT * FROM t WHERE a {operator} :ids", data, **options)
    assert result.scores == {"ids": pytest.approx(expected)}


def test_an_optional_list_is_null_and_never_empty(database):
    data = database.load({"t": ("a INTEGER", [(1,), (2,), (3,), (None,)])})
    query = "SELECT * FROM t WHERE :ids IS NULL OR a IN :ids"
    options = {"params": {"ids": [1]}, "similarity": "count"}
    result = paramshap.explain(query, data, vary={"ids": [[1, 2], None]}, **options)
    assert result.scores == {"ids": pytest.approx(1 - (2 + 4) / 2)}
    with pytest.raises(paramshap.InputError, match="give null"):
        paramshap.explain(query, data, vary={"ids": [[]]}, **options)


def test_translated_date_arithmetic(database):
    data = database.load({"t": ("d DATE", [(datetime.date(2000, 1, day),) for day in range(1, 20)])})
    query = "SELECT * FROM t WHERE d <= DATE_ADD(DATE '2000-01-10', INTERVAL :n DAY)"
    options = {"params": {"n": 2}, "vary": {"n": [-3]}, "similarity": "count", "dialect": "mysql"}
    assert paramshap.explain(query, data, **options).scores == {"n": pytest.approx(5)}


def test_generated_queries(database):
    ran = set()
    for seed in range(3 if database.name == "spark" else effort.share(25)):
        ran |= harness.check_case(database, generated.case(random.Random(seed), database.dialect))
    assert {"cube", "envelope", "definition"} <= ran


def test_generated_nested_queries(database):
    seeds = [0, 8] if database.name == "spark" else range(0, 20, 2)
    cases = [generated.case(random.Random(seed), database.dialect, nested.Writer) for seed in seeds]
    ran = ["envelope" in harness.check_case(database, case, thorough=False) for case in cases]
    assert sum(ran) > 0.75 * len(ran)


def test_constants_get_candidates_from_the_data(database):
    data = database.load(TABLES)
    result = paramshap.explain("SELECT * FROM r WHERE a >= 1 AND t = 'a' AND x < 2.25", data, curves=True)
    query = "SELECT * FROM r WHERE a >= :a_min AND t = :t AND x < :x_max"
    params = {parameter.name: parameter.value for parameter in result.parameters}
    vary = {curve.name: list(curve.values) for curve in result.curves}
    assert vary.keys() == params.keys()
    game = definition.Game(database.run, query, params, vary, result.similarity, dialect=database.dialect)
    assert result.scores == pytest.approx(game.scores())


def test_spark_with_two_executor_processes(spark_cluster):
    spark_cluster.load(TABLES)
    query, similarity = QUERIES["join-tree"]
    assert {"join-tree", "product"} <= harness.check(spark_cluster, query, similarity=similarity, **OPTIONS)
