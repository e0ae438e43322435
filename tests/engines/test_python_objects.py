"""SQLAlchemy, psycopg2, ibis and DuckDB relations, as the data and as the query."""

import contextlib
import datetime
import enum

import duckdb
import ibis
import psycopg2
import pytest
import sqlalchemy as sa

import paramshap
from paramshap.engines.postgres_psycopg2 import Psycopg2Engine
from paramshap.errors import StatementError

Size = enum.Enum("Size", {"SMALL": 1, "LARGE": 2})
ITEMS = sa.Table(
    "items",
    sa.MetaData(),
    sa.Column("a", sa.Integer),
    sa.Column("b", sa.String(9)),
    sa.Column("size", sa.Enum(Size)),
    sa.Column("seen", sa.DateTime),
)
DAY = datetime.datetime(2024, 5, 1)
ROWS = [
    (1, "x", Size.SMALL, DAY),
    (2, "y", Size.LARGE, DAY),
    (3, "x", Size.SMALL, None),
    (None, "x", None, None),
]
VALUES = "SELECT * FROM (VALUES (1, 'x'), (2, 'y'), (3, 'x'), (NULL, 'x')) AS items(a, b)"
QUERY = "SELECT a, b FROM items WHERE a <= :a AND b = :b"
VARY = {"a": [2, 3], "b": ["x", "y"]}
OPTIONS = {"params": {"a": 2, "b": "x"}, "vary": VARY}
SCORES = pytest.approx({"a": 0.1875, "b": 0.4375})
SCHEMES = {
    "postgresql+psycopg": "postgres_url",
    "postgresql+psycopg2": "postgres_url",
    "mysql+pymysql": "mysql_url",
}


@pytest.fixture(params=["sqlite", *(pytest.param(scheme, marks=pytest.mark.server) for scheme in SCHEMES)])
def engine(request, tmp_path):
    url = (
        request.getfixturevalue(SCHEMES[request.param]) if request.param in SCHEMES else f"x:///{tmp_path}/db"
    )
    made = sa.create_engine(sa.make_url(url).set(drivername=request.param))
    with made.begin() as connection:
        ITEMS.create(connection)
        connection.execute(ITEMS.insert().values(ROWS))
    yield made
    ITEMS.drop(made)
    made.dispose()


def test_an_engine_or_a_url_is_data(engine, tmp_path):
    for data in (engine, engine.url, engine.url.render_as_string(hide_password=False)):
        assert paramshap.explain(QUERY, data, save_problem=tmp_path / "p.toml", **OPTIONS).scores == SCORES
        assert (engine.url.password or "no password") not in (tmp_path / "p.toml").read_text()
    assert engine.pool.checkedout() == 0


def test_a_connection_keeps_its_transaction(engine):
    with engine.connect() as connection:
        assert paramshap.explain(QUERY, connection, **OPTIONS).scores == SCORES
        connection.execute(ITEMS.insert().values(a=0, b="x"))
        assert paramshap.explain(QUERY, connection, **OPTIONS).result == 2
        with pytest.raises(paramshap.InputError):
            paramshap.explain("SELECT nothing FROM items WHERE a < 2", connection)
        assert connection.scalar(sa.select(sa.func.count()).select_from(ITEMS)) == 5
        connection.rollback()
        assert paramshap.explain(QUERY, connection, **OPTIONS).result == 1


def test_bound_values_are_parameters(engine):
    c = ITEMS.c
    named = sa.select(c.a, c.b).where(c.a <= sa.bindparam("a", 2), c.b == sa.bindparam("b"))
    assert paramshap.explain(named, engine, params={"b": "x"}, vary=VARY).scores == SCORES
    assert paramshap.explain(sa.text(QUERY).bindparams(a=2, b="x"), engine, vary=VARY).scores == SCORES
    typed = sa.select(c.a).where(c.size == Size.SMALL, c.seen == DAY, c.a.in_([1, 2]), c.b.contains("x"))
    vary = {"size_1": list(Size), "seen_1": [DAY], "a_1": [[1, 2]], "b_1": ["x"]}
    result = paramshap.explain(typed, engine, vary=vary)
    assert (result.result, result.scores) == (
        1,
        pytest.approx({"size_1": 0.5, "seen_1": 0, "a_1": 0, "b_1": 0}),
    )


def test_a_statement_that_writes_is_refused():
    with pytest.raises(paramshap.InputError, match="Only a SELECT"):
        paramshap.explain(ITEMS.delete())


def test_a_sqlalchemy_url_shows_no_password():
    with pytest.raises(paramshap.InputError) as raised:
        paramshap.explain(QUERY, sa.make_url("unknown+driver://ann:opensesame@/shop"))
    assert "opensesame" not in str(raised.value)


def test_psycopg2_runs_one_statement_at_a_time_and_can_be_stopped(postgres_url):
    with contextlib.closing(psycopg2.connect(postgres_url)) as connection:
        with Psycopg2Engine(connection) as own:
            assert own.rows("SELECT '100%;', CAST('a' AS bytea)") == [("100%;", b"a")]
            with pytest.raises(StatementError):
                own.rows("SELECT 1; SELECT 2")
            with pytest.raises(paramshap.LimitError), own.time_limit(0.3):
                own.rows("SELECT pg_sleep(30)")
        assert connection.status == psycopg2.extensions.STATUS_READY
    with pytest.raises(paramshap.DatabaseError):
        paramshap.explain(QUERY, connection, **OPTIONS)


@pytest.mark.parametrize("name", ["duckdb", "sqlite"])
def test_ibis(name):
    backend = getattr(ibis, name).connect()
    backend.raw_sql("CREATE TABLE items (a INTEGER, b TEXT)")
    backend.raw_sql("INSERT INTO items VALUES (1, 'x'), (2, 'y'), (3, 'x'), (NULL, 'x')")
    assert paramshap.explain(QUERY, backend, **OPTIONS).scores == SCORES
    most = ibis.param("int64")
    for table in (backend.table("items"), ibis.memtable(duckdb.sql(VALUES).to_arrow_table())):
        query = table.filter(table.a <= most, table.b == "x")
        result = paramshap.explain(query, params={most: 2}, vary={"a_max": VARY["a"], "b": VARY["b"]})
        assert result.scores == pytest.approx({"a_max": 0.1875, "b": 0.4375})


def test_a_duckdb_relation():
    connection = duckdb.connect()
    relation = connection.sql(VALUES)
    for data in (relation, {"items": relation}):
        assert paramshap.explain(QUERY, data, **OPTIONS).scores == SCORES
    connection.execute("BEGIN; CREATE TABLE kept (a INTEGER)")
    with pytest.raises(paramshap.InputError, match="open transaction"):
        paramshap.explain(QUERY, relation, **OPTIONS)
    assert connection.commit().execute("SHOW TABLES").fetchall() == [("kept",)]
