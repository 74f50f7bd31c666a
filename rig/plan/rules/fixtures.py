"""Whether the fixtures of a group's slots can give it what the plan asks for."""

from collections.abc import Iterator

from rig.plan.bench.rules import has_high_voltage
from rig.plan.plan import Plan
from rig.plan.problems import KeyPath, Problem
from rig.plan.programme import Group, Programme


def fixture_problems(
    plan: Plan, programme: Programme, group: Group, at: KeyPath
) -> Iterator[Problem]:
    slots = programme.slots_of(group)
    is_high = plan.has_high_voltage
    kinds = {has_high_voltage(programme.bench, s.fixture) if s.source else None for s in slots}
    if (is_high or group.output.current_a) and kinds != {is_high}:
        yield Problem(at, f"must be on a {'high-voltage supply' if is_high else 'current source'}")
    elif len(kinds) > 1:
        yield Problem(at, "must all be on the same kind of source, or on none")
    if plan.sweep and not all(slot.fixture.sweeper for slot in slots):
        yield Problem(at, "their fixture has no sweeper: leave [sweep] out, and a person inspects")
    if (
        group.has_steps
        and group.output.current_a
        and len({slot.source for slot in slots}) < len(slots)
    ):
        yield Problem(at, "are in series, where a step would look like a short: give each a source")
    if group.has_steps and not programme.is_measured(group):
        yield Problem(at, "are in an oven that nothing measures, and steps need their temperatures")
    if plan.stress.max_oxygen_pct and not all(slot.oxygen for slot in slots):
        yield Problem(at, "their fixture has no oxygen channel, which stress.max_oxygen_pct needs")
    chamber = slots[0].fixture.chamber
    if group.is_humid and not programme.bench.has_role(chamber, "humidity"):
        yield Problem(at, f"{chamber} cannot control humidity")


def unsuited_to_segments(programme: Programme, group: Group) -> Iterator[str]:
    slots = programme.slots_of(group)
    moves = len({climate.air_c for climate in group.sequence[0].climates}) > 1
    if programme.oven_of(group) and moves:
        yield "are in an oven with a dial, which cannot go from one temperature to another"
    elif programme.oven_of(group) and group.ages_with_no_output:
        yield "are in an oven with a dial, where heat alone would age them through every pause"
    currents_a = {segment.output.current_a for segment in group.sequence[0].segments} - {0.0}
    is_string = any(len(programme.string_of(group, slot)) > 1 for slot in slots)
    if is_string and currents_a and (moves or len(currents_a) > 1):
        yield (
            "are in series, where a change of temperature or current would look like a short:"
            " give each a source"
        )
    sensors = {slot.thermocouple for slot in slots if slot.fixture.sensor == "carrier"}
    if group.counts_cycles and len(sensors) < len(slots):
        yield 'each needs a "carrier" thermocouple of its own, by which its cycles are counted'


def sharing_problems(programme: Programme) -> Iterator[Problem]:
    """Groups keep their own time, so they can share only what they take in turn."""
    sources = {slot.source.instrument for slot in programme.bench.slots().values() if slot.source}
    users: dict[str, str] = {}
    for index, group in enumerate(programme.groups):
        slots = programme.slots_of(group)
        own = {slot.fixture.chamber for slot in slots}
        if len(own) > 1:
            yield Problem(("groups", index, "slots"), "must all be in one chamber")
        own |= {str(slot.source) for slot in slots if slot.source}
        own |= {f"{s.fixture.sweeper}:1" for s in slots if s.fixture.sweeper in sources}
        for name in sorted(own):
            if (user := users.setdefault(name, group.name)) != group.name:
                yield Problem(("groups", index, "slots"), f"needs {name}, as group {user} does")
