import datetime

import pytest
import xlsxwriter

from rig.errors import Refused
from rig.files.tables import find as find_table
from rig.files.tables import workbook
from rig.files.tables.header import Wanted
from rig.files.tables.headings import Quantity
from rig.files.tables.hints import TableHints

ROLES = {"voltage": Quantity("voltage"), "current": Quantity("current")}
SWEEP = [["Cell 7"], [], ["Voltage", "Current"], [1.125, 2], [], [1.25, "3"]]


@pytest.fixture
def book(tmp_path):
    def book(far_cell=None, **sheets):
        path = tmp_path / "book.xlsx"
        with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as file:
            for name, rows in sheets.items():
                sheet = file.add_worksheet(name)
                for index, row in enumerate(rows):
                    sheet.write_row(index, 1, [None if v == "#N/A" else v for v in row])
                    if "#N/A" in row:
                        sheet.write_formula(index, 1 + row.index("#N/A"), "=NA()", None, "#N/A")
                if far_cell:
                    sheet.write(far_cell, 1)
        return path

    return book


def read_table(path, sheet=None):
    return find_table.read_table(path, Wanted(ROLES), TableHints(sheet=sheet))


def columns(table):
    found = table.find(ROLES)
    return [column.tolist() for column in table.numbers(list(found.values()))]


def test_the_only_sheet_with_a_table_is_read(book):
    table = read_table(book(Notes=[["By Ana"], [1, 2]], Dark=SWEEP))
    assert (columns(table), table.grid.lines.tolist()) == ([[1.125, 1.25], [2, 3]], [4, 6])


def test_two_sheets_with_tables_need_the_flag(book):
    path = book(Dark=SWEEP, Light=SWEEP[:4])
    with pytest.raises(Refused, match=r"'Dark', 'Light'\. Choose with sheet"):
        read_table(path)
    with pytest.raises(Refused, match="has no sheet 'Dim'"):
        read_table(path, "Dim")
    assert columns(read_table(path, "light")) == [[1.125], [2]]


@pytest.mark.parametrize("value", ["#N/A", datetime.date(2024, 1, 5), True])
def test_errors_and_dates_are_neither_numbers_nor_blanks(book, value):
    with pytest.raises(Refused, match=r"sheet 'Dark', row 7, column 'Current': .* not a number"):
        columns(read_table(book(Dark=[*SWEEP, [1.3, value]])))


def test_a_workbook_that_would_fill_the_memory_is_refused(book, monkeypatch):
    with pytest.raises(Refused, match="1,048,576 rows and 16,384 columns"):
        read_table(book(far_cell="XFD1048576", Dark=SWEEP))
    monkeypatch.setattr(workbook, "UNPACKED_LIMIT_MB", 0.001)
    with pytest.raises(Refused, match="unpacks to more than"):
        read_table(book(Dark=SWEEP))


def test_a_damaged_or_missing_workbook_is_refused(book):
    path = book(Dark=SWEEP)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(Refused, match="cannot be read as a workbook"):
        read_table(path)
    path.unlink()
    with pytest.raises(Refused, match=r"book\.xlsx: cannot be read"):
        read_table(path)


def test_numbers_without_a_header_keep_their_first_row(tmp_path):
    path = tmp_path / "sweep.txt"
    path.write_text("Area: 0.5\n-0,1  1e-3\n0,2  2e-3\n")
    table = read_table(path)
    assert table.headings == ["1", "2"]
    assert [c.tolist() for c in table.numbers([0, 1])] == [[-0.1, 0.2], [0.001, 0.002]]


@pytest.mark.parametrize(
    ("limit", "message"), [("SIZE_LIMIT_MB", "limit of 1 MB"), ("ROW_LIMIT", "limit of 1 rows")]
)
def test_a_file_over_a_limit_is_refused(tmp_path, monkeypatch, limit, message):
    path = tmp_path / "sweep.csv"
    path.write_text("1,2\n" * 250_001)
    monkeypatch.setattr(find_table, limit, 1)
    with pytest.raises(Refused, match=message):
        read_table(path)
