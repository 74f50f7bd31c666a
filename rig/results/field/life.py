"""The life model that a warranty rests on: two given numbers, or a fit with its uncertainty."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from analysis.field.wear import Histogram
from analysis.life.fit import Interval
from analysis.life.relationships import RELATIONSHIPS, Relationship, arrhenius
from rig.errors import Refused, setting
from rig.results.field.limits import SiteLimits
from rig.results.field.results import LifeBasis, WarrantyAtEa
from rig.results.fitting.bound import find_bound
from rig.results.fitting.fit import summarise_fit
from rig.results.fitting.options import FitOptions, Lives
from rig.results.fitting.population import life_at_slope_h
from rig.results.result import CYCLES, finite
from rig.results.sources.source import Source

_PAPER_EA, _PAPER_TEST_C = 1.59, 119.0
# Published for other III-V cells, and compared in the field-warranty paper.
_OTHER_EAS = (0.9, 1.02)


def _paper_life_h(ea: float, temperature_c: float) -> float:
    """The 5 % life of the field-warranty paper's cell, carried from 80 °C."""
    return 206_225 * math.exp(ea * (arrhenius(temperature_c) - arrhenius(80)))


def check_environment(source: Path, environment: str | None) -> None:
    """`environment` is where the source's units aged, if not in air under current."""
    if environment:
        raise Refused(
            f"{source}: its units aged {environment}, and this warranty is for a concentrator"
            " cell in air. `altrig fit` gives their life at a temperature"
        )


@dataclass(frozen=True)
class FieldLife:
    options: FitOptions
    """Its `use_c` is the reference temperature."""
    slope: float | None
    life_h: float | None
    test_c: float = _PAPER_TEST_C
    """Where a given life was measured."""
    fitted: tuple[Lives, SiteLimits] | None = None
    warnings: Sequence[str] = ()
    simulated: bool = False

    @classmethod
    def given(cls, options: FitOptions, life_h: float | None, test_c: float | None) -> "FieldLife":
        """The paper's cell supplies whatever is not given."""
        ea = options.ea or _PAPER_EA
        return cls(
            options,
            ea,
            life_h or _paper_life_h(ea, options.use_c),
            _PAPER_TEST_C if test_c is None else test_c,
            warnings=_warn_of_defaults(options.ea, life_h),
        )

    @classmethod
    def of_source(cls, source: Source) -> "FieldLife":
        """Its slope, by which equivalent hours are stated, is that of the leading mode."""
        options, bounded = source.options, find_bound(source.lives, source.options)
        if options.age_unit == CYCLES:
            raise Refused(f"{source.name}: counts life in cycles, and weather gives hours")
        if not (bounded.fit.is_thermal or options.obstacle):
            raise Refused(
                f"{source.name}: shows no law of temperature, which a warranty in a site's weather "
                "needs. `altrig fit` gives the life under the test's own stresses"
            )
        life_h = bounded.bound.estimate_h
        return cls(
            options,
            bounded.fit.slope if life_h else options.ea,
            life_h,
            fitted=(source.lives, SiteLimits(bounded)),
            warnings=source.warnings,
            simulated=source.simulated,
        )

    @property
    def stress_at(self) -> Relationship:
        return RELATIONSHIPS[self.options.relationship]

    def basis(self) -> LifeBasis:
        options, fitted = self.options, self.fitted
        return LifeBasis(
            activation_energy_ev=self.slope if self.stress_at is arrhenius else None,
            life_h=self.life_h,
            reference_c=options.use_c,
            fraction=options.fraction,
            test_c=None if fitted else self.test_c,
            fit=summarise_fit(fitted[0], options) if fitted else None,
        )

    def equivalent(self, hours: Histogram) -> Histogram | None:
        if self.slope is None:
            return None
        worn_h = hours.equivalent_h(self.slope, self.options.use_c, self.stress_at)
        return Histogram(hours.temperature_c, worn_h)

    def equivalent_h(self, hours: Histogram | None) -> float | None:
        worn = self.equivalent(hours) if hours else None
        return finite(worn.hours.sum()) if worn else None

    def years(self, year: Histogram | None) -> float | None:
        if self.fitted:
            return self.fitted[1].years(year) if year and year.hours.size else None
        worn_h = self.equivalent_h(year)
        return finite(self.life_h / worn_h) if self.life_h and worn_h else None

    def lower_years(self, year: Histogram | None) -> float | None:
        if self.fitted and year and year.hours.size:
            return self.fitted[1].lower_years(year)
        return None

    def interval_years(self, year: Histogram | None) -> Interval:
        if self.fitted and year and year.hours.size:
            return self.fitted[1].interval_years(year)
        return None, None

    def against_ea(self, year: Histogram | None) -> list[WarrantyAtEa]:
        if self.slope is None or self.stress_at is not arrhenius or self.years(year) is None:
            return []
        if self.fitted and len(self.fitted[1].bounded.modes) > 1:  # no one Ea stands for them all
            return []
        near = [self.slope + step for step in (-0.1, 0, 0.1)]
        return [
            WarrantyAtEa(
                activation_energy_ev=ea,
                warranty_years=self._at_ea(ea).years(year),
                life_held_years=replace(self, slope=ea, fitted=None).years(year),
            )
            for ea in sorted({*near, *(ea for ea in _OTHER_EAS if ea < near[0] - 0.05)})
            if 0 < ea <= 10
        ]

    def _at_ea(self, ea: float) -> "FieldLife":
        if self.fitted:
            options = replace(self.options, ea=ea)
            if (mode := self.fitted[1].bounded.population) and mode.paths:
                return FieldLife(options, ea, life_at_slope_h(mode.paths, ea, options))
            return FieldLife(options, ea, options.life_h(options.fit(self.fitted[0])))
        if self.slope is None or self.life_h is None:
            return self
        stress = arrhenius(self.options.use_c) - arrhenius(self.test_c)
        return replace(self, slope=ea, life_h=self.life_h * math.exp((ea - self.slope) * stress))


def _warn_of_defaults(ea: float | None, life_h: float | None) -> list[str]:
    missing = [setting("ea")] * (ea is None) + [setting("life_h")] * (life_h is None)
    if not missing:
        return []
    warning = f"With no {' or '.join(missing)}, the paper's cell stands in for yours."
    if ea is not None:
        warning += " Its life at 80 °C is held, which flatters a lower Ea."
    return [warning]
