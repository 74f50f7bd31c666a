"""The engine: it takes one group through its sequence, whatever test that is."""

import math
from itertools import cycle
from typing import Any

from rig.control.engine.chamber import ChamberControl
from rig.control.engine.dwell import Dwell
from rig.control.engine.ending import already_over, reason_to_end
from rig.control.engine.inspection import Inspection
from rig.control.group.context import GroupContext, GroupPart
from rig.control.group.monitor import Monitor
from rig.control.group.pace import Interrupted
from rig.control.outputs import prepare
from rig.control.outputs.applied import Applied
from rig.control.trip import Trip
from rig.control.units.unit import Unit
from rig.plan.sequence import ROUNDING_S, Climate, Inspect, Repeat, Rounds, Segment, Soak
from rig.plan.values import format_duration
from rig.store.kinds import Kind
from rig.store.states import Phase

_TRIES_AT_A_CYCLE = 3


class Engine(GroupPart):
    def __init__(self, context: GroupContext) -> None:
        super().__init__(context)
        self.cycles_completed = 0
        """Since this process started."""
        self._monitor = Monitor(context)
        self._chamber = ChamberControl(context, self._monitor.interlocks)
        self._inspection = Inspection(context, self._monitor)
        self._dwell = Dwell(context)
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
        reason = already_over(self._group, self._ledger)
        while reason is None:
            reason = self._repeat(self._take_step())
        return reason

    def _repeat(self, repeat: Repeat) -> str | None:
        """Until the test is over, or the next repeat is due."""
        for action in cycle(repeat.actions):
            match action:
                case Segment():
                    self._segment(action, repeat)
                case Rounds():
                    self._rounds(action, repeat)
                case Soak():
                    self._soak(action, repeat)
                case Inspect():
                    reason = self._inspect(action, repeat)
                    if reason or self._ledger.is_past(repeat.until_s):
                        return reason
        raise ValueError("a repeat has nothing to do")

    def _segment(self, segment: Segment, repeat: Repeat) -> None:
        self._state.cycle += segment is repeat.segments[0]
        applied = self._go_to(segment)
        if segment.duration_s:
            left_s = self._left_s(repeat) - repeat.ramps_after_s(segment)
            applied.hold(min(segment.duration_s, left_s))

    def _rounds(self, rounds: Rounds, repeat: Repeat) -> None:
        """Until an inspection is due, or a poll has cast doubt on a unit."""
        ledger = self._ledger
        # A cycle's ramps are all age. The way to a steady climate is none.
        start = repeat.inspect.climate if rounds.every_cycles else rounds.segments[0].climate
        if start != self._climate and not (rounds.every_cycles and self._climate):
            self._rest_at(start, repeat)
            self._chamber.settle(self._monitor.poll_idle)
        self._state.cycle += 1
        before = rounds.completed(ledger.age_s, ledger.cycles)
        while (
            rounds.completed(ledger.age_s, ledger.cycles) == before
            and self._left_s(repeat) >= ROUNDING_S
            and ledger.cycles < (self._group.end_after_cycles or math.inf)
            and not ledger.has_doubts
        ):
            if rounds.every_cycles:
                self._try_cycle(rounds)
            else:
                self._steady_segment(rounds, repeat, (before + 1) * rounds.every_s)

    def _steady_segment(self, rounds: Rounds, repeat: Repeat, until_s: float) -> None:
        """The one that the group's age has reached, so that a restart keeps the share of each."""
        segment, left_s = rounds.segment_at(self._ledger.age_s)
        due_s = self._ledger.age_s + left_s
        applied = self._go_to(segment)
        applied.hold(min(min(due_s, until_s) - self._ledger.age_s, self._left_s(repeat)))

    def _try_cycle(self, rounds: Rounds) -> None:
        """Every try swings the units, so a trip that each meets must not be retried for ever."""
        try:
            self._thermal_cycle(rounds)
        except Trip as trip:
            trip.tries = trip.tries or _TRIES_AT_A_CYCLE
            raise

    def _thermal_cycle(self, rounds: Rounds) -> None:
        """Nothing of one that is cut short is kept, so it is made again from its beginning."""
        ledger, (coldest, hottest) = self._ledger, rounds.ends
        ledger.cycle_begins()
        cold_c: dict[Unit, float] = {}
        hot_c: dict[Unit, float] = {}
        for segment in rounds.segments:
            applied = self._go_to(segment)
            if segment.duration_s and not ledger.has_doubts:
                held_c = self._dwell.hold(segment, rounds, applied)
                cold_c = held_c if segment is coldest else cold_c
                hot_c = held_c if segment is hottest else hot_c
            if ledger.has_doubts:
                return
        ends_c = {unit: (cold_c[unit], hot_c[unit]) for unit in cold_c if unit in hot_c}
        if not ends_c:
            raise Trip(Kind.CHAMBER, "no cell's own sensor has reached both ends of the cycle")
        ledger.cycle_made(ends_c)
        self.cycles_completed += 1
        for unit in ends_c:
            self._alarms.clear(Kind.CYCLE_MISSED, f"{unit.name} reaches both ends", unit.name)

    def _go_to(self, segment: Segment) -> Applied[Any]:
        """The output stays on from one segment to the next, if both have the same."""
        state, must_move = self._state, segment.climate != self._climate
        if self._applied is None or self._applied.output != segment.output:
            self._switch_off()
            self._pace.checkpoint()
            state.enter(Phase.RAMP if must_move else Phase.STRESS)
            self._applied = prepare(segment.output, self._context, self._monitor)
            self._applied.switch_on()
        if must_move:
            self._ledger.cooling()
            self._chamber.ramp(segment.climate, self._applied.poll_on_ramp)
            self._climate = segment.climate
        if segment.duration_s and state.phase is not Phase.STRESS:
            state.enter(Phase.STRESS)
        return self._applied

    def _left_s(self, repeat: Repeat) -> float:
        until_s = min(repeat.until_s or math.inf, self._group.end_after_s or math.inf)
        return until_s - self._ledger.age_s

    def _soak(self, soak: Soak, repeat: Repeat) -> None:
        """One that was interrupted goes on with the hours that it lacks."""
        left_s = soak.duration_s - self._ledger.soaked_s(self._step)
        if left_s <= ROUNDING_S:
            return
        self._rest_at(soak.climate, repeat)
        self._state.enter(Phase.SOAK)
        while left_s > ROUNDING_S:
            wait_s = min(left_s, self._group.poll_s)
            self._pace.wait(wait_s)
            self._monitor.poll_idle(steady=True)
            self._ledger.soaked(self._step, wait_s)
            left_s -= wait_s

    def _inspect(self, inspect: Inspect, repeat: Repeat) -> str | None:
        """Returns why the test is over, if it is."""
        ledger, group, rounds = self._ledger, self._group, repeat.rounds
        is_due = bool(
            inspect.by_person
            and rounds
            and rounds.completed(ledger.age_s, ledger.cycles)
            > rounds.completed(*ledger.last_inspected())
        )
        if self._programme.sweep:
            self._sweep(inspect, repeat)
        else:
            self._switch_off()
            self._inspection.suspect_the_doubted()
            if is_due or reason_to_end(group, ledger):
                self._rest_at(inspect.climate, repeat)
        reason = reason_to_end(group, ledger)
        if is_due and not reason:
            age = (
                f"cycle {ledger.cycles:,}" if group.counts_cycles else format_duration(ledger.age_s)
            )
            ledger.ask_for_inspection(age)
            self._alarms.read_again()
            raise Interrupted  # the group's thread makes safe, and finds the hold
        return reason

    def _sweep(self, inspect: Inspect, repeat: Repeat) -> None:
        if self._state.phase is Phase.MEASURE and inspect.climate == self._climate:
            return  # the repeat before has just ended with these very sweeps
        was_on = self._applied is not None
        self._switch_off()
        self.cycles_completed += was_on
        self._rest_at(inspect.climate, repeat)
        self._chamber.settle(self._monitor.poll_idle)
        self._state.enter(Phase.MEASURE)
        self._inspection.sweep_all(self._state.cycle, repeat.largest_output)

    def _rest_at(self, climate: Climate, repeat: Repeat) -> None:
        """Bring the chamber there with the output off."""
        self._switch_off()
        if climate == self._climate:
            return
        is_hot = climate == repeat.stress.climate
        if not is_hot:
            self._ledger.cooling()
        ages = climate != self._group.inspected_at
        if ages:
            self._ledger.heating()
        self._chamber.reach(climate, self._monitor.poll_idle)
        self._climate = climate
        if not ages:
            self._ledger.heat_ends()
            self._ledger.catch_up()
        if is_hot:
            self._ledger.hot_since_s = self._clock.now_s()

    def _switch_off(self) -> None:
        if self._applied:
            self._applied.switch_off()
            self._applied = None

    def _take_step(self) -> Repeat:
        """The repeat that the group's age has reached."""
        sequence, before = self._group.sequence, self._step
        self._step = sum(self._ledger.is_past(repeat.until_s) for repeat in sequence[:-1])
        repeat = sequence[self._step]
        if self._step != before and self._group.has_steps:
            place = f"step {self._step + 1} of {len(sequence)}"
            self._alarms.say("info", Kind.STEP, f"{place}: {repeat.stress}")
        return repeat
