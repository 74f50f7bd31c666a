"""The life model that a warranty rests on: two given numbers, or a fit with its uncertainty."""

import math
from dataclasses import dataclass, replace
from typing import Any

from analysis.field import FieldLimits, Histogram
from analysis.life.fit import LifeFit
from analysis.life.relationships import RELATIONSHIPS, Relationship, arrhenius
from rig.results.fit import summarise_fit
from rig.results.options import FitOptions, Lives, finite

PAPER_EA, PAPER_TEST_C = 1.59, 119.0
# Published for other III-V cells, and compared in the field-warranty paper.
_OTHER_EAS = (0.9, 1.02)


def paper_life_h(ea: float, temperature_c: float) -> float:
    """The 5 % life of the field-warranty paper's cell, carried from 80 °C."""
    return 206_225 * math.exp(ea * (arrhenius(temperature_c) - arrhenius(80)))


@dataclass(frozen=True)
class FieldLife:
    options: FitOptions
    """Its `use_c` is the reference temperature."""
    slope: float | None
    life_h: float | None
    test_c: float = PAPER_TEST_C
    """Where a given life was measured."""
    fitted: tuple[Lives, LifeFit] | None = None

    @classmethod
    def of_lives(cls, lives: Lives, options: FitOptions) -> "FieldLife":
        fit = options.fit(lives)
        slope = options.ea if fit.slope is None else fit.slope
        return cls(options, slope, options.life_h(fit), fitted=(lives, fit))

    @property
    def stress_at(self) -> Relationship:
        return RELATIONSHIPS[self.options.relationship]

    def summary(self) -> dict[str, Any]:
        options, fitted = self.options, self.fitted
        return {
            "activation_energy_ev": self.slope if self.stress_at is arrhenius else None,
            "life_h": self.life_h,
            "reference_c": options.use_c,
            "fraction": options.fraction,
            "test_c": None if fitted else self.test_c,
            "fit": summarise_fit(fitted[0], options, fitted[1]).as_json() if fitted else None,
        }

    def equivalent(self, hours: Histogram) -> Histogram | None:
        if self.slope is None:
            return None
        worn_h = hours.equivalent_h(self.slope, self.options.use_c, self.stress_at)
        return Histogram(hours.temperature_c, worn_h)

    def equivalent_h(self, hours: Histogram | None) -> float | None:
        worn = self.equivalent(hours) if hours else None
        return finite(worn.hours.sum()) if worn else None

    def years(self, year: Histogram | None) -> float | None:
        worn_h = self.equivalent_h(year)
        return finite(self.life_h / worn_h) if self.life_h and worn_h else None

    def lower_years(self, year: Histogram | None) -> float | None:
        limits = self._limits()
        return limits.lower_years(year) if limits and year and year.hours.size else None

    def interval_years(self, year: Histogram | None) -> list[float | None]:
        limits = self._limits()
        return list(
            limits.interval_years(year) if limits and year and year.hours.size else [None] * 2
        )

    def against_ea(self, year: Histogram | None) -> list[dict[str, float | None]]:
        """The warranty with life moving as the test makes it, and with life held as it is."""
        if self.slope is None or self.stress_at is not arrhenius or self.years(year) is None:
            return []
        near = [self.slope + step for step in (-0.1, 0, 0.1)]
        return [
            {
                "activation_energy_ev": ea,
                "warranty_years": self._at_ea(ea).years(year),
                "life_held_years": replace(self, slope=ea).years(year),
            }
            for ea in sorted({*near, *(ea for ea in _OTHER_EAS if ea < near[0] - 0.05)})
            if 0 < ea <= 10
        ]

    def _at_ea(self, ea: float) -> "FieldLife":
        if self.fitted:
            return self.of_lives(self.fitted[0], replace(self.options, ea=ea))
        if self.slope is None or self.life_h is None:
            return self
        stress = arrhenius(self.options.use_c) - arrhenius(self.test_c)
        return replace(self, slope=ea, life_h=self.life_h * math.exp((ea - self.slope) * stress))

    def _limits(self) -> FieldLimits | None:
        if not self.fitted or not self.fitted[1].limits:
            return None
        options = self.options
        return FieldLimits(self.fitted[1], self.stress_at, options.fraction, options.confidence)
