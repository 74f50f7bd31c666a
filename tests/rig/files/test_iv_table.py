"""Instruments' exports, and files of several curves. Each must give back the points put into it."""

import numpy as np
import pytest

from rig.errors import Refused
from rig.files.iv.reader import read_curve
from rig.files.tables.hints import CurveHints

VOLTS = np.linspace(-0.2, 0.7, 31).round(3)
AMPS = 1e-9 * np.expm1(VOLTS / 0.04) + VOLTS / 2000
AGED = AMPS + VOLTS / 500
B1500 = """SetupTitle, Diode {serial}
TestParameter, Channel.IName, Id, Is
TestParameter, Channel.VName, Vd, Vs
TestParameter, Output.List.Data, V1, I1
TestParameter, Measurement.Bias.Source, 0, 0.{serial}
{options}Dimension1, 31, 31
Dimension2, 1, 1
DataName, Id, Vd, R
"""
LVM = """LabVIEW Measurement,
Separator,Comma
***End_of_Header***,

Channels,2,,,
Samples,31,,31,
Y_Unit_Label,Amps,,Volts,
X0,0.0E+0,,0.0E+0,
Delta_X,0.001,,0.001,
***End_of_Header***,,,,
X_Value,Untitled,X_Value,Untitled 1,Comment
"""
KEITHLEY = "Style,Standard\nCount,31\nIndex,Reading,Unit,Range Digits,Origin,Value,Unit,Date\n"
SUMMARY = "".join(f"Pixel {n};0.6{n};2{n}.5\n" for n in range(40))


def rows(form, amps=AMPS, volts=VOLTS):
    pairs = enumerate(zip(volts.tolist(), amps.tolist(), strict=True))
    return "".join(
        form.format(n=n, v=v, i=i, ma=1e3 * i, range=10.0 ** np.ceil(np.log10(abs(i) + 1e-9)))
        + "\n"
        for n, (v, i) in pairs
    )


def b1500(amps=AMPS, serial=1):
    options = "".join(f"AnalysisSetup, Option{n}, true\n" for n in range(300))
    return B1500.format(serial=serial, options=options) + rows("DataValue, {i}, {v}, 1", amps)


@pytest.fixture
def read(tmp_path):
    def read(text, **hints):
        (tmp_path / "curve.txt").write_text(text, encoding="utf-8")
        return read_curve(tmp_path / "curve.txt", CurveHints(**hints))

    return read


def assert_curve(table, amps=AMPS):
    assert table.volts == pytest.approx(VOLTS)
    assert table.amps == pytest.approx(amps)
    assert table.unit == "A"


@pytest.mark.parametrize(
    ("text", "ignored"),
    [
        (b1500(), "'DataName', 'R'"),
        (LVM + rows("{n},{i},{n},{v}"), "'X_Value', 'X_Value', 'Comment'"),
        (
            KEITHLEY + rows("{n},{v},Volt DC,2,Main,{i},Amp DC,01/05/2024"),
            "'Index', 'Range Digits', 'Origin', 'Date'",
        ),
        ("Max voltage (V),Max current (A)\n0.7,0.04\n\nV,I (A),\n" + rows("{v},{i},x"), "column 3"),
        (
            ";Voc;Jsc\n"
            + SUMMARY[:90].rpartition("\n")[0]
            + "\n\nU (V);I (mA);t\n"
            + rows("{v};{ma};{n}"),
            "'t'",
        ),
        ("Pixel;Voc;Jsc\n" + SUMMARY + "\nBias;Current (A);t\n" + rows("{v};{i};{n}"), "'t'"),
        ("V I (A) Filter\n" + rows("{v:8.3f} {i: .9e} Average"), "'Filter'"),
        ("# V(V) I(A) t\n" + rows("{v} {i} {n}"), "'t'"),
        ("V,I,t\nV,mA,s\n" + rows("{v},{ma},{n}"), "'t s'"),
        ("V,J,Unit,t\n" + rows("{v},{ma},milliamps,{n}"), "'t'"),
        ("Voltage,Current,Range\n" + rows("{v} V,{ma} mA,{range}"), "'Range'"),
    ],
)
def test_an_export_needs_no_flag(read, text, ignored):
    table = read(text)
    assert_curve(table)
    assert (table.warnings, table.notes[-1]) == ([], f"Ignored: {ignored}.")


@pytest.mark.parametrize(
    "column", [["voltage=Spannung", "current=Strom"], ["voltage=1", "current=2"]]
)
def test_chosen_columns_are_those_of_the_curve_below_a_summary(read, column):
    text = "Name;a;b\nVoc;0.61;0.60\nFF;71;70\n\nSpannung;Strom\n" + rows("{v};{i}")
    assert_curve(read(text, column=column, current_unit="A"))


def test_a_curve_that_a_remark_breaks_is_read_whole(read):
    lines = rows("{v}\t{i}").splitlines()
    table = read("\n".join([*lines[:5], "range changed", *lines[5:]]), current_unit="A")
    assert_curve(table)
    assert "Skipped line 6" in table.warnings[0]


