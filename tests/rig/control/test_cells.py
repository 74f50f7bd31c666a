"""Cells that are added and moved, held against what the simulator knows of each."""

import pytest

from rig.control.orders.handler import OrderHandler
from rig.store.orders import from_json
from rig.store.setups import read_setup
from rig.store.writer import Store
from tests.rig.control.test_starter import starter
from tests.rig.lab import IMMORTAL, Lab, smoke_setup
from tests.rig.programmes import CYCLES, DAMP_HEAT, SOURCE, setup_of

HOUR_S = 3600
GROUP_B = "[[groups]]" + smoke_setup().plan_file.text.rpartition("[[groups]]")[2]
# Group A alone, for 4 s, and with A04 as a spare.
SMALL = {
    GROUP_B: "",
    '"A01-A04"': '"A01-A03"',
    "points = 25": "points = 10",
    'after = "20 s"': 'after = "4 s"',
    '"0.25 s"': '"0.5 s"',
}
STEPS = 'steps = [{ lasts = "3 s" }, { lasts = "3 s", junction_c = 150 }]'
THRESHOLD = '[degradation]\nmeasure = "voltage"\nthreshold = 0.9\n'


def paused(path, plan=None, bench=None):
    """After about 1 s of stress."""
    lab = Lab(path, SMALL | (plan or {}), IMMORTAL | (bench or {}))
    lab.run(at={2.2: lab.order("pause")}, for_s=2.6)
    return lab


@pytest.fixture
def lab(tmp_path):
    return paused(tmp_path)


def give(lab, *orders, for_s=0.0, tick_s=0.1):
    """With no controller, and then one runs for this long. Returns the answers."""
    with Store(lab.folder.database, lab.clock.utc_s, durable=False) as store:
        handler = OrderHandler(store.once(read_setup), store, live=False)
        answers = [handler.carry_out(from_json(*order, author="kim")) for order in orders]
    lab.setup = handler.setup
    if for_s:
        lab.run(for_s=for_s, tick_s=tick_s)
    return [answer.message for answer in answers]


def rule(cell, ruling):
    return "rule", {"cells": [cell], "ruling": ruling, "reason": "seen under the microscope"}


def add(slot, serial=None):
    return "add", {"slot": slot, "serial": serial or f"new-{slot}"}


def move(cell, slot):
    return "move", {"cell": cell, "slot": slot}


RESUME = "resume", {}


def true_h(lab, slot):
    return lab.world.truth()["cells"][slot]["stress_h"]


def test_the_groups_clock_goes_on_when_all_of_its_first_cells_have_left(lab):
    had_h = lab.record.groups()[0].stress_h
    assert 0 < had_h * HOUR_S < 2
    slots = "A01", "A02", "A03"
    for slot in slots:
        lab.world.replace(slot)
    give(lab, *(rule(slot, "removed") for slot in slots), *map(add, slots))
    assert lab.record.groups()[0].stress_h == had_h
    give(lab, RESUME, for_s=20)
    (group,) = lab.record.groups()
    assert (group.reason, group.stress_h * HOUR_S) == ("4 s of stress are done", pytest.approx(4))
    assert true_h(lab, "A01") * HOUR_S == pytest.approx(4 - had_h * HOUR_S, abs=0.3)
    assert (lab.cell("A01")["slot"], lab.cell("A01b")["slot"]) == (None, "A01")
    assert lab.record.sweeps("A01b")[0]["stress_h"] == 0
    lab.assert_true_to_the_world()


def test_a_failure_that_has_left_counts_towards_the_end(tmp_path):
    lab = paused(tmp_path, {"cycle =": "end_after_failures = 2\ncycle ="})
    lab.world.replace("A01")
    give(lab, rule("A01", "failed"), add("A01"), RESUME, for_s=1.5)
    lab.world.cells["A02"].short()
    lab.run()
    assert lab.record.groups()[0].reason == "2 of 4 cells have failed"


def test_a_suspect_goes_on_in_a_spare_slot_with_its_age_and_its_baseline(tmp_path):
    lab = paused(tmp_path, {"[use]": f"{THRESHOLD}[use]"})
    lab.bench.inject("force-lead-open", "A02", lab.clock.now_s())
    had_h, seen = lab.cell("A02")["stress_h"], []

    def carry():
        seen.append(lab.cell("A02")["state"])
        lab.world.move("A02", "A04")

    resume, moved = lab.order("resume"), lab.order("move", cell="A02", slot="A04")
    lab.run(at={0: resume, 3: lab.order("pause"), 4: carry, 4.5: moved, 6: lab.order("resume")})
    assert (seen, lab.refusals()) == (["suspect"], [])
    cell = lab.cell("A02")
    assert (cell["state"], cell["slot"], lab.state()) == ("ok", "A04", "finished")
    assert had_h > 0 and cell["stress_h"] > had_h + 1 / HOUR_S
    (path_h,) = (each.path[0] for each in lab.record.lives().aged if each.unit.name == "A02")
    assert list(path_h[:2]) == [0, had_h]
    lab.assert_true_to_the_world()


