"""Units that fade: their crossings as lives, in JSON and in words."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from statistics import median
from typing import Any, NamedTuple

from analysis.degradation import (
    CENSORED,
    EXTRAPOLATED,
    PATHS,
    SEEN,
    Crossing,
    Rule,
    find_crossing,
    outdoor_factor,
)
from analysis.life.data import Floats, LifeData
from analysis.life.levels import find_levels
from rig.errors import Refused, setting
from rig.results.options import FitOptions
from rig.results.wording import Summary, figure, interval, percent

SUDDEN = "sudden"
PATH_NAMES = {"t": "t", "t2": "t²", "sqrt-t": "√t", "power": "a fitted power of t"}


class Unit(NamedTuple):
    name: str
    group_name: str | None
    temperature_c: float
    age_h: Floats
    fraction: Floats
    crossing: Crossing

    @property
    def last_h(self) -> float:
        return float(self.age_h.max(initial=0))


@dataclass(frozen=True)
class Degradation:
    rule: Rule
    measure: str
    units: list[Unit]
    clock_ev: float | None = None
    """If ages are equivalent hours at each unit's level, the activation energy that made them."""

    @classmethod
    def of_paths(cls, paths: dict[str, tuple[float, Floats, Floats]], rule: Rule) -> "Degradation":
        """Each unit's temperature, ages and fractions."""
        units = [
            Unit(name, None, temperature_c, age_h, fraction, find_crossing(age_h, fraction, rule))
            for name, (temperature_c, age_h, fraction) in paths.items()
        ]
        return cls(rule, "value", units)

    def lives(self) -> LifeData:
        rows = (("", u.temperature_c, u.crossing.lower_h, u.crossing.upper_h) for u in self.units)
        return replace(LifeData.from_rows(rows), group_name=None).informative()

    def end_of_life(self) -> str:
        way = "falls" if self.rule.threshold < 1 else "rises"
        return f"the {self.measure} {way} to {percent(self.rule.threshold)} of its first reading"

    def assumptions(self) -> list[str]:
        lines = [
            f"Life ends where {self.end_of_life()}, on a path in {PATH_NAMES[self.rule.path]}.",
            f"A crossing beyond {self.rule.max_extrapolation:g} times a unit's age is censored.",
        ]
        if self.clock_ev is not None:
            lines.append(
                f"Ages are equivalent hours at each unit's level, by {self.clock_ev:.2f} eV."
            )
        return lines

    def caution(self) -> str | None:
        ahead = [
            unit
            for unit in self.units
            if unit.crossing.kind == EXTRAPOLATED
            or (unit.crossing.kind == CENSORED and unit.crossing.curve and _reach(unit) > 1.05)
        ]
        if not ahead:
            return None
        failures = sum(unit.crossing.kind == EXTRAPOLATED for unit in ahead)
        text = (
            f"{len(ahead)} of {len(self.units)} lives rest on extrapolation in"
            f" {PATH_NAMES[self.rule.path]}, to as much as {figure(max(map(_reach, ahead)), 2)}"
            f" times a unit's age, and {failures} of them count as failed. The bounds take that"
            " path as right."
        )
        powers = [unit.crossing.better_power for unit in ahead if unit.crossing.better_power]
        if len(powers) > failures / 3:
            text += (
                f" It is in doubt: {len(powers)} fit t to the power {median(powers):.2g} clearly"
                " better."
            )
        return text

    def summary(self) -> dict[str, Any]:
        kinds = Counter(unit.crossing.kind for unit in self.units)
        return {
            "measure": self.measure,
            **vars(self.rule),
            "equivalent_hours_ev": self.clock_ev,
            "assumptions": self.assumptions(),
            **{kind: kinds[kind] for kind in (SEEN, EXTRAPOLATED, CENSORED, SUDDEN)},
            "units": list(map(_unit, self.units)),
        }


