"""Preflight against each miswiring that the simulators can be given."""

from contextlib import closing

import pytest

from rig.control.bench.instruments import Instruments
from rig.control.preflight.layers import missing_layers
from rig.control.preflight.survey import survey_bench
from rig.control.session import Host
from rig.control.start import run_test
from rig.control.trip import Abandoned
from rig.errors import Refused
from rig.simulation.bench import SimulatedBench
from rig.simulation.memory_transport import MemoryTransport
from rig.simulation.virtual_clock import VirtualClock
from rig.store.folder import RunFolder
from tests.rig.benches import ONE_SMU, SMU_STRING, STRINGS, setup_of
from tests.rig.lab import smoke_setup

SMOKE = smoke_setup()


class Bench:
    def __init__(self, setup=SMOKE, *faults):
        self.setup, self.clock = setup, VirtualClock(1.8e9)
        self.simulated = SimulatedBench(setup.bench, 1, self.clock.now_s)
        self.world = self.simulated.world
        for kind, target in faults:
            self.simulated.inject(kind, target, 0)

    def open(self, name, _entry):
        return MemoryTransport(self.simulated.instruments[name], self.clock)

    def survey(self, abandon=lambda: False):
        try:
            with closing(Instruments(self.setup.programme, self.open, self.clock)) as instruments:
                return survey_bench(self.setup.programme, instruments, self.clock, False, abandon)
        finally:
            self.assert_unharmed()

    def found(self):
        return {r.slot.name: f.kind for r in self.survey().slots for f in r.faults}

    def assert_unharmed(self):
        truth = self.world.truth()
        assert (truth["energised"], self.world.violations) == ([], [])
        assert {cell["stress_h"] for cell in truth["cells"].values()} == {0}
        assert not self.world.relays.commanded

    def run(self, path, free_bytes=1e12):
        host = Host(
            self.clock,
            self.open,
            True,
            1,
            lambda _: True,
            disk_usage=lambda _: (1e12, 0, free_bytes),
        )
        return run_test(self.setup, RunFolder(path), host)


@pytest.mark.parametrize("wiring", [None, ONE_SMU, STRINGS, SMU_STRING])
def test_a_good_bench_raises_nothing_and_is_not_heated(wiring):
    bench = Bench(setup_of(wiring) if wiring else SMOKE)
    survey = bench.survey()
    assert survey.faults(bench.setup.programme) == []
    assert not any(result.untested or result.unproved_sense for result in survey.slots)
    assert bench.world.setpoint_c("chamber_a") == 25


@pytest.mark.parametrize(
    ("kind", "found"),
    [
        ("reversed", "reversed"),
        ("force-reversed", "force-reversed"),
        ("sense-reversed", "sense-reversed"),
        ("empty-slot", "empty"),
        ("open", "empty"),
        ("short", "short"),
        ("force-lead-open", "force-open"),
        ("sense-lead-open", "sense-open"),
        ("sense-lead-short", "sense-short"),
        ("source-lead-open", "source-open"),
        ("source-lead-short", "source-short"),
        ("relay-stuck-open", "force-stuck-open"),
        ("relay-stuck-closed", "force-stuck-closed"),
        ("sense-relay-stuck-open", "sense-open"),
        ("sense-relay-stuck-closed", "sense-stuck-closed"),
        ("thermocouple-open", "thermocouple-open"),
        ("thermocouple-zero", "thermocouple-wrong"),
    ],
)
def test_a_fault_is_named_at_its_slot_alone(kind, found):
    bench = Bench(SMOKE, (kind, "A02"))
    assert bench.found() == {"A02": found}
    if "stuck-closed" in kind:  # now it is closed from the start
        assert bench.found() == {"A02": found}


@pytest.mark.parametrize("other", ["A03", "B04"])
@pytest.mark.parametrize("kind", ["source-crossed", "sense-crossed"])
def test_crossed_leads_name_each_other(kind, other):
    bench = Bench(SMOKE, (kind, f"A02, {other}"))
    first, second = bench.survey().faults(SMOKE.programme)
    for line, slot, partner in ((first, "A02", other), (second, other, "A02")):
        assert line.startswith(f"{slot}: ")
        assert all(word in line for word in (partner, *kind.split("-")))


