"""What stands beside the scores: causes, values, thresholds, and what to say when no filter is to blame."""

import datetime

import pytest

import paramshap
from tests import harness

TABLES = {
    "staff": (
        "id INTEGER, name TEXT, dept TEXT, pay DOUBLE, hired TIMESTAMP, boss INTEGER",
        [
            (1, "Ada", "sales", 100, "2024-03-02 08:00:00", None),
            (2, "Bo", None, 135, "2024-03-31 09:00:00", 1),
            (3, "Cy ", "Sales ", 0.30000000000000004, "2024-02-01 00:00:00", 1),
        ],
    ),
    "reviews": ("staff_id INTEGER, flag INTEGER", [(1, 0), (1, 1), (3, 1)]),
}


@pytest.fixture
def ask(duck):
    data = duck.load(TABLES)
    return lambda query, row=None, **options: paramshap.why_not(query, data, row=row, **options)


@pytest.mark.parametrize(
    ("rest", "row", "kind", "words"),
    [
        ("WHERE dept <> 'x'", 2, "null", "add OR dept IS NULL"),
        (
            "LEFT JOIN reviews r ON r.staff_id = id WHERE r.flag = 0",
            2,
            "outer-join",
            "Move it into the join's ON",
        ),
        ("WHERE hired BETWEEN DATE '2024-03-01' AND DATE '2024-03-31'", 2, "end-of-day", "< the next day"),
        ("WHERE id NOT IN (SELECT boss FROM staff)", 2, "not-in-null", "NOT EXISTS"),
        ("WHERE id IN (SELECT boss FROM staff)", 2, "null", "on which it is NULL"),
        ("WHERE boss = NULL", 1, "equals-null", "Write IS NULL"),
        ("WHERE dept = 'sales'", 3, "case-or-spaces", "lower(trim(dept))"),
        ("WHERE pay = 0.3", 3, "rounding", "floating-point"),
        ("WHERE pay BETWEEN 200 AND 50", 1, "reversed-range", "Swap them"),
        ("JOIN reviews r ON r.staff_id = id WHERE pay > 1", 2, "no-partner", "no partner in reviews"),
        ("WHERE pay > 1", 7, "no-value", "No row of staff has id = 7. Did you mean 3?"),
    ],
)
def test_a_cause_is_named_where_the_data_shows_it(ask, rest, row, kind, words):
    (cause,) = ask(f"SELECT id FROM staff {rest}", {"id": row}).causes
    assert cause.kind == kind
    assert words in cause.message


def test_no_cause_is_named_where_the_data_does_not_show_it(ask):
    query = "SELECT id FROM staff WHERE dept <> 'sales' AND hired <= DATE '2024-03-01' AND name = 'Bo'"
    assert ask(query, {"id": 1}).causes == ()
    assert ask("SELECT id FROM staff WHERE pay = 100.00005", {"id": 1}).causes == ()


def test_causes_without_a_row(ask):
    result = ask(
        "SELECT * FROM staff, reviews WHERE staff_id = id AND dept = 'sales' AND name IN ('Ada', 'Bo')"
    )
    assert [(cause.kind, cause.filter) for cause in result.causes] == [("case-or-spaces", "dept = 'sales'")]


def test_integer_division_on_sqlite():
    data = harness.Embedded("sqlite").load(TABLES)
    (cause,) = paramshap.why_not("SELECT id FROM staff WHERE id / 2 > 1", data, row={"id": 3}).causes
    assert cause.kind == "integer-division"


def test_near_spellings_of_a_value_that_no_table_has(ask):
    result = ask("SELECT name FROM staff WHERE pay > 1", {"name": "cy"})
    assert (result.status, result.scores, result.repairs) == ("no-source", {"pay > 1": 0}, ())
    assert "Did you mean 'Cy '?" in str(result)


def test_a_row_that_is_present(ask):
    result = ask("SELECT id FROM staff WHERE pay > 1", {"id": 1})
    assert (result.status, result.scores) == ("present", {"pay > 1": 0})
    assert "already has a row with id = 1" in str(result)


