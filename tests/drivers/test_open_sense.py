"""An SMU whose sense pair misses its load is held by nothing but its over-voltage protection."""

import pytest

from drivers.errors import Rejected
from drivers.registry import MODELS
from simulators.faults import Injector
from tests.drivers.wire import Wire

KEITHLEYS = (2400, 2401, 2410, 2420, 2425, 2440, 2450, 2460, 2461, 2470, 2602, 2612)
SMUS = [f"keithley-{number}" for number in KEITHLEYS] + ["keysight-b2900"]


def spoiled(model, *faults):
    wire = Wire(model)
    for kind in faults:
        Injector(wire.world, {}, {}).inject(kind, "A1", 0)
    return wire


@pytest.mark.parametrize("model", SMUS)
@pytest.mark.parametrize("limit_v", [4.0, 16.0])
@pytest.mark.parametrize("load", ["open", "reversed"])
def test_a_load_that_takes_no_current_reads_as_at_the_limit_and_comes_to_no_harm(
    model, limit_v, load
):
    wire = spoiled(model, "sense-lead-open", load)
    assert all(point.at_limit for point in wire.driver.sweep([0.1, 0.5], limit_v, 0, 1))
    wire.driver.switch_on([1], 0.5, limit_v)
    assert abs(wire.driver.read_outputs([1])[0].voltage_v) == pytest.approx(limit_v, abs=0.01)
    assert wire.world.violations == []


@pytest.mark.parametrize(
    ("model", "low", "high"),
    [
        ("keithley-2400", "+2.000000E+01", "+4.000000E+01"),
        ("keithley-2410", "+2.000000E+01", "+4.000000E+01"),
        ("keithley-2425", "+1.000000E+01", "+4.000000E+01"),
        ("keithley-2420", "+6.000000E+00", "+4.800000E+01"),
        ("keithley-2440", "+4.000000E+00", "+4.200000E+01"),
        ("keithley-2450", "PROT5", "PROT40"),
        ("keithley-2460", "PROT5", "PROT40"),
        ("keithley-2470", "PROT20", "PROT40"),
    ],
)
def test_the_protection_is_at_its_lowest_useful_step_whenever_the_output_goes_on(model, low, high):
    wire, steps = Wire(model), []
    execute = wire.instrument.execute

    def watch(message):
        if message in (":OUTP ON", ":INIT"):
            steps.append(execute(":SOUR:VOLT:PROT?")[1])
        return execute(message)

    wire.instrument.execute = watch
    for limit_v, step in ((4.0, low), (38.0, high), (4.0, low)):
        steps.clear()
        wire.driver.switch_on([1], 0.1, limit_v)
        wire.driver.sweep([0.01, 0.1], limit_v, 0, 1)
        wire.driver.timed_sweep([0.1, 0.01], 0.1, limit_v, 0.001)
        assert set(steps) == {step}


@pytest.mark.parametrize(
    ("model", "step"), [("keithley-2410", "+5.000000E+02"), ("keithley-2470", "PROT500")]
)
def test_no_rated_limit_of_a_kilovolt_smu_leaves_it_without_protection(model, step):
    wire = Wire(model)
    wire.driver.switch_on([1], 0.001, MODELS[model].max_voltage_v(0.001))
    assert wire.instrument.execute(":SOUR:VOLT:PROT?")[1] == step


@pytest.mark.parametrize("model", ["keithley-2400", "keithley-2460"])
def test_a_protection_that_is_not_taken_keeps_the_output_off(model):
    wire = Wire(model)
    execute = wire.instrument.execute
    wire.instrument.execute = lambda m: execute("*WAI" if m.startswith(":SOUR:VOLT:PROT ") else m)
    with pytest.raises(Rejected, match="over-voltage protection reads"):
        wire.driver.switch_on([1], 0.1, 4.0)
    with pytest.raises(Rejected, match="over-voltage protection reads"):
        wire.driver.sweep([0.1], 4.0, 0, 1)
    assert not any(b"OUTP ON" in sent or b"INIT" in sent for sent in wire.sent)


@pytest.mark.parametrize("model", ["keithley-2400", "keithley-2602", "keysight-b2900"])
@pytest.mark.parametrize("limit_v", [2.84, 2.9])
def test_no_point_short_of_the_limit_has_the_leads_in_it(model, limit_v):
    """The cell needs 2.87 V at 1 A, and its leads 0.05 V more."""
    wire = Wire(model)
    cell = wire.world.cells["A1"].cell
    points = wire.driver.sweep([0.2, 1.0], limit_v, 0, 1)
    assert points[0].voltage_v == pytest.approx(cell.voltage_at(0.2), abs=1e-3)
    assert points[1].at_limit == (cell.voltage_at(1.0) > limit_v)
