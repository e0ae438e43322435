"""The causes of a step's loss. Each is a claim, so its cure must bring the rows back."""

import pytest

import paramshap
from tests import harness

TABLES = {
    "sales": (
        "id INTEGER, shop TEXT, day INTEGER, amount INTEGER",
        [
            (1, "a1", 1, 10),
            (2, "a1 ", 1, 20),
            (3, "B2", 1, 30),
            (4, "007", 1, 40),
            (5, "42.0", 1, 50),
            (6, None, 1, 60),
            (7, "zz", 1, 70),
            (8, "a1", 9, 80),
            (9, "a1", 2, 90),
        ],
    ),
    "shops": (
        "shop TEXT, day INTEGER, size TEXT",
        [("a1", 1, "9"), ("b2", 1, "30"), ("7", 1, "5"), ("42", 2, "8")],
    ),
}
JOINED = "SELECT s.id FROM sales s JOIN shops h ON "


@pytest.fixture(scope="module", params=["duckdb", "sqlite"])
def database(request):
    database = harness.Embedded(request.param)
    database.load(TABLES)
    return database


def causes(database, query, **row):
    result = paramshap.why_not(query, database.data, row=row)
    assert not result.left_out
    assert "ps__" not in str(result)
    return {cause.kind: cause for cause in result.causes}


@pytest.mark.parametrize(
    ("kind", "row", "broken", "cured"),
    [
        ("key-spaces", 2, "h.shop = s.shop", "trim(h.shop) = trim(s.shop)"),
        ("key-case", 3, "h.shop = s.shop", "lower(trim(h.shop)) = lower(trim(s.shop))"),
        ("key-zeros", 4, "h.shop = s.shop", "ltrim(h.shop, '0') = ltrim(s.shop, '0')"),
        ("key-number", 5, "h.shop = s.shop", "h.shop = '42' AND s.id = 5 AND CAST(s.shop AS REAL) = 42"),
        ("key-column", 8, "h.shop = s.shop AND h.day = s.day", "h.shop = s.shop"),
        ("join-condition", 8, "h.shop = s.shop AND s.day BETWEEN h.day AND h.day + 1", "h.shop = s.shop"),
    ],
)
def test_a_cure_finds_the_row_a_partner(database, kind, row, broken, cured):
    assert list(causes(database, JOINED + broken, id=row)) == ["no-partner", kind]
    assert (row,) not in database.run(JOINED + broken)
    assert (row,) in database.run(JOINED + cured)


def test_each_unmatched_row_is_put_down_to_one_cause(database):
    found = causes(database, "SELECT id FROM sales JOIN shops USING (shop)")
    assert {kind: cause.rows for kind, cause in found.items()} == {
        "no-partner": 6,
        **dict.fromkeys(["null-key", "key-spaces", "key-case", "key-zeros", "key-number"], 1),
    }
    assert "'007' where shops has '7'" in found["key-zeros"].message


def test_no_column_is_blamed_where_each_has_a_partner_apart(database):
    assert list(causes(database, "SELECT id FROM sales NATURAL JOIN shops", id=9)) == [
        "no-partner",
        "key-combination",
    ]


def test_a_left_join_is_advised_only_where_it_keeps_the_row(database):
    assert "LEFT JOIN" in causes(database, JOINED + "h.shop = s.shop", id=7)["no-partner"].message
    assert (7,) in database.run(JOINED.replace("JOIN", "LEFT JOIN") + "h.shop = s.shop")
    assert (
        "LEFT" not in causes(database, JOINED + "h.shop = s.shop WHERE h.day = 1", id=7)["no-partner"].message
    )


