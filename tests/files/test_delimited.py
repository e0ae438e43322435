import bz2
import gzip
import io
import lzma
import zipfile
from datetime import date

import pytest

from paramshap.errors import InputError

CLEAN = "id,city,price,day\n1,Köln,12.5,2024-01-15\n2,Orléans,,2024-02-03\n3,Porto,1234.75,2024-03-28\n"
CONTENT = (
    {"id": "BIGINT", "city": "VARCHAR", "price": "DOUBLE", "day": "DATE"},
    [
        (1, "Köln", 12.5, date(2024, 1, 15)),
        (2, "Orléans", None, date(2024, 2, 3)),
        (3, "Porto", 1234.75, date(2024, 3, 28)),
    ],
)
LONG = "a,b\n" + "1,x\n" * 30_000


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return buffer.getvalue()


SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16-be": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "utf-16-be without a mark": CLEAN.encode("utf-16-be"),
    "utf-16-le without a mark": CLEAN.encode("utf-16-le"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(t=CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces after commas": CLEAN.replace(",", ", ").replace("Porto", '"Porto"'),
    "spaces in headers": CLEAN.replace("id,city", " id ,city\xa0"),
    "blank lines": "\n" + CLEAN.replace("\n", "\n \n\n"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "NA": CLEAN.replace(",,", ",NA,"),
}


@pytest.mark.parametrize("variant", SAME)
def test_the_clean_table_with_nothing_to_say(read, variant):
    table = read(SAME[variant])
    assert (table.content, table.warnings) == (CONTENT, [])


SAME_WITH_WARNING = {
    "cp1252": (CLEAN.encode("cp1252"), "read as cp1252"),
    "stray byte": (CLEAN.encode().replace("é".encode(), b"\xe9"), "UTF-8 apart from 1"),
    "title": ("Sales, by city\n\n" + CLEAN, "line 3 was read as the column names"),
    "padded title": ("Sales,,,\n,,,\n" + CLEAN, "line 3 was read as the column names"),
    "export details": ("From,2024-01-01\nTo,2024-12-31\n" + CLEAN, "line 3"),
    "group names": ("Place,,Sale,Time\n" + CLEAN, "line 2"),
    "sep line": ("sep=:\n" + CLEAN.replace(",", ":"), "line 2"),
    "rows of commas": (CLEAN.replace("\n2", "\n,,,\n2") + ",,,\n", "no value at all were left out (2)"),
    "padded text": (CLEAN.replace("Porto", "Porto "), "'Porto '"),
    "padded with NUL": (CLEAN.replace("Porto", "Porto\0"), "plain form"),
    "combining accents": (CLEAN.replace("é", "e\u0301"), "plain form"),
}


@pytest.mark.parametrize("variant", SAME_WITH_WARNING)
def test_the_clean_table_with_a_warning(read, variant):
    content, warning = SAME_WITH_WARNING[variant]
    table = read(content)
    assert table.content == CONTENT
    assert warning in table.said


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (CLEAN + "4,Rome,1,2024-01-01,extra", r"t\.csv, line 5 has too many.*--read skip=5", {"skip": 5}),
        (CLEAN.replace("\n2", "\n9,Rome\n2"), "line 3 has too few.*--read ragged=skip", {"ragged": "skip"}),
        (CLEAN + "3 rows exported\n", "line 5 has too few", {"skip": -1}),
        (CLEAN + "Total,,1247.25,\n", "line 5 looks like a total.*--read skip=-1", {"skip": "-1"}),
        (CLEAN + ",,,\nSource: shop,,,\n", "line 6 looks like a total or a note", {"skip": "-1"}),
        (CLEAN.encode("cp850"), None, {"encoding": "cp850"}),
        (CLEAN.replace("Porto", "'Porto'"), None, {"quote": "'"}),
        (CLEAN.replace("\n1", "\n-,-,EUR,-\n1"), None, {"skip": "2"}),
        ("a,b,c,d\n" + CLEAN, None, {"header": 2}),
    ],
)
def test_an_option_settles_it(read, content, message, options):
    if message:
        with pytest.raises(InputError, match=message):
            read(content)
    assert read(content, **options).content == CONTENT


def test_zstandard(read, database, tmp_path):
    (tmp_path / "plain.csv").write_text('a,b\n1,"x,\n\n""y"""\n2,z\n')
    database.execute(f"COPY (FROM '{tmp_path}/plain.csv') TO '{tmp_path}/t.csv.zst'")
    assert read(name="t.csv.zst").rows == [(1, 'x,\n\n"y"'), (2, "z")]
    with pytest.raises(InputError, match="cut short"):
        read((tmp_path / "t.csv.zst").read_bytes()[:-2], "t.csv.zst")


