"""Thermal cycles, heat alone and a person's inspection, against the simulator's own readings."""

from itertools import pairwise

import pytest

from rig.control.group import dew
from tests.rig.lab import Lab
from tests.rig.programmes import CYCLES, DAMP_HEAT, SOURCE, SWEEP, SWEEPER, setup_of

HOUR_S = 3600
IMMORTAL = 'never_fail = "A01-A03"'
WATCHING_DEW = SWEEP + "[measurement]\nhumidity_pct = 45\nramp_c_per_min = 2.5\n"
HELD = 'junction_c = 160\ncycle = "1 h"\nforward_voltage_v = 2.5\nend_after = "3 h"\n'


def run(lab, at=None, for_h=100):
    lab.run({h * HOUR_S: what for h, what in (at or {}).items()}, for_h * HOUR_S, tick_s=120)


def fault(lab, kind, target, lasts_s=None):
    return lambda: lab.bench.inject(kind, target, lab.clock.now_s(), lasts_s)


def counted(lab):
    sql = "SELECT max(least) AS least, max(most) AS most FROM cycle_log GROUP BY cell_id"
    return [(row["least"], row["most"]) for row in lab.record.query(sql)]


def assert_harmless(lab):
    assert lab.world.violations == []
    assert lab.world.truth()["energised"] == []
    assert lab.events("internal") == []


def test_cycles_reach_both_ends_with_current_only_while_heating(tmp_path):
    lab = Lab(tmp_path, setup=setup_of(CYCLES, WATCHING_DEW, simulation=IMMORTAL))
    cell, seen = lab.world.cells["A01"], []
    run(
        lab,
        {m / 60: lambda: seen.append((cell.junction_c, cell.current_a)) for m in range(0, 600, 2)},
    )
    assert lab.state() == "finished"
    assert counted(lab) == [(3, 3)] * 3
    # Each sample stands for two minutes or less, and three dwells of ten minutes were asked.
    assert sum(c <= -38 for c, _ in seen) >= 15
    assert sum(c >= 83 for c, _ in seen) >= 15
    driven = [(a, b) for (a, on), (b, still) in pairwise(seen) if on and still]
    assert len(driven) > 50
    assert all(after >= before for before, after in driven)
    # Before, after two cycles, and at the end, each time at room temperature.
    sweeps = lab.record.query("SELECT temperature_c FROM sweeps WHERE cell = 'A01'")
    assert [row["temperature_c"] for row in sweeps] == pytest.approx([25] * 3, abs=2)
    assert lab.record.query("SELECT * FROM events WHERE level != 'info'") == []
    assert_harmless(lab)


def test_a_cycle_that_a_restart_cuts_short_is_not_counted(tmp_path):
    lab = Lab(tmp_path, setup=setup_of(CYCLES, WATCHING_DEW, simulation=IMMORTAL))
    run(lab, for_h=1.5)  # past the cold dwell, on the way up
    assert counted(lab) == [(0, 1)] * 3
    run(lab)
    assert counted(lab) == [(3, 4)] * 3
    assert_harmless(lab)


def test_a_cold_chamber_that_is_paused_warms_dry_and_is_not_safe_to_open(tmp_path):
    lab = Lab(tmp_path, setup=setup_of(CYCLES, WATCHING_DEW, simulation=IMMORTAL))
    seen = []

    def look():
        is_safe = lab.record.status()["groups"][0]["safe_to_open"]
        seen.append((lab.world.cells["A01"].junction_c, is_safe))

    run(lab, {0.9: lab.order("pause")} | {1 + n / 10: look for n in range(6)}, for_h=1.7)
    assert seen[0][0] < -20
    assert seen[-1][1]
    assert all(junction_c > 0 for junction_c, is_safe in seen if is_safe)
    assert_harmless(lab)


