"""The part of the world that leads and meter inputs depend on: time, faults, relays, circuits."""

import threading
from collections.abc import Callable

from simulators.physics.cell import Cell
from simulators.physics.circuit import Circuit
from simulators.physics.relays import Relays
from simulators.physics.timeline import Timeline
from simulators.physics.wiring import Port

MAX_VIOLATIONS = 100


class BenchState:
    def __init__(self, now_s: Callable[[], float]) -> None:
        self.lock = threading.RLock()
        self.time_s = self._start_s = now_s()
        self.faults = Timeline()
        self.relays = Relays(self.faults)
        self.violations: list[str] = []
        """The first things done that would harm a real bench. A fault's own doing is not listed."""
        self._circuits: dict[Port, Circuit] = {}
        self._now_s = now_s
        self._by_fault = False

    @property
    def uptime_s(self) -> float:
        return self.time_s - self._start_s

    def tick(self) -> None:
        """Moves on to now, by way of each fault that has come due."""
        now_s = max(self.time_s, self._now_s())
        if self.faults.next_s <= now_s:
            self._by_fault = True
            for at_s, action in self.faults.due_by(now_s):
                self.time_s = at_s
                action()
            self._by_fault = False
        self.time_s = now_s

    def circuit(self, port: Port) -> Circuit:
        if port not in self._circuits:
            self._circuits[port] = Circuit(port, self.time_s)
        return self._circuits[port]

    def updated(self, cell: Cell) -> Cell:
        """Brings a cell up to now."""
        for circuit in self._circuits_of(cell):
            circuit.advance(self.time_s)
        if cell.time_s < self.time_s:
            cell.drift(self.time_s)
        return cell

    def violate(self, what: str) -> None:
        if self._by_fault:
            return
        message = f"at {self.uptime_s:.3f} s: {what}"
        if len(self.violations) < MAX_VIOLATIONS and message not in self.violations:
            self.violations.append(message)

    def _circuits_of(self, cell: Cell) -> tuple[Circuit, Circuit]:
        sweeper = cell.wiring.sweeper, cell.wiring.sweeper_channel
        return self.circuit(cell.wiring.source), self.circuit(sweeper)
