"""What one dark I-V curve says."""

from collections.abc import Mapping
from typing import Self

from analysis.iv.dark_curve import FEWEST_POINTS, Kind
from analysis.iv.dark_iv import WORST_RMS_LOG10, DarkCurve, thermal_v
from analysis.iv.two_diode import PARAMETERS
from rig.results.result import Result

ROOM_C = 25.0
_REASONS = {
    Kind.TOO_FEW: f"a fit needs {FEWEST_POINTS} forward points clear of noise and compliance",
    Kind.NOISE: "the current does not follow the voltage. Check the leads and the meter's range",
    Kind.OPEN: "next to no current flows, or the voltage stays at its limit. Check the leads",
    Kind.SHORT: "the curve is that of a short or a plain resistor",
    Kind.ILLUMINATED: "current flows at 0 V, from light on the device or a meter's zero offset",
    Kind.NO_DIODE: f"no two diodes come within {WORST_RMS_LOG10} decades of the curve",
}


class CurveSummary(Result):
    """None is a value that the curve does not determine."""

    points: int
    verdict: Kind
    reason: str | None
    points_in_window: int
    window_a: tuple[float, float] | None
    rms_log10: float | None
    i01_a: float | None
    i02_a: float | None
    a1_v: float | None
    a2_v: float | None
    rsh_ohm: float | None
    rs_ohm: float | None
    n1: float | None
    """Ideality is that of all junctions in series together, at 25 °C if no other is known."""
    n2: float | None
    undetermined: list[str] | None
    temperature_c: float | None
    least_ideality: float | None
    shunt_at_zero_ohm: float | None
    shunt_at_least_ohm: float | None
    pmax_w: float | None

    def without_units(self) -> Self:
        """What is left to say of a current in an unknown unit."""
        scaled = [name for name, _ in self if name.endswith(("_a", "_ohm", "_w"))]
        return self.model_copy(update=dict.fromkeys(scaled))


class FileCurve(CurveSummary):
    current_unit: str | None
    """A or A/cm2, if the file or the user states one."""
    warnings: list[str]
    reading: list[str]


def summarise_curve(
    curve: DarkCurve, temperature_c: float | None, photocurrent_a: float | None
) -> CurveSummary:
    at_c = ROOM_C if temperature_c is None else temperature_c
    fit, amps = curve.fit, curve.amps[curve.window]
    values: Mapping[str, float | None] = fit.values if fit else dict.fromkeys(PARAMETERS)
    n1, n2 = (a_v and a_v / thermal_v(at_c) for a_v in (values["a1_v"], values["a2_v"]))
    slope_ohm = curve.shunt_at_zero_ohm()
    return CurveSummary(
        points=len(curve.volts),
        verdict=curve.kind,
        reason=_REASONS.get(curve.kind),
        points_in_window=len(amps),
        window_a=(amps.min(), amps.max()) if len(amps) else None,
        rms_log10=fit.rms_log10 if fit else None,
        **values,
        n1=n1,
        n2=n2,
        undetermined=[name for name in values if values[name] is None] if fit else None,
        temperature_c=temperature_c,
        least_ideality=curve.least_ideality(at_c),
        shunt_at_zero_ohm=slope_ohm,
        # The bound stands in for a missing slope. Beside one it confuses, as diodes lower a slope.
        shunt_at_least_ohm=None if slope_ohm else curve.shunt_at_least_ohm(),
        pmax_w=curve.power_w(photocurrent_a) if photocurrent_a else None,
    )
