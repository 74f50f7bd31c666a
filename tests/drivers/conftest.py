"""Real drivers on simulated instruments, through PyVISA, on a loopback socket and on a pty."""

import sys
import threading
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import pairwise

import pytest

from drivers.connection.link import Link
from drivers.connection.transport import VisaTransport
from drivers.registry import MODELS
from simulators.models import build_instrument
from simulators.physics.wiring import Physics, Wiring
from simulators.physics.world import World
from simulators.servers import PtyServer, TcpServer
from tests.drivers.scripted import Timing

SLOTS = ("A1", "A2", "A3")


class Tap(VisaTransport):
    """Notes each send as its text and its reply as None."""

    def __init__(self, address, unit):
        super().__init__(address)
        self._traffic = unit.traffic
        unit.opened.set()

    def send(self, data):
        self._traffic.append(data.decode("latin-1"))
        super().send(data)

    def receive(self, timeout_s, count=0, end=b""):
        if self._traffic[-1] is not None:
            self._traffic.append(None)
        return super().receive(timeout_s, count, end)


@dataclass
class Unit:
    instrument: object
    driver: object = None
    link: Link = None
    traffic: list = field(default_factory=list)
    opened: threading.Event = field(default_factory=threading.Event)

    def panel(self, message):
        """Goes to the instrument behind the driver's back."""
        return self.instrument.execute(message)[1]

    def round_trips(self, action):
        self.link.connect()
        before = self.traffic.count(None)
        action()
        return self.traffic.count(None) - before


class Bench(Timing):
    """Three cells that never fail, and a clock that moves only when someone sleeps."""

    def __init__(self, serial, cleanup):
        super().__init__()
        self.serial = serial
        self._cleanup = cleanup
        wiring = [_on_supply(number) for number in (1, 2, 3)] + [_on_smu()]
        physics = Physics(never_fail=(*SLOTS, "S"))
        self.world = World(wiring, physics, seed=1, now_s=lambda: sum(self.slept_s))
        self.cells = self.world.cells
        self.units = []

    def add(self, model, name, *, simulated=None, write_pause_s=0.0, timeout_s=5.0):
        unit = Unit(build_instrument(simulated or model, name, self.world))
        if self.serial:
            server = self._cleanup.enter_context(PtyServer(unit.instrument))
            address = f"ASRL{server.path}::INSTR"
        else:
            server = self._cleanup.enter_context(TcpServer(unit.instrument))
            address = f"TCPIP::127.0.0.1::{server.port}::SOCKET"
        unit.link = Link(
            name,
            address,
            lambda address: Tap(address, unit),
            self,
            timeout_s=timeout_s,
            write_pause_s=write_pause_s,
        )
        self._cleanup.callback(unit.link.close)
        unit.driver = MODELS[model].build(unit.link)
        if not write_pause_s:
            self.units.append(unit)
        return unit


def _on_supply(number):
    return Wiring(
        slot=f"A{number}",
        chamber="chamber",
        source=("supply", number),
        sweeper="sweeper",
        force_relay=("switch", 100 + number),
        sense_relay=("switch", 200 + number),
        bus_relay=None,
        thermocouple=("switch", 300 + number),
        sensor="carrier",
        junction_to_carrier_k_w=1.0,
        carrier_to_air_k_w=2.0,
    )


def _on_smu():
    return Wiring("S", "chamber", ("smu", 1), "smu", None, None, None, None, "air", 0.0, 0.0)


@pytest.fixture(params=["socket", "serial"])
def bench(request):
    """Every test on it also proves that no send went without its reply, and that none did harm."""
    if request.param == "serial" and sys.platform == "win32":
        pytest.skip("Windows has no pseudo-terminals")
    with ExitStack() as cleanup:
        bench = Bench(request.param == "serial", cleanup)
        yield bench
    for unit in bench.units:
        for sent, following in pairwise([*unit.traffic, "end"]):
            assert sent is None or following is None, f"{sent!r} was a bare write"
    assert bench.world.violations == []
