"""From a plan and its bench to the programme. Only here do the plan's keys say what kind of test
it is."""

import math
from itertools import accumulate, pairwise
from statistics import fmean

from rig.plan.bench.rules import has_high_voltage
from rig.plan.bench.schema import Bench, Slot
from rig.plan.outputs import Current, HighVoltage, Off, Output
from rig.plan.plan import GroupTable, Plan, Step, Use
from rig.plan.programme import Criterion, Group, Interlocks, Programme
from rig.plan.sequence import Action, Climate, Inspect, Repeat, Rounds, Segment, Soak
from rig.plan.values import MAX_DURATION_S

LEAST_HUMID_C = 10.0
"""Chambers cannot hold a humidity in colder air, where their water would freeze."""
_AS_THE_GROUP = Step.model_construct(lasts_s=math.inf)
"""Stands in where a group has no steps: it changes nothing, and never ends."""


def compile_programme(plan: Plan, bench: Bench) -> Programme:
    """It refuses nothing, so a plan that once ran always compiles. Its slots must exist."""
    return Programme(
        name=plan.name,
        unit_name="module" if plan.has_high_voltage else "cell",
        groups=tuple(_group(plan, group, bench) for group in plan.groups),
        criterion=Criterion(
            sudden=plan.failure, threshold=plan.degradation, qualification=plan.qualification
        ),
        use=_use(plan, bench),
        has_warranty="warranty_years" in plan.use.model_fields_set,
        guess=plan.guess,
        sweep=plan.sweep,
        settle=plan.settle,
        interlocks=Interlocks(**plan.stress.model_dump(include=set(Interlocks.model_fields))),
        humidity_pct=plan.stress.humidity_pct,
        stated_current_a=plan.stress.current_a,
        labels=plan.cells,
        backup=plan.backup,
        bench=bench,
    )


def _group(plan: Plan, group: GroupTable, bench: Bench) -> Group:
    steps = group.steps or [_AS_THE_GROUP]
    ends_s = accumulate(step.lasts_s for step in steps)
    sequence = tuple(
        Repeat(actions=_actions(plan, group, step, bench), until_s=end_s if group.steps else None)
        for step, end_s in zip(steps, ends_s, strict=True)
    )
    output, junction_c = _output(plan, group, bench), group.junction_c
    if group.segments:
        output = sequence[0].largest_output
    top_a = output.current_a or plan.stress.current_a or math.inf
    return Group(
        name=group.name,
        slots=group.slots,
        sequence=sequence,
        output=output,
        junction_c=sequence[0].stress.junction_c if junction_c is None else junction_c,
        top_current_a=min(top_a, plan.sweep.max_current_a) if plan.sweep else output.current_a,
        forward_voltage_v=group.forward_voltage_v,
        poll_s=group.poll_s,
        end_after_s=group.end_after_s,
        end_after_failures=group.end_after_failures,
        end_after_cycles=group.end_after_cycles,
        start_paused=group.start_paused,
    )


def _actions(plan: Plan, group: GroupTable, step: Step, bench: Bench) -> tuple[Action, ...]:
    segments = (
        _listed_segments(plan, group, bench)
        if group.segments
        else [_steady_segment(plan, group, step, bench)]
    )
    stress = segments[0]
    soak = [Soak(climate=stress.climate, duration_s=step.soak_s)] if step.soak_s else []
    inspect = Inspect(climate=stress.climate)
    if plan.is_inspected_elsewhere(group):
        inspect = Inspect(climate=_inspection_climate(plan, segments), by_person=plan.has_person)
    if plan.has_high_voltage:
        # Hacke et al. bias the ramps too, or the modules would begin to heal on the way.
        room, room_c = inspect.climate, inspect.climate.air_c
        cooling = Segment(
            climate=room, output=stress.output, duration_s=0.0, junction_c=room_c, hottest_c=room_c
        )
        return inspect, *soak, stress, cooling
    if group.segments or plan.is_inspected_elsewhere(group):
        return inspect, *soak, _rounds(group, segments)
    # Espinet-González et al.: sweep, inject, and sweep again, all at one temperature.
    return inspect, *soak, stress


def _steady_segment(plan: Plan, group: GroupTable, step: Step, bench: Bench) -> Segment:
    """The one segment of a group that gives `junction_c` and `cycle`."""
    output = _output(plan, group, bench, step.current_a, step.voltage_v)
    junction_c = (group.junction_c if step.junction_c is None else step.junction_c) or 0.0
    mean_k, most_k = _heating_k(group, output, bench)
    is_ramped = plan.is_inspected_elsewhere(group)
    climate = Climate(
        air_c=round(junction_c - mean_k, 1),
        humidity_pct=step.humidity_pct or plan.stress.humidity_pct,
        ramp_c_per_min=plan.measurement.ramp_c_per_min if is_ramped else None,
    )
    return Segment(
        climate=climate,
        output=output,
        duration_s=group.cycle_s or 0.0,
        junction_c=junction_c,
        hottest_c=round(climate.air_c + most_k, 1),
    )


