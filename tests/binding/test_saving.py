"""A saved problem gives the scores that it was saved with."""

import datetime
from decimal import Decimal

import duckdb
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import paramshap

ROWS = """
    SELECT n AS id, DATE '2024-01-01' + n::INT * 10 AS day, TIMESTAMP '2024-01-01 09:30' + n * INTERVAL 7 HOUR AS seen,
           (TIME '08:00' + n * INTERVAL 1 HOUR) AS opens, (n || '.123456789012345678')::DECIMAL(38, 18) AS eth,
           (n / 10)::FLOAT AS share, n % 2 = 0 AS paid, '0' || (n % 3) AS zip, '$' || n * 7 AS price,
           ['a', 'null', 'it''s, "b"', NULL][n % 4 + 1] AS tag
    FROM range(1, 9) t(n)"""

CONSTANTS = {
    "id": ["3", "'3'", "'3.6'", "3.0", "99999999999999999999"],
    "day": ["'2024-01-31'", "'2024/01/31'", "'2024-01-31 10:00:00'", "DATE '2024-02-10'", "'2024-2-1'"],
    "seen": ["'2024-01-02'", "'2024-01-02 06:30:00+02'", "TIMESTAMP '2024-01-02 06:30:00.5'"],
    "opens": ["'11:00'", "TIME '11:00:00'"],
    "eth": ["3.123456789012345678", "'3.123456789012345678'", "3.1"],
    "share": ["0.3", "'0.3'"],
    "paid": ["true", "'t'", "1"],
    "zip": ["'01'", "'1'"],
    "price": ["14", "'14'"],
    "tag": ["'null'", "'it''s, \"b\"'", "''"],
}


@st.composite
def conditions(draw):
    column = draw(st.sampled_from(list(CONSTANTS)))
    first, second = (draw(st.sampled_from(CONSTANTS[column])) for _ in range(2))
    forms = [f">= {first}", f"< {first}", f"BETWEEN {first} AND {second}"]
    if column != "price":
        forms += [f"= {first}", f"<> {first}", f"IN ({first}, {second})"]
    return f"{column} {draw(st.sampled_from(forms))}"


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "saved").mkdir()
    (tmp_path / "exports").mkdir()
    with duckdb.connect() as connection:
        connection.execute(f"COPY ({ROWS}) TO 'exports/t.parquet'")
    return "exports/t.parquet"


def assert_repeats(query, data, **options):
    first = paramshap.explain(query, data, save_problem="saved/problem.toml", **options)
    again = paramshap.explain("saved/problem.toml")
    assert again.to_dict()["result"] == first.to_dict()["result"]
    scores = [{s["name"]: s["score"] for s in answer.to_dict()["scores"]} for answer in (first, again)]
    assert scores[1] == pytest.approx(scores[0], abs=1e-9)
    assert not any("problem.toml" in warning for warning in first.warnings)


@settings(
    derandomize=True, database=None, deadline=None, max_examples=20, suppress_health_check=list(HealthCheck)
)
@given(st.lists(conditions(), min_size=1, max_size=3), st.sampled_from(["sum(id)", "id"]))
def test_constants_of_any_spelling(data, filters, output):
    assert_repeats(f"SELECT {output} FROM t WHERE {' AND '.join(filters)} AND id >= 1", data)


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("eth", [Decimal("3.123456789012345678"), Decimal("3.123456789012345679"), None]),
        ("opens", [datetime.time(11, tzinfo=datetime.UTC), datetime.time(9)]),
        ("seen", [datetime.datetime(2024, 1, 2, tzinfo=datetime.UTC), datetime.date(2024, 1, 3)]),
        ("share", [0.1 + 0.2, float("inf")]),
    ],
)
def test_values_from_python(data, column, values):
    query = f"SELECT sum(id) FROM t WHERE {column} >= :p AND id < :q"
    params = {"p": values[0], "q": 7}
    assert_repeats(query, data, params=params)
    assert_repeats(
        query, data, params=params, joint=[{"names": ["p", "q"], "rows": [[v, 7] for v in values]}]
    )


@pytest.mark.parametrize("name", ["exports/t.parquet", "exports/*.parquet"])
def test_a_file_that_the_query_names(data, name):
    assert_repeats(f"SELECT sum(id) FROM '{name}' WHERE id >= 3", None)


def test_a_file_that_a_function_opens_is_pointed_out(data):
    answer = paramshap.explain(f"SELECT id FROM read_parquet('{data}') WHERE id >= 3", save_problem="p.toml")
    assert "p.toml will not run" in " ".join(answer.warnings)


def test_a_link_keeps_its_name(data, tmp_path):
    (tmp_path / "latest.parquet").symlink_to(data)
    assert_repeats("SELECT sum(id) FROM latest WHERE id >= 3", "latest.parquet")
