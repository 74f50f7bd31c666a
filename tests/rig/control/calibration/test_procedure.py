import json
import math
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from drivers.sharing.locks import FileLocks
from rig.cli.bench.calibrate import calibrate as command
from rig.control.bench.connections import reserve
from rig.control.bench.instruments import Instruments
from rig.control.calibration.files import store, with_entries
from rig.control.calibration.procedure import Callbacks, calibrate
from rig.control.trip import Abandoned
from rig.errors import Halted, Refused
from rig.plan.document import Document
from rig.plan.load import load_setup, parse_setup
from rig.simulation.bench import SimulatedBench
from rig.simulation.memory_transport import MemoryTransport
from rig.simulation.virtual_clock import VirtualClock
from tests.rig.lab import IMMORTAL, Lab
from tests.rig.plan.edits import edited, refusal

PLAN = {'hold = "0.2 s"': 'hold = "20 s"', 'timeout = "20 s"': 'timeout = "1 h"'}
WHEN = datetime(2026, 3, 1, tzinfo=UTC)
IN_AIR = {
    'sensor = "carrier"  #': 'sensor = "air"  #',
    "junction_to_sensor_k_w = 1.5\nsensor_to_air_k_w = 1.8": "junction_to_sensor_k_w = 3.3",
}


def spread_setup(plan=None, bench=None, simulation=""):
    hidden = f'carrier_lag = "10 s"\nthermal_spread = 0.2\n{simulation}'
    return edited(PLAN | (plan or {}), {'carrier_lag = "20 ms"': hidden} | (bench or {}))


class Rig:
    def __init__(self, setup):
        self.setup, self.clock, self.results = setup, VirtualClock(0.0), {}
        self.bench = SimulatedBench(setup.bench, 1, self.clock.now_s)
        self.world = self.bench.world

    def open(self, name, _entry):
        return MemoryTransport(self.bench.instruments[name], self.clock)

    def calibrate(self, leave_at_s=math.inf):
        def keep(_group, results):
            # Storing may wait for the disk, so the chamber has been told to cool before.
            assert self.world.setpoint_c("chamber_a") == pytest.approx(25)
            self.results.update(results)

        callbacks = Callbacks(lambda _: None, keep, lambda: self.clock.now_s() > leave_at_s)
        instruments = Instruments(self.setup.programme, self.open, self.clock)
        try:
            calibrate(
                self.setup, self.setup.programme.groups[:1], instruments, self.clock, callbacks
            )
        finally:
            assert self.world.truth()["energised"] == self.world.violations == []
            assert not self.world.relays.closed
            assert self.world.setpoint_c("chamber_a") == pytest.approx(25)
        return self.results


def write(setup, folder):
    (folder / "plan.toml").write_text(setup.plan_file.text, encoding="utf-8")
    (folder / "bench.toml").write_text(setup.bench_file.text, encoding="utf-8")
    return folder / "bench.toml"


@pytest.fixture(scope="module")
def results():
    return Rig(spread_setup()).calibrate()


@pytest.mark.parametrize("bench", [{}, {"keithley-2460": "keithley-2440"}, IN_AIR])
def test_each_junction_is_found_within_a_kelvin_and_its_stated_error(bench):
    rig = Rig(spread_setup(bench=bench))
    results, unaided_k = rig.calibrate(), []
    assert len(results) == 4
    for name, result in results.items():
        wiring, power_w = rig.world.cells[name].cell.wiring, result.heating.power_w
        true_k_w = wiring.junction_to_carrier_k_w + (bench is IN_AIR) * wiring.carrier_to_air_k_w
        assert abs(result.junction_to_sensor_k_w - true_k_w) <= result.error_k_w < 1 / power_w
        unaided_k.append(
            abs(rig.setup.programme.slots[name].junction_to_sensor_k_w - true_k_w) * power_w
        )
    assert max(unaided_k) > 1.5


@pytest.mark.parametrize(
    ("bench", "simulation", "cause"),
    [
        ({}, 'reading_lag = "20 ms"', "too slow to see the die cool: the first reading takes 22"),
        ({}, 'die_lag = "1 ms"', "too slow to see the die cool"),
        ({'"10 s"': '"20 ms"'}, "", "carrier cools before the thermocouple"),
        ({"switch:301-304": "switch:301"}, "", "each carrier needs its own"),
    ],
)
def test_a_bench_that_cannot_see_the_drop_is_refused(bench, simulation, cause):
    rig = Rig(spread_setup(bench=bench, simulation=simulation))
    with pytest.raises(Refused, match=cause):
        rig.calibrate()
    assert rig.results == {}


def test_a_sweeper_that_is_too_weak_is_refused():
    setup = spread_setup({"max_current_a = 3.2": "max_current_a = 1"}, {"-2460": "-2450"})
    with pytest.raises(Refused, match=r"keithley-2450 cannot give 3\.2 A"):
        Rig(setup).calibrate()


@pytest.mark.parametrize(
    ("kind", "target", "error"),
    [
        ("open", "A01", Refused),
        ("sense-lead-open", "A01", Refused),
        ("thermocouple-open", "A01", Halted),
        ("runaway", "chamber_a", Halted),
    ],
)
def test_a_fault_ends_it_with_the_bench_safe(kind, target, error):
    rig = Rig(spread_setup())
    rig.bench.inject(kind, target, rig.clock.now_s() + 45)
    with pytest.raises(error, match=target.removesuffix("_a")):
        rig.calibrate()


