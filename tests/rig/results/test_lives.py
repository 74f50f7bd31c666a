"""Lives from degradation, ramps and steps, in every view of a run, and from a table."""

import csv
import json
import math
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from benchmarks.degradation import thinned
from rig import open_run
from rig.cli.main import app
from rig.errors import Refused
from rig.files.lives.reader import read_life_table
from rig.plan.load import parse_setup
from rig.results.forecast.summary import forecast_dates
from rig.results.units.lives import lives_to_fit
from rig.store.states import UnitState
from tests.rig.lab import Lab, edited
from tests.rig.report.pages import text_of
from tests.rig.store.format_1 import as_format_1, rows_of
from tests.rig.web.conftest import _serving

HEAD = "Module,Temperature (°C),Time (days),Pmax (W)\n"
STEPS = 'poll = "0.25 s"\n[[groups.steps]]\nlasts = "1 s"\n{}\n[[groups.steps]]\nlasts = "19 s"\n#'


def altrig(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


def rows(name, level_c, life_days, last_day):
    days = [last_day * step / 5 for step in range(6)]
    return "".join(f"{name},{level_c},{d:g},{200 - 40 * (d / life_days) ** 2:.6f}\n" for d in days)


@pytest.fixture(scope="module")
def pid(tmp_path_factory):
    setup = thinned("pid")
    bench = edited(setup.bench_file, {'"60 h"': '"40 h"'})
    plan = edited(
        setup.plan_file,
        {"A05": "A03", "B05": "B03", '"500 h"': '"180 h"', "tion = 2 ": "tion = 3 "},
    )
    plan = replace(plan, text=re.sub(r'(?s)\[\[groups]]\nname = "C".*(?=\[settle)', "", plan.text))
    lab = Lab(tmp_path_factory.mktemp("pid"), setup=parse_setup(plan, bench))
    lab.run(for_s=1e6, tick_s=3600)
    return lab


def test_lives_are_the_hidden_ones_with_the_ramps_weighed(pid):
    status = pid.record.status()
    for unit in status["degradation"]["units"]:
        cooler = 1 / (unit["temperature_c"] + 273.15) - 1 / 358.15
        true_h = pid.world.cells[unit["unit"]].life_h * math.exp(0.726 / 8.617333262e-5 * cooler)
        assert unit["lower_h"] * 0.95 < true_h < unit["upper_h"] * 1.05
        assert unit["crossing"] == ("seen" if unit["group_name"] == "A" else "extrapolated")
    assert status["degradation"]["equivalent_hours_ev"] == pytest.approx(
        status["fit"]["slope"], abs=0.002
    )
    assert [group["failed"] for group in status["groups"]] == [3, 0]
    assert "3 of 6 lives rest on extrapolation" in status["fit"]["warnings"][0]
    assert "only at 85 % RH and -600 V" in status["fit"]["warnings"][0]


def test_another_threshold_afterwards(pid):
    again = json.loads(altrig("degradation", pid.folder.path, "--threshold", 0.7, "--json"))
    ratio = again["units"][-1]["upper_h"] / pid.cell("B03")["upper_h"]
    assert ratio == pytest.approx(math.sqrt(1.5), rel=0.03)


def test_sudden_failures_and_rulings_still_count(pid):
    def found(aged, state, **ages):
        return replace(aged, unit=aged.unit._replace(state=UnitState(state), **ages))

    *_, seen, first, second, third = pid.record.lives().aged
    sudden = [found(each, "failed", last_good_h=0.4, first_bad_h=0.45) for each in (seen, first)]
    lives = lives_to_fit([*sudden, found(second, "removed"), found(third, "excluded")])
    assert list(lives.upper_h) == [seen.crossing.upper_h, 0.45, math.inf]
    assert lives.lower_h[2] == second.path[0][-1]


def test_an_export_gives_the_runs_own_fit_and_its_warning(pid, tmp_path):
    altrig("export", pid.folder.path, "--out", tmp_path)
    own, again = (
        pid.record.status()["fit"],
        json.loads(altrig("fit", tmp_path / "life_data.csv", "--json")),
    )
    assert (again["distribution"], again["warnings"]) == ("lognormal", own["warnings"])
    assert again["slope"] == pytest.approx(own["slope"])
    data = read_life_table(tmp_path / "life_data_r.csv").data
    assert list(data.extrapolated) == [False] * 3 + [True] * 3
    assert set(data.mode) == {"degraded"}
    levels = {name: set(values) for name, values in data.stresses.items()}
    assert levels == {"humidity_pct": {85}, "voltage_v": {-600}}
    assert "failed" in (tmp_path / "cells.csv").read_text().splitlines()[1]
    for source in (pid.folder.path, tmp_path / "life_data.csv", tmp_path / "run.xlsx"):
        with pytest.raises(Refused, match="aged under high voltage"):
            altrig("field", "weather.csv", "--run", source)


def test_the_report_and_the_dashboard_say_what_kind_of_test_it_is(pid, tmp_path):
    altrig("report", pid.folder.path, "--out", tmp_path / "r.html")
    page = " ".join((tmp_path / "r.html").read_text().split("<script")[0].split())
    for words in ("85 % RH and -600 V", "falls to 80 %", "Leakage", "not seen in the field"):
        assert words in page
    assert 'id="paths"' in page and "forward current" not in page
    home = f"/runs/{pid.folder.path.name}"
    with _serving(pid.folder.path) as client:
        assert "A01: failed (past its threshold)" in client.get(home).text
        assert "failed: degraded" in client.get(f"{home}/cell?name=A01").text
        cool = client.get(f"{home}/cell?name=B01").text
        assert "In equivalent hours" in cool and "by extrapolation" in cool
        assert "figures/paths" in client.get(f"{home}/reliability").text
        assert client.get(f"/api{home}/figures/paths").json()["data"]
        voltage, leakage = (
            client.get(f"/api{home}/figures/{name}?cell=A01").json()["data"]
            for name in ("voltage", "leakage")
        )
    assert min(min(trace["y"]) for trace in voltage) > 0  # the bias is -600 V
    (most,) = pid.record.query("SELECT max(abs(current_a)) AS a FROM readings WHERE cell = 'A01'")
    assert max(leakage[0]["y"]) == pytest.approx(1e6 * most["a"])


def test_an_excluded_module_that_had_crossed_is_not_shown_as_good(pid, tmp_path):
    run, crossed_h = shutil.copytree(pid.folder.path, tmp_path / "run"), pid.cell("A01")["upper_h"]
    altrig("rule", run, "A01", "excluded", "--reason", "dropped")
    altrig("report", run, "--out", tmp_path / "r.html")
    report = text_of((tmp_path / "r.html").read_text(encoding="utf-8"))
    with _serving(run) as client:
        own, *pages = (
            text_of(client.get(f"/runs/run{tab}").text)
            for tab in ("/cell?name=A01", "", "/reliability")
        )
        assert client.get("/api/runs/run/figures/paths?cell=A01").json()["data"]
    for page, said in ((report, "excluded crossed"), (own, "Excluded. It crossed its threshold")):
        assert float(re.search(rf"{said} at ([\d.]+)", page)[1]) == pytest.approx(crossed_h, 0.01)
    for page in (report, pages[1]):
        assert "2 of 5 modules failed; 2 levels" in page and "2 seen, 3 extrapolated" in page
    assert "B: 60 °C, extrapolated" in report
    for page in (report, *pages):
        assert "not seen in the field" in page
    for page in (report, own, *pages):
        assert re.findall(r"(?i)\b(?:cell|junction|warranty|25 years)\w*", page) == []


def test_every_view_quotes_the_same_bound(pid, tmp_path):
    run = pid.folder.path
    altrig("export", run, "--out", tmp_path)
    altrig("report", run, "--out", tmp_path / "run.html")
    views = [altrig("status", run), altrig("fit", run, "--report", tmp_path / "fit.html")]
    views += [text_of((tmp_path / n).read_text(encoding="utf-8")) for n in ("run.html", "fit.html")]
    with _serving(run) as client:
        home = f"/runs/{run.name}"
        views += [text_of(client.get(home + tab).text) for tab in ("", "/reliability")]
        views.append(client.get(f"/api{home}/figures/reliability").json()["data"][-1]["name"])
        bound_h = client.get(f"/api{home}/fit").json()["bound"]["lower_h"]
    (quoted,) = {re.search(r"(?i)at least ([\d.,]+) h of use", view)[1] for view in views}
    assert 0.9 * bound_h < float(quoted.replace(",", "")) <= bound_h
    again = json.loads(altrig("fit", tmp_path / "life_data.csv", "--json"))["bound"]
    assert again["lower_h"] == pytest.approx(bound_h, rel=0.01)


def test_a_purged_oven_is_no_site(tmp_path):
    lab = Lab(tmp_path, setup=thinned("space"))
    lab.run(for_s=3600, tick_s=600)
    with pytest.raises(Refused, match="aged in nitrogen"):
        altrig("field", "weather.csv", "--run", tmp_path)


def test_no_failures_are_forecast_from_a_law_that_does_not_apply(tmp_path):
    forecast = forecast_dates(Lab(tmp_path, setup=thinned("pid")).folder)
    assert (forecast.basis, forecast.next_failure) == (None, None)
    assert "degradation" in forecast.reason and forecast.planned_end


@pytest.mark.parametrize("first", ["junction_c = 120", "current_a = 2.5"])
def test_steps_are_fitted_by_exposure_if_they_change_only_temperature(tmp_path, first):
    lab = Lab(tmp_path / "run", plan={'poll = "0.25 s"\nend_after = "20 s"': STEPS.format(first)})
    lab.run()
    fit = lab.record.status()["fit"]
    altrig("export", lab.folder.path, "--out", tmp_path)
    again = json.loads(altrig("fit", tmp_path / "life_data.csv", "--json"))
    assert fit["exposure"] and "steps" in again["reason"]
    for lives in (lab.record.life_data(), lab.record.query("SELECT * FROM life_data")):
        assert {life["current_a"] for life in lives} == {None if "current" in first else 3.2}
    if "current" in first:
        assert "change the current" in fit["reason"] and fit["use"]["quantile_lower_h"] is None
    else:
        whole = lab.record.lives().options.fit(lab.record.exposure())
        assert fit["slope"] == pytest.approx(whole.slope, abs=0.02)
        assert fit["slope_interval"][0] < 1.58 < fit["slope_interval"][1]


def test_degradation_under_steps_of_temperature_gives_the_hidden_law(tmp_path):
    setup, step = thinned("pid"), '[[groups.steps]]\nlasts = "{} h"\njunction_c = {}\n'
    groups = "".join(
        f'[[groups]]\nname = "{name}"\nslots = "{name}01-{name}02"\njunction_c = 85\n'
        f'forward_voltage_v = 39\ncycle = "{cycle_h} h"\npoll = "8 h"\n'
        + step.format(*first)
        + step.format(*second)
        for name, cycle_h, first, second in (
            ("A", 16, (16, 60), (48, 85)),
            ("B", 48, (16, 85), (200, 60)),
        )
    )
    text = re.sub(r"(?s)\[\[groups]].*(?=\[settle)", groups, setup.plan_file.text)
    bench = edited(setup.bench_file, {'"60 h"': '"40 h"', "sigma = 0.25": "sigma = 0.03"})
    lab = Lab(tmp_path, setup=parse_setup(replace(setup.plan_file, text=text), bench))
    lab.run(for_s=1e6, tick_s=3600)
    fit = lab.record.status()["fit"]
    assert (fit["exposure"], fit["failures"]) == (True, 4)
    assert fit["slope"] == pytest.approx(0.726, abs=0.04)
    median_h = math.exp(fit["intercept"] + fit["slope"] / (8.617333262e-5 * 358.15))
    assert median_h == pytest.approx(40, rel=0.06)


def test_a_table_with_outdoor_data(tmp_path):
    table, outdoors = tmp_path / "pid.csv", tmp_path / "field.csv"
    units = [("a", 85, 2, 3), ("b", 85, 3.125, 3), ("c", 60, 11.68, 10), ("d", 60, 18.25, 10)]
    table.write_text(HEAD + "".join(rows(*unit) for unit in units))
    outdoors.write_text(HEAD + rows("e", 20, 200, 250) + rows("f", 20, 312.5, 250))
    flags = "--threshold", 0.8, "--path", "t2", "--outdoor", outdoors
    result = json.loads(altrig("degradation", table, *flags, "--json"))
    assert [u["crossing"] for u in result["units"]] == ["seen", *["extrapolated"] * 3]
    assert result["units"][0]["upper_h"] == pytest.approx(48)
    assert result["fit"]["activation_energy_ev"] == pytest.approx(0.726, abs=0.001)
    factors = [level["factor"] for level in result["outdoors"]["levels"]]
    assert factors == pytest.approx([100 / 5.84, 100])
    assert "85.0 °C: 100 (90 %" in altrig(
        "degradation", table, *flags, "--report", tmp_path / "r.html"
    )
    assert "Against the field" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("a,85,0,200\n", (), "needs --threshold"),
        ("a,85,0,200\n", ("--threshold", 80), "such as 0.8"),
        ("a,85,1,200\na,85,2,190\n", ("--threshold", 0.8), "line 2.*needs a value at 0 h"),
        ("a,85,0,200\na,85,-2,190\n", ("--threshold", 0.8), "line 3.*must be an age"),
        ("a,85,0,9\na,85,1,8\na,60,2,7\n", ("--threshold", 0.8), "a unit has one level"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, flags, cause):
    (tmp_path / "t.csv").write_text(HEAD + text)
    with pytest.raises(Refused, match=cause):
        altrig("degradation", tmp_path / "t.csv", *flags)


def failed_in_sql(folder):
    """By a bare client, in the two views."""
    cells = {row[0] for row in rows_of(folder, "cells") if row[4:7:2] == ("failed", "degraded")}
    assert cells == {row[0] for row in rows_of(folder, "life_data") if row[4] is not None}
    return cells


def test_a_measured_crossing_is_a_failure_in_sql_python_and_the_export(pid, tmp_path):
    units = pid.record.status()["degradation"]["units"]
    seen = {unit["unit"] for unit in units if unit["last_fraction"] < 0.8}
    assert set() < seen < {unit["unit"] for unit in units}
    altrig("export", pid.folder.path, "--out", tmp_path)
    with (tmp_path / "cells.csv").open(encoding="utf-8-sig") as file:
        exported = list(csv.DictReader(file))
    assert failed_in_sql(pid.folder.path) == seen
    for cells in (pid.record.cells(), exported):
        assert {cell["cell"] for cell in cells if cell["state"] == "failed"} == seen
    assert sum(group["failed"] for group in pid.record.status()["groups"]) == len(seen)


def test_a_run_of_format_1_has_the_same_crossings_before_and_after_its_upgrade(pid, tmp_path):
    old, sql = as_format_1(pid.folder.path, tmp_path / "old"), "SELECT * FROM life_data"
    assert failed_in_sql(old) == set()  # its own views stay as they were released
    assert open_run(old).query(sql) == pid.record.query(sql)
    assert open_run(old).cells() == pid.record.cells()
    altrig("note", old, "upgraded")
    assert rows_of(old, "life_data") == rows_of(pid.folder.path, "life_data")


def test_sql_follows_a_ruling_and_an_amended_threshold(pid, tmp_path):
    run = shutil.copytree(pid.folder.path, tmp_path / "run")
    first, *others = sorted(failed_in_sql(run))
    altrig("rule", run, first, "excluded", "--reason", "dropped")
    assert failed_in_sql(run) == set(others)
    (tmp_path / "bench.toml").write_text(pid.setup.bench_file.text, encoding="utf-8")
    plan = edited(pid.setup.plan_file, {"threshold = 0.8": "threshold = 0.01"})
    (tmp_path / "plan.toml").write_text(plan.text, encoding="utf-8")
    altrig("amend", run, tmp_path / "plan.toml")
    assert failed_in_sql(run) == set()
    assert {cell["state"] for cell in open_run(run).cells()} == {"ok", "excluded"}


@pytest.mark.parametrize("stepped", ["A", "B"])
def test_a_steady_group_beside_one_with_steps_has_its_own_history(tmp_path, stepped):
    steps = '\nsteps = [{ lasts = "8 s", junction_c = 140 }, { lasts = "12 s" }]'
    lab = Lab(tmp_path, plan={f'name = "{stepped}"': f'name = "{stepped}"{steps}'})
    lab.run()
    lives = lab.record.lives().lives
    exposed_h = np.bincount(lives.row, lives.good_h)
    assert exposed_h == pytest.approx([life["lower_h"] for life in lab.record.life_data()])


def test_a_fault_in_the_analysis_costs_no_sweep(tmp_path, monkeypatch):
    rule = '[degradation]\nmeasure = "voltage"\nthreshold = 0.9\npath = "t"\n\n[use]'
    lab = Lab(tmp_path, plan={"[use]": rule})
    monkeypatch.setattr("rig.store.units.crossings.find_crossing", lambda *_: 1 / 0)
    lab.run(for_s=20)
    assert len(lab.record.sweeps()) == len(lab.events("internal")) == 2
