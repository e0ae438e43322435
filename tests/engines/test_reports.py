"""Weighted Jaccard on all four engines."""

import random

import pytest

from tests import generated, harness
from tests.similarities.test_weighted import measured_alike

OPTIONS = {"params": {"low": 1}, "vary": {"low": [0, 2]}, "similarity": "weighted-jaccard"}


@pytest.mark.parametrize(
    "query",
    [
        "/* key, key, measure, measure */ SELECT t, d, count(*) AS n, sum(x) AS v FROM r WHERE a >= :low GROUP BY t, d",
        "/* key, measure, other */ SELECT k, sum(b - 2) AS v, max(t) AS last FROM r WHERE a <> :low GROUP BY k, a",
        "/* measure */ SELECT avg(b) AS v FROM r WHERE a <= :low GROUP BY k",
    ],
)
def test_reports_give_the_definition(database, query):
    data = database.load(generated.tables(random.Random(13)))
    assert "definition" in harness.check(database, query, **OPTIONS)
    if database.name == "mysql":
        # Its text is collated, so reports with such a key are matched after fetching, and never in SQL.
        query = query.replace("t, d", "b, d")
    measured_alike(query, data, **OPTIONS)


CASELESS = {"duckdb": "NOCASE", "sqlite": "NOCASE", "mysql": "utf8mb4_general_ci", "spark": "UTF8_LCASE"}


@pytest.fixture
def caseless(database):
    """The column t, such that 'a' equals 'A'."""
    if database.name == "postgres":
        database.run("CREATE EXTENSION citext")
        yield "CAST(t AS citext)"
        database.run("DROP EXTENSION citext")
    else:
        yield f"t COLLATE {CASELESS[database.name]}"


@pytest.mark.parametrize(
    "query",
    [
        "SELECT name, count(*) AS n FROM {} WHERE a >= :low GROUP BY name",
        "SELECT DISTINCT g FROM (SELECT name AS g FROM {} WHERE a >= :low) q",
        "SELECT DISTINCT CASE WHEN a >= :low THEN name END FROM {}",
        "SELECT a % 2, max(name) FROM {} WHERE a >= :low GROUP BY a % 2",
    ],
)
@pytest.mark.parametrize(("last", "is_one_spelling"), [("ann", True), ("ANN", False)])
def test_only_a_run_tells_which_spelling_stands_for_a_group(database, caseless, query, last, is_one_spelling):
    data = database.load({"people": ("a INT, t VARCHAR(9)", [(0, "ann"), (1, "bo"), (2, last), (3, "bo")])})
    query = query.format(f"(SELECT a, {caseless} AS name FROM people) p")
    options = {**OPTIONS, "similarity": "jaccard"}
    assert ("envelope" in harness.every_method(query, data, False, **options)) == is_one_spelling
    assert harness.check(database, query, thorough=False, **options)
