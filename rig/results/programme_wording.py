"""A programme in words, for `check` and the report."""

from rig.plan.fitting.stresses import obstacle
from rig.plan.programme import Group, Programme
from rig.plan.sequence import Segment
from rig.plan.values import format_duration
from rig.results.wording import counted

# That of a room at 25 °C and 55 % RH. A purged chamber's is lower, but nothing says that it is one.
ROOM_DEW_POINT_C = 15.0


def describe_programme(programme: Programme) -> list[str]:
    """A line for each group, and under it one for each of its segments or steps."""
    lines = []
    for group in programme.groups:
        segments = listed_segments(group)
        level = f"at {describe_level(group.stresses[0])}"
        if segments:
            level = "in thermal cycles" if group.counts_cycles else "in rounds of segments"
        elif group.has_steps:
            level = "in steps"
        ends = [f"{group.end_after_failures or 'all'} have failed", *describe_ends(group)]
        units = counted(len(group.slots), programme.unit_name)
        lines.append(
            f"{group.name}: {units} {level};"
            f" {describe_inspection(programme, group)}; until {' or '.join(ends)}"
        )
        lines += [f"  segment {n}: {_describe_segment(s)}" for n, s in enumerate(segments, 1)]
        lines += [f"  step {n}: {step}" for n, step in enumerate(_describe_steps(group), 1)]
    return lines


def listed_segments(group: Group) -> tuple[Segment, ...]:
    """Those that it goes round. One alone is only the group's level, and is not listed."""
    rounds = group.sequence[0].rounds
    return rounds.segments if rounds and len(rounds.segments) > 1 else ()


def describe_level(stress: Segment) -> str:
    return f"{_describe_climate(stress)}, {stress.output}"


def describe_interval(group: Group) -> str:
    """Between two inspections."""
    rounds = group.sequence[0].rounds
    if rounds and rounds.every_cycles:
        return counted(rounds.every_cycles, "cycle")
    return format_duration(group.cycle_s)


def describe_inspection(programme: Programme, group: Group) -> str:
    ways = ["swept"] * bool(programme.sweep) + ["inspected by a person"] * group.has_person
    where = ""
    if room := group.inspected_at:
        damp = f" and {room.humidity_pct:g} % RH" if room.humidity_pct else ""
        where = f" at {room.air_c:g} °C{damp}"
    return f"{' and '.join(ways)}{where} every {describe_interval(group)}"


def describe_ends(group: Group) -> list[str]:
    """Those by age."""
    ends = [f"{format_duration(group.last_age_s)} of stress"] if group.last_age_s else []
    return ends + ([counted(group.end_after_cycles, "cycle")] if group.end_after_cycles else [])


def dew_warnings(programme: Programme) -> list[str]:
    return [
        f"Warning: group {group.name} goes to {group.coldest_air_c:g} °C, below the dew point of a"
        f" room (about {ROOM_DEW_POINT_C:g} °C), and its humidity is not known, so nothing guards"
        " against dew or frost. Purge the chamber with dry air, or give measurement.humidity_pct."
        for group in programme.groups
        if group.coldest_air_c < ROOM_DEW_POINT_C and not group.is_humid
    ]


def fit_warnings(programme: Programme) -> list[str]:
    """Before months are spent on it. A pass or fail needs no fit."""
    threshold, why = programme.criterion.threshold, obstacle(programme)
    if why is None or (threshold and threshold.pass_fail):
        return []
    return [f"Warning: this test will give no fit of life, as {why}."]


def _describe_climate(stress: Segment) -> str:
    said = f"{stress.junction_c:g} °C"
    if stress.output.current_a:  # which heats the junctions beyond the air
        said += f" (chamber {stress.climate.air_c:g} °C)"
    humidity_pct = stress.climate.humidity_pct
    return f"{said}, {humidity_pct:g} % RH" if humidity_pct else said


def _describe_segment(segment: Segment) -> str:
    rate = segment.climate.ramp_c_per_min
    parts = [
        _describe_climate(segment),
        f"reached at {rate:g} °C/min" if rate else None,
        f"held for {format_duration(segment.duration_s)}" if segment.duration_s else "not held",
        str(segment.output),
    ]
    return ", ".join(filter(None, parts))


def _describe_steps(group: Group) -> list[str]:
    lines, began_s, before_v = [], 0.0, 0.0
    for step in group.sequence if group.has_steps else ():
        voltage_v, until_s = step.stress.output.voltage_v or 0.0, step.until_s or 0.0
        lasts = format_duration(until_s - began_s) if until_s else "the rest"
        line = f"{lasts} at {describe_level(step.stress)}"
        if step.soak_s:
            line += f", after a soak of {format_duration(step.soak_s)}"
        if before_v * voltage_v < 0:
            line += ", once a person has reversed the supply's polarity"
        lines.append(line)
        began_s, before_v = until_s, voltage_v
    return lines


def unmeasured_warnings(programme: Programme) -> list[str]:
    return [
        f"The temperature of group {group.name} is not measured: its {group.junction_c:g} °C"
        f" rests on an oven's dial, declared as {dial_c:g} °C. No bound allows for its error."
        for group in programme.groups
        if (dial_c := programme.unmeasured_dial_c(group)) is not None
    ]
