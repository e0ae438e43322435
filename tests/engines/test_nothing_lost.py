"""A caller's uncommitted work and file locks outlive every call, and no statement outlives the process."""

import contextlib
import signal
import sqlite3
import subprocess
import sys
import time

import duckdb
import pandas as pd
import pytest
import sqlalchemy

import paramshap
from paramshap.engines.duckdb import DuckDBEngine
from paramshap.errors import StatementError

TABLE = (
    "CREATE TABLE parts (id INTEGER, size INTEGER); INSERT INTO parts VALUES (1, 1), (2, 2), (3, 3), (4, 4)"
)
ENDLESS = "SELECT count(*) FROM range(1000000000000) WHERE range % 7 > :least"


def score(data, source="parts", condition="size >= :least"):
    """The sizes 1 to 4 give 3 rows at the reference, and 4, 3 and 1 over the candidates 1, 2 and 4."""
    sql = f"SELECT id FROM {source} WHERE {condition}"
    options = {"params": {"least": 2}, "vary": {"least": [1, 2, 4]}, "similarity": "count"}
    return paramshap.explain(sql, data, **options).scores["least"]


EXPECTED = pytest.approx(3 - (4 + 3 + 1) / 3)


@pytest.fixture
def busy():
    """A connection with work to lose. The test ends by committing it."""
    with duckdb.connect() as connection:
        connection.execute(f"{TABLE}; CREATE TABLE drafts (n INTEGER); BEGIN; INSERT INTO drafts VALUES (7)")
        yield connection
        connection.execute("COMMIT")
        assert connection.execute("FROM drafts").fetchall() == [(7,)]


def test_work_elsewhere_does_not_stand_in_the_way(busy):
    assert score(busy) == EXPECTED


def test_a_failed_statement_loses_nothing(busy):
    busy.execute("CREATE TEMP TABLE kept AS FROM parts")
    with DuckDBEngine(busy) as engine:
        for sql in ("SELECT nothing FROM kept", "SELECT CAST('x' || id AS INTEGER) FROM kept", "SELEC"):
            with pytest.raises(StatementError):
                engine.rows(sql)
            assert engine.rows("SELECT count(*) FROM kept") == [(4,)]


def test_a_timeout_loses_nothing(busy):
    with pytest.raises(paramshap.LimitError):
        paramshap.explain(ENDLESS, busy, params={"least": 1}, timeout=0.5)


def test_ctrl_c_loses_nothing(busy, ctrl_c):
    ctrl_c()
    with pytest.raises(KeyboardInterrupt):
        paramshap.explain(ENDLESS, busy, params={"least": 1})


def test_temporary_objects_and_settings_carry_over(busy):
    busy.execute(
        "CREATE TEMP TABLE doubled AS SELECT id, 2 * size + 1 AS size FROM parts; "
        "CREATE TEMP VIEW shown AS FROM doubled; SET integer_division = true"
    )
    assert score(busy, "shown", "size / 2 >= :least AND size / 2 = id") == EXPECTED


@pytest.mark.parametrize(
    "change",
    [
        "INSERT INTO parts VALUES (5, 5)",
        "UPDATE parts SET size = 5 - size",
        "DELETE FROM parts WHERE id = 1",
        "ALTER TABLE parts ADD note TEXT",
        "DROP TABLE parts",
    ],
)
@pytest.mark.parametrize("source", ["parts", "shown"])
def test_uncommitted_changes_to_what_is_read_are_refused(busy, change, source):
    busy.execute(f"CREATE TEMP VIEW shown AS SELECT id, size FROM parts; {change}")
    with pytest.raises(paramshap.InputError, match=r"table parts .* commit\(\)"):
        score(busy, source)


def test_a_registered_frame_is_read_only_outside_a_transaction():
    with duckdb.connect() as connection:
        connection.register("parts", pd.DataFrame({"id": [1, 2, 3, 4], "size": [1, 2, 3, 4]}))
        assert score(connection) == EXPECTED
        connection.begin()
        with pytest.raises(paramshap.InputError, match=r"commit\(\)"):
            score(connection)


