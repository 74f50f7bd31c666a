"""What a fit is asked for: its model, and the use that its predictions are for."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.life.data import ZERO_C_IN_K, LifeData
from analysis.life.design import Term
from analysis.life.distributions import DISTRIBUTIONS
from analysis.life.exposure import Exposure, fit_exposure
from analysis.life.fit import Known, LifeFit, fit_life_data
from analysis.life.levels import find_levels
from analysis.life.lots import in_failing_lots, lot_terms
from analysis.life.relationships import RELATIONSHIPS
from rig.errors import Refused, setting
from rig.results.result import CYCLES, finite

DAYS_PER_YEAR = 365
AT_USE_K = 1.0
_AS_TESTED = (
    "The plan's [use] gives no swing_k, so no life in use is stated: the life is that at a swing"
    " of the test."
)

Lives = LifeData | Exposure


@dataclass(frozen=True)
class FitOptions:
    distribution: str = "weibull"
    relationship: str = "arrhenius"
    use_c: float = 80.0
    fraction: float = 0.05
    hours_per_day: float = 8.0
    warranty_years: float = 25.0
    confidence: float = 0.9
    ea: float | None = None
    """A known activation energy, in eV."""
    shape: float | None = None
    sigma: float | None = None
    junction_error_k: float = 2.0
    """How far all junction temperatures together may be out."""
    group_error_k: float = 1.0
    """How far each group's may be out on its own."""
    terms: tuple[Term, ...] = ()
    """The stresses other than temperature."""
    by: str | None = None
    """The column whose levels are compared as lots."""
    lot: str | None = None
    """The one whose life is stated. Without one, it is the first by name."""
    age_unit: str = "h"
    """Or cycles, which then stand wherever a name says hours."""
    unit_name: str = "unit"
    """What is under test, such as cell or module."""
    has_warranty: bool = True
    """False where `warranty_years` is a default that nobody asked for, so it is not shown."""
    as_tested: bool = False
    """The plan gives no temperature swing in use, so life is stated at one that was tested."""
    obstacle: str | None = None
    """Why no thermal model applies to these lives."""
    caution: str | None = None
    """What every result from them must be read with."""
    crossings_caution: str | None = None
    """The same, for a result that takes each unit's own crossing as its life."""
    watch_margin: float | None = None
    """The standard deviations that the bound adds where the test may end early on its target."""

    def __post_init__(self) -> None:
        rules = {
            "distribution": (self.distribution in DISTRIBUTIONS, " or ".join(DISTRIBUTIONS)),
            "relationship": (self.relationship in RELATIONSHIPS, " or ".join(RELATIONSHIPS)),
            "use_c": (-ZERO_C_IN_K < self.use_c < math.inf, "finite and above absolute zero"),
            "fraction": (0 < self.fraction < 1, "between 0 and 1, such as 0.05 for 5 %"),
            "hours_per_day": (0 < self.hours_per_day <= 24, "above 0 and at most 24"),
            "warranty_years": (0 < self.warranty_years < 1e6, "above 0 and below a million"),
            "confidence": (0.5 < self.confidence < 1, "between 0.5 and 1, such as 0.9 for 90 %"),
            "junction_error_k": (0 <= self.junction_error_k <= 50, "from 0 to 50"),
            "group_error_k": (0 <= self.group_error_k <= 50, "from 0 to 50"),
            "ea": (self.ea is None or 0 < self.ea <= 10, "above 0 and at most 10 eV"),
            "shape": (self.shape is None or 0.05 <= self.shape <= 100, "from 0.05 to 100"),
            "sigma": (self.sigma is None or 0.01 <= self.sigma <= 20, "from 0.01 to 20"),
        }
        faults = [
            f"{setting(name)} must be {rule}, not {getattr(self, name)!r}"
            for name, (holds, rule) in rules.items()
            if not holds
        ]
        if not 0 <= (self.watch_margin or 0) <= 100:  # only an export gives it, and no setting
            faults.append(f"its watch_margin must be from 0 to 100, not {self.watch_margin!r}")
        if self.ea is not None and self.relationship != "arrhenius":
            faults.append(f"{setting('ea')} needs the arrhenius relationship")
        if self.shape is not None and (self.distribution != "weibull" or self.sigma is not None):
            faults.append(
                f"{setting('shape')} is 1/sigma of the weibull distribution: give one of the two"
            )
        if faults:
            raise Refused("; ".join(faults))

    @property
    def hours_per_year(self) -> float:
        return self.hours_per_day * DAYS_PER_YEAR

    @property
    def warranty_h(self) -> float:
        return self.warranty_years * self.hours_per_year

    @property
    def cautions(self) -> list[str]:
        said = " ".join(filter(None, [self.crossings_caution, self.caution]))
        return [_AS_TESTED] * self.as_tested + [said] * bool(said)

    @property
    def known(self) -> Known:
        return Known(self.ea, 1 / self.shape if self.shape else self.sigma)

    def with_nothing_known(self) -> "FitOptions":
        terms = tuple(replace(term, coefficient=None) for term in self.terms)
        return replace(self, ea=None, shape=None, sigma=None, terms=terms)

    def modelled(self, lives: Lives) -> Lives:
        """With only the columns that this model has, and the lots that it can compare."""
        rows = rows_of(lives)
        if rows.stresses or rows.lot is not None:
            stresses = {term.name: rows.stresses[term.name] for term in self.terms}
            lives = with_columns(lives, stresses=stresses, lot=rows.lot if self.by else None)
        compared = in_failing_lots(rows_of(lives))
        return lives if compared.all() else lives.select(compared)

    def fit(self, lives: Lives) -> LifeFit:
        """One law for all failures."""
        lives = self.modelled(lives)
        rows = rows_of(lives)
        if self.obstacle:
            return LifeFit(find_levels(rows.informative()), self.obstacle)
        terms = [*self.terms, *lot_terms(rows, self.lot)]
        if isinstance(lives, Exposure):
            return fit_exposure(lives, self.distribution, self.relationship, self.known, terms)
        relationship = self.relationship if self._is_thermal(rows) else None
        return fit_life_data(lives, self.distribution, relationship, self.known, terms)

    def has_temperature(self, rows: LifeData) -> bool:
        """Units with no age yet count as having one, unless their lives will be in cycles."""
        if self.age_unit == CYCLES:
            return not np.isnan(rows.temperature_c).all()
        return rows.has_temperature

    def _is_thermal(self, rows: LifeData) -> bool:
        """A test of other stresses needs no law of temperature if it ran at the one in use."""
        if self.has_temperature(rows) and self.ea is None and (self.terms or self.by):
            levels_c = find_levels(rows.informative()).temperature_c
            return bool((abs(levels_c - self.use_c) > AT_USE_K).any() or not len(levels_c))
        return self.has_temperature(rows)

    def years(self, hours: float | None) -> float | None:
        if hours is None or self.age_unit == CYCLES:
            return None
        return finite(hours / self.hours_per_year)

    def shape_of(self, sigma: float | None) -> float | None:
        return 1 / sigma if sigma and self.distribution == "weibull" else None

    def life_h(self, fit: LifeFit) -> float | None:
        """The estimate of life in use."""
        return finite(fit.model.quantile_h(self.fraction, self.use_c)) if fit.model else None

    def lower_h(self, fit: LifeFit) -> float | None:
        """The lower bound on life in use."""
        return fit.quantile_lower_h(self.fraction, self.use_c, self.confidence)


def rows_of(lives: Lives) -> LifeData:
    """One row for each life, without any temperature history."""
    return lives.ends if isinstance(lives, Exposure) else lives


def with_columns(lives: Lives, **columns: Any) -> Lives:
    rows = replace(rows_of(lives), **columns)
    return replace(lives, ends=rows) if isinstance(lives, Exposure) else rows


def fitted(lives: Lives, options: FitOptions) -> tuple[LifeData, LifeFit]:
    fit = options.fit(lives)
    return rows_to_draw(lives, options, fit), fit


def rows_to_draw(lives: Lives, options: FitOptions, fit: LifeFit) -> LifeData:
    """The rows of this fit, with a stepped unit's age converted to its last level."""
    lives = options.modelled(lives)
    if isinstance(lives, Exposure) and fit.model:
        return lives.carried(fit.model.slope, fit.model.relationship)
    return rows_of(lives)
