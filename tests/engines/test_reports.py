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
