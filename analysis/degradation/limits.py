"""Profile limits from all paths at once, and their correction for a small sample."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analysis.degradation.likelihood import LEAST_SIGMA, Points, SlopeLikelihood
from analysis.degradation.readings import Noise
from analysis.life.data import Floats
from analysis.life.design import Design
from analysis.life.limits import LARGEST_LOG
from analysis.life.profile import Plane

REPEATS = 600
# With more units the correction is hardly larger than the bootstrap's own noise.
MOST_UNITS = 200
# In ln t, or in a scaled coefficient. A limit further out than this is no limit.
_FURTHEST = 50.0


@dataclass(frozen=True, eq=False)
class PopulationLimits:
    likelihood: SlopeLikelihood
    maximum: Points
    design: Design
    centre: Floats
    scale: Floats
    """With `centre`, what makes the likelihood's x of the design's free columns."""
    by_power: Floats | None = None
    """If the path's power is fitted, how far one standard error of it moves θ."""
    root: tuple[float, float] | None = None
    """The mean and sd of the signed root for the stated life. All other lives take them too."""
    steeper: "PopulationLimits | None" = None
    """Those of a fitted power, if the readings lean to one. No lower limit on life is above its."""

    def coefficient(self, at: int, deviations: float) -> float | None:
        if at not in self.design.free:
            return None
        column = self.design.free.index(at)
        limit = self._limit(np.eye(len(self.scale) + 2)[column + 1], column + 1, deviations)
        return None if limit is None else limit / float(self.scale[column])

    def quantile_h(self, fraction: float, temperature_c: float, deviations: float) -> float | None:
        log_h = self._log_life(self.likelihood.law.quantile(fraction), temperature_c, deviations)
        return None if log_h is None or abs(log_h) > LARGEST_LOG else math.exp(log_h)

    def fraction_failed(
        self, age_h: float, temperature_c: float, deviations: float
    ) -> float | None:
        """The fraction whose life has its opposite limit at this age."""
        from scipy.optimize import brentq

        def excess(z: float) -> float:
            log_h = self._log_life(z, temperature_c, -deviations)
            return math.copysign(LARGEST_LOG, -deviations) if log_h is None else log_h - log_age

        law, log_age = self.likelihood.law, math.log(age_h)
        z, last = law.quantile(1e-9), law.quantile(1 - 1e-9)
        if excess(z) < 0:
            z = brentq(excess, z, last, xtol=1e-4) if excess(last) > 0 else math.inf
        return -math.expm1(float(law.log_survival(np.array(z))))

    def standard_error(self, fraction: float, temperature_c: float) -> float:
        """Of ln life, with the path taken as known."""
        normal = self._life(self.likelihood.law.quantile(fraction), temperature_c)[0]
        return math.sqrt(abs(normal @ self._covariance() @ normal))

    def corrected(self, noise: Noise, fraction: float, use_c: float) -> Self:
        """By repeating the test on the fitted model. As it is, if that cannot be done.

        The signed root is normal but for its mean and its sd (DiCiccio, Martin and Stern, Canadian
        Journal of Statistics 29, 2001), and those two need far fewer repeats than a quantile does.
        """
        if len(noise.sd) > MOST_UNITS:
            return self
        truth = self.maximum.theta[0]
        normal = self._life(self.likelihood.law.quantile(fraction), use_c)[0]
        repeats = _repeated(self.likelihood, truth, noise)
        held = repeats.maximise(np.tile(truth, (REPEATS, 1)), Plane(normal, 0, 0), 1e-3)
        free = repeats.maximise(held.theta, None, 1e-3)
        size = np.sqrt(2 * np.maximum(free.value - held.value, 0))
        roots = np.copysign(size, (truth - free.theta) @ normal)[np.isfinite(size)]
        if len(roots) < 0.95 * REPEATS:
            return self
        return replace(self, root=(float(roots.mean()), float(roots.std())))

    def _life(self, z: float, temperature_c: float) -> tuple[Floats, float]:
        """ln life is the first's product with θ, plus the second."""
        x, offset = self.design.in_use(temperature_c)
        return np.array([1, *(x - self.centre) / self.scale, z]), float(offset)

    def _log_life(self, z: float, temperature_c: float, deviations: float) -> float | None:
        normal, offset = self._life(z, temperature_c)
        mean, sd = self.root or (0, 1)
        limit = self._limit(normal, 0, mean + sd * deviations)
        if limit is None or self.steeper is None or deviations > 0:
            return None if limit is None else limit + offset
        other = self.steeper._limit(normal, 0, mean + sd * deviations)
        return None if other is None else min(limit, other) + offset

    def _covariance(self) -> Floats:
        fitted = slice(-1 if self.likelihood.known_sigma else None)
        covariance = np.zeros_like(information := self.maximum.information[0])
        covariance[fitted, fitted] = np.linalg.pinv(information[fitted, fitted])
        return np.asarray(covariance)

    def _limit(self, normal: Floats, pivot: int, deviations: float) -> float | None:
        """Of normal·θ. A fitted power's error is independent, and adds in quadrature."""
        from scipy.optimize import brentq

        theta, towards = self.maximum.theta[0], self._covariance() @ normal
        estimate, variance = float(normal @ theta), float(normal @ towards)
        plane, solved = Plane(normal, 0, pivot), {0.0: (theta, -abs(deviations))}

        def excess(gap: float) -> float:
            if gap not in solved:
                near = min(solved, key=lambda other: abs(other - gap))
                start = solved[near][0] + towards * (gap - near) / variance
                start[-1] = max(start[-1], solved[near][0][-1] / 2, LEAST_SIGMA)
                start[pivot] += estimate + gap - normal @ start
                found = self.likelihood.maximise(start[None], plane)
                if np.isnan(drop := self.maximum.value[0] - found.value[0]):
                    raise FloatingPointError
                solved[gap] = found.theta[0], math.sqrt(2 * max(drop, 0)) - abs(deviations)
            return solved[gap][1]

        inside, outside = 0.0, deviations * min(math.sqrt(variance), 3.0)
        try:
            while excess(outside) < 0:
                if abs(outside) > _FURTHEST:
                    return None
                inside, outside = outside, 1.5 * outside
            gap = float(brentq(excess, inside, outside, xtol=1e-6)) if outside else 0.0
        except FloatingPointError:  # no maximum was found on the way
            return None
        by_power = 0.0 if self.by_power is None else deviations * float(normal @ self.by_power)
        return estimate + math.copysign(math.hypot(gap, by_power), deviations)


def _repeated(likelihood: SlopeLikelihood, truth: Floats, noise: Noise) -> SlopeLikelihood:
    """Each draw covers its distribution evenly over the repeats, which steadies the root's mean."""
    from scipy.special import chdtri, ndtri

    rng, slopes = np.random.default_rng(0), likelihood.slopes

    def even(columns: int) -> Floats:
        ranks = np.tile(np.arange(REPEATS)[:, None], columns)
        return np.asarray((rng.permuted(ranks, axis=0) + 0.5) / REPEATS)

    z = likelihood.law.quantiles(even(len(noise.sd)))
    true = np.exp(likelihood.log_gone(truth) - slopes.power * truth[-1] * z)
    gone = true + slopes.error * ndtri(even(len(noise.sd)))
    estimated = np.sqrt(chdtri(noise.freedom, even(len(noise.freedom))) / noise.freedom)
    error = slopes.error * estimated[:, noise.pool]
    return replace(likelihood, slopes=slopes._replace(gone=gone, error=error))
