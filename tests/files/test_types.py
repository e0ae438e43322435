from datetime import date, datetime, time

import pytest

from paramshap.errors import InputError

LATE = 30_000


@pytest.fixture
def column(read):
    """Load the values as the column x of a file with semicolons."""

    def column(values, **options):
        table = read("id;x\n" + "".join(f"1;{value}\n" for value in values), **options)
        return (*table.column("x"), table.said)

    return column


@pytest.mark.parametrize(
    ("values", "kind", "expected"),
    [
        (["1", " 2 ", "+3", "NA", ""], "BIGINT", [1, 2, 3, None, None]),
        (["1,5", "1.234,5", "1 234,5", "1.234", "2"], "DOUBLE", [1.5, 1234.5, 1234.5, 1234, 2]),
        (["1.5", "1,234.5", "1,234", "1.234", "1e3"], "DOUBLE", [1.5, 1234.5, 1234, 1.234, 1000]),
        (["1.234.567", "1.234"], "BIGINT", [1234567, 1234]),
        (["−1.5", "(2.5)", "3-", "1'000"], "DOUBLE", [-1.5, -2.5, -3, 1000]),
        (["31/01/2020", "1/2/2020"], "DATE", [date(2020, 1, 31), date(2020, 2, 1)]),
        (["1/31/2020", "01/02/2020"], "DATE", [date(2020, 1, 31), date(2020, 1, 2)]),
        (
            ["01.01.2020", "2020/1/1", "1 Jan 2020", "January 1, 2020", "01-JAN-20"],
            "DATE",
            [date(2020, 1, 1)] * 5,
        ),
        (["31.01.20"], "DATE", [date(2020, 1, 31)]),
        (
            ["1/31/2020 1:05 PM", "2020-01-31"],
            "TIMESTAMP",
            [datetime(2020, 1, 31, 13, 5), datetime(2020, 1, 31)],
        ),
        (["9:30", "12:00:01am"], "TIME", [time(9, 30), time(0, 0, 1)]),
        (["TRUE", "false"], "BOOLEAN", [True, False]),
    ],
)
def test_spellings(column, values, kind, expected):
    assert column(values)[:2] == (kind, expected)


@pytest.mark.parametrize(
    "values",
    [
        ["F", "F"],
        ["01234", "98765"],
        ["1.2.10"],
        ["+4930123456"],
        ["0x10", "1_000"],
        ["None", "-"],
        ["12e345"],
    ],
)
def test_text_stays_text(column, values):
    assert column(values) == ("VARCHAR", values, "")


@pytest.mark.parametrize(
    ("value", "message", "options", "expected"),
    [
        ("01/02/2020", "--read dates=dmy or --read dates=mdy", {"dates": "dmy"}, date(2020, 2, 1)),
        ("01/02/20", "day first or month first", {"dates": "mdy"}, date(2020, 1, 2)),
        ("01/02/20", "--read dates=", {"dates": "ymd"}, date(2001, 2, 20)),
        ("1.234", "--read decimal=point or --read decimal=comma", {"decimal": ","}, 1234),
        ("1,234", "--read decimal=", {"decimal": ","}, 1.234),
        ("1,234", "--read text=x", {"text": "X"}, "1,234"),
    ],
)
def test_an_ambiguous_value_needs_an_option(column, value, message, options, expected):
    with pytest.raises(InputError, match=rf"t\.csv, line 3: '{value}' in the column x .*{message}"):
        column(["", value])
    assert column(["", value], **options)[1] == [None, expected]


def test_other_columns_settle_a_convention(read):
    table = read("a;b;c;d\n1,5;1.234;13/01/2020;01/02/2020\n")
    assert table.rows == [(1.5, 1234, date(2020, 1, 13), date(2020, 2, 1))]
    assert "--read decimal=point" in table.said
    assert "--read dates=mdy" in table.said


def test_between_commas_a_point_is_decimal_unless_the_user_says_otherwise(read):
    table = read("a,b\nx,1.234\n")
    assert table.rows == [("x", 1.234)]
    assert "--read decimal=comma" in table.said
    assert read("a,b\n1.5,1.234\n").warnings == []


@pytest.mark.parametrize(
    ("usual", "last", "kind", "ends"),
    [
        ("1", "1.7", "DOUBLE", [1, 1.7]),
        ("1", "007", "VARCHAR", ["1", "007"]),
        ("1", " 2", "BIGINT", [1, 2]),
        ("", "5", "BIGINT", [None, 5]),
        ("01/02/2020", "01/13/2020", "DATE", [date(2020, 1, 2), date(2020, 1, 13)]),
        ("2020-01-01", "2020-01-01 10:00:00", "TIMESTAMP", [datetime(2020, 1, 1), datetime(2020, 1, 1, 10)]),
    ],
)
def test_a_type_that_changes_late(column, usual, last, kind, ends):
    found, values, _ = column([usual] * LATE + [last])
    assert (found, len(values), values[-2:]) == (kind, LATE + 1, ends)


@pytest.mark.parametrize(
    ("values", "warning"),
    [
        (["1"] * LATE + ["about 5"], "line 30002: 'about 5' in the column x is not a number"),
        (["2020-01-01", "2020-02-30"], "line 3: '2020-02-30' in the column x is not a date"),
        (["13/01/2020", "14/01/2020", "01/13/2020"], "line 4"),
        (["$5", "$6.50"], "has a unit"),
    ],
    ids=range(4),
)
def test_a_stray_value_keeps_the_column_text_and_is_named(column, values, warning):
    kind, found, said = column(values)
    assert (kind, found) == ("VARCHAR", values)
    assert warning in said


def test_an_option_that_the_values_contradict(column):
    kind, _, said = column(["01/13/2020"], dates="dmy")
    assert kind == "VARCHAR"
    assert "against --read dates" in said


def test_gaps_among_numbers_are_null_with_a_warning(column):
    kind, values, said = column(["1"] * LATE + ["#DIV/0!"])
    assert (kind, values[-1]) == ("BIGINT", None)
    assert "line 30002: '#DIV/0!'" in said


def test_na_in_text_is_null_unless_the_user_says_otherwise(column):
    _, values, said = column(["DE", "NA"])
    assert values == ["DE", None]
    assert "--read text=x" in said
    assert column(["DE", "NA"], text="x") == column(["DE", "NA"], null="") == ("VARCHAR", ["DE", "NA"], "")


def test_a_number_can_mean_null(column):
    assert column(["1", "-999", " -999"], null="-999") == ("BIGINT", [1, None, None], "")


def test_day_numbers_are_pointed_out(read):
    assert "day numbers" in read("order_date,n\n45306,1\n").said


def test_a_misspelled_text_column_is_pointed_out(read):
    assert "Did you mean zip?" in read("zip,n\n12345,1\n", text="zipp").said
