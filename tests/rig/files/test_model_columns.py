"""Stresses, lots, failure modes and cycles in users' tables."""

import numpy as np
import pytest

from rig.errors import Refused, settings_spelt
from rig.files.degradation.reader import read_path_table
from rig.files.lives.reader import read_life_table
from rig.files.tables.hints import LifeHints, ModelColumns, PathHints
from rig.files.tables.stress_headings import is_stress

ROWS = ("150,10,F", "150,20,F", "125,30,F", "125,40,S")


def lives(heading, *cells, head="Temp (C),Hours,State"):
    return "\n".join(map(",".join, zip((head, *ROWS), (heading, *map(str, cells)), strict=True)))


def paths(heading, *of_units, head="Unit,Temp (C),Hours,Pmax (W)"):
    """Each unit's four cells, or the one that all its rows have."""
    rows = [
        f"U{unit},85,{100 * step},{50 - step},{cell}"
        for unit, own in enumerate(of_units)
        for step, cell in enumerate(own if isinstance(own, tuple) else [own] * 4)
    ]
    return "\n".join([f"{head},{heading}", *rows])


def levels(stresses):
    return {name: [None if np.isnan(v) else v for v in of] for name, of in stresses.items()}


@pytest.fixture(autouse=True)
def spelling():
    with settings_spelt("<{}>".format):
        yield


@pytest.fixture
def read(tmp_path):
    def read(content, stresses=(), by=None, ignored=(), **hints):
        path, model = tmp_path / "life_data.csv", ModelColumns(stresses, by, ignored)
        path.write_text(content, encoding="utf-8")
        if content.startswith("Unit,"):
            return read_path_table(path, PathHints(**hints), 0.8, model=model)
        return read_life_table(path, LifeHints(**hints), model)

    return read


STRESSES = """Voltage;Volts;V;kV;Bias (V);Vbias;V_stress;Vgs;Vdd;E (MV/cm);Field kV/mm
current_a;If (mA);J (MA/cm²)
Current density;Drive [mA];RH;%RH;RH (%);RelativeHumidity;Rel. Hum.;humidity_pct;Pressure
Load (N);Force;Stress;Stress (MPa);Strain;Stroke;Amplitude;ΔT;∆T (K);DeltaT;delta_t_k;dTj;Tmax
Frequency (Hz);Cycles per day;Dwell time (min);Irradiance (W/m2);Suns;UV;UV dose (kWh/m2);Power
Dose rate (krad/h);process_temperature_f;Ambient (°C);Spannung [V];Strom (A);Stress level"""
OTHERS = """Voc (V);Isc (A);Pmax (W);Leakage current (uA);Initial voltage;Final power (W);Vf (V)
Vth (V);Breakdown voltage;Voltage at failure;Power loss (%);stress_h;stress_max_h;Stress time
Time under load (s);Load cell ID;Power supply no.;Sample;Oven A;Lot;Rs (ohm);Anzahl;lower_cycles"""


def test_a_stress_is_known_by_its_heading_or_its_unit():
    assert [h for h in STRESSES.replace("\n", ";").split(";") if not is_stress(h)] == []
    assert [h for h in OTHERS.replace("\n", ";").split(";") if is_stress(h)] == []


def test_a_stress_that_is_not_named_is_handed_on_and_is_never_the_count(read):
    table = read(lives("RH (%)", 85, 85, "", 40).replace("30,F,", "30,F"))
    assert levels(table.data.stresses) == {"RH (%)": [85, 85, None, 40]}
    assert "Ignored: 'RH (%)'." in table.notes and table.warnings == []
    assert read(lives("RH (%)", "", "NA", "", "")).data.stresses == {}
    assert read(lives("RH (%)", 85, 85, 40, 40), ignored=["rh"]).data.stresses == {}


@pytest.mark.parametrize("name", ["level", "4"])
def test_a_named_stress_is_kept_by_its_name_as_typed(read, name):
    table = read(lives("Level", "5 V", "5 V", "7.5 V", "7.5 V"), [name])
    assert (levels(table.data.stresses), table.warnings) == ({name: [5, 5, 7.5, 7.5]}, [])


def test_a_named_column_has_no_other_role(read):
    data = read(lives("Frequency", 2, 2, 5, 5), ["Temp (C)", "frequency"]).data
    assert (data.has_temperature, data.units) == (False, 4)
    assert levels(data.stresses)["Temp (C)"] == [150, 150, 125, 125]


