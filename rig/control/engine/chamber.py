"""Bringing a group's chamber to a climate, and waiting until the units have settled in it."""

import math
from collections.abc import Callable, Iterator

from rig.control.bench.station import ClimateReading
from rig.control.group import dew
from rig.control.group.context import GroupContext, GroupPart
from rig.control.group.interlocks import ClimateInterlocks
from rig.control.group.settling import READINGS_PER_HOLD, Settling, is_at
from rig.control.trip import Trip
from rig.plan.sequence import Climate
from rig.plan.values import format_duration
from rig.store.kinds import Kind
from rig.store.states import Phase

Poll = Callable[[], ClimateReading]

_SET_POINT_STEP_K = 0.2
_DEW_MARGIN_K = 1.0
_ARRIVED_PCT = 5.0


class ChamberControl(GroupPart):
    def __init__(self, context: GroupContext, interlocks: ClimateInterlocks) -> None:
        super().__init__(context)
        self._interlocks = interlocks

    def reach(self, climate: Climate, poll: Poll) -> None:
        """The set point follows a first poll, so that no chamber heats with a dead sensor."""
        if not self._programme.is_measured(self._group):
            self._warm_up(climate, poll)
        elif self._group.is_humid or climate.ramp_c_per_min:
            self.ramp(climate, poll)
        else:
            self._heat(climate, poll)

    def ramp(self, climate: Climate, poll: Poll) -> None:
        """No unit may fall below the dew point. They trail a warming chamber, so it warms dry, and
        it cools as humid as it was."""
        programme, clock = self._programme, self._clock
        rule, limits = programme.settle, programme.bench.limits
        rate_k_s = (climate.ramp_c_per_min or math.inf) / 60
        reading, began_s = poll(), clock.now_s()
        self._state.enter(Phase.RAMP)
        self._interlocks.aim = climate
        dry_pct = self._station.dry_pct
        goal_pct = climate.humidity_pct or dry_pct
        # The air may be beyond the bench's limits, but no set point may.
        start_c = min(max(reading.air_c or 0.0, limits.min_chamber_c), limits.max_chamber_c)
        distance_k = climate.air_c - start_c
        way_pct = min(goal_pct, dry_pct)
        if distance_k <= 0 and climate.humidity_pct:
            way_pct = reading.humidity_pct or dry_pct
        tick_s = min(self._group.poll_s, rule.hold_s / READINGS_PER_HOLD)
        while True:
            elapsed_s, air_c = clock.now_s() - began_s, reading.air_c or 0.0
            left_k = max(0.0, abs(distance_k) - rate_k_s * (elapsed_s + tick_s))
            set_point_c = round(climate.air_c - math.copysign(left_k, distance_k), 1)
            there = not left_k and abs(air_c - set_point_c) <= rule.chamber_within_k
            most_pct = _most_humidity_pct(reading, max(set_point_c, air_c))
            set_pct = min(goal_pct if there else way_pct, most_pct)
            self._station.set_humidity(set_pct)
            self._station.chamber.set_temperature(set_point_c)
            is_as_humid = set_pct == goal_pct and _is_near(reading.humidity_pct, goal_pct)
            if there and (is_as_humid or climate.humidity_pct is None):
                return
            if elapsed_s > abs(distance_k) / rate_k_s + rule.timeout_s:
                goal, at = f"{climate.air_c:g} °C", f"{reading.air_c} °C"
                if climate.humidity_pct:
                    goal, at = (
                        f"{goal} and {goal_pct:g} % RH",
                        f"{at} and {reading.humidity_pct} % RH",
                    )
                waited = f"did not reach {goal} in {format_duration(elapsed_s)}"
                raise Trip(Kind.CHAMBER, f"{waited}: the air is at {at}")
            self._pace.wait(tick_s)
            reading = poll()

    def settle(self, poll: Poll) -> None:
        self._state.enter(Phase.SETTLE)
        if not self._programme.is_measured(self._group):
            self._wait_out(self._programme.settle.hold_s, poll)
            return
        rule = self._programme.settle
        settling = Settling(self._interlocks.aim.air_c, rule.chamber_within_k, rule.within_k)
        for reading in self._watch("settle", poll):
            if settling.is_over_with(reading):
                return

    def _warm_up(self, climate: Climate, poll: Poll) -> None:
        """Nothing shows when the oven is there, so it gets the longest that it may take. That
        holds after any fault too, which may have been a power cut."""
        timeout_s = self._programme.settle.timeout_s
        self._station.chamber.set_temperature(climate.air_c)
        self._state.enter(Phase.HEAT)
        wait = f"the oven gets {format_duration(timeout_s)} to warm up, as nothing measures it"
        self._alarms.say("info", Kind.OVEN, wait)
        self._wait_out(timeout_s, poll)

    def _wait_out(self, seconds: float, poll: Poll) -> None:
        clock = self._clock
        until_s = clock.now_s() + seconds
        while True:
            poll()
            left_s, poll_s = until_s - clock.now_s(), self._group.poll_s
            self._pace.wait(min(left_s, poll_s))
            if left_s <= poll_s:
                return

    def _heat(self, climate: Climate, poll: Poll) -> None:
        self._interlocks.aim = climate
        first = poll()
        self._state.enter(Phase.HEAT)
        if self._programme.oven_of(self._group) and not self._is_at_set_point(first):
            what = f"set the oven to {climate.air_c:g} °C"
            self._alarms.raise_("warning", Kind.OVEN, what, f": it is at {first.air_c:.0f} °C")
        for reading in self._watch(f"reach {climate.air_c:g} °C", poll):
            if self._is_at_set_point(reading):
                self._alarms.clear(Kind.OVEN, f"the oven is at {climate.air_c:g} °C")
                return

    def _watch(self, goal: str, poll: Poll) -> Iterator[ClimateReading]:
        rule, set_point_c = self._programme.settle, self._interlocks.aim.air_c
        deadline_s = self._clock.now_s() + rule.timeout_s
        while True:
            reading = poll()
            if abs(reading.set_point_c - set_point_c) > _SET_POINT_STEP_K:
                if self._group.is_humid:  # only a ramp keeps clear of the dew point
                    changed = f"its set point has changed to {reading.set_point_c:g} °C"
                    raise Trip(Kind.CHAMBER, changed, tries=3)
                self._station.chamber.set_temperature(set_point_c)  # a power cut makes one forget
            yield reading
            if self._clock.now_s() > deadline_s:
                waited = f"did not {goal} in {format_duration(rule.timeout_s)}"
                raise Trip(Kind.CHAMBER, f"{waited}: the air is at {reading.air_c} °C")
            self._pace.wait(rule.hold_s / READINGS_PER_HOLD)

    def _is_at_set_point(self, reading: ClimateReading) -> bool:
        return is_at(reading, self._interlocks.aim.air_c, self._programme.settle.chamber_within_k)


def _most_humidity_pct(reading: ClimateReading, air_c: float) -> float:
    coldest_c = min((c for c in reading.sensors_c.values() if c is not None), default=air_c)
    return max(5, math.floor(dew.humidity_pct(air_c, coldest_c - _DEW_MARGIN_K)))


def _is_near(humidity_pct: float | None, goal_pct: float) -> bool:
    return humidity_pct is not None and abs(humidity_pct - goal_pct) <= _ARRIVED_PCT
