"""One `database` fixture for all five engines, and the servers behind it.

Tests that need PostgreSQL, MariaDB or Spark run only with PARAMSHAP_ENGINES=all. Then a server that does not start
fails them.
"""

import contextlib
import datetime
import decimal
import functools
import os
import signal
import sqlite3
import threading
from urllib.parse import urlsplit

import duckdb
import pytest
import sqlglot
from sqlglot import exp

from paramshap import limits
from scripts import servers

SERVER_FIXTURES = {"postgres_url", "mysql_url", "spark_session", "spark_url"}


def pytest_collection_modifyitems(config, items):
    if os.environ.get("PARAMSHAP_ENGINES") != "all":
        config.hook.pytest_deselected(items=[item for item in items if needs_server(item)])
        items[:] = [item for item in items if not needs_server(item)]


def needs_server(item):
    return item.get_closest_marker("server") or SERVER_FIXTURES & set(getattr(item, "fixturenames", ()))


@pytest.fixture(autouse=True)
def patience(request, monkeypatch):
    """A slow server must not turn what a test expects into something left out for lack of time."""
    if needs_server(request.node):
        for name in ("STEP_SECONDS", "EXTRA_SECONDS", "TRIAL_SECONDS", "AUTO_SECONDS", "TYPE_SAMPLE_SECONDS"):
            monkeypatch.setattr(limits, name, 100 * getattr(limits, name))


class Database:
    """Loads and queries tables straight on a driver, with none of paramshap's code in between."""

    marker = "?"

    def __init__(self, name, data):
        self.name = self.dialect = name
        self.data = data

    def load(self, tables):
        """Replace the tables {name: (columns in DuckDB's SQL, rows)}. Returns what a user passes as data."""
        for name, (columns, rows) in tables.items():
            self.replace(
                name, sqlglot.parse_one(f"CREATE TABLE t ({columns})", "duckdb").this.expressions, rows
            )
        return self.data

    def run(self, sql):
        cursor = self.data.execute(sql)
        return cursor.fetchall() if cursor.description else []

    def replace(self, name, columns, rows):
        self.run(f"DROP TABLE IF EXISTS {name}")
        self.run(f"CREATE TABLE {name} ({', '.join(map(self.declare, columns))})")
        if rows:
            self.insert(f"INSERT INTO {name} VALUES ({', '.join([self.marker] * len(columns))})", rows)

    def declare(self, column):
        return column.sql(self.dialect)

    def insert(self, sql, rows):
        self.data.executemany(sql, rows)


class SQLiteDatabase(Database):
    def declare(self, column):
        # Translated, DECIMAL would be REAL. As written, it mixes integers and reals as users' tables do.
        return column.sql("duckdb")

    def insert(self, sql, rows):
        as_text = datetime.date | decimal.Decimal
        super().insert(sql, [[str(v) if isinstance(v, as_text) else v for v in row] for row in rows])


class PostgresDatabase(Database):
    marker = "%s"

    def insert(self, sql, rows):
        self.data.cursor().executemany(sql, rows)


class MySQLDatabase(PostgresDatabase):
    def run(self, sql):
        with self.data.cursor() as cursor:
            cursor.execute(sql)
            return list(cursor.fetchall())


class SparkDatabase(Database):
    def run(self, sql):
        return [tuple(row) for row in self.data.sql(sql).collect()]

    def replace(self, name, columns, rows):
        import pyarrow

        # Through Arrow, the rows reach the JVM without Python workers, which are slow to start.
        texts = {
            f"c{i}": pyarrow.array(
                [None if row[i] is None else str(row[i]) for row in rows], pyarrow.string()
            )
            for i in range(len(columns))
        }
        casts = [
            exp.cast(f"c{i}", column.kind).as_(column.this).sql("spark") for i, column in enumerate(columns)
        ]
        frame = self.data.createDataFrame(pyarrow.table(texts))
        frame.selectExpr(*casts).createOrReplaceTempView(name)


@pytest.fixture(
    scope="session",
    params=[
        "duckdb",
        "sqlite",
        pytest.param("postgres", marks=pytest.mark.server),
        pytest.param("mysql", marks=pytest.mark.server),
        pytest.param("spark", marks=pytest.mark.server),
    ],
)
def database(request):
    if request.param == "spark":
        yield SparkDatabase("spark", request.getfixturevalue("spark_session"))
    elif request.param == "postgres":
        import psycopg

        with psycopg.connect(request.getfixturevalue("postgres_url"), autocommit=True) as connection:
            yield PostgresDatabase("postgres", connection)
    elif request.param == "mysql":
        with request.getfixturevalue("mysql_connect")(autocommit=True) as connection:
            yield MySQLDatabase("mysql", connection)
    elif request.param == "sqlite":
        connection = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
        with contextlib.closing(connection):
            yield SQLiteDatabase("sqlite", connection)
    else:
        with duckdb.connect() as connection:
            yield Database("duckdb", connection)


@pytest.fixture(scope="session")
def postgres_url():
    with servers.postgres() as url:
        yield url


@pytest.fixture(scope="session")
def mysql_url():
    with servers.mariadb() as url:
        yield url


@pytest.fixture(scope="session")
def mysql_connect(mysql_url):
    return mysql_connector(mysql_url)


def mysql_connector(mysql_url):
    """pymysql.connect, for that server."""
    import pymysql

    url = urlsplit(mysql_url)
    account = {"user": url.username, "password": url.password, "database": "shop"}
    return functools.partial(pymysql.connect, unix_socket=url.query.removeprefix("unix_socket="), **account)


@pytest.fixture(scope="session")
def spark_session():
    with servers.spark(brief=True) as session:
        yield session


@pytest.fixture(scope="session")
def spark_url():
    """A Spark Connect server with two executor processes."""
    with servers.spark_connect(servers.TWO_EXECUTORS, brief=True) as url:
        yield url


@pytest.fixture
def spark_cluster(spark_url):
    """Like `database`, on a fresh session of the server with two executor processes."""
    with servers.spark_client(spark_url) as session:
        yield SparkDatabase("spark", session)


@pytest.fixture
def ctrl_c():
    """Call it to have SIGINT sent to this process shortly."""
    timer = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    # A shell starts its background jobs with SIGINT ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield timer.start
    timer.cancel()
    signal.signal(signal.SIGINT, handler)
