import json
from datetime import datetime, timedelta

import numpy as np
import pytest
import xlsxwriter

from rig.errors import Refused
from rig.files import long_table
from rig.files.hints import WeatherHints
from rig.files.weather.reader import read_weather

HEADER = "time,DNI (W/m2),air temperature (C),wind speed (m/s)"
FORMATS = {
    "test_read_psm4.csv": ("NSRDB", (40.53, -108.54)),
    "test_read_psm3.csv": ("NSRDB", (40.53, -108.54)),
    "tucson_az_32.116521_-110.933042_psmv3_60_tmy.csv": ("NSRDB", (32.13, -110.94)),
    "SRRL_WeatherFile_SAM_60_2020.csv": ("SAM", (39.742, -105.179)),
    "722740TYA.CSV": ("TMY3", (32.133, -110.95)),
    "724666TYA.CSV": ("TMY3", (39.742, -105.179)),
    "USA_CO_Boulder.724699_TMY2.epw": ("EPW", (40.02, -105.25)),
    "tmy_45.000_8.000_2005_2023.csv": ("PVGIS", (45, 8)),
    "midc_raw_20181018.txt": ("MIDC", None),
    "surfrad-slv16001.dat": ("SURFRAD", (37.7, -105.92)),
}


def rows(count=72, start="2020-02-28", minutes=60, stamp="%Y-%m-%d %H:%M", air=21.5):
    times = [
        datetime.fromisoformat(start) + timedelta(minutes=minutes * row) for row in range(count)
    ]
    return [f"{at:{stamp}},{800.5 if 6 <= at.hour < 18 else 0},{air},2.5" for at in times]


@pytest.fixture
def read(tmp_path):
    def read(lines, end="\n", encoding="utf-8", **hints):
        path = tmp_path / "site.csv"
        path.write_bytes(("\n".join(lines) + end).encode(encoding))
        return read_weather(path, WeatherHints(**hints))

    return read


@pytest.fixture
def real(reference_data):
    return lambda name: (reference_data / "weather" / name).read_text().splitlines()


def assert_three_days(weather):
    assert weather.dni_w_m2 @ weather.hours == pytest.approx(800.5 * 36)
    assert weather.air_c == pytest.approx(21.5)
    assert weather.wind_m_s == pytest.approx(2.5)
    assert weather.day_of_year.tolist() == [59] * 24 + [60] * 24 + [61] * 24
    assert set(weather.year) == {2020}


@pytest.mark.parametrize("name", FORMATS)
def test_real_files_give_the_reference_figures(reference_data, name):
    folder = reference_data / "weather"
    expected = json.loads((folder / "expected.json").read_text())["files"][name]
    weather = read_weather(folder / name)
    assert (weather.format, weather.place) == FORMATS[name]
    assert weather.typical == expected["typical_year"] == (not weather.year.any())
    assert weather.step_h * 60 == pytest.approx(expected["step_minutes"])
    assert weather.hours.sum() / 24 == pytest.approx(expected["covered_days"])
    assert weather.dni_w_m2 @ weather.hours / 1000 == pytest.approx(expected["dni_kwh_m2"], 1e-4)
    heat_w = 0.85 * 820 * weather.dni_w_m2 * 49e-6 * 0.65
    cell_c = weather.air_c + heat_w * (3.259 - 0.102 * np.minimum(weather.wind_m_s, 10))
    assert cell_c.max() == pytest.approx(expected["max_cell_temperature_c"], abs=0.01)
    assert not weather.warnings


