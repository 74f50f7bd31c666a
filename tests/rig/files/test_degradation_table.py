"""Each table is made from the same four paths, which fall in a straight line to 80 % at LIVES_H."""

import math
from datetime import datetime, timedelta

import numpy as np
import pytest
import xlsxwriter

from rig.errors import Refused, settings_spelt
from rig.files.degradation.reader import read_path_table
from rig.files.tables.hints import PathHints

UNITS = {"M 1": (85, 400), "M 2": (85, 500), "M 3": (60, 2000), "M 4": (60, 2500)}
AGES_H = (0, 120, 360, 720)
START = datetime.fromisoformat("2024-01-05")


def left(life_h, age_h):
    return 1 - 0.2 * age_h / life_h


def long(heading="Pmax (W)", value=lambda f: 231 * f, time="Time (h)", when=str, ages=AGES_H):
    rows = (
        f"{name};{level_c};{when(age_h)};{value(left(life_h, age_h))}"
        for name, (level_c, life_h) in UNITS.items()
        for age_h in ages
    )
    return "\n".join([f"Module;Temperature (C);{time};{heading}", *rows])


def wide(*head, value=lambda f: 231 * f):
    rows = (
        ",".join([str(age_h), *(f"{value(left(life, age_h)):.6f}" for _, life in UNITS.values())])
        for age_h in AGES_H
    )
    return "\n".join([*head, *rows])


def dated(form):
    return lambda age_h: f"{START + timedelta(hours=age_h):{form}}"


def loss_pct(fraction):
    return 100 * (1 - fraction)


def db(fraction):
    return 10 * math.log10(fraction)


@pytest.fixture
def read(tmp_path):
    def read(text, threshold=0.8, outdoors=False, **hints):
        (tmp_path / "paths.csv").write_text(text, encoding="utf-8")
        return read_path_table(tmp_path / "paths.csv", PathHints(**hints), threshold, outdoors)

    return read


def assert_true_paths(table, levels_c=(85, 85, 60, 60)):
    assert [level_c for level_c, _, _ in table.paths.values()] == pytest.approx(levels_c)
    for (_, age_h, fraction), (_, life_h) in zip(table.paths.values(), UNITS.values(), strict=True):
        assert age_h == pytest.approx(AGES_H)
        assert fraction == pytest.approx(left(life_h, np.array(AGES_H)), abs=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        long(),
        long("Degradation [%]", loss_pct),
        long("pmax_loss_pct", loss_pct, ages=AGES_H[1:]),
        long("Power loss", lambda f: f"{loss_pct(f):.5f} %"),
        long("ΔPmax (%)", lambda f: -loss_pct(f)),
        long("Relative change", lambda f: f - 1, ages=AGES_H[1:]),
        long("Output (dBm)", lambda f: 13 + db(f)),
        long("Insertion loss (dB)", lambda f: 3 - db(f)),
        long("power_change_db", db, ages=AGES_H[1:]),
        long("Power (% of initial)", lambda f: 100 * f),
        long(time="Date", when=dated("%Y-%m-%d")),
        long(time="Time", when=dated("%d.%m.%Y %H:%M")),
        long(time="Measured on", when=dated("%B %d, %Y")),
        long(time="Date (MM/DD/YYYY)", when=dated("%m/%d/%Y")),
        long(time="Date;Time", when=dated("%Y/%m/%d;%H:%M")),
        long(time="Date", when=lambda age_h: 45_296.25 + age_h / 24),
        long(time="Date;Hours", when=lambda age_h: f"2024-01-05;{age_h}"),
        long().replace("M 1", "M\u00a01", 1) + "\nTotal;1160;4800;3400",
        long().replace("(W)\n", "(W)\n-;°C;h;-\n"),
        wide("Hours,A1 (85 °C),A2 (85 °C),B1 (60 °C),B2 (60 °C)"),
        wide("Hours,A 85C 85%RH,B 85C 85%RH,C 60C,D 60C"),
        "Optical power / dBm\n" + long("Value", lambda f: db(f) - 3),
        long("Power (dBmW)", lambda f: 13 + db(f)),
        wide("Hours,85C_1,85C_2,60C_1,60C_2"),
        wide("Time (h),101,102,103,104", "Temperature (K),358.15,358.15,333.15,333.15"),
        wide("Temp (C),85,85,60,60", "Hours,Anna,Bert,Carl,Dora"),
        wide(",85 °C,,60 °C,", "Hours,1,2,1,2"),
        wide("Power loss (%)", "Hours,a 85 C,b 85 C,c 60 C,d 60 C", value=loss_pct),
    ],
)
def test_ordinary_tables_give_the_true_paths(read, text):
    table = read(text)
    assert_true_paths(table)
    assert table.warnings == []


def test_a_column_holds_a_unit_for_each_temperature(read):
    rows = [
        f"{level_c},{age_h},{left(first_h, age_h)},{left(first_h * 1.25, age_h)},0.9"
        for level_c, first_h in [(85, 400), (60, 2000)]
        for age_h in AGES_H
    ]
    table = read("\n".join(["Temp (C),Hours,Sample 1,Sample 2,Mean", *rows]))
    assert table.paths["Sample 2 at 60 °C"][2] == pytest.approx(left(2500, np.array(AGES_H)))
    assert len(table.paths) == 4
    assert "Ignored: 'Mean'." in table.notes


