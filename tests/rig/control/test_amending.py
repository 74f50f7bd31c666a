"""Amendments, through a controller in virtual time and with none."""

from functools import partial
from queue import SimpleQueue
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from rig.control.offline import Access, carry_out
from rig.control.orders.amendments.review import review
from rig.control.session import control
from rig.errors import Refused
from rig.guardian import _Controller
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from rig.results.history.account import read_account
from rig.store.files.known_bench import KnownBench, recall
from rig.store.folder import RunFolder
from rig.store.orders import Amend
from rig.store.reader import snapshot, stored_setup
from tests.rig.imported import Copy
from tests.rig.lab import IMMORTAL, Lab, edited, smoke_setup

HOUR_S = 3600
SHORT = {'"20 s"\n\n[[': '"3 s"\n\n[[', 'after = "20 s"': 'after = "3 s"', "= 25\nd": "= 10\nd"}
SHORT |= {'"0.25 s"': '"1 s"'}
LONGER = {'after = "3 s"': 'after = "5 s"'}
THRESHOLD = {"[use]": '[degradation]\nmeasure = "voltage"\nthreshold = 0.9\n[use]'}


def amended(lab, plan=None, bench=None):
    setup = stored_setup(lab.folder.database)
    return parse_setup(edited(setup.plan_file, plan or {}), edited(setup.bench_file, bench or {}))


def files_of(setup):
    plan, bench = setup.plan_file, setup.bench_file
    return {"plan": (plan.name, plan.text), "bench": (bench.name, bench.text)}


def live(lab, setup):
    return lab.order("amend", **files_of(setup))


def offline(lab, setup):
    order = Amend(author="kim", **files_of(setup))
    answer = carry_out(lab.folder, order, Access(lab.clock, lab.open))
    assert answer.done, answer.message
    lab.setup = stored_setup(lab.folder.database)


def foreseen(lab, setup):
    old = stored_setup(lab.folder.database)
    with snapshot(lab.folder.database) as record:
        return " ".join(review(record, old, setup, live=True).effects)


def phases(lab):
    return {group.name: group.phase for group in lab.record.groups()}


def seconds(lab, cell):
    return lab.cell(cell)["stress_h"] * HOUR_S


def with_one_group(path, plan=None, bench=None):
    """Also returns the plan with both, the new one first."""
    both = smoke_setup(SHORT | (plan or {}), IMMORTAL | (bench or {}))
    head, a, b = both.plan_file.text.split("[[groups]]")
    alone, swapped = (
        parse_setup(edited(both.plan_file, {both.plan_file.text: text}), both.bench_file)
        for text in (f"{head}[[groups]]{a}", f"{head}[[groups]]{b}[[groups]]{a}")
    )
    return Lab(path, setup=alone), swapped


def test_a_group_is_added_beside_one_that_runs_and_is_proved_before_any_stress(tmp_path):
    lab, both = with_one_group(tmp_path)
    lab.bench.inject("sense-reversed", "B02", 0, 4)
    seen = {}

    def look():
        seen.update(alarms=lab.alarms(), sweeps=lab.record.query("SELECT cell FROM sweeps"))
        assert lab.world.truth()["cells"]["B01"]["stress_h"] * HOUR_S < 0.05

    lab.run({1: live(lab, both), 4.5: look, 5: lab.order("resume", group="B")})
    assert lab.refusals() == []
    assert "B02: the sense pair is reversed" in seen["alarms"]["wiring"]["message"]
    assert {row["cell"][0] for row in seen["sweeps"]} == {"A"}
    assert phases(lab) == {"A": "finished", "B": "finished"}
    assert (seconds(lab, "A01"), seconds(lab, "B01")) == pytest.approx((3, 3))
    assert [group.cycle for group in lab.record.groups()] == [2, 2]  # A was never cut short
    met = {row["instrument"] for row in lab.record.query("SELECT * FROM identities")}
    assert {"supply_b", "chamber_b"} <= met
    lab.assert_true_to_the_world()


def test_the_guardian_knows_a_new_group_first_and_a_shared_watchdog_stays_armed(
    tmp_path, monkeypatch
):
    halves = {'"A01-A04"': '"A01-A02"', '"B01-B04"': '"B01-B02"'}
    wiring = {"supply_a:1-4": "supply_a:1-2", "supply_b:1-4": "supply_a:3-4"}
    wiring |= {f"{n}0{a}-{n}0{a + 3}": f"{n}0{a}-{n}0{a + 1}" for n in "123" for a in (1, 5)}
    lab, both = with_one_group(tmp_path, halves, halves | wiring | {"A01-A04, B01-B04": "A01"})
    briefs, watchdogs, told = [], [], lab.bench.instruments["supply_a"].execute
    guardian = Mock(problem=None, replacements=0)
    guardian.brief = lambda known, _: briefs.append((known, lab.world.truth()["cells"]["B01"]))
    monkeypatch.setattr("tests.rig.lab.control", partial(control, guardian=guardian))

    def look():
        watchdogs.append(told("OUTP:PROT:WDOG?")[1])
        assert "chamber_b" in recall(lab.folder).serials

    lab.run({1.5: live(lab, both)} | {1.7 + n / 20: look for n in range(30)}, for_s=3.3)
    ((known, cell),) = briefs
    assert ([g.name for g in known.programme.groups], cell["stress_h"]) == (["A", "B"], 0)
    assert lab.world.truth()["cells"]["B01"]["stress_h"] > 0
    assert set(watchdogs) == {"1"}


