"""Tables of a solar simulator, with their instants worked out by hand."""

import time
from datetime import datetime

import pytest
import xlsxwriter

from rig.errors import Refused
from rig.files.tables.hints import TableHints
from rig.files.units.measurements import read_measured_table

HOUR_S, DAY_S = 3600, 86_400


@pytest.fixture
def read(tmp_path):
    def read(text, **hints):
        (tmp_path / "flashes.csv").write_text(text, encoding="utf-8")
        return read_measured_table(tmp_path / "flashes.csv", TableHints(**hints))

    return read


@pytest.fixture
def in_berlin(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


def utc_s(text):
    return datetime.fromisoformat(f"{text}Z").timestamp()


@pytest.mark.parametrize(
    ("heading", "written", "earliest", "within_s"),
    [
        ("taken_at", "2026-07-14T09:30:15Z", "2026-07-14T09:30:15", 1),
        ("taken_at", "2026-07-14T00:00:00Z", "2026-07-14T00:00:00", 1),
        ("taken_at", "2026-07-14 09:30-07:00", "2026-07-14T16:30", 60),
        ("taken_at", "2026-07-14 09:30 UTC", "2026-07-14T09:30", 60),
        ("taken_at", "2026-07-14 09:30", "2026-07-14T07:30", 60),
        ("taken_at", "2026-01-14 09:30 CET", "2026-01-14T08:30", 60),
        ("taken_at", "2026-07-14", "2026-07-13T22:00", DAY_S),
        ("taken_at", "2026-07-14 00:00:00", "2026-07-13T22:00", DAY_S),
        ("taken_at", "2026-10-25 02:30", "2026-10-25T00:30", HOUR_S + 60),  # it comes twice
        ("taken_at", "46217.5", "2026-07-14T10:00", 60),
        ("Date (UTC+5:30)", "7/14/2026 9:30 AM", "2026-07-14T04:00", 60),
        ("Date DD/MM", "01/02/2026", "2026-01-31T23:00", DAY_S),
        ("Date,Time", "14.07.2026,09:30:15", "2026-07-14T07:30:15", 1),
        ("Time", "2026-07-14 09:30", "2026-07-14T07:30", 60),
    ],
)
def test_when_a_row_was_taken(read, in_berlin, heading, written, earliest, within_s):
    (row,) = read(f"serial,{heading},pmax_w\nW1,{written},4.4\n").rows
    assert (row.taken_s, row.within_s) == (utc_s(earliest), within_s)


def test_the_zone_that_was_taken_is_said(read, in_berlin):
    assert "UTC+02:00" in " ".join(read("serial,taken_at,pmax_w\nW1,2026-07-14 09:30,4.4\n").notes)


def test_every_column_of_numbers_is_a_quantity(read):
    table = read(
        "Cell,Lot,Date,Pmpp (mW),FF (%),Voc,Remark\n"
        "A01,12,2026-07-14,4400,80.1,0.68 V,3\n"
        "A02,12,2026-07-14,,79,0.67 V,cracked\n"
        "A03,12,2026-07-14,0,,0.1 V,dead\n"
    )
    assert [(row.cell, row.quantity, row.value) for row in table.rows] == [
        *(("A01", "pmax_w", 4.4), ("A01", "ff_pct", 80.1), ("A01", "voc_v", 0.68)),
        *(("A02", "ff_pct", 79), ("A02", "voc_v", 0.67)),
        *(("A03", "pmax_w", 0), ("A03", "voc_v", 0.1)),
    ]
    assert "Ignored: 'Lot', 'Remark'." in table.notes
    assert "Passed over pmax_w on line 3, which has no value, and 1 more." in table.notes


def test_a_workbook_with_real_dates_and_serials_that_are_numbers(tmp_path, in_berlin):
    with xlsxwriter.Workbook(tmp_path / "flashes.xlsx", {"default_date_format": "d/m/yy"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Serial number", "Measured", "Flash"])
        sheet.write_row(1, 0, [20260071, datetime.fromisoformat("2026-02-01 09:30:15"), 4.4])
    hints = TableHints(column=["pmax_w=Flash"])
    (row,) = read_measured_table(tmp_path / "flashes.xlsx", hints).rows
    assert (row.serial, row.taken_s) == ("20260071", utc_s("2026-02-01T08:30:15"))
    assert (row.quantity, row.value, row.place) == ("pmax_w", 4.4, "row 2")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("serial,taken_at,pmax_w\nW1,01/02/2026,4.4", "could have the day or the month first"),
        ("serial,taken_at,pmax_w\nW1,2026-07-14 09:30 PST,4.4", "line 2, .*Write its offset"),
        ("serial,taken_at,pmax_w\nW1,2026-07-14,4.4\n,2026-07-14,4.3", "line 3, .*name the cell"),
        ("serial,taken_at,pmax_w\nW1,2026-07-14,4.4\nW2,,4.3", "line 3, .*must be a date"),
        ("serial,taken_at,pmax_w\nW1,2026-07-14,4.4\nW2,2026-07-14,low", "line 3, .*not a number"),
        ("serial,hours,pmax_w\nW1,100,4.4", "found no taken_at column"),
        ("serial,Before,After\nW1,4.4,4.3", "Each row must be one dated measurement"),
        ("serial,taken_at,ff,FF\nW1,2026-07-14,0.8,0.7", "give each its own heading"),
    ],
)
def test_what_is_in_doubt_is_refused(read, in_berlin, text, cause):
    with pytest.raises(Refused, match=cause):
        read(text)
