import sys
import threading
import time
import traceback

import psycopg
import pytest
import sqlglot

from paramshap.engines.confinement import confine_postgres
from paramshap.engines.postgres import PostgresEngine
from paramshap.errors import DatabaseError, InputError, StatementError, TimeUpError
from paramshap.problem.secrets import redact
from paramshap.sql.dialect import POSTGRES
from paramshap.sql.literals import literal
from paramshap.sql.types import Kind
from scripts import servers

COUNT = 'SELECT count(*) FROM shop."Order Lines"'
INSERT = 'INSERT INTO shop."Order Lines" VALUES (2)'
SETTINGS = "SELECT name, setting FROM pg_settings ORDER BY name"


@pytest.fixture
def admin(postgres_url):
    with psycopg.connect(postgres_url, autocommit=True) as connection:
        connection.execute('CREATE SCHEMA shop; CREATE TABLE shop."Order Lines" AS SELECT 1 AS id')
        yield connection
        connection.execute("DROP SCHEMA shop CASCADE")


def whole_story(error):
    """The text of an error and of all that it carries, whether or not a traceback would show it."""
    earlier = error.__cause__ or error.__context__
    return "".join(traceback.format_exception_only(error)) + (whole_story(earlier) if earlier else "")


def test_all_statements_see_one_snapshot(postgres_url, admin):
    with PostgresEngine(postgres_url) as engine:
        admin.execute(INSERT)
        assert engine.rows(COUNT) == [(1,)]
        with pytest.raises(StatementError, match="division by zero"):
            engine.rows("SELECT 1 / 0")
        admin.execute(INSERT)
        assert engine.rows(COUNT) == [(1,)]
        assert engine.warnings == []


def test_even_a_superuser_cannot_write(postgres_url, admin):
    with PostgresEngine(postgres_url) as engine, pytest.raises(StatementError, match="read-only"):
        engine.rows(INSERT)


def test_a_second_statement_cannot_leave_the_transaction(postgres_url, admin):
    with PostgresEngine(postgres_url) as engine, pytest.raises(StatementError, match="multiple commands"):
        engine.rows(f"SELECT 1; COMMIT; {INSERT}")
    assert admin.execute(COUNT).fetchall() == [(1,)]


def test_select_is_all_that_a_role_needs(admin, monkeypatch):
    admin.execute(
        "CREATE ROLE reader LOGIN PASSWORD 'p@ss/word'; CREATE TABLE shop.wages (x int);"
        "ALTER ROLE reader SET default_transaction_read_only = on;"
        'GRANT USAGE ON SCHEMA shop TO reader; GRANT SELECT ON shop."Order Lines" TO reader'
    )
    url = f"postgresql://reader:p%40ss%2Fword@{admin.info.host}:{admin.info.port}/postgres"
    with PostgresEngine(url) as engine:
        assert engine.tables() == ["shop.Order Lines"]
        with pytest.raises(DatabaseError, match="permission denied for table wages"):
            engine.rows("SELECT * FROM shop.wages")
    monkeypatch.setenv("PGPASSWORD", "p@ss/word")
    with PostgresEngine(redact(url)) as engine:
        assert engine.rows(COUNT) == [(1,)]


@pytest.mark.parametrize("autocommit", [False, True])
def test_an_idle_connection_is_left_idle(postgres_url, admin, autocommit):
    with psycopg.connect(postgres_url, autocommit=autocommit) as connection:
        before = connection.execute(SETTINGS).fetchall()
        connection.commit()
        with PostgresEngine(connection) as engine:
            admin.execute(INSERT)
            assert engine.rows(COUNT) == [(1,)]
        assert connection.info.transaction_status.name == "IDLE"
        assert connection.autocommit == autocommit
        assert connection.execute(SETTINGS).fetchall() == before


@pytest.mark.parametrize(("isolation", "warnings"), [("READ COMMITTED", 1), ("REPEATABLE READ", 0)])
def test_an_open_transaction_is_kept(postgres_url, admin, isolation, warnings):
    with psycopg.connect(postgres_url, row_factory=psycopg.rows.dict_row) as connection:
        connection.execute(f"SET TRANSACTION ISOLATION LEVEL {isolation}")
        connection.execute(f"SET standard_conforming_strings = off; SET DateStyle = German; {INSERT}")
        before = connection.execute(SETTINGS).fetchall()
        with PostgresEngine(connection) as engine:
            with pytest.raises(StatementError, match="read-only"):
                engine.rows(INSERT)
            assert engine.rows(COUNT) == [(2,)]
            assert engine.rows("SELECT " + literal("a\\", POSTGRES)) == [("a\\",)]
            assert engine.rows("SELECT TIMESTAMPTZ '2024-02-01 12:00Z'")[0][0].month == 2
            assert len(engine.warnings) == warnings
        assert connection.execute(SETTINGS).fetchall() == before
        assert admin.execute(COUNT).fetchall() == [(1,)]
        connection.execute(INSERT)
    assert admin.execute(COUNT).fetchall() == [(3,)]