@pytest.mark.parametrize(
    "source",
    [
        "numbered",
        "outer_view",
        "(SELECT *, ticket() FROM parts)",
        "json_execute_serialized_sql(json_serialize_sql('FROM numbered'))",
    ],
)
def test_no_sequence_advances(source):
    with duckdb.connect() as connection:
        connection.execute(
            f"{TABLE}; CREATE SEQUENCE tickets; CREATE MACRO ticket() AS nextval('tickets'); "
            "CREATE VIEW numbered AS SELECT *, ticket() FROM parts; CREATE VIEW outer_view AS FROM numbered"
        )
        with pytest.raises(paramshap.InputError, match="can change the database"):
            score(connection, source)
        assert score(connection) == EXPECTED
        assert connection.execute("SELECT ticket()").fetchall() == [(1,)]


@pytest.mark.parametrize(
    ("pending", "rest", "kept"),
    [
        ("SELECT id FROM parts UNION ALL SELECT size FROM parts", [2, 3, 4, 1, 2, 3, 4], 0),
        ("INSERT INTO drafts VALUES (7), (8), (9) RETURNING n", [8, 9], 3),
    ],
)
def test_a_sqlite_cursor_goes_on(pending, rest, kept):
    endless = (
        "WITH RECURSIVE r(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM r) SELECT count(*) FROM r WHERE i > 5"
    )
    with contextlib.closing(sqlite3.connect(":memory:", isolation_level=None)) as connection:
        connection.executescript(f"{TABLE}; CREATE TABLE drafts (n INTEGER)")
        cursor = connection.execute(pending)
        cursor.fetchone()
        assert score(connection) == EXPECTED
        with pytest.raises(paramshap.LimitError):
            paramshap.explain(endless, connection, timeout=0.3)
        assert [n for (n,) in cursor] == rest
        assert connection.execute("DELETE FROM drafts").rowcount == kept


@pytest.mark.parametrize("pool", [sqlalchemy.StaticPool, sqlalchemy.SingletonThreadPool])
def test_a_pool_of_one_connection_keeps_its_work(pool):
    engine = sqlalchemy.create_engine("sqlite://", poolclass=pool)
    with engine.connect() as connection:
        for sql in TABLE.split(";"):
            connection.exec_driver_sql(sql)
        assert score(engine) == EXPECTED
        connection.commit()
        assert connection.exec_driver_sql("SELECT count(*) FROM parts").scalar() == 4
    engine.dispose()


def test_a_postgres_pipeline_is_refused(postgres_url):
    import psycopg

    with psycopg.connect(postgres_url) as connection:
        with connection.pipeline() as pipeline:
            connection.execute("CREATE TEMP TABLE drafts AS SELECT 7 AS n")
            pipeline.sync()
            with pytest.raises(paramshap.InputError, match="pipeline"):
                score(connection)
        assert connection.execute("SELECT n FROM drafts").fetchall() == [(7,)]


def test_mysql_keeps_its_unread_rows_locks_and_sequences(mysql_connect):
    import pymysql

    with mysql_connect(autocommit=True) as connection, connection.cursor(pymysql.cursors.SSCursor) as cursor:
        for sql in TABLE.split(";"):
            cursor.execute(sql.replace("CREATE", "CREATE OR REPLACE"))
        cursor.execute("SELECT id FROM parts")
        with pytest.raises(paramshap.InputError, match="unread results"):
            score(connection)
        assert len(cursor.fetchall()) == 4
        cursor.execute("LOCK TABLES parts WRITE")
        with pytest.raises(paramshap.InputError, match="UNLOCK TABLES"):
            score(connection)
        cursor.execute("UNLOCK TABLES")
        cursor.execute("CREATE SEQUENCE tickets")
        cursor.execute("CREATE VIEW numbered AS SELECT *, NEXT VALUE FOR tickets AS ticket FROM parts")
        connection.begin()
        with pytest.raises(paramshap.InputError, match="through numbered"):
            score(connection, "numbered", "size >= :least AND ticket > 0")
        assert score(connection) == EXPECTED
        cursor.execute("SELECT nextval(tickets)")
        assert list(cursor.fetchall()) == [(1,)]
        cursor.execute("DROP VIEW numbered")
        cursor.execute("DROP TABLE parts, tickets")


