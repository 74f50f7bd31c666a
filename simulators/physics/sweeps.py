"""The sweeps that SMUs have made, and those that would still be running."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from simulators.physics.bench_state import BenchState
from simulators.physics.cell import Cell
from simulators.physics.leads import Leads

MAX_SWEEPS_SEEN = 2000
_ROUNDING_S = 1e-6


class SweepSeen(NamedTuple):
    """A sweep of more than one point. Its voltages are rounded as they are sent."""

    time_s: float
    sweeper: str
    slots: tuple[str, ...]
    """The cells that were really on the sweeper."""
    first_v: float
    last_v: float


class Sweeps:
    def __init__(self, state: BenchState, leads: Leads) -> None:
        self.seen: deque[SweepSeen] = deque(maxlen=MAX_SWEEPS_SEEN)
        self._state = state
        self._leads = leads
        self._ends_s: dict[str, float] = {}

    def note(self, sweeper: str, volts: Sequence[float], lasts_s: float) -> None:
        """Its points are worked out at once, but a real output would be on for `lasts_s`."""
        self._ends_s[sweeper] = self._state.time_s + lasts_s
        if len(volts) < 2:
            return
        circuit = self._state.circuit((sweeper, 1))
        cells = dict.fromkeys([*filter(self._leads.on_bus, circuit.swept), *circuit.cells])
        slots = tuple(cell.wiring.slot for cell in cells)
        first_v, last_v = float(f"{volts[0]:.6E}"), float(f"{volts[-1]:.6E}")
        self.seen.append(SweepSeen(self._state.time_s, sweeper, slots, first_v, last_v))
        if len(slots) > 1:
            self._state.violate(f"{sweeper} swept several cells at once: {', '.join(slots)}")

    def end(self, sweeper: str) -> None:
        self._ends_s.pop(sweeper, None)

    def is_being_swept(self, cell: Cell) -> bool:
        ends_s = self._ends_s.get(cell.wiring.sweeper, -math.inf)
        return self._state.time_s < ends_s - _ROUNDING_S and self._leads.on_bus(cell)
