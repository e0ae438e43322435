"""Curves, the cherry-picking check, interactions and one row's fate, each against its definition."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest
import shapiq
from hypothesis import given, settings
from hypothesis import strategies as st

import paramshap
from paramshap import limits
from tests import definition, effort, generated, harness

TABLES = generated.tables(random.Random(13))
MEAN = "SELECT avg(x) AS n FROM r WHERE a >= :p AND b <= :q AND k <> :r"
OPTIONS = {"params": {"p": 1, "q": 3, "r": 0}, "vary": {"p": [0, 1, 2], "q": [1, 2, 3], "r": [0, 1, 2]}}


def outcome(game, values, options, result):
    rows = game.answer(values)
    if result.result_kind == "rows":
        return len(rows)
    return definition.number_of(rows, options["similarity"], game.is_bare_sum, options.get("if_empty"))


def outcomes(game, held, options, result):
    found = [
        (outcome(game, values, options, result), weight) for values, weight in game.cases(held) if weight
    ]
    return [(value, weight) for value, weight in found if value is not None]


def mean(pairs):
    return float(sum(v * w for v, w in pairs) / Fraction(sum(w for _, w in pairs))) if pairs else None


@pytest.mark.long
@settings(max_examples=effort.share(80))
@given(st.randoms(use_true_random=True))
def test_generated_queries(random):
    database, case = harness.Embedded(), generated.case(random)
    database.load(case.tables)
    game = definition.Game(database.run, case.query, **case.options)
    try:
        game.scores()
    except definition.UndefinedError:
        return
    result = paramshap.explain(
        case.query, database.data, interactions=True, curves=True, claim=True, **case.options
    )
    for pair in result.interactions or ():
        assert pair.exact
        assert pair.score == pytest.approx(
            float(definition.interaction(game.names, game, *pair.names)), abs=1e-9
        )
    for curve in result.curves or ():
        for value, alone, averaged in zip(curve.values, curve.at_reference, curve.averaged, strict=True):
            moved = {curve.name: list(value) if isinstance(value, tuple) else value}
            assert alone == pytest.approx(outcome(game, game.params | moved, case.options, result))
            assert averaged == pytest.approx(mean(outcomes(game, moved, case.options, result)))
    if claim := result.claim:
        choices = outcomes(game, {}, case.options, result)
        assert claim.below == pytest.approx(mean([(v < claim.result - 1e-9, w) for v, w in choices]))
        assert claim.above == pytest.approx(mean([(v > claim.result + 1e-9, w) for v, w in choices]))
        assert sum(claim.bin_shares) == pytest.approx(1)


def test_the_nearest_choice_that_crosses_the_threshold(duck):
    duck.load(
        {
            "t": (
                "a INTEGER, b INTEGER, x INTEGER",
                [(a, b, 10 - 4 * a - b) for a in range(4) for b in range(4)],
            )
        }
    )
    query = "SELECT avg(x) FROM t WHERE a = :a AND b = :b"
    options = {"params": {"a": 1, "b": 1}, "vary": {"a": range(4), "b": range(4)}}
    sign = paramshap.explain(query, duck.data, claim=True, **options).claim
    assert (sign.result, sign.below, sign.above, sign.crossing) == (5, 10 / 16, 5 / 16, 5 / 16)
    assert (sign.nearest.changes, sign.nearest.result) == ({"a": 3}, -3)
    level = paramshap.explain(query, duck.data, threshold=4.5, **options).claim
    assert level.crossing == 10 / 16
    assert level.nearest.changes in ({"a": 2}, {"b": 2})
    options["vary"] = {"a": [0], "b": [0, 3]}
    assert (
        "No choice of candidates would cross 4. With the other values as reported, b = 3 would"
        in " ".join(str(paramshap.explain(query, duck.data, threshold=4, **options)).split())
    )


@pytest.mark.parametrize(
    ("query", "similarity"),
    [
        (MEAN, "value"),
        ("SELECT * FROM r JOIN s USING (k) WHERE a >= :p AND b <= :q AND j <> :r", "neg-sym-diff"),
    ],
)
def test_interactions_agree_with_shapiq(duck, query, similarity):
    duck.load(TABLES)
    game = definition.Game(duck.run, query, similarity=similarity, **OPTIONS)

    def utilities(members):
        return np.array([float(game(set(itertools.compress(game.names, row)))) for row in members])

    expected = shapiq.ExactComputer(game=utilities, n_players=3)("SII", 2)
    result = paramshap.explain(query, duck.data, similarity=similarity, interactions=True, **OPTIONS)
    assert len(result.interactions) == 3
    for pair in result.interactions:
        assert pair.score == pytest.approx(expected[tuple(map(game.names.index, pair.names))], abs=1e-9)


def test_estimates_are_marked_and_near_the_exact_values(duck, monkeypatch):
    extras = {"interactions": True, "curves": True, "claim": True}
    exact = paramshap.explain(MEAN, duck.load(TABLES), **extras, **OPTIONS)
    monkeypatch.setattr(limits, "SLAB_CELLS", 4)
    sampled = paramshap.explain(MEAN, duck.data, method="sample", **extras, **OPTIONS)
    scores = {pair.names: pair.score for pair in exact.interactions}
    assert all(not p.exact and abs(p.score - scores[p.names]) <= 2 * p.error for p in sampled.interactions)
    for own, true in zip(sampled.curves, exact.curves, strict=True):
        assert (own.exact, true.exact, own.at_reference) == (False, True, true.at_reference)
        assert own.averaged == pytest.approx(true.averaged, abs=2 * max(own.errors))
    assert not sampled.claim.exact
    assert sampled.claim.below == pytest.approx(exact.claim.below, abs=2 * sampled.claim.error)


def test_the_extras_scan_nothing_again(duck):
    plain, rich, data = [], [], duck.load(TABLES)
    paramshap.explain(MEAN, data, show_sql=plain.append, **OPTIONS)
    paramshap.explain(MEAN, data, show_sql=rich.append, interactions=True, curves=True, claim=True, **OPTIONS)
    assert rich == plain


@pytest.mark.parametrize(
    ("query", "row", "found"),
    [
        ("SELECT id, k FROM r WHERE a >= :p AND b <= :q AND k <> :r", {"id": 4}, "id = 4"),
        ("SELECT k FROM r WHERE a >= :p AND b <= :q AND k <> :r", {"k": 1}, "k = 1"),
        ("SELECT id FROM r WHERE a >= :p AND b <= :q ORDER BY id DESC LIMIT 2 + :r", {"id": 6}, "id = 6"),
    ],
)
def test_the_fate_of_one_row(duck, query, row, found):
    duck.load(TABLES)
    game = definition.Game(
        duck.run, f"SELECT DISTINCT 1 FROM ({query}) WHERE {found}", similarity="count", **OPTIONS
    )
    result = paramshap.explain(query, duck.data, row=row, **OPTIONS)
    assert result.scores == pytest.approx(game.scores())
    assert any(result.scores.values())


def test_an_unnamed_result_is_called_as_it_was_written(duck):
    result = paramshap.explain(
        "SELECT max(a * :w) FROM r", duck.load(TABLES), params={"w": 2}, vary={"w": [1, 2]}
    )
    assert result.result_name == "MAX(a * :w)"
