"""The maximum-likelihood fit of life against stress, and the limits that it supports."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from analysis.life.data import ZERO_C_IN_K, LifeData
from analysis.life.design import LOT, TEMPERATURE, Columns, Design, Term
from analysis.life.distributions import DISTRIBUTIONS, Distribution
from analysis.life.estimability import NO_AGEING, confounded, why_confounded, why_no_maximum
from analysis.life.levels import SAME_LEVEL_SHARE, Levels, find_levels
from analysis.life.likelihood import Likelihood, Point
from analysis.life.limits import Limits, ProfileLimits, SurvivorLimits
from analysis.life.model import LifeModel
from analysis.life.newton import maximise
from analysis.life.profile import Profile
from analysis.life.relationships import RELATIONSHIPS, no_temperature

Interval = tuple[float | None, float | None]
_Choice = TypeVar("_Choice")
# With less information than this in some direction, a search may only have come to rest.
_FLAT = 1e-4


class Known(NamedTuple):
    """Parameters that are taken as exact, and not estimated."""

    slope: float | None = None
    sigma: float | None = None


NOTHING_KNOWN = Known()
_NO_DESIGN = Design(no_temperature, 0.0)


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
    design: Design = _NO_DESIGN
    confounded: Sequence[str] = ()
    """The labels of the design's columns that the data do not tell apart."""

    @property
    def status(self) -> Literal["ok", "not-estimable"]:
        return "not-estimable" if self.model is None else "ok"

    @property
    def is_thermal(self) -> bool:
        return self.design.relationship is not no_temperature

    @property
    def intercept(self) -> float | None:
        return None if self.model is None else self.model.intercept

    @property
    def slope(self) -> float | None:
        return self.model.slope if self.model and self.is_thermal else None

    @property
    def sigma(self) -> float | None:
        return None if self.model is None else self.model.sigma

    def slope_interval(self, confidence: float = 0.9) -> Interval:
        return self.coefficient_interval(0, confidence)

    def coefficient_interval(self, at: int, confidence: float) -> Interval:
        """`at` is its place in the design: 0 for temperature, and then the terms."""
        deviations = _deviations(confidence, sides=2)
        return self._limit(at, -deviations), self._limit(at, deviations)

    def slope_lower(self, confidence: float = 0.9) -> float | None:
        """The one-sided lower bound on the slope."""
        return self._limit(0, -_deviations(confidence, sides=1))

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

    def _limit(self, at: int, deviations: float) -> float | None:
        return self.limits.coefficient(at, deviations) if self.limits else None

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
    `group_name` are one stress level, unless their temperatures are clearly apart. A `slope` or a
    `sigma` that is given is held fixed. Arrays that cannot be life data raise ValueError.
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
    relationship: str | None = "arrhenius",
    known: Known = NOTHING_KNOWN,
    terms: Sequence[Term] = (),
) -> LifeFit:
    """With no relationship, temperature has no part in the law."""
    law = _choose("distribution", distribution, DISTRIBUTIONS)
    data = data.informative()
    levels = find_levels(data)
    terms = tuple(_needless(term, levels) or term for term in terms)
    if relationship is None:
        design = Design(no_temperature, 0.0, terms)
    else:
        design = Design(_choose("relationship", relationship, RELATIONSHIPS), known.slope, terms)
    problem = _Problem(data, levels, law, design, known)
    if not levels.failures.any():
        return problem.without_failures()
    if labels := confounded(design, levels):
        reason = why_confounded(levels, labels)
        limits = problem.limits_only() if design.free_labels == [TEMPERATURE] else None
        return replace(problem.no_estimate(reason, limits), confounded=labels)
    return problem.estimate()


def _needless(term: Term, levels: Levels) -> Term | None:
    """A stress that was tested only at its value in use needs no coefficient."""
    if term.coefficient is not None or term.scale == LOT:
        return None
    tested = set(levels.stresses[term.name].tolist())
    if len(tested) == 1 and math.isclose(tested.pop(), term.use, rel_tol=SAME_LEVEL_SHARE / 3):
        return replace(term, coefficient=0.0)
    return None


class _Problem(NamedTuple):
    data: LifeData
    levels: Levels
    law: Distribution
    design: Design
    known: Known

    def estimate(self) -> LifeFit:
        data, levels, design, sigma = self.data, self.levels, self.design, self.known.sigma
        if reason := why_no_maximum(data, design.columns(levels), levels.of_row, sigma):
            return self.no_estimate(reason)
        columns = design.columns(data)
        likelihood, maximum = self._search(columns)
        if maximum is None or np.linalg.eigvalsh(maximum.information)[0] < _FLAT:
            # The scatter within levels may let a law through that their means would not.
            reason = why_no_maximum(data, columns, np.arange(len(data.count)), sigma)
        if reason or maximum is None:
            too_flat = "the likelihood is too flat for its maximum to be found"
            return self.no_estimate(reason or too_flat)
        if not _shows_ageing(maximum.theta[-1]):
            return self.no_estimate(NO_AGEING)
        intercept, coefficients, sigma = likelihood.parameters(maximum.theta)
        fitted = design.holding(coefficients)
        model = LifeModel(
            self.law, design.relationship, intercept, fitted.slope or 0.0, sigma, fitted.terms
        )
        limits = ProfileLimits(Profile(likelihood, maximum), design)
        return LifeFit(levels, None, model, maximum.value, limits, self.known, design)

    def limits_only(self) -> Limits | None:
        """With failures at one temperature, the likelihood levels off as the slope grows."""
        levels, of_row = self.levels, self.levels.of_row
        free, offset = self.design.columns(levels)
        own = (levels.temperature_c == levels.temperature_c[levels.failures.argmax()])[of_row]
        alone = Columns(free[:, :0], offset)
        if own.all() or why_no_maximum(self.data.select(own), alone, of_row[own], self.known.sigma):
            return None
        likelihood, maximum = self._search(Columns(free[of_row], offset[of_row]))
        if maximum is None or not _shows_ageing(maximum.theta[-1]):
            return None
        return ProfileLimits(Profile(likelihood, maximum, levels_off=True), self.design)

    def without_failures(self) -> LifeFit:
        design, sigma = self.design, self.known.sigma
        if not self.data.units:
            return self.no_estimate(
                "no unit has any age to fit yet, as its stress counts only once it has been"
                " measured afterwards"
            )
        if design.slope is None or design.free or sigma is None:
            return self.no_estimate("no unit has failed")
        model = LifeModel(self.law, design.relationship, 0.0, design.slope, sigma, design.terms)
        return self.no_estimate("no unit has failed", SurvivorLimits(self.data, model))

    def no_estimate(self, reason: str, limits: Limits | None = None) -> LifeFit:
        return LifeFit(self.levels, reason, limits=limits, known=self.known, design=self.design)

    def _search(self, columns: Columns) -> tuple[Likelihood, Point | None]:
        likelihood = Likelihood(self.data, columns, self.law, self.known.sigma)
        return likelihood, maximise(likelihood, likelihood.at(likelihood.first_guess()))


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
