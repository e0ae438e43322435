"""An OR of conjunctions with many parameters, under a sum: exact by inclusion and exclusion."""

import itertools
from unittest import mock

import duckdb
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import paramshap
from paramshap import limits
from tests import harness

CELL = st.none() | st.integers(0, 3)
TESTS = ["a < :p", "b >= :q", "a = :r", "c <> :s", "b IN :items", "c > :p", "a IS NULL"]
VALUES = {"p": [2, 1], "q": [1, 3], "r": [0, 2], "s": [1, 0], "items": [(0, 1), (2,), (1, 3)]}
BRANCHES = st.lists(
    st.lists(st.sampled_from(TESTS), min_size=1, max_size=3, unique=True), min_size=2, max_size=4
)


@settings(max_examples=25)
@given(st.lists(st.tuples(CELL, CELL, CELL), max_size=12), BRANCHES)
def test_overlapping_branches_agree_with_the_definition(rows, branches):
    database = harness.Embedded("duckdb")
    database.run("CREATE TABLE t (a INTEGER, b INTEGER, c INTEGER)")
    for row in rows:
        database.run(f"INSERT INTO t VALUES {row}".replace("None", "NULL"))
    condition = " OR ".join(f"({' AND '.join(branch)})" for branch in [*branches, ["a > :r", "b < :q"]])
    vary = {name: values for name, values in VALUES.items() if f":{name}" in condition}
    params = {name: values[0] for name, values in vary.items()}
    with mock.patch.object(limits, "AXIS_PLAYERS", 1):
        ran = harness.check(
            database,
            f"SELECT sum(c - 1) AS n FROM t WHERE {condition}",
            False,
            params=params,
            vary=vary,
            similarity="value",
        )
    assert "product" in ran


def test_thirty_parameters_are_exact():
    connection = duckdb.connect()
    columns = [f"c{branch}_{place}" for branch, place in itertools.product(range(3), range(10))]
    connection.execute(f"CREATE TABLE t AS SELECT {', '.join(f'1 AS {column}' for column in columns)}")
    branches = [" AND ".join(f"{c} >= :{c}" for c in columns[start : start + 10]) for start in (0, 10, 20)]
    result = paramshap.explain(
        f"SELECT count(*) FROM t WHERE ({') OR ('.join(branches)})",
        connection,
        params=dict.fromkeys(columns, 1),
        vary={column: [0, 1, 2] for column in columns},
    )
    # The one row passes each test with a chance of 2/3, and the parameters are interchangeable.
    missing = (1 - (2 / 3) ** 10) ** 3
    assert (result.method, result.exact) == ("product", True)
    assert result.scores == pytest.approx(dict.fromkeys(columns, missing / 30))
