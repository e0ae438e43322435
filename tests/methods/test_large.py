"""Problems whose answers or combinations are too many to list, against exact arithmetic of their own."""

import itertools
import math
import random
from collections import Counter
from fractions import Fraction

import duckdb
import numpy as np
import pytest

import paramshap
from paramshap import limits
from tests import definition

TABLES, KEYS, CANDIDATES, REFERENCE = 60, range(3), [2, 5, 9], 7


def times(first, second):
    """Polynomials in t, as lists of coefficients."""
    product = [0] * (len(first) + len(second) - 1)
    for (i, a), (j, b) in itertools.product(enumerate(first), enumerate(second)):
        product[i + j] += a * b
    return product


def total(polynomials):
    return [sum(terms) for terms in itertools.zip_longest(*polynomials, fillvalue=0)] or [0]


def chain_scores(tables):
    """Shapley values of the row count of a chain of (key, next key, v), in whole numbers and one division."""
    scale = len(CANDIDATES)

    def factor(v):
        held, free = scale * (v <= REFERENCE), sum(v <= candidate for candidate in CANDIDATES)
        return [free, held - free]

    before, after = [dict.fromkeys(KEYS, (1,))], [dict.fromkeys(KEYS, (1,))]
    for early, late in zip(tables, reversed(tables), strict=True):
        before.append(
            {key: total(times(before[-1][k], factor(v)) for k, n, v in early if n == key) for key in KEYS}
        )
        after.append(
            {key: total(times(after[-1][n], factor(v)) for k, n, v in late if k == key) for key in KEYS}
        )
    scores = []
    for index, rows in enumerate(tables):
        slopes = Counter()
        for k, n, v in rows:
            slopes[k, n] += factor(v)[1]
        slope = total(
            times(times(before[index][k], after[-2 - index][n]), [s]) for (k, n), s in slopes.items()
        )
        scores.append(sum(Fraction(c, power + 1) for power, c in enumerate(slope)) / scale ** len(tables))
    return scores


@pytest.mark.parametrize("shape", ["star", pytest.param("chain", marks=pytest.mark.slow)])
def test_sixty_parameters_and_over_1e30_rows(duck, shape):
    draw = random.Random(0)
    tables = [
        [(k, k if shape == "star" else draw.choice(KEYS), draw.randrange(10)) for k in KEYS for _ in range(6)]
        for _ in range(TABLES)
    ]
    data = duck.load({f"t{i}": ("k INTEGER, n INTEGER, v INTEGER", rows) for i, rows in enumerate(tables)})
    joins = [
        f"JOIN t{i} ON t{i}.k = {'t0.k' if shape == 'star' else f't{i - 1}.n'}" for i in range(1, TABLES)
    ]
    filters = [f"t{i}.v <= :p{i}" for i in range(TABLES)]
    names = [f"p{i}" for i in range(TABLES)]
    result = paramshap.explain(
        f"SELECT * FROM t0 {' '.join(joins)} WHERE {' AND '.join(filters)}",
        data,
        params=dict.fromkeys(names, REFERENCE),
        vary=dict.fromkeys(names, CANDIDATES),
        similarity="neg-sym-diff",
    )
    kept = chain_scores([[row for row in rows if row[2] <= REFERENCE] for rows in tables])
    expected = [float(2 * shared - size) for shared, size in zip(kept, chain_scores(tables), strict=True)]
    assert (result.method, result.exact) == ("join-tree", True)
    assert result.result > 1e30
    assert list(result.scores.values()) == pytest.approx(expected, rel=1e-9)


def boolean_problem(rows, width):
    names = [f"p{i}" for i in range(width)]
    connection = duckdb.connect()
    columns = ", ".join(f"c{i}" for i in range(width))
    connection.execute(f"CREATE TABLE r AS FROM (VALUES {', '.join(map(str, rows))}) v({columns})")
    query = f"SELECT DISTINCT 1 FROM r WHERE {' AND '.join(f'c{i} <= :p{i}' for i in range(width))}"
    return query, connection, {"params": dict.fromkeys(names, 1), "vary": {name: [0, 1] for name in names}}


def sparse_rows(draw, count, width, columns, ones):
    chosen = [draw.sample(columns, ones) for _ in range(count)]
    return [tuple(int(i in own) for i in range(width)) for own in chosen]


@pytest.fixture
def _patient(monkeypatch):
    """The budget is on the clock, and a busy machine must not fail a test."""
    monkeypatch.setattr(limits, "LINEAGE_SECONDS", 300)


@pytest.mark.usefixtures("_patient")
def test_a_boolean_query_with_thirty_parameters_is_exact():
    """The rows fall into two groups of 15 columns, so that two small tables give the true scores."""
    draw, halves = random.Random(1), [range(15), range(15, 30)]
    groups = [sparse_rows(draw, 100, 30, half, 6) for half in halves]
    query, data, options = boolean_problem(groups[0] + groups[1], 30)
    result = paramshap.explain(query, data, method="exact", **options)
    nodes, weights = np.polynomial.legendre.leggauss(20)
    chance = ((nodes + 1) / 2 + 1) / 2  # of the value 1, where each parameter is held with probability t
    states = np.array(list(itertools.product([0, 1], repeat=15)))
    likely = chance ** states.sum(1)[:, None] * (1 - chance) ** (15 - states.sum(1))[:, None]
    absent = [((1 - states) @ np.array(g)[:, h].T > 0).all(1) for g, h in zip(groups, halves, strict=True)]
    expected = []
    for own, other in (absent, absent[::-1]):
        for column in states.T:
            slope = (own[:, None] * likely * np.where(column[:, None], 1 / chance, -1 / (1 - chance))).sum(
                0
            ) / 2
            expected.append(-(slope * (other @ likely)) @ weights / 2)
    assert (result.method, result.exact) == ("lineage", True)
    assert list(result.scores.values()) == pytest.approx(expected, abs=1e-10)


