"""The level of each stress other than temperature that a group is given."""

from statistics import fmean

from rig.plan.programme import Group
from rig.plan.sequence import Repeat


def planned_levels(group: Group) -> dict[str, set[float | None]]:
    """The levels of each stress over the group's steps, by its column in `life_data`."""
    # A thermal cycle is known by the humidity of its hot end.
    held = group.stresses if group.counts_cycles else [s for s in group.segments if s.duration_s]
    return {
        "humidity_pct": {segment.climate.humidity_pct for segment in held},
        "voltage_v": {step.output.voltage_v for step in group.stresses},
        "current_a": {_current_a(group, step) for step in group.sequence},
    }


def _current_a(group: Group, step: Repeat) -> float | None:
    """The mean over time. A thermal cycle has its peak, as its mean depends on its swing."""
    if step.stress.output.voltage_v is not None:
        return None
    currents_a = [segment.output.current_a for segment in step.segments]
    if group.counts_cycles or len(set(currents_a)) == 1:
        return max(currents_a)
    return fmean(currents_a, [segment.duration_s for segment in step.segments])
