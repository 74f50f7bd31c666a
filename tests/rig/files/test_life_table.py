import io
import math
import sys

import pytest

from rig.errors import Refused, settings_spelt
from rig.files.lives.reader import read_life_table
from rig.files.tables.hints import LifeHints

HEADER = "temperature_c,lower_h,upper_h,count\n"
CLEAN = HEADER + "150,12,12,1\n150,0,24.5,2\n125,1200,,3\n"
LIVES = [(125, 1200, math.inf, 3), (150, 0, 24.5, 2), (150, 12, 12, 1)]
TIMED = [(125, 1200, math.inf, 1), (150, 12, 12, 1)]


def lives(table):
    data = table.data
    return sorted(zip(data.temperature_c, data.lower_h, data.upper_h, data.count, strict=True))


def timed(heading, failure, survivor):
    return f"Temp (C),Hours,{heading}\n150,12,{failure}\n125,1200,{survivor}\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **hints):
        path = tmp_path / "lives.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_life_table(path, LifeHints(**hints))

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "\ufeff" + CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN.replace("1200", '"1,200"'),
        CLEAN.replace("1200", "1\u202f200"),
        CLEAN.replace(",,", ",NA,").replace(",", "  "),
        "\n" + CLEAN.replace("\n", "\n\n,,,\n"),
        '"Lot 7: time, temperature and count\nOven,2\n\n' + CLEAN,
        CLEAN.replace(HEADER, HEADER + "-,-,,-\n"),
        CLEAN.upper().replace(",", " , "),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace(HEADER, "Temp,Start,End,Qty\n°C,h,h,\n").encode("cp1252"),
        'cell,n,upper_h,lower_h,TempC\n"a,b",1,1.2e1,12,150\nc,2,24.5,0,150\n,3,inf,1200,125',
        "Start (d),End (h),Frequency,T [K]\n.5,12,1,423.15\n*,24.5,2,423.15\n50,*,3,398.15",
        "Temp (F) left_h right_h n\n302 12 12 1\n302 NA 24.5 2\n257 1200 NA 3",
        CLEAN.replace(HEADER, HEADER + "[°C],(h),h,\u2013\n"),
        CLEAN + "Total units,,,6\nMax,1200,24.5,3\n",
        CLEAN.replace("\n125", "\n150 Total,,,3\n125"),
        "Kind," + HEADER + "total,150,12,12,1\npart,150,0,24.5,2\naverage,125,1200,,3",
        "Missing upper bound = survivor; tested to 999 h\n" + CLEAN,
        CLEAN.replace(HEADER, HEADER + "°C,h,h,1\n"),
        "Lot," + CLEAN.replace("\n1", "\nx,1").replace("\nx,125", "\nSubtotal,,,,3\nx,125"),
        "```\n" + CLEAN.replace(",", "\u00a0,\u00a0").replace("_", "\u00a0"),
        CLEAN.replace("\n125", "\n\ufeff" + HEADER + "125"),
        CLEAN.replace("12,12", "12 h,１２").replace("150", "150 °C"),
        'note,"Temp\n(C)",lower_h,upper_h,n\n"a,\nb",150,12,12,1\n,150,0,24.5,2\n,125,1200,,3',
        "DegreesC,Hours,Censor,Freq\n150,12,Exact,1\n150,24.5,Left,2\n125,1200,Right,3",
    ],
)
def test_ordinary_ways_of_saving_read_alike(read, content):
    table = read(content)
    assert (lives(table), table.warnings, table.data.group_name) == (LIVES, [], None)


def test_pasted_text_comes_from_standard_input(monkeypatch):
    pasted = CLEAN.replace(",", "\t").encode()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(pasted)))
    assert lives(read_life_table("-")) == LIVES


def test_the_life_data_view_is_read_with_its_groups(read):
    view = "cell,group_name,temperature_c,lower_h,upper_h\n1,Hot,150,10.125,12.0\n2,Cool,,0.0,\n"
    table = read(view)
    assert table.data.group_name.tolist() == ["Hot", "Cool"]
    assert (table.data.lower_h[0], table.data.failures, table.warnings) == (10.125, 1, [])


@pytest.mark.parametrize(
    "content",
    [
        timed("State F/S", "F", "S"),
        timed("Censor", "F", "C"),
        timed("event", 1, 0),
        timed("Failed?", "T", "F"),
        timed("Censored", "no", "yes"),
    ],
)
def test_plain_states_need_no_flag(read, content):
    assert lives(read(content)) == TIMED


