"""What stands beside the scores: causes, values, thresholds, and what to say when no filter is to blame."""

import datetime

import pytest

import paramshap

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


def test_no_cause_is_named_where_the_data_does_not_show_it(ask):
    query = "SELECT id FROM staff WHERE dept <> 'sales' AND hired <= DATE '2024-03-01' AND name = 'Bo'"
    assert ask(query, {"id": 1}).causes == ()
    assert ask("SELECT id FROM staff WHERE pay = 100.00005", {"id": 1}).causes == ()


def test_causes_without_a_row(ask):
    result = ask(
        "SELECT * FROM staff, reviews WHERE staff_id = id AND dept = 'sales' AND name IN ('Ada', 'Bo')"
    )
    assert [(cause.kind, cause.filter) for cause in result.causes] == [
        ("case-or-spaces", "dept = 'sales'"),
        ("no-partner", None),
    ]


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


@pytest.mark.parametrize(
    ("kind", "values", "ends", "nearest"),
    [
        ("DATE", ["2019-05-05", "2024-07-02"], "'2024-06-01' AND '2024-06-30'", "2024-07-02"),
        (
            "TIMESTAMP",
            ["2019-05-05 01:00:00", "2024-07-02 01:00:00"],
            "DATE '2024-06-01' AND '2024-06-30'",
            "2024-07-02",
        ),
        ("TEXT", ["2019-05-05", "2024-07-02 01:00:00"], "'2024-06-01' AND '2024-06-30'", "2024-07-02"),
        ("TIME", ["01:00:00", "17:05:00"], "'09:00' AND '17:00'", "17:05"),
        ("INTEGER", [1, 61], "'50' AND '60'", "61"),
    ],
)
def test_the_nearer_end_of_a_range_moves(duck, kind, values, ends, nearest):
    data = duck.load({"t": (f"v {kind}", [(value,) for value in values])})
    (item,) = paramshap.why_not(f"SELECT 1 FROM t WHERE v BETWEEN {ends}", data).filters
    assert nearest in item.nearest


@pytest.mark.parametrize(
    ("query", "values"),
    [
        ("SELECT id FROM (SELECT id, pay + 1 AS pay FROM staff) WHERE pay > 500", {"pay": 101}),
        ("SELECT id FROM (SELECT id, pay AS boss, boss AS pay FROM staff) WHERE boss > 500", {"boss": 100}),
        ("SELECT id FROM (SELECT id, 7 AS cap, pay FROM staff) WHERE pay < cap", {"pay": 100, "cap": 7}),
        ("SELECT id FROM staff WHERE id NOT IN (SELECT flag FROM reviews)", {"id": 1}),
        ("SELECT id, pay * 12 AS yearly FROM staff WHERE yearly > 5000", {"yearly": 1200}),
        (
            "SELECT id FROM (SELECT id, -id AS k FROM staff) s WHERE EXISTS (SELECT * FROM reviews WHERE flag = s.k)",
            {"k": -1},
        ),
        (
            "SELECT id FROM (SELECT s.id FROM staff s JOIN staff b ON b.id = s.id WHERE s.pay > b.pay) s",
            {"s.pay": 100, "b.pay": 100},
        ),
        (
            "WITH c AS (SELECT *, id + 1 AS k FROM staff WHERE pay < 120) SELECT a.id FROM c a JOIN c b ON b.id = a.k",
            {"pay": 135},
        ),
    ],
)
def test_values_are_those_that_the_filter_saw(ask, query, values):
    assert values in [item.values for item in ask(query, {"id": 1}).filters]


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


def test_size_has_no_meaning_for_a_row_of_a_grouped_query(ask):
    query = "SELECT dept FROM staff WHERE pay > 1 GROUP BY dept"
    assert ask(query, {"dept": "x"}).utility == "binary"
    with pytest.raises(paramshap.InputError, match="Use --utility binary"):
        ask(query, {"dept": "x"}, utility="size")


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


def test_each_null_row_is_put_down_to_one_cause(ask):
    result = ask("SELECT s.id FROM staff s LEFT JOIN staff b ON s.boss = b.id WHERE b.boss = 5")
    assert [cause.kind for cause in result.causes] == ["outer-join", "null"]
    assert "drops 1 row that" in result.causes[0].message
    assert "drops 2 rows whose b.boss is NULL" in result.causes[1].message
