"""The smoke plan, unchanged, on benches that have little in common."""

import re
import sys
from contextlib import ExitStack
from dataclasses import replace

import pytest

from rig import open_run
from rig.control.bench.connections import open_visa
from rig.control.session import Host
from rig.control.start import run_test
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from rig.simulation.bench import SimulatedBench
from rig.simulation.memory_transport import MemoryTransport
from rig.simulation.virtual_clock import VirtualClock
from rig.store.folder import RunFolder
from simulators.servers import PtyServer
from tests.rig.lab import edited


def other_makes(_folder):
    """Bench supplies read back slowly, which stretches a cycle of 2.5 s. B03 dies 2.5 s after the
    plan's end, so its group has an SMU for each cell."""
    models = {
        "smu": "keithley-2461",
        "chamber_a": "espec",
        "chamber_b": "weiss-simserv",
        "meter": "keithley-daq6510",
        "supply_a": "rohde-schwarz-hmp4040",
        "supply_b": "keysight-e36313",
        "supply_c": "rigol-dp831",
    } | {f"smu_{number}": "keithley-2460" for number in range(1, 5)}
    edits = {
        '"supply_a:1-4"': '["supply_a:1-2", "supply_b:1", "supply_c:1"]',
        '"supply_b:1-4"': '["smu_1", "smu_2", "smu_3", "smu_4"]',
        "switch:301-304": "meter:101-104",
    }
    return models, {}, edits


def serial_lines_and_an_oven(folder):
    models = {"smu": "keithley-2440", "chamber_a": None, "chamber_b": "watlow-f4"}
    oven = '[ovens]\nchamber_a = { thermocouple = "switch:310", dial_c = 134.2 }\n[simulation]'
    return models, {name: folder / name for name in ("smu", "chamber_b")}, {"[simulation]": oven}


def setup_with(models, ports, edits):
    plan, bench = read_preset("smoke")
    text = bench.text
    for number, (name, model) in enumerate(models.items(), start=1):
        text = re.sub(rf"(?m)^{name} = .*\n", "", text)
        socket = f"TCPIP::127.0.0.1::{number}::SOCKET"
        address = f"ASRL{ports[name]}::INSTR" if name in ports else socket
        line = f'{name} = {{ model = "{model}", address = "{address}", write_pause = "0 s" }}\n'
        text = text.replace("[instruments]\n", "[instruments]\n" + (line if model else ""))
    return parse_setup(plan, edited(replace(bench, text=text), edits))


def verdicts(folder, models, ports, edits):
    setup, clock = setup_with(models, ports, edits), VirtualClock(1.8e9)
    bench = SimulatedBench(setup.bench, 1, clock.now_s)

    def opener(name, entry):
        if name in ports:
            return open_visa(name, entry)
        return MemoryTransport(bench.instruments[name], clock)

    with ExitStack() as servers:
        for name, port in ports.items():
            servers.enter_context(PtyServer(bench.instruments[name], port))
        host = Host(clock, opener, True, 1, lambda _: clock.now_s() > 600)
        run_test(setup, RunFolder(folder / "run"), host)
    run, truth = open_run(folder / "run"), bench.world.truth()
    assert (run.status()["state"], truth["energised"]) == ("finished", [])
    assert bench.world.violations == []
    for row in run.cells():
        failed_at_h = truth["cells"][row["cell"]]["failed_at_h"]
        assert (row["state"] == "failed") == (failed_at_h is not None)
        assert failed_at_h is None or row["lower_h"] <= failed_at_h <= row["upper_h"]
    return {row["cell"]: row["state"] for row in run.cells()}


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return verdicts(tmp_path_factory.mktemp("reference"), {}, {}, {})


@pytest.mark.parametrize("bench", [other_makes, serial_lines_and_an_oven])
def test_the_verdicts_are_those_of_the_reference_bench(tmp_path, reference, bench):
    models, ports, edits = bench(tmp_path)
    if ports and sys.platform == "win32":
        pytest.skip("Windows has no pseudo-terminals")
    assert set(reference.values()) == {"ok", "failed"}
    assert verdicts(tmp_path, models, ports, edits) == reference