@pytest.mark.parametrize(
    ("content", "hints", "expected"),
    [
        (timed("Censor", 0, 1), {"failed": "0"}, TIMED),
        (timed("status", "1.0", "0.0"), {"failed": "1"}, TIMED),
        (timed("status", 2, 1), {"failed": "2"}, TIMED),
        (timed("status", "Open", "OK"), {"failed": "open,short"}, TIMED),
        (timed("Zustand", "F", "S"), {"column": ["state=zustand"]}, TIMED),
        ("Temp (C),Hours\n150,12", {"failed": "all"}, TIMED[1:]),
        ("Temp (C),Time,State\n150,.5,F\n125,50,S", {"time_unit": "days"}, TIMED),
        ("Temp,Hours,State\n150,12,F\n125,1200,S", {"temperature_unit": "c"}, TIMED),
        ("T (K),Hours,State\n150,12,F\n125,1200,S", {"temperature_unit": "C"}, TIMED),
        ("TempC;Hours;State\n150;12;F\n125;1.200;S", {"decimal": "comma"}, TIMED),
        ("TempC,Hours,State\n150,12,F\n125,1.200,S", {"decimal": "comma"}, TIMED),
        ('TempC,Hours,State\n150,12,F\n125,"1,200",S', {"decimal": "point"}, TIMED),
        ("TempC,Start,Hours,State\n150,1,12,F\n125,1,1200,S", {"column": ["lower="]}, TIMED),
        (
            "Oven temp C,Tj (C),Hours,State\n140,150,12,F\n115,125,1200,S",
            {"column": ["temperature=2"]},
            TIMED,
        ),
    ],
)
def test_a_doubt_names_the_setting_that_settles_it(read, content, hints, expected):
    with settings_spelt("<{}>".format), pytest.raises(Refused, match=f"<{next(iter(hints))}>"):
        read(content)
    assert lives(read(content, **hints)) == expected


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.replace("count", "Anzahl"), 'Give column "count=Anzahl"'),
        ("T (°F),Hours,State\n333,12,F", "look like kelvin"),
        (timed("Censored", 0, 1), "give failed 1"),
        (CLEAN + "Measured by Ana", "Skipped line 5"),
    ],
)
def test_a_likely_reading_comes_with_a_warning(read, content, warning):
    (given,) = read(content).warnings
    assert warning in given


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n", "lives.csv: is empty"),
        (HEADER, "holds no table"),
        ("150,12,12\n125,9,9", "found no temperature column"),
        (CLEAN.replace("count", "lower_h"), "line 1: both 'lower_h' and 'lower_h'"),
        (CLEAN + "\n150,ten,,1", "lives.csv, line 6, column 'lower_h': 'ten' is not a number"),
        (CLEAN + '150,"2,5",,1', "'24.5' is not .* comma, unlike '2,5' on line 5"),
        ("N,TempC,lower_h,upper_h\n1,90,1,\n2,90,2,\n3,90,3,\n4,90,4,", "as row numbers do"),
        (CLEAN + "150,10,#N/A,1", "line 5, column 'upper_h': '#N/A'"),
        (HEADER + "150,1,200,1,200,1", "line 2: has 6 values under 4 columns"),
        ("TempC,lower_h,upper_h\n150,9,9\n150,8,8\n125,1,200,", "line 4: has 4 values under 3"),
        (HEADER + "150,10", "line 2: has 2 values under 4 columns"),
        ("TempC lower_h upper_h id\n150 9 9 1\n150 9   12", "line 3: has 3 values"),
        (HEADER + "150,10,5,1", "line 2, column 'upper_h': '5' must be at least the lower"),
        (HEADER + "150,10,,", "line 2, column 'count': an empty cell"),
        (HEADER + "150,,,1", "no age at all"),
        (HEADER + ",10,,1", "line 2, column 'temperature_c': an empty cell"),
        (CLEAN + '150,"10,,1\n150,10,,1', "line 5: has a stray quotation mark"),
        ("group_name," + HEADER + "A,150,1,,1\n,150,1,,1", "line 3, column 'group_name'"),
        ("TempC,lower_h,upper_h,State\n150,5,9,S", "'S' is at odds"),
        ("TempC,lower_h,upper_h,State\n150,5,,F", "gives this failure no upper age"),
        (timed("State", "Interval", "S"), "needs a lower and an upper age"),
        (timed("State", "F", ""), "line 3, column 'State': an empty cell could mean"),
        (timed("State", "F", "S").replace("Hours", "Time (100 h)"), "found no time column"),
        (CLEAN + "150,10 d,,1", "line 5, column 'lower_h': '10 d' is not a number"),
        (CLEAN + "150,1.5k,,1", "'1.5k' is not a number"),
        (CLEAN + "150,1e999,,1", "'1e999' is not a number"),
        ("id," + HEADER + '"a\nb",150,1,,1\nc,150,x,,1', "line 4, column 'lower_h'"),
        ("id," + HEADER + '"a,150,1,,1\n"b,150,1,,1\nc,9,1,,1', "line 2: has a stray quotation"),
        (CLEAN + "\nTemp (K),Hours,State\n423,5,F", "line 6"),
        (b"\x00\xff", "line 1: is not text"),
    ],
)
def test_faults_are_given_their_place(read, content, message):
    with pytest.raises(Refused, match=message):
        read(content)


