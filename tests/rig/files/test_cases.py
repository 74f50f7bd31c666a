"""Files that a release misread or refused. Each command and right value is that of index.json."""

import json
import re
import shlex

import pytest
from typer.testing import CliRunner

from rig.cli.main import app
from rig.errors import Refused

LIVES_H = [471, 400, 333, 1023, 870, 725, 2353, 2000, 1667]


@pytest.fixture
def ask(reference_data, monkeypatch):
    monkeypatch.chdir(reference_data / "cases")
    cases = json.loads((reference_data / "cases/index.json").read_bytes())

    def ask(name, flags=None):
        """With the case's own flags, unless others are given."""
        (line,) = (shlex.split(case["command"]) for case in cases if case["file"] == name)
        line = line[1:] if flags is None else [*line[1:3], *shlex.split(flags)]
        return json.loads(CliRunner().invoke(app, [*line, "--json"], catch_exceptions=False).stdout)

    return ask


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("deg-loss-percent.csv", None),
        ("deg-drop-db.csv", None),
        ("deg-change-from-zero.csv", None),
        ("deg-increase-no-start.csv", None),
        ("deg-increase-no-start.csv", "--threshold 1.2"),
    ],
)
def test_a_loss_a_change_or_decibels_give_the_lives_that_they_were_made_with(ask, name, flags):
    found = ask(name, flags)
    assert [unit["lower_h"] for unit in found["units"]] == pytest.approx(LIVES_H, rel=0.01)
    assert found["fit"]["slope"] == pytest.approx(0.662, abs=0.005)


def test_stacked_curves_are_refused_until_one_is_chosen(ask):
    with pytest.raises(Refused, match=r"line 35: .* 2 curves, .*'Stress \(h\)'.*--curve NUMBER"):
        ask("iv-stacked-ages.csv")
    for number, truth in enumerate([(5000, 0.5), (3000, 0.8)], 1):
        found = ask("iv-stacked-ages.csv", f"--curve {number}")
        assert (found["rsh_ohm"], found["rs_ohm"]) == pytest.approx(truth, rel=0.005)


@pytest.mark.parametrize("flags", [None, ""])
@pytest.mark.parametrize(
    "name",
    ["iv-b1500-a.csv", "iv-summary-above-a.txt", "iv-labview-a.lvm", "iv-2450-source-volts.csv"],
)
def test_an_instruments_export_gives_the_curve_with_flags_and_without(ask, name, flags):
    found = ask(name, flags)
    got = [found[key] for key in ("rs_ohm", "rsh_ohm", "n1", "i01_a")]
    assert got == pytest.approx([0.5, 5000, 1.3, 2e-10], rel=0.005)
    assert found["warnings"] == []


def test_a_code_for_left_censoring(ask):
    with pytest.raises(Refused, match=r"--failed .*--left .*--interval"):
        ask("life-left-code-r.csv", "")
    exact = ask("life-left-code-r.csv")
    assert exact["slope"] == pytest.approx(0.969, abs=0.001)
    assert any("left censoring" in warning for warning in exact["warnings"])
    left = ask("life-left-code-r.csv", "--failed 1 --left 2")
    got = left["slope"], 1 / left["sigma"], left["use"]["quantile_h"]
    assert got == pytest.approx((1.056, 1.17, 3723), rel=0.004)


@pytest.mark.parametrize(
    ("name", "flags", "column", "use", "ea_ev"),
    [
        ("life-second-stress-humidity.csv", "--use-c 55", "RH (%)", 50, 0.805),
        ("deg-second-stress-current.csv", "--threshold 0.8", "Current (mA)", 20, 0.700),
    ],
)
def test_a_second_stress_is_refused_until_it_is_named(ask, name, flags, column, use, ea_ev):
    with pytest.raises(Refused, match=rf"{re.escape(column)}.*--stress.*--ignore"):
        ask(name)
    found = ask(name, f"{flags} --stress '{column}={use}'")
    assert found.get("fit", found)["slope"] == pytest.approx(ea_ev, abs=0.001)


def test_a_row_of_units_changes_nothing(ask, reference_data, tmp_path):
    lines = (reference_data / "cases/life-units-row.csv").read_text().splitlines()
    (tmp_path / "plain.csv").write_text("\n".join([lines[0], *lines[2:]]))
    plain = CliRunner().invoke(app, ["fit", str(tmp_path / "plain.csv"), "--json"]).stdout
    assert ask("life-units-row.csv") | {"reading": 0} == json.loads(plain) | {"reading": 0}


@pytest.mark.parametrize(
    ("name", "days", "equivalent_h"),
    [
        ("weather-minus9-day.csv", 1, 40.6),
        ("weather-pvlib-index-a.csv", 2, 80.6),
        ("weather-no-year-a.csv", 2, 81.2),
        ("weather-heading-solaranywhere.csv", 2, 80.6),
        ("weather-heading-nasa.csv", 2, 81.2),
        ("weather-tmy3-part-a.csv", 2, 81.2),
        ("weather-date-month-name.csv", 2, 81.2),
        ("weather-date-serial.csv", 2, 81.2),
    ],
)
def test_weather_gives_its_equivalent_hours(ask, name, days, equivalent_h):
    found = ask(name)
    assert found["covered_days"] == pytest.approx(days)
    assert found["equivalent_hours"] == pytest.approx(equivalent_h, abs=0.05)
    assert any("DNI: 24 " in warning for warning in found["warnings"]) == (days == 1)