@pytest.mark.parametrize(
    "query",
    [
        "SELECT id FROM (SELECT id, size FROM sales {} shops USING (shop)) j WHERE size <> ''",
        "SELECT id FROM (SELECT id, size FROM sales {} shops USING (shop)) j WHERE id > 0",
        "SELECT id FROM sales {} shops h USING (shop) GROUP BY id HAVING sum(h.day) > 0",
        "SELECT id FROM sales {} shops h USING (shop) GROUP BY id HAVING count(*) > 0",
        "SELECT id FROM sales {} shops USING (shop) ORDER BY id LIMIT 4",
        "SELECT id FROM sales {} shops USING (shop) WHERE amount < 50",
    ],
)
def test_a_left_join_must_keep_the_row_to_the_end(database, query):
    is_advised = "LEFT JOIN" in causes(database, query.format("JOIN"), id=7)["no-partner"].message
    assert is_advised == ((7,) in database.run(query.format("LEFT JOIN")))


def test_a_left_join_is_tried_in_place_of_a_comma(database):
    query = "SELECT id FROM sales s, shops h WHERE h.shop = s.shop GROUP BY id HAVING count({}) > 0"
    assert "LEFT JOIN" in causes(database, query.format("*"), id=7)["no-partner"].message
    assert "LEFT JOIN" not in causes(database, query.format("size"), id=7)["no-partner"].message


@pytest.mark.parametrize(
    ("own", "theirs", "kind", "words"),
    [
        ("12345678901234567890123", "12345678901234567890124", "no-partner", "LEFT JOIN"),
        ("2024-05-01 10:00:00", "2024-05-01", "key-time", "Compared as dates"),
        (" 007", "7", "key-zeros", "Trimmed and without"),
    ],
)
def test_keys_that_sqlite_holds_as_text(own, theirs, kind, words):
    database = harness.Embedded("sqlite")
    database.load({"a": ("k TEXT", [(own,)]), "b": ("k TEXT", [(theirs,)])})
    *_, last = causes(database, "SELECT * FROM a JOIN b USING (k)").values()
    assert last.kind == kind
    assert words in last.message


def test_a_computed_key_is_not_said_to_be_in_the_table(duck):
    duck.load(TABLES)
    found = causes(duck, JOINED + "upper(h.shop) = s.shop", id=1)
    assert "where upper(h.shop) is 'A1'" in found["key-case"].message


@pytest.mark.parametrize(("size", "step"), [("9", "sum(amount) > 500"), ("5", "JOIN shops USING (shop)")])
def test_a_row_named_by_a_later_table_is_followed_into_the_first(database, size, step):
    busy = "SELECT shop FROM sales GROUP BY shop HAVING sum(amount) > 500 OR shop = 'zz'"
    result = paramshap.why_not(
        f"SELECT size FROM ({busy}) b JOIN shops USING (shop)", database.data, row={"size": size}
    )
    (lost_at,) = result.lost_at
    assert result.steps[lost_at].name.startswith(step)


def test_a_row_of_the_joined_table_looks_for_its_partner_the_other_way(database):
    found = causes(database, "SELECT h.size FROM sales s JOIN shops h ON h.shop = s.shop", size="30")
    assert "'b2' where sales has 'B2'" in found["key-case"].message


def test_a_time_of_day_keeps_a_timestamp_from_its_date(duck):
    duck.run("CREATE TABLE e AS SELECT 1 AS id, TIMESTAMP '2024-05-01 10:00' AS seen")
    duck.run("CREATE TABLE d AS SELECT DATE '2024-05-01' AS day")
    assert "key-time" in causes(duck, "SELECT id FROM e JOIN d ON day = seen")
    assert duck.run("SELECT id FROM e JOIN d ON day = CAST(seen AS DATE)") == [(1,)]


def test_the_count_that_having_saw(database):
    found = causes(database, "SELECT shop, count(*) AS n FROM sales GROUP BY shop HAVING n > 3", shop="a1")
    assert found["deciding-value"].values == {"count(*)": 3}


def test_the_deciding_value_shows_what_made_it_fail(database):
    database.load({"parts": ("id INTEGER, x DOUBLE", [(1, 0.1), (1, 0.2), (2, None)])})
    found = causes(database, "SELECT id FROM parts GROUP BY id HAVING sum(x) = 0.3")
    assert "sum(x) is 0.30000000000000004 (or is NULL, for 1)" in found["deciding-value"].message


def test_the_cut_off_that_a_subquery_gave(database):
    found = causes(database, "SELECT id FROM sales WHERE amount > (SELECT avg(amount) FROM sales)", id=2)
    assert found["cut-off"].values == {"amount": 20, "the subquery": 50}


