"""Queries in which filters do more than remove source rows, or stand in unusual places."""

import sqlite3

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


@pytest.mark.parametrize(
    ("rest", "names"),
    [
        ("c, LATERAL (SELECT amt FROM o WHERE o.cid = c.id AND amt > 15) x", ["amt > 15"]),
        ("c, LATERAL (SELECT amt FROM o WHERE cid = c.id AND cid = id) x", ["cid = id"]),
        ("c, (SELECT amt FROM o WHERE cid = c.id AND amt > 15) x", ["amt > 15"]),
        (
            "c LEFT JOIN LATERAL (SELECT amt FROM o WHERE cid = c.id ORDER BY 1 LIMIT 1) x ON true",
            ["LIMIT 1"],
        ),
        ("(SELECT * FROM o), unnest([1, 2]) u(n) WHERE id = cid AND cid = n", ["id = cid"]),
        ("(SELECT * RENAME (id AS k) FROM o) o, c, unnest([1]) u(n) WHERE k = cid AND cid = id", ["k = cid"]),
        ("o AS t(a, b), c WHERE a = amt AND b = c.id", ["a = amt"]),
        ("(SELECT {'a': id, 'b': cid} AS s FROM o), unnest([1]) u(n) WHERE s.a = s.b", ["s.a = s.b"]),
        (
            "o, unnest([5, 6]) WITH ORDINALITY u(n, place) WHERE place < 2 AND n = place",
            ["place < 2", "n = place"],
        ),
    ],
)
def test_an_equality_is_a_join_only_between_two_sources(ask, rest, names):
    result = ask(f"SELECT 1 FROM {rest}")
    assert list(result.scores) == names
    assert result.checked and not any("disagreed" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("rest", "scores"),
    [
        ("QUALIFY row_number() OVER (PARTITION BY cid ORDER BY id DESC) = 1", [1]),
        ("WHERE amt > 5 QUALIFY rank() OVER (ORDER BY amt DESC) < 3 AND cid > 1", [0, 0.5, 0.5]),
    ],
)
def test_a_qualify_can_be_turned_off(ask, rest, scores):
    assert list(ask(f"SELECT id, cid FROM o {rest}", {"id": 1}).scores.values()) == scores


@pytest.mark.parametrize("search", ["docs MATCH 'ink'", "body MATCH 'ink'", "docs = 'ink'"])
def test_a_full_text_search_is_a_filter(search):
    data = sqlite3.connect(":memory:")
    data.execute("CREATE VIRTUAL TABLE docs USING fts5(title, body)")
    data.execute("INSERT INTO docs VALUES ('a', 'ink'), ('b', 'ink'), ('a', 'oil'), ('c', 'oil')")
    result = paramshap.why_not(f"SELECT title FROM docs WHERE {search} AND title > 'a'", data)
    assert list(result.scores.values()) == [1.5, 1.5]
    assert [item.rows_null for item in result.filters] == [0, 0]


@pytest.mark.parametrize(
    ("query", "row"),
    [
        ("SELECT id FROM (SELECT c.* FROM c JOIN o ON o.cid = c.id) c", {"id": 4}),
        ("SELECT n FROM (SELECT upper(c.name) AS n FROM c) c", {"n": "x"}),
        ("SELECT id FROM (SELECT id FROM c WHERE lower(c.name) = 'AL') c", {"id": 1}),
        ("SELECT id FROM c UNION SELECT id FROM o", {"id": 9}),
        ("SELECT name FROM c FULL JOIN o ON o.cid = c.id", {"name": "Zed"}),
        ("SELECT n FROM (SELECT (SELECT max(amt) FROM o WHERE cid = c.id) AS n FROM c) o", {"n": 1}),
        ("SELECT range AS n FROM range(3)", {"n": 9}),
        ("SELECT id FROM c JOIN (SELECT cid FROM o GROUP BY cid) ON cid = id", {"id": 4}),
        ("SELECT id FROM (SELECT c.id FROM c JOIN o USING (id)) c", {"id": 4}),
    ],
)
@pytest.mark.parametrize("joins", [False, True])
def test_no_made_up_name_is_shown(duck, query, row, joins):
    result = paramshap.why_not(query, duck.load(TABLES), row=row, joins=joins)
    shown = f"{result} {result.to_dict()}"
    assert "ps__" not in shown and "_0" not in shown


@pytest.mark.rejected
def test_an_error_quotes_no_statement_of_ours(ask):
    with pytest.raises(paramshap.InputError, match="fails without the filters") as caught:
        ask("SELECT max(CAST(name AS INTEGER)) AS n FROM c WHERE name < 'A'", {"n": 1})
    assert "ps__" not in str(caught.value)
