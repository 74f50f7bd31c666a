"""What one measurement says of a unit, by the criterion and the unit's own baseline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drivers.roles import SourceReading, SweepPoint
from rig.plan.plan import Failure
from rig.plan.programme import Group, Programme
from rig.store.states import Verdict
from rig.store.units.sweeps import SweepRow

# A diode's voltage hardly moves when its current is halved, and a resistor's is halved too.
_OHMIC_RATIO = 0.6
_REACHED = 0.95
# What a moved unit may differ by, at the top and at the probe current, for the stress that it has
# had since its last sweep. A diode's voltage also falls as it warms, by up to this share.
_SAME_UNIT = (0.05, 0.10)
_PER_K = 0.006


class Voltages(NamedTuple):
    """The two numbers of a curve that the criterion is stated in."""

    top_v: float
    probe_v: float


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    evidence: str
    voltages: Voltages | None = None
    spare_loss_v: float = 0.0
    """Of a source that sees a short: what it has lost beyond the least that shows one."""


def current_tolerance_a(asked_a: float) -> float:
    """Wide enough for a supply's coarse setting and read-back."""
    return max(0.03 * asked_a, 0.015)


def judge_sweep(
    points: Sequence[SweepPoint],
    programme: Programme,
    group: Group,
    baseline: Voltages | None,
    limit_v: float,
) -> Judgement:
    """Without a baseline, the unit is held against its group's typical forward voltage."""
    failure, top_a = programme.criterion.sudden, group.top_current_a
    curve = sorted(
        (math.log(point.current_a), point.voltage_v)
        for point in points
        if point.voltage_v is not None and (point.current_a or 0) > 0 and not point.at_limit
        if point.current_a is not None
    )
    if not curve or curve[-1][0] < math.log(_REACHED * top_a):
        if any(point.at_limit for point in points):
            return Judgement(Verdict.OPEN, f"{limit_v:g} V did not drive {top_a:g} A")
        return Judgement(Verdict.INVALID, f"the sweep has no reading at {top_a:g} A")
    probe_a = failure.probe_current_a
    if curve[0][0] > math.log(probe_a):
        return Judgement(Verdict.INVALID, f"the sweep has no reading at {probe_a:g} A")
    at_a = np.log([top_a, probe_a, probe_a / 2])
    log_a, volts = np.transpose(curve)
    top_v, probe_v, half_v = map(float, np.interp(at_a, log_a, volts))
    voltages = Voltages(top_v, probe_v)

    expected_v = baseline.top_v if baseline else group.forward_voltage_v
    if top_v < failure.short_below * expected_v:
        evidence = f"{top_v:.3f} V at {top_a:g} A, against {expected_v:.3f} V"
        return Judgement(Verdict.SHORT, evidence, voltages)
    if baseline and probe_v < failure.shunt_below * baseline.probe_v:
        evidence = f"{probe_v:.3f} V at {probe_a:g} A, against {baseline.probe_v:.3f} V"
        return Judgement(Verdict.SHUNT, evidence, voltages)
    if not baseline and half_v < _OHMIC_RATIO * probe_v:
        evidence = f"{probe_v:.3f} V at {probe_a:g} A, and in proportion to the current"
        return Judgement(Verdict.SHUNT, evidence, voltages)
    return Judgement(Verdict.GOOD, f"{top_v:.3f} V at {top_a:g} A", voltages)


def judge_moved(judgement: Judgement, sensor_c: float | None, last: SweepRow) -> Judgement:
    """A unit's first curve in another slot, against its last good one."""
    if judgement.voltages is None or judgement.verdict is Verdict.SHORT:
        return judgement
    apart_k = 0.0 if sensor_c is None or last.sensor_c is None else abs(sensor_c - last.sensor_c)
    places = "its top current", "the probe current"
    for place, share, now_v, last_v in zip(
        places, _SAME_UNIT, judgement.voltages, (last.top_v, last.probe_v), strict=True
    ):
        if last_v and abs(now_v - last_v) > (share + _PER_K * apart_k) * abs(last_v):
            evidence = f"{now_v:.3f} V at {place}, against {last_v:.3f} V in its last sweep"
            return Judgement(Verdict.CHANGED, evidence, judgement.voltages)
    return judgement


def judge_output(
    reading: SourceReading, failure: Failure, asked_a: float, expected_v: float, one_unit_v: float
) -> Judgement:
    """A short shows as the loss of most of one unit's voltage, in a string as in a single unit."""
    voltage_v, current_a = reading.voltage_v, reading.current_a
    if reading.fault:
        return Judgement(Verdict.INVALID, f"its {reading.fault} protection has tripped")
    if voltage_v is None or current_a is None:
        return Judgement(Verdict.INVALID, "it gives no reading")
    evidence = f"{voltage_v:.2f} V at {current_a:.3f} A"
    if abs(current_a - asked_a) > current_tolerance_a(asked_a):
        if reading.at_limit:
            return Judgement(Verdict.OPEN, f"{evidence}, at its voltage limit")
        return Judgement(Verdict.INVALID, f"it gives {current_a:.3f} A in place of {asked_a:g} A")
    spare_loss_v = expected_v - (1 - failure.short_below) * one_unit_v - voltage_v
    if spare_loss_v > 0:
        evidence = f"{evidence}, against {expected_v:.2f} V"
        return Judgement(Verdict.SHORT, evidence, spare_loss_v=spare_loss_v)
    return Judgement(Verdict.GOOD, evidence)
