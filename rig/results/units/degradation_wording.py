"""Crossings of a threshold in words."""

import math
from collections.abc import Callable

from rig.results.fitting.fit import CheckedFit
from rig.results.fitting.fit_details import describe_checked_fit
from rig.results.result import CYCLES
from rig.results.units.degradation import Crossings, OutdoorFactor, Outdoors, UnitCrossing
from rig.results.wording import aligned, beside_threshold, figure, interval, paragraphs, percent


def describe_degradation(
    summary: Crossings, fit: CheckedFit, outdoors: Outdoors | None, in_detail: bool = False
) -> list[str]:
    compared = _outdoors(outdoors, fit.confidence) if outdoors else []
    answer = describe_checked_fit(fit, in_detail)
    return paragraphs(summary.assumptions, _units(summary), answer, compared)


def describe_counts(summary: Crossings) -> str:
    counts = (
        f"{summary.seen} seen, {summary.extrapolated} extrapolated, {summary.censored} censored"
    )
    sudden = f", and {summary.sudden} failed suddenly" if summary.sudden else ""
    ruled = f", and {summary.ruled} ruled failed" if summary.ruled else ""
    return f"Crossings of {percent(summary.threshold)}: {counts}{sudden}{ruled}"


def _units(summary: Crossings) -> list[str]:
    age_unit = summary.age_unit
    heading = ["unit", "°C", f"last at, {age_unit}", "fraction", "crossing", f"life, {age_unit}"]
    rows = [
        [
            unit.unit,
            "" if unit.temperature_c is None else f"{unit.temperature_c:.1f}",
            path_age(unit.last_h, age_unit),
            fraction_left(unit, summary.threshold),
            unit.crossing,
            life_span(unit, age_unit),
        ]
        for unit in summary.units
    ]
    return [*aligned([heading, *rows]), describe_counts(summary)]


def _outdoors(outdoors: Outdoors, confidence: float) -> list[str]:
    lines = ["Outdoors", *_units(outdoors), "Life outdoors over life in the chamber:"]
    lines += [f"  {describe_factor(level, confidence)}" for level in outdoors.levels]
    return lines + [f"Warning: outdoors, {outdoors.caution}"] * bool(outdoors.caution)


def describe_factor(level: OutdoorFactor, confidence: float) -> str:
    factor = "not estimable" if level.factor is None else figure(level.factor)
    ends = f" {interval(level.interval, confidence)}" if any(level.interval) else ""
    return f"{level.in_words()}: {factor}{ends}"


def fraction_left(unit: UnitCrossing, threshold: float) -> str:
    fraction = unit.last_fraction
    return "" if fraction is None else f"{beside_threshold(fraction, threshold):.4f}"


def path_age(age: float, age_unit: str, rounding: Callable[[float], int] = round) -> str:
    return f"{age:,.0f}" if age_unit == CYCLES and age < 1000 else figure(age, 3, rounding)


def life_span(unit: UnitCrossing, age_unit: str) -> str:
    lower_h, upper_h = unit.lower_h, unit.upper_h
    if lower_h == upper_h:
        return path_age(lower_h, age_unit)
    lower = path_age(lower_h, age_unit, math.floor)
    if upper_h is None:
        return f"over {lower}"
    return f"{lower} to {path_age(upper_h, age_unit, math.ceil)}"