def test_a_late_ragged_row_is_found_by_its_line(read):
    with pytest.raises(InputError, match="line 30004 has too many"):
        read(LONG + '1,"x\ny"\n2,y,z\n')


def test_short_rows_can_be_filled_up(read):
    table = read("a,b\n1,x\n2\n3,z\n", ragged="pad")
    assert table.rows == [(1, "x"), (2, None), (3, "z")]
    assert "line 3" in table.said


def test_a_row_called_total_can_be_kept(read):
    assert read("firm,n\nShell,1\nTotal,2\n", skip="none").rows == [("Shell", 1), ("Total", 2)]


def test_skipping_another_line_does_not_hide_a_total(read):
    assert "line 5 looks like a total" in read("firm,n\n-,EUR\nA,1\nB,1\nTotal,2\n", skip=2).said


def test_an_unclosed_quote_swallows_no_rows(read):
    with pytest.raises(InputError, match=r"line 2 has a quote.*--read quote=none"):
        read('a,b\n1,"x\n2,y\n')
    assert read('a,b\n1,"x\n2,y\n', quote="none").rows == [(1, '"x'), (2, "y")]


def test_a_first_row_of_numbers_may_be_data(read):
    with pytest.raises(InputError, match="--read header=1 or --read header=none"):
        read("x,1\ny,2\n")
    assert read("x,1\ny,2\n", header="none").content == (
        {"column0": "VARCHAR", "column1": "BIGINT"},
        [("x", 1), ("y", 2)],
    )
    assert list(read("x,2020\ny,2\n", header=1).types) == ["x", "2020"]


def test_missing_and_repeated_names(read):
    assert list(read(",a\n0,1\n1,2\n").types) == ["column0", "a"]
    assert list(read("a,,A,a_1\nw,x,y,z\n").types) == ["a", "column1", "A_2", "a_1"]


def test_a_blank_line_in_a_single_column_is_null(read):
    assert read("a\n1\n\n2\n\n").rows == [(1,), (None,), (2,)]
    assert read("a\nx;y\nz\n").rows == [("x;y",), ("z",)]


def test_a_header_alone_is_an_empty_table(read):
    table = read("a,b\n")
    assert (list(table.types), table.rows, table.warnings) == (["a", "b"], [], ["The table t has no rows."])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"a,b\n1,\x81\n", "line 2 is not UTF-8 or cp1252.*--read encoding"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (gzip.compress(CLEAN.encode())[:-12], "Cannot unpack"),
        (zipped(a=CLEAN, b=CLEAN), "holds 2 files"),
        (b"PAR1\x15\x00", "not a text file"),
    ],
    ids=range(6),
)
def test_broken_files(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_clean_file_is_read_as_duckdb_reads_it(read, database, tmp_path):
    table = read(
        "n,x,huge,day,seen,clock,ok,zip,note,nothing\n"
        '-1,3.0,99999999999999999999,2020-02-29,2020-01-01T10:00:00.5,10:30:00,true,01234,"a ""b"", c",\n'
        "9007199254740993,1e-3,1,1999-12-31,2020-01-01 00:00:00,23:59:59,False,98765,,\n"
    )
    plain = database.sql(f"FROM read_csv('{tmp_path}/t.csv')")
    assert table.content == (dict(zip(plain.columns, map(str, plain.types), strict=True)), plain.fetchall())
    assert table.warnings == []


@pytest.mark.parametrize("above", ["", "Títle\n\n", '"A long\r\ntitle"\r\n'])
@pytest.mark.parametrize(("within", "between"), [("\n", "\r\n"), ("\r\n", "\n"), ("\r", "\n"), ("\n", "\r")])
def test_a_wrapped_heading_loses_no_row(read, above, within, between):
    table = read(above + between.join([f'city,"Unit{within}price"', f'"a{within}b",5', "Oslo,6", ""]))
    assert table.content == ({"city": "VARCHAR", "Unit price": "BIGINT"}, [(f"a{within}b", 5), ("Oslo", 6)])


SHOPS = "Rome,5\nOslo,6\nBern,8\n"


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (SHOPS + "Total sales,19\n", "The last row"),
        (SHOPS + "Average,6.3\n", "--read skip=-1"),
        (SHOPS + "Yhteensä,19\n", "The last row"),
        (SHOPS + ",19\n", "The last row"),
        ("Europe,19\n" + SHOPS, "Row 1 "),
        (SHOPS + "Europe Total,19\nLima,1\nQuito,3\n", "Row 4 "),
    ],
)
def test_a_row_that_adds_up_others_is_pointed_out(read, rows, warning):
    assert warning in read("shop,amount\n" + rows).said
    assert read("shop,amount\n" + rows, skip="none").warnings == []


def test_a_name_with_the_word_total_is_data(read):
    assert read("film,n\nAlien,5\nTotal Recall,7\nHeat,6\nUp,2\n").warnings == []
