"""Open sense leads on a whole bench, held against the wires and the simulators' truth."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from drivers.registry import MODELS
from tests.rig.benches import ONE_SMU, SMU_STRING, STRINGS, setup_of
from tests.rig.control.test_preflight import SMOKE, Bench
from tests.rig.lab import IMMORTAL, Lab, smoke_setup

SHORT = {'end_after = "20 s"': 'end_after = "5 s"'}
TWO_BANKS = smoke_setup(bench={"201-204": "209-212"})


def watch_sensing(world, smu):
    """For each time that the output goes on four-wire, whether any sense relay was closed."""
    execute, closed = smu.execute, []

    def watch(message):
        if message == ":INIT" and execute(":SENS:VOLT:RSEN?")[1] == "1":
            closed.append(any(number // 100 == 2 for _, number in world.relays.closed))
        return execute(message)

    smu.execute = watch
    return closed


def test_preflight_senses_four_wire_only_through_a_closed_relay():
    bench = Bench()
    closed = watch_sensing(bench.world, bench.simulated.instruments["smu"])
    assert bench.found() == {}
    assert set(closed) == {True}


def test_so_does_a_run(tmp_path):
    lab = Lab(tmp_path, SHORT, IMMORTAL)
    closed = watch_sensing(lab.world, lab.bench.instruments["smu"])
    lab.run(for_s=3)
    assert set(closed) == {True}
    lab.assert_true_to_the_world()


@pytest.mark.parametrize("wiring", [ONE_SMU, STRINGS, SMU_STRING])
def test_a_sense_lead_that_opens_in_mid_test_makes_a_suspect_and_no_failure(tmp_path, wiring):
    lab = Lab(tmp_path, setup=setup_of((wiring[0] | SHORT, wiring[1])))
    lab.bench.inject("sense-lead-open", "A01", lab.clock.now_s() + 3)
    lab.run(for_s=10)
    assert lab.cell("A01")["state"] == "suspect"
    assert {cell["state"] for cell in lab.record.cells()[1:]} <= {"ok"}
    lab.assert_true_to_the_world()


def test_nor_a_failure_where_the_sweeps_stop_short_of_the_stress_current(tmp_path):
    lab = Lab(tmp_path, SHORT | {"max_current_a = 3.2": "max_current_a = 1"}, IMMORTAL)
    lab.bench.inject("sense-lead-open", "A01", lab.clock.now_s() + 3)
    lab.run(for_s=10)
    assert lab.cell("A01")["state"] == "suspect"


FAULTS = [
    ("sense-lead-open", "sense-open"),
    ("sense-lead-short", "sense-short"),
    ("sense-relay-stuck-closed", "sense-stuck-closed"),
    ("force-reversed", "force-reversed"),
]


@pytest.mark.parametrize(("kind", "found"), FAULTS)
def test_faults_are_named_too_where_the_smu_falls_back_on_its_force_pair(kind, found):
    bench = Bench(SMOKE, (kind, "A02"))
    bench.simulated.instruments["smu"].falls_back = True
    assert bench.found() == {"A02": found}


@pytest.mark.parametrize("falls_back", [False, True])
@pytest.mark.parametrize(("kind", "found"), [*FAULTS[:3], ("short", "short")])
def test_a_labs_driver_that_knows_only_four_wires_still_serves(
    monkeypatch, falls_back, kind, found
):
    model = MODELS["keithley-2460"]

    def driver(link):
        smu = model.driver(link)
        return SimpleNamespace(sweep=smu.sweep, stop_sweep=smu.stop_sweep)

    monkeypatch.setitem(MODELS._models, model.name, replace(model, driver=driver))
    bench = Bench(SMOKE, (kind, "A02"))
    bench.simulated.instruments["smu"].falls_back = falls_back
    assert bench.found() == {"A02": found}


@pytest.mark.parametrize("falls_back", [False, True])
def test_a_bank_whose_common_is_not_wired_is_named(falls_back):
    bench = Bench(TWO_BANKS, ("sense-common-open", "A03"))
    bench.simulated.instruments["smu"].falls_back = falls_back
    faults = bench.survey().faults(TWO_BANKS.programme)
    assert [fault[:3] for fault in faults] == ["A03", "A04"]
    assert all("switch:211-220" in fault and "common" in fault for fault in faults)


def test_two_crossed_pairs_that_fill_a_bank_are_not_blamed_on_its_common():
    found = Bench(TWO_BANKS, ("sense-crossed", "A03, A04")).found()
    assert found == {"A03": "sense-crossed", "A04": "sense-crossed"}
