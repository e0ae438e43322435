"""Shortcuts at the sizes and values where each could go wrong, against the definition."""

import datetime
import math
import random

import numpy as np
import pytest

import paramshap
from paramshap import limits
from paramshap.games.shapley import Scores
from paramshap.methods import cube
from paramshap.planning.offers import Solution
from tests import generated, harness

TABLES = generated.tables(random.Random(13))


def test_the_flights_scores(flights):
    result = paramshap.explain(
        flights.with_name("search.sql"),
        flights,
        params={"origin": "JFK", "month": 7, "earliest": 800, "latest": 1800, "late": 15, "miles": 1000},
        vary={
            "origin": ["EWR", "JFK", "LGA"],
            "month": range(1, 13),
            "earliest": range(600, 1201, 100),
            "latest": range(1400, 2001, 100),
            "late": [0, 5, 10, 15, 30, 45, 60],
            "miles": [500, 750, 1000, 1500, 2000],
        },
    )
    expected = [0.27398692, 0.44325915, 0.09218439, 0.06559426, 0.04184008, 0.07153835]
    assert list(result.scores.values()) == pytest.approx(expected, abs=1e-8)
    assert (result.method, result.result) == ("cube", 2158)


@pytest.mark.parametrize(
    ("condition", "candidates"),
    [
        pytest.param("a * 100 <= :p", list(range(-100, 600)), marks=pytest.mark.slow),
        ("x > :p", [n / 8 for n in range(-20, 30)]),
        ("a = :p", list(range(-5, 40))),
        ("t <> :p", [*generated.TEXTS, *map(str, range(30))]),
        ("d = :p", [datetime.date(2024, 3, day) for day in range(1, 32)]),
        ("a + :p > 30 * b", list(range(70))),
    ],
)
def test_many_candidates(duck, condition, candidates):
    duck.load(TABLES)
    options = {
        "params": {"p": candidates[len(candidates) // 3], "q": 2},
        "vary": {"p": candidates, "q": [2, 3]},
    }
    query = f"SELECT * FROM r WHERE {condition} AND b <= :q"
    assert {"product", "cube", "envelope"} <= harness.check(duck, query, similarity="neg-sym-diff", **options)


def test_a_grid_in_many_slabs(duck, monkeypatch):
    monkeypatch.setattr(limits, "SLAB_CELLS", 5)
    duck.load(TABLES)
    query = "SELECT avg(x) AS n FROM r WHERE a >= :p AND b <= :q AND (k = :r OR id > 5)"
    options = {
        "params": {"p": 0, "q": 3, "r": 1},
        "vary": {"p": [0, 1, 2, 3], "q": [0, 1, 2, 3], "r": [0, 1, 2]},
    }
    assert "cube" in harness.check(duck, query, similarity="value", **options)


def test_nan_and_infinity_in_the_data(duck):
    duck.data.execute(
        "CREATE TABLE t AS SELECT unnest(['nan', 'inf', '-inf', '1', '2', NULL])::DOUBLE AS x, 1 AS y"
    )
    options = {"params": {"p": 1.5}, "vary": {"p": [0, 1.5, 3]}}
    assert "cube" in harness.check(duck, "SELECT y FROM t WHERE x > :p", similarity="jaccard", **options)
    assert harness.check(
        duck, "SELECT sum(x) AS n FROM t WHERE x < :p", similarity="value", if_empty=7, **options
    )


def test_a_huge_value_does_not_spoil_the_other_cells(duck):
    duck.load({"t": ("a INTEGER, x DOUBLE", [(1, 0.25), (2, 0.5), (3, 1e18)])})
    result = paramshap.explain(
        "SELECT avg(x) FROM t WHERE a = :p", duck.data, params={"p": 1}, vary={"p": [1, 2]}
    )
    assert result.scores == {"p": -0.125}


def test_text_with_a_collation_follows_the_engine(duck):
    duck.load({"t": ("name TEXT COLLATE NOCASE, a INTEGER", [("x", 1), ("X", 2), ("y", 2), ("Y", 3)])})
    options = {"params": {"name": "x", "a": 2}, "vary": {"name": ["x", "X", "y"], "a": [1, 2, 3]}}
    assert harness.check(
        duck, "SELECT name FROM t WHERE name = :name AND a <= :a", similarity="dice", **options
    )


@pytest.mark.parametrize("order", ["sum(v) DESC", "sum(v)", "count(*) DESC", "sum(v) DESC NULLS FIRST"])
def test_top_k_drops_only_groups_that_cannot_rank(duck, order, monkeypatch):
    monkeypatch.setattr(limits, "PRUNED_ROWS", 0)
    monkeypatch.setattr(limits, "TRIED_GROUPS", 2)
    draw = random.Random(5)
    rows = [
        (
            draw.choice([None, *range(25)]),
            draw.randrange(2),
            draw.randrange(20),
            draw.choice([None, *range(-20, 99)]),
        )
        for _ in range(300)
    ]
    duck.load({"t": ("g INTEGER, s INTEGER, d INTEGER, v INTEGER", rows)})
    query = f"SELECT g FROM t WHERE s = :s AND d < :d GROUP BY g ORDER BY {order}, g LIMIT :k"
    options = {"params": {"s": 1, "d": 17, "k": 3}, "vary": {"s": [0, 1], "d": [15, 17, 19], "k": [1, 3, 4]}}
    assert "envelope" in harness.check(duck, query, similarity="jaccard", **options)


def test_a_join_written_in_each_branch_of_an_or_is_still_a_join(duck):
    duck.load(TABLES)
    query = "SELECT * FROM r, s WHERE (r.k = s.k AND r.a < :p) OR (s.c > :q AND r.k = s.k)"
    options = {"params": {"p": 2, "q": 1}, "vary": {"p": [1, 2], "q": [0, 1, 2]}}
    assert "join-tree" in harness.check(duck, query, similarity="count", **options)


def test_equalities_that_no_row_meets(duck):
    duck.load({"t": ("a INTEGER, b INTEGER", [(9, 9)])})
    options = {"params": {"p": 0, "q": 0}, "vary": {"p": [0, 1, 2], "q": [0, 1, 2]}}
    query = "SELECT * FROM t WHERE a = :p AND b = :q"
    assert {"cube", "envelope", "definition"} <= harness.check(duck, query, similarity="count", **options)


@pytest.mark.parametrize(
    "query",
    [
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + :q FROM n WHERE i < :p * 3) SELECT * FROM n",
        "SELECT id, sum(a) OVER (ORDER BY id ROWS BETWEEN :q PRECEDING AND CURRENT ROW) FROM r WHERE b < :p",
        "SELECT id FROM r QUALIFY row_number() OVER (PARTITION BY k ORDER BY id) <= :q AND a < :p",
        "SELECT k, count(*) FROM r WHERE a < :p AND b >= :q GROUP BY ROLLUP (k)",
        "SELECT id FROM r WHERE a < :p ORDER BY id LIMIT 3 OFFSET :q",
        "SELECT * FROM range(:p) a, range(:q) b",
        "SELECT :p AS x, :q AS y",
        "SELECT id FROM r SEMI JOIN s ON r.k = s.k AND s.c < :p WHERE a >= :q",
        "SELECT r.id, z.n FROM r, LATERAL (SELECT count(*) AS n FROM s WHERE s.k = r.k AND c < :p) z WHERE a >= :q",
        "SELECT unnest([a, b]) FROM r WHERE a < :p AND b >= :q",
        "SELECT DISTINCT ON (k) id FROM r WHERE a < :p AND b >= :q ORDER BY k, id",
        "SELECT a + 1 AS c, b FROM r WHERE c < :p + 1 AND b >= :q",
        "SELECT b AS a FROM r WHERE a < :p AND k >= :q",
        "FROM r SELECT * EXCLUDE (a) WHERE a < :p AND b >= :q",
        "SELECT * REPLACE (a % 2 AS a, 0 AS id, 0 AS x, 0 AS d, 0 AS t) FROM r WHERE a < :p AND b >= :q",
        "SELECT * FROM r NATURAL JOIN s WHERE a < :p AND c >= :q",
        "SELECT k FROM r FULL JOIN s USING (k) WHERE COALESCE(a, 0) < :p AND k >= :q",
        "SELECT id FROM r WHERE (a, b) < (:p, :q)",
        "SELECT id FROM r WHERE a >= ALL (SELECT c FROM s WHERE c < :p) AND b IS DISTINCT FROM :q",
    ],
)
def test_unusual_shapes(duck, query):
    duck.load(TABLES)
    options = {"params": {"p": 3, "q": 1}, "vary": {"p": [1, 2, 3], "q": [1, 2]}}
    for similarity in ("jaccard", "neg-sym-diff"):
        assert harness.check(duck, query, similarity=similarity, **options)


def test_scores_that_do_not_add_up_are_withheld(duck, monkeypatch):
    wrong = Solution(
        Scores(np.zeros(1), baseline=0.0, actual=1.0), 1.0, lambda points: np.ma.masked_all((2, len(points)))
    )
    monkeypatch.setattr(cube, "solve_grid", lambda *_: wrong)
    with pytest.raises(paramshap.Error, match="withheld"):
        paramshap.explain(
            "SELECT * FROM r WHERE a < :p", duck.load(TABLES), params={"p": 2}, vary={"p": [1, 2]}
        )


def test_undefined_values_are_left_out_or_filled(duck):
    duck.load({"t": ("a INTEGER", [(2,), (4,)])})
    query, options = "SELECT avg(a) FROM t WHERE a >= :p", {"params": {"p": 1}, "vary": {"p": [1, 3, 5, 7]}}
    left_out = paramshap.explain(query, duck.data, **options)
    assert (left_out.baseline, left_out.similarity) == (3.5, "value")
    assert "50%" in left_out.warnings[0]
    assert paramshap.explain(query, duck.data, if_empty=0, **options).baseline == 7 / 4
    assert paramshap.explain(query.replace("avg", "sum"), duck.data, **options).baseline == 10 / 4


def test_the_default_similarity_of_an_empty_answer_is_count(duck):
    result = paramshap.explain(
        "SELECT * FROM r WHERE a > :p", duck.load(TABLES), params={"p": 9}, vary={"p": [0, 9]}
    )
    assert result.similarity == "count"
    assert result.scores["p"] == -len(duck.run("SELECT * FROM r WHERE a > 0")) / 2


def rbo(rows, reference, p, depths=400):
    """By its series, for rankings of one length: beyond it, the agreement stays what it was."""
    agreements = [len(set(rows[:d]) & set(reference[:d])) / min(d, len(rows)) for d in range(1, depths)]
    return (1 - p) * sum(agreement * p**d for d, agreement in enumerate(agreements))


def test_rank_biased_overlap_sees_the_order(duck):
    duck.load({"t": ("id INTEGER, a INTEGER, b INTEGER", [(i, i * 7 % 10, i * 3 % 11) for i in range(10)])})
    query = "SELECT id FROM t ORDER BY :w * a + b DESC, id LIMIT 4"
    answers = [duck.run(query.replace(":w", str(w))) for w in range(4)]
    result = paramshap.explain(query, duck.data, params={"w": 1}, vary={"w": range(4)}, similarity="rbo:0.8")
    assert result.actual == pytest.approx(1)
    assert result.baseline == pytest.approx(math.fsum(rbo(rows, answers[1], 0.8) for rows in answers) / 4)
    whole = query.replace("LIMIT 4", "")
    for similarity, sees_order in (("rbo:0.8", True), ("jaccard", False)):
        reordered = paramshap.explain(
            whole, duck.data, params={"w": 1}, vary={"w": [0, 3]}, similarity=similarity
        )
        assert (reordered.scores["w"] > 0.01) == sees_order


@pytest.mark.parametrize(
    ("sql", "warning"),
    [("AND random() < 2", "random values"), ("AND d < now()", "reads the clock"), ("LIMIT 3", "no ORDER BY")],
)
def test_an_unrepeatable_query_gets_a_warning(duck, sql, warning):
    result = paramshap.explain(f"SELECT * FROM r WHERE a < :p {sql}", duck.load(TABLES), params={"p": 2})
    assert warning in " ".join(result.warnings)
