"""Runs by thermal cycles, and by heat with and without a current: their fits and forecasts."""

import json
import math
import shutil
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from analysis.degradation.crossings import CENSORED, EXTRAPOLATED, SEEN, Crossing, Curve
from benchmarks import recovery
from rig.cli.desk.source import read_sources
from rig.errors import Refused
from rig.plan.fitting.stresses import applied, obstacle, scope
from rig.plan.load import parse_setup
from rig.results.fitting.fit import summarise_fit
from rig.results.fitting.truth import compare_with_truth
from rig.results.forecast.progress import plan_progress, run_progress
from rig.results.forecast.summary import summarise_dates
from rig.results.forecast.wording import describe_forecast
from rig.results.sources.model_flags import ModelFlags
from rig.results.sources.pooling import joined
from rig.results.sources.source import lives_of_run
from rig.results.units.ageing import Cycled
from rig.store.units.cycles import CycleCounts
from tests.rig.imported import Copy, altrig
from tests.rig.lab import Lab, edited, smoke_setup
from tests.rig.programmes import CYCLES, DAMP_HEAT, SWEEP, setup_of
from tests.rig.report.pages import text_of
from tests.rig.web.conftest import _serving

B5 = (-math.log(0.95)) ** (1 / 2.79)
"""Of the scale."""
ON_AND_OFF = """forward_voltage_v = 2.5
segments = [
  { temperature_c = 100, dwell = "3 h", current_a = 2 },
  { temperature_c = 100, dwell = "1 h", current_a = 0 },
]
"""


def fit_of(*words):
    return json.loads(altrig("fit", *words, "--json"))


def rehearsed(folder, setup):
    lab = Lab(folder, setup=setup)
    lab.run(for_s=1e8, tick_s=3600)
    return lab


@pytest.fixture(scope="module")
def heated(tmp_path_factory):
    return rehearsed(tmp_path_factory.mktemp("heat"), recovery.heat_and_current(cells=4))


@pytest.fixture(scope="module")
def cycled(tmp_path_factory):
    return rehearsed(tmp_path_factory.mktemp("cycles"), recovery.three_swings(cells=4))


@pytest.fixture(scope="module")
def cut_off(tmp_path_factory):
    """Its second cycle is cut short by a restart, and it is read after its third."""
    sooner = {"end_after_cycles = 3": "end_after_cycles = 4", '"2 min"': '"5 min"'}
    lab = Lab(tmp_path_factory.mktemp("cut"), setup=setup_of(CYCLES, edits=sooner))
    lab.run(for_s=4 * 3600, tick_s=600)
    lab.run(for_s=4 * 3600, tick_s=600)
    return lab


def assert_true_to_the_hidden_lives(lab, true, slack):
    """One seed's interval may miss the law. Its estimate must be that of the lives it drew."""
    read, fit = lab.record.lives(), lab.record.read_status().fit
    assert lab.record.life_data() == lab.record.query("SELECT * FROM life_data")
    rows = read.lives
    assert (rows.lower_h - slack <= true).all() and (true <= rows.upper_h + slack).all()
    ended = np.where(rows.failed, true, rows.lower_h), np.where(rows.failed, true, np.inf)
    exact = read.options.fit(replace(rows, lower_h=ended[0], upper_h=ended[1]))
    (term,) = fit.terms.values()
    assert term.coefficient == pytest.approx(exact.model.terms[0].coefficient, rel=0.1)
    assert (fit.slope or 0) == pytest.approx(exact.model.slope, rel=0.05)
    return [row.given for row in compare_with_truth(lab.setup.programme, fit)]


def hidden_lives_h(lab):
    return np.array([lab.world.cells[life["cell"]].life_h for life in lab.record.life_data()])


def test_heat_alone_and_a_current_are_told_apart(heated):
    def cooler(junction_c):
        return np.exp(0.9 / 8.617333262e-5 * (1 / (junction_c + 273.15) - 1 / 423.15))

    lives = heated.record.life_data()
    assert [life["current_a"] for life in lives[::4]] == [3.2, 0, 3.2, 0]
    rates = np.repeat([1, 0.3, 1, 0.3], 4) / cooler(heated.record.lives().lives.temperature_c)
    true_h = hidden_lives_h(heated) / rates
    given = assert_true_to_the_hidden_lives(heated, true_h, slack=0.02 * true_h)
    assert given == pytest.approx([0.9, math.log(0.3) / 3.2, 2.79, 100 * cooler(100) * B5])