def test_a_failure_code_that_is_not_in_the_file_is_refused(read):
    with pytest.raises(Refused, match="holds '1', '0'"):
        read(timed("status", 1, 0), failed="2")


@pytest.mark.parametrize(
    ("content", "hints"),
    [
        (
            "TempC;Hours;Code;N\n150;12;E;1\n150;24,5;L;2\n125;1200;R;3",
            {"failed": "e", "left": "l"},
        ),
        (
            "TempC,time_h,time2_h,status,n\n150,12,NA,1,1\n150,24.5,NA,2,2\n125,1200,NA,0,3",
            {"failed": "1", "left": "2"},
        ),
        (
            "TempC,Start (h),End (h),Cens,n\n150,12,12,1,1\n150,0,24.5,-1,2\n125,1200,,0,3",
            {"failed": "1", "interval": "-1"},
        ),
    ],
)
def test_codes_for_left_and_interval_censoring(read, content, hints):
    table = read(content, **hints, column=["state=Code"] * ("Code" in content))
    assert (lives(table), table.warnings) == (LIVES, [])


def test_r_gives_an_interval_its_second_age(read):
    content = "TempC,time_h,time2_h,status\n150,12,20,3\n150,9,NA,2\n150,15,NA,1\n125,99,NA,0"
    expected = [(125, 99, math.inf, 1), (150, 0, 9, 1), (150, 12, 20, 1), (150, 15, 15, 1)]
    assert lives(read(content, failed="1", left="2", interval="3")) == expected
    with pytest.raises(Refused, match="'3' could mean"):
        read(content, failed="1", left="2")
    with pytest.raises(Refused, match="failed and left both list '2'"):
        read(content, failed="1,2", left="2")


def test_several_numeric_codes_of_failure_are_warned_of(read):
    content = timed("status", 1, 0) + "150,9,3\n"
    (warning,) = read(content, failed="1,3").warnings
    assert "left censoring" in warning
    assert read(content.replace(",3", ",open"), failed="1,open").warnings == []


def test_every_ignored_column_is_listed(read):
    content = CLEAN.replace("\n", ",x" * 30 + "\n").replace(",x", ",", 1)
    assert "Ignored: column 5" + ", 'x'" * 29 + "." in read(content).notes


def totals(table):
    merged = {}
    for *life, count in lives(table):
        merged[tuple(life)] = merged.get(tuple(life), 0) + count
    return merged


@pytest.mark.parametrize(
    ("layout", "clean", "hints"),
    [
        ("JEP118", "jep118", {}),
        ("DeviceC", "device-c", {}),
        ("alta-ic-device-kelvin", "ic-device-2", {}),
        ("alta-device-a-mislabelled-unit", "device-a", {"temperature_unit": "K", "time_unit": "h"}),
    ],
)
def test_published_layouts_hold_the_lives_of_the_clean_file(reference_data, layout, clean, hints):
    table = read_life_table(reference_data / f"life/layouts/{layout}.csv", LifeHints(**hints))
    assert totals(table) == totals(read_life_table(reference_data / f"life/{clean}.csv"))
    assert table.warnings == []


def test_kelvin_under_a_fahrenheit_heading_is_refused(reference_data):
    with pytest.raises(Refused, match=r"says °F.* look like kelvin.*\n.*Give time_unit"):
        read_life_table(reference_data / "life/layouts/alta-device-a-mislabelled-unit.csv")


def test_minitab_stars_are_open_ends(reference_data):
    hints = LifeHints(time_unit="hours", temperature_unit="C")
    found = totals(read_life_table(reference_data / "life/layouts/minitab-start-end.csv", hints))
    assert (found[125, 0, 10000], found[150, 50000, math.inf]) == (20, 161)