def test_the_guardian_goes_by_the_last_whole_brief(monkeypatch):
    known = KnownBench(smoke_setup().programme, {})
    first, second = (f"7 {start_id} {known.to_json()}\n" for start_id in (1, 2))
    monkeypatch.setattr("sys.stdin", ["beat\n", second, "beat\n", first[:500]])
    controller = _Controller(first, SimpleQueue())
    assert (controller.wait_for_trouble(), controller.start_id) == ("the controller died", 2)


def test_a_group_whose_instrument_is_silent_is_refused_and_can_be_added_later(tmp_path):
    lab, both = with_one_group(tmp_path)
    lab.bench.inject("silent", "supply_b", 0, 8)
    lab.run({0.1: lab.order("pause"), 0.5: live(lab, both), 12: live(lab, both)}, for_s=14)
    (refusal,) = lab.refusals()
    assert "instruments.supply_b" in refusal
    assert len(lab.events("amend")) == 1
    assert phases(lab) == {"A": "paused", "B": "paused"}


def test_a_run_that_has_finished_goes_on_but_not_its_stopped_group(tmp_path):
    lab = Lab(tmp_path, SHORT, IMMORTAL, simulated=False)
    lab.run({1: lab.order("stop", group="B")})
    with pytest.raises(Refused, match="group B was stopped, for good"):
        foreseen(lab, amended(lab, LONGER))
    with pytest.raises(Refused, match="group A has finished: to go on, give it a later end"):
        foreseen(lab, amended(lab, {"= 160\nforward": "= 150\nforward"}))
    offline(lab, amended(lab, {'"3 s"\n\n[[': '"5 s"\n\n[['}))
    assert (lab.state(), list(lab.alarms())) == ("interrupted", ["interrupted"])
    lab.run()
    assert (phases(lab), lab.health()["level"]) == ({"A": "finished", "B": "stopped"}, "ok")
    assert seconds(lab, "A01") == pytest.approx(5)
    assert len(lab.events("finished")) == 2
    assert "overstates" in lab.events("amend")[0]["message"]
    lab.assert_true_to_the_world()


def test_a_group_that_has_finished_goes_on_beside_one_that_has_not(tmp_path):
    lab = Lab(tmp_path, SHORT | {'"3 s"\n\n[[': '"1 s"\n\n[['}, IMMORTAL)
    seen = {}
    longer = live(lab, amended(lab, {'after = "1 s"': 'after = "2 s"'}))
    lab.run({3.5: lambda: seen.update(phases(lab)), 3.6: longer})
    assert (seen["A"], lab.refusals(), lab.state()) == ("finished", [], "finished")
    assert seconds(lab, "A01") == pytest.approx(2)


def test_an_earlier_level_is_kept_through_a_later_amendment_and_a_restart(tmp_path):
    lab = Lab(tmp_path, SHORT | {'"0.25 s"': '"0.3 s"'}, IMMORTAL)
    cooler = amended(lab, {"= 160\nforward_voltage_v = 2.44": "= 140\nforward_voltage_v = 2.52"})
    lab.run({3: live(lab, cooler)}, for_s=4.5)
    offline(lab, amended(lab, LONGER))
    first, second = lab.setup.programme.group("A").sequence
    assert (first.stress.junction_c, second.stress.junction_c, second.until_s) == (160, 140, None)
    lab.run()
    polls = [p for p in lab.record.readings("A01") if p["stress_h"]]
    early = [p["junction_c"] for p in polls if p["stress_h"] * HOUR_S < first.until_s]
    late = [p["junction_c"] for p in polls if p["stress_h"] * HOUR_S > first.until_s + 0.3]
    assert early == pytest.approx([160] * len(early), abs=2)
    assert late == pytest.approx([140] * len(late), abs=2)
    assert min(len(early), len(late)) > 1
    account = read_account(lab.record)
    assert account.status.fit.exposure
    mean_c = 140 + 20 * first.until_s / 5
    assert account.conditions[0].means_c == pytest.approx((mean_c, mean_c), abs=1)
    assert "step-stress group: 160 °C until" in lab.events("amend")[0]["message"]
    lab.assert_true_to_the_world()