@pytest.mark.parametrize(
    ("content", "model", "message"),
    [
        (lives("V", 5, 5, 7, 7), {"stresses": ["bias"]}, "line 1: 'bias', from <stress>, is not"),
        (
            lives("V", 5, "", 7, 7),
            {"stresses": ["V"]},
            "line 3, column 'V': an empty cell is no level",
        ),
        (lives("V", 5, 5, "x", 7), {"stresses": ["V"]}, "line 4, column 'V': 'x' is not a number"),
        (lives("V", 5, 5, "7O", 7), {}, "line 4, column 'V': '7O' is not a number.*<ignore>"),
        (lives("V", 5, 5, 7, 7), {"stresses": ["V"], "ignored": ["4"]}, "<stress> and <ignore>"),
        (lives("Lot", "a", "", "b", "b"), {"by": "lot"}, "line 3, column 'Lot': an empty cell"),
        (lives("Lot", "a", "a", "b", "b" * 201), {"by": "lot"}, "line 5.*longer than 200"),
        (lives("n", 1, 1, 1, 1, head="RH,Hours,State"), {}, 'no temperature.*<stress> "RH=USE"'),
        ("lower_h,upper_cycles\n1,2\n3,4", {}, "found no upper column"),
        (paths("I (mA)", 20, (0, 40, 40, 60)), {"stresses": ["5"]}, "line 9.*'U1' is at 40 to 60"),
        (paths("I (mA)", 20, (4, 4, "", 4)), {"stresses": ["5"]}, "line 8.*an empty cell"),
        (paths("Lot", "a", ("a", "a", "b", "a")), {"by": "lot"}, "line 8.*'b' differs"),
    ],
)
def test_faults_are_given_their_place(read, content, model, message):
    with pytest.raises(Refused, match=message):
        read(content, **model)


@pytest.mark.parametrize("table", [lives, paths])
def test_a_column_that_parts_the_units_is_pointed_out(read, table):
    (warning,) = read(table("Feuchte", 0.4, 0.4, 0.8, 0.8)).warnings
    assert '<stress> "Feuchte=USE"' in warning and '<ignore> "Feuchte"' in warning
    (warning,) = read(table("Load", "low", "low", "high", "high")).warnings
    assert '<by> "Load"' in warning
    lots = read(table("Wafer", "W1", "W1", "W2", "W2"))
    assert any('<by> "Wafer"' in note for note in lots.notes) and lots.warnings == []
    quiet = read(table("Feuchte", 0.4, 0.4, 0.8, 0.8), ignored=["feuchte", "Druck"])
    assert "There is no column 'Druck' for <ignore>." in quiet.notes and quiet.warnings == []


def test_lots_are_text(read):
    assert list(read(lives("Lot", "07", 7, "=b", 7), by="lot").data.lot) == ["07", "7", "=b", "7"]
    assert list(read(paths("Lot", "a", "b"), by="lot").lot) == ["a", "b"]


@pytest.mark.parametrize(
    ("content", "said", "modes"),
    [
        (
            lives("Failure Mode", "Wear out", "ｗearout.", "-", "none"),
            {},
            ["Wear out"] * 2 + [""] * 2,
        ),
        (lives("Cause", "a", "b + A", "N/A", "Censored"), {}, ["a", "b+a", "", ""]),
        (lives("Art", "a", "b", "a", ""), {"column": ["mode=Art"]}, ["a", "b", "a", ""]),
        (lives("Failure Mode", "a", "b", "a", ""), {"ignored": ["mode"]}, None),
        (lives("Mode", "", "", "", "ok"), {}, None),
        ("Hours,Status\n1,Open\n2,short\n3,ok", {"failed": "open,short"}, ["Open", "short", ""]),
        ("Hours,Mode\n1,open\n2,short\n3,", {"failed": "open,short"}, ["open", "short", ""]),
        ("Hours,Status\n1,F\n2,dead\n3,ok", {"failed": "f,dead"}, None),
        ("Hours,Status\n1,1\n2,2\n3,0", {"failed": "1,2", "column": ["mode=2"]}, ["1", "2", ""]),
    ],
)
def test_failure_modes(read, content, said, modes):
    table = read(content, **said)
    assert (modes and list(table.data.mode), table.warnings) == (modes, [])
    assert (table.data.mode is None) == (modes is None)


def test_a_mode_that_survivors_have_too_may_be_a_condition(read):
    (warning,) = read(lives("Mode", "CC", "CV", "CC", "CV")).warnings
    assert '<by> "Mode"' in warning


@pytest.mark.parametrize("ignored", [(), ["mode"]])
def test_a_row_for_each_mode_of_a_unit_is_refused(read, ignored):
    rows = lives("Mode,Unit", "turn,1", "ground,1", "turn,1", "ground,1")
    with pytest.raises(Refused, match=r"line 3, column 'Unit': '1' comes again.*first failure"):
        read(rows, ignored=ignored)
    numbered_anew = lives("Mode,Unit", "turn,1", "turn,2", "ground,1", ",2")
    assert read(numbered_anew, ignored=ignored).data.units == 4


