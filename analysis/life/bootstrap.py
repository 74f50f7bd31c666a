"""Profile limits corrected for small samples by a parametric bootstrap.

A plain limit takes the signed root of the likelihood ratio to be standard normal. Here its
distribution is found by repeating the test on the fitted model.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from analysis.life.batch_fits import Batch, Maxima
from analysis.life.bootstrap_samples import Samples, repeat_test
from analysis.life.data import Floats, LifeData
from analysis.life.estimability import inspected_once
from analysis.life.first_looks import have_many_ages, late_first_looks
from analysis.life.fit import LifeFit
from analysis.life.limits import Limits, WatchedLimits
from analysis.life.model import LifeModel
from analysis.life.profile import score_gradient

REPEATS = 1999
# With more failures the correction is hardly larger than the bootstrap's own noise.
MOST_FAILURES = 300
MOST_COLUMNS = 1000
# If a smaller share of the repeats give limits, the fitted model hardly describes the test.
_FEWEST_WITH_LIMITS = 0.25


@dataclass(frozen=True, eq=False)
class Roots:
    """The signed roots at the truth, one to a repeat.

    Repeats with failures at one level count too: they set limits, and to leave out these
    long-lived ones would raise the lower limit on life early in a test.
    """

    values: Floats
    may_raise: bool = True
    """Whether a lower limit may be corrected upwards."""
    only_widens: bool = False

    def matching(self, deviations: float) -> float:
        """The root that is as rare as `deviations` is for a normal.

        Beyond the outermost root the correction stays as it is there.
        """
        from scipy.special import ndtri

        normal = ndtri(np.arange(1, len(self.values) + 1) / (len(self.values) + 1))
        correction = float(np.interp(deviations, normal, np.sort(self.values) - normal))
        if self.only_widens and correction * deviations < 0:
            return deviations
        return deviations + (correction if self.may_raise or deviations > 0 else min(correction, 0))


@dataclass(frozen=True, eq=False)
class _Repeats:
    """The repeats and their maxima. `held` has the normal of σ, if that is known."""

    batch: Batch
    held: list[Floats]
    maxima: Maxima
    use_x: Floats
    free: list[int]
    """The design's places of the batch's columns."""
    only_widens: bool
    """Where first looks are at many ages, a repeat dates each failure by the next of them, which
    biases it. The real test has that bias if those ages were set by the failures, and has none if
    they were planned. The data do not say which, so each limit is the wider of the two."""
    _of_coefficients: dict[int, Roots] = field(default_factory=dict)

    def roots_of_coefficient(self, at: int) -> Roots:
        if at not in self._of_coefficients:
            normal = -np.eye(len(self.free) + 2)[self.free.index(at) + 1]
            self._of_coefficients[at] = self._roots(normal)
        return self._of_coefficients[at]

    def roots_of_life(self, fraction: float) -> Roots:
        """Between coarse inspections, the repeats that show no scatter are those that would have
        overstated life. Once they are left out, the rest are no ground for a higher bound."""
        roots = self._roots(score_gradient(self.use_x, self.batch.distribution.quantile(fraction)))
        return replace(roots, may_raise=bool(self.held or self.maxima.found.all()))

    def _roots(self, normal: Floats) -> Roots:
        """`normal` points to where an estimate is below the truth, which is a positive root."""
        drop = np.maximum(self.maxima.value - self.batch.maxima([*self.held, normal]).value, 0)
        roots = np.copysign(np.sqrt(2 * drop), (self.maxima.theta - self.batch.truth) @ normal)
        return Roots(roots[self.maxima.found], only_widens=self.only_widens)


@dataclass(frozen=True)
class CalibratedLimits:
    """Corrects the coefficients, one quantile and one fraction failed. Others stay plain."""

    plain: Limits
    repeats: _Repeats
    life: tuple[float, float]
    """The fraction and the temperature."""
    life_roots: Roots
    warranty: tuple[float, float]
    """The age and the temperature."""

    def coefficient(self, at: int, deviations: float) -> float | None:
        if self.plain.coefficient(at, deviations) is None:  # as for a known one, which has no roots
            return None
        corrected = self.repeats.roots_of_coefficient(at).matching(deviations)
        return self.plain.coefficient(at, corrected)

    def quantile_h(self, fraction: float, temperature_c: float, deviations: float) -> float | None:
        if (fraction, temperature_c) == self.life:
            deviations = self.life_roots.matching(deviations)
        return self.plain.quantile_h(fraction, temperature_c, deviations)

    def fraction_failed(
        self, age_h: float, temperature_c: float, deviations: float
    ) -> float | None:
        if (age_h, temperature_c) == self.warranty:
            deviations = self._correct_at_warranty(deviations)
        return self.plain.fraction_failed(age_h, temperature_c, deviations)

    def _correct_at_warranty(self, nominal: float) -> float:
        """The correction changes with the fraction, so seek the limit that its own roots give.

        The limit is then the fraction whose life has its opposite limit at the warranty's age.
        """
        from scipy.optimize import root_scalar

        def excess(deviations: float) -> float:
            limit = self.plain.fraction_failed(*self.warranty, deviations)
            fraction = float(deviations > 0) if limit is None else limit
            roots = self.repeats.roots_of_life(min(max(fraction, 1e-300), 1 - 1e-15))
            return deviations + roots.matching(-nominal)

        start = -self.life_roots.matching(-nominal)
        return float(root_scalar(excess, x0=start, x1=start + 0.2, xtol=0.02, maxiter=8).root)


def plain_limits(fit: LifeFit) -> Limits | None:
    limits = fit.limits
    return limits.plain if isinstance(limits, CalibratedLimits | WatchedLimits) else limits


def watched(fit: LifeFit, margin: float | None) -> LifeFit:
    """With a stopping rule's margin, if there is one, in the place of any other correction."""
    plain = plain_limits(fit)
    return (
        fit
        if margin is None or plain is None
        else replace(fit, limits=WatchedLimits(plain, margin))
    )


