"""The paper's worked example, the Shapley axioms, and the theorem that holding and varying agree."""

import itertools
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import paramshap
from tests import definition, generated, harness

ROWS = [(a, b, a * b % 3, 10 * a + b) for a in range(4) for b in range(4)]
TABLE = {"t": ("a INTEGER, b INTEGER, c INTEGER, x INTEGER", ROWS)}


@pytest.mark.parametrize("n", [2, 3, 5, 8])
def test_the_worked_example(duck, n):
    values = range(1, n + 1)
    rows = [row for row in itertools.product(values, repeat=4) if 1 in row[:2]]
    data = duck.load({"r": ("b1 INTEGER, b2 INTEGER, b3 INTEGER, a INTEGER", rows)})
    found = harness.every_method(
        "SELECT DISTINCT a FROM r WHERE b1 = :y1 AND b2 = :y2 AND b3 = :y3",
        data,
        params=dict.fromkeys(["y1", "y2", "y3"], 1),
        vary=dict.fromkeys(["y1", "y2", "y3"], values),
        similarity="neg-diff",
    )
    assert {"cube", "lineage", "envelope", "definition"} <= found.keys()
    score = (n - 1) ** 2 / (2 * n)
    for scores, baseline, actual in found.values():
        assert scores == pytest.approx({"y1": score, "y2": score, "y3": 0}, abs=1e-12)
        assert (baseline, actual) == pytest.approx((-2 * score, 0))


def scores(duck, outputs, similarity):
    query = f"SELECT {outputs} FROM t WHERE a <= :p AND b <= :q AND c < :idle AND c <> :other"
    params = {"p": 1, "q": 1, "idle": 5, "other": 0}
    vary = {"p": [0, 1, 3], "q": [0, 1, 3], "idle": [5, 6], "other": [0, 1, 2]}
    return paramshap.explain(query, duck.load(TABLE), params=params, vary=vary, similarity=similarity)


@pytest.mark.parametrize("similarity", ["jaccard", "count", "neg-card-diff", "neg-sym-diff"])
def test_efficiency_symmetry_and_the_null_player(duck, similarity):
    result = scores(duck, "*", similarity)
    assert sum(result.scores.values()) == pytest.approx(result.actual - result.baseline)
    assert result.scores["p"] == pytest.approx(result.scores["q"])
    assert result.scores["p"] != 0
    assert result.scores["idle"] == pytest.approx(0, abs=1e-12)


def test_linearity(duck):
    first, second = (scores(duck, sql, "value").scores for sql in ("sum(x)", "count(*)"))
    filled = scores(duck, "COALESCE(sum(x), 0) + 2 * count(*)", "value").scores
    assert filled == pytest.approx({name: first[name] + 2 * second[name] for name in first})


@settings(max_examples=25)
@given(st.randoms(use_true_random=True))
def test_holding_a_coalition_and_varying_it_give_the_same_scores(random):
    database, case = harness.Embedded(), generated.case(random)
    options = {**case.options, "if_empty": 4}
    database.load(case.tables)
    held = definition.Game(database.run, case.query, **options)
    varied = definition.shapley(held.names, lambda coalition: 7 - held(set(held.names) - coalition))
    result = paramshap.explain(case.query, database.data, **options)
    assert result.scores == pytest.approx({name: float(score) for name, score in varied.items()}, abs=1e-9)


@pytest.mark.parametrize(
    ("query", "full", "p_acyclic", "words"),
    [
        (
            "SELECT * FROM r, s WHERE r.k = s.k AND r.a < :p AND s.c < :q",
            True,
            True,
            "polynomial time in both",
        ),
        ("SELECT DISTINCT 1 FROM r, s WHERE r.k = s.k AND r.a < :p AND s.c < :q", False, True, "#P-hard"),
        (
            "SELECT * FROM r, s, u WHERE r.k = s.k AND s.j = u.j AND u.e = r.a AND r.b < :p + :q",
            True,
            False,
            "cycle",
        ),
        (
            "SELECT * FROM r, s, u WHERE r.k = s.k AND s.j = u.j AND u.e < :p AND r.b < :p AND s.c < :q",
            True,
            False,
            "cycle",
        ),
        ("SELECT k FROM r WHERE a < :p GROUP BY k HAVING count(*) > :q", None, None, "general results"),
    ],
)
def test_the_plan_tells_the_class(duck, query, full, p_acyclic, words):
    data = duck.load(generated.tables(random.Random(13)))
    plan = paramshap.plan(
        query, data, params={"p": 1, "q": 1}, vary={"p": "0..3", "q": "1,2"}, similarity="count"
    )
    assert (plan.full, plan.p_acyclic, plan.combinations) == (full, p_acyclic, 8)
    assert words in plan.theory
    assert all(option.note for option in plan.options)
    assert plan.method in [option.method for option in plan.options if option.seconds]
