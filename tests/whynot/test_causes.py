"""A cause is a claim: its cure must let the row through, and a look-alike must not be named."""

import pytest

import paramshap
from tests import harness

TABLES = {
    "staff": (
        "id INTEGER, name TEXT, dept TEXT, pay DOUBLE, hired TIMESTAMP, boss INTEGER",
        [
            (1, "Ada", "sales", 250000000000.0, "2024-03-02 08:00:00", None),
            (2, "Bo", None, 7654321.0, "2024-03-31 09:00:00", 1),
            (3, "Cy ", "Sales ", 0.30000000000000004, "2024-02-01 00:00:00", 1),
        ],
    ),
    "reviews": ("staff_id INTEGER, flag INTEGER", [(1, 0), (1, 1), (3, 1), (9, 1)]),
    "nothing_yet": ("n INTEGER", []),
}
REVIEWED = "staff LEFT JOIN reviews r ON r.staff_id = id"
RENAMED = "(SELECT id, nullif(dept, 'sales') AS team FROM staff) s"
PAIRED = "staff a JOIN staff b USING (id)"
CURES = [
    ("null", 2, "staff WHERE dept <> 'x'", "staff WHERE dept <> 'x' OR dept IS NULL", "add OR dept IS NULL"),
    ("null", 1, f"{RENAMED} WHERE team <> 'x'", f"{RENAMED} WHERE team <> 'x' OR team IS NULL", "OR team IS NULL"),
    ("null", 1, "staff WHERE id > boss", "staff WHERE id > coalesce(boss, 0)", "use COALESCE"),
    ("null", 2, "staff WHERE boss = NULL", "staff WHERE boss = 1", "Compare with a value"),
    ("equals-null", 1, "staff WHERE boss = NULL", "staff WHERE boss IS NULL", "Write IS NULL"),
    ("equals-null", 2, "staff WHERE boss <> NULL", "staff WHERE boss IS NOT NULL", "Write IS NOT NULL"),
    (
        "not-in-null",
        2,
        "staff WHERE id NOT IN (SELECT boss FROM staff)",
        "staff s WHERE NOT EXISTS (SELECT 1 FROM staff WHERE boss = s.id)",
        "NOT EXISTS",
    ),
    ("not-in-null", 2, "staff WHERE id NOT IN (1, NULL)", "staff WHERE id NOT IN (1)", "Remove the NULL"),
    ("outer-join", 2, f"{REVIEWED} WHERE r.flag = 0", f"{REVIEWED} AND r.flag = 0", "into the join's ON"),
    ("outer-join", 2, f"{REVIEWED} WHERE r.flag < boss", f"{REVIEWED} AND r.flag < boss", "in reviews"),
    (
        "end-of-day",
        2,
        "staff WHERE hired BETWEEN '2024-03-01' AND '2024-03-31'",
        "staff WHERE hired >= '2024-03-01' AND hired < '2024-04-01'",
        "< the next day",
    ),
    ("end-of-day", 2, "staff WHERE hired = '2024-03-31'", "staff WHERE date(hired) = '2024-03-31'", "compare "),
    ("end-of-day", 2, "staff WHERE hired IN ('2024-03-31')", "staff WHERE date(hired) IN ('2024-03-31')", "very day"),
    ("case-or-spaces", 1, "staff WHERE name = 'Ada '", "staff WHERE lower(trim(name)) = 'ada'", "trimmed text"),
    ("null", 1, f"{PAIRED} WHERE b.boss = 1", f"{PAIRED} WHERE b.boss = 1 OR b.boss IS NULL", "OR b.boss IS NULL"),
    ("reversed-range", 2, "staff WHERE id BETWEEN 3 AND 1", "staff WHERE id BETWEEN 1 AND 3", "Swap them"),
    ("case-or-spaces", 3, "staff WHERE dept = 'SALES'", "staff WHERE lower(trim(dept)) = 'sales'", "lower(trim(dept))"),
    ("case-or-spaces", 3, "staff WHERE name LIKE '%y'", "staff WHERE lower(trim(name)) LIKE '%y'", "lower(trim(name))"),
    ("rounding", 3, "staff WHERE pay = 0.3", "staff WHERE round(pay, 9) = 0.3", "ROUND"),
    ("no-partner", 2, "staff JOIN reviews r ON r.staff_id = id", REVIEWED, "no partner in reviews"),
]  # fmt: skip


@pytest.fixture(scope="module", params=["duckdb", "sqlite"])
def database(request):
    database = harness.Embedded(request.param)
    database.load(TABLES)
    return database


def assert_cured(database, kind, row, broken, cured, words):
    (cause,) = paramshap.why_not(f"SELECT id FROM {broken}", database.data, row={"id": row}).causes
    assert cause.kind == kind
    assert words in cause.message
    assert (row,) not in database.run(f"SELECT id FROM {broken}")
    assert (row,) in database.run(f"SELECT id FROM {cured}")


@pytest.mark.parametrize("case", CURES, ids=lambda case: case[2])
def test_the_cure_lets_the_row_through(database, case):
    assert_cured(database, *case)


def test_multiplying_first_cures_an_integer_division():
    database = harness.Embedded("sqlite")
    database.load(TABLES)
    assert_cured(
        database, "integer-division", 3, "staff WHERE id / 2 > 1", "staff WHERE 1.0 * id / 2 > 1", "by 1.0"
    )


