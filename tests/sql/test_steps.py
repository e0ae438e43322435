"""Statements as named steps, and their layout under --show-sql."""

import pytest

import paramshap
from paramshap.sql.dialect import DUCKDB, MYSQL, POSTGRES, SPARK
from paramshap.sql.layout import laid_out
from paramshap.sql.steps import Steps, grouped


def test_a_statement_is_laid_out_step_by_step():
    sql = Steps(DUCKDB)
    kept = sql.add(
        "kept", "SELECT a, 'from  x' AS b FROM t WHERE a IN (SELECT 1) AND extract(year FROM d) > 1"
    )
    assert laid_out(sql.then(grouped(["a"], ["count(*)"], kept)), DUCKDB).splitlines() == [
        "WITH ps__kept AS (",
        "  SELECT a, 'from  x' AS b",
        "  FROM t",
        "  WHERE a IN (",
        "    SELECT 1",
        "  ) AND extract(year FROM d) > 1",
        ")",
        "SELECT a, count(*)",
        "FROM ps__kept",
        "GROUP BY a",
    ]


@pytest.mark.parametrize("dialect", [DUCKDB, POSTGRES, MYSQL, SPARK], ids=lambda dialect: dialect.name)
@pytest.mark.parametrize("sql", ["EXPLAIN (FORMAT JSON) SELECT 1 FROM t", "SHOW KEYS FROM t WHERE a = 'b'"])
def test_a_command_keeps_its_words(dialect, sql):
    assert laid_out(sql, dialect).split() == sql.split()


def test_the_statements_that_are_shown_run_and_name_their_steps(duck):
    data, shown = duck.load({"t": ("a INTEGER", [(1,), (2,)])}), []
    paramshap.explain(
        "SELECT * FROM t WHERE a < :most -- few", data, params={"most": 2}, show_sql=shown.append
    )
    assert any("ps__envelope" in sql and "ps__most_code" in sql for sql in shown)
    assert all(duck.run(sql) is not None for sql in shown)