@pytest.mark.parametrize(
    ("fault", "mode", "cause"),
    [
        ("empty-slot", "open", "the slot is empty"),
        ("reversed", "fixture", "the cell is reversed"),
        ("sense-lead-open", "fixture", "the sense pair is open"),
    ],
)
def test_a_new_cell_with_a_bad_contact_is_neither_swept_nor_stressed(lab, fault, mode, cause):
    lab.world.replace("A04")
    lab.bench.inject(fault, "A04", lab.clock.now_s())
    had_h = true_h(lab, "A01")
    give(lab, add("A04"), RESUME, for_s=3)
    cell = lab.cell("A04")
    assert (cell["state"], cell["mode"], cell["lower_h"]) == ("suspect", mode, None)
    assert cause in lab.alarms()["suspect"]["message"]
    assert (lab.record.sweeps("A04"), true_h(lab, "A04")) == ([], 0)
    assert len(lab.record.sweeps("A01")) == 2 and true_h(lab, "A01") > had_h
    lab.assert_true_to_the_world()


def test_a_cell_that_its_move_has_broken_is_no_failure(lab):
    lab.world.move("A02", "A04")
    lab.world.cells["A04"].short()
    had_h = true_h(lab, "A04")
    give(lab, move("A02", "A04"), RESUME, for_s=3)
    cell = lab.cell("A02")
    assert (cell["state"], cell["mode"], cell["upper_h"]) == ("suspect", "short", None)
    assert true_h(lab, "A04") == had_h
    give(lab, rule("A02", "failed"))
    assert 0 < lab.cell("A02")["lower_h"] <= had_h <= lab.cell("A02")["upper_h"]


def test_a_moved_cell_that_differs_from_its_last_sweep_waits_until_it_is_ruled_sound(lab):
    lab.world.move("A02", "A04")
    lab.world.cells["A04"].shunt(100)
    had_h = true_h(lab, "A04")
    give(lab, move("A02", "A04"), RESUME, for_s=2)
    assert (lab.cell("A02")["state"], lab.cell("A02")["mode"]) == ("suspect", "changed")
    assert true_h(lab, "A04") == had_h
    give(lab, rule("A02", "sound"), for_s=20)
    assert lab.cell("A02")["state"] == "ok"
    assert true_h(lab, "A04") > had_h


def test_a_fault_of_a_slot_names_the_cell_that_is_in_it(lab):
    give(lab, rule("A01", "removed"), add("A01"))
    lab.bench.inject("thermocouple-open", "A01", lab.clock.now_s())
    give(lab, RESUME, for_s=2)
    (event,) = lab.events("sensor")
    assert event["cell"] == "A01b"
    assert "A01b's thermocouple is open (in slot A01)" in event["message"]


def test_what_is_refused_changes_nothing(tmp_path):
    hot = "[thermal]\nA04 = { junction_to_sensor_k_w = 2.2, error_k_w = 0.1 }\n[simulation]"
    lab = paused(tmp_path, bench={"[simulation]": hot})
    give(lab, rule("A01", "failed"), add("A01", "007"), rule("A03", "failed"))
    before = lab.record.cells()
    refused = {
        "A02 is there, and is ok": add("A02"),
        "the serial 007 is that of A01b": add("A03", "7"),
        "did you mean A03?": add("A3"),
        "where this test has no group": add("B01"),
        "its junction would be at 165.4 °C, and theirs at 160.0 °C": add("A04"),
        "A03 is failed": move("A03", "A01"),
        "A01b is there": move("A02", "A01"),
        "no ruling brings it back; the one in slot A01 is A01b": rule("A01", "sound"),
    }
    for cause, answer in zip(refused, give(lab, *refused.values()), strict=True):
        assert cause in answer
    assert lab.record.cells() == before
    assert "is not paused" in give(lab, RESUME, add("A03"))[1]


def test_a_group_whose_stress_may_still_be_on_takes_no_cell(tmp_path):
    lab = Lab(tmp_path, SMALL, IMMORTAL)
    lab.bench.inject("silent", "supply_a", 2.2, 30)
    lab.run(at={2.3: lab.order("pause"), 25: lab.order("add", slot="A04", serial="S")}, for_s=60)
    (refusal,) = lab.refusals()
    assert "has not been measured as safe" in refusal


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        ({'end_after = "4 s"': STEPS}, "partway through its steps"),
        ({"cycle =": "end_after_failures = 1\ncycle ="}, "has met its end"),
        ({"[use]": f"{THRESHOLD}pass_fail = true\n[use]"}, "on those that it began with"),
    ],
)
def test_no_cell_is_added_where_its_life_would_mislead(tmp_path, plan, cause):
    assert cause in give(paused(tmp_path, plan), rule("A01", "failed"), add("A01"))[1]