def test_oxygen_on_a_cold_ramp_cuts_the_current_and_adds_no_cycle(tmp_path):
    wiring = SOURCE + SWEEPER + 'oxygen = "switch:310"'
    setup = setup_of(CYCLES, WATCHING_DEW, wiring, "max_oxygen_pct = 1", IMMORTAL)
    lab, currents_a = Lab(tmp_path, setup=setup), []

    def look():
        currents_a.append(lab.world.cells["A01"].current_a)

    run(lab, {1.2: look, 1.25: fault(lab, "oxygen-leak", "chamber"), 1.5: look}, for_h=2)
    assert currents_a == [pytest.approx(1, abs=0.02), 0]
    assert len(lab.events("oxygen")) == 1
    assert counted(lab) == [(0, 1)] * 3
    assert_harmless(lab)


def test_damp_air_on_a_cold_ramp_trips_the_group(tmp_path):
    lab = Lab(tmp_path, setup=setup_of(CYCLES, WATCHING_DEW, simulation=IMMORTAL))
    humidity = lab.world.chamber("chamber").humidity
    # A humidifier that sticks on, as the cells begin to trail the warming air.
    steer = humidity.steer
    run(lab, {1.1: lambda: setattr(humidity, "steer", lambda now_s, _: steer(now_s, 95))}, 1.5)
    assert "below the dew point" in lab.events("dew")[0]["message"]
    assert counted(lab) == [(0, 1)] * 3


def test_a_cell_that_stays_short_of_an_end_gets_no_cycles_and_an_alarm(tmp_path):
    group = CYCLES.replace("85, ramp_c_per_min = 2.5,", "85, ramp_c_per_min = 2.5, current_a = 1,")
    thermal = "[thermal]\nA03 = { junction_to_sensor_k_w = 0.1, error_k_w = 0.1 }\n[simulation]"
    edits = {"[simulation]": thermal, 'hold = "8 min"': 'hold = "8 min"\ntimeout = "1 h"'}
    lab = Lab(tmp_path, setup=setup_of(group, simulation=IMMORTAL, edits=edits))
    run(lab)
    # Its junction is 1.4 K/W x 2.8 W under the others', and two thirds of that under their mean.
    assert counted(lab) == [(3, 3), (3, 3), (0, 3)]
    assert [event["cell"] for event in lab.events("cycle-missed")] == ["A03"]


def test_a_short_in_mid_cycle_is_a_failure_and_the_others_go_on(tmp_path):
    lab = Lab(tmp_path, setup=setup_of(CYCLES, simulation=IMMORTAL))
    run(lab, {3: lab.world.cells["A02"].short})
    assert (lab.cell("A02")["state"], lab.cell("A02")["mode"]) == ("failed", "short")
    assert counted(lab) == [(3, 4), (1, 2), (3, 4)]
    assert_harmless(lab)


def test_damp_heat_needs_only_a_chamber_and_waits_for_its_person(tmp_path):
    lab = Lab(tmp_path, setup=setup_of(DAMP_HEAT, tables="", wiring=""))
    run(lab, for_h=2)
    assert lab.events("inspection") == []  # and the restart asks for none
    waiting = []
    run(lab, {6: lambda: waiting.append(lab.record.status())}, for_h=6.1)
    (alarm,) = waiting[0]["health"]["alarms"]
    assert (alarm["kind"], alarm["level"]) == ("inspection", "attention")
    assert waiting[0]["groups"][0]["safe_to_open"]
    assert lab.cell("A01")["stress_h"] == pytest.approx(2, abs=0.001)
    run(lab, {0.1: lab.order("resume")})
    assert lab.state() == "finished"
    assert len(lab.events("inspection")) == 1
    assert lab.cell("A01")["stress_h"] == pytest.approx(4, abs=0.001)
    polls = lab.record.query("SELECT junction_c, current_a FROM readings")
    assert {row["current_a"] for row in polls} == {None}
    assert [row["junction_c"] for row in polls] == pytest.approx([85] * len(polls), abs=2)
    assert_harmless(lab)


