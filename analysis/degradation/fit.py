"""The fit of all paths at once, as a law of life like any other."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from analysis.degradation.checks import Fault, Residuals, fault_of_form, moving_away, off_the_line
from analysis.degradation.crossings import PATHS
from analysis.degradation.likelihood import LEAST_SIGMA, Points, SlopeLikelihood
from analysis.degradation.limits import PopulationLimits
from analysis.degradation.readings import Noise, Path, Readings, Slopes
from analysis.life.data import Floats, LifeData
from analysis.life.design import LOT, TEMPERATURE, Design
from analysis.life.distributions import Distribution
from analysis.life.estimability import confounded
from analysis.life.fit import Known, LifeFit
from analysis.life.levels import Levels, find_levels
from analysis.life.lots import stated_for
from analysis.life.model import LifeModel

# Degrees of freedom that the lines must leave, to show the noise and to test the form.
_FEWEST_SPARE_READINGS = 6
# In standard errors of a level's mean slope.
_CLEAR_CHANGE = 3.0
# With a larger relative error of the power, a path in t could not be told from one in t².
_MOST_POWER_ERROR = 0.25
# A bias of this share of a standard error makes a 90 % bound an 85 % one. No bias matters that is
# under the second, in ln t.
_MATTERS_SHARE, _NEVER_MATTERS = 0.25, 0.02
# A power that is higher by less than this moves no life that the checks would let pass.
_STEEPER_RATIO = 1.01
# With less information than this in some direction, a search may only have come to rest.
_FLAT = 1e-4
_TOO_FLAT = "the likelihood of the slopes is too flat for its maximum to be found"


class NoFit(Exception):
    """Why the paths give no law of life."""


class Question(NamedTuple):
    design: Design
    law: Distribution
    known_sigma: float | None


@dataclass(frozen=True, eq=False)
class PathFit:
    question: Question
    paths: Sequence[Path]
    """Those with a reading after 0 h."""
    rows: LifeData
    """Their conditions."""
    levels: Levels
    """Of all units. Its `failures` count those of the levels that change clearly."""
    readings: Readings
    power: float

    @cached_property
    def noise(self) -> Noise:
        return self.readings.noise(self.power)

    @cached_property
    def slopes(self) -> Slopes:
        return self.readings.slopes(self.power, self.noise)

    @cached_property
    def _scaling(self) -> tuple[Floats, Floats]:
        x = self.question.design.columns(self.rows).free
        return x.mean(axis=0), np.ptp(x, axis=0)

    @cached_property
    def _likelihood(self) -> SlopeLikelihood:
        (design, law, sigma), (centre, scale) = self.question, self._scaling
        x, offset = design.columns(self.rows)
        x = np.column_stack([np.ones(len(x)), (x - centre) / scale])
        return SlopeLikelihood(self.slopes, x, offset, law, sigma)

    @cached_property
    def maximum(self) -> Points:
        found = self._likelihood.maximise(self._likelihood.first_guess()[None], None, 1e-9)
        if np.isnan(found.value[0]):
            raise NoFit(_TOO_FLAT)
        return found

    @cached_property
    def residuals(self) -> Residuals:
        gone = self._likelihood.likeliest_gone(self.maximum.theta[0])
        return Residuals(self.readings, self.noise, self.power, gone)

    @property
    def lives_h(self) -> Floats:
        """Each unit's likeliest."""
        return np.asarray(self.readings.last_h * self.residuals.gone ** (-1 / self.power))

    @property
    def reach(self) -> float:
        """The median life over the age at the last reading, at the level where that is least."""
        ratio, level = self.lives_h / self.readings.last_h, self.readings.level
        return float(min(np.median(ratio[level == at]) for at in np.unique(level)))

    @property
    def is_power_fitted(self) -> bool:
        return len(PATHS[self.paths[0].rule.path]) > 1

    @cached_property
    def limits(self) -> PopulationLimits:
        limits = self._limits(self.is_power_fitted)
        return replace(limits, steeper=self.steeper._limits(True)) if self.steeper else limits

    @cached_property
    def steeper(self) -> Self | None:
        """The fit of a higher power than the given one, if the readings lean to that."""
        if self.is_power_fitted or not self.residuals.leans_steeper():
            return None
        best = self.with_best_power()
        return best if best.power > _STEEPER_RATIO * self.power else None

    def _limits(self, with_error_of_power: bool) -> PopulationLimits:
        by_power = None
        if with_error_of_power:
            error = self.residuals.power_error
            low, high = (self.at_power(self.power * math.exp(e)).maximum for e in (-error, error))
            by_power = (high.theta[0] - low.theta[0]) / 2
        design = self.question.design
        return PopulationLimits(self._likelihood, self.maximum, design, *self._scaling, by_power)

    @property
    def model(self) -> LifeModel:
        return self._model(self.maximum.theta[0])

    def _model(self, theta: Floats) -> LifeModel:
        (design, law, _), (centre, scale) = self.question, self._scaling
        coefficients = theta[1:-1] / scale
        fitted, intercept = design.holding(coefficients), float(theta[0] - coefficients @ centre)
        slope, sigma = fitted.slope or 0.0, float(theta[-1])
        return LifeModel(law, design.relationship, intercept, slope, sigma, fitted.terms)

    def life_fit(self) -> LifeFit:
        """With plain limits. Its log-likelihood is that of the slopes. Raises NoFit."""
        design, _, sigma = self.question
        if not sigma and self.maximum.theta[0, -1] < 2 * LEAST_SIGMA:
            raise NoFit("the rates differ by no more than the noise, so their scatter is unknown")
        fitted = slice(-1 if sigma else None)
        if np.linalg.eigvalsh(self.maximum.information[0, fitted, fitted])[0] < _FLAT:
            raise NoFit(_TOO_FLAT)
        value, known = float(self.maximum.value[0]), Known(design.slope, sigma)
        return LifeFit(self.levels, None, self.model, value, self.limits, known, design)

    def at_power(self, power: float) -> Self:
        return replace(self, power=power)

    def with_design(self, design: Design) -> Self:
        return replace(self, question=self.question._replace(design=design))

    def in_lot(self, lot: str) -> Self:
        """With life in use stated for that lot."""
        design = self.question.design
        return self.with_design(replace(design, terms=stated_for(design.terms, lot)))

    def with_best_power(self) -> Self:
        """Least squares weighs a unit's noise as if it were change, so scoring steps follow it."""
        fit, ends = self.at_power(self.readings.best_power()), PATHS["power"][[0, -1]]
        for _ in range(8):
            if abs(excess := fit.residuals.power_excess) < 0.05 * fit.residuals.power_error:
                break
            fit = fit.at_power(
                float(np.clip(fit.power * np.exp(np.clip(excess, -0.3, 0.3)), *ends))
            )
        return fit

    @np.errstate(all="ignore")
    def fault(self, fraction: float, use_c: float) -> Fault | None:
        """What the checks find, for this life in any lot. The design must state the first."""
        theta, z = self.maximum.theta, self.question.law.quantile(fraction)

        def log_lives(theta: Floats) -> Floats:
            model = self._model(theta)
            lots = [term.coefficient for term in model.terms if term.scale == LOT]
            return np.asarray(model.location(use_c) + z * theta[-1] + np.array([0, *lots]))

        def moves(slopes: Slopes) -> float:
            found = replace(self._likelihood, slopes=slopes).maximise(theta, None, 1e-4)
            moved = float(abs(log_lives(found.theta[0]) - log_lives(theta[0])).max())
            return math.inf if np.isnan(found.value[0]) else moved

        is_denied = not self.is_power_fitted and self.residuals.denies_power()
        best = self.with_best_power() if is_denied else self
        error = self._limits(False).standard_error(fraction, use_c)
        matters = max(_MATTERS_SHARE * error, _NEVER_MATTERS)
        return (
            moving_away(self.slopes, self.noise)
            or fault_of_form(self.residuals, best.residuals, moves, matters)
            or off_the_line(self._likelihood, theta[0], self.maximum.value[0], self.readings.level)
        )