def test_a_failed_or_closed_connection_is_refused(postgres_url):
    with psycopg.connect(postgres_url) as connection:
        with pytest.raises(psycopg.DataError):
            connection.execute("SELECT 1 / 0")
        with pytest.raises(InputError, match="rollback"):
            PostgresEngine(connection)
    with pytest.raises(DatabaseError, match="closed"):
        PostgresEngine(connection)


def test_a_killed_backend_is_a_lost_connection(postgres_url, admin):
    with PostgresEngine(postgres_url) as engine:
        (backend,) = engine.rows("SELECT pg_backend_pid()")
        killer = threading.Timer(0.3, admin.execute, ("SELECT pg_terminate_backend(%s)", backend))
        killer.start()
        for sql in ("SELECT pg_sleep(600)", "SELECT 1"):
            with pytest.raises(DatabaseError, match="connection to PostgreSQL was lost"):
                engine.rows(sql)
        killer.join()


@pytest.mark.parametrize("stop", [TimeUpError, KeyboardInterrupt])
def test_the_server_stops_working(postgres_url, admin, ctrl_c, stop):
    with PostgresEngine(postgres_url) as engine:
        (backend,) = engine.rows("SELECT pg_backend_pid()")
        if stop is TimeUpError:
            engine.deadline = time.monotonic() + 0.3
        else:
            ctrl_c()
        with pytest.raises(stop):
            engine.rows("SELECT pg_sleep(600)")
        state = admin.execute("SELECT state FROM pg_stat_activity WHERE pid = %s", backend)
        assert state.fetchall() == [("idle in transaction",)]


def test_text_with_a_looser_equality_is_collated(postgres_url, admin):
    admin.execute(
        "CREATE EXTENSION citext SCHEMA shop; CREATE DOMAIN shop.code AS char(3);"
        "CREATE COLLATION shop.nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false);"
        'CREATE TABLE shop.t (a text, b varchar(3) COLLATE "C", c shop.code, d shop.citext,'
        " e text COLLATE shop.nocase, f bool, g timestamptz, h int[])"
    )
    with PostgresEngine(postgres_url) as engine:
        kinds = [column.kind for column in engine.describe("SELECT *, 'x' FROM shop.t")]
    assert kinds == [
        *[Kind.TEXT] * 2,
        *[Kind.COLLATED] * 3,
        Kind.BOOLEAN,
        Kind.TIMESTAMP,
        Kind.OTHER,
        Kind.TEXT,
    ]


def test_a_wrong_password_is_not_shown(admin):
    url = f"postgresql://postgres:hunter2@{admin.info.host}:{admin.info.port}/postgres"
    with pytest.raises(DatabaseError, match="password authentication failed") as raised:
        PostgresEngine(url)
    assert "hunter2" not in whole_story(raised.value)


@pytest.mark.parametrize(
    ("url", "error"),
    [
        ("postgresql://ann:hunter2@{server}/shop", DatabaseError),
        ("postgresql://{server}/shop?password=hunter2", DatabaseError),
        ("postgresql://ann:hunter2%zz@{server}/shop", InputError),
        ("postgresql://ann:x@hunter2@{server}/shop", InputError),
        ("postgresql://ann:hunter2/x@{server}/shop", InputError),
        ("postgresql://ann:hunter2@[{server}/shop", InputError),
        ("postgresql://{server}/shop?password=x&hunter2=y", InputError),
    ],
)
def test_a_bad_url_does_not_show_its_password(url, error):
    url = url.format(server=f"{servers.LOOPBACK}:{servers.free_port()}")
    with pytest.raises(error) as raised:
        PostgresEngine(url)
    assert "hunter2" not in whole_story(raised.value)


def test_a_missing_driver_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(InputError, match=r"paramshap\[postgres\]"):
        PostgresEngine("postgresql://")


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT pg_catalog.PG_READ_FILE('x')",
        "SELECT ('x'::text).pg_read_file",
        "SELECT * FROM pg_ls_dir('.')",
        "SELECT * FROM dblink('x', 'y') AS t(a int)",
        "SELECT 1 WHERE EXISTS (SELECT \"lo_export\"(1, 'x'))",
        "SELECT set_config('a', 'b', false)",
        "SELECT pg_terminate_backend(1)",
        "SELECT nextval('s')",
        "SELECT query_to_xml('SELECT 1', true, true, '')",
        "WITH gone AS (DELETE FROM t RETURNING *) SELECT * FROM gone",
        "SELECT * INTO copy FROM t",
        "SELECT * FROM t FOR UPDATE",
    ],
)
def test_reaching_beyond_the_tables_is_refused(sql):
    with pytest.raises(InputError, match="only reads"):
        confine_postgres(sqlglot.parse_one(sql, "postgres"))


def test_the_engine_checks_calls_and_not_column_names(postgres_url):
    with PostgresEngine(postgres_url) as engine:
        engine.check(sqlglot.parse_one("SELECT t.lo_revenue, pg_rating, pg_typeof(1) FROM t", "postgres"))
        with pytest.raises(InputError, match="nextval"):
            engine.check(sqlglot.parse_one("SELECT nextval('s')", "postgres"))
