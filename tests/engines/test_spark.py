import datetime
import sys
import time
import types

import pytest
import sqlglot

from paramshap.engines import watchdog
from paramshap.engines.confinement import confine_spark
from paramshap.engines.spark import SparkEngine
from paramshap.errors import DatabaseError, InputError, StatementError, TimeUpError
from paramshap.sql.dialect import SPARK
from paramshap.sql.literals import literal
from paramshap.sql.types import Kind
from scripts import servers

ENDLESS = "SELECT max(hash(id)) FROM range(1000000000000)"
DAY = 86_400


@pytest.fixture(params=["classic", "connect"])
def session(request):
    if request.param == "classic":
        yield request.getfixturevalue("spark_session")
    else:
        with servers.spark_client(request.getfixturevalue("spark_url")) as session:
            yield session


def views(session):
    return {row.tableName for row in session.sql("SHOW TABLES").collect()}


@pytest.mark.server
def test_a_frame_hides_a_view_without_touching_it(session):
    session.range(2).createOrReplaceTempView("numbers")
    session.catalog.cacheTable("numbers")
    cached = session.range(5).cache()
    before = views(session), session.conf.getAll
    frames = {"numbers": cached, "Odd `.name": session.table("numbers")}
    with pytest.raises(StatementError, match="DIVIDE_BY_ZERO"), SparkEngine(session, frames) as engine:
        top = "WITH n AS (SELECT * FROM Numbers) SELECT id FROM n WHERE id > 1 ORDER BY id DESC"
        assert engine.rows(top) == [(4,), (3,), (2,)]
        assert engine.rows("SELECT count(*) FROM `Odd ``.name`") == [(2,)]
        assert set(engine.tables()) == before[0] | set(frames)
        engine.rows("SELECT 1 / id FROM numbers")
    assert (views(session), session.conf.getAll) == before
    assert session.table("numbers").count() == 2
    assert session.catalog.isCached("numbers")
    assert cached.storageLevel.useMemory
    assert not session.getTags()


@pytest.mark.server
def test_a_command_is_never_run(session):
    with SparkEngine(session, {}) as engine, pytest.raises(StatementError):
        engine.rows("CREATE TEMP VIEW made AS SELECT 1")
    assert "made" not in views(session)


@pytest.mark.server
def test_values_are_plain_and_instants_keep_their_meaning(session):
    session.conf.set("spark.sql.session.timeZone", "Asia/Tokyo")
    noon = "TIMESTAMP '2024-01-01 12:00:00'"
    with SparkEngine(session, {}) as engine:
        (row,) = engine.rows(f"SELECT {noon}, TIMESTAMP_NTZ '2024-01-01 12:00:00', X'01', array(struct(1))")
        assert engine.rows(f"SELECT {noon} = {literal(row[0], SPARK)}") == [(True,)]
    session.conf.set("spark.sql.session.timeZone", "UTC")
    assert row[1:] == (datetime.datetime(2024, 1, 1, 12), b"\1", [(1,)])
    assert (type(row[2]), type(row[3][0])) == (bytes, tuple)


@pytest.mark.server
def test_collated_and_padded_strings_in_a_schema(session):
    session.sql("CREATE SCHEMA text")
    session.sql("CREATE TABLE text.t (a STRING, b STRING COLLATE UTF8_LCASE, c CHAR(3)) USING parquet")
    with SparkEngine(session, {}) as engine:
        engine.check(sqlglot.parse_one("SELECT * FROM text.t", "spark"))
        kinds = [column.kind for column in engine.describe("SELECT * FROM text.t")]
    session.sql("DROP SCHEMA text CASCADE")
    assert kinds == [Kind.TEXT, Kind.COLLATED, Kind.COLLATED]


@pytest.mark.parametrize("text", ["${env:HOME}", "\\${system:user.name}", "$5", "\\u0024"])
def test_variables_stay_text_after_sqlglot_rewrites_them(spark_session, text):
    sql = sqlglot.parse_one(f"SELECT {literal(text, SPARK)}, '${{env:HOME}}'", "spark").sql("spark")
    with SparkEngine(spark_session, {}) as engine:
        assert engine.rows(sql) == [(text, "${env:HOME}")]


def test_a_subquery_with_too_many_rows_is_rejected(spark_session):
    with SparkEngine(spark_session, {}) as engine, pytest.raises(StatementError, match=r"^\[SCALAR_SUBQUERY"):
        engine.rows("SELECT (SELECT id FROM range(2))")


