"""Dark I-V curves in words: that of one file, and those of a run."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from analysis.iv.dark_curve import Kind
from rig.errors import setting
from rig.results.iv.curve import ROOM_C, FileCurve
from rig.results.iv.trends import SweepSummary
from rig.results.wording import aligned, figure, figure_or_dash, without_empty_columns


class _Units(NamedTuple):
    ohm: str
    ampere: str
    watt: str


class _Column(NamedTuple):
    heading: str
    value: Callable[[SweepSummary], float | None]
    digits: int = 3


_COLUMNS = (
    _Column("stress h", lambda sweep: sweep.stress_h),
    _Column("shunt at 0 V Ω", lambda sweep: sweep.shunt_at_zero_ohm),
    _Column("fitted shunt Ω", lambda sweep: sweep.rsh_ohm),
    _Column("series Ω", lambda sweep: sweep.rs_ohm),
    _Column("least n", lambda sweep: sweep.least_ideality),
    _Column("n1", lambda sweep: sweep.n1),
    _Column("I01 A", lambda sweep: sweep.i01_a, 2),
    _Column("n2", lambda sweep: sweep.n2),
    _Column("I02 A", lambda sweep: sweep.i02_a, 2),
    _Column("power W", lambda sweep: sweep.pmax_w),
)


def describe_curve(curve: FileCurve, photocurrent_a: float | None) -> list[str]:
    units, fitted = _units(curve), curve.verdict == Kind.OK
    if fitted:
        lines = [_headline(curve), *_parameters(curve)]
    else:
        lines = [f"No fit ({curve.verdict}): {curve.reason}."]
    if curve.shunt_at_zero_ohm:
        lines.append(f"Shunt, from the slope at 0 V: {figure(curve.shunt_at_zero_ohm)} {units.ohm}")
    elif curve.shunt_at_least_ohm:
        least = f"{figure(curve.shunt_at_least_ohm, 2, math.floor)} {units.ohm}"
        lines.append(f"Shunt: at least {least}. The points near 0 V give no slope")
    if curve.least_ideality:
        lines.append(f"Least local ideality: {figure(curve.least_ideality)}")
    if fitted and curve.temperature_c is None:
        lines.append(
            f"Ideality is for an assumed {ROOM_C:g} °C: {setting('temperature_c')} gives another."
        )
    if curve.pmax_w:
        lines.append(f"Power by superposition: {figure(curve.pmax_w)} {units.watt}")
        lines.append("That is too high where series resistance or poor collection matters.")
    elif photocurrent_a and fitted:
        lines.append("Power by superposition: unknown, as the curve does not span the photocurrent")
    return lines


def describe_current_unit(curve: FileCurve) -> str:
    return _units(curve).ampere if curve.current_unit else "in the file's unit"


def describe_trends(sweeps: Sequence[SweepSummary]) -> list[str]:
    if not sweeps:
        return ["There is no sweep yet."]
    heading = ["cell", "curve", *(column.heading for column in _COLUMNS)]
    rows = [
        [sweep.cell, sweep.verdict, *(figure_or_dash(c.value(sweep), c.digits) for c in _COLUMNS)]
        for sweep in sweeps
    ]
    return [
        *aligned(without_empty_columns([heading, *rows])),
        "A dash is a value that the curve does not determine.",
        "A sweep that warms the cell gives too low a series resistance: go by its changes.",
    ]


def _units(curve: FileCurve) -> _Units:
    per_area = curve.current_unit == "A/cm2"
    return _Units("Ω cm²", "A/cm²", "W/cm²") if per_area else _Units("Ω", "A", "W")


def _headline(curve: FileCurve) -> str:
    line = (
        f"Fitted to {figure(curve.rms_log10, 2, math.ceil)} decades of current, RMS, "
        f"on {curve.points_in_window:,} of {curve.points:,} points"
    )
    if not curve.window_a:
        return line
    return f"{line}, {' to '.join(map(figure, curve.window_a))} {_units(curve).ampere}"


def _parameters(curve: FileCurve) -> list[str]:
    ohm, ampere, _ = _units(curve)
    parameters = (
        ("Series resistance", curve.rs_ohm, 3, ohm),
        ("Shunt, from the fit", curve.rsh_ohm, 3, ohm),
        ("Diode 1, ideality", curve.n1, 3, ""),
        ("Diode 1, I0", curve.i01_a, 2, ampere),
        ("Diode 2, ideality", curve.n2, 3, ""),
        ("Diode 2, I0", curve.i02_a, 2, ampere),
    )
    return [
        f"{name}: {_parameter(value, digits, unit)}"
        for name, value, digits, unit in parameters
        if curve.current_unit or not unit
    ]


def _parameter(value: float | None, digits: int, unit: str) -> str:
    if value is None:
        return "not determined by this curve"
    return f"{figure(value, digits)} {unit}".strip()
