"""Queries in which filters do more than remove source rows, or stand in unusual places."""

import pytest

import paramshap

TABLES = {
    "c": ("id INTEGER, name TEXT", [(1, "Al"), (2, "Bo"), (3, "Cy"), (4, "Di")]),
    "o": (
        "id INTEGER, cid INTEGER, amt INTEGER",
        [(1, 1, 10), (2, 1, 20), (3, 2, 30), (4, 2, 40), (5, 3, 50)],
    ),
}
BUYERS = "WITH t AS (SELECT DISTINCT cid FROM o WHERE amt > 15) "


@pytest.fixture
def ask(duck):
    data = duck.load(TABLES)
    return lambda query, row=None: paramshap.why_not(query, data, row=row)


@pytest.mark.parametrize(("place", "status"), [(3, "present"), (4, "no-source")])
def test_a_rank_is_taken_after_an_inner_distinct(ask, place, status):
    query = BUYERS + "SELECT cid, row_number() OVER (ORDER BY cid) AS place FROM t"
    assert ask(query, {"cid": 3, "place": place}).status == status


def test_a_source_column_does_not_split_rows_that_a_limit_counts(ask):
    with pytest.raises(paramshap.InputError, match="merges rows"):
        ask(BUYERS + "SELECT cid FROM t ORDER BY cid LIMIT 2", {"o.id": 4})
    assert ask(BUYERS + "SELECT cid FROM t", {"o.id": 1}).scores == {"amt > 15": 1}
    assert ask(BUYERS + "SELECT -cid FROM t ORDER BY cid LIMIT 2", {"o.cid": 2}).status == "present"


def test_a_row_that_only_some_filters_give_is_missing(ask):
    result = ask("SELECT id FROM c WHERE id > 1 EXCEPT SELECT cid FROM o WHERE amt > 25", {"id": 1})
    assert (result.status, result.scores, result.causes) == ("missing", {"id > 1": 0.5, "amt > 25": -0.5}, ())
    assert "To blame: id > 1." in str(result)


def test_another_branch_does_not_count_as_nulls(ask):
    result = ask("SELECT cid FROM o WHERE amt > 25 UNION ALL SELECT id FROM c WHERE id < 3")
    assert [(item.rows_failed, item.rows_null) for item in result.filters] == [(2, 0), (2, 0)]


@pytest.mark.parametrize(
    ("query", "row"),
    [
        ("SELECT * FROM (SELECT cid, id, amt FROM o WHERE amt > 10) PIVOT (sum(amt) FOR id IN (1, 2))", None),
        ("SELECT COLUMNS('id'), rank() OVER (ORDER BY amt DESC) AS r FROM o WHERE amt < 45", {"r": 1}),
        ("SELECT c.id FROM (c LEFT JOIN (SELECT * FROM o WHERE amt > 25) t ON t.cid = c.id)", None),
    ],
)
def test_filters_that_can_add_rows_are_played_as_binary(ask, query, row):
    result = ask(query, row)
    assert (result.utility, len(result.filters)) == ("binary", 1)


def test_a_join_in_parentheses_is_a_join(ask):
    query = "SELECT c.id FROM (c JOIN (SELECT * FROM o WHERE id > 1) o ON c.id = o.cid AND amt > 25)"
    assert ask(query).scores == {"id > 1": 0.5, "amt > 25": 1.5}


def test_a_missing_value_is_named_as_it_is_computed(ask):
    (cause,) = ask("SELECT upper(name) AS name FROM c", {"name": "Al"}).causes
    assert cause.message == "No row of c has UPPER(c.name) = 'Al'. Did you mean 'AL'?"
