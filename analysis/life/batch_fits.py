"""Thousands of small fits at once, which one by one would take seconds.

Ages are standard scores y under the model that drew them. In z = c·y − a − b·x the truth is then
θ = (a, b…, c) = (0, 0…, 1), through which every constraint passes. Known coefficients drop out.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.life.data import Floats, Mask
from analysis.life.distributions import Distribution

_MOST_STEPS = 50
# The squared Newton decrement.
_CONVERGED = 1e-6
# With a larger variance of c than this, a sample does not show its scatter.
_NO_SCATTER = 1e3
# Where that variance is below 1, a step this short is taken on trust. It is good to 1e-4.
_LAST_STEP = 3e-3
# In y. An open end lies here, so that every row is an interval.
_FAR = 1e4
# An exact failure is an interval this wide: that changes its likelihood by a constant factor.
_NARROWEST = 1e-3
# Bounds in one pass over the arrays; more would spill out of the processor's cache.
_CHUNK_SIZE = 10_000


class Maxima(NamedTuple):
    """Where the likelihood only levels off, as the slope grows, a point as high as any."""

    theta: Floats
    value: Floats
    found: Mask


@dataclass(frozen=True, eq=False)
class Batch:
    """Samples that share their rows' conditions and counts.

    `ends` is (2, samples, rows), and `x` has the design's free columns for each row.
    """

    distribution: Distribution
    ends: Floats
    x: Floats
    count: Floats

    @classmethod
    def between(
        cls, distribution: Distribution, lower: Floats, upper: Floats, x: Floats, count: Floats
    ) -> "Batch":
        ends = np.clip([lower, upper], -_FAR, _FAR)
        widening = np.maximum(_NARROWEST - (ends[1] - ends[0]), 0) / 2
        return cls(distribution, ends + np.array([-widening, widening]), x, count)

    @property
    def truth(self) -> Floats:
        return np.append(np.zeros(self.x.shape[1] + 1), 1.0)

    @np.errstate(all="ignore")
    def maxima(self, normals: list[Floats]) -> Maxima:
        """Each sample's maximum, with normal · θ held at the truth for every normal."""
        free = np.linalg.svd(normals)[2][len(normals) :].T if normals else np.eye(len(self.truth))
        parts = np.array_split(self.ends, 1 + self.ends[0].size // _CHUNK_SIZE, axis=1)
        results = [self._maximise(ends, free) for ends in parts]
        return Maxima(*(np.concatenate(column) for column in zip(*results, strict=True)))

    def _maximise(self, ends: Floats, free: Floats) -> Maxima:
        """Newton's method along the columns of `free`. A step that goes down is halved."""
        samples = ends.shape[1]
        theta, step = np.tile(self.truth, (samples, 1)), np.zeros((samples, len(free)))
        value, found = np.full(samples, -np.inf), np.zeros(samples, np.bool_)
        active = np.arange(samples)
        for _ in range(_MOST_STEPS):
            trial, gradient, information = self._at(ends[:, active], theta[active] + step[active])
            higher = (trial >= value[active]) & np.isfinite(information.sum(axis=(1, 2)))
            step[active[~higher]] /= 2
            moved, rise = active[higher], gradient[higher] @ free
            theta[moved] += step[moved]
            value[moved] = trial[higher]
            curvature = free.T @ information[higher] @ free + 1e-9 * np.eye(free.shape[1])
            covariance = np.linalg.inv(curvature)
            newton = (covariance @ rise[..., None])[..., 0]
            step[moved] = newton @ free.T
            decrement, variance = (newton * rise).sum(axis=1), covariance @ free[-1] @ free[-1]
            done = decrement < np.where(variance < 1, _LAST_STEP, _CONVERGED)
            theta[moved[done]] += step[moved[done]]
            value[moved[done]] += decrement[done] / 2
            found[moved[done]] = variance[done] < _NO_SCATTER
            active = np.setdiff1d(active, moved[done], assume_unique=True)
            if not len(active):
                break
        return Maxima(theta, value, found)

    @cached_property
    def _design(self) -> tuple[Floats, Floats, Floats]:
        """With the intercept; the same times the counts; and its columns' products in pairs."""
        design = np.column_stack([np.ones(len(self.x)), self.x])
        weighted = self.count[:, None] * design
        return design, weighted, (weighted[:, :, None] * design[:, None]).reshape(len(design), -1)

    def _at(self, y: Floats, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """The log-likelihoods, their gradients, and the negatives of their Hessians."""
        design, weighted, products = self._design
        z = theta[:, -1:] * y - theta[:, :-1] @ design.T
        larger, smaller = self.distribution.log_survival(z)
        log_p = larger + np.log(-np.expm1(smaller - larger))
        log_f, score, _ = self.distribution.log_density(z)
        # The floor spares the processor its slow path for numbers that underflow.
        ratio = np.exp(np.maximum(log_f - log_p, -500.0)) * (np.abs(y) < _FAR)
        density_slope = ratio * score
        by_shift, by_c = ratio[1] - ratio[0], ratio[1] * y[1] - ratio[0] * y[0]
        density_slope_y = density_slope * y
        shift_shift = by_shift * by_shift - (density_slope[1] - density_slope[0])
        shift_c = by_shift * by_c - (density_slope_y[1] - density_slope_y[0])
        c_c = by_c * by_c - (density_slope_y[1] * y[1] - density_slope_y[0] * y[0])

        size = design.shape[1]
        gradient = np.column_stack([-(by_shift @ weighted), by_c @ self.count])
        information = np.empty((len(theta), size + 1, size + 1))
        information[:, :-1, :-1] = (shift_shift @ products).reshape(-1, size, size)
        information[:, -1, :-1] = information[:, :-1, -1] = -(shift_c @ weighted)
        information[:, -1, -1] = c_c @ self.count
        return log_p @ self.count, gradient, information
