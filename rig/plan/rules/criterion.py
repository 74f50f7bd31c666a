"""Whether a plan's threshold can be followed."""

from collections.abc import Iterator

from rig.plan.plan import Degradation, Plan
from rig.plan.problems import Problem
from rig.plan.programme import Programme


def degradation_problems(plan: Plan, programme: Programme) -> Iterator[Problem]:
    if (rule := plan.degradation) is None:
        return
    for index, group in enumerate(plan.groups):
        if group.end_after_failures:
            cause = "counts only sudden failures, and no crossings: use end_after"
            yield Problem(("groups", index, "end_after_failures"), cause)
    if rule.threshold == 1:
        yield Problem(
            ("degradation", "threshold"), "must be below 1 for a fall, or above for a rise"
        )
    for index, compiled in enumerate(programme.groups):
        if rule.pass_fail and compiled.planned_s is None:
            cause = "missing: a pass needs an exposure, in hours or as end_after_cycles"
            yield Problem(("groups", index, "end_after"), cause)
    if not rule.is_imported:
        yield from _sweep_problems(plan, rule)


def _sweep_problems(plan: Plan, rule: Degradation) -> Iterator[Problem]:
    at = ("degradation", "measure")
    if plan.sweep is None:
        yield Problem(at, 'needs a [sweep]. For power from a solar simulator, give "pmax_w"')
    elif rule.measure == "power" and not 0 < (rule.photocurrent_a or 0) <= plan.sweep.max_current_a:
        yield Problem(("degradation", "photocurrent_a"), "must be given, and within the sweep")
    if any(
        any(step.junction_c for step in group.steps) and not plan.is_inspected_elsewhere(group)
        for group in plan.groups
    ):
        cause = "cannot be followed across steps of temperature, at which the sweeps are taken"
        yield Problem(at, f"{cause}. Give them one temperature in [measurement]")
