"""The check against the user's own text: it passes on right methods, and catches a fault planted in each."""

from unittest import mock

import pytest
from sqlglot import exp

import paramshap
from paramshap.binding import catalog
from paramshap.errors import DeclinedError
from paramshap.planning import planner
from paramshap.whynot import question
from tests import harness

TABLES = {
    "c": ("id INTEGER, name TEXT", [(1, "Al"), (2, "Bo"), (3, "Cy"), (4, "50%")]),
    "o": ("cid INTEGER, amt INTEGER", [(1, 10), (1, 20), (2, 20), (2, 40), (3, 50), (3, None), (4, 20)]),
}
JOINED = "SELECT name FROM c JOIN o ON cid = id WHERE "
BINARY = {"utility": "binary"}


def plant_fault(monkeypatch):
    """Every statement that comes from a tree has >= where the user wrote >."""
    sql = catalog.Catalog.sql

    def slip(node):
        is_users = isinstance(node, exp.GT) and node.find(exp.Column)
        return exp.GTE(this=node.this, expression=node.expression) if is_users else node

    def faulty(self, node, values=None):
        return sql(self, node if isinstance(node, str) else node.transform(slip), values)

    monkeypatch.setattr(catalog.Catalog, "sql", faulty)


@pytest.mark.mismatch
@pytest.mark.parametrize("method", ["scan", "join-tree", "enumerate"])
@pytest.mark.parametrize(
    "filters",
    ["amt > 20 AND name <> 'Cy'", "abs(amt) > 20 AND amt <> 20"],
    ids=["shows with all filters on", "shows only with one off"],
)
def test_a_planted_fault_is_caught(duck, monkeypatch, method, filters):
    data, options = duck.load(TABLES), {"method": "exact"}
    for quicker in {"join-tree": ["by_scan"], "enumerate": ["by_scan", "by_tree"]}.get(method, []):
        monkeypatch.setattr(question, quicker, mock.Mock(side_effect=DeclinedError))
    right = paramshap.why_not(JOINED + filters, data, **options)
    assert (right.method, right.warnings) == (method, ())
    plant_fault(monkeypatch)
    caught = paramshap.why_not(JOINED + filters, data, **options)
    assert f"The method {method} disagreed" in caught.warnings[0]
    assert caught.scores == pytest.approx(right.scores)
    assert caught.repairs == right.repairs
    assert [f.rows_null for f in caught.filters] == [f.rows_null for f in right.filters]
    monkeypatch.setattr(planner, "check", lambda *_: ())
    assert paramshap.why_not(JOINED + filters, data, **options).scores != pytest.approx(right.scores)


@pytest.mark.parametrize(
    ("query", "options", "checked"),
    [
        (JOINED + "amt > 15 AND name <> 'Cy'; -- done", {}, 1),
        (JOINED + "amt > 15 AND lower(name) <> 'cy'", {"row": {"name": "Al"}}, 3),
        (JOINED + "amt IN %(some)s AND name LIKE '%%'", {"params": {"some": [20, 40]}}, 3),
        (JOINED + ":low<amt AND abs(amt)<:high", {"params": {"low": 10, "high": 50}}, 3),
        ("SELECT DISTINCT amt FROM o WHERE amt > 15 UNION SELECT id FROM c WHERE id > 1", {}, 3),
        ("SELECT amt FROM o WHERE cid > 1 ORDER BY 1 LIMIT (1 + 1) OFFSET 1", {"row": {"amt": None}}, 3),
        ("SELECT * FROM (FROM o ORDER BY amt, cid LIMIT 50 PERCENT) WHERE cid > 1", BINARY, 3),
        ("SELECT amt FROM o WHERE cid > 1 ORDER BY 1 OFFSET 1 ROW FETCH FIRST 2 ROWS ONLY", BINARY, 3),
        ("SELECT amt FROM o WHERE cid > 1 QUALIFY rank() OVER (ORDER BY amt) = 1", BINARY, 3),
        ("SELECT cid, sum(amt) FROM o WHERE amt > 15 GROUP BY cid HAVING count(*) > 1 ORDER BY 2", {}, 1),
        (JOINED + "amt > 15", {"row": {"o.cid": 1}}, 1),
        ("SELECT amt IS DISTINCT FROM 1, FROM o x WHERE amt > 15", {"row": {"o.cid": 1}}, 2),
        ("SELECT amt FROM (SELECT * FROM o WHERE amt > 15) t", {"row": {"o.cid": 1}}, 0),
        (JOINED + "amt > 15", {"dialect": "mysql"}, 0),
    ],
)
def test_how_many_coalitions_are_checked(duck, query, options, checked):
    result = paramshap.why_not(query, duck.load(TABLES), **options)
    assert result.to_dict()["checked"] == checked
    assert not any("disagreed" in warning for warning in result.warnings)


def test_a_filter_that_the_parser_may_misread_is_run_as_written():
    """SQLite reads a = b NOT IN (…) from the left. Only the two rows of customer 1 pass."""
    data = harness.Embedded("sqlite").load(TABLES)
    result = paramshap.why_not("SELECT * FROM o WHERE cid = 1 NOT IN (0) AND amt < 15", data)
    assert list(result.scores.values()) == [2.5, 3.5]


def test_a_join_too_large_to_list_is_not_run(duck):
    duck.run("CREATE TABLE t AS SELECT range % 2 AS k, range AS v FROM range(4000)")
    query = (
        "SELECT 1 FROM t a JOIN t b USING (k) JOIN t c USING (k) JOIN t d USING (k) WHERE a.v > 5 AND d.v > 9"
    )
    result = paramshap.why_not(query, duck.data)
    assert (result.method, result.checked) == ("join-tree", 0)
