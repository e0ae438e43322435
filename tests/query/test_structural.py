"""A constant that only gives the query its structure is held, unless it is given candidates."""

import pytest

import paramshap
from tests import harness

SALES = {
    "sales": (
        "shop INTEGER, day INTEGER, cost INTEGER",
        [(1, 1, 0), (1, 2, 4), (2, 1, 6), (2, 3, 2), (3, 3, 9)],
    )
}
PLACE = "row_number() OVER (PARTITION BY shop ORDER BY day)"


@pytest.fixture(scope="module")
def data():
    return harness.Embedded().load(SALES)


@pytest.mark.parametrize(
    ("query", "held"),
    [
        (f"SELECT * FROM (SELECT *, {PLACE} AS n FROM sales) WHERE n = 1 AND cost > 3", {"n"}),
        (
            f"WITH a AS (SELECT *, {PLACE} AS n FROM sales), b AS (SELECT n AS m FROM a) FROM b WHERE 2 > m",
            {"m_max"},
        ),
        (f"SELECT * FROM sales QUALIFY {PLACE} = 1", {"row_number"}),
        (f"SELECT * FROM sales QUALIFY {PLACE} <= 2", set()),
        ("SELECT * FROM sales WHERE day = (SELECT day FROM sales ORDER BY 1 LIMIT 1)", {"limit"}),
        ("SELECT * FROM sales WHERE day IN (SELECT day FROM sales ORDER BY 1 LIMIT 1)", set()),
        ("SELECT * FROM sales ORDER BY cost LIMIT 1", set()),
        ("SELECT shop FROM sales GROUP BY 1 HAVING count(*) > 0", {"count_min"}),
        ("SELECT * FROM sales a WHERE (SELECT count(*) FROM sales b WHERE b.day > a.day) = 0", {"count"}),
        ("SELECT shop FROM sales GROUP BY 1 HAVING count(*) > 1", set()),
        ("SELECT day / s.cost::DOUBLE FROM sales s WHERE cost <> 0 AND day > 0", {"cost_not"}),
        (
            "SELECT shop FROM sales GROUP BY 1 HAVING sum(cost) > 0 AND sum(day) / sum(cost) < 2",
            {"sum_cost_min"},
        ),
        ("SELECT ln(cost) FROM sales WHERE cost > 0", {"cost_min"}),
        ("SELECT * FROM sales WHERE shop = 1 AND cost <> 0", set()),
    ],
)
def test_which_constants_are_held(data, query, held):
    result = paramshap.explain(query, data)
    assert {p.name for p in result.parameters if p.candidates == "held"} == held
    assert all(result.scores[name] == 0 for name in held)


@pytest.mark.parametrize("options", [{"vary": {"row_number": [1, 2]}}, {"only": ["row_number"]}])
def test_it_is_scored_on_request(data, options):
    assert (
        paramshap.explain(f"SELECT * FROM sales QUALIFY {PLACE} = 1", data, **options).scores["row_number"]
        > 0
    )