def calibrate(
    data: LifeData,
    fit: LifeFit,
    fraction: float,
    use_c: float,
    warranty_h: float,
    seed: int = 0,
    repeats: int = REPEATS,
) -> LifeFit | None:
    """The fit, with corrected limits on its coefficients, this quantile and this fraction failed.

    None without an estimate, for a large test, where no failure was ever seen good (the data
    then do not show when it would have been inspected), or if few repeats give limits.
    """
    data, model = data.informative(), fit.model
    if model is None or fit.limits is None or data.failures > MOST_FAILURES or inspected_once(data):
        return None
    samples = repeat_test(data, fit.levels, model, repeats, seed, MOST_COLUMNS)
    if samples is None:
        return None
    batch, use_x = _standardise(samples, fit, model, use_c)
    held = [] if fit.known.sigma is None else [batch.truth]
    maxima = batch.maxima(held)
    if maxima.found.sum() < _FEWEST_WITH_LIMITS * repeats:
        return None
    only_widens = have_many_ages(data, late_first_looks(data, fit.levels))
    repeated = _Repeats(batch, held, maxima, use_x, fit.design.free, only_widens)
    roots = repeated.roots_of_life(fraction)
    limits = CalibratedLimits(fit.limits, repeated, (fraction, use_c), roots, (warranty_h, use_c))
    return replace(fit, limits=limits)


@np.errstate(divide="ignore")
def _standardise(
    samples: Samples, fit: LifeFit, model: LifeModel, use_c: float
) -> tuple[Batch, Floats]:
    """The repeats in standard scores, and the conditions in use on the same scale as theirs.

    Stress goes by level, so that no repeat draws a slope from the scatter within a chamber.
    """
    x = fit.design.columns(fit.levels).free[samples.level]
    lower, upper = (np.log([samples.lower_h, samples.upper_h]) - samples.location) / model.sigma
    centre, scale = x.mean(axis=0), np.ptp(x, axis=0)
    batch = Batch.between(model.distribution, lower, upper, (x - centre) / scale, samples.units)
    return batch, (fit.design.in_use(use_c).free - centre) / scale
