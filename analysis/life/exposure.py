"""Life by cumulative exposure: each hour ages a unit by the factor for that hour's temperature.

This is Nelson's model for step stress. At a given slope a history is worth so many hours at one
temperature, and the ordinary fit applies. So only the slope needs a search of its own.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from analysis.life.data import Floats, LifeData, Mask
from analysis.life.design import Term
from analysis.life.fit import NOTHING_KNOWN, Known, LifeFit, fit_life_data
from analysis.life.limits import Limits
from analysis.life.relationships import RELATIONSHIPS, Relationship, arrhenius

# The slopes that are searched, as activation energies.
_GRID_EV = np.arange(-2.0, 8.1, 1.0)
_TOLERANCE_EV = 1e-5
_IMPOSSIBLE = -1e12


@dataclass(frozen=True, eq=False)
class History:
    """A unit's temperature, up to each of some ages. After the last, it stays at its level."""

    until_h: Floats
    temperature_c: Floats
    level_c: float

    def equivalent_h(self, age_h: Floats, activation_energy_ev: float) -> Floats:
        """The hours at its level that would have done the same."""
        return _convert(age_h, *self._age_scales(activation_energy_ev))

    def plain_h(self, equivalent_h: Floats, activation_energy_ev: float) -> Floats:
        return _convert(equivalent_h, *self._age_scales(activation_energy_ev)[::-1])

    def hours_by_temperature(self, age_h: float) -> Floats:
        """The hours at each of its temperatures by this age, and then those at its level."""
        until_h: Floats = np.minimum(np.append(self.until_h, np.inf), age_h)
        return np.diff(until_h, prepend=0)

    def _age_scales(self, activation_energy_ev: float) -> tuple[Floats, Floats]:
        plain_h = np.append(0, self.until_h)
        cooler = arrhenius(self.temperature_c) - arrhenius(self.level_c)
        hours = np.diff(plain_h) * np.exp(-activation_energy_ev * cooler)
        return plain_h, np.append(0, np.cumsum(hours))


def _convert(hours: Floats, own_h: Floats, other_h: Floats) -> Floats:
    return np.asarray(np.interp(hours, own_h, other_h) + np.maximum(hours - own_h[-1], 0))


@dataclass(frozen=True, eq=False)
class Exposure:
    """Units whose failures lie in intervals, and the periods that each spent at a temperature."""

    ends: LifeData
    """Their plain ages, each at the temperature at which it failed or was last seen."""
    row: NDArray[np.intp]
    """For each period, its unit's row in `ends`."""
    temperature_c: Floats
    good_h: Floats
    """The hours of the period before its unit was last seen good."""
    doubtful_h: Floats
    """Those after that, and before it was seen failed."""

    @classmethod
    def of_histories(cls, ends: LifeData, histories: Sequence[History]) -> "Exposure":
        # An exact age becomes a narrow interval, which scales with the age as a density does.
        lower_h = np.minimum(ends.lower_h, ends.upper_h * (1 - 1e-4))
        periods = [np.empty((4, 0))]
        for row, history in enumerate(histories):
            all_c = np.append(history.temperature_c, history.level_c)
            temperature_c, period = np.unique(all_c.round(1), return_inverse=True)
            last_h = ends.upper_h[row] if ends.failed[row] else lower_h[row]
            good_h, all_h = (
                np.bincount(period, history.hours_by_temperature(age_h))
                for age_h in (lower_h[row], last_h)
            )
            periods.append(np.stack([np.full(len(good_h), row), temperature_c, good_h, all_h]))
        rows, temperature_c, good_h, all_h = np.concatenate(periods, axis=1)
        ends = replace(ends, lower_h=lower_h)
        return cls(ends, rows.astype(np.intp), temperature_c, good_h, all_h - good_h)

    def carried(self, slope: float, stress_at: Relationship) -> LifeData:
        """The ages that would have done the same at each unit's last temperature."""
        ends = self.ends
        factor = np.exp(
            slope * (stress_at(ends.temperature_c)[self.row] - stress_at(self.temperature_c))
        )
        lower_h, width_h = (
            np.bincount(self.row, factor * hours, len(ends.count)).astype(np.float64)
            for hours in (self.good_h, self.doubtful_h)
        )
        # Were the width to round to nothing, the row would be taken as an exact failure.
        upper_h = lower_h + np.maximum(width_h, 1e-12 * lower_h)
        return replace(ends, lower_h=lower_h, upper_h=np.where(ends.failed, upper_h, np.inf))

    def select(self, rows: Mask) -> "Exposure":
        kept = rows[self.row]
        periods = (each[kept] for each in (self.temperature_c, self.good_h, self.doubtful_h))
        return Exposure(self.ends.select(rows), (rows.cumsum() - 1)[self.row[kept]], *periods)

    def warmer(self, by_row_k: Floats) -> "Exposure":
        ends = replace(self.ends, temperature_c=self.ends.temperature_c + by_row_k)
        return replace(self, ends=ends, temperature_c=self.temperature_c + by_row_k[self.row])


