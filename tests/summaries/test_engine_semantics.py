"""Where an engine reads SQL otherwise than a shortcut might assume. Each case is the smallest of its kind."""

import pytest

import paramshap
from tests import harness

OTHER = "CREATE TABLE u (id INT, z INT); INSERT INTO u VALUES (1, 5);"
NANOSECONDS = [1700000000000000001, 1700000000000000050, 1700000000000000100]


def database(dialect, kind, values):
    """t(id, x) with these values of x, and u."""
    made = harness.Embedded(dialect)
    rows = ", ".join(f"({number}, {value})" for number, value in enumerate(values, 1))
    script = f"CREATE TABLE t (id INT, x {kind}); INSERT INTO t VALUES {rows}; {OTHER}"
    (made.data.executescript if dialect == "sqlite" else made.data.execute)(script)
    return made


@pytest.mark.parametrize(
    ("dialect", "kind", "values", "query", "candidates", "similarity"),
    [
        ("sqlite", "INT", [7, 8], "SELECT id FROM t WHERE CAST(x AS NUMERIC) / 2 > :p", [3, 2], "count"),
        (
            "sqlite",
            "INT",
            [7, 8],
            "SELECT id FROM t WHERE CAST(x AS DECIMAL(5, 2)) / 2 > :p",
            [3, 2],
            "count",
        ),
        (
            "sqlite",
            "TEXT",
            ["'2024-01-05'"],
            "SELECT id FROM t WHERE CAST(x AS DATE) > :p",
            [2024, 1],
            "count",
        ),
        ("sqlite", "REAL", [1.5, 2.5, 3], "SELECT id FROM t WHERE mod(x, 1) >= :p", [0, 0.5], "count"),
        (
            "duckdb",
            "INT",
            [1, 3],
            "SELECT t.id FROM t, u JOIN t v USING (id) WHERE v.x >= :p",
            [1, 2],
            "count",
        ),
        ("duckdb", "BIGINT", NANOSECONDS, "SELECT max(x) - min(x) FROM t WHERE id <= :p", [2, 1, 3], "value"),
        (
            "duckdb",
            "BIGINT",
            NANOSECONDS,
            f"SELECT x, {17 * 10**17} AS y FROM t WHERE id >= :p",
            [2, 3],
            "min-diff:x,y",
        ),
        (
            "sqlite",
            "INT",
            [1, 3],
            "WITH a AS (SELECT * FROM u), u AS (SELECT x AS z FROM t) SELECT * FROM a WHERE z >= :p",
            [1, 2],
            "count",
        ),
        ("sqlite", "INT", [1, 3], "SELECT (SELECT max(x)) FROM t WHERE x >= :p", [1, 2], "count"),
        pytest.param(
            "sqlite",
            "INT",
            [1, 3],
            "SELECT x AS k, x + 2 AS k FROM t WHERE k >= :p",
            [1, 2],
            "count",
            marks=pytest.mark.rejected,
        ),
        ("sqlite", "", [1, 1.0], "SELECT t.id FROM t, u WHERE t.x / 2 >= u.id * :p", [0.25, 0], "count"),
        (
            "sqlite",
            "COLLATE NOCASE",
            ["'a'", "'A'", 1],
            "SELECT * FROM t, t v WHERE v.x || '' >= t.x AND t.id >= :p",
            [1, 2],
            "count",
        ),
        (
            "duckdb",
            "TEXT COLLATE NOCASE",
            ["'a'", "'A'"],
            "SELECT (x, 1) FROM t WHERE id = :p",
            [1, 2],
            "jaccard",
        ),
        ("duckdb", "INT", [1, 3], "SELECT id FROM t ORDER BY id FETCH FIRST :p ROWS ONLY", [1, 2], "count"),
    ],
)
def test_against_the_definition(dialect, kind, values, query, candidates, similarity):
    options = {"params": {"p": candidates[0]}, "vary": {"p": candidates}, "similarity": similarity}
    assert harness.check(database(dialect, kind, values), query, **options)


