"""Queries whose meaning changes if an expression is moved to another SELECT, split, or put under a CASE."""

import datetime
import re

import pytest

import paramshap
from tests import harness

TABLES = {
    "t": (
        "id BIGINT, k INTEGER, a INTEGER, v INTEGER, g TEXT, n TEXT COLLATE NOCASE, s TEXT, f REAL, d DATE",
        [
            (*row, datetime.date(2024, 1, row[0]))
            for row in [
                (1, 1, 5, 9, "x", "a", "1", 0.1),
                (2, 1, 3, 7, "y", "B", "02", 0.5),
                (3, 2, 1, 3, "X", "c", "2", 0.1),
                (4, 2, 4, 1, "Y", "D", "03", 2.0),
                (5, 1, 2, None, "z", "e", None, None),
                (6, None, 5, 2, None, None, "01", 1.5),
                (7, 2, 3, 7, "y", "F", "10", 0.5),
            ]
        ],
    ),
    "u": (
        "id INTEGER, k INTEGER, w INTEGER, g TEXT",
        [(1, 1, 4, "x"), (2, 1, 1, "Y"), (3, 2, 3, "y"), (4, 2, 5, "Z"), (5, 1, 3, None), (6, None, 2, "x")],
    ),
}
CANDIDATES = {"p": [2, 0, 1, 3, 9], "y": [2, 1, 2.5, 3], "e": [1, 2]}
LIFTED = [
    "SELECT id, 1 AS first FROM t WHERE a > :p ORDER BY first, v DESC, id DESC LIMIT 2",
    "SELECT k, 1 AS tag, count(*) AS c FROM t WHERE a > :p GROUP BY k, tag ORDER BY tag, c DESC, k DESC LIMIT 1",
    "SELECT min(n) AS low, max(n) AS high FROM t WHERE a > :p",
    "SELECT id, sum(v) OVER w AS r FROM t WHERE a > :p WINDOW w AS (PARTITION BY k ORDER BY id)",
    "SELECT id, sum(v) OVER (w ORDER BY id), count(*) OVER w FROM t WHERE a > :p WINDOW w AS (PARTITION BY k)",
    "SELECT k, sum(sum(v)) OVER w AS r FROM t WHERE a > :p GROUP BY k WINDOW w AS (ORDER BY count(*), k)",
    "WITH x AS (SELECT DISTINCT k, g FROM t WHERE a > :p), y AS (SELECT k, count(*) AS c FROM u WHERE w > :e "
    "GROUP BY k) SELECT g, max(c) AS c FROM x JOIN y USING (k) GROUP BY g",
    "SELECT id FROM t WHERE id BETWEEN :y AND '3.6'",
    "SELECT id FROM t WHERE f BETWEEN :p * 0e0 AND 0.1 OR f BETWEEN 1e0 AND :y",
]
DOUBTFUL = {
    "duckdb": [
        "SELECT id, v // :y AS h FROM t WHERE a > :p",
        "SELECT CAST(h AS TEXT) AS h FROM (SELECT DISTINCT v * :y AS h FROM t WHERE a > :p) z",
        "SELECT id FROM t WHERE (k, a) IN (SELECT k, w FROM u WHERE w > :p AND id > :e)",
        "SELECT id, ARRAY(SELECT w FROM u WHERE w < :p ORDER BY w DESC)[1] AS r FROM t",
        "SELECT k, quantile_disc(v, :e / 2) AS c FROM t WHERE a > :p GROUP BY k",
        "SELECT g, id FROM t WHERE a > :p ORDER BY 1 COLLATE NOCASE, 2 LIMIT 2",
    ],
    "sqlite": [
        "SELECT g, id FROM t WHERE a > :p ORDER BY 1 COLLATE NOCASE, 2 LIMIT 2",
        "SELECT v, id FROM t WHERE a > :p ORDER BY (2) DESC, v LIMIT 2",
        "SELECT id FROM t WHERE s IN (SELECT count(*) FROM u WHERE w > :p GROUP BY k)",
        "SELECT k FROM t WHERE a > :p GROUP BY k HAVING max(g COLLATE NOCASE) = 'Y'",
        "SELECT z.id FROM (SELECT id, g COLLATE NOCASE AS h FROM t WHERE a > :p) z JOIN u ON u.g = z.h",
        "SELECT id FROM t WHERE g IN (SELECT g COLLATE NOCASE FROM u WHERE w > :p)",
        "SELECT id FROM t WHERE a < (SELECT w FROM u WHERE id > :p ORDER BY w DESC)",
        "SELECT id, sum(v) OVER (ORDER BY id ROWS :e + 1 PRECEDING) AS r FROM t WHERE a > :p",
    ],
}


def loaded(dialect):
    database = harness.Embedded(dialect)
    database.load(TABLES)
    return database


def check(dialect, query):
    vary = {name: CANDIDATES[name] for name in re.findall(r":(\w)", query)}
    params = {name: values[0] for name, values in vary.items()}
    return harness.check(loaded(dialect), query, params=params, vary=vary, similarity="jaccard")


@pytest.mark.parametrize("dialect", ["duckdb", "sqlite"])
@pytest.mark.parametrize("query", LIFTED)
def test_the_envelope_keeps_the_meaning(dialect, query):
    assert "envelope" in check(dialect, query)


@pytest.mark.parametrize(("dialect", "query"), [(d, query) for d in DOUBTFUL for query in DOUBTFUL[d]])
def test_a_method_keeps_the_meaning_or_declines(dialect, query):
    assert check(dialect, query)


@pytest.mark.parametrize(
    ("dialect", "having"),
    [
        ("sqlite", "count(*) > '1'"),
        ("sqlite", "max(n) = 'F'"),
        ("duckdb", "avg(d) > DATE '2024-01-03'"),
    ],
)
def test_the_shared_scan_keeps_the_meaning_of_aggregates(dialect, having):
    database = loaded(dialect)
    query = "SELECT k, count(*) AS c FROM t WHERE a > {} AND id > {} AND v < {} GROUP BY k HAVING " + having
    texts = query.format(0, 0, 99), query.format(1, 1, 8)
    result = paramshap.compare(*texts, database.data, measure="c")
    assert [result.baseline, result.actual] == [sum(c for _, c in database.run(text)) for text in texts]