def test_a_string_takes_a_new_cell_and_no_move(tmp_path):
    lab = Lab(tmp_path, setup=starter())
    lab.run(at={4000: lab.order("pause")}, for_s=4200, tick_s=60)
    had_h = true_h(lab, "A06")
    lab.world.replace("A01")
    lab.world.replace("A02")
    orders = rule("A01", "removed"), rule("A02", "removed"), move("A03", "A01"), add("A01")
    *_, moved, first, second, _ = give(lab, *orders, add("A02"), RESUME, for_s=9000, tick_s=60)
    assert "A01 is in series with A03, which would be empty" in moved
    assert ("still broken at A02" in first, "broken" in second) == (True, False)
    assert (had_h > 0, lab.state()) == (True, "finished")
    assert true_h(lab, "A01") == pytest.approx(true_h(lab, "A06") - had_h, abs=0.001)
    lab.assert_true_to_the_world()


def test_a_new_cell_has_its_own_cycles_and_the_group_ends_at_its_own(tmp_path):
    setup = setup_of(CYCLES, stress="current_a = 0", simulation='never_fail = "A01-A03"')
    lab = Lab(tmp_path, setup=setup)
    lab.run(at={3.2 * HOUR_S: lab.order("pause")}, for_s=4 * HOUR_S, tick_s=120)
    slots = "A01", "A02", "A03"
    for slot in slots:
        lab.world.replace(slot)
    orders = *(rule(slot, "removed") for slot in slots), *map(add, slots), RESUME
    assert "has left: 2 cycles" in give(lab, *orders, for_s=10 * HOUR_S, tick_s=120)[3]
    assert lab.record.groups()[0].reason == "cycle 3, the last, is done"
    counted = "SELECT max(least) AS n FROM cycle_log GROUP BY cell_id ORDER BY cell_id"
    assert [row["n"] for row in lab.record.query(counted)] == [1, 1, 1, 2, 2, 2]
    assert 2 <= lab.world.truth()["cells"]["A01"]["cycles"] < 3


def test_a_group_waits_rather_than_heat_a_new_cell_that_is_a_suspect(tmp_path):
    setup = setup_of(f"forward_voltage_v = 2.8\n{DAMP_HEAT}", stress="current_a = 0")
    lab = Lab(tmp_path, setup=setup, simulated=False)
    lab.bench.inject("reversed", "A01", 0)
    orders = ("pause", {}), rule("A01", "removed"), add("A01"), RESUME
    give(lab, *orders, for_s=2 * HOUR_S, tick_s=600)
    (group,) = lab.record.groups()
    assert (group.phase, group.stress_h, lab.cell("A01b")["state"]) == ("tripped", 0, "suspect")
    assert "cannot be kept from A01b" in group.reason


@pytest.mark.parametrize(
    "programme", [f"forward_voltage_v = 2.8\n{DAMP_HEAT}", CYCLES], ids=["heat", "cycles"]
)
def test_a_group_waits_rather_than_age_a_first_cell_that_has_no_baseline(tmp_path, programme):
    setup = setup_of(programme, stress="current_a = 0", simulation='never_fail = "A01-A03"')
    lab = Lab(tmp_path, setup=setup)
    lab.bench.inject("relay-stuck-open", "A02", 30, HOUR_S)  # once preflight has passed
    lab.run(for_s=3 * HOUR_S, tick_s=120)
    (group,) = lab.record.groups()
    assert (group.phase, group.stress_h, lab.cell("A02")["state"]) == ("tripped", 0, "suspect")
    assert "cannot be kept from A02" in group.reason

    give(lab, rule("A02", "sound"), RESUME, for_s=3 * HOUR_S, tick_s=120)
    first = "SELECT min(stress_h) AS age_h FROM sweeps WHERE cell = 'A02' AND verdict = 'good'"
    assert lab.record.query(first)[0]["age_h"] == 0 < lab.record.groups()[0].stress_h


def test_with_no_sweeper_the_answer_says_that_nothing_is_proved(tmp_path):
    lab = Lab(tmp_path, setup=setup_of(DAMP_HEAT, tables="", wiring=SOURCE, stress="current_a = 0"))
    lab.run(at={2 * HOUR_S: lab.order("pause")}, for_s=3 * HOUR_S, tick_s=120)
    lab.world.replace("A01")
    orders = rule("A01", "removed"), add("A01"), RESUME
    assert "nothing proves the contacts" in give(lab, *orders, for_s=3 * HOUR_S, tick_s=120)[1]
    old, new, other = (lab.cell(name)["stress_h"] for name in ("A01", "A01b", "A02"))
    assert (old > 0, new > 0, old + new) == (True, True, pytest.approx(other))
