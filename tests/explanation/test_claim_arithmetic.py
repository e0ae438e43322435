import duckdb
import pytest

import paramshap


def claim(kind, amounts, sql="SELECT sum(amount) FROM t WHERE n <= :n", **options):
    options = {"params": {"n": 1}, "vary": {"n": range(1, len(amounts) + 1)}, **options}
    with duckdb.connect() as data:
        data.execute(f"CREATE TABLE t (n INTEGER, amount {kind})")
        data.executemany("INSERT INTO t VALUES (?, ?)", list(enumerate(amounts, 1)))
        return paramshap.explain(sql, data, claim=True, **options).claim


@pytest.mark.parametrize("amounts", [["0.3", "-0.1", "-0.2"], ["7000000.1", "0.1", "-7000000.2"]])
def test_a_sum_that_cancels_does_not_cross(amounts):
    assert claim("DECIMAL(18, 2)", amounts).crossing == 0


def test_tiny_results_keep_their_order():
    found = claim("DOUBLE", [2e-20, -5e-20, 9e-20, -1e-20])
    assert (found.below, found.above, found.crossing) == pytest.approx((0.25, 0.5, 0.25))


def test_large_whole_results_differ_by_one():
    found = claim("BIGINT", [10**14, 1, -2])
    assert (found.below, found.above) == pytest.approx((1 / 3, 1 / 3))


def test_nearest_counts_steps_however_many_candidates_there_are():
    sql = "SELECT sum(amount) FROM t WHERE n BETWEEN :a AND :b"
    vary = {"a": [1, 2], "b": range(2, 30)}
    found = claim("INTEGER", [-9, 1, 1, -9], sql, params={"a": 2, "b": 2}, vary=vary)
    assert found.nearest.changes == {"a": 1}
