"""All the rules for a plan on its bench, in the order in which they can be applied."""

from collections import Counter
from collections.abc import Iterator

from rig.plan.bench.schema import Bench
from rig.plan.compiler import compile_programme
from rig.plan.plan import Plan
from rig.plan.problems import Problem, among, no_such_slot
from rig.plan.rules.criterion import early_end_problems, probe_problems, use_problems
from rig.plan.rules.fixtures import sharing_problems
from rig.plan.rules.limits import group_problems, heat_problems, limit_problems, rating_problems
from rig.plan.rules.segments import form_problems, measurement_problems, segment_problems
from rig.plan.rules.stress import stress_problems


def plan_problems(plan: Plan, bench: Bench) -> Iterator[Problem]:
    # Problems are passed on as they are found, because the caller stops at a page of them.
    yield from _uncompilable(plan, bench)
    yield from use_problems(plan)
    yield from limit_problems(plan, bench)
    if any(_uncompilable(plan, bench)):
        yield from probe_problems(plan, plan.stress.current_a)
        return
    programme = compile_programme(plan, bench)
    yield from probe_problems(plan, min(group.top_current_a for group in programme.groups))
    if any(stress_problems(plan, programme)):  # the rest would only report its consequences
        yield from stress_problems(plan, programme)
        return
    yield from rating_problems(plan, programme)
    yield from sharing_problems(programme)
    yield from early_end_problems(programme)
    for index, (table, group) in enumerate(zip(plan.groups, programme.groups, strict=True)):
        at = ("groups", index)
        yield from heat_problems(table, programme, group, at)
        yield from segment_problems(table, programme, group, at)
        yield from group_problems(programme, group, at)


def _uncompilable(plan: Plan, bench: Bench) -> Iterator[Problem]:
    """With any of these, the plan does not describe a programme."""
    yield from _naming_problems(plan, bench)
    yield from measurement_problems(plan)
    for index, group in enumerate(plan.groups):
        yield from form_problems(plan, group, ("groups", index))


def _naming_problems(plan: Plan, bench: Bench) -> Iterator[Problem]:
    names: Counter[str] = Counter()
    slots: Counter[str] = Counter()
    for index, group in enumerate(plan.groups):
        names[group.name] += 1
        slots.update(group.slots)
        if names[group.name] > 1:
            yield Problem(("groups", index, "name"), f"two groups are named {group.name}")
        if unknown := [name for name in group.slots if name not in bench.slots()]:
            cause = no_such_slot(unknown[0], bench.slots())
            cause += "" if cause.endswith("?") else "."
            cause += " To add one, extend a fixture's slots and channels in the bench file"
            yield Problem(("groups", index, "slots"), cause)
        if twice := [name for name in group.slots if slots[name] > 1]:
            yield Problem(("groups", index, "slots"), f"{twice[0]} is named twice")
    for name in plan.cells:
        if name not in slots:
            yield Problem(
                ("cells", name), f"no group has this slot; {among(name, slots, 'the groups have')}"
            )
