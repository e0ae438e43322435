"""Sampling that ends early, spends its draws where they count, and survives a timeout."""

import json

import numpy as np
import pytest

import paramshap
from paramshap.errors import TimeUpError
from paramshap.games.sampling import Game, estimate
from paramshap.planning.planner import Planner

WEIGHTS = np.array([0.5, 0.25, 0.12, *[0.13 / 17] * 17])


def additive(calls=None, **more):
    """A free player keeps its weight half of the time, so its score is half of that weight."""

    def utility(held, uniforms):
        if calls is not None:
            calls.append(len(held))
        return (held | (uniforms < 0.5)) @ WEIGHTS

    return Game(len(WEIGHTS), 1.0, utility, 1.0, **more)


def test_an_estimate_ends_once_the_leaders_are_ranked():
    whole = estimate(additive(), 0.005, 0.05, 0, lambda *_: None)
    found = [estimate(additive(), None, 0.05, seed, lambda *_: None, until_ranked=True) for seed in range(20)]
    assert {one.stopped for one in found} == {"ranked"}
    assert all((abs(one.scores.values - WEIGHTS / 2) <= one.errors).all() for one in [whole, *found])
    assert all(np.argsort(-one.scores.values)[:3].tolist() == [0, 1, 2] for one in found)
    assert max(one.walks for one in found) < whole.walks / 10


def test_players_that_are_known_well_enough_cost_no_more_points():
    found = estimate(additive(), 0.005, 0.05, 0, lambda *_: None)
    assert found.evaluations < found.walks * len(WEIGHTS) / 2
    assert found.scores.baseline == pytest.approx(0.5, abs=0.005)


def test_batches_are_large_from_the_start_where_a_call_is_dear():
    calls = []
    estimate(additive(calls, least_points=4096), None, 0.05, 0, lambda *_: None, until_ranked=True)
    assert calls[0] > 4000
    assert len(calls) < 10


@pytest.mark.parametrize(
    ("options", "stopped"),
    [({}, "ranked"), ({"epsilon": 0.02}, "epsilon"), ({"method": "sample"}, "epsilon")],
)
def test_only_auto_without_an_epsilon_ends_early(duck, options, stopped):
    duck.run("CREATE TABLE t AS SELECT range AS a FROM range(100)")
    # Too many parameters to list their coalitions.
    query = f"SELECT * FROM t WHERE {' AND '.join(f'a <> :p{i}' for i in range(25))} AND a < :top"
    params = {f"p{i}": i for i in range(25)} | {"top": 50}
    vary = {f"p{i}": [i, i + 25] for i in range(25)} | {"top": [5, 100]}
    result = paramshap.explain(query, duck.data, params=params, vary=vary, **options)
    assert result.sampling.stopped == stopped


@pytest.mark.parametrize("select", ["a", "a, sum(a) AS s", "sum(a * a) AS s"])
def test_a_timeout_before_any_draw_still_gives_an_answer(duck, select):
    def progress(*_):
        raise TimeUpError("The time is up.")

    duck.run("CREATE TABLE t AS SELECT range AS a FROM range(9)")
    query = f"SELECT {select} FROM t WHERE a < :p AND a > :q GROUP BY ALL"
    options = {"params": {"p": 5, "q": 0}, "vary": {"p": "uniform(1,9)", "q": "uniform(0,3)"}}
    result = paramshap.explain(query, duck.data, progress=progress, method="sample", **options)
    assert result.sampling.stopped == "time"
    assert str(result).startswith("Too few draws to rank")


@pytest.mark.parametrize("select", ["a", "a, count(*) AS n", "sum(a * a) AS s"])
def test_a_timeout_in_an_exact_method_still_gives_an_answer(duck, monkeypatch, tmp_path, select):
    def run_out(planner, has_alternative):
        planner._engine.deadline = 1.0
        planner._engine.check_time()

    monkeypatch.setattr(Planner, "solve_exactly", run_out)
    duck.run("CREATE TABLE t AS SELECT range AS a FROM range(20000)")
    query = f"SELECT {select} FROM t WHERE a < 15000 AND a > 5" + " GROUP BY a" * ("count" in select)
    result = paramshap.explain(query, duck.data, report=tmp_path / "report.html")
    assert (result.sampling.draws, result.exact) == (0, False)
    assert str(result).startswith("Too few draws to rank")
    assert json.dumps(result.to_dict(), allow_nan=False)