def test_three_swings_give_their_exponent(cycled):
    swings_k = np.repeat([125, 100, 75], 4)
    held_k = [life["swing_k"] for life in cycled.record.life_data()]
    assert held_k == pytest.approx(swings_k, abs=1.5)
    true = hidden_lives_h(cycled) / 25.12 * 10 * (125 / swings_k) ** 2.5
    # The simulator's swings begin at room temperature, half a cycle out of step.
    given = assert_true_to_the_hidden_lives(cycled, true, slack=0.5)
    assert given == pytest.approx([2.5, 2.79, 10 * 2.5**2.5 * B5])


def test_cycles_are_never_hours_years_or_an_activation_energy(cycled):
    path = cycled.folder.path
    with _serving(path) as client:
        status = client.get(f"/api/runs/{path.name}").json()
        tabs = ("/reliability", "/cell?name=A01")
        page, cell = (text_of(client.get(f"/runs/{path.name}{tab}").text) for tab in tabs)
    fit = status["fit"]
    assert status == cycled.record.status() and status["groups"][0]["stress_h"] > 0
    assert 0 < fit["bound"]["lower_cycles"] < fit["bound"]["estimate_cycles"]
    unknown = [fit["bound"]["lower_h"], fit["bound"]["lower_years"], fit["use"]["temperature_c"]]
    assert [*unknown, fit["activation_energy_ev"], fit["relationship"]] == [None] * 5
    assert "at swing 50 K" in page and not any(word in page for word in ("years", "eV", "a day"))
    assert "cycles of 12" in cell and "equivalent hours" not in cell
    with pytest.raises(Refused, match="has thermal cycles"):
        altrig("fit", path, "--exposure")


def test_an_export_refits_in_cycles_even_without_its_about_table(cycled, heated, tmp_path):
    altrig("export", cycled.folder.path, "--out", tmp_path)
    own = cycled.record.status()["fit"]
    alone = shutil.copy(tmp_path / "life_data_r.csv", tmp_path / "alone.csv")
    for path, flags in ((tmp_path / "life_data.csv", {}), (alone, {"stress": ["swing_k=50"]})):
        source = read_sources([path], flags)
        again = summarise_fit(source.lives, source.options).as_json()
        assert again["bound"]["lower_cycles"] == pytest.approx(own["bound"]["lower_cycles"], 1e-6)
        assert again["relationship"] is None
    rows = (tmp_path / "cycles.csv").read_text().splitlines()[1:]
    assert len(rows) == sum(cell["cycles"] for cell in cycled.record.cells()) > 0
    with pytest.raises(Refused, match="one counts hours, and one cycles"):
        altrig("fit", cycled.folder.path, heated.folder.path)


def test_a_cycle_that_was_cut_short_only_widens_a_failure(cut_off, tmp_path):
    copy = Copy(cut_off, tmp_path)
    copy.rule("A01", "failed")
    copy.life("A01")
    (life,) = copy.run.query("SELECT * FROM life_data JOIN cells USING (cell) WHERE cell = 'A01'")
    counted = copy.run.query("SELECT * FROM cycles WHERE cell = 'A01'")
    assert [row["cycles"] for row in counted] == [1, 2] == list(range(1, life["cycles"] + 1))
    assert all(row["coldest_c"] <= -38 and row["hottest_c"] >= 83 for row in counted)
    assert (life["lower_cycles"], life["upper_cycles"], life["current_a"]) == (0, 3, 1.0)


def test_without_a_swing_in_use_life_is_only_as_tested(cut_off):
    use, asked = (fit_of(cut_off.folder.path, *f) for f in ([], ["--stress", "swing_k=40"]))
    assert use["use"]["as_tested"] and "no life in use is stated" in use["warnings"][0]
    assert use["use"]["stresses"]["swing_k"] == pytest.approx(125, abs=3)
    assert not asked["use"]["as_tested"] and "life in use" not in " ".join(asked["warnings"])