def fit_exposure(
    exposure: Exposure,
    distribution: str = "weibull",
    relationship: str = "arrhenius",
    known: Known = NOTHING_KNOWN,
    terms: Sequence[Term] = (),
) -> LifeFit:
    """Failures must have happened at two levels, and be told apart as in the ordinary fit."""
    stress_at = RELATIONSHIPS[relationship]

    @cache
    def fit_at(slope: float) -> LifeFit:
        held = known._replace(slope=slope)
        carried = exposure.carried(slope, stress_at)
        return fit_life_data(carried, distribution, relationship, held, terms)

    if known.slope is not None:
        return fit_at(known.slope)
    plain = fit_life_data(exposure.ends, distribution, relationship, known, terms)
    if plain.model is None:
        return replace(plain, limits=None)
    ends_c = plain.levels.temperature_c[[0, -1]]
    per_ev = float(np.diff(arrhenius(ends_c))[0] / np.diff(stress_at(ends_c))[0])
    grid = np.sort(_GRID_EV * per_ev)
    search = _Search(fit_at, float(grid[0]), float(grid[-1]), _TOLERANCE_EV * abs(per_ev))
    peak = int(np.argmax([search.log_likelihood(slope) for slope in grid]))
    if not 0 < peak < len(grid) - 1:
        reason = "the histories fit best with an activation energy outside −2 to 8 eV"
        return LifeFit(plain.levels, reason, known=known, design=plain.design)
    best = search.argmax(search.log_likelihood, grid[peak - 1], grid[peak + 1])
    return replace(fit_at(best), limits=_Limits(search, best), known=known, design=plain.design)


@dataclass(frozen=True)
class _Search:
    fit_at: Callable[[float], LifeFit]
    lowest_slope: float
    highest_slope: float
    tolerance: float

    def log_likelihood(self, slope: float) -> float:
        value = self.fit_at(slope).log_likelihood
        return _IMPOSSIBLE if value is None else value

    def argmax(self, function: Callable[[float], float], low: float, high: float) -> float:
        from scipy.optimize import minimize_scalar

        found = minimize_scalar(
            lambda slope: -function(slope), bounds=(low, high), options={"xatol": self.tolerance}
        )
        return float(found.x)


@dataclass(frozen=True)
class _Limits:
    """Profile limits. Each slope within its interval uses part of the allowed deviance, and
    the other parameters may use the rest. A limit is the extreme over those slopes."""

    search: _Search
    best: float

    def coefficient(self, at: int, deviations: float) -> float | None:
        if at == 0:
            return self._slope(deviations)
        return self._furthest(lambda limits, spare: limits.coefficient(at, spare), deviations)

    def _slope(self, deviations: float) -> float | None:
        from scipy.optimize import brentq

        edge = self.search.lowest_slope if deviations < 0 else self.search.highest_slope
        if self._spare_deviance(edge, deviations) >= 0:
            return None
        return float(
            brentq(self._spare_deviance, self.best, edge, (deviations,), self.search.tolerance)
        )

    def quantile_h(self, fraction: float, temperature_c: float, deviations: float) -> float | None:
        return self._furthest(
            lambda limits, spare: limits.quantile_h(fraction, temperature_c, spare), deviations
        )

    def fraction_failed(
        self, age_h: float, temperature_c: float, deviations: float
    ) -> float | None:
        return self._furthest(
            lambda limits, spare: limits.fraction_failed(age_h, temperature_c, spare), deviations
        )

    def _spare_deviance(self, slope: float, deviations: float) -> float:
        return deviations**2 - 2 * (
            self.search.log_likelihood(self.best) - self.search.log_likelihood(slope)
        )

    def _furthest(
        self, limit: Callable[[Limits, float], float | None], deviations: float
    ) -> float | None:
        low, high = self._slope(-abs(deviations)), self._slope(abs(deviations))
        if low is None or high is None:
            return None
        values: list[float | None] = []

        def extent(slope: float) -> float:
            limits = self.search.fit_at(slope).limits
            spare = math.copysign(
                math.sqrt(max(self._spare_deviance(slope, deviations), 1e-8)), deviations
            )
            values.append(limit(limits, spare) if limits else None)
            return deviations * (values[-1] or 0.0)

        extent(self.search.argmax(extent, low, high))
        return None if None in values else values[-1]
