import json

import numpy as np
import pytest
from typer.testing import CliRunner

from rig.cli.main import app
from rig.errors import Refused
from rig.web.figures import FigureQuery, figure_json
from tests.rig.lab import Lab

# One diode of ideality 1.5 at 25 °C, with 2 kΩ beside it and 0.5 Ω in series.
JUNCTION_V = np.linspace(-0.3, 0.75, 106)
AMPS = 1e-9 * np.expm1(JUNCTION_V / (1.5 * 0.0256926)) + JUNCTION_V / 2000
VOLTS = JUNCTION_V + 0.5 * AMPS


def ask(*arguments):
    result = CliRunner().invoke(app, ["iv", *map(str, arguments), "--json"], catch_exceptions=False)
    return json.loads(result.stdout)


def saved(folder, header, volts=VOLTS, amps=AMPS, between=",", mark="."):
    rows = [f"{v:.8e}{between}{i:.8e}".replace(".", mark) for v, i in zip(volts, amps, strict=True)]
    (path := folder / "curve.txt").write_text("\n".join([header, *rows]), encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("header", "how", "flags"),
    [
        ("V,I", {}, []),
        ("Dark I-V\n\nBias [mV];Current [µA]", {"volts": 1e3 * VOLTS, "amps": 1e6 * AMPS}, []),
        ("U;I\nV;mA", {"amps": -1e3 * AMPS, "mark": ","}, []),
        ("voltage_v,current_a", {"volts": -VOLTS, "amps": -AMPS}, []),
        ("Voltage (V),Abs current (A)", {"amps": abs(AMPS)}, []),
        ("V,I (A)", {"volts": [*VOLTS, *VOLTS[::-1]], "amps": [*AMPS, *AMPS[::-1]]}, []),
        ("V,J (mA/cm²)", {"amps": 250 * AMPS}, ["--area-cm2", 4]),
        ("", {"amps": 1e3 * AMPS}, ["--current-unit", "mA"]),
    ],
)
def test_a_curve_reads_the_same_however_it_was_saved(tmp_path, header, how, flags):
    found = ask(saved(tmp_path, header, between=";" if ";" in header else ",", **how), *flags)
    keys = ("rs_ohm", "rsh_ohm", "shunt_at_zero_ohm", "n1")
    assert [found[key] for key in keys] == pytest.approx([0.5, 2000, 2000, 1.5], rel=0.005)


def test_the_shunt_has_a_bound_only_where_it_has_no_slope(tmp_path):
    assert ask(saved(tmp_path, "V,I"))["shunt_at_least_ohm"] is None
    high = ask(saved(tmp_path, "V,I", VOLTS[VOLTS > 0.2], AMPS[VOLTS > 0.2]))
    assert high["shunt_at_zero_ohm"] is None
    assert 1900 < high["shunt_at_least_ohm"] < 2000


def test_an_unknown_unit_gives_only_what_has_no_unit(tmp_path):
    path = saved(tmp_path, "cell_A_V,cell_A_I")
    found = ask(path)
    assert (found["n1"], found["rs_ohm"]) == (pytest.approx(1.5, rel=0.005), None)
    assert "--current-unit" in found["warnings"][0]
    with pytest.raises(Refused, match="--current-unit"):
        ask(path, "--photocurrent-a", 0.1)


@pytest.mark.parametrize(
    "flags",
    [("--window-a", 1, 0), ("--photocurrent-a", "nan"), ("--cell", "A01"), ("--area-cm2", 2)],
)
def test_a_flag_that_cannot_be_meant_is_refused(tmp_path, flags):
    with pytest.raises(Refused, match=flags[0]):
        ask(saved(tmp_path, "V,I"), *flags)


def test_the_plot_keeps_a_heading_as_text(tmp_path):
    ask(saved(tmp_path, "<b>x V,I"), "--plot", tmp_path / "curve.html")
    page = (tmp_path / "curve.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;x V" in page
    assert page.count('<div class="plot"') == 3


def test_measured_curves_are_fitted_as_well_as_by_forty_starts_of_scipy(reference_data):
    folder = reference_data / "iv"

    def read(name, columns, unit, *flags):
        chosen = [
            f"--column={r}={columns[f'{r}_column_index'] + 1}" for r in ("voltage", "current")
        ]
        return ask(folder / name, *chosen, "--current-unit", unit, *flags)

    for name, known in json.loads((folder / "expected.json").read_bytes())["curves"].items():
        unit, light = known["current_unit"], known.get("light")
        lit = ["--photocurrent-a", light["isc_a"]] if light else []
        found = read(name, known, unit, "--window-a", *known["window_a"], *lit)
        assert found["points"] == known["points"], name
        assert found["points_in_window"] == known["points_in_window"], name
        assert found["rms_log10"] == pytest.approx(known["rms_log10_current"], abs=0.0005), name
        assert found["rs_ohm"] in (None, pytest.approx(known["rs_ohm"], rel=0.05)), name
        shunt = pytest.approx(known["rsh_ohm"], rel=0.05) if known["rsh_determined"] else None
        assert found["rsh_ohm"] in (None, shunt), name
        assert read(name, known, unit)["rms_log10"] < known["rms_log10_current"] + 0.025, name
        if light:
            assert found["pmax_w"] == pytest.approx(light["superposition_pmax_w"], rel=0.001), name
            assert read(light["file"], light, unit)["verdict"] == "illuminated", name


def test_a_testers_own_file_needs_no_flag_and_a_grid_is_not_guessed_at(reference_data):
    # The tester wrote 514.4 Ω cm² for its 3.96 cm².
    found = ask(reference_data / "iv/32_14.drk")
    assert found["shunt_at_zero_ohm"] == pytest.approx(514.4 / 3.96, rel=0.1)
    with pytest.raises(Refused, match="--column current"):
        ask(reference_data / "iv/MS874n4Cdark_CZ_JA.csv")


def test_a_run_gives_trends_that_show_a_cell_shorting(tmp_path):
    lab = Lab(tmp_path)
    lab.run()
    cell = next(row["cell"] for row in lab.record.cells() if row["mode"] == "short")
    rows = ask(tmp_path, "--photocurrent-a", 3)["sweeps"]
    assert len(rows) == 2 * len(lab.record.cells())
    first, last = (row for row in rows if row["cell"] == cell)
    # The simulated cell has three ideal junctions and 0.02 Ω, and shorts through 0.1 Ω.
    assert first["n1"] == pytest.approx(3, rel=0.03)
    assert 0 < first["rs_ohm"] < 0.02  # the sweep warms it, which lowers its voltage
    assert (last["verdict"], last["rs_ohm"]) == ("short", None)
    assert last["shunt_at_zero_ohm"] == pytest.approx(0.12, rel=0.1)
    assert last["pmax_w"] < 0.1 * first["pmax_w"]
    slope = json.loads(figure_json(lab.record, "shunt", FigureQuery(cell=cell)))["data"][0]
    assert slope["y"][-1] == last["shunt_at_zero_ohm"]
