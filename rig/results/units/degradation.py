"""Units that degrade: their crossings of a threshold, as lives."""

from collections import Counter
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np

from analysis.degradation.crossings import (
    CENSORED,
    EXTRAPOLATED,
    PATHS,
    SEEN,
    Crossing,
    Rule,
    find_crossing,
    outdoor_factor,
)
from analysis.degradation.readings import Path, as_column
from analysis.life.data import Floats, LifeData
from analysis.life.fit import Interval
from analysis.life.levels import find_levels
from rig.errors import Refused, setting
from rig.results.fitting.conditions import Conditions, conditions_of
from rig.results.fitting.options import FitOptions, rows_of
from rig.results.result import CYCLES, Result, finite
from rig.results.wording import figure, percent

SUDDEN, RULED = "sudden", "ruled"
PATH_NAMES = {"t": "t", "t2": "t²", "sqrt-t": "√t", "power": "a fitted power of t"}


class UnitCrossing(Result):
    unit: str
    group_name: str | None
    temperature_c: float | None
    """None outdoors."""
    measurements: int
    last_h: float
    last_fraction: float | None
    crossing: str
    lower_h: float
    upper_h: float | None
    power: float | None


class Crossings(Result):
    age_unit: str
    measure: str
    threshold: float
    path: str
    max_extrapolation: float
    equivalent_hours_ev: float | None
    assumptions: list[str]
    seen: int
    extrapolated: int
    censored: int
    sudden: int
    ruled: int
    units: list[UnitCrossing]


class OutdoorFactor(Conditions):
    """Life outdoors over life at one level of the chamber."""

    factor: float | None
    interval: Interval


class Outdoors(Crossings):
    levels: list[OutdoorFactor]
    caution: str | None


class UnitPath(NamedTuple):
    name: str
    group_name: str | None
    temperature_c: float
    age_h: Floats
    fraction: Floats
    crossing: Crossing

    @property
    def last_h(self) -> float:
        return float(self.age_h.max(initial=0))

    def judged(self, rule: Rule, starts_at_one: bool = False) -> Path:
        otherwise = self.crossing.kind in (SUDDEN, RULED)
        return Path(self.name, self.age_h, self.fraction, rule, starts_at_one, otherwise)


@dataclass(frozen=True)
class Degradation:
    rule: Rule
    measure: str
    units: list[UnitPath]
    weighting_ev: float | None = None
    """If ages are equivalent hours at each unit's level, the activation energy that made them."""
    age_unit: str = "h"

    @classmethod
    def of_paths(cls, paths: dict[str, tuple[float, Floats, Floats]], rule: Rule) -> "Degradation":
        """Each unit's temperature, ages and fractions."""
        units = [
            UnitPath(
                name, None, temperature_c, age_h, fraction, find_crossing(age_h, fraction, rule)
            )
            for name, (temperature_c, age_h, fraction) in paths.items()
        ]
        return cls(rule, "value", units)

    def lives(self, starts_at_one: bool = False) -> LifeData:
        """`starts_at_one` if the values were changes from the start."""
        crossings = [unit.crossing for unit in self.units]
        return LifeData(
            np.array([crossing.lower_h for crossing in crossings], np.float64),
            np.array([crossing.upper_h or np.inf for crossing in crossings], np.float64),
            np.array([unit.temperature_c for unit in self.units], np.float64),
            np.ones(len(crossings)),
            extrapolated=np.array([each.kind == EXTRAPOLATED for each in crossings], np.bool_),
            path=as_column([unit.judged(self.rule, starts_at_one) for unit in self.units]),
        )

    def end_of_life(self) -> str:
        way = "falls" if self.rule.threshold < 1 else "rises"
        return f"the {self.measure} {way} to {percent(self.rule.threshold)} of its first reading"

    def assumptions(self) -> list[str]:
        lines = [
            f"Life ends where {self.end_of_life()}, on a path in {PATH_NAMES[self.rule.path]}.",
            f"A unit's own crossing is censored beyond {self.rule.max_extrapolation:g} times its"
            " age.",
        ]
        if self.age_unit == CYCLES:
            lines.append("Ages are the cycles that each unit's own sensor has counted.")
        if self.weighting_ev is not None:
            lines.append(
                f"Ages are equivalent hours at each unit's level, by {self.weighting_ev:.2f} eV."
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

    def summary(self) -> Crossings:
        kinds = Counter(unit.crossing.kind for unit in self.units)
        return Crossings(
            age_unit=self.age_unit,
            measure=self.measure,
            **vars(self.rule),
            equivalent_hours_ev=self.weighting_ev,
            assumptions=self.assumptions(),
            seen=kinds[SEEN],
            extrapolated=kinds[EXTRAPOLATED],
            censored=kinds[CENSORED],
            sudden=kinds[SUDDEN],
            ruled=kinds[RULED],
            units=list(map(_unit, self.units)),
        )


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


def against_outdoors(lives: LifeData, outdoors: Degradation, options: FitOptions) -> Outdoors:
    if options.age_unit == CYCLES:
        raise Refused(f"{setting('outdoor')}: the test counts cycles, and units outdoors hours")
    lives, outside = rows_of(options.modelled(lives)).informative(), outdoors.lives().informative()
    levels, factors = find_levels(lives), []
    for at, own in enumerate(levels.split(lives)):
        factor, ends = outdoor_factor(own, outside, options.distribution, options.confidence)
        level = conditions_of(levels, at).as_fields()
        factors.append(OutdoorFactor(**level, factor=factor, interval=ends))
    summary = outdoors.summary()
    units = [unit.model_copy(update={"temperature_c": None}) for unit in summary.units]
    return Outdoors(**summary.as_fields(units=units), levels=factors, caution=outdoors.caution())


def _reach(unit: UnitPath) -> float:
    return unit.crossing.lower_h / unit.last_h


def _unit(unit: UnitPath) -> UnitCrossing:
    crossing = unit.crossing
    return UnitCrossing(
        unit=unit.name,
        group_name=unit.group_name,
        temperature_c=finite(unit.temperature_c),
        measurements=len(unit.age_h),
        last_h=unit.last_h,
        last_fraction=float(unit.fraction[-1]) if len(unit.fraction) else None,
        crossing=crossing.kind,
        lower_h=crossing.lower_h,
        upper_h=crossing.upper_h,
        power=crossing.curve.power if crossing.curve else None,
    )
