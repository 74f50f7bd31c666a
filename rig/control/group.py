"""What a phase works with: one group's hardware, ledger and place in time."""

import math
from collections.abc import Callable

from rig.control.alarms import Alarms
from rig.control.cell import HOUR_S, Cell
from rig.control.clock import Clock
from rig.control.instruments import Instruments
from rig.control.interlocks import ClimateInterlocks
from rig.control.journal import Severity
from rig.control.ledger import Ledger
from rig.control.station import Station
from rig.control.thermometers import Thermometers
from rig.plan.plan import Group
from rig.plan.setup import Level, Setup
from rig.store.holds import read_phase_entry
from rig.store.states import LONGEST_REST_POLL_S, CellState, Phase
from rig.store.writer import Store

ROUNDING_S = 0.001


class Interrupted(Exception):
    """Raised in a phase when an order or a shutdown is waiting."""


class GroupRun:
    def __init__(
        self, setup: Setup, group: Group, instruments: Instruments, store: Store, clock: Clock
    ) -> None:
        self.name = group.name
        self.store = store
        self.clock = clock
        self.setup = setup
        self.station = Station(setup, group, instruments, clock)
        self.ledger = Ledger(store, clock, group.name, self.station.slots)
        self.interlocks = ClimateInterlocks(setup, group)
        self.alarms = Alarms(store, group.name)
        self.thermometers = Thermometers(self.station, self.interlocks, self.alarms)
        self.attention = clock.event()
        self.stepped_at_s = clock.now_s()
        self.cycles_completed = 0
        """Since this process started."""
        self.step: int | None = None
        """Counted from 0. None until the test has taken one."""
        entry = read_phase_entry(store.query, group.name)
        self.phase, self.cycle, self.reason = entry.phase, entry.cycle, entry.reason
        self.safe_to_open = entry.safe_to_open
        """What the record says. `RestWatch` decides it anew at each reading."""

    @property
    def spec(self) -> Group:
        return next(group for group in self.setup.plan.groups if group.name == self.name)

    @property
    def age_h(self) -> float:
        return max(cell.age.min_h for cell in self.ledger.cells)

    @property
    def may_be_on(self) -> bool:
        return any(cell.age.energised for cell in self.ledger.cells)

    @property
    def level(self) -> Level:
        return self.setup.levels(self.spec)[self.step or 0]

    @property
    def stress_left_s(self) -> float:
        """Until the end of the test, or of this step."""
        until_s = min(self.level.until_s, self.spec.end_after_s or math.inf)
        return until_s - self.age_h * HOUR_S

    def is_past(self, age_s: float) -> bool:
        return age_s - self.age_h * HOUR_S < ROUNDING_S

    def take_step(self) -> bool:
        """Go to the step that the group's age has reached. True if that is another one."""
        levels, before = self.setup.levels(self.spec), self.step
        self.step = sum(self.is_past(level.until_s) for level in levels[:-1])
        if self.step != before and self.spec.steps:
            self.say("info", "step", f"step {self.step + 1} of {len(levels)}: {self.level}")
        return self.step != before

    def cells_in(self, state: CellState) -> list[Cell]:
        return [cell for cell in self.ledger.cells if cell.state is state]

    def string_of(self, cell: Cell) -> list[Cell]:
        """The cells in series with this one, itself included."""
        if self.setup.plan.is_biased:
            return [cell]  # modules hang on their supply side by side
        return [other for other in self.ledger.cells if other.slot.source == cell.slot.source]

    def passengers_v(self, cell: Cell) -> float:
        """What the cells of its string that are out of the test drop under stress."""
        plan, total_v = self.setup.plan, 0.0
        sql = "SELECT top_v FROM sweep_log WHERE cell_id = ? ORDER BY id DESC LIMIT 1"
        for other in self.string_of(cell):
            if other.state is not CellState.OK:
                # A short is a resistor, and the sweep may have stopped below the stress current.
                scale = plan.stress.current_a / plan.top_current_a if other.mode == "short" else 1
                total_v += sum(
                    scale * (row["top_v"] or 0) for row in self.store.query(sql, other.id)
                )
        return total_v

    def stressable(self) -> list[Cell]:
        """The living cells that current can reach: only a shorted neighbour carries it."""
        return [
            cell
            for cell in self.cells_in(CellState.OK)
            if all(map(_carries_current, self.string_of(cell)))
        ]

    def enter(self, phase: Phase, reason: str | None = None, safe_to_open: bool = False) -> None:
        place = {"group_name": self.name, "phase": phase, "cycle": self.cycle}
        with self.store.transaction() as record:
            record.add("phase_log", **place, reason=reason, safe_to_open=safe_to_open)
        self.phase, self.reason, self.safe_to_open = phase, reason, safe_to_open

    def say(self, level: Severity, kind: str, message: str, cell: str | None = None) -> None:
        self.alarms.say(level, kind, message, cell)

    def take_a_step(self) -> None:
        """Tells the guardian that this group has not hung."""
        self.stepped_at_s = self.clock.now_s()

    def heed_orders(self) -> None:
        if self.attention.is_set():
            raise Interrupted

    def while_queueing(self, poll: Callable[[], object]) -> Callable[[], None]:
        """The wait for a shared sweeper can be long, so orders are heeded and the polls go on."""
        polled_at_s = self.clock.now_s()

        def meanwhile() -> None:
            nonlocal polled_at_s
            self.take_a_step()
            self.heed_orders()
            if self.clock.now_s() - polled_at_s >= min(self.spec.poll_s, LONGEST_REST_POLL_S):
                polled_at_s = self.clock.now_s()
                poll()

        return meanwhile

    def wait(self, seconds: float) -> None:
        """A phase can be interrupted only here, and where it heeds orders."""
        until_s = self.clock.now_s() + seconds
        while True:
            self.take_a_step()
            left_s = until_s - self.stepped_at_s
            if self.attention.wait(min(max(0.0, left_s), self.spec.poll_s)):
                raise Interrupted
            if left_s <= self.spec.poll_s:
                return


def _carries_current(cell: Cell) -> bool:
    if cell.state in (CellState.OK, CellState.EXCLUDED):
        return cell.mode in (None, "short", "shunt")
    return cell.state in (CellState.FAILED, CellState.REJECTED) and cell.mode in ("short", "shunt")
