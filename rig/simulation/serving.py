"""A bench's instruments in real time, at the addresses of its file."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from drivers.sharing.address_lock import normalise_address
from rig.control.clock import RealClock
from rig.errors import Refused, setting
from rig.plan.bench.address_rules import sharing
from rig.plan.document import Document
from rig.plan.load import parse_bench
from rig.plan.problems import Problem
from rig.simulation.bench import SimulatedBench
from rig.simulation.instruments import has_simulator
from simulators.protocols.instrument import Instrument
from simulators.servers import PtyServer, TcpServer

_SOCKET = re.compile(r"TCPIP\d*::(.+)::(\d{1,5})::SOCKET", re.IGNORECASE)
_SERIAL = re.compile(r"ASRL(/.+)::INSTR", re.IGNORECASE)
_MAKERS_PORT, _DEAD_SOCKET_PORT = 5025, 5030


@contextmanager
def serve_bench(
    bench_file: Document, seed: int, say: Callable[[str], object] = lambda _: None
) -> Iterator[SimulatedBench]:
    """An address whose model has no simulator is left alone, as a lab may serve it."""
    bench = parse_bench(bench_file)
    clock = RealClock()
    simulated = SimulatedBench(bench, seed, clock.now_s)
    taken = {normalise_address(entry.address) for entry in bench.instruments.values()}
    served = {name: entry for name, entry in bench.instruments.items() if has_simulator(entry)}
    # The first unit's server is that of the whole line.
    sharers = {name for names in sharing(served) for name in names[1:]}
    problems = []
    with ExitStack() as servers:
        for name, entry in served.items():
            if name in sharers:
                continue
            try:
                servers.enter_context(_server(simulated.instruments[name], entry.address, taken))
            except (OSError, OverflowError, ValueError) as error:
                cause = f"cannot serve {entry.address}: {error}"
                problems.append(Problem(("instruments", name, "address"), cause))
        if problems:
            raise Refused(bench_file.describe(problems)).advising(
                "A rehearsal needs no addresses:"
                f" altrig run PLAN {setting('out')} rehearsal {setting('simulate')}"
            )
        for name, entry in bench.instruments.items():
            if name not in served:
                say(
                    f"{name} is not served: {entry.model} has no simulator."
                    " A rehearsal uses a stand-in for it."
                )
        say(f"Serving {len(served)} simulated instruments. Ctrl-C ends it.")
        yield simulated


def _server(
    instrument: Instrument, address: str, taken: set[str]
) -> AbstractContextManager[object]:
    if socket := _SOCKET.fullmatch(address):
        host, port = socket[1], int(socket[2])
        # Only beside the maker's own port, and not where the bench has put another instrument.
        free = normalise_address(f"TCPIP::{host}::{_DEAD_SOCKET_PORT}::SOCKET") not in taken
        clears = instrument.has_one_socket and port == _MAKERS_PORT and free
        return TcpServer(instrument, host, port, time.sleep, _DEAD_SOCKET_PORT if clears else None)
    if (serial := _SERIAL.fullmatch(address)) and not serial[1].startswith("/dev/"):
        return PtyServer(instrument, Path(serial[1]), time.sleep)
    raise ValueError("it must be a loopback socket, or a serial port at a path outside /dev")