def test_heat_alone_keeps_its_source_off_and_sees_a_short(tmp_path):
    lab = Lab(tmp_path, setup=setup_of(HELD + "current_a = 0", simulation=IMMORTAL))
    run(lab, {2.8: lab.world.cells["A02"].short})
    failed = lab.cell("A02")
    assert (failed["state"], failed["lower_h"], failed["upper_h"]) == pytest.approx(
        ("failed", 1, 2), abs=0.01
    )
    assert lab.cell("A01")["stress_h"] == pytest.approx(3, abs=0.001)
    assert {cell["stress_h"] for cell in lab.world.truth()["cells"].values()} == {0}


def test_heat_alone_goes_on_ageing_while_its_chamber_cannot_be_told_to_cool(tmp_path):
    lab = Lab(tmp_path, setup=setup_of(DAMP_HEAT, tables="", wiring=""))
    run(lab, {2: fault(lab, "silent", "chamber", HOUR_S)}, for_h=3.2)
    cell = lab.cell("A01")
    assert cell["stress_max_h"] - cell["stress_h"] == pytest.approx(1, abs=0.15)


def test_time_at_an_inspection_elsewhere_is_no_age(tmp_path):
    tables = SWEEP + "[measurement]\nramp_c_per_min = 3\n"
    lab = Lab(tmp_path, setup=setup_of(HELD + "current_a = 2", tables, simulation=IMMORTAL))
    run(lab)
    sweeps = lab.record.query("SELECT stress_h, temperature_c FROM sweeps WHERE cell = 'A01'")
    assert [row["stress_h"] for row in sweeps] == pytest.approx([0, 1, 2, 3], abs=0.001)
    assert [row["temperature_c"] for row in sweeps] == pytest.approx([25] * 4, abs=2)
    lab.assert_true_to_the_world()


def test_a_current_that_goes_on_and_off_keeps_its_share_across_a_restart(tmp_path):
    group = """forward_voltage_v = 2.5
segments = [
  { temperature_c = 160, dwell = "10 min", current_a = 3.2 },
  { temperature_c = 160, dwell = "30 min", current_a = 0 },
]
repeat = 3
end_after = "4 h"
"""
    lab = Lab(tmp_path, setup=setup_of(group, simulation=IMMORTAL))
    run(lab, for_h=2)
    run(lab)
    assert lab.cell("A01")["stress_h"] == pytest.approx(4, abs=0.001)
    assert lab.world.truth()["cells"]["A01"]["stress_h"] == pytest.approx(1, abs=0.01)
    assert lab.record.query("SELECT max(junction_c) AS c FROM readings")[0]["c"] < 162
    assert_harmless(lab)


@pytest.mark.parametrize("wiring", [SOURCE, SOURCE + SWEEPER])
def test_with_no_sweep_a_short_that_the_source_sees_is_a_suspect(tmp_path, wiring):
    group = HELD.replace('"1 h"', '"3 h"') + "current_a = 2"
    lab = Lab(tmp_path, setup=setup_of(group, "", wiring, simulation=IMMORTAL))
    run(lab, {3.5: lab.world.cells["A02"].short})
    assert [cell["state"] for cell in lab.record.cells()] == ["ok", "suspect", "ok"]
    assert lab.state() == "finished"
    lab.assert_true_to_the_world()


def test_below_freezing_water_settles_at_the_frost_point():
    # Air at -20 °C that is saturated over ice has 103.3 Pa, of 125.6 over water (Murphy and Koop).
    assert dew.dew_point_c(-20, 100 * 103.3 / 125.6) == pytest.approx(-20, abs=0.1)
    assert dew.humidity_pct(-20, -20) == pytest.approx(100 * 103.3 / 125.6, abs=0.5)


def test_a_trip_that_every_cycle_meets_is_not_retried_for_ever(tmp_path):
    edits = {
        "ramp_c_per_min = 2.5, ": "",
        '"4 min"': '"8 min"',
        "= 80,": "= 125,",
        "= 85,": "= 130,",
    }
    setup = setup_of(CYCLES, simulation=IMMORTAL + "\nramp_c_per_min = 15", edits=edits)
    lab = Lab(tmp_path, setup=setup)
    run(lab, for_h=12)
    assert all(least == 0 and 2 <= most <= 3 for least, most in counted(lab))
    assert len(lab.events("trip")) == 1
    assert_harmless(lab)
