"""Estimates: their errors cover the exact scores as often as promised, and a stop leaves honest ones."""

import itertools

import numpy as np
import pytest

import paramshap
from paramshap.errors import TimeUpError
from paramshap.games.sampling import Game, estimate
from tests import definition

QUERY = "SELECT * FROM t WHERE a <= :p AND b <= :q AND a + b <> :r"
OPTIONS = {"params": {"p": 2, "q": 3, "r": 2}, "vary": {"p": [0, 2, 4], "q": [1, 3, 4], "r": [0, 2, 5]}}
TABLE = {"t": ("a INTEGER, b INTEGER", list(itertools.product(range(5), repeat=2)))}


def conjunction(chances):
    """1 if every player is held or lucky."""
    game = Game(len(chances), 1.0, lambda held, u: (held | (u < chances)).all(axis=1).astype(float), 1.0)
    players = range(len(chances))
    exact = definition.shapley(
        players, lambda held: np.prod([1 if p in held else chances[p] for p in players])
    )
    return game, np.array(list(exact.values()), dtype=float)


def rarely_nonzero():
    """1 only if the first two players are free and hit a chance of one in 400."""
    game = Game(3, 0.0, lambda held, u: (~held & (u < 0.05))[:, :2].all(axis=1).astype(float), 1.0)
    return game, np.array([-(0.05**2) / 2, -(0.05**2) / 2, 0])


@pytest.mark.slow
@pytest.mark.parametrize("stop_after", [None, 30])
@pytest.mark.parametrize(
    ("game", "exact"),
    [conjunction(np.array([0.2, 0.5, 0.9])), conjunction(np.full(4, 0.02)), rarely_nonzero()],
)
def test_the_errors_cover_the_scores(game, exact, stop_after):
    def report(walks, _share):
        if stop_after and walks > stop_after:
            raise TimeUpError

    found = [estimate(game, 0.05, 0.2, seed, report) for seed in range(300)]
    assert sum((abs(e.scores.values - exact) > e.errors).any() for e in found) <= 0.2 * 300
    assert all((e.errors.max() <= 0.05) == (stop_after is None) for e in found)
    assert np.mean([e.scores.values for e in found], axis=0) == pytest.approx(exact, abs=0.02)


def test_errors_without_a_known_range_cover_the_scores_too():
    game = Game(2, 0.0, lambda held, u: (~held * -np.log(u) * [1, 5]).sum(axis=1), None)
    found = [estimate(game, 0.5, 0.1, seed, lambda *_: None) for seed in range(200)]
    assert all(e.asymptotic for e in found)
    assert sum((abs(e.scores.values - [-1, -5]) > e.errors).any() for e in found) <= 0.1 * 200


def test_the_seed_decides_the_estimate(duck):
    data = duck.load(TABLE)
    first, again, other = (
        paramshap.explain(QUERY, data, method="sample", seed=s, **OPTIONS) for s in (0, 0, 1)
    )
    exact = paramshap.explain(QUERY, data, **OPTIONS)
    assert first.to_dict() == again.to_dict()
    assert first.scores != other.scores
    assert not first.exact
    assert all(abs(p.score - exact.scores[p.name]) <= p.error <= 0.01 for p in first.parameters)


def test_a_timeout_returns_what_there_is_and_leaves_time_for_the_extras(duck):
    result = paramshap.explain(
        QUERY, duck.load(TABLE), method="sample", epsilon=1e-7, timeout=3, curves=True, **OPTIONS
    )
    assert result.sampling.stopped == "time"
    assert min(p.error for p in result.parameters) > 1e-7
    assert "The time ran out" in result.warnings[0]
    assert len(result.curves) == 3


def test_ctrl_c_returns_wider_errors_and_says_which_ranks_are_unclear(duck):
    def progress(doing, _share):
        if doing.startswith("Sampling (1") and len(doing) > len("Sampling (1 draws)"):
            raise KeyboardInterrupt

    result = paramshap.explain(QUERY, duck.load(TABLE), method="sample", progress=progress, **OPTIONS)
    assert result.sampling.stopped == "interrupt"
    assert "cannot be told apart" in str(result)
    assert " ± " in str(result)


