"""Folders, archives, Arrow files and frames, and the limits of unpacking and time."""

import datetime
import gzip
import io
import zipfile
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pytest

from paramshap import clock, limits
from paramshap.errors import InputError, LimitError, TimeUpError
from paramshap.files import drop_frame, find_tables, register_frame

FRAME = pd.DataFrame({"shop": ["Rome", "Oslo"], "amount": [5.5, 20.0]})
ROWS = [("Rome", 5.5), ("Oslo", 20)]


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def saved(method, **options):
    getattr(FRAME, method)(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def stream():
    table, sink = pa.table(FRAME), io.BytesIO()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue()


def ods():
    def cell(value):
        kind = (
            'office:value-type="string"'
            if isinstance(value, str)
            else f'office:value-type="float" office:value="{value}"'
        )
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in [FRAME, *ROWS])
    content = (
        f'<office:document-content><table:table table:name="s">{rows}</table:table></office:document-content>'
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


FILES = {
    "t.pq": saved("to_parquet"),
    "t.feather": saved("to_feather"),
    "t.arrow": stream(),
    "t.xlsm": saved("to_excel", index=False),
    "misnamed.xls": saved("to_excel", index=False),
    "t.ods": ods(),
    "csv.zip": zipped(
        {"export/a.csv": saved("to_csv", index=False), "README.txt": "", "__MACOSX/._a.csv": ""}
    ),
    "parquet.zip": zipped({"a.parquet": saved("to_parquet")}),
    "namesake.zip": zipped({"a.csv": "x\n1\n", "t.json": saved("to_json")}),
    **{f"{how}.json": saved("to_json", orient=how) for how in ("columns", "index", "split")},
    "shuffled.json": '{"shop": {"1": "Rome", "0": "Oslo"}, "amount": {"0": 20, "1": 5.5}}',
    "lists.json": '{"shop": ["Rome", "Oslo"], "amount": [5.5, 20]}',
}


@pytest.mark.parametrize("name", FILES)
def test_one_table_in_every_format(read, name):
    table = read(FILES[name], name)
    assert (list(table.types), table.rows, table.warnings) == (["shop", "amount"], ROWS, [])


def test_labelled_rows_and_coded_dates_of_a_frames_json(read):
    table = read('{"day": {"Rome": 1705276800000, "Oslo": 1706918400000}}', "t.json")
    assert table.column("index") == ("VARCHAR", ["Rome", "Oslo"])
    assert "outer keys were read as columns" in table.said
    assert "epoch_ms()" in table.said


def test_the_tables_of_archives_and_of_folders_of_parts(tmp_path):
    for name in [
        "sales.parquet/part-0.parquet",
        "sales.parquet/_SUCCESS",
        "days/year=2024/0.parquet",
        "one.csv",
    ]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "one.zip").write_bytes(zipped({"inner.csv": ""}))
    (tmp_path / "two.zip").write_bytes(zipped({"a.csv": "", "b.xlsx": ""}))
    assert set(find_tables("one.zip", tmp_path)) == {"one", "inner"}
    assert set(find_tables("two.zip", tmp_path)) == {"a", "b"}
    assert [path.name for path in find_tables("sales.parquet", tmp_path)["sales"].paths] == ["part-0.parquet"]
    tables = find_tables(".", tmp_path)
    assert set(tables) == {"sales", "days", "one", "two"}
    assert tables["one"].paths == (tmp_path / "one.csv",)


@pytest.mark.parametrize(
    ("usual", "last", "expected"),
    [
        (Decimal("1.5"), Decimal("12345.449"), Decimal("12345.449")),
        (1, 2.5, 2.5),
        (1, Decimal("2.5"), Decimal("2.5")),
        (Decimal(1), Decimal("1e-50"), 1e-50),
        (1, 2**70, 2**70),
        (1, "many", "many"),
        (None, "x", "x"),
        (None, 2.5, 2.5),
        (datetime.date(2024, 1, 1), *[datetime.datetime(2024, 1, 2, 10)] * 2),
    ],
)
def test_a_late_object_is_not_made_to_fit(database, usual, last, expected):
    frame = pd.DataFrame({"x": pd.Series([usual] * 2999 + [last], dtype=object)})
    with database.cursor() as connection:
        register_frame(connection, "t", frame)
        assert connection.sql("FROM t").fetchall()[-1] == (expected,)
        drop_frame(connection, "t")
        assert connection.sql("SHOW TABLES").fetchall() == []
    assert frame.x.dtype == object


