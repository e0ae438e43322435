import io
from datetime import date, datetime

import openpyxl
import pytest

from paramshap.errors import Error, InputError

ROWS = [
    ["id", "zip", "price", "day", "seen", "ok"],
    [1, "01234", 1.234, date(2024, 1, 15), datetime(2024, 1, 15, 10, 30), True],
    [2, "98765", 3, date(2024, 2, 3), datetime(2024, 2, 3), False],
]
TYPES = dict(zip(ROWS[0], ["BIGINT", "VARCHAR", "DOUBLE", "DATE", "TIMESTAMP", "BOOLEAN"], strict=True))
CONTENT = (TYPES, [tuple(row) for row in ROWS[1:]])


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            if isinstance(row, str):
                sheet[row] = 1
            else:
                sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def test_the_clean_table(read):
    table = read(workbook(data=ROWS), "t.xlsx")
    assert (table.content, table.warnings) == (CONTENT, [])


def test_a_table_below_a_title_and_off_the_margin(read):
    table = read(workbook(data=[[], ["Sales"], [], *([None, *row] for row in ROWS)]), "t.xlsx")
    assert table.content == CONTENT
    assert "sheet data, row 4 was read as the column names" in table.said


def test_choosing_a_sheet(read):
    content = workbook(notes=[["Read me"]], data=ROWS, other=[["a"], [1]])
    table = read(content, "t.xlsx")
    assert table.content == CONTENT
    assert "--read sheet=NAME" in table.said
    assert read(content, "t.xlsx", sheet="Other").rows == read(content, "t.xlsx", sheet=3).rows == [(1,)]
    with pytest.raises(InputError, match="Did you mean other"):
        read(content, "t.xlsx", sheet="others")


def test_late_text_among_numbers_is_kept(read):
    table = read(workbook(data=[["n"], *[[1]] * 2100, ["many"]]), "t.xlsx")
    assert table.rows[-2:] == [("1",), ("many",)]
    assert "row 2102: 'many'" in table.said


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+1"])
def test_cells_with_no_value_are_reported(read, cell):
    table = read(workbook(data=[["a", "b"], [1, 2], [2, cell]]), "t.xlsx")
    assert table.rows == [(1, 2), (2, None)]
    assert "read as NULL" in table.said


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (workbook(data=[*ROWS, ["Total", None, 4.234]]), "row 4 looks like a total"),
        (workbook(data=[*ROWS, "XFD1048576"]), "reaches to cell XFD1048576"),
        (workbook(data=[]), "is empty"),
        (b"a,b\n1,2\n", "Cannot read t.xlsx as a workbook"),
    ],
    ids=range(4),
)
def test_bad_workbooks(read, content, message):
    with pytest.raises(Error, match=message):
        read(content, "t.xlsx")


def edited(rows, edit):
    book = openpyxl.load_workbook(io.BytesIO(workbook(data=rows)))
    edit(book.active)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_a_merged_label_holds_for_its_rows(read):
    rows = [[], [None, "region", "n"], [None, "North", 1], [None, None, 2], [None, "South", 4]]
    content = edited(rows, lambda sheet: sheet.merge_cells("B3:B4"))
    table = read(content, "t.xlsx")
    assert table.rows == [("North", 1), ("North", 2), ("South", 4)]
    assert "row 3: 'North' in the column region is merged down to row 4" in table.said
    assert read(content, "t.xlsx", merged="first").rows[1] == (None, 2)


def test_a_merged_number_may_count_once(read):
    content = edited([["item", "fee"], ["a", 10], ["b"]], lambda sheet: sheet.merge_cells("B2:B3"))
    with pytest.raises(InputError, match=r"--read merged=all.*--read merged=first"):
        read(content, "t.xlsx")
    assert read(content, "t.xlsx", merged="all").rows == [("a", 10), ("b", 10)]


def test_a_far_cell_that_is_only_formatted_takes_no_room(read):
    content = edited(ROWS, lambda sheet: setattr(sheet["XFD1048576"], "number_format", "0.00"))
    assert read(content, "t.xlsx").content == CONTENT
