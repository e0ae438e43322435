"""Whole answers on the servers: one snapshot, a lost connection, secrets, names, and nothing left behind."""

import urllib.parse

import pytest
from typer.testing import CliRunner

import paramshap
from paramshap.cli.app import app

QUERY = 'SELECT sum("Unit Price") FROM shop."Order Lines" WHERE qty <= 2'


@pytest.fixture
def shop(postgres_url):
    import psycopg

    with psycopg.connect(postgres_url, autocommit=True) as connection:
        connection.execute(
            'CREATE SCHEMA shop; CREATE TABLE shop."Order Lines" AS '
            'SELECT n AS qty, n * 10 AS "Unit Price" FROM generate_series(1, 4) n'
        )
        yield connection
        connection.execute("DROP SCHEMA shop CASCADE")


def test_writes_during_a_run_are_not_seen(postgres_url, shop):
    written = []

    def write(sql):
        written.append(sql)
        if len(written) > 1:
            shop.execute('INSERT INTO shop."Order Lines" VALUES (1, 1000)')

    for method in ("auto", "enumerate"):
        shop.execute('DELETE FROM shop."Order Lines" WHERE "Unit Price" = 1000')
        written.clear()
        result = paramshap.explain(
            QUERY, postgres_url, vary={"qty_max": [2, 4]}, method=method, show_sql=write
        )
        assert (result.scores, result.actual) == ({"qty_max": -35}, 30)
        assert len(written) > 2


def test_a_backend_that_dies_in_mid_run_gives_status_one(postgres_url, shop):
    shop.execute("CREATE VIEW shop.doomed AS SELECT 1 AS a WHERE pg_terminate_backend(pg_backend_pid())")
    done = CliRunner().invoke(
        app, ["explain", "SELECT * FROM shop.doomed WHERE a < 2", "--data", postgres_url]
    )
    assert (done.exit_code, done.stdout) == (1, "")
    assert "connection" in done.stderr


@pytest.mark.usefixtures("shop")
def test_the_password_is_in_no_output(postgres_url, tmp_path):
    files = ["--report", str(tmp_path / "r.html"), "--save-problem", str(tmp_path / "p.toml")]
    url = (
        postgres_url
        if urllib.parse.urlsplit(postgres_url).password
        else postgres_url.replace("@", ":hunter2@")
    )
    done = CliRunner().invoke(app, ["explain", QUERY, "--data", url, "--show-sql", "--debug", *files])
    texts = [done.output, *(path.read_text() for path in tmp_path.iterdir())]
    assert (done.exit_code, len(texts)) == (0, 3)
    assert not any(urllib.parse.urlsplit(url).password in text for text in texts)


def test_spark_frames_leave_no_view_behind_even_after_an_error(spark_session):
    data = {"t": spark_session.range(10).selectExpr("id AS `my id`")}
    before = spark_session.catalog.listTables()
    options = {"params": {"p": 5}, "vary": {"p": [5, 10]}, "similarity": "count"}
    assert paramshap.explain("SELECT * FROM t WHERE `my id` < :p", data, **options).scores == {"p": -2.5}
    with pytest.raises(paramshap.InputError, match="my_id"):
        paramshap.explain("SELECT * FROM t WHERE my_id < :p", data, **options)
    assert spark_session.catalog.listTables() == before
