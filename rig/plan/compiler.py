"""From a plan and its bench to the programme. Only here do the plan's keys say what kind of test
it is."""

import math
from itertools import accumulate
from statistics import fmean

from rig.plan.bench import Bench, Slot
from rig.plan.outputs import Current, HighVoltage, Output
from rig.plan.plan import GroupTable, Plan, Step, Use
from rig.plan.programme import Criterion, Group, Interlocks, Programme
from rig.plan.sequence import Action, Climate, Inspect, Repeat, Segment, Soak

_AS_THE_GROUP = Step.model_construct(lasts_s=math.inf)


def compile_programme(plan: Plan, bench: Bench) -> Programme:
    """It refuses nothing, so a plan that once ran always compiles. Its slots must exist."""
    return Programme(
        name=plan.name,
        unit_name="cell" if plan.stress.voltage_v is None else "module",
        groups=tuple(_group(plan, group, _slots(bench, group)) for group in plan.groups),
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
        labels=plan.cells,
        backup=plan.backup,
        bench=bench,
    )


def _life_test(plan: Plan, stress: Segment, soak: list[Soak]) -> list[Action]:
    """Espinet-González et al.: sweep, inject, and sweep again, all at one temperature."""
    return [Inspect(climate=stress.climate), *soak, stress]


def _pid_test(plan: Plan, stress: Segment, soak: list[Soak]) -> list[Action]:
    """Hacke et al.: damp heat under high voltage, and a sweep at room temperature.

    The ramps are biased too, or the modules would begin to heal on the way.
    """
    room_c, rate = plan.measurement.temperature_c, stress.climate.ramp_c_per_min
    room = Climate(air_c=room_c, humidity_pct=plan.measurement.humidity_pct, ramp_c_per_min=rate)
    cooling = Segment(
        climate=room, output=stress.output, duration_s=0.0, junction_c=room_c, hottest_c=room_c
    )
    return [Inspect(climate=room), *soak, stress, cooling]


def _group(plan: Plan, group: GroupTable, slots: list[Slot]) -> Group:
    steps = group.steps or [_AS_THE_GROUP]
    ends_s = accumulate(step.lasts_s for step in steps)
    return Group(
        sequence=tuple(
            Repeat(
                actions=_actions(plan, group, step, slots), until_s=end_s if group.steps else None
            )
            for step, end_s in zip(steps, ends_s, strict=True)
        ),
        output=_output(plan, _AS_THE_GROUP),
        top_current_a=plan.top_current_a,
        **{key: value for key, value in group if key not in ("cycle_s", "steps")},
    )


def _actions(plan: Plan, group: GroupTable, step: Step, slots: list[Slot]) -> tuple[Action, ...]:
    output = _output(plan, step)
    is_pid = isinstance(output, HighVoltage)
    junction_c = group.junction_c if step.junction_c is None else step.junction_c
    power_w = output.current_a * group.forward_voltage_v
    resistances_k_w = [slot.junction_to_air_k_w for slot in slots]
    climate = Climate(
        air_c=round(junction_c - fmean(resistances_k_w) * power_w, 1),
        humidity_pct=step.humidity_pct or plan.stress.humidity_pct,
        ramp_c_per_min=plan.measurement.ramp_c_per_min if is_pid else None,
    )
    stress = Segment(
        climate=climate,
        output=output,
        duration_s=group.cycle_s,
        junction_c=junction_c,
        hottest_c=round(climate.air_c + max(resistances_k_w) * power_w, 1),
    )
    soak = [Soak(climate=climate, duration_s=step.soak_s)] if step.soak_s else []
    return tuple((_pid_test if is_pid else _life_test)(plan, stress, soak))


def _output(plan: Plan, step: Step) -> Output:
    stress = plan.stress
    if stress.voltage_v is None:
        return Current(current_a=step.current_a or stress.current_a, watchdog_s=stress.watchdog_s)
    voltage_v = step.voltage_v or stress.voltage_v
    return HighVoltage(voltage_v=voltage_v, max_leakage_a=stress.max_leakage_a)


def _use(plan: Plan, bench: Bench) -> Use:
    """The plan's, with the errors that it leaves out taken from the measured resistances."""
    if not all(slot.thermal for group in plan.groups for slot in _slots(bench, group)):
        return plan.use
    common_k, own_k = zip(*(_errors_k(plan, g, _slots(bench, g)) for g in plan.groups), strict=True)
    errors_k = {"junction_error_k": max(common_k), "group_error_k": max(own_k)}
    left_out = errors_k.keys() - plan.use.model_fields_set
    return plan.use.model_copy(update={key: min(round(errors_k[key], 1), 50.0) for key in left_out})


def _errors_k(plan: Plan, group: GroupTable, slots: list[Slot]) -> tuple[float, float]:
    """If all sensors err alike, and if each errs alone. One method's errors never average."""
    power_w = plan.stress.current_a * group.forward_voltage_v
    heating_k = power_w * fmean(slot.thermal.error_k_w for slot in slots if slot.thermal)
    sensor_k = fmean(slot.fixture.sensor_error_k for slot in slots)
    sensors = len({slot.thermocouple for slot in slots})
    return math.hypot(heating_k, sensor_k), math.hypot(heating_k, sensor_k / math.sqrt(sensors))


def _slots(bench: Bench, group: GroupTable) -> list[Slot]:
    return [bench.slots()[name] for name in group.slots]
