import json
from datetime import datetime, timedelta

import numpy as np
import pytest
import xlsxwriter
from pvlib import iotools

from rig.errors import Refused
from rig.files.tables import long_table
from rig.files.tables.hints import WeatherHints
from rig.files.weather.reader import read_weather

HEADER = "time,DNI (W/m2),air temperature (C),wind speed (m/s)"
MEASURED = HEADER.removeprefix("time")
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
        '"%B %d, %Y %I:%M:%S %p"',
        "%Y%m%d%H%M",
        "%y/%m/%d %H:%M MST",
        "%a %d %b %Y %H:%M",
        "%Y%m%d:%H%M",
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


@pytest.mark.parametrize(
    ("head", "stamp", "kind"),
    [
        (["Year,Month,Day,Hour" + MEASURED], "%Y,%B,%d,%H", "plain table"),
        (["Date,Hour" + MEASURED], "%d %b %Y,%H:%M", "plain table"),
        (["Timestamp,Year,Month,Day,Hour" + MEASURED], "%Y-%m-%dT%H:%M,%Y,%m,%d,%H", "plain table"),
        (
            [
                '0,Roof,VT,-5,44.5,-73.2,41,"Data Version: 3.6 / Type: Timeseries"',
                "ObservationTime(GMT),ObservationTime(LST),Direct Normal Irradiance (DNI) W/m2,"
                "AmbientTemperature (deg C),WindSpeed (m/s)",
            ],
            "01/01/2000 %H:%M,%m/%d/%Y %H:%M",
            "SolarAnywhere",
        ),
        (["YEAR,MO,DY,HR,WS2M,ALLSKY_SFC_SW_DNI,T2M,WS10M"], "%Y,%m,%d,%H,9", "NASA POWER"),
    ],
)
def test_other_layouts_of_the_time(read, head, stamp, kind):
    weather = read([*head, *rows(stamp=stamp), "Total" + ",9" * head[-1].count(",")])
    assert_three_days(weather)
    assert (weather.format, weather.warnings) == (kind, [])


def test_serial_dates_with_few_decimals_and_times_as_parts_of_a_day(read):
    values = [row.partition(",")[2] for row in rows()]
    assert_three_days(read([HEADER, *(f"{43889 + n / 24:.2f},{v}" for n, v in enumerate(values))]))
    split = (f"{43889 + n // 24},{n % 24 / 24:.6f},{v}" for n, v in enumerate(values))
    assert_three_days(read(["date," + HEADER, *split]))


@pytest.mark.parametrize(
    ("times", "stamp"),
    [("Time", "%b %d %I:%M %p"), ("Date/Time", " %m/%d  %H:%M:%S"), ("DOY,Hour", "%j,%H")],
)
def test_a_whole_year_without_its_number_is_a_typical_one(read, times, stamp):
    weather = read([times + MEASURED, *rows(8760, "2021-01-01", stamp=stamp)])
    assert (weather.typical, weather.warnings) == (True, [])
    assert np.bincount(weather.day_of_year).tolist() == [0] + [24] * 365


@pytest.mark.parametrize(
    ("title", "air_c"),
    [
        ("# Missing values are given as -5", 21.5),
        ("-5 indicates that the value is missing", 21.5),
        ("_FillValue,-99,-5", 21.5),
        ("#DNI - direct normal irradiance; no data value -5", -5),
    ],
)
def test_a_declared_code_is_a_gap_in_the_columns_that_it_is_declared_for(read, title, air_c):
    body = rows()
    body[12], body[1] = body[12].replace("800.5", "-5.0"), body[1].replace("21.5", "-5")
    weather = read([title, HEADER, *body])
    assert (weather.hours.sum(), weather.air_c[1]) == (71, air_c)
    assert read(["Missing values: NaN; UTC -5", HEADER, *body]).hours.sum() == 72


def test_a_code_that_nothing_declares_is_warned_of(read):
    body = [row.replace(",0,", ",-9,").replace("800.5", "-9") for row in rows()[24:48]]
    assert "DNI stays at -9 for a day from line 26" in read([HEADER, *rows(24), *body]).warnings[0]


def test_nasa_power_describes_its_units_and_its_place_above_the_table(read):
    head = [
        "-BEGIN HEADER-",
        "Location: Latitude  33.61   Longitude -112.0 ",
        "ALLSKY_SFC_SW_DNI     All Sky Direct Normal Irradiance (MJ/hr) ",
        "-END HEADER-",
        "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DNI,T2M,WS10M",
    ]
    weather = read([*head, *(r.replace("800.5", "2.8818") for r in rows(stamp="%Y,%m,%d,%H"))])
    assert_three_days(weather)
    assert weather.place == (33.61, -112)


def test_measurements_in_tmy3_layout_keep_their_year_and_its_leap_day(read):
    head = [
        "1,Roof,CO,-7,39.7,-105.2,1800",
        "Date (MM/DD/YYYY),Time (HH:MM),ETRN (W/m^2)" + MEASURED,
    ]

    def body(*span):
        ends = rows(*span, stamp="%m/%d/%Y,%H:%M,0")
        return [f"{row[:11]}{int(row[11:13]) + 1}{row[13:]}" for row in ends]

    assert_three_days(read([*head, *body()]))
    assert "may be cut off" in read([*head, *body(48, "2020-01-01")]).warnings[0]


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # pvlib's read_surfrad uses it
@pytest.mark.parametrize(
    ("name", "reader"),
    [
        ("724666TYA.CSV", iotools.read_tmy3),
        ("USA_CO_Boulder.724699_TMY2.epw", iotools.read_epw),
        ("surfrad-slv16001.dat", iotools.read_surfrad),
        ("tucson_az_32.116521_-110.933042_psmv3_60_tmy.csv", iotools.read_nsrdb_psm4),
    ],
)
def test_a_file_gives_what_pvlib_reads_and_so_does_pvlibs_copy(
    reference_data, tmp_path, name, reader
):
    path = reference_data / "weather" / name
    theirs = reader(path)[0]
    theirs.to_csv(tmp_path / "copy.csv")
    ours, again = read_weather(path), read_weather(tmp_path / "copy.csv")
    expected = theirs[["dni", "temp_air", "wind_speed"]].copy()
    expected["dni"] = np.maximum(expected["dni"], 0)
    assert (np.c_[ours.dni_w_m2, ours.air_c, ours.wind_m_s] == expected.to_numpy()).all()
    assert (again.typical, again.dni_w_m2.sum()) == (ours.typical, ours.dni_w_m2.sum())
    assert again.hours.sum() == pytest.approx(ours.hours.sum(), abs=1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("shift", range(4))
def test_a_character_across_the_end_of_the_first_block(read, monkeypatch, encoding, shift):
    monkeypatch.setattr(long_table, "_BLOCK", 2000)
    header = "time,DNI (kW/m²),air temperature (°F),wind speed (m/s)," + "x" * shift
    body = [row.replace("800.5", "0.8005") + "," + "€" * 40 for row in rows(air=70.7)]
    assert_three_days(read([header, *body], encoding=encoding))