@pytest.mark.parametrize(
    ("rest", "nearest"),
    [
        ("WHERE pay < 120", "pay <= 135"),
        ("WHERE 120 >= pay", "pay <= 135"),
        ("WHERE pay BETWEEN 140 AND 150", "pay BETWEEN 135 AND 150"),
        ("WHERE hired > DATE '2024-04-01'", "hired >= TIMESTAMP '2024-03-31 09:00:00'"),
        ("GROUP BY id HAVING sum(pay) > 500", "SUM(pay) >= 135"),
        ("ORDER BY pay LIMIT 1", "LIMIT 3"),
        ("ORDER BY pay LIMIT 1 OFFSET 1", "LIMIT 2 OFFSET 1"),
    ],
)
def test_the_nearest_threshold_brings_the_row_back(duck, ask, rest, nearest):
    query = f"SELECT id FROM staff {rest}"
    (item,) = ask(query, {"id": 2}).filters
    assert (item.nearest, item.nearest_suffices) == (nearest, True)
    assert (2,) in duck.run(query.replace(item.name, item.nearest))


def test_a_single_source_row_shows_its_values(ask):
    query = "WITH recent AS (\nSELECT * FROM staff WHERE hired < :day)\n"
    query += "SELECT name FROM recent\nWHERE pay < 120 AND id > 1"
    result = ask(query, {"staff.id": 2}, params={"day": "2024-03-15"})
    assert [(f.name, f.line, f.score, f.values) for f in result.filters] == [
        ("hired < :day", 2, 0.5, {"hired": datetime.datetime(2024, 3, 31, 9)}),
        ("pay < 120", 4, 0.5, {"pay": 135}),
        ("id > 1", 4, 0, None),
    ]
    assert result.to_dict()["repairs"] == [{"drop": ["hired < :day", "pay < 120"]}]


@pytest.mark.parametrize(
    "join", ["JOIN (SELECT staff_id AS id FROM reviews) r USING (id)", "JOIN reviews ON staff_id = id"]
)
def test_join_conditions_are_players_on_request(ask, join):
    query = f"SELECT name FROM staff {join} WHERE pay > 1"
    assert ask(query, {"name": "Bo"}).status == "no-source"
    assert sorted(ask(query, {"name": "Bo"}, joins=True, utility="binary").scores.values()) == [0, 1]


def test_a_column_that_is_not_output_is_an_error_that_lists_the_outputs(ask):
    with pytest.raises(paramshap.InputError, match=r"It outputs: name, pay\..*Did you mean s\.id"):
        ask("SELECT name, pay FROM staff s WHERE pay > 1", {"id": 1})


def test_size_has_no_meaning_for_a_grouped_query(ask):
    query = "SELECT dept FROM staff WHERE pay > 1 GROUP BY dept"
    assert ask(query).utility == "binary"
    with pytest.raises(paramshap.InputError, match="Use --utility binary"):
        ask(query, utility="size")


def test_binary_with_more_filters_than_a_table_of_coalitions_holds(duck):
    """Fifteen rows fail a pair of filters each. By symmetry the thirty share the blame equally."""
    rows = [tuple(int(column // 2 == row) for column in range(30)) for row in range(15)]
    data = duck.load({"t": (", ".join(f"c{i} INTEGER" for i in range(30)), rows)})
    result = paramshap.why_not(
        f"SELECT 1 FROM t WHERE {' AND '.join(f'c{i} = 0' for i in range(30))}", data, utility="binary"
    )
    assert result.exact
    assert list(result.scores.values()) == pytest.approx([1 / 30] * 30)
    assert len(result.repairs) == 15


def test_a_rank_gets_no_threshold_that_holds_only_with_the_other_filters_off(ask):
    ranked = "SELECT id, name, rank() OVER (ORDER BY pay) AS place FROM staff WHERE id < 3"
    result = ask(f"SELECT id FROM ({ranked}) WHERE place <= 1 AND name <> 'Bo'", {"id": 2})
    assert [item.nearest for item in result.filters] == [None, None, None]
    result = ask(f"SELECT id FROM ({ranked}) WHERE place <= 1", {"id": 2})
    assert [item.nearest for item in result.filters] == [None, "place <= 2"]


def test_a_total_gets_a_hint_on_how_to_ask_about_its_rows(ask):
    assert "run it with SELECT *" in str(ask("SELECT count(*) FROM staff WHERE pay > 999"))


def test_each_null_row_is_put_down_to_one_cause(ask):
    result = ask("SELECT s.id FROM staff s LEFT JOIN staff b ON s.boss = b.id WHERE b.boss = 5")
    assert [cause.kind for cause in result.causes] == ["outer-join", "null"]
    assert "drops 1 row that" in result.causes[0].message
    assert "drops 2 rows whose boss is NULL" in result.causes[1].message
