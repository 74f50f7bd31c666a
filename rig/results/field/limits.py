"""The bound carried to a site, where each failure mode wears by its own law."""

from dataclasses import dataclass, replace

from analysis.field.wear import FieldLimits, Histogram, in_years
from analysis.life.distributions import DISTRIBUTIONS
from analysis.life.fit import Interval
from analysis.life.modes import Risk, series_life_h
from analysis.life.relationships import RELATIONSHIPS
from rig.results.fitting.bound import BoundedFit
from rig.results.fitting.joint_limit import joint_limit
from rig.results.fitting.modes import Mode
from rig.results.fitting.options import FitOptions
from rig.results.result import finite


@dataclass(frozen=True)
class SiteLimits:
    """Each is None where the bound at the reference temperature has none."""

    bounded: BoundedFit

    def years(self, year: Histogram) -> float | None:
        """The estimate, over the modes that have a law."""
        options, risks = self.bounded.options, []
        if self.bounded.bound.estimate_h is None:
            return None
        for mode in self.bounded.modes:
            if (model := mode.fit.model) and (life_h := options.life_h(mode.fit)):
                worn_h = year.equivalent_h(model.slope, options.use_c, model.relationship).sum()
                risks.append(Risk(life_h / worn_h, model.sigma))
        return finite(series_life_h(risks, DISTRIBUTIONS[options.distribution], options.fraction))

    def lower_years(self, year: Histogram) -> float | None:
        return self._lower_years(year, self.bounded.options)

    def interval_years(self, year: Histogram) -> Interval:
        """Of several modes, the upper end is the least of theirs."""
        options, modes = self.bounded.options, self.bounded.modes
        if self.bounded.bound.lower_h is None:
            return None, None
        ends = [_of_mode(mode, options).interval_years(year) for mode in modes if not mode.floor]
        if len(modes) == len(ends) == 1:
            return ends[0]
        lower = self._lower_years(year, replace(options, confidence=(1 + options.confidence) / 2))
        return lower, min((upper for _, upper in ends if upper), default=None)

    def _lower_years(self, year: Histogram, options: FitOptions) -> float | None:
        modes = self.bounded.modes
        if self.bounded.bound.lower_h is None:
            return None
        if len(modes) == 1 and not modes[0].floor:
            return _of_mode(modes[0], options).lower_years(year)
        return joint_limit([self._at_site(mode, year, options) for mode in modes], options).life_h

    def _at_site(self, mode: Mode, year: Histogram, options: FitOptions) -> Mode:
        """With years at the site in the place of hours in use."""
        limits = _of_mode(mode, options)
        if not mode.floor:
            return replace(mode, fit=in_years(mode.fit, limits.worst_case(year)))
        years, levels = limits.lower_years(year) or 0.0, mode.fit.levels
        # A floor above what the survivors show is the mode's life at a level where it was seen.
        is_of_a_level = mode.floor.life_h > (self.bounded.options.lower_h(mode.fit) or 0)
        if is_of_a_level and year.temperature_c[-1] <= levels.temperature_c[levels.failures > 0][0]:
            years = max(years, mode.floor.life_h / year.hours.sum())
        return replace(mode, floor=mode.floor._replace(life_h=years))


def _of_mode(mode: Mode, options: FitOptions) -> FieldLimits:
    stress_at = RELATIONSHIPS[options.relationship]
    return FieldLimits(mode.fit, stress_at, options.fraction, options.confidence)
