"""Operators' orders, through the inbox of a controller in virtual time."""

import json

import pytest

from rig.store.orders import Note
from tests.rig.benches import STRINGS, setup_of
from tests.rig.lab import IMMORTAL, Lab, edited

HOUR_S = 3600


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path, bench=IMMORTAL)


def phases(lab):
    return [group.phase for group in lab.record.groups()]


def ruling(lab, cell, what):
    return lab.order("rule", cells=[cell], ruling=what, reason="seen under the microscope")


def amendment(lab, plan=None, bench=None):
    files = edited(lab.setup.plan_file, plan or {}), edited(lab.setup.bench_file, bench or {})
    plan_file, bench_file = ([file.name, file.text] for file in files)
    return lab.order("amend", plan=plan_file, bench=bench_file)


def test_a_paused_group_is_off_and_cool_while_the_other_goes_on(lab):
    seen = {}

    def look():
        seen.update(lab.world.truth(), groups=lab.record.groups(), state=lab.state())

    lab.run(at={3: lab.order("pause", group="A"), 6: look, 7: lab.order("resume", group="A")})
    assert seen["energised"] == ["B01", "B02", "B03", "B04"]
    assert [group.safe_to_open for group in seen["groups"]] == [True, False]
    assert (seen["state"], lab.state()) == ("running", "finished")
    assert lab.events("pause")[0]["author"] == "kim"
    lab.assert_true_to_the_world()


def test_a_pause_outlasts_a_restart(lab):
    lab.run(at={3: lab.order("pause", group=None)}, for_s=5)
    before, states = lab.world.truth(), []
    lab.run(at={10: lambda: states.append(lab.state())}, for_s=11)
    assert states == ["paused"]
    assert lab.world.truth() == before


def test_a_contact_disturbed_during_a_pause_is_found_before_any_stress(lab):
    stress_h = []

    def disturb():
        lab.bench.inject("relay-stuck-open", "A02", lab.clock.now_s())
        stress_h.append(lab.world.truth()["cells"]["A02"]["stress_h"])

    lab.run(at={3: lab.order("pause", group="A"), 5: disturb, 6: lab.order("resume", group="A")})
    assert lab.cell("A02")["state"] == "suspect"
    assert [lab.world.truth()["cells"]["A02"]["stress_h"]] == stress_h


def test_a_group_can_start_later(tmp_path):
    lab = Lab(
        tmp_path, {'name = "B"': 'name = "B"\nstart_paused = true'}, IMMORTAL, simulated=False
    )
    lab.run(for_s=40)
    assert phases(lab) == ["finished", "paused"]
    assert lab.world.truth()["cells"]["B01"]["stress_h"] == 0
    lab.run(at={1: lab.order("resume", group="B")})
    assert lab.state() == "finished"


def test_a_group_that_starts_later_has_its_wiring_proved_before_any_stress(tmp_path):
    plan = {'name = "B"': 'name = "B"\nstart_paused = true'}
    lab = Lab(tmp_path, plan, IMMORTAL, simulated=False)
    lab.bench.inject("sense-crossed", "B01,B02", 0)
    lab.run(at={1: lab.order("resume", group="B")}, for_s=12)
    assert phases(lab)[1] == "tripped"
    assert "B01: the sense pair is crossed" in lab.record.groups()[1].reason
    assert (lab.record.readings("B01"), lab.record.sweeps("B01")) == ([], [])


def test_a_group_that_starts_later_goes_on_once_an_empty_slot_is_ruled_on(tmp_path):
    plan = {'name = "B"': 'name = "B"\nstart_paused = true'}
    lab = Lab(tmp_path, plan, IMMORTAL, simulated=False)
    lab.bench.inject("empty-slot", "B01", 0)
    lab.bench.inject("thermocouple-open", "B01", 0)  # it is on the carrier that is missing
    lab.run(at={1: lab.order("resume", group="B")}, for_s=8)
    assert "altrig rule RUN CELL excluded" in lab.record.groups()[1].reason
    lab.run(at={1: ruling(lab, "B01", "excluded"), 2: lab.order("resume", group="B")}, for_s=12)
    assert lab.cell("B02")["stress_h"] > 0


def test_the_ruling_that_preflight_advises_keeps_a_bridged_string_in_the_test(tmp_path):
    plan = STRINGS[0] | {'name = "A"': 'name = "A"\nstart_paused = true'}
    lab = Lab(tmp_path, simulated=False, setup=setup_of((plan, STRINGS[1])))
    lab.bench.inject("short", "A01", 0)
    lab.run(at={1: lab.order("resume")}, for_s=6)
    advised = lab.record.groups()[0].reason.partition("RUN CELL ")[2].split()[0]
    lab.run(at={1: ruling(lab, "A01", advised), 2: lab.order("resume")}, for_s=10)
    assert lab.cell("A02")["stress_h"] > 0


def test_a_run_with_a_stopped_group_never_reads_as_finished(lab):
    lab.run(at={3: lab.order("stop", group="A"), 5: lab.order("resume", group="A")})
    assert (phases(lab), lab.state()) == (["stopped", "finished"], "stopped")
    assert lab.refusals() == ["group A has ended, for good"]
    lab.assert_true_to_the_world()


