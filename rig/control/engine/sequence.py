"""The engine: it takes one group through its sequence, whatever test that is."""

import math
from itertools import cycle
from typing import Any

from rig.control.alarms import Alarms
from rig.control.engine.chamber import ChamberControl
from rig.control.engine.ending import already_over, reason_to_end
from rig.control.engine.inspection import Inspection
from rig.control.ledger import ROUNDING_S, Ledger
from rig.control.monitor import Monitor
from rig.control.outputs import APPLIED
from rig.control.outputs.applied import Applied
from rig.control.pace import Pace
from rig.control.spec import GroupSpec
from rig.control.state import GroupState
from rig.control.station import Station
from rig.plan.outputs import Output
from rig.plan.sequence import Climate, Inspect, Repeat, Segment, Soak
from rig.store.kinds import Kind
from rig.store.states import Phase


class Engine:
    def __init__(
        self,
        spec: GroupSpec,
        station: Station,
        ledger: Ledger,
        state: GroupState,
        alarms: Alarms,
        pace: Pace,
    ) -> None:
        self.cycles_completed = 0
        """Since this process started."""
        self._spec = spec
        self._ledger = ledger
        self._state = state
        self._alarms = alarms
        self._pace = pace
        self._monitor = Monitor(spec, station, ledger, alarms)
        self._bench_side = spec, station, ledger, self._monitor, alarms, pace
        self._chamber = ChamberControl(spec, station, self._monitor.interlocks, state, alarms, pace)
        self._inspection = Inspection(*self._bench_side, self._prepare)
        self._step = -1
        self._climate: Climate | None = None
        """Where the chamber has been brought."""
        self._applied: Applied[Any] | None = None

    def run(self) -> str:
        """Carry on from wherever the ledger stands, with all off. Returns why the test is over.

        A repeat begins with an inspection, which is the baseline of a new unit and a check of the
        contacts after a pause or a crash.
        """
        self._climate = self._applied = None
        reason = already_over(self._spec.group, self._ledger)
        while reason is None:
            reason = self._repeat(self._take_step())
        return reason

    def _repeat(self, repeat: Repeat) -> str | None:
        """Until the test is over, or the next repeat is due."""
        for action in cycle(repeat.actions):
            match action:
                case Segment():
                    self._segment(action, repeat)
                case Soak():
                    self._soak(action, repeat)
                case Inspect():
                    self._inspect(action, repeat)
                    reason = reason_to_end(self._spec.group, self._ledger)
                    if reason or self._ledger.is_past(repeat.until_s):
                        return reason
        raise ValueError("a repeat has nothing to do")

    def _segment(self, segment: Segment, repeat: Repeat) -> None:
        """The output stays on from one segment to the next, if both have the same."""
        state, must_move = self._state, segment.climate != self._climate
        if self._applied is None or self._applied.output != segment.output:
            self._switch_off()
            self._pace.wait(0)
            state.cycle += segment is repeat.segments[0]
            state.enter(Phase.RAMP if must_move else Phase.STRESS)
            self._applied = self._prepare(segment.output)
            self._applied.switch_on()
        if must_move:
            self._ledger.cooling()
            self._chamber.reach(segment.climate, self._applied.poll_on_ramp)
            self._climate = segment.climate
        if segment.duration_s:
            if state.phase is not Phase.STRESS:
                state.enter(Phase.STRESS)
            until_s = min(repeat.until_s or math.inf, self._spec.group.end_after_s or math.inf)
            left_s = until_s - self._ledger.age_s - repeat.ramps_after_s(segment)
            self._applied.hold(min(segment.duration_s, left_s))

    def _soak(self, soak: Soak, repeat: Repeat) -> None:
        """One that was interrupted goes on with the hours that it lacks."""
        left_s = soak.duration_s - self._ledger.soaked_s(self._step)
        if left_s <= ROUNDING_S:
            return
        self._rest_at(soak.climate, repeat)
        self._state.enter(Phase.SOAK)
        while left_s > ROUNDING_S:
            wait_s = min(left_s, self._spec.group.poll_s)
            self._pace.wait(wait_s)
            self._monitor.poll_idle(steady=True)
            self._ledger.soaked(self._step, wait_s)
            left_s -= wait_s

    def _inspect(self, inspect: Inspect, repeat: Repeat) -> None:
        if self._state.phase is Phase.MEASURE and inspect.climate == self._climate:
            # The repeat before has just ended with the same. One that is swept at its own level
            # still gets its own first sweeps.
            if inspect.climate != repeat.stress.climate:
                return
            self._climate = None
        was_on = self._applied is not None
        self._switch_off()
        self.cycles_completed += was_on
        self._rest_at(inspect.climate, repeat)
        self._chamber.settle(self._monitor.poll_idle)
        self._state.enter(Phase.MEASURE)
        self._inspection.sweep_all(self._state.cycle, repeat.stress.output)

    def _rest_at(self, climate: Climate, repeat: Repeat) -> None:
        """Bring the chamber there with the output off."""
        self._switch_off()
        if climate == self._climate:
            return
        is_hot = climate == repeat.stress.climate
        if not is_hot:
            self._ledger.cooling()
        self._chamber.reach(climate, self._monitor.poll_idle)
        self._climate = climate
        if is_hot:
            self._ledger.hot_since_s = self._pace.clock.now_s()

    def _switch_off(self) -> None:
        if self._applied:
            self._applied.switch_off()
            self._applied = None

    def _prepare(self, output: Output) -> Applied[Any]:
        return APPLIED[type(output)](*self._bench_side, output)

    def _take_step(self) -> Repeat:
        """The repeat that the group's age has reached."""
        sequence, before = self._spec.group.sequence, self._step
        self._step = sum(self._ledger.is_past(repeat.until_s) for repeat in sequence[:-1])
        repeat = sequence[self._step]
        if self._step != before and self._spec.group.has_steps:
            place = f"step {self._step + 1} of {len(sequence)}"
            self._alarms.say("info", Kind.STEP, f"{place}: {repeat.stress}")
        return repeat
