from pathlib import Path

import duckdb
import pytest

from paramshap.errors import InputError
from paramshap.files import ReadOptions, find_tables, is_data_file, load, named_table


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def names(tables):
    return {table: [path.name for path in files.paths] for table, files in tables.items()}


def test_data_files_are_known_by_suffix():
    assert all(
        is_data_file(Path(name)) for name in ["a.CSV", "a.tsv.gz", "a.jsonl.zst", "a.parquet", "a.xlsx"]
    )
    assert not any(is_data_file(Path(name)) for name in ["a.duckdb", "a.gz", "a.parquet.gz", "csv"])


def test_a_folder_gives_a_table_for_each_data_file(tmp_path):
    touch(tmp_path, "a.csv.gz", "b.v2.parquet", "notes.md", "._a.csv", "~$c.xlsx")
    assert names(find_tables(".", tmp_path)) == {"a": ["a.csv.gz"], "b.v2": ["b.v2.parquet"]}


def test_a_name_takes_a_file_a_pattern_or_a_folder_of_parts(tmp_path):
    touch(
        tmp_path, "p/y=1/0.parquet", "p/y=2/1.parquet", "p/_delta_log/0.json", "a1.csv", "a2.csv", "x=y.csv"
    )
    assert names(find_tables("t=a1.csv", tmp_path)) == {"t": ["a1.csv"]}
    assert names(find_tables("t=a*.csv", tmp_path)) == {"t": ["a1.csv", "a2.csv"]}
    assert names(find_tables("t=p", tmp_path)) == {"t": ["0.parquet", "1.parquet"]}
    assert names(find_tables("x=y.csv", tmp_path)) == {"x=y": ["x=y.csv"]}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("sale.csv", "Did you mean sales.csv"),
        ("empty", "holds no data file"),
        ("old.xslx", r"Did you mean \.xls"),
        ("*.csv", "needs a table name"),
        ("t=*.tsv", "No data file"),
        ("t=sales.*", "different formats"),
        ("t=", "has no file"),
        ("a\0b", "There is no file"),
    ],
)
def test_bad_sources(tmp_path, source, message):
    touch(tmp_path, "sales.csv", "sales.json", "old.xslx", "empty/notes.md")
    with pytest.raises(InputError, match=message):
        find_tables(source, tmp_path)


def test_two_files_with_one_stem_fail_only_when_loaded(tmp_path, database):
    touch(tmp_path, "a.csv", "a.json")
    tables = find_tables(tmp_path, tmp_path)
    with pytest.raises(InputError, match=r"a\.csv or a\.json.*--data a="):
        load(database, "a", tables["a"], ReadOptions.parse({}), tmp_path)


def test_parts_are_typed_together_and_matched_by_name(tmp_path, read):
    (tmp_path / "a1.csv").write_text("x,day\n1,01/02/2020\n")
    (tmp_path / "a2.csv").write_text("day;X;y\n13/02/2020;1,5;k\n")
    table = read(name="a*.csv")
    assert [(x, str(day), y) for x, day, y in table.rows] == [
        (1, "2020-02-01", None),
        (1.5, "2020-02-13", "k"),
    ]
    assert "differ in their columns" in table.said


@pytest.mark.parametrize("suffix", ["csv", "json", "parquet"])
def test_odd_names_stay_text(tmp_path, suffix):
    folder = tmp_path / "it's [1]"
    folder.mkdir()
    path = folder / f'a*?".{suffix}'
    header = "x\"'[*]{v}?"
    with duckdb.connect() as connection:
        for file, value in [(path, 1), (folder / f'abc".{suffix}', 2)]:
            row = connection.sql(f"""SELECT {value} AS "x""'[*]{{v}}?", 'k' AS y""")
            connection.execute(f"COPY ({row.sql_query()}) TO ?", [str(file)])
        loaded = load(
            connection, "a\"'; --", named_table("t", path, tmp_path), ReadOptions.parse({}), tmp_path
        )
        connection.execute("SET allowed_paths = ?", [loaded.paths_read_later])
        connection.execute("SET enable_external_access = false")
        table = connection.sql('FROM "a""\'; --"')
        assert (table.columns, table.fetchall()) == ([header, "y"], [(1, "k")])


def test_parquet_is_a_view_with_its_partition_columns(tmp_path):
    with duckdb.connect() as connection:
        rows = "SELECT x, x AS y FROM range(2) t(x)"
        connection.execute(f"COPY ({rows}) TO '{tmp_path}/p' (FORMAT parquet, PARTITION_BY y)")
        loaded = load(connection, "t", named_table("t", "p", tmp_path), ReadOptions.parse({}), tmp_path)
        assert len(loaded.paths_read_later) == 2
        assert connection.sql("SELECT count(*) FROM duckdb_tables()").fetchall() == [(0,)]
        assert connection.sql("FROM t ORDER BY x").fetchall() == [(0, 0), (1, 1)]


def test_a_broken_parquet_file_is_named(read):
    with pytest.raises(InputError, match=r"Cannot read t\.parquet"):
        read("a,b\n1,2\n", "t.parquet")