def test_new_limits_and_a_new_sweep_reach_groups_that_are_running(tmp_path):
    lab = Lab(tmp_path, SHORT, IMMORTAL | {"[simulation]": "[simulation]\nthermal_spread = 0.2"})
    edits = {"max_junction_c = 170": "max_junction_c = 161", "points = 10": "points = 12"}
    seen = {}
    lab.run({2.9: lambda: seen.update(phases(lab)), 3: live(lab, amended(lab, edits))}, for_s=7)
    assert (seen["A"], phases(lab)["A"]) == ("stress", "tripped")
    assert "over 161 °C" in lab.alarms()["too-hot"]["message"]
    sizes = lab.record.query("SELECT count(*) AS n FROM sweep_points GROUP BY sweep_id")
    assert (sizes[0]["n"], sizes[-1]["n"]) == (10, 12)


@pytest.fixture(scope="module")
def midway(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("midway"), SHORT | LONGER, IMMORTAL)
    lab.bench.inject("shunt", "A02", 2)
    lab.run(for_s=5)
    return lab


@pytest.mark.parametrize(
    ("plan", "bench", "cause"),
    [
        ({"current_a = 3.2\nlimit": "current_a = 3\nlimit"}, {}, "add a group at the new level"),
        ({'name = "B"': 'name = "C"'}, {}, "group B cannot be taken out"),
        ({"max_current_a = 3.2": "max_current_a = 3"}, {}, "off 3.2 A, where its baselines are"),
        ({"= 0.001": "= 0.01"}, {}, "probe_current_a: cannot change"),
        ({"fails = false": "fails = true"}, {}, "would have judged A02 otherwise"),
        ({"limit_v = 4.0": "limit_v = 2.48"}, {}, "would read as open"),
        (THRESHOLD | {"= 160\nforward": "= 150\nforward"}, {}, "step would read as ageing"),
        (THRESHOLD | {"nplc = 0.01": "nplc = 1"}, {}, "how far a sweep warms"),
        ({"short_below = 0.5": "short_below = 0.98", "= 154": "= 165"}, {}, "sound cells could"),
        ({"[use]": "[measurement]\n[use]"}, {}, "measurement: cannot change once a test has begun"),
        ({}, {"max_chamber_c = 150": "max_chamber_c = 160"}, "limits.max_chamber_c: cannot"),
    ],
)
def test_what_could_not_be_analysed_is_refused_with_the_reason(midway, plan, bench, cause):
    with pytest.raises(Refused, match=cause):
        foreseen(midway, amended(midway, plan, bench))


def test_a_group_with_no_stress_yet_only_takes_the_new_level(tmp_path):
    lab = Lab(tmp_path, SHORT)
    offline(lab, amended(lab, {"= 160\nforward": "= 140\nforward"}))
    assert not lab.setup.programme.has_steps
    units = lab.record.query("SELECT DISTINCT temperature_c FROM unit_states")
    assert [unit["temperature_c"] for unit in units] == [140, 154]


def test_a_fail_that_has_been_seen_cannot_be_amended_away(midway, tmp_path):
    rule = '[degradation]\nmeasure = "pmax_w"\nthreshold = 0.95\npass_fail = true\n[use]'
    copy = Copy(midway, tmp_path)
    lab = SimpleNamespace(folder=RunFolder(copy.path), clock=midway.clock, open=None)
    offline(lab, amended(lab, {"[use]": rule}))
    laxer, longer = amended(lab, {"0.95": "0.9"}), amended(lab, {'after = "5 s"': 'after = "9 s"'})
    assert "says that this was amended" in foreseen(lab, laxer)
    copy.measure("B01", {-60: 10.0, 60: 9.2})
    with pytest.raises(Refused, match="could undo the fail of B01"):
        foreseen(lab, laxer)
    with pytest.raises(Refused, match="B01 has failed by its newest value alone"):
        foreseen(lab, longer)
    copy.rule("B01", "failed")
    assert "that stands" in foreseen(lab, longer)


def test_a_qualification_that_has_finished_gets_only_the_hours_that_it_lacked(tmp_path):
    """At 1.6 eV, 25 years of 5 h a day at 80 °C are 1,412 h at 105 °C."""
    plan, bench = read_preset("qualification")
    edits = {"A01-A20, B01-B20, C01-C20, D01-D20, E01-E20": "A01-A05", "= 60": "= 10"}
    edits |= {'"1414 h"': '"700 h"', '"30 min"': '"100 h"'}
    lab = Lab(tmp_path, setup=parse_setup(edited(plan, edits), bench))
    lab.run(for_s=800 * HOUR_S, tick_s=50 * HOUR_S)
    for plan, cause in (
        ({'after = "700 h"': 'after = "3000 h"'}, "picks the verdict: give it the 1,[34]"),
        ({'after = "700 h"': 'after = "1414 h"', "= 105": "= 110"}, "is for one temperature"),
    ):
        with pytest.raises(Refused, match=cause):
            foreseen(lab, amended(lab, plan))
    needed = amended(lab, {'after = "700 h"': 'after = "1414 h"'})
    assert "its verdict keeps its risks" in foreseen(lab, needed)


def test_a_criterion_that_would_have_ended_the_same_lives_is_taken(midway):
    stricter = amended(midway, {"short_below = 0.5": "short_below = 0.7"})
    assert "stay under one criterion" in foreseen(midway, stricter)
