"""What one dark I-V curve says."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Self

from analysis.iv.dark_curve import FEWEST_POINTS, Kind
from analysis.iv.dark_iv import WORST_RMS_LOG10, DarkCurve, examine, thermal_v
from analysis.iv.two_diode import PARAMETERS
from rig.errors import Refused, setting
from rig.files.iv_table import CurveHints, CurveTable, read_curve
from rig.results.result import Result
from rig.results.wording import figure

ROOM_C = 25.0
_HARMLESS_SHARE = 0.03  # of the lowest current that is fitted
_MOST_OFFSET_SHARE = 0.01  # of the greatest current. A meter errs by far less of its range
_SPOILT_BY_OFFSET = (Kind.OK, Kind.TOO_FEW, Kind.NO_DIODE)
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


class AnalysedFile(NamedTuple):
    name: str
    curve: DarkCurve
    summary: FileCurve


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


def analyse_file(
    path: Path,
    hints: CurveHints,
    window_a: tuple[float, float] | None = None,
    temperature_c: float | None = None,
    photocurrent_a: float | None = None,
    dark: bool = False,
) -> AnalysedFile:
    table = read_curve(path, hints)
    if table.unit is None and (window_a or photocurrent_a or hints.area_cm2):
        raise Refused(
            f"{table.name}: does not state the current's unit. Give {setting('current_unit')}"
        )
    curve = examine(table.volts, table.amps, window_a, dark).fitted()
    summary = summarise_curve(curve, temperature_c, photocurrent_a)
    if curve.kind is Kind.ILLUMINATED and not dark:
        summary = summary.model_copy(update={"reason": f"{summary.reason}. {_offer_dark()}"})
    notes, warnings = _offset_remarks(curve, table, dark)
    result = FileCurve(
        **dict(summary if table.unit else summary.without_units()),
        current_unit=table.unit,
        warnings=table.warnings + warnings,
        reading=table.notes + notes,
    )
    return AnalysedFile(table.name, curve, result)


def _offer_dark() -> str:
    return f"If the curve is known to be dark, {setting('dark')} subtracts the offset"


def _offset_remarks(curve: DarkCurve, table: CurveTable, dark: bool) -> tuple[list[str], list[str]]:
    """Notes and warnings on the current at 0 V."""
    if curve.zero is None:
        missing = "No offset could be found, and none is subtracted: too few points are near 0 V."
        return [], [missing] if dark else []
    offset = curve.zero.current_a
    unit = table.unit.replace("cm2", "cm²") if table.unit else "in the file's unit"
    # One that cannot be told from nothing is not worth a warning, however large.
    size_a = 0.0 if offset.allows(0) else abs(offset.value)
    if not dark:
        fitted_a = curve.amps[curve.window]
        least_a = _HARMLESS_SHARE * fitted_a.min() if len(fitted_a) else 0.0
        flows = (
            f"{figure(offset.value)} {unit} flows at 0 V, from faint light or the meter's zero "
            f"offset, and may bend the fit. {_offer_dark()}."
        )
        return [], [flows] if size_a > least_a and curve.kind in _SPOILT_BY_OFFSET else []
    share = size_a / abs(table.amps).max() if size_a else 0.0
    subtracted = (
        f"Subtracted the meter's zero offset, {figure(offset.value)} {unit} "
        f"(to within {figure(offset.error, 2, math.ceil)}), found from the points near 0 V."
    )
    large = (
        f"The offset is {figure(100 * share, 2)} % of the greatest current, which is much for a "
        "meter. If the device was in the LIGHT, these are not the results of its dark curve."
    )
    return [subtracted], [large] if share > _MOST_OFFSET_SHARE else []