def by_voltage(*parts):
    return "".join(map("".join, zip(*(part.splitlines(True) for part in parts), strict=True)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("V,I,Device\n" + rows("{v},{i},D1") + rows("{v},{i},D2", AGED), "'Device'.*2 is 'D2'"),
        (
            "T (K),V,I\n" + rows("300.{n},{v},{i}") + rows("350.{n},{v},{i}", AGED),
            r"differ in 'T \(K\)'",
        ),
        ("Age,V,I\n" + by_voltage(rows("0,{v},{i}"), rows("96,{v},{i}", AGED)), "'Age'.*'96'"),
        ("Cell,V,I\nA" + rows(",{v},{i}") + "B" + rows(",{v},{i}", AGED), "'Cell'"),
        ("V,I\n" + rows("{v},{i}") + rows("{v},{i}", AGED), "line 33: .* starts again"),
        ("25 C\nV,I\n" + rows("{v},{i}") + "\n50 C\nV,I\n" + rows("{v},{i}", AGED), "line 37"),
        ("V,I,Cell\n" + rows("{v},{i},B") + rows("{v},{i},F", AGED), "'Cell'"),
        ("V,I\n0 h\n" + rows("{v},{i}") + "96 h\n" + rows("{v},{i}", AGED), "line 35"),
        (b1500() + b1500(AGED, 2), "2 curves"),
    ],
)
def test_stacked_curves_are_refused_until_one_is_chosen(read, text, cause):
    with pytest.raises(Refused, match=f"{cause}.*Choose with curve"):
        read(text)
    assert_curve(read(text, curve="1"))
    assert_curve(read(text, curve="2"), AGED)
    assert len(read(text, curve="all").volts) == 62
    with pytest.raises(Refused, match="a number up to 2"):
        read(text, curve="3")


def test_a_summary_below_the_curve_is_no_point_of_it(read):
    for summary in "Voc (V),Isc (A)\n0.61,0.035", "Voc,0.61\nFF,71":
        table = read("V,I (A)\n" + rows("{v},{i}") + summary)
        assert_curve(table)
        assert table.warnings[0].startswith("Skipped line 33 as a remark")


def test_small_currents_that_differ_are_no_repeat(read):
    with pytest.raises(Refused, match="2 curves"):
        read(
            "V,I\n" + "".join(rows("{v},{i}", AMPS - VOLTS / 2000 + VOLTS / r) for r in (1e7, 1e6))
        )


def test_curves_that_go_up_and_down_in_turn_are_told_apart_by_their_label(read):
    with pytest.raises(Refused, match="2 curves"):
        read("A\nV,I\n" + rows("{v},{i}") + "B\nV,I\n" + rows("{v},{i}", AGED[::-1], VOLTS[::-1]))
    with pytest.raises(Refused, match="'Hours'"):
        read("Hours,V,I\n" + rows("0,{v},{i}") + rows("96,{v},{i}", AGED[::-1], VOLTS[::-1]))


@pytest.mark.parametrize(
    ("up", "down"),
    [("{range}", "{range}"), ("forward", "reverse"), ("25.0", "25.1"), ("{n}", "9{n}")],
)
def test_a_sweep_both_ways_is_one_curve(read, up, down):
    heading = "Temp (C)" if up == "25.0" else "Note"
    back = rows("{v},{i}," + down, 1.2 * AMPS[::-1], VOLTS[::-1])
    table = read(f"V,I,{heading}\n" + rows("{v},{i}," + up) + back)
    assert len(table.volts) == 62
    assert any("goes both ways" in note for note in table.notes)


def test_sweeps_out_from_zero_and_repeats_that_agree_are_one_curve(read):
    outward = np.r_[np.flatnonzero(VOLTS >= 0), np.flatnonzero(VOLTS < 0)[::-1]]
    assert len(read("V,I\n" + rows("{v},{i}", AMPS[outward], VOLTS[outward])).volts) == 31
    shuffled_v = np.random.default_rng(1).uniform(-0.2, 0.7, 300)
    assert (
        len(read("V,I\n" + rows("{v},{i}", np.expm1(shuffled_v / 0.04), shuffled_v)).volts) == 300
    )
    table = read("V,I\n" + rows("{v},{i}") + rows("{v},{i}", 1.01 * AMPS))
    assert "The file's 2 sweeps are fitted together, as one curve." in table.notes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("V,I (A)\n" + rows("{v},{i}") + "V,I (mA)\n" + rows("{v},{ma}"), "33: .* other columns"),
        ("U,I\nV,A\n" + rows("{v},{i}") + "U,I\nV,mA\n" + rows("{v},{ma}"), "35: .* other columns"),
        ("Voltage,Current (A)\n" + rows("{v},{ma} mA"), "line 2, .*mA' is not a number"),
        (
            KEITHLEY + rows("{n},{v},Volt DC,2,Main,{i},Amp DC,") + "1,5,Ohm,2,Main,1,Amp DC,",
            "line 35, column 'Unit': 'Ohm' follows 'Volt DC'",
        ),
    ],
)
def test_a_change_of_unit_is_refused(read, text, cause):
    with pytest.raises(Refused, match=cause):
        read(text)
