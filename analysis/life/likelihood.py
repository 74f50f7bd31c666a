"""The log-likelihood of censored lives, with its derivatives.

The parameters are θ = (a, b, c) in z = c·y − a − b·x, where y is ln t and x the stress, both
centred on the failures. So c = 1/σ, and the log-likelihood is concave in θ.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from analysis.life.data import Floats, LifeData, Mask
from analysis.life.distributions import Distribution

# Under this width in ln t, density × width is nearer the truth than a difference of two
# probabilities is: either is good to about 1e-10 here.
_NARROW = 1e-5
# Below this z, survival can round to 1 at both ends of an interval.
_FAR_TAIL_Z = -30.0
# A known σ is given so much information that no Newton step moves it.
_KNOWN_INFORMATION = 1e30


class Point(NamedTuple):
    """The log-likelihood at θ, its gradient, and the negative of its Hessian."""

    theta: Floats
    value: float
    gradient: Floats
    information: Floats


_Terms = tuple[Floats, Floats, Floats]
_Stress = TypeVar("_Stress", float, Floats)


class _Rows(NamedTuple):
    """Rows of one kind. Each row of `design` is the gradient of that row's z."""

    terms: Callable[[Distribution, Floats], _Terms]
    design: Floats
    weight: Floats


class Likelihood:
    """The likelihood of informative data that hold a failure, on the time scale.

    Far from the maximum it may overflow: callers silence NumPy and reject what is not finite.
    """

    def __init__(
        self,
        data: LifeData,
        stress: Floats,
        distribution: Distribution,
        known_slope: float | None = None,
        known_sigma: float | None = None,
    ) -> None:
        self.distribution = distribution
        self.known_slope, self.known_sigma = known_slope, known_sigma
        failed, seen_good, count = data.failed, data.lower_h > 0, data.count
        width = np.log1p((data.upper_h - data.lower_h) / data.lower_h)
        exact = width < _NARROW
        interval = failed & seen_good & ~exact
        log_h = np.log(np.where(seen_good, data.lower_h, data.upper_h))
        middle = log_h + np.where(width < np.inf, 0.5 * width, 0.0)

        self._failure_share = share = count * failed / (count @ failed)
        self.centre_x, self.centre_y = float(share @ stress), float(share @ middle)
        self.scale_x = float(stress.max() - stress.min()) if known_slope is None else 1.0
        self._x, origin = self.centred(stress)
        self._y = middle - origin
        design = np.empty((len(count), 3))
        design[:, 0], design[:, 1], design[:, 2] = -1.0, -self._x, self._y

        kinds = ((_exact, exact), (_survivor, ~failed), (_found_failed, ~seen_good))
        self._rows = [_Rows(terms, design[at], count[at]) for terms, at in kinds if at.any()]
        self._intervals = design[interval], count[interval], 0.5 * width[interval]
        self._exact_units = float(count @ exact)
        self._constant = _change_of_scale(exact, count, width, log_h) if self._exact_units else 0.0

    def centred(self, stress: _Stress) -> tuple[_Stress, _Stress | float]:
        """The x of a stress, and the ln t from which y is counted there.

        A known slope is taken out of y, and leaves x at zero and b with no effect.
        """
        offset = stress - self.centre_x
        if self.known_slope is None:
            return offset / self.scale_x, self.centre_y
        return offset * 0.0, self.centre_y + self.known_slope * offset

    def parameters(self, theta: Floats) -> tuple[float, float, float]:
        """The intercept, the slope and σ."""
        a, b, c = theta.tolist()
        slope = b / c / self.scale_x if self.known_slope is None else self.known_slope
        return self.centre_y + a / c - slope * self.centre_x, slope, self.known_sigma or 1 / c

    def first_guess(self) -> Floats:
        """Least squares through the failures, widened until no row is far out in a tail."""
        share, x, y = self._failure_share, self._x, self._y
        slope = float(share @ (x * y)) / (float(share @ (x * x)) + 1e-6)
        residual = y - slope * x
        latest, earliest = float(residual.max()), float(residual[share > 0].min())
        if sigma := self.known_sigma:
            # σ cannot widen, so the oldest row is kept out of Weibull's steep upper tail.
            return np.array([max(0.5, latest / sigma - 2), slope / sigma, 1 / sigma])
        sigma = max(math.sqrt(share @ residual**2), latest / 2, -earliest / 5, 0.05)
        return np.array([0.5, slope / sigma, 1 / sigma])

    def at(self, theta: Floats) -> Point:
        value, gradient, hessian = self._constant, np.zeros(3), np.zeros((3, 3))
        for terms, design, count in self._rows:
            log_p, first, second = terms(self.distribution, design @ theta)
            value += float(count @ log_p)
            gradient += (count * first) @ design
            hessian += (design.T * (count * second)) @ design
        if len(self._intervals[1]):
            value += self._add_intervals(theta, gradient, hessian)
        if self._exact_units:
            value += self._exact_units * np.log(theta[2])
            gradient[2] += self._exact_units / theta[2]
            hessian[2, 2] -= self._exact_units / theta[2] ** 2
        if self.known_sigma:
            gradient[2] = hessian[2] = hessian[:, 2] = 0.0
            hessian[2, 2] = -_KNOWN_INFORMATION
        return Point(theta, float(value), gradient, -hessian)

    def _add_intervals(self, theta: Floats, gradient: Floats, hessian: Floats) -> float:
        """Derivatives go by middle and half-width: by the two ends they would cancel."""
        design, count, half = self._intervals
        middle, half_width = design @ theta, theta[2] * half
        ends = np.array([middle - half_width, middle + half_width])
        log_p = _log_between(self.distribution, ends)
        log_f, score, _ = self.distribution.log_density(ends)
        ratio = np.exp(log_f - log_p)
        f_slope = ratio * score
        by_middle, by_width, net_slope = (
            ratio[1] - ratio[0],
            ratio[1] + ratio[0],
            f_slope[1] - f_slope[0],
        )
        weight = count * half
        gradient += (count * by_middle) @ design
        gradient[2] += weight @ by_width
        hessian += (design.T * (count * (net_slope - by_middle**2))) @ design
        mixed = (weight * (f_slope[1] + f_slope[0] - by_middle * by_width)) @ design
        hessian[2] += mixed
        hessian[:, 2] += mixed
        hessian[2, 2] += (weight * half) @ (net_slope - by_width**2)
        return float(count @ log_p)


def _change_of_scale(exact: Mask, count: Floats, width: Floats, log_h: Floats) -> float:
    """From a density in ln t to one in hours, or to a narrow interval's probability."""
    return float(count[exact] @ np.where(width > 0, np.log(width), -log_h)[exact])


def _exact(distribution: Distribution, z: Floats) -> _Terms:
    return distribution.log_density(z)


def _survivor(distribution: Distribution, z: Floats) -> _Terms:
    log_f, score, _ = distribution.log_density(z)
    log_p = distribution.log_survival(z)
    first = -np.exp(log_f - log_p)
    return log_p, first, first * (score - first)


def _found_failed(distribution: Distribution, z: Floats) -> _Terms:
    log_f, score, _ = distribution.log_density(z)
    log_p = distribution.log_cumulative(z)
    first = np.exp(log_f - log_p)
    return log_p, first, first * (score - first)


def _log_between(distribution: Distribution, ends: Floats) -> Floats:
    larger, smaller = distribution.log_survival(ends)
    if ends[1].min() < _FAR_TAIL_Z:
        far = ends[1] < _FAR_TAIL_Z
        smaller[far], larger[far] = distribution.log_cumulative(ends[:, far])
    return np.asarray(larger + np.log(-np.expm1(smaller - larger)))
