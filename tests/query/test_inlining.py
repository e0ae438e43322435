"""Spelling out a view or a model changes no answer, and its clauses keep their own names."""

import pytest
import sqlglot

from paramshap.engines import open_engine
from paramshap.errors import DeclinedError
from paramshap.query.inlining import Definition, inline
from paramshap.query.places import place_of
from paramshap.sql.dialect import DUCKDB
from tests import harness

VIEWS = [
    "CREATE VIEW big AS SELECT k, n FROM t WHERE n > 1",
    "CREATE VIEW named(a, b) AS WITH c AS (SELECT * FROM big) SELECT k, count(*) FROM c GROUP BY k",
]


@pytest.mark.parametrize("dialect", ["duckdb", "sqlite"])
@pytest.mark.parametrize(
    "query",
    [
        "SELECT * FROM big",
        "SELECT named.b, x.n FROM named JOIN big x ON x.k = a",
        "SELECT main.big.n FROM main.big",
        "WITH t AS (SELECT 7 AS k), c AS (SELECT * FROM t) SELECT a, c.k FROM named, c",
        "SELECT k FROM big UNION ALL SELECT b FROM named",
    ],
)
def test_the_answer_stays(dialect, query):
    database = harness.Embedded(dialect)
    database.load({"t": ("k INTEGER, n INTEGER", [(1, 1), (1, 2), (1, 3), (2, 5), (None, 9)])})
    for view in VIEWS:
        database.run(view)
    with open_engine([database.data], None, {}, False) as engine:
        inlined = inline(sqlglot.parse_one(query, dialect), engine.definition, engine.dialect)
    expected = database.run(query)
    database.run("DROP VIEW named")
    database.run("DROP VIEW big")
    assert sorted(database.run(inlined.tree.sql(dialect)), key=repr) == sorted(expected, key=repr)


def test_a_view_gives_its_name_and_lines():
    def define(table):
        if table.name == "locked":
            raise DeclinedError("no rights")
        sql = "SELECT *\nFROM adults, locked\nWHERE age  >=  18"
        return Definition("adults", sql) if table.name == "adults" else None

    inlined = inline(sqlglot.parse_one("SELECT * FROM adults"), define, DUCKDB)
    place = place_of(inlined.tree.ctes[0].this.args["where"].this)
    assert (place.name, place.line, place.within) == ("age >= 18", 3, "adults")
    assert (inlined.names, inlined.unread) == (["adults"], {"locked": "no rights"})
