"""Holding a segment of a thermal cycle. Its time counts from when each unit has got there."""

import math
from dataclasses import dataclass, field
from typing import Any

from rig.control.group.context import GroupPart
from rig.control.outputs.applied import Applied
from rig.control.trip import Trip
from rig.control.units.unit import Unit
from rig.plan.sequence import ROUNDING_S, Rounds, Segment
from rig.plan.values import format_duration
from rig.store.kinds import Kind
from rig.store.states import UnitState


@dataclass
class _Stay:
    """Of one unit, from the first poll that found it there."""

    since_s: float
    readings_c: list[float] = field(default_factory=list)


class Dwell(GroupPart):
    def hold(self, segment: Segment, rounds: Rounds, applied: Applied[Any]) -> dict[Unit, float]:
        """The units that were there for the whole dwell, each with the mean of its readings.

        It ends early, with none, when a poll casts doubt on a unit.
        """
        clock, rule = self._clock, self._programme.settle
        lowest_c, highest_c = _band_c(segment, rounds, rule.dwell_within_k)
        give_up_s = clock.now_s() + rule.timeout_s + segment.duration_s
        stays: dict[Unit, _Stay] = {}
        held_c: dict[Unit, float] = {}
        while True:
            began_s = clock.now_s()
            # Units that still trail the air would look like broken thermocouples.
            if not applied.poll(steady=bool(stays) and stays.keys() >= applied.junctions_c.keys()):
                return {}
            for unit, junction_c in applied.junctions_c.items():
                if junction_c is None or not lowest_c <= junction_c <= highest_c:
                    stays.pop(unit, None)
                    continue
                stay = stays.setdefault(unit, _Stay(clock.now_s()))
                stay.readings_c.append(junction_c)
                if began_s - stay.since_s >= segment.duration_s:
                    held_c[unit] = math.fsum(stay.readings_c) / len(stay.readings_c)
            missing = [u for u in applied.units if u not in held_c and u.state is UnitState.OK]
            # One that is known to lag must not lengthen every dwell of the others.
            awaited = [u for u in missing if u in stays or not self._is_known_to_lag(u)]
            if (held_c and not awaited) or clock.now_s() > give_up_s:
                break
            due_s = max((stays[u].since_s for u in awaited if u in stays), default=math.inf)
            left_s = due_s + segment.duration_s - clock.now_s()
            poll_s = self._group.poll_s
            self._pace.wait(min(left_s + ROUNDING_S, poll_s) if left_s >= 0 else poll_s)
        self._report(segment, held_c, missing)
        applied.log_if_recovered()
        return held_c

    def _is_known_to_lag(self, unit: Unit) -> bool:
        return self._alarms.is_open_for(Kind.CYCLE_MISSED, unit.name)

    def _report(self, segment: Segment, held_c: dict[Unit, float], missing: list[Unit]) -> None:
        goal = f"{segment.junction_c:g} °C for {format_duration(segment.duration_s)}"
        if not held_c:
            raise Trip(Kind.CHAMBER, f"no cell's own sensor has stayed at {goal}")
        for unit in missing:
            what = f"{unit.name}'s cycles are not counted"
            self._alarms.raise_(
                "warning", Kind.CYCLE_MISSED, what, f": it has not stayed at {goal}", unit.name
            )


def _band_c(segment: Segment, rounds: Rounds, within_k: float) -> tuple[float, float]:
    """A unit that is beyond an end has reached it."""
    coldest, hottest = rounds.ends
    return (
        -math.inf if segment is coldest else segment.junction_c - within_k,
        math.inf if segment is hottest else segment.junction_c + within_k,
    )
