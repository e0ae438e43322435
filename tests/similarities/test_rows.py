"""When two rows count as the same."""

import duckdb
import pytest

import paramshap
from paramshap.similarities.rows import Rounding, bag

TOTALS = "SELECT k, sum(x) AS total FROM t WHERE a < :p GROUP BY k"


@pytest.mark.parametrize(
    "query",
    [
        TOTALS,
        f"WITH c AS ({TOTALS}) SELECT k, total / 3 FROM c",
        f"SELECT * FROM ({TOTALS}) UNION ALL SELECT 9, 1.5",
    ],
)
@pytest.mark.parametrize("method", ["auto", "enumerate"])
def test_sums_of_floats_repeat_within_a_tolerance(query, method):
    data = duckdb.connect(config={"threads": 4})
    data.execute("CREATE TABLE t AS SELECT i % 3 AS k, i % 50 AS a, sqrt(i) / 7 AS x FROM range(600000) v(i)")
    result = paramshap.explain(
        query, data, params={"p": 30}, vary={"p": [20, 30]}, similarity="jaccard", method=method
    )
    assert result.scores["p"] == pytest.approx(3 / 7 if "UNION" in query else 0.5)
    assert "tolerance" in result.warnings[0]


def test_stored_floats_compare_exactly(duck):
    duck.load({"t": ("a INTEGER, x DOUBLE", [(1, 1e15), (2, 1e15 + 1)])})
    result = paramshap.explain("SELECT x FROM t WHERE a = :p", duck.data, params={"p": 1}, vary={"p": [1, 2]})
    assert (result.scores, result.warnings) == ({"p": 0.5}, ())


def test_only_rounding_is_forgiven():
    reference = [("a", 0.1 + 0.2), ("b", 0.3), ("c", None), ("d", 0.1 + 0.2 - 0.3)]
    rounded = Rounding(reference, [1])
    rows = [("a", 0.3), ("b", 0.3000001), ("c", None), ("d", 0.0)]
    assert sorted(row[0] for row in bag(rounded(rows)) & bag(rounded(reference))) == ["a", "c", "d"]


def test_inside_json_true_is_not_one_and_keys_have_no_order():
    assert bag([({"a": 1, "b": True},)]) == bag([({"b": True, "a": 1},)]) != bag([({"a": 1, "b": 1},)])
