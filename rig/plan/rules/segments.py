"""Whether a group's programme is complete, and can be run and counted on its fixtures."""

from collections.abc import Iterator
from itertools import groupby, pairwise

from rig.plan.compiler import LEAST_HUMID_C
from rig.plan.plan import GroupTable, Plan
from rig.plan.problems import KeyPath, Problem
from rig.plan.programme import Group, Programme
from rig.plan.rules.fixtures import unsuited_to_segments
from rig.plan.values import MAX_DURATION_S

# Each segment takes a switching and a poll, and a shorter one would only fill the disk.
_SHORTEST_S = 0.1
_SLOWEST_C_PER_MIN = 0.01
_TOO_SHORT = f"must be at least {_SHORTEST_S:g} s"
_TOO_SLOW = f"must be at least {_SLOWEST_C_PER_MIN:g}"
_TOO_COLD = f"no chamber holds a humidity below {LEAST_HUMID_C:g} °C"


def measurement_problems(plan: Plan) -> Iterator[Problem]:
    room = plan.measurement
    if room.ramp_c_per_min < _SLOWEST_C_PER_MIN:
        yield Problem(("measurement", "ramp_c_per_min"), _TOO_SLOW)
    if "humidity_pct" in room.model_fields_set and room.temperature_c < LEAST_HUMID_C:
        yield Problem(("measurement", "humidity_pct"), f"{_TOO_COLD}: leave it out")


def form_problems(plan: Plan, table: GroupTable, at: KeyPath) -> Iterator[Problem]:
    """A group is written in one of two forms: as a temperature and a cycle, or as segments."""
    given = table.model_fields_set
    short_form = {"junction_c": table.junction_c, "cycle": table.cycle_s}
    if table.end_after_cycles and not table.counts_cycles:
        cause = "needs segments at two temperatures: use end_after"
        yield Problem((*at, "end_after_cycles"), cause)
    if not table.segments:
        yield from (
            Problem((*at, k), "missing") for k, value in short_form.items() if value is None
        )
        if "repeat" in given:
            yield Problem((*at, "repeat"), "needs segments")
        if plan.is_inspected_elsewhere(table) and 0 < (table.cycle_s or 0) < _SHORTEST_S:
            yield Problem((*at, "cycle"), _TOO_SHORT)
        return
    for key, value in (short_form | {"steps": table.steps or None}).items():
        if value is not None:
            yield Problem((*at, key), "cannot stand beside segments, which take its place")
    if plan.has_high_voltage:
        yield Problem((*at, "segments"), "cannot be run under high voltage: use steps")
    held_c = {segment.temperature_c for segment in table.segments if segment.dwell_s}
    every_c = [segment.temperature_c for segment in table.segments]
    for number, segment in enumerate(table.segments):
        if not table.counts_cycles and not segment.dwell_s:
            yield Problem((*at, "segments", number, "dwell"), "missing: nothing else takes time")
        elif segment.temperature_c in {min(every_c), max(every_c)} - held_c:
            cause = "missing: a cycle counts only with a dwell at each of its two ends"
            yield Problem((*at, "segments", number, "dwell"), cause)
        elif 0 < segment.dwell_s < _SHORTEST_S:
            yield Problem((*at, "segments", number, "dwell"), _TOO_SHORT)
        if 0 < (segment.ramp_c_per_min or 0) < _SLOWEST_C_PER_MIN:
            yield Problem((*at, "segments", number, "ramp_c_per_min"), _TOO_SLOW)
    if table.counts_cycles:
        causes = _uncountable(every_c, plan.settle.dwell_within_k)
        yield from (Problem((*at, "segments"), cause) for cause in causes)


def _uncountable(every_c: list[float], within_k: float) -> Iterator[str]:
    """A round is counted as one cycle, so it must be one swing: no less, and no more."""
    cold_c, hot_c = min(every_c) + within_k, max(every_c) - within_k
    if cold_c >= hot_c:
        yield (
            f"swing by only {max(every_c) - min(every_c):g} K, so a cell would be within"
            " settle.dwell_within_k of both ends at once. For a current that goes on and off,"
            " give them one temperature_c"
        )
        return
    at_hot_end = [c >= hot_c for c in every_c if not cold_c < c < hot_c]
    if len(list(groupby(at_hot_end))) > 3:  # it may begin and end at the same one
        yield "go to each end more than once, and would count as one cycle: list one, and repeat it"


def segment_problems(
    table: GroupTable, programme: Programme, group: Group, at: KeyPath
) -> Iterator[Problem]:
    package_c = programme.interlocks.max_junction_c
    segments = group.segments if table.segments else []
    inspected_c = group.sequence[0].inspect.climate.air_c
    for number, (before, segment) in enumerate(pairwise([*segments[-1:], *segments])):
        key = (*at, "segments", number)
        if segment.climate.humidity_pct and segment.climate.air_c < LEAST_HUMID_C:
            yield Problem((*key, "humidity_pct"), f"{_TOO_COLD}: leave it out")
        # The current is switched on at once, and the air follows slowly.
        air_c = max(before.climate.air_c, inspected_c) if number == 0 else before.climate.air_c
        start_c = air_c + segment.hottest_c - segment.climate.air_c
        if group.counts_cycles and segment.hottest_c < package_c <= start_c:
            cause = f"puts a junction at {start_c:.0f} °C while the air is still at {air_c:g} °C"
            yield Problem((*key, "current_a"), f"{cause}; stress.max_junction_c is {package_c:g}")
    yield from (Problem((*at, "slots"), cause) for cause in unsuited_to_segments(programme, group))
    if not segments and any(
        s.climate.humidity_pct and s.climate.air_c < LEAST_HUMID_C for s in group.stresses
    ):
        yield Problem((*at, "steps" if table.steps else "junction_c"), _TOO_COLD)
    if group.counts_cycles and max(group.cycle_s, group.planned_s or 0) >= MAX_DURATION_S:
        key = (*at, "repeat" if group.cycle_s >= MAX_DURATION_S else "end_after_cycles")
        yield Problem(key, "would take longer than 100 years")
    yield from _uncounted_heat(table, programme, group, at)


def _uncounted_heat(
    table: GroupTable, programme: Programme, group: Group, at: KeyPath
) -> Iterator[Problem]:
    """Time that does not count as age must be milder than the stress."""
    hottest_c = max(segment.junction_c for segment in group.segments)
    room = group.inspected_at
    if room and room.air_c > max(hottest_c, programme.bench.limits.touch_c):
        cause = f"is hotter than the stress of group {group.name}, and that time is no age"
        yield Problem(("measurement", "temperature_c"), cause)
    for number, step in enumerate(table.steps):
        if step.soak_s and group.ages_with_no_output:
            cause = "is no age, but with no current it is the stress itself: add it to lasts"
            yield Problem((*at, "steps", number, "soak"), cause)
