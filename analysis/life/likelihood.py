"""The log-likelihood of censored lives, with its derivatives.

The parameters are θ = (a, b…, c) in z = c·y − a − b·x, where y is ln t less the known offset and
x the design's free columns, all centred on the failures. So c = 1/σ, and the log-likelihood is
concave in θ.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from analysis.life.data import Floats, LifeData, Mask
from analysis.life.design import Columns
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
        columns: Columns,
        distribution: Distribution,
        known_sigma: float | None = None,
    ) -> None:
        self.distribution, self.known_sigma = distribution, known_sigma
        failed, seen_good, count = data.failed, data.lower_h > 0, data.count
        width = np.log1p((data.upper_h - data.lower_h) / data.lower_h)
        exact = width < _NARROW
        interval = failed & seen_good & ~exact
        log_h = np.log(np.where(seen_good, data.lower_h, data.upper_h))
        middle = log_h + np.where(width < np.inf, 0.5 * width, 0.0) - columns.offset

        self._failure_share = share = count * failed / (count @ failed)
        self._centre_x, self._centre_y = share @ columns.free, float(share @ middle)
        self.scale_x = columns.free.max(axis=0) - columns.free.min(axis=0)
        self._x, self._y = self.centred(columns)[0], middle - self._centre_y
        design = np.empty((len(count), len(self.scale_x) + 2))
        design[:, 0], design[:, 1:-1], design[:, -1] = -1.0, -self._x, self._y

        kinds = ((_exact, exact), (_survivor, ~failed), (_found_failed, ~seen_good))
        self._rows = [_Rows(terms, design[at], count[at]) for terms, at in kinds if at.any()]
        self._intervals = design[interval], count[interval], 0.5 * width[interval]
        self._exact_units = float(count @ exact)
        self._constant = _change_of_scale(exact, count, width, log_h) if self._exact_units else 0.0

    def centred(self, columns: Columns) -> tuple[Floats, Floats]:
        """The x of some conditions, and the ln t from which y is counted there."""
        return (columns.free - self._centre_x) / self.scale_x, self._centre_y + columns.offset

    def parameters(self, theta: Floats) -> tuple[float, Floats, float]:
        """The intercept, the free columns' coefficients and σ."""
        a, b, c = float(theta[0]), theta[1:-1], float(theta[-1])
        coefficients = b / c / self.scale_x
        intercept = self._centre_y + a / c - float(coefficients @ self._centre_x)
        return intercept, coefficients, self.known_sigma or 1 / c

    def first_guess(self) -> Floats:
        """Least squares through the failures, widened until no row is far out in a tail."""
        share, x, y = self._failure_share, self._x, self._y
        weighted = x.T * share
        products = weighted @ x
        products.flat[:: len(products) + 1] += 1e-6
        slopes = np.linalg.solve(products, weighted @ y)
        residual = y - x @ slopes
        latest, earliest = float(residual.max()), float(residual[share > 0].min())
        if sigma := self.known_sigma:
            # σ cannot widen, so the oldest row is kept out of Weibull's steep upper tail.
            return np.array([max(0.5, latest / sigma - 2), *slopes / sigma, 1 / sigma])
        sigma = max(math.sqrt(share @ residual**2), latest / 2, -earliest / 5, 0.05)
        return np.array([0.5, *slopes / sigma, 1 / sigma])

    def at(self, theta: Floats) -> Point:
        size = len(theta)
        value, gradient, hessian = self._constant, np.zeros(size), np.zeros((size, size))
        for terms, design, count in self._rows:
            log_p, first, second = terms(self.distribution, design.dot(theta))
            value += count.dot(log_p)
            gradient += (count * first).dot(design)
            hessian += (design.T * (count * second)).dot(design)
        if len(self._intervals[1]):
            value += self._add_intervals(theta, gradient, hessian)
        if self._exact_units:
            c = theta[-1]
            value += self._exact_units * np.log(c)
            gradient[-1] += self._exact_units / c
            hessian[-1, -1] -= self._exact_units / (c * c)
        if self.known_sigma:
            gradient[-1] = hessian[-1] = hessian[:, -1] = 0.0
            hessian[-1, -1] = -_KNOWN_INFORMATION
        return Point(theta, float(value), gradient, -hessian)

    def _add_intervals(self, theta: Floats, gradient: Floats, hessian: Floats) -> float:
        """Derivatives go by middle and half-width: by the two ends they would cancel."""
        design, count, half = self._intervals
        middle, half_width = design @ theta, theta[-1] * half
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
        gradient[-1] += weight @ by_width
        hessian += (design.T * (count * (net_slope - by_middle**2))) @ design
        mixed = (weight * (f_slope[1] + f_slope[0] - by_middle * by_width)) @ design
        hessian[-1] += mixed
        hessian[:, -1] += mixed
        hessian[-1, -1] += (weight * half) @ (net_slope - by_width**2)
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
