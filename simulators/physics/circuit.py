"""One output and the cells that it feeds, carried forward in time together."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from simulators.physics.cell import Cell
from simulators.physics.load import Demand, Load, Point
from simulators.physics.wiring import Port

OFF = Point(0.0, 0.0, False)


@dataclass
class Watchdog:
    """When an instrument's outputs cut out by themselves. Feeding it touches no circuit."""

    expires_s: float = math.inf


@dataclass(frozen=True)
class Drive:
    """An output that is on."""

    demand: Demand
    remote_sense: bool = False
    watchdog: Watchdog | None = None
    can_probe: bool = False
    """An SMU's current may be there for one reading, which is not stress."""
    ceiling_v: float = math.inf
    """How high it goes when its sense input misses the load, so that its limit does not hold."""
    falls_back: bool = False
    """Whether an open sense input follows the force pair, rather than read nothing."""


class Circuit:
    """Takes small steps while temperatures move, and one step over any time once they rest."""

    def __init__(self, port: Port, now_s: float) -> None:
        self.port = port
        self.string: list[Cell] = []
        """The cells that have this output as their source."""
        self.swept: list[Cell] = []
        """The cells that have it as their sweeper."""
        self.drive: Drive | None = None
        self.load = Load()
        self.cells: list[Cell] = []
        """The cells that it feeds now."""
        self.point = OFF
        self.share = 1.0
        """How much of the demanded current the output really gives."""
        self.shunt_ohm = 0.0
        """In series with the output, for a meter to read its current."""
        self.on_change: Callable[[], None] = lambda: None
        """Called after any change that may concern it."""
        self._time_s = now_s
        self._settled = False
        self._maybe_probe = False

    def connect(self, load: Load, now_s: float, *, maybe_probe: bool) -> None:
        """Starts to feed a load whose cells are up to date."""
        self.load = load
        self.cells = [cell for branch in load.branches for cell in branch]
        self._time_s = now_s
        self._maybe_probe = maybe_probe
        self._solve()

    def disconnect(self) -> None:
        for cell in self.cells:
            cell.carry(0.0, 0.0)
        self.load, self.cells, self.point = Load(), [], OFF

    def advance(self, now_s: float) -> None:
        if self.drive is None:
            return
        watchdog = self.drive.watchdog
        if watchdog is not None and watchdog.expires_s <= now_s:
            self._run_to(watchdog.expires_s)
            self.drive = None
            self.disconnect()
        else:
            self._run_to(now_s)

    def _run_to(self, end_s: float) -> None:
        while self._time_s < end_s:
            settled = self._settled
            step_s = left_s = end_s - self._time_s
            for cell in self.cells:
                step_s = min(step_s, cell.time_to_failure_s() if settled else cell.longest_step_s())
            # Time moves by one tick at least, however large the clock's reading is.
            next_s = max(self._time_s + step_s, math.nextafter(self._time_s, end_s))
            self._time_s = end_s if step_s == left_s else min(next_s, end_s)
            changed = not settled
            for cell in self.cells:
                cell.age(self._time_s, step_s, settled=settled, maybe_probe=self._maybe_probe)
                if cell.worn_out:
                    cell.short()
                    changed = True
            if changed:
                self._solve()

    def _solve(self) -> None:
        if self.drive is not None:
            current_a, voltage_v = self.drive.demand
            self.point = self.load.energise(Demand(self.share * current_a, voltage_v))
            self._settled = all(cell.settled for cell in self.cells)
