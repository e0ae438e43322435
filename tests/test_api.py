"""The Python interface: what counts as data, and the names that are public for good."""

import json

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import paramshap

COLUMNS = {"a": [1, 2, 3, None], "b": ["x", "y", "x", "x"]}
QUERY = "SELECT * FROM t WHERE a <= :a AND b = :b"
OPTIONS = {"params": {"a": 2, "b": "x"}, "vary": {"a": [2, 3], "b": ["x", "y"]}}
SCORES = {"a": 0.1875, "b": 0.4375}


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table])
def test_frames(make):
    assert paramshap.explain(QUERY, {"t": make(COLUMNS)}, **OPTIONS).scores == SCORES
    assert paramshap.explain(QUERY, make(COLUMNS), **OPTIONS).scores == SCORES


def test_files_folders_and_databases_are_left_as_they_were(tmp_path):
    for folder in ("parquet", "json", "db"):
        (tmp_path / folder).mkdir()
    with duckdb.connect(tmp_path / "db/store.duckdb") as connection:
        connection.from_arrow(pa.table(COLUMNS)).create("t")
        connection.execute(
            f"COPY t TO '{tmp_path}/parquet/t.parquet'; COPY t TO '{tmp_path}/json/other.json'"
        )
        assert paramshap.explain(QUERY, connection, **OPTIONS).scores == SCORES
        assert connection.sql("SHOW TABLES").fetchall() == [("t",)]

    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*.*")}

    before = contents()
    for data in (tmp_path / "parquet", f"t={tmp_path}/json/*.json", [tmp_path / "db/store.duckdb"]):
        assert paramshap.explain(QUERY, data, **OPTIONS).scores == SCORES
    assert contents() == before


def test_an_unknown_keyword_suggests_the_nearest():
    with pytest.raises(paramshap.InputError, match="Did you mean similarity"):
        paramshap.explain(QUERY, similarty="count")


def test_results_are_strict_json():
    frame = pd.DataFrame({"day": pd.to_datetime(["2024-01-01", "2024-02-01"]), "x": [1.0, float("inf")]})
    query = "SELECT * FROM t WHERE day <= DATE '2024-01-15' AND x < 5"
    explained = json.loads(
        json.dumps(paramshap.explain(query, frame, curves=True).to_dict(), allow_nan=False)
    )
    assert explained["scores"][0]["value"].startswith("2024-01-15")
    blamed = paramshap.why_not(query, frame, row={"day": "2024-02-01"})
    assert json.loads(json.dumps(blamed.to_dict(), allow_nan=False))["status"] == "missing"


def test_every_public_name_exists_and_every_error_has_one_root():
    found = [getattr(paramshap, name) for name in paramshap.__all__]
    errors = [kind for kind in found if isinstance(kind, type) and issubclass(kind, Exception)]
    assert len(errors) == 4
    assert all(issubclass(kind, paramshap.Error) for kind in errors)


def test_pandas_periods_and_intervals_are_text():
    frame = pd.DataFrame(COLUMNS).assign(
        band=pd.cut([1, 2, 3, 4], 2), month=pd.period_range("2024-01", periods=4, freq="M")
    )
    assert paramshap.explain(QUERY, frame, **OPTIONS).scores == SCORES
    assert paramshap.explain("SELECT * FROM t WHERE month = '2024-02'", frame).result == 1


@pytest.mark.parametrize(
    ("condition", "params", "note"),
    [
        ("day >= '2024-04-01'", {}, "day numbers"),
        ("day >= :first", {"first": "2024-04-01"}, "day numbers"),
        ("price < 50", {}, "has a unit"),
    ],
)
def test_an_error_says_how_the_file_was_read(tmp_path, condition, params, note):
    (tmp_path / "t.csv").write_text("day,price\n45366,12.5 kg\n45402,99 lb\n")
    with pytest.raises(paramshap.InputError, match=f"\nNote: .*{note}"):
        paramshap.explain(f"SELECT * FROM t WHERE {condition}", tmp_path / "t.csv", params=params)


def test_a_query_that_the_locale_could_not_decode():
    with pytest.raises(paramshap.InputError, match="UTF-8 locale"):
        paramshap.explain("SELECT 1 WHERE 'a' = 'K\udcc3\udcb6ln'")


def test_an_error_leaves_out_duckdbs_stack_trace():
    with pytest.raises(paramshap.Error, match="broken") as raised:
        paramshap.explain(
            "SELECT error(:why) FROM range(1)", params={"why": "broken\n\nStack Trace:\n\nframe"}
        )
    assert "frame" not in str(raised.value)
