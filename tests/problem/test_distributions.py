"""Correlated and continuous parameters."""

import itertools
import random
import statistics

import numpy as np
import pandas as pd
import pytest
import scipy.stats

import paramshap
from paramshap.games.elimination import Bayes
from tests import definition, generated

TABLES = generated.tables(random.Random(13))
QUERY = "SELECT * FROM r WHERE a >= :low AND b <= :high"
PARAMS = {"low": 1, "high": 2}
NETWORK = {
    "low": {"values": [0, 1], "weights": [3, 1]},
    "high": {
        "values": [2, 3],
        "parents": ["low"],
        "table": [{"given": [0], "weights": [1, 4]}, {"given": [1], "weights": [1, 1]}],
    },
}
BIF = """network search { property "a; b"; }
variable low { type discrete [ 2 ] { 0, 1 }; } // the lower end
variable high { type discrete [ 2 ] { 2, 3 }; }
probability ( low ) { table 0.75, 0.25; }
probability ( high | low ) { %s }
"""


@pytest.fixture
def explain(duck):
    data = duck.load(TABLES)
    return lambda query=QUERY, **options: paramshap.explain(query, data, **{"params": PARAMS, **options})


def expected(duck, params=PARAMS, **options):
    return pytest.approx(definition.Game(duck.run, QUERY, params, {}, "jaccard", **options).scores())


@pytest.mark.parametrize(
    "table", ["(0) 0.2, 0.8; (1) 0.5, 0.5;", "table 0.2 0.5 0.8 0.5;", "default 0.5, 0.5; (0) 0.2, 0.8;"]
)
def test_a_bif_file(duck, explain, tmp_path, table):
    (tmp_path / "n.bif").write_text(BIF % table)
    assert explain(network=tmp_path / "n.bif").scores == expected(duck, network=NETWORK)


def test_a_log_is_a_joint_table_of_its_counts(duck, explain, tmp_path):
    log = pd.DataFrame({"user": list("abcde"), "low": [1, 1, 0, 0, 2], "high": [2, 2, 3, 2, 3]})
    log.to_csv(tmp_path / "log.csv", index=False)
    table = {"names": ["low", "high"], "rows": [[1, 2], [0, 3], [0, 2], [2, 3]], "weights": [2, 1, 1, 1]}
    for source in (log, tmp_path / "log.csv"):
        assert explain(joint={"log": source}).scores == expected(duck, joint=[table])


def test_smoothing_admits_an_unseen_reference(duck, explain):
    log = pd.DataFrame({"low": [0, 0, 0, 1], "high": [2, 2, 3, 3]})
    with pytest.raises(paramshap.InputError, match=r"probability 0.*smooth = true"):
        explain(joint={"log": log})
    rows = [{"given": [0], "weights": [2.5, 1.5]}, {"given": [1], "weights": [0.5, 1.5]}]
    tree = {"low": {"values": [0, 1], "weights": [3.5, 1.5]}, "high": {**NETWORK["high"], "table": rows}}
    assert explain(joint={"log": log, "smooth": True}).scores == expected(duck, network=tree)


def test_the_chow_liu_tree_links_the_columns_that_move_together():
    draw = np.random.default_rng(0)
    a, noise = draw.integers(2, size=(2, 400))
    log = pd.DataFrame({"a": a, "noise": noise, "copy": a ^ (draw.random(400) < 0.02)})
    options = {
        "params": {"a": 1, "noise": 1, "copy": 1},
        "joint": {"log": log, "smooth": True},
        "similarity": "value",
    }
    scores = paramshap.explain("SELECT :a + 0 * (:noise + :copy)", **options).scores
    assert scores == pytest.approx({"a": 0.25, "noise": 0, "copy": 0.25}, abs=0.04)


def test_conditional_draws_from_a_network_with_a_loop_and_a_hidden_node():
    draw, parents = np.random.default_rng(1), ((3,), (3,), (0, 1), ())
    tables = tuple(draw.dirichlet([1, 1], size=[2] * len(own)) for own in parents)
    joint = np.einsum("ha,hb,abc,h->abc", *tables)
    network, reference = Bayes((0, 1, 2), parents, tables), np.array([1.0, 0.0, 1.0])
    for held in itertools.product([False, True], repeat=3):
        points = network.draw(np.tile(held, (40_000, 1)), reference, draw.random((40_000, 3))).astype(int)
        seen = np.bincount(np.ravel_multi_index(points.T, joint.shape), minlength=8) / 40_000
        allowed = [
            all(v == r or not h for v, r, h in zip(s, reference, held, strict=True))
            for s in np.ndindex(2, 2, 2)
        ]
        assert seen == pytest.approx(joint.ravel() * allowed / (joint.ravel() @ allowed), abs=0.01)