@pytest.mark.parametrize(
    "stamp",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S-07:00",
        "%d.%m.%Y %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d-%b-%Y %H:%M",
    ],
)
def test_ways_to_write_the_time(read, stamp):
    assert_three_days(read([HEADER, *rows(stamp=stamp)]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_european_spreadsheet(read, encoding):
    body = [row.replace(",", ";").replace(".", ",").replace("2,5", "9") + "\r" for row in rows()]
    header = "Timestamp;DNI [W/m²];Temp. [°C];Wind [km/h]\r"
    assert_three_days(read(["Roof station\r", header, *body, ";;;\r"], encoding=encoding))


def test_a_workbook(tmp_path):
    with xlsxwriter.Workbook(
        tmp_path / "site.xlsx", {"default_date_format": "d/m/yy h:mm"}
    ) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER.split(","))
        for line, (stamp, *values) in enumerate((row.split(",") for row in rows()), 1):
            sheet.write_row(line, 0, [datetime.fromisoformat(stamp), *map(float, values)])
    assert_three_days(read_weather(tmp_path / "site.xlsx"))


def test_flags_name_a_column_and_a_unit(read):
    lines = ["time,NIP,temp,wind", *rows(air=70.7)]
    weather = read(lines, column=["dni=NIP"], temperature_unit="F")
    assert_three_days(weather)
    assert "'wind' names no known unit, and is TAKEN as m/s." in weather.warnings


def test_stamps_at_the_end_of_the_hour_stay_in_their_year(read):
    assert set(read([HEADER, *rows(24, "2020-12-31 01:00")]).year) == {2020}


def test_summer_time_makes_no_gap(read):
    body = rows(2, stamp="%Y-%m-%dT%H:%M+01:00")
    body += rows(9, "2020-02-28 03:00", stamp="%Y-%m-%dT%H:%M+02:00")
    assert not read([HEADER, *body]).warnings


def test_a_gap_is_reported_and_never_stretched_into_a_sample(read):
    body = rows()
    weather = read([HEADER, *body[:10], *body[15:]])
    assert weather.hours.tolist() == [1] * 67
    assert "The longest, 5.00 h, follows line 11." in weather.warnings[0]


def test_a_change_of_step_is_no_gap(read):
    weather = read([HEADER, *rows(24), *rows(144, "2020-02-29", minutes=10)])
    assert weather.hours.sum() == pytest.approx(48)
    assert not weather.warnings


@pytest.mark.parametrize("code", ["", "NA", "nan", "-9999", "999"])
def test_missing_wind_drops_a_row_only_in_the_sun(read, code):
    body = rows()
    for row in (2, 12):
        body[row] = body[row].removesuffix("2.5") + code
    weather = read([HEADER, *body])
    assert weather.wind_m_s.tolist() == [2.5] * 71
    assert weather.dni_w_m2.sum() == 800.5 * 35
    assert "wind speed: 1 (1.00 h), from line 14" in weather.warnings[0]


def test_overlapping_files_joined_in_any_order(read):
    body = rows()
    weather = read([HEADER, *body[30:], HEADER, *body[:40]])
    assert_three_days(weather)
    assert "dropped: 10," in weather.warnings[0]


def test_a_fault_in_a_later_block_keeps_its_line(read, monkeypatch):
    monkeypatch.setattr(long_table, "_BLOCK", 9000)
    body = rows(900)
    body[800] = body[800].replace("21.5", "warm")
    with pytest.raises(Refused, match=r"line 803, .*'warm' is not a number"):
        read([HEADER, "", *body])


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([HEADER.replace("DNI", "GHI"), *rows()], "no column of direct normal irradiance"),
        ([HEADER, *rows(air=294.65)], "look like kelvin"),
        ([HEADER, *rows(air=70.7)], "look like °F"),
        ([HEADER.replace("(C)", "(K)"), *rows()], "look like °C"),
        ([HEADER, *rows(air=-9999)], "all are missing"),
        ([HEADER, *rows(minutes=1440)], "24 h apart"),
        ([HEADER, *rows(), *(row.replace("800", "700") for row in rows())], "holds one site"),
        ([HEADER, *rows(5, "2020-01-02", stamp="%d/%m/%Y %H:%M")], "or the month first"),
        ([HEADER, *rows(), "2020-02-30 00:00,0,1,1"], "line 74, column 'time': '2020-02-30' is no"),
        ([HEADER, *rows(300), "2021-01-01 00:00,0,1,5,1"], "line 302: has 5 values"),
        ([HEADER, *rows(), "time,wind speed (m/s),DNI (W/m2),x", *rows()], "other columns"),
        ([""], "is empty"),
    ],
)
def test_refusals_name_the_cause(read, lines, cause):
    with pytest.raises(Refused, match=cause):
        read(lines)


def test_too_many_rows(read, monkeypatch):
    monkeypatch.setattr(long_table, "ROW_LIMIT", 50)
    with pytest.raises(Refused, match="limit of 50 rows"):
        read([HEADER, *rows()])


@pytest.mark.parametrize("name", FORMATS)
def test_a_file_cut_off_in_a_row(read, real, name):
    lines = real(name)[:300]
    with pytest.raises(Refused, match="line 300: the file is cut off"):
        read([*lines[:-1], lines[-1][:18]], end="")


def test_a_year_cut_off_between_rows(read, real):
    with pytest.raises(Refused, match="cut off: this typical year ends on day 10 "):
        read(real("724666TYA.CSV")[:242])
    assert "may be cut off" in read(real("test_read_psm4.csv")[:483]).warnings[0]


def test_surfrad_days_joined_and_a_flagged_value(read, real):
    lines = real("surfrad-slv16001.dat")
    second = [line.replace("2016   1  1  1", "2016   2  1  2") for line in lines]
    fields = second[1200].split()
    second[1200] = " ".join([*fields[:13], "2", *fields[14:]])
    weather = read([*lines, *second])
    assert np.bincount(weather.day_of_year).tolist() == [0, 1440, 1439]
    assert "DNI: 1 " in weather.warnings[0]
