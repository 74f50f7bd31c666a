import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from rig.cli.main import app
from rig.errors import Refused
from tests.rig.lab import Lab

SETS = [
    "aprel72",
    "class-b-motorettes",
    "class-h-motorettes",
    "device-a",
    "device-c",
    "ic-device-1",
    "ic-device-2",
    "jep118",
    "led-30ma",
]


def fit(*arguments):
    result = CliRunner().invoke(app, ["fit", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "lives.csv"
    rows = "164,18,18\n164,24,24\n164,31,31\n126,800,800\n126,1100,1100\n126,1500,1500\n"
    path.write_text("temperature_c,lower_h,upper_h\n" + rows)
    return path


@pytest.mark.parametrize("relationship", ["arrhenius", "inverse-power"])
@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
@pytest.mark.parametrize("name", SETS)
def test_published_data_fit_as_in_survreg(
    reference_data, name, distribution, relationship, monkeypatch
):
    monkeypatch.setattr(
        "rig.results.fitting.study.summarise_checks", lambda *_: None
    )  # they are slow
    monkeypatch.setattr("rig.results.fitting.bound.calibrate", lambda *_: None)
    folder = reference_data / "life"
    case = json.loads((folder / "expected.json").read_text())["files"][f"{name}.csv"]
    expected = case["fits"][f"{distribution}/{relationship}"]
    flags = ["--distribution", distribution, "--relationship", relationship, "--json"]
    got = json.loads(fit(folder / f"{name}.csv", "--use-c", case["use_temperature_c"], *flags))
    assert (got["units"], got["failures"]) == (case["units"], case["failures"])
    assert got["log_likelihood"] == pytest.approx(expected["log_likelihood"], rel=1e-6)
    for key in ("intercept", "slope", "sigma"):
        assert got[key] == pytest.approx(expected[key], rel=1e-4)
    assert got["use"]["quantile_h"] == pytest.approx(expected["b5_h"], rel=1e-4)
    ranked = sorted(case["fits"].items(), key=lambda item: -item[1]["log_likelihood"])
    for rival, (key, reference) in zip(got["comparison"]["models"], ranked, strict=True):
        assert f"{rival['distribution']}/{rival['relationship']}" == key
        assert rival["quantile_h"] == pytest.approx(reference["b5_h"], rel=1e-4)
    assert got["slope_interval"] == pytest.approx(expected["slope_interval"], rel=1e-3)
    assert got["use"]["quantile_interval_h"] == pytest.approx(expected["b5_interval_h"], rel=1e-3)


def test_flags_set_the_use_conditions(table):
    flags = "--use-c 0 --fraction 0.1 --hours-per-day 5 --warranty-years 30 --confidence 0.95"
    lines = fit(table, *flags.split(), "--details").splitlines()
    assert lines[0].startswith("10 % life at 0 °C and 5 h a day: at least")
    assert "(95 %)" in lines[0]
    assert any(line.startswith("Failed after 30 years") for line in lines)


def test_not_estimable_is_an_answer(table):
    table.write_text("temperature_c,lower_h,upper_h\n150,900,900\n125,800,\n")
    summary = json.loads(fit(table, "--json"))
    assert (summary["status"], summary["simulated"]) == ("not-estimable", False)


def test_a_bad_table_exits_2_with_its_place_and_no_traceback(table):
    table.write_text("temperature_c,lower_h,upper_h\n150,soon,\n")
    command = [sys.executable, "-c", "from rig.cli.main import main; main()", "fit", str(table)]
    result = subprocess.run([*command, "--json"], capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.startswith(f"altrig: {table}, line 2, column 'lower_h':")


def test_a_run_brings_its_use_conditions_and_says_that_it_is_simulated(tmp_path):
    Lab(tmp_path, {"temperature_c = 80": "temperature_c = 65", "per_day = 8": "per_day = 6"})
    summary = json.loads(fit(tmp_path, "--use-c", 80, "--json"))
    assert (summary["use"]["temperature_c"], summary["use"]["hours_per_day"]) == (80, 6)
    assert summary["simulated"] is True
    assert fit(tmp_path / "run.sqlite").startswith("Simulated run")


def test_a_known_energy_makes_one_temperature_usable_and_is_said(table):
    table.write_text(
        "temperature_c,lower_h,upper_h\n150,900,900\n150,700,700\n150,600,600\n150,950,\n"
    )
    assert fit(table).startswith("Not estimable")
    words = fit(table, "--ea", 1.1, "--shape", 3)
    assert words.startswith("5 % life at 80 °C")
    assert "an activation energy of 1.1 eV and a shape of 3" in words


def test_any_table_gets_a_report_that_says_how_it_was_read(table, tmp_path):
    table.write_text("Days;Kelvin;Code\n1,5;437;0\n2;437;0\n40;399;0\n55;399;0\n60;399;1\n")
    flags = ["--column", "state=Code", "--failed", 0, "--report", tmp_path / "r.html", "--json"]
    summary = json.loads(fit(table, *flags))
    assert (summary["units"], summary["failures"]) == (5, 4)
    assert "days" in " ".join(summary["reading"])
    assert "How the data were read" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--report lives.csv", "must end in .html"),
        ("--exposure", "needs a run"),
        ("--ea 1 --relationship inverse-power", "ea needs the arrhenius"),
        ("--shape 2 --distribution lognormal", "shape is 1/sigma of the weibull"),
        ("--ea nan", "ea must be"),
    ],
)
def test_flags_that_cannot_be_honoured_are_refused(table, flags, cause):
    with pytest.raises(Refused, match=cause):
        fit(table, *flags.split())