@pytest.mark.usefixtures("_patient")
def test_two_hundred_sparse_rows_over_all_thirty_columns_are_exact():
    query, data, options = boolean_problem(sparse_rows(random.Random(2), 200, 30, range(30), 3), 30)
    exact = paramshap.explain(query, data, method="exact", **options)
    assert (exact.method, exact.exact) == ("lineage", True)
    assert min(exact.scores.values()) > 0


def test_a_hopeless_boolean_query_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "LINEAGE_SECONDS", 1)
    query, data, options = boolean_problem(sparse_rows(random.Random(3), 600, 120, range(120), 12), 120)
    with pytest.raises(paramshap.LimitError, match=r"too tangled.*--method sample"):
        paramshap.explain(query, data, method="exact", **options)


def test_too_many_combinations_are_refused_before_any_is_run(flights):
    statements = []
    names = [f"p{i}" for i in range(12)]
    with pytest.raises(paramshap.LimitError, match=r"1e\+12 combinations.*--method sample"):
        paramshap.explain(
            f"SELECT dest FROM flights WHERE day > {' + '.join(f':{n}' for n in names)} UNION SELECT 'x'",
            flights,
            params=dict.fromkeys(names, 1),
            vary=dict.fromkeys(names, range(10)),
            method="exact",
            show_sql=statements.append,
        )
    assert len(statements) < 10


def shared_ids(rows, reference):
    return len(set(rows) & set(reference)) ** 2


@pytest.mark.parametrize("similarity", ["jaccard", "neg-card-diff", shared_ids])
def test_three_equalities_with_ten_thousand_candidates_take_a_few_statements(duck, similarity):
    draw = random.Random(4)
    rows = [
        (*(draw.choice([1, 1, 2, draw.randrange(10_000)]) for _ in "abc"), draw.randrange(6))
        for _ in range(300)
    ]
    statements, names = [], ["a", "b", "c"]
    result = paramshap.explain(
        "SELECT id FROM r WHERE a = :a AND b = :b AND c = :c",
        duck.load({"r": ("a INTEGER, b INTEGER, c INTEGER, id INTEGER", rows)}),
        params=dict.fromkeys(names, 1),
        vary=dict.fromkeys(names, range(10_000)),
        similarity=similarity,
        show_sql=statements.append,
    )
    answers = {point: [row[3:] for row in rows if row[:3] == point] for point in {row[:3] for row in rows}}
    empty = definition.compare([], answers[1, 1, 1], similarity)

    def utility(held):
        gains = [
            definition.compare(answer, answers[1, 1, 1], similarity) - empty
            for point, answer in answers.items()
            if all(point[names.index(name)] == 1 for name in held)
        ]
        return empty + Fraction(sum(gains)) / 10_000 ** (3 - len(held))

    assert result.exact
    assert result.scores == pytest.approx(
        {n: float(s) for n, s in definition.shapley(names, utility).items()}
    )
    assert len(statements) < 12


def test_forty_filters_over_a_million_rows():
    values = np.random.default_rng(0).integers(100, size=(40, 1_000_000), dtype=np.int8)
    connection = duckdb.connect()
    connection.register("r", {f"c{i}": column for i, column in enumerate(values)})
    result = paramshap.why_not(
        f"SELECT * FROM r WHERE {' AND '.join(f'c{i} > {i % 9}' for i in range(40))}", connection
    )
    fails = values <= (np.arange(40) % 9)[:, None]
    shares = 1 / np.maximum(fails.sum(axis=0), 1)
    assert (result.method, result.exact) == ("scan", True)
    assert list(result.scores.values()) == pytest.approx([shares[row].sum() for row in fails])


def test_why_not_over_a_join_too_large_to_list(duck):
    """Thirty tables of ten rows on one key: each filter keeps a fixed share, whatever the others do."""
    data = duck.load({f"t{i}": ("k INTEGER, v INTEGER", [(1, v) for v in range(10)]) for i in range(30)})
    joins = " ".join(f"JOIN t{i} USING (k)" for i in range(1, 30))
    result = paramshap.why_not(f"SELECT * FROM t0 {joins} WHERE t0.v < 5 AND t7.v < 9 AND t29.v < 2", data)
    shares = {"t0.v < 5": Fraction(5, 10), "t7.v < 9": Fraction(9, 10), "t29.v < 2": Fraction(2, 10)}
    expected = definition.shapley(list(shares), lambda on: 10**30 * (1 - math.prod(map(shares.get, on))))
    assert result.method == "join-tree"
    assert result.scores == pytest.approx({name: float(score) for name, score in expected.items()})