def test_a_stopped_session_is_a_database_error(spark_session, monkeypatch):
    with SparkEngine(spark_session, {}) as engine, pytest.raises(DatabaseError, match="lost"):
        # What stop() does on Python's side. Other tests still need the session.
        monkeypatch.setattr(spark_session.sparkContext, "_jsc", None)
        engine.rows("SELECT 1")


def test_a_session_that_reads_literals_raw_is_refused(spark_session):
    raw = spark_session.newSession()
    raw.conf.set("spark.sql.parser.escapedStringLiterals", "true")
    with pytest.raises(InputError, match="escapedStringLiterals"):
        SparkEngine(raw, {})


@pytest.mark.parametrize("stop", [TimeUpError, KeyboardInterrupt])
def test_stopping_frees_the_executors(spark_cluster, ctrl_c, monkeypatch, stop):
    """The stop comes once both executors are busy, however long that takes."""
    skipped = []

    def on_progress(inflight_tasks, **_):
        if inflight_tasks == 2 and not skipped:
            skipped.append(DAY if stop is TimeUpError else 0)
            if stop is KeyboardInterrupt:
                ctrl_c()

    clock = types.SimpleNamespace(monotonic=lambda: time.monotonic() + sum(skipped), sleep=time.sleep)
    spark_cluster.data.registerProgressHandler(on_progress)
    with SparkEngine(spark_cluster.data, {}) as engine:
        engine.deadline = time.monotonic() + DAY
        with monkeypatch.context() as patch, pytest.raises(stop):
            patch.setattr(watchdog, "time", clock)
            engine.rows(ENDLESS)
        # It would wait for ever for an executor that is still busy.
        engine.deadline = time.monotonic() + 300
        assert engine.rows("SELECT count(*) FROM range(100)") == [(100,)]


def test_the_cluster_has_two_executor_processes(spark_cluster):
    # A process's handle prints as its number.
    process = "reflect('java.lang.ProcessHandle', 'current')"
    assert len(spark_cluster.run(f"SELECT DISTINCT {process} FROM range(0, 40, 1, 40)")) == 2


@pytest.mark.server
def test_a_lost_server_is_a_database_error():
    with servers.spark_connect(brief=True) as url:
        engine = SparkEngine(url, {})
    with engine, pytest.raises(DatabaseError, match="connection to Spark was lost"):
        engine.rows("SELECT 1")


@pytest.mark.server
@pytest.mark.parametrize(
    ("url", "error"),
    [
        ("sc://{server}/;token=hunter2", DatabaseError),
        ("sc://{server}/;token=hunter2=x", InputError),
        ("sc://{server}/path;token=hunter2", InputError),
        ("sc://{server}:x/;token=hunter2", InputError),
    ],
)
def test_a_bad_url_does_not_show_its_token(url, error):
    url = url.format(server=f"{servers.LOOPBACK}:{servers.free_port()}")
    with pytest.raises(error) as raised:
        SparkEngine(url, {})
    assert "hunter2" not in str(raised.value)
    assert raised.value.__context__ is None


def test_a_missing_driver_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyspark.sql.connect.session", None)
    with pytest.raises(InputError, match=r"paramshap\[spark\]"):
        SparkEngine(f"sc://{servers.LOOPBACK}:{servers.free_port()}", {})


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT * FROM csv.`/data/x.csv`",
        "SELECT * FROM t JOIN Parquet.folder USING (id)",
        "SELECT * FROM `org.example.Source`.x",
        "SELECT * FROM IDENTIFIER('csv.x')",
        "SELECT reflect('java.lang.System', 'getenv')",
        "SELECT try_reflect('java.lang.System', 'getenv')",
        "SELECT JAVA_METHOD('java.lang.System', 'getenv')",
        "SELECT TRANSFORM(id) USING 'cat' AS (x) FROM t",
    ],
)
def test_reaching_beyond_the_tables_is_refused(sql):
    with pytest.raises(InputError, match=r"only reads|from a file"):
        confine_spark(sqlglot.parse_one(sql, "spark"), is_schema=lambda _: False)


def test_the_transform_function_is_not_a_script():
    sql = "SELECT transform(xs, x -> x + 1) FROM shop.orders"
    confine_spark(sqlglot.parse_one(sql, "spark"), is_schema=lambda _: False)