def test_named_levels_of_an_index_are_columns(database):
    frame = FRAME.assign(year=2024).set_index(["year", "shop"])
    with database.cursor() as connection:
        register_frame(connection, "t", frame)
        assert connection.sql("SELECT shop, amount FROM t WHERE year = 2024").fetchall() == ROWS
    assert list(frame.columns) == ["amount"]


@pytest.mark.parametrize("name", ["t.csv.gz", "t.csv.zst", "t.zip", "t.xlsx"])
def test_a_file_that_unpacks_to_too_much(read, monkeypatch, name):
    monkeypatch.setattr(limits, "UNPACKED_FREELY", 100_000)
    text = b"a\n" * 1_000_000
    packers = {
        "t.csv.gz": gzip.compress,
        "t.csv.zst": lambda text: pa.compress(text, "zstd", asbytes=True),
        "t.zip": lambda text: zipped({"t.csv": text}),
        "t.xlsx": lambda text: zipped({"xl/sharedStrings.xml": text}),
    }
    with pytest.raises(LimitError, match=r"unpacks to over .* 200 times its packed size"):
        read(packers[name](text), name)


def test_too_many_columns(read):
    with pytest.raises(LimitError, match="over 20,000 columns"):
        read("a," * 30_000 + "a\n")


def test_a_wide_table_keeps_its_rows_together_and_its_warnings_few(read):
    rows = [tuple(row + column / 8 for column in range(210)) for row in (1, 2, 3)]
    lines = [[f"c{column}" for column in range(210)], *rows, ["?"] * 210]
    table = read("".join(",".join(map(str, line)) + "\n" for line in lines))
    assert table.rows == [*rows, (None,) * 210]
    assert len(table.warnings) < 25
    assert "199 more columns" in table.said


@pytest.mark.parametrize("name", ["t.xlsm", "csv.zip", "columns.json", "t.feather"])
def test_reading_stops_when_the_time_is_up(read, name):
    def too_late():
        raise TimeUpError

    with pytest.raises(TimeUpError), clock.checked_by(too_late):
        read(FILES[name], name)


@pytest.mark.parametrize(
    ("first", "second", "expected", "told"),
    [
        ("n,x\n1,1.5\n", "n;x\n2;3,75\n", [1.5, 3.75], ""),
        ("n;x\n1;1,5\n", "n;x\n2;1.250\n", [1.5, 1250], "as in the other files"),
        ("n;x\n1;1,5\n", 'n,x\n2,"1,250"\n3,0.5\n', [1.5, 1250, 0.5], "as a number"),
        ("n,x\n1,13/01/2024\n", "n,x\n2,01/14/2024\n", [datetime.date(2024, 1, day) for day in (13, 14)], ""),
    ],
)
def test_each_file_has_its_own_conventions(read, tmp_path, first, second, expected, told):
    (tmp_path / "a1.csv").write_text(first)
    (tmp_path / "a2.csv").write_text(second)
    table = read(name="a*.csv")
    assert table.column("x")[1] == expected
    assert told in table.said if told else not table.said


def test_a_decimal_comma_says_nothing_of_a_file_from_elsewhere(read, tmp_path):
    (tmp_path / "a1.csv").write_text("n;x\n" + "1;1,5\n" * 3000)
    (tmp_path / "a2.csv").write_text('n,x\n2,"1,250"\n')
    with pytest.raises(InputError, match=r"a2\.csv, line 2: '1,250'.*--read decimal=point"):
        read(name="a*.csv")
    assert read(name="a*.csv", decimal="point").column("x")[1][-2:] == [1.5, 1250]
