"""Text that a query orders or computes with."""

import duckdb
import pandas as pd
import pytest

import paramshap

PRICES = ["$5", "$20", "$100", "$9.50"]


@pytest.fixture
def ask(tmp_path):
    """The result of a query on the columns id and x, and its warnings."""

    def ask(values, query, **options):
        path = tmp_path / "t.csv"
        pd.DataFrame({"id": range(1, len(values) + 1), "x": values}).to_csv(path, index=False)
        answer = paramshap.explain(query, path, **options)
        return answer.to_dict()["result"], "\n".join(answer.warnings)

    return ask


@pytest.mark.parametrize(
    ("values", "total"),
    [
        (["USD 5.00", "USD 1,200.50", "-USD 3", "0"], 1202.5),
        (["$1,234", "($5)", "$-2", "-"], 1227),
        (["1.234,50 €", "20 €"], 1254.5),
        (["950", "20 000", "1 000 000"], 1_020_950),
        (["08", "5", "100"], 113),
        (["１２．５", "￥３"], 15.5),
        (["1 day", "12 days"], 13),
        (["$1.1k", "$2M", "$5"], 2_001_105),
        (["Rs. 1,23,456", "Rs. 4"], 123_460),
    ],
)
def test_amounts_with_one_reading(ask, values, total):
    result, said = ask(values, "SELECT sum(x) FROM t WHERE id >= 1")
    assert result == total
    assert "read as numbers" in said
    assert "read as text" not in said


@pytest.mark.parametrize(
    "values",
    [
        ["Monday, January 15, 2024", "Friday, March 1, 2024", "Monday, April 1, 2024"],
        ["15th of January 2024", "1st March 2024", "2nd Sept 2024"],
        ["Jan 2024", "Apr 2024", "Dec 2024"],
        ["12/2023", "3/2024", "11/2024"],
        ["Mon 15/01/2024 10:00", "Fri 01/03/2024 09:30", "Mon 01/04/2024 08:00"],
    ],
)
def test_dates_with_one_reading(ask, values):
    assert ask(values, "SELECT sum(id) FROM t WHERE x >= '2024-02-01'")[0] == 5


@pytest.mark.parametrize(
    "query",
    [
        "SELECT sum(id) FROM (SELECT id, x AS y FROM t) WHERE y >= 20",
        "WITH u(i, y) AS (SELECT id, x FROM t) SELECT sum(i) FROM u WHERE y BETWEEN 20 AND 200",
        "SELECT sum(id) FROM (SELECT id, x FROM t WHERE id >= 1 ORDER BY 2 DESC LIMIT 2)",
        "SELECT sum(id) FROM (SELECT id FROM t GROUP BY id HAVING max(coalesce(x, '0')) >= 20)",
    ],
)
def test_a_column_is_followed_through_the_query(ask, query):
    assert ask(PRICES, query)[0] == 5


@pytest.mark.parametrize(
    ("values", "question", "option", "total"),
    [
        (["+5%", "20%"], "--read percent=points.*--read percent=fraction", {"percent": "points"}, 25),
        (["+5%", "20%"], "percentages", {"percent": "fraction"}, 0.25),
        (["€1.234", "€5"], "--read decimal=point or --read decimal=comma", {"decimal": "comma"}, 1239),
        (["5 kg", "200 g", "tbd"], "differ in their units.*--read number=x", {"number": "x"}, 205),
        (["about 5", "about 20"], "--read number=x", {"number": "x"}, 25),
        (["$5", "$6", "free"], "'free' cannot be read.*--read null=WORD", {"null": "free"}, 11),
    ],
)
def test_several_readings_name_the_option_that_settles_them(ask, values, question, option, total):
    query = "SELECT sum(x) FROM t WHERE id >= 1"
    with pytest.raises(paramshap.InputError, match=question):
        ask(values, query)
    assert ask(values, query, read=option)[0] == total


@pytest.mark.parametrize(
    ("values", "condition", "looks"),
    [
        (PRICES, "x >= '$20'", "amounts"),
        (["12", "12B", "4"], "x >= '2'", "amounts"),
        (["10-20", "5-9", "100-200"], "x >= '2'", "figures"),
        (["15. März 2024", "1. Mai 2024"], "x >= '2024-04-01'", "dates"),
        (["Q1 2024", "Q4 2023"], "x >= 'Q1 2024'", "dates"),
        (["about 5", "about 20"], "x >= '10'", "numbers"),
        (["08", "09", "10"], "x >= '9'", "codes"),
    ],
)
def test_what_stays_text_is_pointed_out(ask, values, condition, looks):
    query = f"SELECT count(*) FROM t WHERE {condition}"
    assert f"x of the table t looks like {looks}" in ask(values, query)[1]
    assert ask(values, query, read={"text": "x"})[1] == ""


@pytest.mark.parametrize(
    "values",
    [
        ["01234", "98765"],
        ["Brand#12", "Brand#31"],
        ["1-URGENT", "2-HIGH"],
        ["2024-01", "2023-12"],
        ["May", "Jo", "Al"],
    ],
)
def test_codes_and_names_are_left_alone(ask, values):
    query = f"SELECT count(*) FROM (SELECT x FROM t ORDER BY x) WHERE x >= '{max(values)}'"
    assert ask(values, query) == (1, "")


@pytest.mark.parametrize("kind", ["csv", "parquet", "frame"])
def test_each_question_of_a_session_gets_the_reading_that_it_needs(tmp_path, kind):
    source = frame = pd.DataFrame({"x": PRICES})
    if kind != "frame":
        getattr(frame, f"to_{kind}")(source := tmp_path / f"t.{kind}", index=False)
    with paramshap.connect({"t": source}) as session:
        for condition, count in [("x >= 20", 2), ("x LIKE '$2%'", 1), ("x < 20", 2), ("x = '$5'", 1)]:
            assert session.explain(f"SELECT count(*) FROM t WHERE {condition}").to_dict()["result"] == count
    assert list(frame.x) == PRICES


def test_the_text_of_a_database_stays_text(tmp_path):
    with duckdb.connect(tmp_path / "shop.duckdb") as connection:
        connection.execute("CREATE TABLE t AS SELECT unnest(['5', '20', '100']) AS x")
    answer = paramshap.explain("SELECT count(*) FROM t WHERE x >= '3'", tmp_path / "shop.duckdb")
    assert (answer.to_dict()["result"], list(answer.warnings)) == (1, [])