@pytest.mark.parametrize(
    ("given", "cdf"),
    [
        ("uniform(-1,2.1)", lambda x: min(1, max(0, (x + 1) / 3.1))),
        ({"normal": [1, 2]}, statistics.NormalDist(1, 2).cdf),
        (scipy.stats.expon(scale=2), scipy.stats.expon(scale=2).cdf),
    ],
)
@pytest.mark.parametrize(
    "rest", ["x <= :p AND b <= :high", ":p - 1 > x - 1 AND b <= :high ORDER BY id LIMIT 3"]
)
def test_a_continuous_threshold_is_exact(duck, explain, given, cdf, rest):
    cuts = [-1.5, 0.0, 0.5, 2.0, 2.25]
    chances = np.diff([0, *map(cdf, cuts), 1]).tolist()
    query, params = f"SELECT id FROM r WHERE {rest}", {"p": 0.5, "high": 2}
    vary = {"p": {"values": [-2, -1, 0.25, 1, 2.1, 3], "weights": chances}, "high": [1, 3]}
    result = explain(query, params=params, vary={**vary, "p": given}, similarity="jaccard")
    assert result.exact
    assert result.scores == pytest.approx(definition.Game(duck.run, query, params, vary, "jaccard").scores())


def test_a_continuous_threshold_over_many_values(duck):
    values = np.random.default_rng(0).random(5000)
    duck.data.register("t", {"x": values})
    options = {"params": {"p": 0.25}, "vary": {"p": "uniform(0,1)"}, "similarity": "count"}
    result = paramshap.explain("SELECT * FROM t WHERE x < :p", duck.data, curves=True, **options)
    assert result.exact
    assert result.scores["p"] == pytest.approx((values < 0.25).sum() - (1 - values).sum())
    assert 0 <= min(result.curves[0].values) < max(result.curves[0].values) <= 1


def changed(**parts):
    return {**NETWORK, "high": {**NETWORK["high"], **parts}}


def grid_network(side):
    cells = list(itertools.product(range(side), repeat=2))
    name = {cell: ["low", "high"][n] if n < 2 else f"n{n}" for n, cell in enumerate(cells)}
    network = {}
    for i, j in cells:
        parents = [name[near] for near in ((i - 1, j), (i, j - 1)) if near in name]
        rows = [
            {"given": list(g), "weights": [1] * 6} for g in itertools.product(range(6), repeat=len(parents))
        ]
        network[name[i, j]] = {"values": range(6), "parents": parents, "table": rows}
    return network


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"network": {**NETWORK, "low": {"values": [0, 1], "parents": ["high"], "table": []}}},
            "cycle: .*low",
        ),
        ({"network": changed(table=NETWORK["high"]["table"][:1])}, "node high has no table row for low = 1"),
        ({"network": changed(parents=["lo"])}, "parent lo, which is not a node.*Did you mean low"),
        (
            {"network": changed(table=[{"given": [v], "weights": [0, 1]} for v in (0, 1)])},
            "probability 0.*node high",
        ),
        ({"network": NETWORK, "vary": {"low": [0, 1]}}, "low has two distributions"),
        ({"network": grid_network(8)}, "too wide for exact conditioning: at the node"),
        ({"joint": {"names": ["low", "high"], "rows": [[1, 2], [1]]}}, "Row 2 of the joint table"),
        ({"vary": {"low": {"values": [0, 1], "weights": [1, -1]}}}, "negative weight"),
        ({"vary": {"low": {"values": [0, 1], "weights": [0, 0]}}}, "all zero"),
        ({"vary": {"low": "normal(1,0)"}}, "no spread"),
    ],
)
def test_a_bad_distribution_is_named(explain, options, words):
    with pytest.raises(paramshap.Error, match=words):
        explain(**options)
