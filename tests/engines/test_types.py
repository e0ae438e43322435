"""Types and settings under which the database compares otherwise than Python does."""

import datetime
import uuid
import zoneinfo

import duckdb
import pytest

import paramshap
from paramshap.engines.duckdb import DuckDBEngine
from paramshap.engines.postgres import PostgresEngine
from paramshap.engines.spark import SparkEngine
from tests import harness
from tests.engines.conftest import PostgresDatabase


@pytest.fixture
def pg(postgres_url):
    """A connection whose work, settings and roles end with the test."""
    import psycopg

    with psycopg.connect(postgres_url) as connection:
        schema = f"s{uuid.uuid4().hex}"
        connection.execute(
            f"SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; CREATE SCHEMA {schema}; "
            f"GRANT USAGE ON SCHEMA {schema} TO PUBLIC; SET search_path = {schema}"
        )
        yield connection
        connection.rollback()


def counts(data, sql, **options):
    """The number of rows at each candidate of the query's one parameter."""
    (curve,) = paramshap.explain(sql, data, similarity="count", curves=True, **options).curves
    return dict(zip(curve.values, curve.at_reference, strict=True))


def column_of(pg, kind, values):
    """A table t in which the nth value occurs n times."""
    pg.execute(f"CREATE TABLE t (v {kind})")
    pg.cursor().executemany(
        "INSERT INTO t VALUES (%s)", [[v] for n, v in enumerate(values, 1) for _ in range(n)]
    )


def test_padding_and_case_make_no_new_candidates(pg):
    pg.execute("CREATE EXTENSION citext")
    column_of(pg, "char(4)", ["x", "yy"])
    assert counts(pg, "SELECT * FROM t WHERE v = 'x'") == {"x": 1, "yy": 2}
    assert counts(pg, "SELECT * FROM t WHERE CAST(v AS citext) = 'YY'") == {"x": 1, "YY": 2}


@pytest.mark.parametrize(
    "query",
    [
        "SELECT n FROM t, (SELECT 'x ' AS wanted) AS w WHERE code = wanted AND n >= :p",
        "SELECT sum(share) FROM t WHERE n >= :p",
        "SELECT n % 2, count(*) FROM t WHERE n >= :p GROUP BY DISTINCT ROLLUP (n % 2), ROLLUP (n % 2)",
        "SELECT abs(n - 4) FROM t WHERE n >= :p ORDER BY abs LIMIT 2",
        "SELECT count(DISTINCT t.*) FROM t WHERE n >= :p",
        'WITH "T" AS (SELECT 7 AS n) SELECT n FROM t WHERE n >= :p',
        "SELECT safe_divide(n, 2) FROM t WHERE n >= :p",
    ],
)
def test_postgres_idioms(pg, query):
    pg.execute(
        "CREATE TABLE t AS SELECT n, n AS abs, CAST('x' AS char(4)) AS code, CAST(n / 10.0 + 1e6 AS real) AS share "
        "FROM generate_series(1, 5) AS n; "
        "CREATE FUNCTION step(int, int, int) RETURNS int AS 'SELECT coalesce($1, 0) + $2 / $3' LANGUAGE sql; "
        "CREATE AGGREGATE safe_divide(int, int) (sfunc = step, stype = int)"
    )
    options = {"params": {"p": 2}, "vary": {"p": [1, 2, 4]}}
    for similarity in ("value",) if "sum" in query else ("count", "jaccard"):
        assert harness.check(PostgresDatabase("postgres", pg), query, similarity=similarity, **options)


def test_rows_without_columns_are_counted(pg):
    column_of(pg, "int", [1, 2])
    assert counts(pg, "SELECT FROM t WHERE v = 1") == {1: 1, 2: 2}


def test_candidates_for_a_real_find_their_rows(pg):
    column_of(pg, "real", [0.1, 0.5, 0.9])
    assert counts(pg, "SELECT * FROM t WHERE v = '0.10'") == {"0.10": 1, "0.5": 2, "0.9": 3}
    quoted = {"params": {"v": "0.1"}, "vary": {"v": ["0.1", "0.9"]}}
    assert counts(pg, "SELECT * FROM t WHERE v = :v", **quoted) == {"0.1": 1, "0.9": 3}
    assert sorted(counts(pg, "SELECT * FROM t WHERE v = 0.5").values()) == [1, 2, 3]
    assert counts(pg, "SELECT * FROM t WHERE v >= '0.5'") == {"0.1": 6, "0.5": 5, "0.9": 3}
    assert paramshap.why_not("SELECT v FROM t WHERE v > 0", pg, row={"v": 0.9}).status == "present"
    assert paramshap.why_not("SELECT v FROM t WHERE v > 0.3", pg, row={"v": 0.1}).scores == {"v > 0.3": 1}


def test_a_threshold_with_an_offset_has_neighbours(pg):
    column_of(pg, "timestamptz", [f"2024-05-01 0{hour}:00Z" for hour in (1, 3, 5)])
    assert sorted(counts(pg, "SELECT * FROM t WHERE v > '2024-05-01 04:00+02'").values()) == [3, 5, 5]