@pytest.mark.parametrize(
    "rest",
    [
        "ranked WHERE rn = 1",
        "shops JOIN ranked USING (shop) WHERE rn = 1",
        "shops h JOIN ranked r ON r.shop = h.shop AND rn = 1",
    ],
)
def test_the_row_that_won_a_dedupe(database, rest):
    ranked = "SELECT *, row_number() OVER (PARTITION BY shop ORDER BY amount DESC) AS rn FROM sales"
    query = f"WITH ranked AS ({ranked}) SELECT id FROM {rest}"
    values = causes(database, query, id=1)["rank"].values
    assert (values["rank"], values["first"]["id"]) == (3, 9)
    assert (9,) in database.run(query)


@pytest.mark.parametrize(
    ("rank", "test", "keeps_first"),
    [("", "2 > rn", True), ("", "rn = 2", False), ("", "1 < rn", False), ("4 - ", "rn = 1", False)],
)
def test_only_some_filters_keep_the_first_of_a_ranking(database, rank, test, keeps_first):
    ranked = f"SELECT id, {rank}row_number() OVER (ORDER BY id) AS rn FROM sales"
    query = f"SELECT id FROM ({ranked}) r WHERE {test}"
    assert ("rank" in causes(database, query)) == ((1,) in database.run(query)) == keeps_first


def test_a_tie_under_distinct_on_is_called_one(duck):
    duck.load(TABLES)
    query = "SELECT DISTINCT ON (day) id FROM sales ORDER BY day"
    loser = next(n for n in (7, 6) if (n,) not in duck.run(query))
    assert "may pick either" in causes(duck, query, id=loser)["rank"].message


@pytest.mark.parametrize("query", ["SELECT id, x FROM t, unnest(xs) u(x)", "SELECT id, unnest(xs) FROM t"])
def test_an_empty_list_and_a_null_one(duck, query):
    duck.run("CREATE TABLE t AS FROM (VALUES (1, [1, 2, 3]), (2, []), (3, NULL), (4, [])) v(id, xs)")
    assert "xs is empty in 2 rows and NULL in 1 row" in causes(duck, query)["empty-list"].message
    assert (2,) in duck.run("SELECT id FROM t LEFT JOIN unnest(xs) u(x) ON true")


def test_numbers_that_are_compared_as_text_get_no_threshold(database):
    result = paramshap.why_not("SELECT shop FROM shops WHERE size < '10'", database.data, row={"shop": "a1"})
    assert ([cause.kind for cause in result.causes], result.filters[0].nearest) == (
        ["compared-as-text"],
        None,
    )
    assert ("a1",) in database.run("SELECT shop FROM shops WHERE CAST(size AS INTEGER) < 10")
    assert not causes(database, "SELECT shop FROM shops WHERE size < '10'", shop="b2")


@pytest.mark.parametrize(
    "query",
    [
        "SELECT id, amount * 2 AS twice FROM sales WHERE shop = 'b2' ORDER BY twice",
        "SELECT id, rank() OVER (ORDER BY amount) AS r FROM sales WHERE shop = 'b2'",
        "SELECT id FROM sales WHERE shop = 'b2' UNION SELECT day FROM shops",
    ],
)
def test_a_filter_has_its_cause_whatever_follows_it(database, query):
    assert "case-or-spaces" in causes(database, query, id=3)


def test_each_branch_of_a_union_tells_its_fate(database):
    query = "SELECT id FROM sales WHERE amount > 50 UNION ALL SELECT day FROM shops UNION ALL SELECT 0"
    first, second, _ = [c.message for c in paramshap.why_not(query, database.data, row={"id": 3}).causes]
    assert "loses it at amount > 50" in first
    assert "from shops (line 1), has no such row" in second


def test_a_total_that_is_not_the_one_asked_for(database):
    query = "SELECT shop, sum(amount) AS total FROM sales GROUP BY shop"
    assert causes(database, query, shop="a1", total=100)["other-value"].values == {"total": 180}
