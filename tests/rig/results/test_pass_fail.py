"""A test that ends in a pass or a fail, on a bench that is only a chamber."""

import re

import pytest

from rig.errors import Refused
from rig.report.figures.run.measurements import measurements_figure
from rig.results.history.measurements import measurements_of
from rig.results.wording import beside_threshold
from tests.rig.imported import Copy, altrig
from tests.rig.lab import Lab
from tests.rig.programmes import CYCLES, DAMP_HEAT, SWEEP, setup_of
from tests.rig.report.pages import text_of
from tests.rig.web.conftest import _serving

HOUR_S = 3600
RULE = '[degradation]\nmeasure = "pmax_w"\nthreshold = 0.95\npass_fail = true\n'
CELLS = ("A01", "A02", "A03")
BEFORE, MIDWAY, AFTER = -HOUR_S, 5 * HOUR_S, 1000 * HOUR_S


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """It waits for its person after 2 h of the 4, from before MIDWAY until 6 h."""
    lab = Lab(tmp_path_factory.mktemp("damp"), setup=setup_of(DAMP_HEAT, RULE, wiring=""))
    lab.run({6 * HOUR_S: lab.order("resume")}, 100 * HOUR_S, tick_s=120)
    assert lab.state() == "finished"
    return lab


@pytest.fixture
def copy(lab, tmp_path):
    return Copy(lab, tmp_path)


def judged(copy):
    result = copy.run.status()["pass_fail"]
    return result["verdict"], [unit["reason"] for unit in result["units"]]


def all_pass(copy):
    for cell in CELLS:
        copy.measure(cell, {BEFORE: 4.0, AFTER: 3.81})


def test_it_passes_only_with_a_first_and_a_final_value_of_every_cell(copy):
    copy.measure("A01", {BEFORE: 4.0, AFTER: 3.81})
    copy.measure("A02", {BEFORE: 4.0, MIDWAY: 4.0})
    copy.measure("A03", {AFTER: 4.0})
    missing = [None, "no final pmax_w", "no pmax_w from before the stress"]
    assert judged(copy) == ("undecided", missing)
    assert copy.life("A02") == (pytest.approx(2), None, None)
    copy.measure("A02", {AFTER: 3.9})
    copy.measure("A03", {BEFORE: 4.0})
    assert judged(copy) == ("pass", [None] * 3)


def test_a_fail_cannot_be_excluded_into_a_pass(copy):
    all_pass(copy)
    copy.measure("A02", {AFTER + HOUR_S: 3.79})
    assert judged(copy) == ("fail", [None, "past the threshold", None])
    assert copy.life("A02") == (0, pytest.approx(4), "degraded")
    assert "The furthest past the threshold is A02, at −5.25 %." in altrig("status", copy.path)
    copy.rule("A02", "excluded")
    assert judged(copy)[0] == "undecided"


def test_a_pass_by_measuring_again_says_so(copy):
    all_pass(copy)
    copy.measure("A02", {AFTER - HOUR_S: 3.0})
    result = copy.run.status()["pass_fail"]
    assert result["verdict"] == "pass"
    assert result["cautions"] == ["Measured past the threshold, and then within it again: A02."]


@pytest.mark.parametrize(("first_w", "last_w"), [(4.412, 43.41), (0.4412, 4.341), (4.0, 4.81)])
def test_an_implausible_gain_is_said_and_is_no_pass(copy, first_w, last_w):
    copy.measure("A01", {BEFORE: 4.0, AFTER: 3.9})
    assert "Warning" not in copy.measure("A02", {BEFORE: 4.0, AFTER: 4.8})
    values = f"{last_w} after a first {first_w:g}"
    said = copy.measure("A03", {BEFORE: first_w, AFTER: last_w})
    assert f"Warning: pmax_w is implausible for A03 ({values})" in said
    assert judged(copy) == ("undecided", [None, None, "an implausible value"])
    (caution,) = copy.run.status()["pass_fail"]["cautions"]
    assert "at most 20 % above" in caution and values in caution
    copy.measure("A03", {AFTER + HOUR_S: first_w})
    assert judged(copy)[0] == "pass"


@pytest.mark.parametrize(
    ("fraction", "threshold", "shown"),
    [
        (0.98041, 0.95, 0.9804),
        (0.95004, 0.95, 0.9501),
        (0.94996, 0.95, 0.95),
        (0.950055, 0.95006, 0.95),
        (1.09996, 1.1, 1.0999),
        (1.1, 1.1, 1.1),
    ],
)
def test_a_fraction_is_rounded_but_never_across_the_threshold(fraction, threshold, shown):
    assert beside_threshold(fraction, threshold) == shown


