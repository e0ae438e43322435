"""Steps, views, causes and sources on every engine."""

import random

import pytest

import paramshap
from tests.trace import chains

TABLES = {
    "parcels": (
        "id INTEGER, hub VARCHAR(9), kg INTEGER",
        [(1, "7", 5), (2, "07", 6), (3, "7.0", 7), (4, None, 8), (5, "Ab", 9), (6, "7", 0), (7, "7", 4)],
    ),
    "hubs": ("hub VARCHAR(9), gate INTEGER", [("7", 1), ("7", 2), ("ab", 1)]),
}


@pytest.fixture
def data(database):
    database.run("DROP VIEW IF EXISTS heavy")
    yield database.load(TABLES)
    database.run("DROP VIEW IF EXISTS heavy")


def test_generated_steps(database):
    for seed in range(2 if database.name == "spark" else 8):
        chains.check(database, random.Random(seed))


def test_the_keys_of_a_join(database, data):
    result = paramshap.why_not("SELECT id FROM parcels JOIN hubs USING (hub)", data)
    # MariaDB's collation matches 'Ab' with 'ab'.
    kinds = ["null-key", *["key-case"] * (database.name != "mysql"), "key-zeros", "key-number"]
    expected = [("no-partner", len(kinds)), *((kind, 1) for kind in kinds)]
    assert not result.left_out
    assert [(cause.kind, cause.rows) for cause in result.causes] == expected


def test_the_filter_of_a_view(database, data):
    # Spark's tables here are temporary, which a stored view may not read.
    table = "(SELECT id, id % 6 AS kg FROM range(1, 8)) p" if database.name == "spark" else "parcels"
    database.run(f"CREATE VIEW heavy (n, weight) AS SELECT id, kg FROM {table} WHERE kg > 0")
    result = paramshap.why_not("SELECT n FROM heavy WHERE weight < 9", data, row={"n": 6})
    assert [(item.within, item.score) for item in result.filters] == [(None, 0), ("heavy", 1)]
    # MariaDB stores a view with every name quoted.
    assert result.steps[result.lost_at[0]].name.replace("`", "").endswith("kg > 0")


def test_a_total_over_repeated_rows(data):
    result = paramshap.why(
        "SELECT hub, sum(kg) AS kg FROM parcels JOIN hubs USING (hub) GROUP BY hub", data, row={"hub": "7"}
    )
    assert result.causes[0].values == {"total": 18, "counted_once": 9}
    assert [source.rows for source in result.sources] == [3, 2]


def test_the_row_that_won(data):
    ranked = "SELECT *, row_number() OVER (PARTITION BY hub ORDER BY kg DESC) AS rn FROM parcels"
    result = paramshap.why_not(f"WITH r AS ({ranked}) SELECT id FROM r WHERE rn = 1", data, row={"id": 7})
    assert result.causes[0].values["first"]["id"] == 1


def test_an_empty_list(database, data):
    lists = {
        "duckdb": "(SELECT id, range(kg) AS xs FROM parcels) p, unnest(p.xs) u(x)",
        "sqlite": "(SELECT id, CASE WHEN kg > 0 THEN '[1]' ELSE '[]' END AS xs FROM parcels) p, json_each(p.xs) u",
        "postgres": "(SELECT id, array_fill(1, ARRAY[kg]) AS xs FROM parcels) p, unnest(p.xs) u(x)",
        "mysql": "(SELECT id, CASE WHEN kg > 0 THEN '[1]' ELSE '[]' END AS xs FROM parcels) p, "
        "JSON_TABLE(p.xs, '$[*]' COLUMNS (x INT PATH '$')) u",
        "spark": "(SELECT id, array_repeat(1, kg) AS xs FROM parcels) p LATERAL VIEW explode(p.xs) u AS x",
    }
    result = paramshap.why_not(f"SELECT p.id FROM {lists[database.name]}", data, row={"id": 6})
    assert result.steps[result.lost_at[0]].unmatched == 1
    # JSON_TABLE also gives no row where its path finds nothing, so there the cause would be a guess.
    assert [cause.kind for cause in result.causes] == ["empty-list"] * (database.name != "mysql")