def test_the_run_then_records_each_junction_as_it_truly_is(results, tmp_path):
    plan = {'"2.5 s"': '"300 s"', '"0.25 s"': '"3 s"', 'end_after = "20 s"': ""}
    store(write(spread_setup(plan, IMMORTAL), tmp_path), results, WHEN)
    lab, true_c = Lab(tmp_path / "run", setup=load_setup(tmp_path)), {}

    def look():
        true_c.update({name: lab.world.cells[name].junction_c for name in results})

    lab.run(at={170: look}, for_s=171)
    rows = lab.record.query("SELECT cell, junction_c FROM readings ORDER BY reading_id")
    recorded_c = {row["cell"]: row["junction_c"] for row in rows if row["cell"] in results}
    assert recorded_c == pytest.approx(true_c, abs=0.3)
    assert sum(true_c.values()) / 4 == pytest.approx(160, abs=1)


def test_a_result_that_cannot_be_stored_does_not_hide_a_bench_that_is_not_safe(
    results, monkeypatch
):
    rig = Rig(spread_setup())

    def measure(_calibration):
        rig.bench.inject("silent", "chamber_a", rig.clock.now_s(), 3600)
        return results, []

    def keep(_group, _results):
        raise Halted("not updated. Enter this by hand")

    monkeypatch.setattr("rig.control.calibration.procedure._Calibration.run", measure)
    programme, callbacks = rig.setup.programme, Callbacks(print, keep, lambda: False)
    instruments = Instruments(programme, rig.open, rig.clock)
    with pytest.raises(Halted, match=r"(?s)could not be made safe.*Enter this by hand"):
        calibrate(rig.setup, programme.groups[:1], instruments, rig.clock, callbacks)


def test_an_interruption_leaves_the_bench_safe():
    rig = Rig(spread_setup())
    with pytest.raises(Abandoned):
        rig.calibrate(leave_at_s=rig.clock.now_s() + 45)


def test_storing_keeps_every_word_of_the_file_and_can_be_repeated(results, tmp_path):
    path = write(spread_setup(), tmp_path)
    path.write_bytes(before := path.read_bytes().replace(b"\n", b"\r\n"))
    folder = store(path, results, WHEN)
    once = path.read_text()
    store(path, {"A02": results["A02"]}, WHEN.replace(hour=1))
    assert path.read_text() == once
    assert once.splitlines()[: before.count(b"\n")] == before.decode().splitlines()
    assert (folder / "bench-before.toml").read_bytes() == before
    assert json.loads((folder / "readings.json").read_text()).keys() == results.keys()


@pytest.mark.parametrize(
    "table", ["[thermal]\nA01 = {{ {0}, {1} }}", "[thermal.A01]\n{0}\n{1}\n[thermal.A02]\n{0}\n{1}"]
)
def test_entries_by_hand_may_be_replaced(table):
    by_hand = table.format("junction_to_sensor_k_w = 2", "error_k_w = 0.1")
    file = edited(bench={"[instruments]": f"{by_hand}\n[instruments]"}).bench_file
    new = {name: {"junction_to_sensor_k_w": 1.0, "error_k_w": 0.2} for name in ("A01", "B01")}
    assert Document("", with_entries(file, new)).values["thermal"].items() >= new.items()


def test_a_file_that_was_broken_meanwhile_is_left_and_the_result_is_printed(results, tmp_path):
    (path := tmp_path / "bench.toml").write_text("[limits")
    with pytest.raises(Halted, match=r"A04 = \{junction_to_sensor_k_w = 1"):
        store(path, results, WHEN)
    assert path.read_text() == "[limits"


def test_a_rehearsal_stores_nothing(tmp_path, capsys):
    path = write(setup := spread_setup(), tmp_path)
    command(tmp_path, "A", simulate=True, as_json=True)
    out, err = capsys.readouterr()
    assert [row["slot"] for row in json.loads(out)["slots"]] == ["A01", "A02", "A03", "A04"]
    assert "Life used" in err
    assert len(list(tmp_path.iterdir())) == 2
    assert path.read_text(encoding="utf-8") == setup.bench_file.text


def test_the_real_command_stores_and_respects_the_locks(tmp_path, monkeypatch):
    write(setup := spread_setup(), tmp_path)
    rig = Rig(setup)
    monkeypatch.setattr("rig.control.bench.connections.open_visa", rig.open)
    monkeypatch.setattr("rig.control.clock.RealClock", lambda: rig.clock)
    monkeypatch.setattr("rig.control.sharing.claims.computers_locks", lambda c: FileLocks(c.sleep))
    with reserve([setup.programme.instruments["smu"]]), pytest.raises(Refused):
        command(tmp_path, "A")
    command(tmp_path, "A")
    assert list(load_setup(tmp_path).bench.thermal) == ["A01", "A02", "A03", "A04"]


def entered(plan=None):
    setup = edited(plan)
    entry = {"junction_to_sensor_k_w": 2.0, "error_k_w": 0.25}
    text = with_entries(setup.bench_file, dict.fromkeys(setup.programme.slots, entry))
    return parse_setup(setup.plan_file, replace(setup.bench_file, text=text))


def test_the_table_sets_the_chamber_and_the_errors_that_the_plan_leaves_out():
    setup = entered()
    assert setup.programme.groups[0].stresses[0].climate.air_c == round(160 - 3.8 * 3.2 * 2.44, 1)
    use, heating_k = dict(setup.programme.use), 0.25 * 3.2 * 2.47
    assert use["junction_error_k"] == round(math.hypot(heating_k, 1.5), 1)
    assert use["group_error_k"] == round(math.hypot(heating_k, 1.5 / 2), 1)
    assert entered({"[use]": "[use]\ngroup_error_k = 1"}).programme.use.group_error_k == 1


def test_an_entry_for_no_slot_is_refused():
    table = "[thermal]\nA1 = { junction_to_sensor_k_w = 2, error_k_w = 0.1 }\n[simulation]"
    assert "thermal.A1: the bench has no such slot" in refusal(bench={"[simulation]": table})
