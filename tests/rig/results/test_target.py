"""The smoke test's cells have a 5 % life of 8.2 s at 150 °C, which is 7.8e-7 years."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from rig import open_run
from rig.alerts.cursors import Cursor
from rig.alerts.target import target_news
from rig.files.tables.hints import LifeHints
from rig.plan.fitting.stopping import guessed_law, trial_of, why_no_early_look
from rig.report.run_report import write_run_report
from rig.results.export import export_run
from rig.results.fitting.bound import find_bound
from rig.results.forecast.progress import plan_progress
from rig.results.forecast.summary import summarise_dates
from rig.results.outcomes.early_end import order_to_end
from rig.results.sources.source import lives_of_table
from rig.results.status_wording import describe_result
from rig.store.writer import Store
from tests.promises.stored_runs import unpack
from tests.rig.control.test_amending import amended, live, offline
from tests.rig.lab import Lab, smoke_setup
from tests.rig.plan.edits import edited, refusal
from tests.rig.report.pages import text_of

EASY, HOPELESS = 1e-8, 1e-4
OLD_USE = "[use]\ntarget_years = 30\n"


def plan(years, more=""):
    use = {"[use]": f"[use]\ntarget_years = {years}\n{more}"}
    return use | {"temperature_c = 80": "temperature_c = 150", 'after = "20 s"': 'after = "30 s"'}


def target(lab):
    return lab.record.read_status().target


def watch(lab, look):
    """Twice a second, until it gives a true value."""
    seen = []
    lab.run({n / 2: lambda: any(seen) or seen.append(look()) for n in range(20, 80)})
    return seen


def cool_failures(lab):
    return sum(
        cell["state"] == "failed" for cell in lab.record.cells() if cell["group_name"] == "B"
    )


def end_if_shown(lab):
    if order := order_to_end(lab.folder):
        lab.inbox.post(order)
    return order


@pytest.fixture(scope="module")
def ended(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("ended"), plan(EASY, "end_when_shown = true"))
    lab.rule = lab.record.query("SELECT * FROM stopping_rules")
    watch(lab, lambda: end_if_shown(lab))
    return lab


def test_the_rule_is_stored_before_any_stress_and_ends_the_test_at_the_third_cool_failure(ended):
    status = ended.record.status()
    assert (status["state"], status["target"]["years"]) == ("stopped", EASY)
    assert status["target"]["shown"] and not status["target"]["set_in_mid_test"]
    (rule,) = ended.rule
    assert status["target"]["critical_root"] == pytest.approx(1.28155 + rule["watch_margin"], 1e-5)
    assert cool_failures(ended) == 3
    assert max(group["stress_h"] for group in status["groups"]) < 25 / 3600
    ended.assert_true_to_the_world()
    assert order_to_end(ended.folder) is None


def test_the_bound_is_lower_for_being_watched_wherever_it_is_quoted(ended, tmp_path):
    read, status = ended.record.lives(), ended.record.read_status()
    unwatched = find_bound(read.lives, replace(read.options, watch_margin=None)).bound
    assert status.fit.bound.watched and not unwatched.watched
    assert status.fit.bound.lower_h < unwatched.lower_h
    export_run(ended.record, tmp_path / "export")
    again = lives_of_table(tmp_path / "export" / "life_data.csv", LifeHints()).study()
    assert again.bound.lower_h == pytest.approx(status.fit.bound.lower_h, rel=1e-6)
    write_run_report(ended.record, tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert describe_result(status)[0] in text_of(report)
    assert "ended early, with its target shown" in report


def test_by_default_the_test_goes_on_and_one_that_is_stopped_too_soon_shows_nothing(tmp_path):
    lab = Lab(tmp_path, plan(EASY))
    watch(lab, lambda: cool_failures(lab) == 2 and not lab.order("stop")())
    status = lab.record.read_status()
    assert status.fit.bound.lower_years > EASY and not status.target.shown
    assert "154 °C has had 2" in status.target.reason
    assert "stopped before its target could be judged" in status.fit.bound.doubts[0]

    lab, seen = Lab(tmp_path / "on", plan(EASY)), []
    lab.run({36: lambda: seen.extend([target(lab).shown, order_to_end(lab.folder)])})
    assert (seen, lab.state(), target(lab).shown) == ([True, None], "finished", True)


def test_a_bound_that_is_read_before_the_rule_may_look_carries_a_doubt(tmp_path):
    lab, seen = Lab(tmp_path, plan(EASY)), {}

    def look():
        if (failures := cool_failures(lab)) in (2, 3) and failures not in seen:
            seen[failures] = " ".join(lab.record.read_status().fit.bound.doubts)

    watch(lab, look)
    assert "holds only once 154 °C has had 3" in seen[2] and "holds only" not in seen[3]


@pytest.mark.parametrize(("failures", "is_doubted"), [(1, True), (3, False)])
def test_moving_the_end_is_no_way_round_the_three_failures(tmp_path, failures, is_doubted):
    lab = Lab(tmp_path, plan(EASY))
    sooner = {"junction_c = 154": f"junction_c = 154\nend_after_failures = {failures}"}
    lab.run({4: live(lab, amended(lab, sooner))})
    assert (lab.state(), cool_failures(lab)) == ("finished", failures)
    assert "overstates" in lab.events("amend")[0]["message"]
    doubts = " ".join(lab.record.read_status().fit.bound.doubts)
    assert ("end was moved in mid-test" in doubts) == is_doubted


def test_the_end_waits_for_a_ruling_on_a_suspect(tmp_path):
    lab, seen = Lab(tmp_path, plan(EASY, "end_when_shown = true")), []
    lab.bench.inject("open", "A04", 1)
    lab.run({36: lambda: seen.extend([target(lab), order_to_end(lab.folder)])}, for_s=37)
    assert seen[0].shown and "suspect" in seen[0].end_waits and seen[1] is None


def test_a_bad_lot_is_told_once_and_judged_anew_by_an_amended_target(tmp_path):
    lab, seen = Lab(tmp_path, plan(HOPELESS)), []
    lab.run({36: lambda: seen.append(target_news(lab.folder, Cursor(0, 0)))}, for_s=37)
    assert "target unlikely to be shown" in seen[0].title and target(lab).unlikely
    assert target_news(lab.folder, seen[0].told) is None
    lab.run({0: live(lab, amended(lab, {f"= {HOPELESS}": f"= {EASY}"}))}, for_s=1)
    assert (target(lab).shown, target(lab).unlikely) == (True, False)


@pytest.mark.parametrize(
    ("before", "after", "is_marked"),
    [
        ({}, {"[use]": "[use]\ntarget_years = 1\n"}, True),
        (plan(1), {"target_years = 1": "target_years = 2"}, True),
        (plan(1), {"fraction = 0.05": "fraction = 0.1"}, True),
        (plan(1), {"[use]": "[use]\nend_when_shown = true\n"}, False),
    ],
)
def test_a_target_that_is_set_or_changed_in_mid_test_is_marked(tmp_path, before, after, is_marked):
    lab = Lab(tmp_path, before, simulated=False)
    lab.run({4: live(lab, amended(lab, after))}, for_s=5)
    assert lab.refusals() == []
    assert target(lab).set_in_mid_test == is_marked and target(lab).critical_root > 1.3
    assert ("in mid-test" in lab.events("amend")[0]["message"]) == is_marked
    assert ("in mid-test" in describe_result(lab.record.read_status())[-1]) == is_marked


def test_taking_the_target_out_leaves_the_bound_a_watched_one(tmp_path):
    lab = Lab(tmp_path, plan(EASY))
    taken_out = live(lab, amended(lab, {"target_years": "# target_years"}))
    lab.run({4: taken_out, 12: lab.order("stop")})
    status = lab.record.status()
    assert "stopped before its target could be judged" in status["fit"]["bound"]["doubts"][0]
    assert status["target"] is None and status["fit"]["bound"]["watched"]


def test_a_running_test_of_the_first_release_gets_a_rule_with_its_upgrade(tmp_path):
    database = unpack("1", tmp_path) / "run.sqlite"
    with closing(sqlite3.connect(database)) as record, record:
        record.execute("DROP TRIGGER setups_no_update")
        record.execute("UPDATE setups SET plan_toml = replace(plan_toml, '[use]', ?)", [OLD_USE])
    before = open_run(tmp_path).status()["target"]
    assert before["critical_root"] is None and "planned end" in before["reason"]
    with Store(database, lambda: 1.9e9):
        pass
    after = open_run(tmp_path).status()["target"]
    assert after["critical_root"] > 1.3 and not after["set_in_mid_test"]


def test_an_early_end_is_refused_where_it_could_never_come():
    asks = {"[use]": "[use]\nend_when_shown = true"}
    assert "use.end_when_shown: needs target_years" in refusal(asks)
    one_level = plan(1, "end_when_shown = true") | {"junction_c = 154": "junction_c = 160"}
    assert "judged only at its planned end, as its levels" in refusal(one_level)


def test_a_second_stress_is_simulated_with_the_first():
    group = 'name = "C"\ncurrent_a = 1.6'
    programme = edited({'name = "C"': group}, preset="cpv-life").programme
    assert why_no_early_look(programme) is None
    assert trial_of(programme).x[:, 1] == pytest.approx([0, 0, -0.693147])


def test_a_lognormal_plan_reads_its_guess_as_the_design_does():
    """σ 0.6 is shape 2.1376, and 63.2 % fail 0.3375 deviations above the median."""
    edits = {"[use]": '[use]\ndistribution = "lognormal"', "shape = 2.79": "shape = 2.1376"}
    law = guessed_law(edited(edits, preset="cpv-life").programme)
    assert law.sigma == pytest.approx(0.6, rel=1e-4)
    assert law.location[0] == pytest.approx(3.22366 - 0.6 * 0.3375, abs=1e-4)


def test_a_forecast_says_that_the_test_may_end_sooner():
    progress = plan_progress(smoke_setup(plan(1, "end_when_shown = true")).programme)
    assert "once the target is shown" in summarise_dates(progress).warnings[0]


def test_a_moved_end_is_warned_of_once_an_amendment_rules_out_early_looks(tmp_path):
    degradation = '[degradation]\nmeasure = "voltage"\nthreshold = 0.5\n[sweep]'
    lab = Lab(tmp_path, plan(EASY))
    lab.run()
    assert cool_failures(lab) == 3
    offline(lab, amended(lab, {'after = "30 s"': 'after = "40 s"', "[sweep]": degradation}))
    assert "overstates" in lab.events("amend")[0]["message"]