def test_a_workbook_with_dates_and_a_column_for_each_unit(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx", {"default_date_format": "d/m/yy"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Date", 101, 102, 103, 104])
        for row, age_h in enumerate(AGES_H, 1):
            values = [5 * left(life_h, age_h) for _, life_h in UNITS.values()]
            sheet.write_row(row, 0, [START + timedelta(hours=age_h), *values])
    table = read_path_table(tmp_path / "a.xlsx", PathHints(), 0.8, outdoors=True)
    assert_true_paths(table, [0] * 4)
    assert list(table.paths) == ["101", "102", "103", "104"]


def test_a_workbooks_cells_may_be_formatted_as_percent(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
        sheet, percent = book.add_worksheet(), book.add_format({"num_format": "0.0%"})
        for row, line in enumerate(long("Power loss (%)", lambda f: 1 - f).splitlines()):
            *cells, value = line.split(";")
            sheet.write_row(row, 0, cells)
            sheet.write(row, 3, float(value) if row else value, percent)
    with pytest.raises(Refused, match=r"formatted as %.*values"):
        read_path_table(path, PathHints(), 0.8)
    assert_true_paths(read_path_table(path, PathHints(values="loss"), 0.8))


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        (long("Power loss", lambda f: 1 - f), {"values": "loss"}),
        (long("Value", lambda f: loss_pct(f) + 1e-6), {"values": "loss-pct"}),
        (long("Value", loss_pct, ages=AGES_H[1:]), {"values": "loss-pct"}),
        (long("Power change (%)", loss_pct), {"values": "loss-pct"}),
        (long("Power (dB)", db, ages=AGES_H[1:]), {"values": "change-db"}),
        (wide("Hours,a 85 C,b 85 C,c 60 C,d 60 C", value=loss_pct), {"values": "loss-pct"}),
    ],
)
def test_values_in_doubt_name_the_setting_that_settles_them(read, text, hints):
    with settings_spelt("<{}>".format), pytest.raises(Refused, match="<values>"):
        read(text)
    assert_true_paths(read(text, **hints))


def test_columns_of_units_need_a_temperature_and_names_that_are_alike(read):
    with pytest.raises(Refused, match="the one temperature with temperature_c"):
        read(wide("Hours,Laser 1,Laser 2,Laser 3,Laser 4"))
    unlike = wide("Hours,Pmax,Voc,Isc,FF")
    with pytest.raises(Refused, match="column unit= if each further column is one unit"):
        read(unlike, temperature_c=80)
    assert_true_paths(read(unlike, temperature_c=80, column=["unit="]), [80] * 4)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (long("Voltage drop (V)", lambda f: 3 * f), "TAKEN as the quantity itself"),
        (long("Degradation (%)", lambda f: 100 * f), "TAKEN as the quantity itself"),
        (long("Power drop (dB)", db), "negative, and are TAKEN as falls"),
    ],
)
def test_a_likely_reading_comes_with_a_warning(read, text, warning):
    table = read(text)
    assert_true_paths(table)
    assert [warning in given for given in table.warnings] == [True]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (long("Power loss (W)", lambda f: 5 + 231 * (1 - f)), "needs the first value added"),
        (long("Voltage change (dB)", db), "not of a power"),
        (long(ages=AGES_H[1:]), "line 2, column 'Pmax .*'M 1' needs a value at 0 h"),
        (long().replace(";217.14", ";-999"), "'M 1' has the value -999"),
        (long(time="Date", when=dated("%d/%m/%Y"), ages=(0, 120)), "or the month first"),
        (long(time="Date", when=dated("%y-%m-%d"), ages=(0, 240)), "the year or the day first"),
        (long(time="Date", when=dated("%d %b")), "line 2, column 'Date'.*lacks its year"),
        (
            long("Loss (%)", loss_pct, "Date", dated("%Y-%m-%d"), AGES_H[1:]),
            "the day that the test began is unknown",
        ),
        (long("P").replace("Module", "X").replace("M ", ""), "comes twice"),
        (long("Degradation rate (%/kh)", loss_pct), "looks like a rate"),
        (long("Eff (%);Voc change (%)", lambda f: f"{20 * f};{f - 1}"), "could be the value"),
        (long(time="Date;DH hours", when=lambda h: f"2024-01-05;{h}"), "could give the age"),
        (wide("Hours,Pmax 85 C,Voc 85 C,Pmax 60 C,Voc 60 C"), "found no unit column"),
        (wide("Hours,Cell 101C,Cell 102C,Cell 103C,Cell 104C"), "found no temperature"),
        (long().replace("(W)\n", "(W)\n;;days;\n"), "says hours, but the row below says 'days'"),
    ],
)
def test_what_cannot_be_known_is_refused(read, text, cause):
    with pytest.raises(Refused, match=cause):
        read(text)


def test_a_declared_code_is_no_measurement(read):
    table = read("Missing values are -1\n" + long() + "\nM 1;85;900;-1")
    assert_true_paths(table)
    assert table.warnings == ["Rows with no value were skipped: 1."]


@pytest.mark.parametrize(
    ("name", "threshold", "last"),
    [
        ("device-b", 0.9, lambda v: 10 ** (v / 10)),
        ("carbon-film-resistors", 1.05, lambda v: 1 + v / 100),
    ],
)
def test_published_changes_need_no_flag(reference_data, name, threshold, last):
    path = reference_data / f"models/{name}.csv"
    unit, *_, value = path.read_text().splitlines()[-1].split(",")
    _, age_h, fraction = read_path_table(path, PathHints(), threshold).paths[unit]
    assert (age_h[0], fraction[0], fraction[-1]) == pytest.approx((0, 1, last(float(value))))
