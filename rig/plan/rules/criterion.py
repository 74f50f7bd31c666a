"""Whether a test can see the failures that its plan defines, and give the result asked for."""

import math
from collections.abc import Iterator

from rig.plan.plan import Degradation, Plan
from rig.plan.problems import KeyPath, Problem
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


def probe_problems(plan: Plan, least_a: float) -> Iterator[Problem]:
    """`least_a` is the lowest current at which a group's sweeps look for a short, or zero."""
    sweep, probe_a = plan.sweep, plan.failure.probe_current_a
    if sweep is None:
        if plan.measurement.by == "sweep" and "by" in plan.measurement.model_fields_set:
            yield Problem(("measurement", "by"), "needs a [sweep] table")
        return
    if "failure" not in plan.model_fields_set:
        yield Problem(("failure",), "missing")
    if sweep.min_current_a * 100 > sweep.max_current_a:
        yield Problem(("sweep", "min_current_a"), "must be two decades below max_current_a")
    top_a = min(least_a or math.inf, sweep.max_current_a)
    if not 2 * sweep.min_current_a <= probe_a < top_a:
        cause = f"must lie inside the sweep: from {2 * sweep.min_current_a:g} to below {top_a:g} A"
        yield Problem(("failure", "probe_current_a"), cause)


def use_problems(plan: Plan) -> Iterator[Problem]:
    """Life is in cycles or in hours, and nothing turns one into the other."""
    if plan.use.end_when_shown and plan.use.target_years is None:
        yield Problem(("use", "end_when_shown"), "needs target_years, the life that is to be shown")
    if not all(group.counts_cycles for group in plan.groups):
        if plan.use.swing_k:
            yield Problem(("use", "swing_k"), "needs a test in which every group cycles")
        return
    in_hours = ("temperature_c", "hours_per_day", "warranty_years", "target_years")
    keys: list[KeyPath] = [("use", key) for key in in_hours if key in plan.use.model_fields_set]
    keys += [("guess",)] if plan.guess else []
    cause = "is for a life in hours, and this test counts cycles: leave it out"
    yield from (Problem(key, cause) for key in keys)


def early_end_problems(programme: Programme) -> Iterator[Problem]:
    if not programme.use.end_when_shown:
        return
    from rig.plan.fitting.stopping import why_no_early_look  # slow, and most plans do not ask

    if why := why_no_early_look(programme):
        cause = f"this test's target is judged only at its planned end, as {why}: leave it out"
        yield Problem(("use", "end_when_shown"), cause)


def qualification_problems(plan: Plan) -> Iterator[Problem]:
    if (assumed := plan.qualification) is None:
        return
    group, at = plan.groups[0], ("qualification",)
    is_constant = plan.current_of(group) and not (group.steps or group.segments)
    if len(plan.groups) > 1 or not is_constant or plan.degradation:
        yield Problem(at, "needs one group at a constant current, and no [degradation]")
    if assumed.lowest_ev > assumed.highest_ev:
        yield Problem((*at, "lowest_ev"), "must be at most highest_ev")
    if assumed.lowest_shape > assumed.highest_shape:
        yield Problem((*at, "lowest_shape"), "must be at most highest_shape")
    if assumed.bad_fraction <= plan.use.fraction:
        yield Problem((*at, "bad_fraction"), "must be above use.fraction")
    if group.end_after_s is None:
        yield Problem(("groups", 0, "end_after"), "missing: altrig qualify plan gives the length")
    if group.end_after_failures:
        yield Problem(("groups", 0, "end_after_failures"), "a qualification runs its whole length")
    if group.junction_c is not None and not -50 <= plan.use.temperature_c <= group.junction_c:
        yield Problem(("use", "temperature_c"), "must be from -50 °C to the group's junction_c")