def test_hours_that_are_skipped_or_repeat(pg):
    pg.execute("SET timezone = 'Europe/Rome'")
    column_of(pg, "timestamptz", ["2024-03-31 01:20Z", "2024-10-27 01:00Z"])
    sql, times = "SELECT * FROM t WHERE v >= :at", [f"2024-03-31 {time}" for time in ("02:30", "03:10")]
    assert list(counts(pg, sql, params={"at": times[0]}, vary={"at": times}).values()) == [2, 3]
    rome = zoneinfo.ZoneInfo("Europe/Rome")
    twice = [datetime.datetime(2024, 10, 27, 2, 30, tzinfo=rome, fold=fold) for fold in (0, 1)]
    assert list(counts(pg, sql, params={"at": twice[0]}, vary={"at": twice}).values()) == [2, 0]


@pytest.mark.parametrize(
    "setting", ["DateStyle = German", "IntervalStyle = iso_8601", "extra_float_digits = -9"]
)
def test_styles_shape_text_and_leave_values_whole(pg, setting):
    pg.execute("CREATE TYPE mood AS ENUM ('calm')")
    values = (
        "TIMESTAMPTZ '2024-01-02 03:04Z', INTERVAL '26 hours', pi(), CAST(0.1 AS real), CAST('calm' AS mood)"
    )
    texts = "CAST(DATE '2024-01-02' AS text), CAST(INTERVAL '1 day' AS text), CAST(pi() AS text)"
    expected = pg.execute(f"SELECT {values}").fetchone()
    pg.execute(f"SET {setting}")
    expected += pg.execute(f"SELECT {texts}").fetchone()
    with PostgresEngine(pg) as engine:
        assert engine.rows(f"SELECT {values}, {texts}") == [expected]


def test_a_role_that_reads_some_columns(pg):
    pg.execute(
        "CREATE TABLE t AS SELECT n, n % 2 AS odd, 'x' AS pin FROM generate_series(1, 6) AS n; "
        "CREATE ROLE teller; GRANT SELECT (n, odd) ON t TO teller; SET ROLE teller"
    )
    options = {"params": {"n": 2}, "vary": {"n": [2, 4]}}
    for sql in (
        "SELECT n FROM t WHERE n > :n",
        "SELECT n, count(*) FROM t WHERE n > :n GROUP BY n",
        "SELECT DISTINCT a.n FROM t AS a JOIN t AS b ON a.odd = b.odd WHERE a.n > :n",
        "SELECT n FROM t WHERE n > :n ORDER BY odd, n LIMIT 5",
    ):
        assert counts(pg, sql, **options) == {2: 4, 4: 2}
    assert paramshap.why_not("SELECT n FROM t WHERE odd = 1", pg, row={"n": 2}).scores == {"odd = 1": 1}
    with pytest.raises(paramshap.DatabaseError, match="permission denied"):
        counts(pg, "SELECT pin FROM t WHERE n > :n", **options)


def plain(engine, sql):
    with engine:
        return [column.kind.has_plain_equality for column in engine.describe(sql)]


def test_duckdb_trusts_only_the_types_that_it_lists():
    sql = "SELECT uuid(), [1], {'a': 'x'}, CAST(1 AS VARIANT), [MAP {1: 2}], union_value(a := 1)"
    assert plain(DuckDBEngine(duckdb.connect()), sql) == [True] * 3 + [False] * 3


def test_postgres_trusts_only_the_types_that_it_lists(pg):
    sql = "SELECT gen_random_uuid(), ARRAY[1], to_json(1), to_jsonb(1), point(1, 2), ROW(1, 2)"
    assert plain(PostgresEngine(pg), sql) == [True] * 2 + [False] * 4


def test_spark_variants_are_opaque_and_compare_by_content(spark_session):
    sql = """SELECT array(1), parse_json('{"a":1,"b":2}'), parse_json('{"b":2,"a":1}'), array(map(1, 2))"""
    assert plain(SparkEngine(spark_session, {}), sql) == [True, False, False, False]
    with SparkEngine(spark_session, {}) as engine:
        (row,) = engine.rows(sql)
    assert row[1] == row[2]


def test_duckdb_tells_its_macros_and_its_order():
    with duckdb.connect() as connection:
        assert DuckDBEngine(connection).sorts_as_usual
        connection.execute("CREATE MACRO Total(x) AS sum(x); SET default_null_order = 'NULLS_FIRST'")
        assert DuckDBEngine(connection).opaque_functions() == {"total"}
        assert not DuckDBEngine(connection).sorts_as_usual


def test_postgres_tells_its_functions_that_return_sets(pg):
    pg.execute("CREATE FUNCTION twice() RETURNS SETOF int AS 'VALUES (1), (2)' LANGUAGE sql")
    with PostgresEngine(pg) as engine:
        assert "twice" in engine.opaque_functions()
        assert not {"max", "unnest"} & engine.opaque_functions()


def test_spark_variants_score_by_content(spark_session):
    sql = "SELECT parse_json(concat('[', id % 2, ']')) FROM range(4) WHERE id >= :least"
    options = {"params": {"least": 0}, "vary": {"least": [0, 2]}, "similarity": "jaccard"}
    assert paramshap.explain(sql, spark_session, **options).scores == {"least": pytest.approx(0.25)}