def test_no_output_takes_the_place_of_an_input(tmp_path):
    problem, link = tmp_path / "p.toml", tmp_path / "link.toml"
    problem.write_text(text := '# Mine.\nquery = "SELECT * FROM range(4) WHERE range > 1"')
    link.symlink_to(problem)
    for query in (problem, str(link)):
        with pytest.raises(paramshap.InputError, match="overwrite an input"):
            paramshap.plan(query, save_problem=problem)
    assert problem.read_text() == text


def test_a_private_output_stays_private(tmp_path):
    (path := tmp_path / "p.toml").touch(0o600)
    paramshap.plan("SELECT * FROM range(4) WHERE range > 1", save_problem=path)
    assert (path.stat().st_mode & 0o777, "query" in path.read_text()) == (0o600, True)


def is_locked(path):
    code = (
        "import fcntl, sys\n"
        "try: fcntl.lockf(open(sys.argv[1], 'r+b'), fcntl.LOCK_EX | fcntl.LOCK_NB)\n"
        "except OSError: print('locked')"
    )
    return bool(subprocess.run([sys.executable, "-c", code, path], capture_output=True, check=True).stdout)


def test_a_duckdb_file_stays_locked(tmp_path):
    path, link = tmp_path / "parts.duckdb", tmp_path / "link.db"
    with duckdb.connect(path) as writer:
        writer.execute(f"{TABLE}; CHECKPOINT")
        link.symlink_to(path)
        for data in (path, link, {"parts": path}, f"parts={path}", tmp_path):
            with pytest.raises(paramshap.Error):
                score(data)
            assert is_locked(path), data
    with duckdb.connect(path, read_only=True):
        assert score(path) == EXPECTED
        assert is_locked(path)
    assert score(path) == EXPECTED
    assert not is_locked(path)


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_a_sqlite_file_stays_locked(tmp_path, journal):
    path = tmp_path / "parts.db"
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as writer:
        writer.executescript(f"PRAGMA journal_mode = {journal}; {TABLE}; BEGIN IMMEDIATE; DELETE FROM parts")
        assert score(path) == EXPECTED
        assert is_locked(path)


@pytest.mark.parametrize("kind", ["DuckDB", "SQLite"])
def test_a_database_that_is_named_as_another_file_stays_locked(tmp_path, kind):
    path = tmp_path / "parts.db"
    owner = duckdb.connect(path) if kind == "DuckDB" else sqlite3.connect(path, isolation_level=None)
    (tmp_path / "p.toml").write_text('query_file = "parts.db"')
    for name in ("parts.csv", "other.zip"):
        (tmp_path / name).symlink_to(path)
    with contextlib.closing(owner):
        for sql in (*TABLE.split(";"), "BEGIN", "DELETE FROM parts"):
            owner.execute(sql)
        for mistake in (
            lambda: paramshap.explain(path),
            lambda: paramshap.why_not(tmp_path / "p.toml"),
            lambda: score(tmp_path),
            lambda: score(tmp_path / "other.zip"),
            lambda: score(None, f"'{path}'"),
            lambda: score(None, f"read_csv(['{tmp_path}/*.db'])"),
        ):
            with pytest.raises(paramshap.InputError, match=f"a {kind} database that this process has open"):
                mistake()
        assert is_locked(path)


def test_sigterm_ends_a_program_and_its_statement(postgres_url):
    import psycopg

    def await_sleepers(count):
        deadline = time.monotonic() + 300
        while admin.execute(
            "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
        ).fetchone() != (count,):
            assert time.monotonic() < deadline
            time.sleep(0.05)

    sql = "SELECT n FROM generate_series(1, 3) AS n WHERE n > 1 AND CAST(pg_sleep(3600 + n) AS text) IS NULL"
    code = "import paramshap, sys; paramshap.explain(*sys.argv[1:])"
    with (
        psycopg.connect(postgres_url, autocommit=True) as admin,
        subprocess.Popen([sys.executable, "-c", code, sql, postgres_url]) as program,
    ):
        await_sleepers(1)
        program.terminate()
        assert program.wait(300) == -signal.SIGTERM
        await_sleepers(0)
