"""Inferred candidates are values that someone might have typed."""

import math
import tomllib

import duckdb
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import paramshap
from paramshap import limits

SALES = "SELECT id FROM sales WHERE"


@pytest.fixture(scope="module")
def data():
    with duckdb.connect() as connection:
        connection.execute(
            """
            CREATE TABLE dates AS SELECT i AS key, DATE '1990-01-01' + i::INT AS day, year(day) AS year
                FROM range(15000) t(i);
            CREATE TABLE sales AS SELECT i AS id, key, day, day + INTERVAL (i % 24) HOUR AS moment,
                strftime(day, '%Y%m%d')::INT AS day_key, i % 100 AS price, 'EU' AS zone,
                ['Rome', 'Milan', 'Oslo', 'Bergen'][i % 4 + 1] AS city, ['IT', 'NO'][i % 4 // 2 + 1] AS country,
                ['red', 'navy', 'teal'][i % 3 + 1] || ' ' || ['cap', 'boot'][i % 2 + 1] AS name
                FROM range(1096) t(i) JOIN dates ON key = i + 3652
            """
        )
        yield connection


@pytest.fixture(scope="module")
def candidates(data, tmp_path_factory):
    path = tmp_path_factory.mktemp("candidates") / "saved.toml"

    def of(query, **options):
        paramshap.plan(query, data, save_problem=path, method="sample", **options)
        vary = tomllib.loads(path.read_text())["vary"]
        return {name: listed(values) for name, values in vary.items()}

    return of


def listed(values):
    if isinstance(values, list):
        return values
    if "step" not in values:
        return None
    first, last, step = values["from"], values["to"], values["step"]
    step = step if isinstance(first, int) else (last - first) / (last - first).days * step
    return [first + step * n for n in range(round((last - first) / step) + 1)]


@pytest.mark.parametrize(
    ("query", "name", "expected"),
    [
        ("SELECT id FROM sales JOIN dates USING (key) WHERE year = 2001", "year", "2000 2001 2002"),
        (
            "WITH c AS (SELECT year AS y, sum(price) FROM sales s, dates d WHERE s.key = d.key GROUP BY 1) "
            "SELECT * FROM c WHERE y = 2001",
            "y",
            "2000 2001 2002",
        ),
        ("SELECT key FROM dates WHERE year = 2001", "year", "1999 2000 2001 2002 2003"),
        (f"{SALES} city = 'Rome' AND country = 'IT'", "city", "Rome Milan"),
        (f"{SALES} city = 'Rome' AND country = 'IT'", "country", "IT NO"),
        (f"{SALES} zone = 'EU' AND price > 5", "zone", "EU"),
        (
            f"{SALES} day BETWEEN '2001-04-01' AND '2001-06-30'",
            "day_min",
            "2001-02-01 2001-03-01 2001-04-01 2001-05-01",
        ),
        (
            f"{SALES} day BETWEEN '2001-04-01' AND '2001-06-30'",
            "day_max",
            "2001-05-31 2001-06-30 2001-07-31 2001-08-31",
        ),
        (
            f"{SALES} day_key BETWEEN 20010401 AND 20010630",
            "day_key_max",
            "20010531 20010630 20010731 20010831",
        ),
        (
            f"{SALES} day >= DATE '2001-01-01' AND day < DATE '2001-01-01' + INTERVAL 1 YEAR",
            "day_min",
            "2000-01-01 2001-01-01 2002-01-01",
        ),
        (f"{SALES} date_trunc('year', moment) = '2001-01-01'", "moment", "2000-01-01 2001-01-01 2002-01-01"),
        (f"{SALES} '0' || price % 3 = 1", "price", "1 00 02"),
        (f"{SALES} price BETWEEN 24 AND 24 + 11", "price_min", "0 12 24 36 48"),
        (f"{SALES} name LIKE 'red%'", "name_like", "red% navy% teal%"),
        (f"{SALES} name LIKE '%cap'", "name_like", "%cap %boot"),
        (f"{SALES} price > 1.2 * id", "id_factor", "1.1 1.15 1.2 1.3 1.4"),
        (
            "SELECT day FROM sales GROUP BY day HAVING sum(price) > 50",
            "sum_price_min",
            "20 30 40 50 60 70 80",
        ),
    ],
)
def test_candidates(candidates, query, name, expected):
    assert " ".join(map(str, candidates(query)[name])) == expected


def test_a_list_keeps_a_value_that_has_rows(candidates):
    lists = candidates(f"{SALES} city IN ('Rome', 'Atlantis')")["city"]
    assert len(lists) > 2
    assert ["Atlantis"] not in lists
    assert ["Rome"] not in lists


@settings(max_examples=25)
@given(
    low=st.integers(-5, 100),
    width=st.integers(1, 60),
    form=st.sampled_from(
        ["price BETWEEN {} AND {}", "price >= {} AND {} >= price", "price < {} OR price > {}"]
    ),
    given_low=st.booleans(),
)
def test_the_ends_of_a_range_never_cross(candidates, low, width, form, given_low):
    vary = {"low": [low - 7, low + width - 1]} if given_low else {}
    params = {"low": low, "high": low + width}
    found = candidates(f"{SALES} {form.format(':low', ':high')}", params=params, vary=vary)
    assert max(found["low"]) <= min(found["high"])
    assert low + width in found["high"]


@pytest.mark.parametrize(
    "condition",
    [
        "moment >= TIMESTAMP '2001-03-01 09:00' AND moment <= TIMESTAMP '2001-03-01 17:00'",
        "name >= 'navy' AND name <= 'red'",
        "day > '2001-03-01' AND day < '2001-03-03'",
    ],
)
def test_ranges_of_other_types_never_cross(candidates, condition):
    low, high = candidates(f"{SALES} {condition}").values()
    assert max(low) <= min(high)
    assert len(low) + len(high) > 2


def test_a_range_minds_a_fixed_end_and_the_offsets(candidates):
    assert max(candidates(f"{SALES} price BETWEEN :low AND 41", params={"low": 40})["low"]) <= 41
    found = candidates(
        f"{SALES} day BETWEEN DATE '2001-06-01' - INTERVAL 10 DAY AND DATE '2001-06-01' - INTERVAL 8 DAY"
    )
    assert min(found["day_days"]) >= max(found["day_days_2"])


def test_a_large_grid_is_thinned_where_the_query_groups(candidates, data, monkeypatch):
    monkeypatch.setattr(limits, "INFERRED_COMBINATIONS", 20)
    where = "FROM sales WHERE price > 50 AND id < 500 AND city = 'Rome' AND key > 3700"
    vary = {"key_min": list(range(3700, 3750))}
    flat, grouped = (
        candidates(sql, vary=vary) for sql in (f"SELECT id {where}", f"SELECT day {where} GROUP BY 1")
    )
    assert math.prod(map(len, flat.values())) > 50 * 20
    assert [len(values) for values in grouped.values()] == [3, 3, 2, 50]
    assert grouped["price_min"][1] == 50
    result = paramshap.explain(f"SELECT day {where} GROUP BY 1", data, hold=["key_min"])
    assert "cut to 3" in result.parameters[0].inferred


def test_one_statement_serves_a_table(data):
    statements = []
    paramshap.plan(
        f"{SALES} price > 5 AND city = 'Rome' AND day < '2001-01-01'", data, show_sql=statements.append
    )
    assert sum("ps__counts" in sql for sql in statements) == 1
