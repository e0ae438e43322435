"""What is MySQL's own: its collations, casts, division, sql_mode and transactions. The server is MariaDB."""

import datetime
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from sqlglot import exp

import paramshap
from paramshap.engines.mysql import MySQLEngine
from paramshap.errors import StatementError
from tests import harness

ROOT = Path(__file__).parents[2]
COUNT = "SELECT count(*) FROM pets WHERE age <= 5"


@pytest.fixture
def my(mysql_connect):
    """Like `database`, with a table of pets."""

    class Server:
        dialect, data = "mysql", mysql_connect(autocommit=True)

        def run(self, sql):
            with self.data.cursor() as cursor:
                cursor.execute(sql)
                return list(cursor.fetchall())

    server = Server()
    server.run(
        "CREATE OR REPLACE TABLE pets "
        "(age INT, name VARCHAR(9), tag VARCHAR(9) COLLATE utf8mb4_bin, born DATE) COLLATE utf8mb4_unicode_ci"
    )
    server.run(
        r"INSERT INTO pets VALUES (1, 'Rex', '7', '2024-01-01'), (2, 'rex ', '07', '2024-01-05'), "
        r"(2, 'RÉX', 'x', '2024-01-09'), (9, 'a\\b', 'X', '2024-01-13'), (NULL, NULL, NULL, NULL)"
    )
    with server.data:
        yield server


@pytest.mark.parametrize(
    ("query", "candidates", "similarity"),
    [
        ("SELECT * FROM pets WHERE name = :p AND age <= :q", ["rex", "REX", "nobody"], "jaccard"),
        ("SELECT * FROM pets WHERE tag = :p AND age <= :q", ["x", "X", "x "], "jaccard"),
        ("SELECT * FROM pets WHERE tag = :p AND age <= :q", [7, 0, 1], "jaccard"),
        ("SELECT DISTINCT name FROM pets WHERE age >= :p AND age <= :q", [1, 2], "count"),
        ("SELECT avg(age) FROM pets WHERE age >= :p AND age <= :q", [1, 2], "value"),
        ("SELECT 1e0 * max(age) - avg(age) FROM pets WHERE age >= :p AND age <= :q", [1, 2], "value"),
        ("SELECT sum(age / 3) FROM pets WHERE age >= :p AND age <= :q", [1, 2], "value"),
        ("SELECT Age FROM pets WHERE AGE / 3 > :p AND age <= :q", [0.33331, 0.3, 1], "jaccard"),
        ("SELECT age, age FROM pets WHERE name REGEXP :p AND age <= :q", ["^r", "b$"], "jaccard"),
        (
            "SELECT * FROM pets WHERE born > DATE_SUB('2024-01-10', INTERVAL :p DAY) AND age <= :q",
            [3, 7],
            "dice",
        ),
        ("SELECT * FROM pets WHERE born + INTERVAL :p DAY > '2024-01-10' AND age <= :q", [3, 7], "dice"),
    ],
)
def test_scores_follow_the_servers_own_rules(my, query, candidates, similarity):
    options = {"params": {"p": candidates[0], "q": 2}, "vary": {"p": candidates, "q": [2, 9]}}
    assert harness.check(my, query, similarity=similarity, **options)


def test_values_stay_values(my, mysql_url):
    def result(condition, value):
        query = f"SELECT count(*) FROM pets WHERE {condition}"
        return paramshap.explain(query, mysql_url, params={"v": value}, vary={"v": [value]}).result

    assert result("name = :v", "a\\b") == 1
    assert result("name = :v", "\\' OR 1 = 1 -- ") == 0
    assert result("name LIKE '%{{v}}%'", "ex") == 3
    assert result("born < :v", datetime.datetime(2024, 1, 6, tzinfo=datetime.UTC)) == 2


def test_why_not_through_a_view(my):
    my.run("CREATE OR REPLACE VIEW young AS SELECT * FROM pets WHERE age < 5")
    with MySQLEngine(my.data) as engine:
        assert engine.definition(exp.table_("pets")) is None
        assert "< 5" in engine.definition(exp.table_("young")).sql
    result = paramshap.why_not("SELECT * FROM young WHERE name <> 'rex' AND born > '2024-01-02'", my.data)
    assert list(result.scores.values()) == pytest.approx([2.5, 0.5])


def test_one_read_only_snapshot(my, mysql_url):
    my.run("CREATE OR REPLACE FUNCTION cull() RETURNS INT BEGIN DELETE FROM pets; RETURN 1; END")
    with MySQLEngine(mysql_url) as engine:
        my.run("INSERT INTO pets (age) VALUES (3)")
        with pytest.raises(StatementError, match="READ ONLY"):
            engine.rows("SELECT cull()")
        assert engine.rows(COUNT) == [(3,)]
    assert my.run(COUNT) == [(4,)]