def test_a_suspect_ruled_failed_keeps_its_interval(lab):
    lab.run(at={3: lab.world.cells["A01"].open, 15: ruling(lab, "A01", "failed")})
    cell, true_h = lab.cell("A01"), lab.world.truth()["cells"]["A01"]["stress_h"]
    assert (cell["state"], cell["mode"]) == ("failed", "open")
    assert cell["lower_h"] <= true_h <= cell["upper_h"] < cell["lower_h"] + 0.5 / HOUR_S


def test_a_suspect_ruled_sound_goes_back_into_the_test(lab):
    lab.bench.inject("source-lead-open", "A01", 3, 4)
    lab.run(at={10: ruling(lab, "A01", "sound")})
    assert len(lab.events("suspect")) == 1
    assert lab.cell("A01")["state"] == "ok"
    assert lab.cell("A01")["lower_h"] * HOUR_S > 10
    lab.assert_true_to_the_world()


def test_a_shunt_ruled_failed_lies_between_its_sweeps(lab):
    lab.run(at={6: lambda: lab.world.cells["A01"].shunt(100), 15: ruling(lab, "A01", "failed")})
    cell = lab.cell("A01")
    assert (cell["mode"], cell["lower_h"] * HOUR_S) == ("shunt", pytest.approx(2.5))
    assert 5 <= cell["upper_h"] * HOUR_S < 5.5


def test_a_removed_cell_is_censored_and_an_excluded_one_left_out(lab):
    lab.run(at={6: ruling(lab, "A01", "removed"), 7: ruling(lab, "A02", "excluded")})
    removed, excluded = lab.cell("A01"), lab.cell("A02")
    assert 0 < removed["lower_h"] <= lab.world.truth()["cells"]["A01"]["stress_h"] < 6 / HOUR_S
    assert (removed["upper_h"], excluded["lower_h"]) == (None, None)


def test_a_ruling_that_the_record_does_not_bear_out_is_refused(lab):
    lab.run(
        at={
            3: lab.world.cells["A02"].short,
            6: lab.order("rule", cells=["A01"], ruling="sound", reason="mended", mode="crack"),
            7: ruling(lab, "A02", "removed"),
            8: ruling(lab, "A1", "sound"),
        }
    )
    no_failure, failed_already, no_cell = lab.refusals()
    assert "it goes with failed alone" in no_failure
    assert "A02 is failed" in failed_already
    assert "did you mean A01?" in no_cell


def test_an_amendment_moves_the_end_and_both_plans_are_kept(lab):
    lab.run(at={5: amendment(lab, {'after = "20 s"': 'after = "30 s"', '"2.5 s"': '"10 s"'})})
    assert lab.cell("B01")["lower_h"] * HOUR_S == pytest.approx(30)
    assert lab.record.groups()[0].cycle == 1 + 3
    assert len(lab.record.query("SELECT * FROM setups")) == 2


def test_a_shorter_poll_holds_at_once_and_not_after_the_long_one(tmp_path):
    slow = {'"2.5 s"': '"20 s"', '"0.25 s"': '"15 s"', 'watchdog = "5 s"': 'watchdog = "1 min"'}
    lab = Lab(tmp_path, slow, IMMORTAL)
    lab.run(at={6: amendment(lab, {'poll = "15 s"': 'poll = "1 s"'})}, for_s=12)
    assert lab.refusals() == []
    assert len(lab.record.readings("A01")) >= 5


@pytest.mark.parametrize(
    ("plan", "bench", "cause"),
    [
        ({"current_a = 3.2\nlimit": "current_a = 3\nlimit"}, {}, "current_a: cannot change"),
        ({'after = "20 s"': 'after = "1 s"'}, {}, "use altrig stop"),
        ({}, {"lead_ohm = 0.05": "lead_ohm = 0.1"}, "only the instruments can"),
        ({}, {"keithley-2460": "keithley-2461"}, "only while no controller runs"),
    ],
)
def test_an_amendment_that_would_change_the_test_is_refused(lab, plan, bench, cause):
    lab.run(at={5: amendment(lab, plan, bench)}, for_s=6)
    assert cause in lab.refusals()[0]
    assert len(lab.record.query("SELECT * FROM setups")) == 1


def test_an_order_left_by_a_crash_is_not_done_twice_and_a_broken_one_blocks_nothing(lab):
    order = Note(author="kim", text="<b>it's</b> dusty", cell="A01")

    def post():
        lab.inbox.post(order)
        incomplete = {"kind": "rule", "author": "kim", "details": {}, "id": "y"}
        (lab.folder.path / "inbox" / "y.order").write_text(json.dumps(incomplete))
        (lab.folder.path / "inbox" / "x.order").write_text("{")

    lab.run(at={1: post, 2: post}, for_s=3)
    assert [(e["message"], e["cell"]) for e in lab.events("note")] == [("<b>it's</b> dusty", "A01")]