def test_a_path_is_carried_beyond_its_last_measurement_at_the_pace_so_far():
    # Ten cycles of two hours, each counted as it ends and the next begins.
    cycled = Cycled(CycleCounts(2.0 * np.arange(11), np.arange(11.0), np.arange(1.0, 12)), 125)
    line = Curve(1, -0.001, 1)
    assert cycled.life(Crossing(SEEN, 7.0, 7.0, line), 20) == (SEEN, 3, 4, (1, -0.002, 1), None)
    assert cycled.life(Crossing(EXTRAPOLATED, 50.0, 50.0, line), 20)[1:3] == (25, 25)
    assert cycled.life(Crossing(CENSORED, 60.0, None, line), 20)[1:3] == (30, None)


@pytest.mark.parametrize(
    ("group", "tables"),
    [(CYCLES, SWEEP), ("forward_voltage_v = 2.8\n" + DAMP_HEAT, SWEEP + "[measurement]")],
    ids=["cycles", "damp"],
)
def test_the_planned_end_comes_true_with_inspections_elsewhere(group, tables, tmp_path):
    lab = rehearsed(
        tmp_path, setup_of(group, tables, stress="current_a = 0", edits={'"2 min"': '"5 min"'})
    )
    planned = summarise_dates(plan_progress(lab.setup.programme, 1.8e9))
    assert ("leaves out" in describe_forecast(planned)[-1]) == (group is CYCLES)
    ends = planned.planned_end, lab.events("finished")[0]["at"]
    said_s, took_s = (datetime.fromisoformat(end).timestamp() - 1.8e9 for end in ends)
    # The carriers lag by four minutes, which a cycle's dwells must wait for.
    low, high = (0.8, 1.0) if group is CYCLES else (0.95, 1.05)
    assert low < said_s / took_s < high


def test_once_cycles_are_counted_their_own_length_is_used(cut_off):
    (group,) = run_progress(cut_off.folder).groups
    (last,) = cut_off.record.query("SELECT max(stress_h) AS h FROM cycles WHERE cycles = 2")
    assert not group.left_out
    assert group.survivors.stress_left_h == pytest.approx(last["h"], rel=0.05)


@pytest.mark.parametrize(
    ("setup", "reason", "said"),
    [
        (
            lambda: setup_of(DAMP_HEAT, tables="", wiring=""),
            "waits for a person",
            "only at 85 % RH, with no current or bias",
        ),
        (lambda: setup_of(ON_AND_OFF), "on and off", "its mean (1.5 A in group A)"),
        (lambda: recovery.heat_and_current(1), "differ in current", None),
    ],
)
def test_what_the_fit_and_the_forecast_leave_out_is_said(setup, reason, said):
    programme = setup().programme
    forecast = summarise_dates(plan_progress(programme))
    assert reason in forecast.reason and forecast.next_failure is None
    assert forecast.planned_end_leaves_out == ["the waits for a person"] * ("person" in reason)
    assert said in scope(programme) if said else scope(programme) is None


def test_unlike_groups_are_not_pooled():
    steady = 'junction_c = 154\nforward_voltage_v = 2.47\ncycle = "2.5 s"\n'
    switched = smoke_setup({steady: ON_AND_OFF}).programme
    assert applied(switched.groups[1])["current_a"] == 1.5
    assert "moves its junctions by 16 K" in obstacle(switched)
    mixed = smoke_setup({steady: CYCLES.replace("-40", "60")}).programme
    assert "some groups age by thermal cycles" in obstacle(mixed)


def test_a_damp_run_is_not_pooled_with_a_dry_one_unasked(heated):
    dry = lives_of_run(heated.record)
    stresses = {**dry.lives.stresses, "humidity_pct": np.full(16, 85.0)}
    lives = replace(dry.lives, lower_h=dry.lives.lower_h / 2, stresses=stresses)
    both = [dry, replace(dry, name="damp", lives=lives)]
    with pytest.raises(Refused, match="damp held a humidity"):
        joined(both, ModelFlags())
    assert joined(both, ModelFlags(ignore=["humidity_pct"])).lives.units == 32


def test_use_in_hours_and_use_in_cycles_are_not_mixed_up():
    with pytest.raises(Refused, match=r"use.swing_k: needs a test in which every group cycles"):
        smoke_setup({"[use]": "[use]\nswing_k = 40\n"})
    setup = recovery.three_swings(1)
    with pytest.raises(Refused, match=r"use.target_years: is for a life in hours"):
        parse_setup(edited(setup.plan_file, {"swing_k": "target_years"}), setup.bench_file)
