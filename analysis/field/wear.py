"""Life at a site: weather gives the cell's temperature, and each hour wears it at its own rate."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from analysis.degradation.limits import PopulationLimits
from analysis.life.bootstrap import CalibratedLimits
from analysis.life.data import Floats
from analysis.life.design import Term
from analysis.life.fit import Interval, LifeFit
from analysis.life.limits import Limits, ProfileLimits, WatchedLimits
from analysis.life.relationships import Relationship, arrhenius

# From the module's back to still air, in K/W, by the thickness of its rear plate in mm.
PLATES_K_W = {2: 1.783, 4: 1.598}
_BIN_K = 0.01
# Where the data set no limit to the slope, it is sought no further than this.
_WIDEST_EV = (-2.0, 10.0)
_normal = NormalDist().inv_cdf


@dataclass(frozen=True)
class Module:
    """One cell's share of a concentrator module. The defaults are the field-warranty paper's."""

    suns: float = 820.0
    size_mm: float = 7.0
    optical_efficiency: float = 0.85
    cell_efficiency: float = 0.35
    cell_k_w: float = 1.476
    plate_k_w: float = PLATES_K_W[2]
    wind_k_w: float = 0.102
    """What each m/s takes off the plate's resistance."""
    max_wind_m_s: float = 10.0
    min_dni_w_m2: float = 20.0

    @property
    def cools_by_a_positive_resistance(self) -> bool:
        return self.plate_k_w > self.wind_k_w * self.max_wind_m_s

    def cell_c(self, dni_w_m2: Floats, air_c: Floats, wind_m_s: Floats) -> Floats:
        aperture_m2 = self.suns * (self.size_mm / 1000) ** 2
        heat_w = self.optical_efficiency * aperture_m2 * (1 - self.cell_efficiency) * dni_w_m2
        by_wind = self.wind_k_w * np.minimum(wind_m_s, self.max_wind_m_s)
        return air_c + heat_w * (self.cell_k_w + self.plate_k_w - by_wind)


class Histogram(NamedTuple):
    """The hours of operation at each cell temperature, from cool to hot."""

    temperature_c: Floats
    hours: Floats

    @classmethod
    def of(cls, temperature_c: Floats, hours: Floats, width_k: float = _BIN_K) -> "Histogram":
        bins = np.rint(temperature_c / width_k).astype(np.intp)
        first = bins.min(initial=0)
        sums = np.bincount(bins - first, hours).astype(np.float64)
        filled = np.flatnonzero(sums)
        return cls((filled + first) * width_k, sums[filled])

    def equivalent_h(
        self, slope: float, reference_c: float, stress_at: Relationship = arrhenius
    ) -> Floats:
        """For each bin, the hours at the reference temperature that wear a cell as much."""
        return self.hours * np.exp(slope * (stress_at(reference_c) - stress_at(self.temperature_c)))

    def effective_c(self, slope: float, stress_at: Relationship = arrhenius) -> float:
        """The temperature of the mean stress, with each hour weighted by the wear that it does."""
        wear = self.equivalent_h(slope, self.temperature_c[-1], stress_at)
        mean = np.average(stress_at(self.temperature_c), weights=wear)
        grid_c = np.linspace(self.temperature_c[0], self.temperature_c[-1], 2000)
        order = np.argsort(stress_at(grid_c))
        return float(np.interp(mean, stress_at(grid_c)[order], grid_c[order]))


class SteadyYear(NamedTuple):
    """Hours at one temperature that wear as a site's year does."""

    temperature_c: float
    hours: float


def in_years(fit: LifeFit, year: SteadyYear) -> LifeFit:
    """The fit whose limits on life, at whatever temperature is asked for, are in such years."""

    def moved(limits: Limits | None) -> Limits | None:
        if isinstance(limits, CalibratedLimits | WatchedLimits):
            return replace(limits, plain=moved(limits.plain) or limits.plain)
        if not isinstance(limits, ProfileLimits | PopulationLimits):
            return None
        # To divide life by the hours is to add a known term, -ln hours.
        terms = (*limits.design.terms, Term("hours a year", year.hours, "power", -1.0))
        x = limits.design.relationship(year.temperature_c)
        return replace(limits, design=replace(limits.design, relationship=lambda _: x, terms=terms))

    return replace(fit, limits=moved(fit.limits))


@dataclass(frozen=True)
class FieldLimits:
    """Profile limits on the years in which a fraction fails at a site, corrected if the fit's are.

    ln years is ln life less ln equivalent hours, and both move with the slope. The second is
    convex in the slope, and its tangent at a trial slope is the case of a cell held at that
    slope's `effective_c`. So the years are the least over all such steady cases, and so is each of
    their limits (the upper one by the minimax theorem). The fit gives a steady case's limits.
    """

    fit: LifeFit
    stress_at: Relationship
    fraction: float
    confidence: float

    def lower_years(self, year: Histogram) -> float | None:
        return self._least(year, _normal(1 - self.confidence))[0] or None

    def worst_case(self, year: Histogram) -> SteadyYear:
        """The steady case that sets the lower limit."""
        return self._least(year, _normal(1 - self.confidence))[1]

    def interval_years(self, year: Histogram) -> Interval:
        deviations = _normal((1 + self.confidence) / 2)
        return self._least(year, -deviations)[0] or None, self._least(year, deviations)[0] or None

    def _least(self, year: Histogram, deviations: float) -> tuple[float, SteadyYear]:
        """The limit, or 0 if there is none, and its case."""
        from scipy.optimize import minimize_scalar

        limits = self.fit.limits
        found: list[tuple[float, SteadyYear]] = []
        if isinstance(limits, CalibratedLimits):
            # The correction is for one temperature, and changes little with it.
            deviations = limits.life_roots.matching(deviations)
            limits = limits.plain

        def years(slope: float) -> float:
            at_c = year.effective_c(slope, self.stress_at)
            case = SteadyYear(at_c, float(year.equivalent_h(slope, at_c, self.stress_at).sum()))
            limit_h = limits.quantile_h(self.fraction, at_c, deviations) if limits else None
            found.append(((limit_h or 0) / case.hours, case))
            return found[-1][0]

        if self.fit.known.slope is None:
            low, high = self._slopes()
            minimize_scalar(years, bounds=(low, high), options={"xatol": (high - low) / 300})
        else:
            years(self.fit.known.slope)
        return min(found)

    def _slopes(self) -> tuple[float, float]:
        """The slope at any limit lies within its own interval."""
        per_ev = np.diff(arrhenius([80, 120]))[0] / np.diff(self.stress_at([80, 120]))[0]
        lowest, highest = sorted(float(ev * per_ev) for ev in _WIDEST_EV)
        low, high = np.clip(
            [
                widest if end is None else end
                for end, widest in zip(
                    self.fit.slope_interval(self.confidence), (lowest, highest), strict=True
                )
            ],
            lowest,
            highest,
        )
        return float(low), float(high)