@pytest.mark.parametrize(
    ("dialect", "kind", "values", "rest"),
    [
        ("sqlite", "INT", [1, 3], "GROUP BY id HAVING sum(x) > '2'"),
        ("sqlite", "TEXT", ["'2024-01-01'"], "AND strftime('%Y', x) IN ('2023', 2024)"),
        ("duckdb", "TIMESTAMP", ["'2024-01-01 09:00'"], "AND x >= '2024-01-01 10:00:00+02:00'"),
        (
            "duckdb",
            "TIMESTAMP_NS",
            ["'2024-01-01 00:00:00.0000001'"],
            "AND x >= '2024-01-01 00:00:00.0000003'",
        ),
        ("duckdb", "INT", [2], "AND x = '1.6'"),
        ("duckdb", "TIMESTAMP", ["'2024-01-02 06:00'"], "AND x > DATE '2024-01-01' + INTERVAL '1.5' DAY"),
        ("duckdb", "FLOAT", [0.1, "0.00001"], "AND x IN (0.1, 0.00001)"),
        ("duckdb", "FLOAT", [0.1], "AND x <= 1e-1"),
        ("duckdb", "BOOLEAN", ["true", "false"], "AND x = 1"),
        ("duckdb", "INT", [1, 3], "ORDER BY id OFFSET 0 ROWS FETCH NEXT 1 ROWS ONLY"),
    ],
)
def test_the_reference_answer_of_a_query_with_constants_is_its_own(dialect, kind, values, rest):
    made, query = database(dialect, kind, values), f"SELECT id FROM t WHERE id > 0 {rest}"
    assert paramshap.explain(query, made.data, similarity="count").actual == len(made.run(query))


@pytest.mark.parametrize(
    ("dialect", "function"), [("duckdb", "mean"), ("duckdb", "geomean"), ("sqlite", "total")]
)
def test_an_aggregate_that_sqlglot_does_not_know(dialect, function):
    data = database(dialect, "INT", [1, 3]).data
    query = f"SELECT id FROM t GROUP BY id HAVING {function}(x) > :p"
    result = paramshap.explain(
        query, data, params={"p": 1}, vary={"p": "uniform(0,2)"}, epsilon=0.1, similarity="count"
    )
    assert abs(result.baseline - 1.5) <= result.parameters[0].error
    total = f"SELECT {function}(x) AS n FROM t WHERE x > 1"
    assert paramshap.why_not(total, data, row={"n": 2}).utility == "binary"
    assert [step.kind for step in paramshap.why_not(total, data).steps] == ["table", "filter", "group"]


def test_text_late_in_a_number_column_of_sqlite():
    made = database("sqlite", "INTEGER", [*(n % 7 for n in range(10_000)), "''"])
    query = "SELECT id FROM t WHERE id <= :p ORDER BY x DESC, id LIMIT 1"
    assert "envelope" in harness.check(
        made, query, params={"p": 10_001}, vary={"p": [10_001, 5000]}, similarity="dice"
    )
    made.data.execute("UPDATE t SET x = id WHERE id <= 10000")
    options = {"params": {"p": 1}, "vary": {"p": "uniform(0,10000)"}, "similarity": "count"}
    assert paramshap.explain(
        "SELECT id FROM t WHERE id > 10000 AND x >= :p", made.data, **options
    ).baseline == pytest.approx(1)


def test_equal_candidates_that_divide_differently_are_refused():
    with pytest.raises(paramshap.InputError, match=r"both 2 and 2\.0"):
        paramshap.explain(
            "SELECT id FROM t WHERE x / :p > 1",
            database("sqlite", "INT", [3]).data,
            params={"p": 2},
            vary={"p": [2.0]},
        )


@pytest.mark.parametrize(
    ("dialect", "query", "row", "scores"),
    [
        ("sqlite", "SELECT id FROM t WHERE mod(x + 0.5, 1) > 0", {"id": 1}, {"mod(x + 0.5, 1) > 0": 0}),
        (
            "sqlite",
            "SELECT t.id, t.rowid AS r FROM t JOIN u ON t.id = u.id WHERE z = u.id",
            {"id": 1},
            {"z = u.id": 1},
        ),
        ("duckdb", "SELECT id FROM t, unnest([1]) s(k) WHERE x = id", {"id": 2}, {"x = id": 1}),
        (
            "duckdb",
            "SELECT t.id FROM t, LATERAL (SELECT * FROM u WHERE u.id = t.id AND z > 9) l",
            {"id": 1},
            {"z > 9": 1},
        ),
        (
            "duckdb",
            "SELECT id, rank() OVER (ORDER BY id) r, r + 0 AS s FROM t WHERE x > 1",
            {"id": 2, "s": 1},
            {"x > 1": -1},
        ),
        ("sqlite", "SELECT id FROM t ORDER BY id LIMIT 1, 1", {"id": 1}, {"LIMIT 1, 1": 1}),
        ("duckdb", "SELECT id FROM t ORDER BY id LIMIT 5 OFFSET 1", {"id": 1}, {"LIMIT 5 OFFSET 1": 1}),
        (
            "duckdb",
            "SELECT id FROM t ORDER BY id FETCH FIRST 1 ROWS ONLY",
            {"id": 2},
            {"FETCH FIRST 1 ROWS ONLY": 1},
        ),
    ],
)
def test_why_not(dialect, query, row, scores):
    assert paramshap.why_not(query, database(dialect, "INT", [1, 3]).data, row=row).scores == scores
