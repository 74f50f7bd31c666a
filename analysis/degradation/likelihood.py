"""The likelihood of the units' slopes, for one test or for many repeats of it at once.

A unit with the life T has gone (age / T)^power of the way, and its slope measures that with a
normal error. ln T = x·b + offset + σ·W, and W is integrated out. The parameters are θ = (b…, σ).
See Lu and Meeker, Technometrics 35 (1993), and Meeker and Escobar, chapters 13 and 21.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from analysis.degradation.readings import Slopes
from analysis.life.data import Floats
from analysis.life.distributions import Distribution
from analysis.life.levels import Ints
from analysis.life.profile import Plane

LEAST_SIGMA = 0.005
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(12)
_LOG_WEIGHTS = np.log(_WEIGHTS) + _NODES**2 / 2
_MOST_STEPS = 100
# The quadrature moves with θ, so a true rise can look like a fall of this size.
_SLACK = 1e-3


class Points(NamedTuple):
    """A row for each repeat. `information` is the negative of the Hessian."""

    theta: Floats
    value: Floats
    gradient: Floats
    information: Floats


@dataclass(frozen=True, eq=False)
class SlopeLikelihood:
    slopes: Slopes
    """`gone` and `error` have a row for each repeat, or are one row."""
    x: Floats
    """A row for each unit. The first column is 1, and the others are about as large."""
    offset: Floats
    law: Distribution
    known_sigma: float | None = None

    def first_guess(self) -> Floats:
        """Least squares on the lives that the slopes give, with little weight on the unclear."""
        gone, error, power, last_h = self.slopes
        clear = np.maximum(gone, error)
        weight = 1 / np.hypot(error / clear, 0.3)
        log_h = np.log(last_h) - np.log(clear) / power - self.offset
        b = np.linalg.lstsq(self.x * weight[:, None], log_h * weight, rcond=None)[0]
        sigma = np.sqrt(np.average((log_h - self.x @ b) ** 2, weights=weight**2))
        return np.append(b, self.known_sigma or max(sigma, 0.05))

    def log_gone(self, theta: Floats) -> Floats:
        """Of a unit whose W is 0."""
        location = theta[..., :-1] @ self.x.T + self.offset
        return np.asarray(self.slopes.power * (np.log(self.slopes.last_h) - location))

    def likeliest_gone(self, theta: Floats) -> Floats:
        """Each unit's, by its own slope and the law together."""
        centre, scale = self.log_gone(theta), self.slopes.power * theta[-1]
        return np.asarray(np.exp(centre - scale * self._peak(centre, scale)[0]))

    @np.errstate(all="ignore")
    def at(self, theta: Floats) -> Points:
        """By Gauss-Hermite quadrature about each unit's own peak."""
        gone, error, power, _ = self.slopes
        centre, scale = self.log_gone(theta), power * theta[:, -1:]
        peak, width = self._peak(centre, scale)
        z = peak + width * _NODES[:, None, None]
        true = np.exp(np.minimum(centre - scale * z, 50)) / error
        miss = gone / error - true
        log_terms = self.law.log_density(z)[0] - miss**2 / 2 + _LOG_WEIGHTS[:, None, None]
        top = log_terms.max(axis=0)
        share = np.exp(log_terms - top)
        total = share.sum(axis=0)
        share /= total
        value = (top + np.log(total * width / error) - np.log(2 * np.pi) / 2).sum(axis=-1)

        # By a unit's location, and by σ: the score's mean, and its mean slope plus its variance.
        def mean(values: Floats) -> Floats:
            return np.asarray(np.einsum("kru,kru->ru", share, values))

        score = -power * miss * true
        by_b, by_sigma = mean(score), mean(score * z)
        second = power**2 * true * (miss - true) + score**2
        bb, b_sigma = mean(second) - by_b**2, mean(second * z) - by_b * by_sigma
        hessian = np.empty((*theta.shape, theta.shape[1]))
        hessian[:, :-1, :-1] = (self.x.T * bb[:, None, :]) @ self.x
        hessian[:, -1, :-1] = hessian[:, :-1, -1] = b_sigma @ self.x
        hessian[:, -1, -1] = (mean(second * z * z) - by_sigma**2).sum(axis=-1)
        return Points(theta, value, np.column_stack([by_b @ self.x, by_sigma.sum(-1)]), -hessian)

    def _peak(self, centre: Floats, scale: Floats) -> tuple[Floats, Floats]:
        """The likeliest W of each unit, and its standard deviation."""
        gone, error = self.slopes.gone, self.slopes.error
        clear = np.maximum(gone, error)
        own, weight = (centre - np.log(clear)) / scale, (scale * clear / error) ** 2
        z = np.where((gone > error) | (own > 0), own * weight / (1 + weight), 0.0)
        for _ in range(_MOST_STEPS):
            true = np.exp(np.minimum(centre - scale * z, 50)) / error
            miss, (_, slope, bend) = gone / error - true, self.law.log_density(z)
            curvature = scale**2 * true * (true - np.minimum(miss, true / 2)) - bend
            step = (slope - scale * miss * true) / curvature
            z = z + step / np.maximum(abs(step) * np.maximum(scale, 0.5), 1)
            if not (step**2 * curvature > 1e-3).any():
                break
        return z, 1 / np.sqrt(curvature)

    @np.errstate(all="ignore")
    def maximise(self, theta: Floats, plane: Plane | None = None, within: float = 1e-7) -> Points:
        """Newton's method from each row, on the plane if there is one. A value is NaN if it fails.

        The likelihood is not concave, so each curvature is taken by its size.
        """
        free = np.eye(theta.shape[1]) if plane is None else plane.directions()
        free = free[:, :-1] if self.known_sigma else free
        best = Points(*map(np.array, self.at(theta)))
        rows, length = np.flatnonzero(np.isfinite(best.value)), np.ones(len(theta))
        reached = np.full(len(theta), np.nan)
        for _ in range(_MOST_STEPS if free.size else 0):
            step, rise = _step(Points(*(each[rows] for each in best)), free)
            is_done = rise < np.where(length[rows] < 0.01, 10 * _SLACK, within)
            reached[rows[is_done]] = (best.value[rows] + rise)[is_done]
            rows, step = rows[~is_done], step[~is_done]
            if not len(rows):
                break
            trial = self._of_rows(rows).at(best.theta[rows] + length[rows, None] * step)
            is_higher = trial.value > best.value[rows] - _SLACK
            is_higher &= np.isfinite(trial.information).all(axis=(1, 2))
            for kept, found in zip(best, trial, strict=True):
                kept[rows[is_higher]] = found[is_higher]
            length[rows] = np.where(is_higher, np.minimum(2 * length[rows], 1), length[rows] / 4)
        return best._replace(value=reached) if free.size else best

    def _of_rows(self, rows: Ints) -> Self:
        gone, error = self.slopes.gone, self.slopes.error
        if gone.ndim == 1:
            return self
        return replace(self, slopes=self.slopes._replace(gone=gone[rows], error=error[rows]))


def _step(at: Points, free: Floats) -> tuple[Floats, Floats]:
    """And the rise that it promises. Only the last of the free directions may change σ."""
    gradient, information = at.gradient @ free, np.nan_to_num(free.T @ at.information @ free)
    sigma = at.theta[:, -1]
    is_least = (sigma < 1.001 * LEAST_SIGMA) & bool(free[-1, -1])
    held = is_least & (gradient[:, -1] < 0)
    gradient[held, -1] = information[held, -1, :-1] = information[held, :-1, -1] = 0
    sizes, axes = np.linalg.eigh(information)
    along = np.einsum("rij,ri->rj", axes, gradient) / np.maximum(abs(sizes), 1e-9)
    step = np.einsum("rij,rj->ri", axes, along)
    step[is_least, -1] = np.maximum(step[is_least, -1], 0)
    rise, step = (step * gradient).sum(axis=1) / 2, step @ free.T
    room = np.maximum(sigma - np.maximum(sigma / 4, LEAST_SIGMA), 1e-12)
    too_long = np.maximum(abs(step).max(axis=1) / 3, -step[:, -1] / room)
    return step / np.maximum(too_long, 1)[:, None], rise
