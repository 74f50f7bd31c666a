"""Plans on Eurotherm controllers and Genesys supplies."""

from contextlib import closing

import pytest

from rig.cli.start.preflight_view import instrument_lines
from rig.control.bench.instruments import Instruments
from rig.control.preflight.survey import survey_bench
from rig.errors import Refused
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from tests.rig.lab import IMMORTAL, Lab, edited

EUROTHERMS = {"watlow-f4t": "eurotherm-3200"}
GENESYS = {
    'supply_a = { model = "keysight-n6700"': 'supply_a = { model = "tdk-genesys"',
    '"supply_a:1-4"': '"supply_a:1"',
    '"supply_b:1-4"': '"supply_b:1"',
    "max_voltage_v = 5.0": "max_voltage_v = 20.0",
}


def writes(lab):
    return [lab.bench.instruments[name].stored_writes for name in ("chamber_a", "chamber_b")]


def test_a_whole_run_writes_each_set_point_twice(tmp_path):
    lab = Lab(tmp_path, bench=EUROTHERMS)
    lab.bench.instruments["chamber_b"].decimals = 0  # so that it never reads back as asked
    lab.run()
    assert lab.state() == "finished"
    assert any(row["state"] == "failed" for row in lab.record.cells())
    lab.assert_true_to_the_world()
    assert writes(lab) == [2, 2]


def test_a_pause_costs_two_writes_however_long_it_lasts(tmp_path):
    lab = Lab(tmp_path, {'end_after = "20 s"': 'end_after = "6 s"'}, EUROTHERMS | IMMORTAL)
    lab.run({4: lab.order("pause", group="A"), 30: lab.order("resume", group="A")})
    assert lab.state() == "finished"
    assert writes(lab) == [4, 2]


def test_a_plan_whose_ramps_would_wear_it_out_is_refused():
    """Only a test by high voltage is ramped from the computer, and that needs humidity."""
    plan, bench = read_preset("pid")
    with pytest.raises(Refused, match="cannot control humidity"):
        parse_setup(plan, edited(bench, EUROTHERMS))


@pytest.mark.parametrize(("name", "weak"), [("GEN60-12.5", 0), ("GEN15-220", 4)])
def test_preflight_holds_the_plan_against_a_genesys_own_ratings(tmp_path, name, weak):
    lab = Lab(tmp_path, {"limit_v = 4.0": "limit_v = 16.0"}, GENESYS)
    supply = lab.bench.instruments["supply_a"]
    supply.identity = supply.identity.replace("GEN60-12.5", name)
    with closing(Instruments(lab.setup.programme, lab.open, lab.clock)) as instruments:
        survey = survey_bench(lab.setup.programme, instruments, lab.clock, guarded=False)
    kinds = [fault.kind for result in survey.slots for fault in result.faults]
    assert kinds == ["source-weak"] * weak
    assert lab.world.truth()["energised"] == []


def test_no_rating_is_claimed_for_a_genesys_before_it_is_asked():
    plan, bench = read_preset("smoke")
    bench = edited(bench, GENESYS)
    programme = parse_setup(edited(plan, {"limit_v = 4.0": "limit_v = 16.0"}), bench).programme
    _, line = instrument_lines(programme, {"supply_a": "LAMBDA,GEN60-12.5,1,"})
    assert line == "    the plan asks 3.2 A and 16 V; the unit's ratings are in its name"
    with pytest.raises(Refused, match=r"tdk-genesys gives 0\.05 A or more, not 0\.01"):
        parse_setup(edited(plan, {"\ncurrent_a = 3.2": "\ncurrent_a = 0.01"}), bench)