def checked(rule: Rule) -> Rule:
    if not 0 < rule.threshold < 10 or rule.threshold == 1:
        raise Refused(
            f"{setting('threshold')}: must be a fraction of the first value, "
            f"such as 0.8 for a fall or 1.1 for a rise, and below 10, not {rule.threshold:g}"
        )
    if rule.path not in PATHS:
        raise Refused(f"{setting('path')}: must be one of {', '.join(PATHS)}, not {rule.path!r}")
    if not 1 <= rule.max_extrapolation <= 1000:
        raise Refused(
            f"{setting('max_extrapolation')}: must be from 1 to 1000, "
            f"not {rule.max_extrapolation:g}"
        )
    return rule


def against_outdoors(lives: LifeData, outdoors: Degradation, options: FitOptions) -> dict[str, Any]:
    lives, outside = lives.informative(), outdoors.lives()
    levels, factors = find_levels(lives), []
    for level_c, own in zip(levels.temperature_c, levels.split(lives), strict=True):
        factor, ends = outdoor_factor(own, outside, options.distribution, options.confidence)
        factors.append({"temperature_c": float(level_c), "factor": factor, "interval": list(ends)})
    summary = outdoors.summary()
    units = [unit | {"temperature_c": None} for unit in summary["units"]]
    return summary | {"units": units, "levels": factors, "caution": outdoors.caution()}


def describe_counts(summary: Summary) -> str:
    counts = (f"{summary[kind]} {kind}" for kind in (SEEN, EXTRAPOLATED, CENSORED))
    sudden = f", and {summary[SUDDEN]} failed suddenly" if summary[SUDDEN] else ""
    return f"Crossings of {percent(summary['threshold'])}: {', '.join(counts)}{sudden}"


def describe_units(summary: Summary) -> list[str]:
    width = max((len(unit["unit"]) for unit in summary["units"]), default=0) + 4
    lines = [
        f"{'unit':<{width}}{'°C':>7}{'last at, h':>12}{'fraction':>10}  {'crossing':<14}life, h"
    ]
    for unit in summary["units"]:
        level = "" if unit["temperature_c"] is None else f"{unit['temperature_c']:.1f}"
        last = "" if unit["last_fraction"] is None else f"{unit['last_fraction']:.4f}"
        lines.append(
            f"{unit['unit']:<{width}}{level:>7}{figure(unit['last_h']):>12}{last:>10}"
            f"  {unit['crossing']:<14}{life_span(unit)}"
        )
    return [*lines, describe_counts(summary)]


def describe_outdoors(outdoors: Summary, confidence: float) -> list[str]:
    lines = ["Outdoors", *describe_units(outdoors), "Life outdoors over life in the chamber:"]
    lines += [f"  {describe_factor(level, confidence)}" for level in outdoors["levels"]]
    return lines + [f"Warning: outdoors, {outdoors['caution']}"] * bool(outdoors["caution"])


def describe_factor(level: Summary, confidence: float) -> str:
    factor = "not estimable" if level["factor"] is None else figure(level["factor"])
    ends = f" {interval(level['interval'], confidence)}" if any(level["interval"]) else ""
    return f"{level['temperature_c']:.1f} °C: {factor}{ends}"


def life_span(unit: Summary) -> str:
    lower_h, upper_h = unit["lower_h"], unit["upper_h"]
    if lower_h == upper_h:
        return figure(lower_h)
    lower = figure(lower_h, 3, math.floor)
    return f"over {lower}" if upper_h is None else f"{lower} to {figure(upper_h, 3, math.ceil)}"


def _reach(unit: Unit) -> float:
    return unit.crossing.lower_h / unit.last_h


def _unit(unit: Unit) -> dict[str, Any]:
    crossing = unit.crossing
    return {
        "unit": unit.name,
        "group_name": unit.group_name,
        "temperature_c": unit.temperature_c,
        "measurements": len(unit.age_h),
        "last_h": unit.last_h,
        "last_fraction": float(unit.fraction[-1]) if len(unit.fraction) else None,
        "crossing": crossing.kind,
        "lower_h": crossing.lower_h,
        "upper_h": crossing.upper_h,
        "power": crossing.curve.power if crossing.curve else None,
    }
