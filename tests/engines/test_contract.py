"""What the methods rely on, the same on every engine."""

import concurrent.futures
import datetime
import decimal
import signal
import time

import numpy as np
import pytest
import sqlglot

from paramshap.engines.duckdb import DuckDBEngine
from paramshap.engines.mysql import MySQLEngine
from paramshap.engines.postgres import PostgresEngine
from paramshap.engines.spark import SparkEngine
from paramshap.engines.sqlite import SQLiteEngine
from paramshap.errors import StatementError, TimeUpError
from paramshap.sql.literals import literal
from paramshap.sql.types import Kind

ENGINES = {
    "duckdb": DuckDBEngine,
    "sqlite": SQLiteEngine,
    "postgres": PostgresEngine,
    "mysql": MySQLEngine,
    "spark": lambda session: SparkEngine(session, {}),
}
ENDLESS = {
    "duckdb": "SELECT max(hash(i)) FROM range(1000000000000) AS t(i)",
    "sqlite": "WITH RECURSIVE r(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM r) SELECT max(i) FROM r",
    "postgres": "SELECT pg_sleep(600)",
    "mysql": "SELECT sleep(60)",
    "spark": "SELECT max(hash(id)) FROM range(1000000000000)",
}
HOTELS = (
    "id INTEGER, city TEXT, price DOUBLE, day DATE, amount DECIMAL(10,2)",
    [
        (1, "Oslo", 0.1, datetime.date(2024, 2, 29), decimal.Decimal("10.25")),
        (2, "Rome", 120.5, datetime.date(2024, 3, 1), decimal.Decimal("3.00")),
        (3, None, None, None, None),
    ],
)
AWKWARD_TEXTS = [
    "it's",
    "a\\",
    "\\'",
    "100%",
    "%s ? $1 :x {y}",
    "${env:HOME}",
    "\\${a}",
    "é日本😀",
    "a\nb",
    "--",
    "",
]


@pytest.fixture
def engine(database):
    with ENGINES[database.name](database.load({"hotels": HOTELS})) as engine:
        yield engine


def text_kind(engine):
    return Kind.COLLATED if isinstance(engine, MySQLEngine) else Kind.TEXT


def test_rows_are_plain_tuples_in_order(engine):
    rows = engine.rows("SELECT id, city, price FROM hotels ORDER BY id DESC")
    assert rows == [(3, None, None), (2, "Rome", 120.5), (1, "Oslo", 0.1)]
    assert {type(row) for row in rows} == {tuple}
    assert engine.rows_fetched == 3


def test_a_fetched_value_finds_its_row_again(engine):
    (row,) = engine.rows("SELECT city, day, amount FROM hotels WHERE id = 1")
    city, day, amount = (literal(value, engine.dialect) for value in row)
    assert engine.rows(
        f"SELECT id FROM hotels WHERE city = {city} AND day = {day} AND amount = {amount}"
    ) == [(1,)]


def test_numbers_are_doubles_with_nan_for_null(engine):
    ids, amounts = engine.numbers("SELECT id, amount FROM hotels ORDER BY id", 2)
    np.testing.assert_array_equal(ids, [1, 2, 3])
    np.testing.assert_array_equal(amounts, [10.25, 3, np.nan])
    assert [len(column) for column in engine.numbers("SELECT id, price FROM hotels WHERE id < 0", 2)] == [
        0,
        0,
    ]


def test_describe_gives_names_and_kinds(engine):
    columns = engine.describe("SELECT * FROM hotels")
    day, amount = (Kind.TEXT, Kind.FLOAT) if engine.dialect.types_values else (Kind.DATE, Kind.DECIMAL)
    assert [column.name for column in columns] == ["id", "city", "price", "day", "amount"]
    assert [column.kind for column in columns] == [Kind.INTEGER, text_kind(engine), Kind.FLOAT, day, amount]


def test_describe_takes_a_whole_query(engine):
    columns = engine.describe(
        "WITH h AS (SELECT * FROM hotels) SELECT city, city, count(*) AS n, avg(price) AS mean "
        "FROM h GROUP BY city ORDER BY n LIMIT 5 -- the largest"
    )
    assert [column.name for column in columns] == ["city", "city", "n", "mean"]
    assert [column.kind for column in columns] == [*[text_kind(engine)] * 2, Kind.INTEGER, Kind.FLOAT]


