import json
from datetime import date

import pytest

from paramshap.errors import InputError

RECORDS = [
    {"id": 1, "city": "Köln", "price": 1.234, "day": "2024-01-15"},
    {"id": 2, "city": "", "price": None},
]
CONTENT = (
    {"id": "BIGINT", "city": "VARCHAR", "price": "DOUBLE", "day": "DATE"},
    [(1, "Köln", 1.234, date(2024, 1, 15)), (2, "", None, None)],
)
ARRAY = json.dumps(RECORDS, ensure_ascii=False, indent=1)
LINES = "".join(json.dumps(record) + "\n" for record in RECORDS)


@pytest.mark.parametrize(
    "content",
    [ARRAY, LINES, LINES.replace("\n", "\r\n \r\n"), ARRAY.encode("utf-16"), ARRAY.encode("utf-8-sig")],
    ids=range(5),
)
def test_the_clean_table(read, content):
    table = read(content, "t.json")
    assert (table.content, table.warnings) == (CONTENT, [])


def test_records_within_an_object(read):
    table = read(json.dumps({"count": 2, "results": RECORDS}), "t.json")
    assert table.content == CONTENT
    assert "results" in table.said


def test_a_stored_number_ignores_the_decimal_option(read):
    assert read('{"a": 1.234, "b": "1.234"}', "t.json", decimal=",").rows == [(1.234, 1234)]


def test_late_keys_and_types(read):
    table = read('{"a": 1}\n' * 30_000 + '{"a": 1.7, "b": [1]}\n', "t.jsonl")
    assert table.types == {"a": "DOUBLE", "b": "BIGINT[]"}
    assert table.rows[-2:] == [(1, None), (1.7, [1])]


def test_nested_values_keep_their_shape(read):
    table = read('[{"a": {"n": 1, "day": "01/02/2020"}, "b": ["x"]}, {"a": {"n": 1.5}}]', "t.json")
    assert table.rows == [({"n": 1, "day": "01/02/2020"}, ["x"]), ({"n": 1.5, "day": None}, None)]


def test_odd_keys(read):
    table = read('{"a/b": 1, "A/b": 2, "": 3, "0": 4, "$.~*": 5}', "t.json")
    assert (list(table.types), table.rows) == (["a/b", "A/b_1", "column2", "0", "$.~*"], [(1, 2, 3, 4, 5)])


def test_numbers_in_quotes(read):
    table = read('{"n": "12", "zip": "01234"}', "t.json")
    assert table.rows == [(12, "01234")]
    assert "--read text=n" in table.said


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"d": "2020-01-01"}\n{"d": "01/02/2020"}\n', r"t\.json, record 2: .*--read dates=dmy"),
        (LINES + '{"id": 3,\n', "line 4 is not valid JSON"),
        (ARRAY[:-1], "is not valid JSON"),
        ('[{"a": 1}, 2]', "not objects"),
        ("[]", "holds no objects"),
    ],
    ids=range(5),
)
def test_bad_files(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, "t.json")
