"""A new temperature for a group, and new groups."""

from rig.control.orders.amendments.proposal import GroupSoFar, Proposal, Remarks
from rig.plan.fitting.levels import planned_levels
from rig.plan.problems import KeyPath, Problem
from rig.plan.programme import Group, Programme
from rig.plan.sequence import ROUNDING_S
from rig.plan.values import format_duration

_IN_STEPS = (
    "Every life is then fitted by cumulative exposure, from each cell's own temperatures. That"
    " assumes one mechanism at all of them, and that a step does no harm of its own. The forecast"
    " gives no more failures to come, and life_data has only a cell's mean temperature."
)


def remarks(proposal: Proposal) -> Remarks:
    for so_far in proposal.so_far.values():
        yield from _of_a_group(proposal, so_far)
    if proposal.programme.stress_changes and not proposal.old.programme.stress_changes:
        yield _IN_STEPS
    for group in proposal.added:
        yield from _of_a_new_group(proposal, group)


def _of_a_group(proposal: Proposal, so_far: GroupSoFar) -> Remarks:
    old, at = so_far.group, proposal.place_of(so_far.group.name)
    group, keys = proposal.programme.group(old.name), proposal.own_keys(old.name)
    planned = proposal.new.programme.group(old.name)
    if (planned.inspected_at is None) != (old.inspected_at is None):
        yield Problem(("measurement",), f"cannot come or go: it moves group {old.name}'s sweeps")
    if planned_levels(group) != planned_levels(old):
        cause = "can change only the temperature: the fit follows no other change in a life"
        yield Problem((*at, "steps"), cause)
    yield from (Problem(key, "that step is over") for key in keys if _is_over(key, so_far, planned))
    if _steps(group) == _steps(old):
        return
    key = next((key for key in keys if key[-1] in ("junction_c", "temperature_c")), at)
    if obstacle := _obstacle(proposal.programme, so_far, group):
        yield Problem(key, obstacle)
    elif so_far.age_s:
        kind = "a step-stress group" if len(_steps(group)) > 1 else "at one level"
        yield f"Group {group.name} is then {kind}: {_describe_steps(group)}."
    else:
        yield f"Group {group.name} has had no stress yet, so it has only {_describe_steps(group)}."


def _obstacle(programme: Programme, so_far: GroupSoFar, group: Group) -> str | None:
    if programme.oven_of(group):
        return "cannot change in an oven with a dial, as nothing would record when it was turned"
    if not so_far.has_begun:
        return None
    if programme.criterion.qualification:
        return "cannot change in a qualification, whose verdict is for one temperature"
    if any(len(programme.string_of(group, slot)) > 1 for slot in programme.slots_of(group)):
        return "cannot change for cells in series, where a step would look like a short"
    return None


def _of_a_new_group(proposal: Proposal, group: Group) -> Remarks:
    old, at = proposal.old.programme, proposal.place_of(group.name)
    if {each.counts_cycles for each in old.groups} == {not group.counts_cycles}:
        yield Problem(at, "lives in cycles and lives in hours have no common fit: use another run")
    controlled = {None not in planned_levels(each)["humidity_pct"] for each in old.groups}
    if controlled == {None in planned_levels(group)["humidity_pct"]}:
        yield Problem(at, "a humidity that is held cannot be fitted beside one that is not known")
    if any(len(levels) > 1 for levels in planned_levels(group).values()):
        yield Problem(at, "its steps change more than the temperature, which would end the fit")
    yield (
        f"Group {group.name} is added, with {len(group.slots)} {old.unit_name}s at age 0 and"
        f" {group.stresses[0]}. Its wiring is proved before any stress. It joins the fit, which"
        " puts any difference in its lot or its storage down to its stress."
    )


def _is_over(key: KeyPath, so_far: GroupSoFar, planned: Group) -> bool:
    match key:
        case (_, _, "steps", int(number), *_):
            return (planned.sequence[number].until_s or 0.0) < so_far.age_s - ROUNDING_S
    return False


def _steps(group: Group) -> list[tuple[float, float | None]]:
    """Each temperature, and the age at which another follows."""
    *earlier, last = group.sequence
    return [*((r.stress.junction_c, r.until_s) for r in earlier), (last.stress.junction_c, None)]


def _describe_steps(group: Group) -> str:
    return ", then ".join(
        f"{level_c:g} °C{f' until {format_duration(until_s)}' if until_s else ''}"
        for level_c, until_s in _steps(group)
    )