def test_auto_falls_back_to_sampling_and_says_so(duck):
    query = "SELECT * FROM t WHERE a * :scale < 3"
    options = {"params": {"scale": 1}, "vary": {"scale": "uniform(0.5,2)"}, "similarity": "count"}
    result = paramshap.explain(query, duck.load(TABLE), epsilon=1, **options)
    passing = sum(5 * min(1, max(0, (3 / a - 0.5) / 1.5)) if a else 5 for a in range(5))
    assert (result.method, result.exact) == ("sample", False)
    assert "estimates" in result.warnings[0]
    assert abs(result.scores["scale"] - (15 - passing)) <= result.parameters[0].error <= 1
    with pytest.raises(paramshap.LimitError, match="continuous"):
        paramshap.explain(query, duck.data, method="exact", **options)


def test_a_polytree_of_thirty_parameters_reaches_its_epsilon_on_the_flights(flights):
    columns = {
        "sched_dep_time": 1900,
        "dep_delay": 20,
        "arr_delay": 30,
        "air_time": 300,
        "distance": 2000,
        "day": 25,
    }
    filters, params, network = ["month = 7", "origin = 'JFK'"], {}, {}
    for index, (carrier, column) in enumerate(itertools.product(["AA", "B6", "DL", "9E", "UA"], columns)):
        name, middle = f"p{index}", columns[column]
        filters.append(f"(carrier <> '{carrier}' OR {column} <= :{name})")
        params[name] = middle
        # Every third node has two parents.
        parents = (
            [] if index % 3 == 1 or not index else [f"p{index - 1}"] + [f"p{index - 2}"] * (index % 3 == 2)
        )
        cases = itertools.product(*(network[parent]["values"] for parent in parents))
        table = [{"given": list(given), "weights": [1 + row % 3, 3, 2]} for row, given in enumerate(cases)]
        network[name] = {
            "values": [middle * 3 // 4, middle, middle * 5 // 4],
            "parents": parents,
            "table": table,
        }
    result = paramshap.explain(
        f"SELECT * FROM flights WHERE {' AND '.join(filters)}",
        flights,
        params=params,
        network=network,
        epsilon=0.01,
    )
    assert (result.similarity, result.method, result.sampling.stopped) == ("jaccard", "sample", "epsilon")
    assert not result.sampling.asymptotic
    assert max(p.error for p in result.parameters) <= 0.01


def test_binary_why_not_can_be_sampled(duck):
    query, data = "SELECT * FROM t WHERE a > 2 AND b > 3 AND a + b < 4 AND a <> b", duck.load(TABLE)
    exact = paramshap.why_not(query, data, utility="binary")
    sampled = paramshap.why_not(query, data, utility="binary", method="sample", epsilon=0.02)
    assert not sampled.exact
    assert all(abs(f.score - exact.scores[f.name]) <= f.error <= 0.02 for f in sampled.filters)


@pytest.mark.parametrize(
    ("select", "similarity", "rare"),
    [("*", "count", 5005), ("sum(a) AS n", "value", 250_010), ("a FROM (SELECT *", "neg-card-diff", None)],
)
def test_errors_hold_for_a_rare_candidate_with_a_huge_result(duck, select, similarity, rare):
    duck.run("CREATE TABLE t AS SELECT range AS a FROM range(5) UNION ALL SELECT 50 FROM range(5000)")
    query = f"SELECT {select} FROM t WHERE a <= :p{')' * (rare is None)}"
    options = {"params": {"p": 2}, "vary": {"p": {"values": [1, 2, 60], "weights": [900, 900, 1]}}}
    exact = definition.Game(duck.run, query, similarity=similarity, **options).scores()["p"]
    for seed in range(4):
        found = paramshap.explain(
            query,
            duck.data,
            similarity=similarity,
            method="sample",
            epsilon=(rare or 5000) / 200,
            seed=seed,
            **options,
        )
        assert not found.sampling.asymptotic
        assert abs(found.scores["p"] - exact) <= found.parameters[0].error
