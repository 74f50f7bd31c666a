"""Whole tests on other wirings and other makes, held against the simulators' truth."""

import pytest

from rig.control.units.unit import HOUR_S
from tests.rig.benches import ONE_SMU, SMU_STRING, STRINGS, setup_of
from tests.rig.lab import Lab


def lab_of(path, wiring):
    plan, bench = wiring
    short = {'end_after = "20 s"': 'end_after = "8 s"'}
    return Lab(path, setup=setup_of((plan | short, bench)))


def fates(lab):
    lab.assert_true_to_the_world()
    return [row["state"] for row in lab.record.cells()]


@pytest.mark.parametrize(("fault", "fate"), [("short", "failed"), ("open", "suspect")])
def test_one_smu_and_no_switch(tmp_path, fault, fate):
    lab = lab_of(tmp_path, ONE_SMU)
    lab.run({5: getattr(lab.world.cells["A01"], fault)}, for_s=15)
    assert fates(lab) == [fate]
    assert lab.cell("A01")["stress_h"] * HOUR_S > 2.5


@pytest.mark.parametrize("wiring", [STRINGS, SMU_STRING])
def test_shorts_leave_a_string_running_down_to_its_last_cell(tmp_path, wiring):
    lab = lab_of(tmp_path, wiring)
    cells = lab.world.cells
    lab.run({3: cells["A01"].short, 3.01: cells["A03"].short, 7: cells["A02"].short}, for_s=30)
    assert fates(lab) == ["failed", "failed", "failed", "ok"]
    assert lab.state() == "finished"
    assert lab.cell("A04")["lower_h"] * HOUR_S == pytest.approx(8, abs=0.3)
    assert lab.cell("A04")["temperature_c"] == pytest.approx(160, abs=1)


def test_an_open_cell_stops_the_clock_of_all_until_it_is_mended(tmp_path):
    lab = lab_of(tmp_path, SMU_STRING)
    lab.bench.inject("open", "A02", lab.clock.now_s() + 5, lasts_s=9)
    lab.run(for_s=15)
    assert fates(lab) == ["ok", "suspect", "ok", "ok"]
    (age_h,) = {cell["stress_h"] for cell in lab.world.truth()["cells"].values()}
    assert 2.5 < age_h * HOUR_S < 5
    assert all(row["stress_max_h"] - age_h < 1 / HOUR_S for row in lab.record.cells())


def test_a_stuck_relay_is_found_by_the_smu_that_feeds_the_string(tmp_path):
    lab = lab_of(tmp_path, SMU_STRING)
    lab.bench.inject("relay-stuck-closed", "A02", lab.clock.now_s() + 2)
    lab.run(for_s=8)
    assert fates(lab) == ["ok"] * 4
    assert "a relay is stuck" in lab.events("relay")[0]["message"]


def test_taking_a_cell_out_of_a_string_names_those_that_lose_their_current(tmp_path):
    lab = lab_of(tmp_path, SMU_STRING)
    take_out = lab.order("rule", cells=["A02"], ruling="removed", reason="EL")
    lab.run({0: lab.order("pause", group=None), 2: take_out}, for_s=4)
    (ruling,) = lab.events("rule")
    assert "these get no more stress: A01, A03" in ruling["message"]
    assert len(lab.events("safe-to-open")) == 1


def test_a_cell_that_a_person_calls_a_short_is_not_taken_to_carry_its_string(tmp_path):
    lab = lab_of(tmp_path, SMU_STRING)
    condemn = lab.order("rule", cells=["A02"], ruling="failed", reason="burnt", mode="short")
    lab.run({4: condemn}, for_s=7)
    assert "these get no more stress: A01, A03" in lab.events("rule")[0]["message"]
    assert 0 < lab.world.truth()["cells"]["A02"]["stress_h"] <= lab.cell("A02")["upper_h"]
    assert lab.cell("A01")["stress_max_h"] * HOUR_S < 4
