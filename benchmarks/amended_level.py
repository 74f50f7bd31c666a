"""A level that is amended in mid-test, against the simulator's activation energy.

Two groups begin at one temperature, so all that the fit learns of the energy is from the step.
"""

import re
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from statistics import fmean, stdev
from tempfile import TemporaryDirectory

from rig import open_run
from rig.control.bench.instruments import Instruments
from rig.control.session import Host, control
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from rig.simulation.bench import SimulatedBench
from rig.simulation.memory_transport import MemoryTransport
from rig.simulation.virtual_clock import VirtualClock
from rig.store.creation import create_run
from rig.store.files.inbox import Inbox
from rig.store.folder import RunFolder
from rig.store.orders import Amend
from rig.store.reader import stored_setup
from rig.store.writer import Store

_HOUR_S = 3600
_GROUP = """[[groups]]
name = "{0}"
slots = "{0}01-{0}15"
junction_c = {1}
forward_voltage_v = 2.59
cycle = "400 h"
poll = "8 h"
end_after = "{2} h"
"""


def _files(level_c, end_h):
    plan, bench = read_preset("cpv-life")
    head = plan.text.partition("[[groups]]")[0].replace("points = 60", "points = 10")
    text = re.sub(r"(?m)^watchdog = .*\n", "", head)
    text += _GROUP.format("B", 126, end_h) + _GROUP.format("C", level_c, end_h)
    return replace(plan, text=text), bench


def _amendment(level_c, end_h):
    plan, bench = _files(level_c, end_h)
    return Amend(author="bench", plan=(plan.name, plan.text), bench=(bench.name, bench.text))


def _control(folder, bench, clock, for_h, order=None, order_at_h=0):
    """One life of the controller, on a bench that outlives it."""
    began_s, waiting = clock.now_s(), [order] if order else []

    def should_leave(_controller):
        hours = (clock.now_s() - began_s) / _HOUR_S
        if waiting and hours >= order_at_h:
            Inbox(folder).post(waiting.pop())
        return hours >= for_h

    def opener(name, _entry):
        return MemoryTransport(bench.instruments[name], clock)

    setup = stored_setup(folder.database)
    host = Host(clock, opener, True, 2 * _HOUR_S, should_leave, cool_poll_s=8 * _HOUR_S)
    with (
        folder.claim(),
        closing(Instruments(setup.programme, opener, clock)) as instruments,
        Store(folder.database, clock.utc_s, durable=False) as store,
    ):
        control(setup, folder, instruments, store, host)


def _fit(seed):
    """The step is made in the first life, and the test is lengthened in the second."""
    setup, clock = parse_setup(*_files(126, 1200)), VirtualClock(1.8e9)
    bench = SimulatedBench(setup.bench, seed, clock.now_s)
    with TemporaryDirectory() as path:
        folder = RunFolder(Path(path))
        create_run(folder.database, setup, True, clock.utc_s)
        _control(folder, bench, clock, 760, _amendment(146, 1200), 700)
        _control(folder, bench, clock, 1000, _amendment(146, 1600))
        return open_run(path).status()["fit"], setup.bench.simulation.activation_energy_ev


def main(seeds):
    energies_ev, held = [], 0
    for seed in range(1, seeds + 1):
        fit, true_ev = _fit(seed)
        low_ev, high_ev = fit["slope_interval"]
        energies_ev.append(fit["activation_energy_ev"])
        held += low_ev <= true_ev <= high_ev
    print(f"true {true_ev} eV; fitted {fmean(energies_ev):.2f} ± {stdev(energies_ev):.2f} eV")
    print(f"the 90 % interval holds it in {held} of {seeds} seeds")
    return held >= seeds * 3 // 4
