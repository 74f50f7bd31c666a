"""What a query costs through a driver, against bare PyVISA, beside PyMeasure and QCoDeS.

The simulators run in another process and repeat their first answer to each line, so that little
of their own time hides a client's.
"""

import multiprocessing
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from multiprocessing.connection import Connection
from typing import Any

import pyvisa

from benchmarks.needs import has_peer
from benchmarks.timing import compare, take_turns, wall_s
from drivers.connection.link import Link
from drivers.connection.transport import VisaTransport
from drivers.registry import MODELS
from simulators.models import build_instrument
from simulators.physics.wiring import Physics
from simulators.physics.world import World
from simulators.servers import TcpServer

QUERIES_A_TURN, GOAL = 20, 1.2
BARE = "bare PyVISA"
_SMU, _SUPPLY = "keithley-2400", "keysight-n6700"
_POLL = ";".join(
    f"{header} (@1,2,3,4)"
    for header in (":MEAS:VOLT?", ":MEAS:CURR?", ":STAT:OPER:COND?", ":STAT:QUES:COND?")
)

Clients = dict[str, Callable[[], object]]


class _Timing:
    sleep = staticmethod(time.sleep)
    lock = staticmethod(threading.RLock)


def serve(parent: Connection) -> None:
    world = World([], Physics(), 1, time.monotonic)
    with ExitStack() as cleanup:
        for model in (_SMU, _SUPPLY):
            unit: Any = build_instrument(model, model, world)
            unit.execute = cache(unit.execute)
            port = cleanup.enter_context(TcpServer(unit)).port
            parent.send(f"TCPIP::127.0.0.1::{port}::SOCKET")
        parent.recv()


def _bare(address: str) -> Any:
    manager = pyvisa.ResourceManager("@py")
    return manager.open_resource(address, read_termination="\n", write_termination="\n")


def _driver(model: str, address: str) -> Any:
    return MODELS[model].build(Link(model, address, VisaTransport, _Timing()))


def one_query(address: str) -> Clients:
    """Each asks whether the output is on. It is off, so our poll is that one query."""
    bare, ours = _bare(address), _driver(_SMU, address)
    clients = {BARE: lambda: bare.query(":OUTP?"), "altrig": lambda: ours.read_outputs([1])}
    if has_peer("pymeasure"):
        from pymeasure.instruments import keithley

        pymeasure = keithley.Keithley2400(address, read_termination="\n", visa_library="@py")
        clients["PyMeasure"] = lambda: pymeasure.source_enabled
    if has_peer("qcodes"):
        from qcodes.instrument_drivers import Keithley

        clients["QCoDeS"] = Keithley.Keithley2400("smu", address, visalib="@py").output
    return clients


def whole_poll(address: str) -> Clients:
    """The same line from both, but only the driver checks and converts the 16 numbers."""
    bare, ours = _bare(address), _driver(_SUPPLY, address)
    return {BARE: lambda: bare.query(_POLL), "altrig": lambda: ours.read_outputs([1, 2, 3, 4])}


def race(clients: Clients, rounds: int, goals: dict[str, float] | None = None) -> None:
    turns = {name: partial(wall_s, query, QUERIES_A_TURN) for name, query in clients.items()}
    compare(take_turns(turns, rounds), BARE, goals)


def main(rounds: int) -> None:
    ours, theirs = multiprocessing.Pipe()
    server = multiprocessing.Process(target=serve, args=(theirs,), daemon=True)
    server.start()
    smu, supply = ours.recv(), ours.recv()
    print("One query of a 2400")
    race(one_query(smu), rounds, {"altrig": GOAL})
    print("A poll of an N6700's four channels")
    race(whole_poll(supply), rounds)
    ours.send(None)
    server.join()
