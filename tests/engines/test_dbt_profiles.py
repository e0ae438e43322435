"""A dbt profile leads to its server."""

from urllib.parse import parse_qsl, unquote, urlsplit

import pytest

import paramshap
from tests.dbt.manifests import model, write_project


def ask(folder, relation, output):
    base = model("base", f"select n from {relation.format('dbt_numbers')} where n < 3", relation=relation)
    sql = f"with base as (select * from {relation.format('base')}) select * from base where n > 1"
    write_project(folder, [base, model("dbt_top", sql, "table", relation)], output)
    result = paramshap.why_not("dbt_top", dbt=folder)
    assert result.scores == {"n < 3": 1, "n > 1": 1}
    assert result.causes[0].values == {"stored": 0, "recomputed": 1}


SETUP = [
    "CREATE TABLE dbt_numbers(n INTEGER)",
    "INSERT INTO dbt_numbers VALUES (1), (2), (3)",
    "CREATE TABLE dbt_top(n INTEGER)",
]
DROP = "DROP TABLE dbt_numbers, dbt_top"


@pytest.fixture(autouse=True)
def own_profile(monkeypatch, tmp_path):
    monkeypatch.setenv("DBT_PROFILES_DIR", str(tmp_path))


def test_postgres(postgres_url, tmp_path, monkeypatch):
    import psycopg

    with psycopg.connect(postgres_url, autocommit=True) as connection:
        info = connection.info
        monkeypatch.setenv("DBT_ENV_SECRET_PASSWORD", info.password or "")
        output = {"type": "postgres", "host": info.host, "port": info.port, "user": info.user}
        output |= {"dbname": info.dbname, "pass": "{{ env_var('DBT_ENV_SECRET_PASSWORD') }}"}
        for sql in SETUP:
            connection.execute(sql)
        try:
            ask(tmp_path, f'"{info.dbname}"."public"."{{}}"', output | {"search_path": "public, other"})
        finally:
            connection.execute(DROP)


def test_mariadb(mysql_url, mysql_connect, tmp_path):
    url = urlsplit(mysql_url)
    output = {
        "type": "mariadb",
        "username": url.username,
        "password": unquote(url.password),
        "schema": "shop",
    }
    with mysql_connect(autocommit=True) as connection, connection.cursor() as cursor:
        for sql in SETUP:
            cursor.execute(sql)
        try:
            ask(tmp_path, "`shop`.`{}`", output | dict(parse_qsl(url.query)))
        finally:
            cursor.execute(DROP)