@pytest.mark.parametrize(
    ("content", "hints", "unit", "ages"),
    [
        ("lower_kcycles,upper_kcycles\n1.5,1.5\n2,", {}, "cycles", [1500, 2000]),
        ("Cycles to failure,State\n15,F\n20,S", {}, "cycles", [15, 20]),
        ("Life,State\n1000 cycles,\n15,F\n20,S", {}, "cycles", [15000, 20000]),
        ("Life,State\n15,F\n20,S", {"time_unit": "cycles"}, "cycles", [15, 20]),
        ("lower_h,upper_h,lower_cycles,upper_cycles\n,,5,6\n,,7,", {}, "cycles", [5, 7]),
        ("lower_h,upper_h,lower_cycles,upper_cycles\n1,2,5,6\n3,,7,", {}, "h", [1, 3]),
        ("Hours,Cycles,State\n1,5,F\n3,7,S", {"time_unit": "cycles"}, "cycles", [5, 7]),
        ("Hours,Cycles,State\n1,5,F\n3,7,S", {"column": ["time=cycles"]}, "cycles", [5, 7]),
    ],
)
def test_ages_in_cycles_and_with_no_temperature(read, content, hints, unit, ages):
    table = read(content, **hints)
    assert (table.age_unit, list(table.data.lower_h), table.warnings) == (unit, ages, [])
    assert not table.data.has_temperature and "The table gives no temperature." in table.notes


def test_a_temperature_that_is_switched_off_is_still_a_stress(read):
    data = read(lives("n", 1, 1, 1, 1), column=["temperature="]).data
    assert (data.has_temperature, list(data.stresses)) == (False, ["Temp (C)"])


def test_an_export_names_its_stresses(read, tmp_path):
    about = "simulated,no\nfit.stress.level,2.5\nfit.unit_name,module\nfit.has_warranty,no\n"
    (tmp_path / "about.csv").write_text(f"altrig_export,value\n{about}")
    table = read(content := lives("level", 5, 5, 7, 7))
    assert (table.about.stresses, list(table.data.stresses)) == ({"level": 2.5}, ["level"])
    assert table.about.options == {"unit_name": "module", "has_warranty": False}
    assert list(read(content, ["Level"]).data.stresses) == ["Level"]
    assert read(content, ignored=["level"]).data.stresses == {}


@pytest.mark.parametrize(
    ("heading", "of_units", "expected"),
    [
        ("Current (mA)", [(0, 20, 20, 20), 40], [20, 40]),
        ("RH (%)", [(30, 84.9, 85.2, 85), (60, "", "", "")], [85, 60]),
        ("Voltage (V)", [600, 1000], [600, 1000]),
        ("Current (mA)", [(20, 22, 25, 30), (40, 41, 46, 52)], None),
        ("Current (mA)", [(20, 20.1, 20.2, 20.3), (21, 21.1, 21.2, 21.3)], None),
        ("Current (mA)", [(20, 20.1, 20.2, 20.3), (40, 40.1, 40.2, 40.3)], [20.2, 40.2]),
    ],
)
def test_a_unit_has_one_level_and_what_drifts_is_a_measurement(read, heading, of_units, expected):
    table = read(paths(heading, *of_units))
    assert levels(table.stresses) == ({heading: expected} if expected else {})
    assert table.paths["U1"][2][-1] == pytest.approx(47 / 50)


def test_humidities_in_the_headings_of_units_are_pointed_out(tmp_path):
    (path := tmp_path / "wide.csv").write_text("Hours,85C/85%RH,60C/40%RH\n0,50,50\n100,40,45")
    (warning,) = read_path_table(path, PathHints(), 0.8).warnings
    assert "40 and 85 %" in warning and "<stress>" in warning


def test_paths_with_a_stress_need_no_temperature(read):
    content = paths("Lot", "a", "b", head="Unit,RH,Hours,Pmax (W)")
    with pytest.raises(Refused, match="found no temperature column"):
        read(content)
    table = read(content, ["rh"])
    assert np.isnan(table.paths["U0"][0]) and levels(table.stresses) == {"rh": [85, 85]}


def test_the_published_tables(reference_data):
    for path in (reference_data / "life").glob("*.csv"):
        data = read_life_table(path).data
        assert (data.mode, data.stresses) == (None, {})
    # Meeker and Escobar's Device-G: 15 surges, 7 worn out and 8 that ran to 300 kilocycles.
    data = read_life_table(reference_data / "models/device-g.csv").data
    assert [data.count[data.mode == mode].sum() for mode in ("surge", "wearout", "")] == [15, 7, 8]
    assert set(data.lower_h[~data.failed]) == {300_000}
    with pytest.raises(Refused, match="comes again with another mode"):
        read_life_table(reference_data / "models/class-h-each-mode.csv")