def test_any_text_survives_as_a_literal(engine):
    table = engine.values({"n": range(len(AWKWARD_TEXTS)), "word": AWKWARD_TEXTS})
    assert engine.rows(f"SELECT n, word FROM ({table}) AS v ORDER BY n") == list(enumerate(AWKWARD_TEXTS))


@pytest.mark.parametrize("size", [1, 3000])
def test_values_has_no_small_limit(engine, size):
    table = engine.values({"n": range(size), "m": [None] * (size - 1) + [-2]})
    assert engine.rows(f"SELECT count(*), max(n), sum(m) FROM ({table}) AS v") == [(size, size - 1, -2)]


def test_the_engine_is_as_it_declares(engine):
    is_same = engine.dialect.same.format("city", "NULLIF(city, city)")
    ((half, same, third, mean),) = engine.rows(
        f"WITH h AS {engine.dialect.materialized}(SELECT * FROM hotels) "
        f"SELECT min(id) / 2, sum(CASE WHEN {is_same} THEN 1 ELSE 0 END), "
        f"CAST(1 AS {engine.dialect.double}) / 3, avg(CASE WHEN id = 1 THEN amount ELSE 0 END) FROM h"
    )
    assert (half, same, third) == (0 if engine.dialect.divides_integers else 0.5, 1, 1 / 3)
    assert (abs(float(mean) - 10.25 / 3) > 1e-12) == engine.dialect.rounds_decimals


def test_quoted_names_work(database, engine):
    def translate(sql):
        return sqlglot.transpile(sql, "duckdb", database.dialect)[0]

    sql = translate('SELECT "Odd %s".id AS "Unit Price" FROM "hotels" AS "Odd %s" WHERE id = 2')
    assert engine.rows(sql) == [(2,)]
    assert engine.describe(sql)[0].name == "Unit Price"


def test_tables_are_listed(engine):
    assert "hotels" in engine.tables()


@pytest.mark.parametrize(
    ("sql", "cause"),
    [
        ("SELECT 12345 FROM hostels", "hostels"),
        ("SELECT 12345, prise FROM hotels", "prise"),
        ("SELECT 12345 FROM hotels WHERE id = = 1", "(?i)syntax"),
        ("SELECT 12345, abs(-9223372036854775807 - id) FROM hotels", "(?i)overflow|out of range"),
    ],
)
def test_a_rejected_statement_leaves_the_engine_usable(engine, capfd, sql, cause):
    with pytest.raises(StatementError, match=cause) as raised:
        engine.rows(sql)
    assert "12345" not in str(raised.value)
    assert len(str(raised.value)) < 450
    assert capfd.readouterr().err == ""
    assert engine.rows("SELECT count(*) FROM hotels") == [(3,)]


def test_describe_rejects_an_unknown_column(engine):
    with pytest.raises(StatementError, match="prise"):
        engine.describe("SELECT prise FROM hotels")


def test_an_ordinary_query_passes_the_check(engine):
    sql = "SELECT upper(city), sum(price) AS lo_revenue FROM hotels AS h WHERE h.id > 1 GROUP BY 1"
    engine.check(sqlglot.parse_one(sql, engine.dialect.name))


def test_the_deadline_stops_a_statement(engine):
    engine.deadline = time.monotonic() + 0.5
    with pytest.raises(TimeUpError):
        engine.rows(ENDLESS[engine.dialect.name])
    engine.deadline = None
    assert engine.rows("SELECT count(*) FROM hotels") == [(3,)]


def test_ctrl_c_stops_a_statement(engine, ctrl_c):
    ctrl_c()
    with pytest.raises(KeyboardInterrupt):
        engine.rows(ENDLESS[engine.dialect.name])
    assert engine.rows("SELECT count(*) FROM hotels") == [(3,)]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert signal.set_wakeup_fd(-1) == -1


def test_the_deadline_holds_off_the_main_thread(database):
    def run():
        with ENGINES[database.name](database.data) as engine:
            engine.deadline = time.monotonic() + 0.5
            engine.rows(ENDLESS[database.name])

    with concurrent.futures.ThreadPoolExecutor() as pool, pytest.raises(TimeUpError):
        pool.submit(run).result()


def test_the_connection_can_write_again_after_close(database, engine):
    engine.rows("SELECT 1")
    engine.close()
    database.load({"hotels": ("id INTEGER", [])})
    assert database.run("SELECT count(*) FROM hotels") == [(0,)]
