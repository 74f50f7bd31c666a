"""Steps of current and temperature, and the oxygen interlock."""

import pytest

from benchmarks.campaign.benches import space_setup
from rig.errors import Refused
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from tests.rig.lab import IMMORTAL, Lab, edited

STEPS = """poll = "0.25 s"
[[groups.steps]]
lasts = "2 s"
junction_c = 120
current_a = 1.0
[[groups.steps]]
lasts = "3 s"
soak = "1 s"
junction_c = 140
#"""
STEPPED = {'poll = "0.25 s"\nend_after = "20 s"': STEPS}


@pytest.mark.parametrize("interrupt_at_s", [None, 4.4])
def test_each_step_gets_its_own_hours_through_a_restart(tmp_path, interrupt_at_s):
    lab = Lab(tmp_path, plan=STEPPED, bench=IMMORTAL)
    if interrupt_at_s:
        lab.run(for_s=interrupt_at_s)
    lab.run()
    assert lab.record.groups()[0].reason == "5 s of stress are done"
    lab.assert_true_to_the_world()
    polls = lab.record.readings("A01")
    for first_s, last_s, current_a, junction_c in ((0.3, 1.9, 1.0, 120), (2.3, 5, 3.2, 140)):
        step = [poll for poll in polls if first_s < 3600 * poll["stress_h"] < last_s]
        assert {round(poll["current_a"], 1) for poll in step} == {current_a}
        assert step[-1]["junction_c"] == pytest.approx(junction_c, abs=2)
    soaked = lab.record.query("SELECT 3600 * total(hours) AS s FROM soaks WHERE group_name = 'A'")
    assert soaked == [{"s": pytest.approx(1)}]


def test_oxygen_stops_the_stress_until_the_chamber_is_purged(tmp_path):
    lab, seen = Lab(tmp_path, setup=space_setup()), []
    lab.bench.inject("oxygen-leak", "chamber_a", 600, 300)
    script = {800: lambda: seen.append((lab.world.truth(), lab.world.setpoint_c("chamber_a")))}
    lab.run(script, for_s=3 * 3600, tick_s=5)
    ((truth, set_point_c),) = seen
    assert ({name[0] for name in truth["energised"]}, set_point_c) == ({"B"}, 25)
    assert "must be under 1 %" in lab.events("oxygen")[0]["message"]
    assert [group.phase for group in lab.record.groups()] == ["finished"] * 2
    lab.assert_true_to_the_world()


@pytest.mark.parametrize(
    ("preset", "plan", "bench", "cause"),
    [
        ("smoke", {"current_a = 3.2\nlimit": "limit"}, {}, "give this, or voltage_v"),
        (
            "smoke",
            {'poll = "0.25 s"\nend_after = "20 s"': STEPS.replace("140", "175")},
            {},
            r"steps\[2\].junction_c: puts a junction at 175",
        ),
        (
            "smoke",
            {'poll = "0.25 s"\nend_after = "20 s"': STEPS.replace("1.0", "3.4")},
            {},
            "at most stress.current_a",
        ),
        ("smoke", {"limit_v": "max_oxygen_pct = 1\nlimit_v"}, {}, "no oxygen channel"),
        ("pid", {"= -600": "= -1200"}, {}, "max_high_voltage_v of 1000"),
        ("pid", {}, {"max_high_voltage_v = 1000": ""}, "needs max_high_voltage_v"),
        ("pid", {"voltage_v = -600": "current_a = 1", "max_leakage_a": "#"}, {}, "current source"),
        ("pid", {'end_after = "100 h"': "end_after_failures = 3"}, {}, "only sudden failures"),
        ("pid", {"= 7.3": "= 9"}, {}, "within the sweep"),
        ("pid", {}, {'door = "switch_a:320"': ""}, "an open door must cut the high voltage"),
        ("pid", {}, {"keysight-n6756": "rohde-schwarz-hmp4040"}, "cannot change its levels"),
        ("pid", {}, {'"meter:102"': '"meter:101"'}, "meter:101 is in use already"),
    ],
)
def test_a_stress_that_its_bench_cannot_give_safely_is_refused(preset, plan, bench, cause):
    plan_file, bench_file = read_preset(preset)
    with pytest.raises(Refused, match=cause):
        parse_setup(edited(plan_file, plan), edited(bench_file, bench))
