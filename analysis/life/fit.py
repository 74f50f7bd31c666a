"""The maximum-likelihood fit of life against temperature, and the limits that it supports."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from analysis.life.data import ZERO_C_IN_K, Floats, LifeData
from analysis.life.distributions import DISTRIBUTIONS, Distribution
from analysis.life.estimability import NO_AGEING, why_no_maximum
from analysis.life.levels import Levels, find_levels
from analysis.life.likelihood import Likelihood
from analysis.life.limits import Limits, ProfileLimits, SurvivorLimits
from analysis.life.model import LifeModel
from analysis.life.newton import maximise
from analysis.life.profile import Profile
from analysis.life.relationships import RELATIONSHIPS, Relationship

Interval = tuple[float | None, float | None]
_Choice = TypeVar("_Choice")


class Known(NamedTuple):
    """Parameters that are taken as exact, and not estimated."""

    slope: float | None = None
    sigma: float | None = None


NOTHING_KNOWN = Known()


@dataclass(frozen=True)
class LifeFit:
    """Estimates, or the reason why there are none.

    Limits come from the profile likelihood when asked for. One that the data do not set is None.
    With failures at one level there is no estimate, but other levels' survivors can set limits.
    """

    levels: Levels
    reason: str | None = None
    model: LifeModel | None = None
    log_likelihood: float | None = None
    limits: Limits | None = field(default=None, repr=False)
    known: Known = NOTHING_KNOWN

    @property
    def status(self) -> Literal["ok", "not-estimable"]:
        return "not-estimable" if self.model is None else "ok"

    @property
    def intercept(self) -> float | None:
        return None if self.model is None else self.model.intercept

    @property
    def slope(self) -> float | None:
        return None if self.model is None else self.model.slope

    @property
    def sigma(self) -> float | None:
        return None if self.model is None else self.model.sigma

    def slope_interval(self, confidence: float = 0.9) -> Interval:
        deviations = _deviations(confidence, sides=2)
        return self._slope_limit(-deviations), self._slope_limit(deviations)

    def slope_lower(self, confidence: float = 0.9) -> float | None:
        """The one-sided lower bound on the slope."""
        return self._slope_limit(-_deviations(confidence, sides=1))

    def quantile_interval_h(
        self, fraction: float, temperature_c: float, confidence: float = 0.9
    ) -> Interval:
        deviations = _deviations(confidence, sides=2)
        return (
            self._quantile_limit_h(fraction, temperature_c, -deviations),
            self._quantile_limit_h(fraction, temperature_c, deviations),
        )

    def quantile_lower_h(
        self, fraction: float, temperature_c: float, confidence: float = 0.9
    ) -> float | None:
        """The one-sided lower bound on the age by which this fraction has failed."""
        return self._quantile_limit_h(fraction, temperature_c, -_deviations(confidence, sides=1))

    def fraction_failed_upper(
        self, age_h: float, temperature_c: float, confidence: float = 0.9
    ) -> float | None:
        """The one-sided upper bound on the fraction that has failed by this age."""
        deviations = _deviations(confidence, sides=1)
        _require_between("age_h", age_h, 0, math.inf)
        _require_between("temperature_c", temperature_c, -ZERO_C_IN_K, math.inf)
        limits = self.limits
        return limits.fraction_failed(age_h, temperature_c, deviations) if limits else None

    def _slope_limit(self, deviations: float) -> float | None:
        return self.limits.slope(deviations) if self.limits else None

    def _quantile_limit_h(
        self, fraction: float, temperature_c: float, deviations: float
    ) -> float | None:
        _require_between("fraction", fraction, 0, 1)
        _require_between("temperature_c", temperature_c, -ZERO_C_IN_K, math.inf)
        return self.limits.quantile_h(fraction, temperature_c, deviations) if self.limits else None


def fit_life(
    lower_h: ArrayLike,
    upper_h: ArrayLike,
    temperature_c: ArrayLike,
    count: ArrayLike | None = None,
    distribution: str = "weibull",
    relationship: str = "arrhenius",
    *,
    group_name: Sequence[str] | None = None,
    slope: float | None = None,
    sigma: float | None = None,
) -> LifeFit:
    """Fit ln t = intercept + slope·x + σ·W to lives known between bounds.

    Equal bounds are an exact failure, and `inf` is a survivor's upper bound. Rows that share a
    `group_name` are one stress level. A `slope` or a `sigma` that is given is held fixed. Arrays
    that cannot be life data raise ValueError.
    """
    data = LifeData.from_arrays(lower_h, upper_h, temperature_c, count, group_name)
    if slope is not None:
        _require_between("slope", slope, -math.inf, math.inf)
    if sigma is not None:
        _require_between("sigma", sigma, 0, math.inf)
    return fit_life_data(data, distribution, relationship, Known(slope, sigma))


@np.errstate(all="ignore")
def fit_life_data(
    data: LifeData,
    distribution: str = "weibull",
    relationship: str = "arrhenius",
    known: Known = NOTHING_KNOWN,
) -> LifeFit:
    law = _choose("distribution", distribution, DISTRIBUTIONS)
    stress_at = _choose("relationship", relationship, RELATIONSHIPS)
    data = data.informative()
    problem = _Problem(data, find_levels(data), law, stress_at, known)
    failing_levels = np.count_nonzero(problem.levels.failures)
    if failing_levels == 0:
        return problem.without_failures()
    if failing_levels == 1 and known.slope is None:
        return problem.limits_only()
    return problem.estimate()


class _Problem(NamedTuple):
    data: LifeData
    levels: Levels
    law: Distribution
    stress_at: Relationship
    known: Known

    def estimate(self) -> LifeFit:
        stress = self.stress_at(self.data.temperature_c)
        for by_row in (self._stress_of_level(), stress):
            if reason := why_no_maximum(
                self.data, by_row, known_slope=self.known.slope, known_sigma=self.known.sigma
            ):
                return self._no_estimate(reason)
        likelihood = Likelihood(self.data, stress, self.law, *self.known)
        maximum = maximise(likelihood, likelihood.at(likelihood.first_guess()))
        if maximum is None:
            return self._no_estimate("the likelihood is too flat for its maximum to be found")
        if not _shows_ageing(maximum.theta[2]):
            return self._no_estimate(NO_AGEING)
        model = LifeModel(self.law, self.stress_at, *likelihood.parameters(maximum.theta))
        limits = ProfileLimits(Profile(likelihood, maximum), self.stress_at)
        return LifeFit(self.levels, None, model, maximum.value, limits, self.known)

    def limits_only(self) -> LifeFit:
        """With failures at one level, the likelihood levels off as the slope grows."""
        reason = one_failing_level(self.levels)
        stress, own = self._stress_of_level(), self.levels.of_row == self.levels.failures.argmax()
        if own.all() or why_no_maximum(
            self.data.select(own), stress[own], one_level=True, known_sigma=self.known.sigma
        ):
            return self._no_estimate(reason)
        likelihood = Likelihood(self.data, stress, self.law, *self.known)
        maximum = maximise(likelihood, likelihood.at(likelihood.first_guess()))
        if maximum is None or not _shows_ageing(maximum.theta[2]):
            return self._no_estimate(reason)
        ridge = Profile(likelihood, maximum, levels_off=True)
        return self._no_estimate(reason, ProfileLimits(ridge, self.stress_at))

    def without_failures(self) -> LifeFit:
        slope, sigma = self.known
        if not self.data.units:
            return self._no_estimate("no unit has any age yet")
        if slope is None or sigma is None:
            return self._no_estimate("no unit has failed")
        model = LifeModel(self.law, self.stress_at, 0.0, slope, sigma)
        return self._no_estimate("no unit has failed", SurvivorLimits(self.data, model))

    def _no_estimate(self, reason: str, limits: Limits | None = None) -> LifeFit:
        return LifeFit(self.levels, reason, limits=limits, known=self.known)

    def _stress_of_level(self) -> Floats:
        return self.stress_at(self.levels.temperature_c)[self.levels.of_row]


def one_failing_level(levels: Levels) -> str:
    return (
        f"all failures are at one level, {levels.temperature_c[levels.failures.argmax()]:.1f} °C, "
        "and the effect of temperature needs failures at two"
    )


def _shows_ageing(inverse_sigma: float) -> bool:
    """A maximum at 1/σ = 0 is found only to within the search's tolerance."""
    return bool(inverse_sigma > 1e-4)


def _deviations(confidence: float, sides: int) -> float:
    _require_between("confidence", confidence, 0.5, 1)
    return -NormalDist().inv_cdf((1 - confidence) / sides)


def _require_between(name: str, value: float, low: float, high: float) -> None:
    if not low < value < high:
        raise ValueError(f"{name} must be above {low} and below {high}, not {value}")


def _choose(kind: str, name: str, choices: Mapping[str, _Choice]) -> _Choice:
    if name not in choices:
        raise ValueError(f"{kind} must be {' or '.join(choices)}, not {name!r}")
    return choices[name]
