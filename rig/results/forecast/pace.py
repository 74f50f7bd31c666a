"""How a group's time divides between stress and the breaks for inspections, ramps and soaks."""

import math
from statistics import median
from typing import NamedTuple

from rig.plan.programme import Group
from rig.plan.sequence import Climate
from rig.store.groups import recent_phases
from rig.store.lives import MeasuredLife
from rig.store.record import Record
from rig.store.states import Phase
from rig.store.units.cycles import read_cycle_counts

_RECENT_PHASES = 40
_BREAK = [Phase.STRESS, Phase.SETTLE, Phase.MEASURE, Phase.STRESS]


class CyclesDone(NamedTuple):
    """How far a group has come, by the unit that has counted most."""

    cycles: int
    age_h: float
    """The group's, when the last was counted."""


def stress_lengths_s(group: Group, cycling: CyclesDone | None) -> tuple[float, float]:
    """Of its stress: between two inspections, and to its end."""
    first, end_s = group.sequence[0], group.last_age_s or math.inf
    if not (first.rounds and (repeat := first.rounds.every_cycles)):
        return group.cycle_s, end_s
    cycles = group.end_after_cycles or math.inf
    if cycling:
        each_s = 3600 * cycling.age_h / cycling.cycles
        return each_s * repeat, min(end_s, each_s * cycles)
    # The first cycle after an inspection sets out from there, and not from the last segment.
    start, last = (first.rounds.segments[at].climate for at in (0, -1))
    more_s = _ramp_s(first.inspect.climate, start) - _ramp_s(last, start)
    if cycles < math.inf:
        end_s = min(end_s, group.cycle_s * cycles / repeat + more_s * math.ceil(cycles / repeat))
    return group.cycle_s + more_s, end_s


def travel_s(group: Group) -> float:
    """To an inspection at another temperature, and back, as far as that is no age."""
    room, rounds = group.inspected_at, group.sequence[0].rounds
    if not (room and rounds):
        return 0.0
    there_s = _ramp_s(rounds.segments[-1].climate, room)
    return there_s if group.counts_cycles else 2 * there_s


def _ramp_s(start: Climate, to: Climate) -> float:
    return 60 * abs(to.air_c - start.air_c) / (to.ramp_c_per_min or math.inf)


def read_cycles_done(record: Record, group: Group, lives: list[MeasuredLife]) -> CyclesDone | None:
    """None until a cycle has been counted."""
    reached = []
    for unit in (life.unit for life in lives if life.unit.group_name == group.name):
        counts = read_cycle_counts(record, unit.id)
        if cycles := counts.least_by(math.inf):
            age_h = float(counts.stress_h[counts.least == cycles][0])
            reached.append(CyclesDone(unit.joined_cycles + cycles, unit.joined_h + age_h))
    return max(reached, default=None)


def soak_per_stress(group: Group, age_s: float) -> float:
    """From now to the end. A soak that has begun is counted whole."""
    end_s = group.last_age_s or math.inf
    starts_s = [0.0, *(repeat.until_s or math.inf for repeat in group.sequence)]
    ahead = zip(group.sequence, starts_s, strict=False)
    soak_s = sum(repeat.soak_s for repeat, start_s in ahead if age_s <= start_s < end_s)
    return soak_s and soak_s / (end_s - age_s)


def read_break_s(record: Record, group_name: str) -> float | None:
    """The usual time from one stress to the next, in the latest cycles that nothing disturbed."""
    entries = recent_phases(record, group_name, _RECENT_PHASES)
    phases, times_s = [e.phase for e in entries], [e.utc_s or 0.0 for e in entries]
    breaks_s = [
        times_s[at + 3] - times_s[at + 1]
        for at in range(len(entries))
        if phases[at : at + 4] == _BREAK
    ]
    return max(0.0, float(median(breaks_s))) if breaks_s else None