def test_stuck_bus_relays():
    assert Bench(SMOKE, ("bus-relay-stuck-closed", "B02")).found() == {"B01": "bus-stuck-closed"}
    found = Bench(SMOKE, ("bus-relay-stuck-open", "B02")).found()
    assert found == dict.fromkeys(["B01", "B02", "B03", "B04"], "bus-open")


def test_a_thermocouple_of_another_chamber_shows_once_the_two_differ():
    bench = Bench(SMOKE, ("thermocouple-crossed", "A02, B01"))
    bench.world.steer("chamber_b", 60)
    first, second = bench.survey().faults(SMOKE.programme)
    assert (first[:3], second[:3]) == ("A02", "B01")
    assert "as if it were in group B's chamber" in first


@pytest.mark.parametrize(
    ("wiring", "kind", "found"),
    [
        (ONE_SMU, "reversed", "reversed"),
        (ONE_SMU, "sense-reversed", "sense-reversed"),
        (ONE_SMU, "sense-lead-open", "sense-open"),
        (ONE_SMU, "empty-slot", "empty"),
        (STRINGS, "short", "short"),
        (STRINGS, "empty-slot", "empty"),
        (SMU_STRING, "reversed", "reversed"),
        (SMU_STRING, "relay-stuck-closed", "force-stuck-closed"),
    ],
)
def test_faults_of_other_wirings(wiring, kind, found):
    assert Bench(setup_of(wiring), (kind, "A01")).found() == {"A01": found}


def test_with_no_second_cell_an_open_sense_pair_cannot_be_told_from_a_shorted_one():
    bench = Bench(setup_of(ONE_SMU), ("sense-lead-short", "A01"))
    (fault,) = bench.survey().faults(bench.setup.programme)
    assert fault.startswith("A01: the sense pair is open or shorted.")


def test_a_reversed_cell_in_a_string_never_meets_the_strings_voltage(monkeypatch):
    bench = Bench(setup_of(STRINGS), ("reversed", "A01"))
    cell, volts = bench.world.cells["A01"].cell, []
    carry = cell.carry
    monkeypatch.setattr(cell, "carry", lambda a, v: (volts.append(v), carry(a, v)))
    bench.survey()
    assert min(volts) > -4


@pytest.mark.parametrize("steps", [1, 3, 30, 50])
def test_ending_it_at_any_step_leaves_all_off(steps):
    asked = iter(range(1000))
    with pytest.raises(Abandoned):
        Bench().survey(lambda: next(asked) >= steps)


def test_a_weak_channel_of_a_strong_supply_is_found():
    bench = Bench()
    bench.simulated.instruments["supply_a"]._modules[2].current.high = 2.55  # an N6733B
    assert bench.found() == {"A02": "source-weak"}


def test_an_inhibited_supply_is_named():
    with pytest.raises(Refused, match=r"supply_b.*inhibit"):
        Bench(SMOKE, ("inhibit", "supply_b")).survey()


def test_run_refuses_leaves_nothing_and_goes_on_without_the_bad_cell(tmp_path):
    bench = Bench(SMOKE, ("short", "A04"))
    with pytest.raises(Refused, match=r"A04: the cell is shorted.*take the slot out"):
        bench.run(tmp_path / "run")
    bench.assert_unharmed()
    bench.setup = smoke_setup(plan={'"A01-A04"': '"A01-A03"'})
    with pytest.raises(Refused, match="the disk has only 1 MB free"):
        bench.run(tmp_path / "run", free_bytes=1e6)
    assert not (tmp_path / "run").exists()
    assert bench.run(tmp_path / "run")


def test_a_group_that_starts_paused_may_be_empty(tmp_path):
    setup = smoke_setup(plan={'name = "B"': 'name = "B"\nstart_paused = true'})
    assert Bench(setup, ("empty-slot", "B01")).run(tmp_path)


def test_the_layers_that_a_bench_lacks():
    assert ["No door" in line for line in missing_layers(SMOKE.programme, {})] == [True]
    assert "cannot be set on supply_b." in missing_layers(SMOKE.programme, {"supply_b": False})[0]


def test_ctrl_c_ends_the_preflight_of_a_run_and_records_nothing(tmp_path):
    bench, folder = Bench(), RunFolder(tmp_path / "run")
    host = Host(bench.clock, bench.open, simulated=True, interrupted=lambda: True)
    with pytest.raises(Abandoned):
        run_test(bench.setup, folder, host)
    bench.assert_unharmed()
    assert not folder.path.exists()