def test_differing_from_all_is_not_in(duck):
    duck.load(TABLES)
    broken = "staff WHERE id <> ALL (SELECT boss FROM staff)"
    assert_cured(duck, "not-in-null", 2, broken, f"{broken[:-1]} WHERE boss IS NOT NULL)", "Remove the NULL")


def test_a_time_zone_does_not_move_text_to_another_day():
    database = harness.Embedded("sqlite")
    database.load(
        {"t": ("id INTEGER, seen TEXT", [(1, "2024-03-30 23:00-05:00"), (2, "2024-03-31 01:00+05:00")])}
    )
    assert_cured(
        database, "end-of-day", 1, "t WHERE seen <= '2024-03-30'", "t WHERE seen < '2024-03-31'", "next day"
    )
    assert not paramshap.why_not(
        "SELECT id FROM t WHERE seen <= '2024-03-30'", database.data, row={"id": 2}
    ).causes


def test_rounding_cures_a_number_that_was_once_single_precision(duck):
    duck.run("CREATE TABLE t AS SELECT 1 AS id, 19.99::REAL::DOUBLE AS v")
    assert_cured(duck, "rounding", 1, "t WHERE v = 19.99", "t WHERE round(v, 2) = 19.99", "ROUND")


def test_the_value_that_is_suggested_is_there(database):
    (cause,) = paramshap.why_not("SELECT id FROM staff", database.data, row={"id": 7}).causes
    assert (cause.kind, cause.message) == ("no-value", "No row of staff has id = 7. Did you mean 3?")
    assert (3,) in database.run("SELECT id FROM staff")


@pytest.mark.parametrize(
    ("query", "row", "kinds"),
    [
        ("SELECT id FROM staff WHERE pay = 7654321.02", {"id": 2}, []),
        ("SELECT id FROM staff WHERE pay = 250000000000.01", {"id": 1}, []),
        ("SELECT id FROM staff WHERE hired BETWEEN '2024-03-31 10:00:00' AND '2024-03-31'", {"id": 2}, []),
        (f"SELECT id FROM {REVIEWED} WHERE length(dept) > coalesce(flag, 0)", {"id": 2}, ["null"]),
        (f"SELECT id FROM {REVIEWED} WHERE nullif(id, 2) > flag", {"id": 2}, ["null"]),
        ("SELECT id FROM staff WHERE dept NOT IN ('x', NULL)", {"id": 2}, ["null"]),
        ("SELECT id FROM staff WHERE id IN (SELECT boss FROM staff)", {"id": 2}, []),
        ("SELECT id FROM staff WHERE id IN (1, NULL)", {"id": 2}, []),
        ("SELECT id FROM staff WHERE name LIKE '% '", {"id": 1}, []),
        ("SELECT id FROM staff, (SELECT max(id) AS m FROM staff WHERE dept <> 'x') t WHERE id > 1", {"id": 1}, []),
        (
            "SELECT flag FROM reviews JOIN (SELECT id FROM staff WHERE name IN ('ada', 'Bo') GROUP BY id) t "
            "ON id + 0 = staff_id",
            {"flag": 0},
            ["no-partner", "case-or-spaces"],
        ),
        ("SELECT id + flag AS n FROM staff JOIN reviews ON staff_id = id", {"n": 3}, ["no-source"]),
        ("SELECT id, flag FROM staff JOIN reviews ON staff_id = id", {"id": 3, "flag": 0}, ["no-combination"]),
        ("SELECT flag FROM staff JOIN reviews ON staff_id = id", {"flag": 5}, ["no-value"]),
        (f"SELECT id, flag FROM {REVIEWED}", {"id": 1, "flag": None}, ["no-combination"]),
        (f"SELECT id, coalesce(flag, 5) AS n FROM {REVIEWED}", {"id": 1, "n": 5}, ["no-combination"]),
        ("SELECT name FROM staff RIGHT JOIN reviews ON staff_id = id", {"name": "Bo"}, ["no-source"]),
        ("SELECT name FROM staff RIGHT JOIN reviews ON staff_id = id", {"name": "Zed"}, ["no-value"]),
        ("SELECT id FROM (SELECT id FROM staff JOIN reviews ON staff_id = id GROUP BY 1) t", {"id": 2}, ["no-partner"]),
        ("SELECT id FROM staff, nothing_yet", {"id": 1}, ["empty-table"]),
        ("SELECT id, n FROM staff LEFT JOIN nothing_yet ON n = id", {"id": 1, "n": 1}, ["no-value"]),
    ],
)  # fmt: skip
def test_a_look_alike_is_not_named(database, query, row, kinds):
    assert [cause.kind for cause in paramshap.why_not(query, database.data, row=row).causes] == kinds


@pytest.mark.parametrize(
    ("name", "kind", "words"), [("Bo", "no-partner", "in reviews"), ("Zed", "no-value", "of staff")]
)
def test_a_view_with_no_filter_is_looked_into(database, name, kind, words):
    database.run("CREATE VIEW IF NOT EXISTS seen AS SELECT name FROM staff JOIN reviews ON staff_id = id")
    (cause,) = paramshap.why_not("SELECT * FROM seen", database.data, row={"name": name}).causes
    assert cause.kind == kind
    assert words in cause.message
