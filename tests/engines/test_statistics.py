"""Sizes come from statistics and candidates from a bounded sample, so that cost follows the query."""

import contextlib
import sqlite3

import pytest

import paramshap
from paramshap import limits
from paramshap.engines import open_engine

ROWS = 200_000
JOIN = "FROM sales JOIN customers ON customers.id = customer"


@pytest.fixture
def small_limits(monkeypatch):
    for name, rows in {"WHOLE_ROWS": 500, "JOINED_ROWS": 1000, "SAMPLED_ROWS": 400}.items():
        monkeypatch.setattr(limits, name, rows)


def test_a_huge_table_is_sampled_in_blocks(duck, small_limits, monkeypatch):
    monkeypatch.setattr(limits, "NUMBERED_ROWS", 1000)
    duck.run("CREATE TABLE t AS SELECT i // 600 AS part FROM range(2400) r(i)")
    assert paramshap.plan("SELECT * FROM t WHERE part = 1", duck.load({})).parameters == {
        "part": "0, 1, 2, 3"
    }


def test_a_sample_is_spread_out_and_repeats(database, small_limits, monkeypatch):
    # PostgreSQL samples whole pages.
    monkeypatch.setattr(limits, "SAMPLED_ROWS", 1200 if database.name == "postgres" else 400)
    rows = [(i // 600, i % 4, i, "x" * 300) for i in range(2400)]
    data = database.load({"sorted": ("part INTEGER, turn INTEGER, n INTEGER PRIMARY KEY, filler TEXT", rows)})
    query = "SELECT n FROM sorted WHERE part = 1 AND turn = 2 AND n >= 700"
    first, second = (paramshap.explain(query, data).parameters for _ in range(2))
    assert first == second
    assert first[1].candidates == "0, 1, 2, 3"
    assert first[0].candidates.endswith("1, 2, 3")
    assert "in a sample" in first[0].inferred or database.name == "spark"


def test_several_types_are_read_in_one_statement(database):
    rows = [(i, f"2024-01-{1 + i % 28:02}", "abc"[i % 3], i / 4) for i in range(60)]
    data = database.load({"mixed": ("n INTEGER, day DATE, word TEXT, share DOUBLE", rows)})
    query = "SELECT n FROM mixed WHERE n > 20 AND word = 'a' AND day <= '2024-01-20' AND share < 12.5"
    assert all(paramshap.explain(query, data).scores.values())


def test_a_view_is_not_run_to_count_it(duck):
    duck.run(
        "CREATE VIEW v AS SELECT i FROM range(50000) t(i) WHERE CASE WHEN i < 9 THEN true ELSE error('run') END"
    )
    with open_engine(duck.load({}), None, {}, False) as engine:
        assert engine.statistics.rows("v") == 50000


@pytest.fixture(scope="module")
def indexed(postgres_url):
    import psycopg

    with psycopg.connect(postgres_url, autocommit=True) as connection:
        connection.execute(
            f"""
            CREATE SCHEMA indexed; SET search_path = indexed;
            CREATE TABLE sales AS SELECT i AS id, i / 10 AS customer, i * 7 % 97 AS amount,
                'c' || i / 10 AS code FROM generate_series(1, {ROWS}) i;
            CREATE TABLE customers AS SELECT i AS id, i % 3 AS tier FROM generate_series(1, {ROWS // 10}) i;
            CREATE VIEW recent AS SELECT * FROM sales WHERE amount > 2;
            ALTER TABLE sales ADD PRIMARY KEY (id); ALTER TABLE customers ADD PRIMARY KEY (id);
            CREATE INDEX ON sales (customer); CREATE INDEX ON sales (code); ANALYZE sales, customers
            """
        )
        yield connection
        connection.execute("DROP SCHEMA indexed CASCADE")


def rows_read(connection, ask):
    own = "pg_class WHERE relnamespace = 'indexed'::regnamespace"
    counted = f"SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM {own}"
    with connection.transaction():
        (before,) = connection.execute(counted).fetchone()
        ask()
        return connection.execute(counted).fetchone()[0] - before


@pytest.mark.parametrize(
    "vary", [{}, {"customer": range(1, 200), "amount_min": [10, 50]}], ids=["inferred", "many"]
)
@pytest.mark.parametrize(
    "query",
    [
        "SELECT id FROM sales WHERE customer = 7 AND amount >= 30",
        "SELECT id FROM recent WHERE customer = 7 AND amount >= 30",
        f"SELECT sales.id, tier {JOIN} WHERE customer = 7 AND amount >= 30",
        f"SELECT tier, sum(amount) {JOIN} WHERE customer = 7 AND amount >= 30 GROUP BY tier",
        "SELECT a.id, b.id FROM sales a JOIN sales b USING (customer) WHERE a.customer = 7 AND b.amount >= 30",
        "SELECT sum(amount) FROM sales WHERE customer IN (7, 8) AND amount >= 30",
    ],
)
def test_an_indexed_query_reads_little(indexed, query, vary):
    if vary and " IN " in query:
        vary = {"customer": [[n, n + 1] for n in range(30)]}
    assert rows_read(indexed, lambda: paramshap.explain(query, indexed, vary=vary)) < ROWS / 4


@pytest.mark.parametrize(
    ("query", "row"),
    [
        ("SELECT id FROM sales WHERE customer = 7 AND amount >= 30", {"id": 5000}),
        (f"SELECT sales.id, tier {JOIN} WHERE tier = 1 AND amount >= 90", {"id": 5000}),
        (
            f"SELECT customer, sum(amount) {JOIN} WHERE tier = 1 AND amount >= 90 GROUP BY 1",
            {"customer": 500},
        ),
    ],
)
def test_why_not_reads_little_where_an_index_finds_the_row(indexed, query, row):
    assert rows_read(indexed, lambda: paramshap.why_not(query, indexed, row=row)) < ROWS / 4


@pytest.mark.parametrize("last", [None, 10**12])
def test_sqlite_takes_a_size_from_row_ids_only_if_they_are_dense(small_limits, last):
    with contextlib.closing(sqlite3.connect(":memory:")) as connection:
        connection.execute("CREATE TABLE t (id INTEGER PRIMARY KEY)")
        connection.executemany("INSERT INTO t VALUES (?)", [(n,) for n in [*range(1, 3000), last]])
        with open_engine(connection, None, {}, False) as engine:
            assert engine.statistics.rows("t") == 3000


def test_a_value_that_the_sample_misses_is_found_in_a_file(duck, small_limits):
    duck.run("CREATE TABLE t AS SELECT i, if(i = 77, 'failed', 'ok') AS state FROM range(9000) r(i)")
    assert paramshap.plan("SELECT i FROM t WHERE state = 'ok'", duck.load({})).parameters == {
        "state": "ok, failed"
    }