def test_the_report_rounds_a_loss_and_tells_the_cells_apart(copy, tmp_path):
    altrig("label", copy.path, "A01", "--serial", "SI-71")
    for cell, last_w in zip(CELLS, (4.9021, 4.95, 4.96), strict=True):
        copy.measure(cell, {BEFORE: 5.0, AFTER: last_w})
    altrig("report", copy.path, "--out", tmp_path / "report.html")
    report = text_of((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "nearest to the threshold is A01 (SI-71), at −1.96 %." in report and "0.9804" in report
    assert "flashes.csv by " in report
    assert not re.search(r"by (\w+) \(\1\)", report)
    traces = measurements_figure(measurements_of(copy.run)).data
    assert [each.name for each in traces[::2]] == ["A01 (SI-71)", "A02", "A03"]
    assert len({each.line.color for each in traces}) == 3
    assert [each.y for each in traces[1::2]] == [(4.75, 4.75)] * 3
    assert "planned °C" in altrig("status", copy.path)


def test_a_ruled_failure_is_a_fail(copy):
    all_pass(copy)
    copy.rule("A03", "failed", "--mode", "blister")
    assert judged(copy) == ("fail", [None, None, "ruled failed (blister)"])


def test_every_screen_leads_with_the_verdict(copy, tmp_path):
    all_pass(copy)
    headline = "Pass: all 3 cells kept more than 95 % of their first pmax_w through 4 h."
    altrig("report", copy.path, "--out", tmp_path / "report.html")
    report = text_of((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert report.index(headline) < report.index("Test plan")
    with _serving(copy.path) as client:
        overview, cell = (text_of(client.get(url).text) for url in ("/", "/runs/run/cell?name=A01"))
        drawn = client.get("/api/runs/run/figures/measured?cell=A01").json()
    assert "Pass or fail Pass" in overview
    assert "3.81" in cell and drawn["data"][0]["y"] == [4.0, 3.81]
    for text in (altrig("status", copy.path), report, overview):
        assert "no certification" in text and "not estimable" not in text.lower()


def test_a_pass_needs_every_counted_cycle_and_a_short_is_a_fail(tmp_path):
    group = CYCLES.replace("end_after_cycles = 3", "end_after_cycles = 2")
    setup = setup_of(
        group.replace('"10 min"', '"4 min"'), SWEEP + RULE, simulation='never_fail = "A01-A03"'
    )
    lab = Lab(tmp_path / "lab", setup=setup)
    removal = lab.order("rule", cells=["A02"], ruling="removed", reason="for EL")
    lab.run({3 * HOUR_S: removal, 3.1 * HOUR_S: lab.world.cells["A03"].short}, 1e6, tick_s=120)
    copy = Copy(lab, tmp_path)
    all_pass(copy)
    verdict, (whole, removed, shorted) = judged(copy)
    assert (whole, removed) == (None, "removed after 1 of 2 cycles")
    assert (verdict, shorted) == ("fail", "failed suddenly (short)")


STEPS = """junction_c = 100
forward_voltage_v = 2.5
current_a = 1
cycle = "1 h"
steps = [{ lasts = "2 h" }, { lasts = "2 h", junction_c = 120 }]
"""
SWEPT = RULE.replace("pmax_w", "voltage")


@pytest.mark.parametrize(
    ("group", "tables", "cause"),
    [
        (DAMP_HEAT.replace('end_after = "4 h"', ""), RULE, "a pass needs an exposure"),
        (DAMP_HEAT, SWEPT, r"needs a \[sweep\]"),
        (DAMP_HEAT, RULE.replace("pmax_w", "powr"), "did you mean power"),
        (STEPS, SWEEP + SWEPT, "cannot be followed across steps"),
    ],
    ids=["no end", "no sweep", "a slip", "steps"],
)
def test_a_threshold_that_cannot_be_judged_is_refused(group, tables, cause):
    with pytest.raises(Refused, match=cause):
        setup_of(group, tables, **({} if group is STEPS else {"wiring": ""}))


@pytest.mark.parametrize("tables", [RULE, SWEPT + "[measurement]\n"])
def test_steps_of_temperature_are_no_obstacle_to_a_measure_taken_at_one(tables):
    (group,) = setup_of(STEPS, SWEEP + tables).programme.groups
    assert tables is RULE or len({repeat.inspect.climate for repeat in group.sequence}) == 1


def test_the_group_runs_on_for_a_cell_that_has_lost_a_poll(tmp_path):
    group = 'junction_c = 85\ncycle = "10 h"\nend_after = "10 h"\nforward_voltage_v = 2.8\n'
    setup = setup_of(
        group, SWEEP + RULE, stress="current_a = 1", simulation='never_fail = "A01-A03"'
    )
    lab = Lab(tmp_path, setup=setup)
    supply = lab.bench.instruments["supply"]
    execute = supply.execute

    def misread_once(line):
        """The second channel reads back no current."""
        busy_s, reply = execute(line)
        if "MEAS:CURR" in line:
            supply.execute, reply = execute, reply.replace(",+1.001000E+00,", ",+0.0E+00,")
        return busy_s, reply

    lab.run({5 * HOUR_S: lambda: setattr(supply, "execute", misread_once)}, 1e6, tick_s=600)
    ages_min = [60 * cell["stress_h"] for cell in lab.record.cells()]
    assert ages_min == pytest.approx([602, 600, 602], abs=0.01)
    assert ages_min[1] >= 600