@np.errstate(all="ignore")
def fit_paths(data: LifeData, question: Question) -> PathFit:
    """Every row is one unit with its `path`, and all have one form. Raises NoFit."""
    every: list[Path] = [] if data.path is None else data.path.tolist()
    has_aged = np.array([path.age_h.any() for path in every], np.bool_)
    paths = [path for path in every if path.age_h.any()]
    if len(paths) < (fewest := len(question.design.free) + 3):
        raise NoFit(f"it takes {fewest} units that have been measured after some stress")
    levels, powers = find_levels(data), PATHS[paths[0].rule.path]
    readings = Readings.of(paths, levels.of_row[has_aged])
    power = float(powers[0]) if len(powers) == 1 else readings.best_power()
    if all(path.starts_at_one for path in paths):
        readings = readings.with_known_start(power)
    readings = readings.settled(power)
    if readings.freedom.sum() < _FEWEST_SPARE_READINGS:
        raise NoFit("there are too few readings to tell the paths' form from their noise")
    slopes = readings.slopes(power, readings.noise(power))
    levels = _changing(levels, readings, slopes, question.design)
    fit = PathFit(question, paths, data.select(has_aged), levels, readings, power)
    fit = fit.with_best_power() if fit.is_power_fitted else fit
    if fit.residuals.power_error > _MOST_POWER_ERROR and not fit.residuals.denies_power():
        raise NoFit("the change is too small beside the noise to show the paths' form")
    return fit


def _changing(levels: Levels, readings: Readings, slopes: Slopes, design: Design) -> Levels:
    """A level with no clear change allows any life above some least one, so sets no coefficient."""
    count = len(levels.units)
    units = np.bincount(readings.level, minlength=count)
    score = np.bincount(readings.level, slopes.gone / slopes.error, count)
    is_clear = score > _CLEAR_CHANGE * np.sqrt(units)
    changing = replace(levels, failures=np.asarray(units * is_clear, np.float64))
    if not changing.failures.any():
        raise NoFit("no level shows a clear change towards the threshold")
    for some, which in (
        (replace(levels, failures=levels.units), "were tested"),
        (changing, "show a clear change"),
    ):
        if labels := confounded(design, some):
            if labels == [TEMPERATURE]:
                raise NoFit(f"the effect of temperature needs two levels that {which}")
            effects = " and ".join(labels)
            raise NoFit(f"the levels that {which} do not give the effect of {effects}")
    return changing
