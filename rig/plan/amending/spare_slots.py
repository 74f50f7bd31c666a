"""A group may gain a spare slot of its bench while it runs. The plan's file does not list it."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean

from rig.errors import Refused
from rig.plan.load import refuse_missing_drivers
from rig.plan.plan import Plan
from rig.plan.programme import Group, Programme
from rig.plan.rules.plan import plan_problems
from rig.plan.setup import Setup

# A unit has one temperature in the fit, so the slots that it may move between must be alike.
_ALIKE_K = 3.0


def with_spare_slot(setup: Setup, group_name: str, slot_name: str) -> Setup:
    """The chamber's set points stay as they are. Raises Refused if the slot will not do."""
    refuse_missing_drivers(setup)
    old = setup.programme
    group = old.group(group_name)
    wider = group.changed(slots=(*group.slots, slot_name))
    new = old.changed(groups=tuple(wider if each is group else each for each in old.groups))
    if cause := next(_objections(setup, new, group, slot_name), None):
        raise Refused(f"group {group_name} cannot take the spare slot {slot_name}: {cause}")
    return replace(setup, programme=new)


def _objections(setup: Setup, new: Programme, group: Group, slot_name: str) -> Iterator[str]:
    old = setup.programme
    chamber, own_chamber = (new.slots[name].fixture.chamber for name in (slot_name, group.slots[0]))
    if chamber != own_chamber:
        yield f"it is in {chamber}, and the group is in {own_chamber}"
    if unopened := [name for name in new.instruments if name not in old.instruments]:
        yield f"it needs {unopened[0]}, which this test has never used or checked"
    known = set(plan_problems(_listing_slots(setup.plan, old), old.bench))
    for problem in plan_problems(_listing_slots(setup.plan, new), new.bench):
        if problem not in known:
            subject = "the group's slots " if problem.key[-1] == "slots" else ""
            yield f"{subject}{problem.cause}"
    yield from _heat_objections(new, group, slot_name)


def _listing_slots(plan: Plan, programme: Programme) -> Plan:
    groups = [g.model_copy(update={"slots": programme.group(g.name).slots}) for g in plan.groups]
    return plan.model_copy(update={"groups": groups})


def _heat_objections(programme: Programme, group: Group, slot_name: str) -> Iterator[str]:
    spare_k_w = programme.slots[slot_name].junction_to_air_k_w
    own_k_w = [slot.junction_to_air_k_w for slot in programme.slots_of(group)]
    limit_c = programme.interlocks.max_junction_c
    for segment in (segment for repeat in group.sequence for segment in repeat.segments):
        power_w = segment.output.current_a * group.forward_voltage_v
        junction_c = segment.climate.air_c + spare_k_w * power_w
        if junction_c >= limit_c:
            yield f"its junction would be at {junction_c:.1f} °C, and the limit is {limit_c:g} °C"
        if max(spare_k_w - max(own_k_w), min(own_k_w) - spare_k_w) * power_w > _ALIKE_K:
            level_c = segment.climate.air_c + fmean(own_k_w) * power_w
            yield f"its junction would be at {junction_c:.1f} °C, and theirs at {level_c:.1f} °C"
