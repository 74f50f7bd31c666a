"""Preflight of the benches for modules and for space cells."""

import re
from dataclasses import replace

import pytest

from rig.cli.start.preflight_view import climate_lines
from rig.control.calibration import procedure as calibration
from rig.control.preflight.layers import missing_layers
from rig.errors import Halted, Refused
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from tests.rig.control.test_preflight import Bench


def first_group(preset):
    plan, bench = read_preset(preset)
    text = re.sub(r'(?s)\[\[groups]]\nname = "B".*', "", plan.text)
    return parse_setup(replace(plan, text=text), bench)


PID = first_group("pid")


def overhear(bench, name):
    instrument, heard = bench.simulated.instruments[name], []
    execute = instrument.execute
    instrument.execute = lambda message: heard.append(message) or execute(message)
    return heard


def test_sound_modules_pass_and_the_high_voltage_stays_off():
    bench = Bench(PID)
    heard = overhear(bench, "bias_a")
    survey = bench.survey()
    assert survey.faults(PID.programme) == []
    assert {message.strip() for message in heard if "?" not in message} == {"HVOF"}
    for result in survey.slots:
        assert 25 < result.sweeper_v < 39
        assert result.leakage_a < 1e-7
        assert "high-voltage lead" in result.untested
    assert "% RH" in next(climate_lines(PID.programme, survey.climates))
    assert (
        "No watchdog covers the high voltage" in missing_layers(PID.programme, survey.watchdogs)[0]
    )


@pytest.mark.parametrize(
    ("kind", "found"),
    [
        ("empty-slot", "no-current"),
        ("force-lead-open", "no-current"),
        ("relay-stuck-open", "no-current"),
        ("short", "short-or-reversed"),
        ("reversed", "no-current"),  # a simulated module has no bypass diodes
        ("sense-reversed", "sense-reversed"),
        ("sense-lead-open", "sense-open"),
        ("sense-relay-stuck-open", "sense-open"),
        ("relay-stuck-closed", "force-stuck-closed"),
        ("sense-relay-stuck-closed", "sense-stuck-closed"),
    ],
)
def test_a_modules_fault_is_named_at_its_slot_alone(kind, found):
    assert Bench(PID, (kind, "A02")).found() == {"A02": found}


def test_a_sense_relay_that_was_stuck_before_is_found():
    bench = Bench(PID, ("sense-relay-stuck-closed", "A02"))
    bench.survey()
    assert bench.found() == {"A02": "sense-stuck-closed"}


def test_crossed_sense_pairs_and_a_stuck_bus_relay():
    crossed = Bench(PID, ("sense-crossed", "A02, A04")).found()
    assert crossed == dict.fromkeys(("A02", "A04"), "sense-crossed")
    assert Bench(PID, ("bus-relay-stuck-closed", "A02")).found() == {"A01": "bus-stuck-closed"}


def test_no_relay_moves_while_a_high_voltage_has_not_faded():
    bench = Bench(PID, ("slow-discharge", "bias_a"))
    bench.simulated.instruments["bias_a"].execute("VSET -600;HVON")
    bench.clock.sleep(10)
    heard = overhear(bench, "switch_a")
    bench.assert_unharmed = lambda: None
    with pytest.raises(Halted, match="bias_a"):
        bench.survey()
    assert not any("ROUT" in message for message in heard)


def test_no_relay_moves_once_a_person_has_switched_it_on():
    bench = Bench(PID)

    def meddle():
        bench.simulated.instruments["bias_a"].execute("VSET -600;HVON")
        bench.clock.sleep(10)

    bench.assert_unharmed = lambda: None
    with pytest.raises(Refused, match="bias_a:1: is not discharged"):
        bench.survey(meddle)
    assert (bench.world.truth()["energised"], bench.world.violations) == ([], [])


def test_modules_are_not_calibrated():
    with pytest.raises(Refused, match="nothing to calibrate"):
        calibration.calibrate(PID, PID.programme.groups, None, None, None)


def test_space_cells_pass_and_their_oxygen_is_read():
    setup = first_group("space")
    survey = Bench(setup).survey()
    assert survey.faults(setup.programme) == []
    # An N6700 gives no less than 40 mA, which would age a cell that is stressed at 510 mA.
    assert all("no current that is small enough" in result.untested for result in survey.slots)
    assert "% oxygen" in next(climate_lines(setup.programme, survey.climates))
