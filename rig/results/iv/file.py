"""The analysis of a dark I-V curve in a user's file."""

import math
from pathlib import Path
from typing import NamedTuple

from analysis.iv.dark_curve import Kind
from analysis.iv.dark_iv import DarkCurve, examine
from rig.errors import Refused, setting
from rig.files.iv.reader import CurveTable, read_curve
from rig.files.tables.hints import CurveHints
from rig.results.iv.curve import FileCurve, summarise_curve
from rig.results.wording import figure

_HARMLESS_SHARE = 0.03  # of the lowest current that is fitted
_MOST_OFFSET_SHARE = 0.01  # of the greatest current. A meter errs by far less of its range
_SPOILT_BY_OFFSET = (Kind.OK, Kind.TOO_FEW, Kind.NO_DIODE)


class AnalysedFile(NamedTuple):
    name: str
    curve: DarkCurve
    summary: FileCurve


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
