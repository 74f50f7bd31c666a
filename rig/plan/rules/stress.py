"""Whether a plan's kind of stress is complete, and suits its bench."""

import math
from collections.abc import Iterator

from rig.plan.plan import Plan
from rig.plan.problems import Problem
from rig.plan.programme import Programme
from rig.plan.rules.criterion import degradation_problems, qualification_problems
from rig.plan.rules.fixtures import fixture_problems

# Hacke et al. found failures from here up that were not seen in the field.
_HARSH_C, _HARSH_PCT = 70, 70


def stress_problems(plan: Plan, programme: Programme) -> Iterator[Problem]:
    if _gives_both(plan) or _gives_neither(plan, programme):
        either = "give this, or voltage_v for a test by high voltage, and not both. Heat alone is 0"
        yield Problem(("stress", "current_a"), either)
        return
    ceiling = _ceiling(programme)
    if plan.has_high_voltage:
        yield from _bias_problems(plan, programme, ceiling)
    elif "max_leakage_a" in plan.stress.model_fields_set:
        unused = "is for a test by high voltage, and would have no effect"
        yield Problem(("stress", "max_leakage_a"), unused)
    limits = programme.bench.limits
    is_used = any(map(plan.is_inspected_elsewhere, plan.groups))
    hottest_c = min(limits.max_chamber_c, plan.stress.max_junction_c)
    if is_used and not limits.min_chamber_c <= plan.measurement.temperature_c <= hottest_c:
        outside = "is outside the bench's limits, or over stress.max_junction_c"
        yield Problem(("measurement", "temperature_c"), outside)
    yield from degradation_problems(plan, programme)
    yield from qualification_problems(plan)
    for index, group in enumerate(plan.groups):
        yield from fixture_problems(
            plan, programme, programme.groups[index], ("groups", index, "slots")
        )
        for number, step in enumerate(group.steps):
            at = ("groups", index, "steps", number)
            if (step.current_a or 0) > plan.current_of(group):
                most = "stress.current_a" if group.current_a is None else "its group's current_a"
                yield Problem((*at, "current_a"), f"must be at most {most}")
            if step.voltage_v is not None and not plan.has_high_voltage:
                yield Problem((*at, "voltage_v"), "needs stress.voltage_v")
            elif step.voltage_v is not None and (
                cause := _too_high(programme, step.voltage_v, ceiling)
            ):
                yield Problem((*at, "voltage_v"), cause)


def stress_warnings(programme: Programme) -> list[str]:
    harsh = [
        group.name
        for group in programme.groups
        if any(
            stress.output.voltage_v
            and stress.junction_c >= _HARSH_C
            and (stress.climate.humidity_pct or 0) >= _HARSH_PCT
            for stress in group.stresses
        )
    ]
    if not harsh:
        return []
    return [
        f"Group {', '.join(harsh)}: from {_HARSH_C} °C and {_HARSH_PCT} % RH up, Hacke et al. found"
        " modules failing in ways that were not seen in the field."
    ]


def _gives_both(plan: Plan) -> bool:
    has_current = plan.stress.current_a or any(g.current_a is not None for g in plan.groups)
    return plan.has_high_voltage and bool(has_current)


def _gives_neither(plan: Plan, programme: Programme) -> bool:
    """A current that was forgotten must not turn into months of heat alone."""
    if plan.has_high_voltage or "current_a" in plan.stress.model_fields_set:
        return False
    return any(
        {table.current_a, *(segment.current_a for segment in table.segments)} == {None}
        and any(slot.source for slot in programme.slots_of(group))
        for table, group in zip(plan.groups, programme.groups, strict=True)
    )


def _bias_problems(
    plan: Plan, programme: Programme, ceiling: tuple[float, str]
) -> Iterator[Problem]:
    if plan.sweep is None:
        yield Problem(("sweep",), "missing: only a sweeper can show that the bias reaches a module")
    if plan.measurement.by == "person":
        yield Problem(("measurement", "by"), "must be a sweep in a test by high voltage")
    if cause := _too_high(programme, plan.stress.voltage_v or 0.0, ceiling):
        yield Problem(("stress", "voltage_v"), cause)
    if plan.stress.humidity_pct is None:
        yield Problem(("stress", "humidity_pct"), "missing: leakage depends on it")
    if plan.stress.watchdog_s:
        yield Problem(("stress", "watchdog"), "no high-voltage supply has one: leave it out")


def _too_high(programme: Programme, voltage_v: float, ceiling: tuple[float, str]) -> str | None:
    most_v = programme.bench.limits.max_high_voltage_v
    if most_v is None:
        return "needs max_high_voltage_v in the bench's limits"
    if not 50 <= abs(voltage_v) <= most_v:
        return f"must be from 50 V to the bench's max_high_voltage_v of {most_v:g}, of either sign"
    ceiling_v, cause = ceiling
    return cause if abs(voltage_v) > ceiling_v else None


def _ceiling(programme: Programme) -> tuple[float, str]:
    """The most that every group's supply can give, and what to say of a voltage above it."""
    ceilings = [(math.inf, "")]
    for group in programme.groups:
        if (source := programme.slots[group.slots[0]].source) is None:
            continue
        model = programme.instruments[source.instrument].driver_model
        trip_a = (group.output.max_leakage_a or 0.0) * len(group.slots)
        if "high-voltage" in model.roles:
            cause = f"a {model.name} cannot give it at {trip_a:g} A, a whole group's max_leakage_a"
            ceilings.append((model.max_voltage_v(trip_a), cause))
    return min(ceilings)