@pytest.mark.rejected
def test_a_callers_transaction_and_settings_stay(my, mysql_connect):
    import pymysql

    with mysql_connect(cursorclass=pymysql.cursors.DictCursor) as connection, connection.cursor() as cursor:
        cursor.execute("SET sql_select_limit = 1")
        cursor.execute("INSERT INTO pets (age) VALUES (3)")
        assert paramshap.explain("SELECT * FROM pets WHERE age <= 5", connection).result == 4
        started = time.monotonic()
        with pytest.raises(paramshap.LimitError):
            paramshap.explain(f"{COUNT} AND sleep(10) = 0", connection, timeout=0.5)
        assert time.monotonic() - started < 20
        assert my.run(COUNT) == [(3,)]
        connection.commit()
        assert paramshap.explain(COUNT, connection).result == 4
        cursor.execute("SELECT @@sql_select_limit AS most, @@in_transaction AS is_open")
        assert cursor.fetchall() == [{"most": 1, "is_open": 0}]


@pytest.mark.parametrize(
    ("mode", "condition", "complaint"),
    [
        ("", "1 /*! AND 0 */ = 1", "comment"),
        ("", "get_lock('a', 0)", "only reads"),
        ("", "(@n := 1)", "."),
        ("ANSI", "\"name\" = 'rex'", "backticks"),
        ("NO_BACKSLASH_ESCAPES", r"name = 'a\b'", "backslash"),
        ("ANSI", "(name || 'y') = 'rexy'", "CONCAT"),
        ("ORACLE", "1 = 1", "sql_mode ORACLE"),
    ],
)
def test_what_the_server_would_read_otherwise_is_refused(my, mode, condition, complaint):
    my.run(f"SET sql_mode = '{mode}'")
    with pytest.raises(paramshap.InputError, match=complaint):
        paramshap.explain(f"{COUNT} AND {condition}", my.data)


def test_ansi_mode(my):
    my.run("SET sql_mode = 'ANSI'")
    query = "SELECT count(*) FROM pets WHERE CONCAT(tag, 'y') = :p AND age <= :q"
    options = {"params": {"p": "xy", "q": 2}, "vary": {"p": ["xy", "Xy"], "q": [2, 9]}}
    assert harness.check(my, query, similarity="value", **options)


def test_an_account_that_reads_some_columns(my, mysql_url):
    my.run("GRANT SELECT (age) ON pets TO reader@localhost IDENTIFIED BY 'p@ss/word'")
    url = f"mariadb+pymysql://reader:p%40ss%2Fword@localhost/shop?{urlsplit(mysql_url).query}"
    assert paramshap.explain(COUNT, url).result == 3
    with pytest.raises(paramshap.DatabaseError, match="denied"):
        paramshap.explain(f"{COUNT} AND name = 'rex'", url)


@pytest.mark.parametrize("password", ["wrongsecret", "wrong@sec/ret", "wrong#secret"])
def test_no_password_is_shown(mysql_url, password):
    with pytest.raises(paramshap.Error) as raised:
        paramshap.explain(COUNT, mysql_url.replace(urlsplit(mysql_url).password, password))
    assert "wrong" not in str(raised.value)


def test_the_example_in_the_docs(my, mysql_url):
    (command,) = re.findall(r"^\$ (.*MYSQL_URL.*)", (ROOT / "docs/engines.md").read_text(), re.MULTILINE)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "MYSQL_URL": mysql_url}
    done = subprocess.run(["sh", "-c", command], capture_output=True, text=True, env=environment)
    assert "3 rows" in done.stdout, done.stderr


@pytest.mark.parametrize("similarity", ["value", "jaccard"])
@pytest.mark.parametrize(
    "query",
    [
        "SELECT sum(age) / count(*) FROM pets WHERE age <= :most AND born >= :first",
        "SELECT avg(age) FROM pets WHERE age <= :most AND born >= :first",
        "SELECT DISTINCT age / 3 FROM pets WHERE age = :most AND born >= :first",
    ],
)
def test_a_quotient_has_the_digits_that_the_user_sees(my, query, similarity):
    first = [datetime.date(2024, 1, 1), datetime.date(2024, 1, 2)]
    options = {"params": {"most": 2, "first": first[0]}, "vary": {"most": [1, 2, 9], "first": first}}
    assert harness.check(my, query, similarity=similarity, if_empty=0, **options)
