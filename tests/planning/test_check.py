"""The run-time check passes on right methods, and catches a fault planted in each."""

import dataclasses
import random

import pytest
from sqlglot import exp

import paramshap
from paramshap.explanation.question import ParameterGame
from paramshap.planning import planner
from paramshap.query import template
from paramshap.summaries.evaluators import runs
from tests import definition, generated

TABLES = generated.tables(random.Random(13))
OPTIONS = {"params": {"p": 2, "q": 1}, "vary": {"p": [1, 2, 3], "q": [0, 1, 2]}}
JOINED = "FROM r JOIN s ON r.k = s.k WHERE r.a <= :p AND s.c >= :q"
CASES = {
    "product": (f"SELECT * {JOINED}", "count"),
    "cube": (f"SELECT * {JOINED}", "jaccard"),
    "lineage": (f"SELECT DISTINCT r.id {JOINED}", "count"),
    "join-tree": (f"SELECT * {JOINED}", "neg-sym-diff"),
    "signatures": (f"SELECT sum(r.id) AS n {JOINED}", "value"),
    "envelope": (f"SELECT r.id {JOINED} GROUP BY r.id", "jaccard"),
    "sample": (f"SELECT * {JOINED}", "count"),
}


def only(monkeypatch, method):
    methods = ParameterGame.methods.fget
    monkeypatch.setattr(ParameterGame, "methods", property(lambda game: {method: methods(game)[method]}))


def plant_fault(monkeypatch):
    """In all SQL that comes from a tree, the join has gone wrong."""
    generate = template.generate

    def slip(node):
        is_key = isinstance(node, exp.Column) and (node.table, node.name) == ("s", "k")
        return exp.Paren(this=exp.Add(this=node, expression=exp.Literal.number(1))) if is_key else node

    monkeypatch.setattr(template, "generate", lambda node, dialect: generate(node.transform(slip), dialect))


@pytest.mark.mismatch
@pytest.mark.parametrize("method", CASES)
def test_a_planted_fault_is_caught_and_the_users_text_answers(duck, monkeypatch, method):
    (query, similarity), data = CASES[method], duck.load(TABLES)
    options = {**OPTIONS, "similarity": similarity, "method": "exact"}
    expected = definition.Game(duck.run, query, similarity=similarity, **OPTIONS).scores()
    if method == "sample":
        options |= {"method": "sample", "epsilon": 0.5}
    else:
        only(monkeypatch, method)

    def is_right(result):
        return all(abs(p.score - expected[p.name]) <= p.error + 1e-9 for p in result.parameters)

    right = paramshap.explain(query, data, **options)
    assert (right.method, right.warnings, is_right(right)) == (method, (), True)
    assert right.checked >= 1
    plant_fault(monkeypatch)
    caught = paramshap.explain(query, data, **options)
    assert f"The method {method} disagreed" in caught.warnings[0]
    assert is_right(caught)
    monkeypatch.setattr(planner, "check", lambda *_: ())
    assert not is_right(paramshap.explain(query, data, **options))


@pytest.mark.mismatch
def test_a_fault_in_measuring_runs_in_the_database_is_caught(duck, monkeypatch):
    duck.run("CREATE TABLE t AS SELECT range AS a FROM range(1000)")
    only(monkeypatch, "enumerate")
    measure = runs.measure_answers

    def faulty(*arguments):
        keys, statistics = measure(*arguments)
        return keys, statistics + 1

    monkeypatch.setattr(runs, "measure_answers", faulty)
    options = {"params": {"p": 500}, "vary": {"p": [250, 500]}}
    caught = paramshap.explain("SELECT * FROM t WHERE a < :p", duck.data, **options)
    assert "The method enumerate disagreed" in caught.warnings[0]
    assert caught.scores == {"p": 0.25}


@pytest.mark.mismatch
def test_a_fault_that_spares_the_reference_is_caught_at_another_combination(duck, monkeypatch):
    duck.run("CREATE TABLE t AS SELECT range AS a FROM range(10)")
    generate = template.generate

    def slip(node):
        """The rewrite never sees a value above 5."""
        return exp.func("least", node.this, 5) if isinstance(node, exp.Abs) else node

    monkeypatch.setattr(template, "generate", lambda node, dialect: generate(node.transform(slip), dialect))
    options = {"params": {"p": 3}, "vary": {"p": [3, 6, 7]}, "similarity": "count"}
    caught = paramshap.explain("SELECT * FROM t WHERE abs(a) < :p", duck.data, **options)
    assert "disagreed" in caught.warnings[0]
    assert caught.scores == pytest.approx({"p": 3 - 16 / 3})


@pytest.mark.parametrize(
    ("query", "options", "checked"),
    [
        (f"SELECT * {JOINED}", {}, 1),
        (f"SELECT sum(r.b * 2) {JOINED}; -- done", {}, 1),
        (f"SELECT * {JOINED} AND lower(t) <> 'z'", {}, 3),
        (f"SELECT r.id {JOINED} ORDER BY r.id LIMIT 2", {}, 3),
        (f"SELECT r.id {JOINED}", {"row": {"id": 1}}, 3),
        (f"SELECT r.id {JOINED}", {"row": {"s.w": "a"}}, 0),
        (f"SELECT r.id {JOINED}", {"hold": ["p", "q"]}, 1),
    ],
)
def test_how_many_combinations_are_checked(duck, query, options, checked):
    assert paramshap.explain(query, duck.load(TABLES), **OPTIONS, **options).to_dict()["checked"] == checked


def test_a_join_too_large_to_list_is_not_run(duck):
    duck.run("CREATE TABLE t AS SELECT range % 2 AS k, range AS v FROM range(4000)")
    query = "SELECT * FROM t a JOIN t b USING (k) JOIN t c USING (k) JOIN t d USING (k) WHERE a.v > :p AND d.v > :q"
    result = paramshap.explain(query, duck.data, similarity="count", **OPTIONS)
    assert (result.method, result.checked) == ("join-tree", 0)


@pytest.mark.mismatch
def test_an_answer_that_does_not_repeat_is_said_to(duck):
    duck.run("CREATE TABLE t AS SELECT range AS a FROM range(100000); CREATE MACRO luck() AS random()")
    query = "SELECT sum(a * luck()) FROM t WHERE a > :p"
    result = paramshap.explain(query, duck.data, params={"p": 2}, vary={"p": [1, 2]})
    assert "changes from run to run" in result.warnings[-1]


@pytest.mark.parametrize(
    ("scores", "error", "headline"),
    [
        ([2.0, 1.0], 1.7, "Too few draws to rank these parameters."),
        ([2.0, 1.5], 0.3, "Too few draws to rank these parameters."),
        ([2.0, 0.2], 0.6, "depend most on p."),
        ([2.0, 1.98], 0.02, "depend most on p and q (too close to tell apart)."),
        ([2.0, 1.0], 0.02, "depend most on p (about 67% of the total), then q (33%)."),
    ],
)
def test_a_headline_names_only_the_winners_that_the_errors_allow(duck, scores, error, headline):
    result = paramshap.explain(
        f"SELECT * {JOINED}", duck.load(TABLES), method="sample", epsilon=0.2, **OPTIONS
    )
    players = [
        dataclasses.replace(p, score=s, error=error) for p, s in zip(result.parameters, scores, strict=True)
    ]
    sampling = dataclasses.replace(result.sampling, stopped="time")
    assert (
        headline
        in str(dataclasses.replace(result, parameters=tuple(players), sampling=sampling)).splitlines()[0]
    )