def _listed_segments(plan: Plan, group: GroupTable, bench: Bench) -> list[Segment]:
    outputs = [_output(plan, group, bench, table.current_a) for table in group.segments]
    heatings_k = [_heating_k(group, output, bench) for output in outputs]
    segments = []
    for table, output, (mean_k, most_k) in zip(group.segments, outputs, heatings_k, strict=True):
        # No chamber could follow a current that goes on and off, so it is set for the largest.
        allowed_k = mean_k if group.counts_cycles else max(heatings_k)[0]
        air_c = round(table.temperature_c - allowed_k, 1)
        usual_pct = plan.stress.humidity_pct if air_c >= LEAST_HUMID_C else None
        climate = Climate(
            air_c=air_c,
            humidity_pct=table.humidity_pct or usual_pct,
            ramp_c_per_min=table.ramp_c_per_min,
        )
        segment = Segment(
            climate=climate,
            output=output,
            duration_s=table.dwell_s,
            junction_c=table.temperature_c - round(allowed_k - mean_k, 1),
            hottest_c=round(air_c + most_k, 1),
        )
        segments.append(segment)
    return segments


def _rounds(group: GroupTable, segments: list[Segment]) -> Rounds:
    ramps_s = (
        60 * abs(to.climate.air_c - start.climate.air_c) / to.climate.ramp_c_per_min
        for start, to in pairwise([segments[-1], *segments])
        if to.climate.ramp_c_per_min
    )
    return Rounds(
        segments=tuple(segments),
        every_s=min(
            group.repeat * (sum(s.duration_s for s in segments) + sum(ramps_s)), MAX_DURATION_S
        ),
        every_cycles=group.repeat if group.counts_cycles else None,
    )


def _inspection_climate(plan: Plan, segments: list[Segment]) -> Climate:
    room = plan.measurement
    is_humid = "humidity_pct" in room.model_fields_set or (
        room.temperature_c >= LEAST_HUMID_C and any(s.climate.humidity_pct for s in segments)
    )
    return Climate(
        air_c=room.temperature_c,
        humidity_pct=room.humidity_pct if is_humid else None,
        ramp_c_per_min=room.ramp_c_per_min,
    )


def _heating_k(group: GroupTable, output: Output, bench: Bench) -> tuple[float, float]:
    """How far the junctions are above the air: the mean, and the most."""
    power_w = output.current_a * group.forward_voltage_v
    resistances_k_w = [slot.junction_to_air_k_w for slot in _slots(bench, group)]
    return fmean(resistances_k_w) * power_w, max(resistances_k_w) * power_w


def _output(
    plan: Plan,
    group: GroupTable,
    bench: Bench,
    current_a: float | None = None,
    voltage_v: float | None = None,
) -> Output:
    """The group's output, with any current or voltage that a step or a segment gives."""
    stress = plan.stress
    if stress.voltage_v is not None:
        voltage_v = voltage_v or stress.voltage_v
        return HighVoltage(voltage_v=voltage_v, max_leakage_a=stress.max_leakage_a)
    if current_a := plan.current_of(group) if current_a is None else current_a:
        return Current(current_a=current_a, watchdog_s=stress.watchdog_s)
    return Off(on_high_voltage=has_high_voltage(bench, _slots(bench, group)[0].fixture))


def _use(plan: Plan, bench: Bench) -> Use:
    """The plan's `[use]`. Errors that it leaves out are taken from the measured resistances."""
    if not all(slot.thermal for group in plan.groups for slot in _slots(bench, group)):
        return plan.use
    common_k, own_k = zip(*(_errors_k(plan, g, _slots(bench, g)) for g in plan.groups), strict=True)
    errors_k = {"junction_error_k": max(common_k), "group_error_k": max(own_k)}
    left_out = errors_k.keys() - plan.use.model_fields_set
    return plan.use.model_copy(update={key: min(round(errors_k[key], 1), 50.0) for key in left_out})


def _errors_k(plan: Plan, group: GroupTable, slots: list[Slot]) -> tuple[float, float]:
    """The error of a group's mean temperature if all its sensors err alike, and if each errs alone.

    The resistances were all measured by one method, so their errors never average out.
    """
    power_w = plan.current_of(group) * group.forward_voltage_v
    heating_k = power_w * fmean(slot.thermal.error_k_w for slot in slots if slot.thermal)
    sensor_k = fmean(slot.fixture.sensor_error_k for slot in slots)
    sensors = len({slot.thermocouple for slot in slots})
    return math.hypot(heating_k, sensor_k), math.hypot(heating_k, sensor_k / math.sqrt(sensors))


def _slots(bench: Bench, group: GroupTable) -> list[Slot]:
    return [bench.slots()[name] for name in group.slots]
