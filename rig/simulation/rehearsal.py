"""A whole test in virtual time, through the same scheduler, drivers and bytes as a real one."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

from drivers.connection.transport import Transport, VisaTransport
from rig.control.bench.connections import Opener
from rig.control.clock import RealClock
from rig.control.controller import Controller
from rig.control.offline import Access
from rig.control.session import Host
from rig.control.start import run_test
from rig.errors import Refused
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from rig.plan.problems import Problem
from rig.plan.setup import Setup
from rig.simulation.bench import SimulatedBench
from rig.simulation.instruments import with_stand_ins
from rig.simulation.memory_transport import MemoryTransport
from rig.simulation.technician import Technician
from rig.simulation.virtual_clock import VirtualClock
from rig.store.folder import RunFolder
from rig.store.states import HELD
from simulators.servers import TcpServer

_TICK_S = 600.0
# A group that is safe to open is read once in this many of the plan's slowest polls.
_COOL_POLLS = 6


def rehearse(
    setup: Setup,
    folder: RunFolder,
    seed: int,
    interrupted: Callable[[], bool] = lambda: False,
    over_sockets: bool = False,
) -> bool:
    """No address of the bench file is opened. False if the folder's run had ended before."""
    _refuse_if_endless(setup)
    setup = with_stand_ins(setup)
    clock = VirtualClock(RealClock().utc_s())
    bench = SimulatedBench(setup.bench, seed, clock.now_s)

    def should_leave(controller: Controller) -> bool:
        # Nobody would be quick enough to resume a trip, and months would pass in waiting.
        stuck = all(worker.state.phase in HELD for worker in controller.active)
        return (not technician.attend(controller) and stuck) or interrupted()

    with ExitStack() as servers:
        opener: Opener = (
            _socket_opener(bench, servers)
            if over_sockets
            else lambda name, _: MemoryTransport(bench.instruments[name], clock)
        )
        technician = Technician(setup.programme, bench.world, folder, Access(clock, opener))
        tick_s = min(_TICK_S, *(group.cycle_s for group in setup.programme.groups))
        cool_poll_s = _COOL_POLLS * max(group.poll_s for group in setup.programme.groups)
        host = Host(clock, opener, True, tick_s, should_leave, cool_poll_s=cool_poll_s)
        ran = run_test(setup, folder, host)
    if ran:
        technician.finish()
        bench.write_truth(folder.path / "truth.json")
    return ran


def demo_setup() -> Setup:
    """The cpv-life preset, thinned to the round trips that fit in well under a minute."""
    plan, bench = read_preset("cpv-life")
    polls = iter(["10 min", "4 h", "8 h"])
    plan_text = re.sub(r'(?m)^poll = ".*"', lambda _: f'poll = "{next(polls)}"', plan.text)
    plan_text = re.sub(r"(?m)^watchdog = .*\n", "", plan_text)
    # A write that is left alone on a real socket would race with the virtual clock.
    bench_text = bench.text.replace('"watlow-f4t",', '"watlow-f4t", write_pause = "0 s",')
    return parse_setup(replace(plan, text=plan_text), replace(bench, text=bench_text))


def _refuse_if_endless(setup: Setup) -> None:
    """With no end of its own, a group ends only when a sweep has found its cells shorted."""
    programme, simulation = setup.programme, setup.bench.simulation
    can_short = programme.sweep and simulation.device == "cell"
    for index, group in enumerate(programme.groups):
        cycles_harm = group.counts_cycles and simulation.scale_cycles
        ages = group.output.current_a or simulation.heat_alone or cycles_harm
        if group.planned_s is None and not (can_short and ages):
            cause = "missing: no sweep would find these simulated cells failed, so a rehearsal"
            problem = Problem(("groups", index, "end_after"), f"{cause} would never end")
            raise Refused(setup.plan_file.describe([problem]))


def _socket_opener(bench: SimulatedBench, servers: ExitStack) -> Opener:
    ports = {
        name: servers.enter_context(TcpServer(instrument)).port
        for name, instrument in bench.instruments.items()
    }

    def open_socket(name: str, _entry: object) -> Transport:
        return VisaTransport(f"TCPIP::127.0.0.1::{ports[name]}::SOCKET")

    return open_socket
