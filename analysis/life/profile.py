"""Profile-likelihood limits.

Holding a coefficient, a quantile or a fraction failed at some value confines θ to a plane, on which
the log-likelihood is still concave. A limit is the value whose plane has its maximum a set amount
below the overall one. See Meeker and Escobar, "Statistical Methods for Reliability Data".
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.life.data import Floats
from analysis.life.likelihood import Likelihood, Point
from analysis.life.newton import maximise, solve

_MOST_TRIALS = 100
# In ln t, or in z. A limit further out than this is no limit.
_FURTHEST = 700.0
# In standard deviations of the normal that the likelihood ratio is compared with.
_TOLERANCE = 1e-6
# Only the height of a plane's maximum is used. A last step this short misses it by about 1e-7.
_LAST_STEP = 1e-4
# Newton's method is slow from a log-likelihood further than this below the last maximum.
_POOR_START = 50.0


class Plane(NamedTuple):
    """normal · θ = offset. It can be solved for θ[pivot], whose part in the normal is ±1."""

    normal: Floats
    offset: float
    pivot: int

    def directions(self) -> Floats:
        """Columns that span it. Only the last changes σ."""
        normal, pivot = self.normal.tolist(), self.pivot
        others = [at for at in range(len(normal)) if at != pivot]
        rows = [[float(row == at) for at in others] for row in range(len(normal))]
        rows[pivot] = [-normal[at] / normal[pivot] for at in others]
        return np.array(rows)


class Quantity(NamedTuple):
    """A function of θ, and the plane on which it has a given value."""

    value: Callable[[Floats], float]
    plane: Callable[[float], Plane]
    gradient: Callable[[Floats], Floats]


def coefficient(column: int, columns: int) -> Quantity:
    """That of one of the scaled free columns."""
    own, last = np.eye(columns + 2)[[column + 1, -1]]

    def value(theta: Floats) -> float:
        return float(theta[column + 1] / theta[-1])

    return Quantity(
        value,
        lambda b: Plane(own - b * last, 0.0, column + 1),
        lambda theta: (own - value(theta) * last) / theta[-1],
    )


def log_age(x: Floats, z: float) -> Quantity:
    """The centred ln t at which life at x reaches z."""

    def value(theta: Floats) -> float:
        return float((z + theta[0] + theta[1:-1] @ x) / theta[-1])

    return Quantity(
        value,
        lambda y: Plane(score_gradient(x, y), z, 0),
        lambda theta: -score_gradient(x, value(theta)) / theta[-1],
    )


def standard_score(x: Floats, y: float) -> Quantity:
    """The z that life at x has reached at the centred ln t of y."""
    gradient = score_gradient(x, y)
    return Quantity(
        lambda theta: float(gradient @ theta), lambda z: Plane(gradient, z, 0), lambda _: gradient
    )


def score_gradient(x: Floats, y: float) -> Floats:
    """z is its product with θ."""
    return np.array([-1.0, *(-x).tolist(), y])


class _NotConverged(ArithmeticError):
    """No maximum was found on the way to some plane."""


@dataclass(frozen=True)
class Profile:
    """A likelihood and its maximum, or a point as high as any where it only levels off."""

    likelihood: Likelihood
    maximum: Point
    levels_off: bool = False

    @np.errstate(all="ignore")
    def limit(self, quantity: Quantity, deviations: float) -> float | None:
        """Where the signed root of the likelihood ratio reaches `deviations`; None if never."""
        from scipy.optimize import brentq

        estimate, goal = quantity.value(self.maximum.theta), abs(deviations)
        solved = {estimate: self.maximum}

        def excess(value: float) -> float:
            point = self._follow(quantity, value, solved, self.maximum.value - goal**2 / 2)
            miss = math.sqrt(2 * max(self.maximum.value - point.value, 0.0)) - goal
            return miss if abs(miss) > _TOLERANCE else 0.0  # an exact zero ends the search

        # The bracket starts at Wald's limit, and doubles until it holds the root.
        inside = 0.0
        outside = math.copysign(min(goal * self.standard_error(quantity), 5.0), deviations)
        try:
            while excess(estimate + outside) < 0:
                if abs(outside) > _FURTHEST:
                    return None
                inside, outside = outside, 2 * outside
            return float(brentq(excess, estimate + inside, estimate + outside, xtol=1e-10))
        except _NotConverged:
            return None

    def _follow(
        self, quantity: Quantity, value: float, solved: dict[float, Point], contour: float
    ) -> Point:
        """The maximum at this value, by continuation from the nearest in `solved`, which grows.

        A maximum on the way out that is already below the contour serves as well: the profile
        only falls from there, and a bracket needs only the sign.
        """
        start = min(solved, key=lambda other: abs(other - value))
        if start == value:
            return solved[value]
        estimate, trial = quantity.value(self.maximum.theta), value
        for _ in range(_MOST_TRIALS):
            point = self._maximum_on(quantity.plane(trial), solved[start])
            if point is None:
                trial = (start + trial) / 2
                continue
            solved[trial] = point
            if trial == value or (
                point.value < contour and (value - trial) * (trial - estimate) > 0
            ):
                return point
            start, trial = trial, value
        raise _NotConverged

    def standard_error(self, quantity: Quantity) -> float:
        gradient = quantity.gradient(self.maximum.theta)
        variance = float(gradient @ solve(self.maximum.information, gradient))
        return math.sqrt(variance) if variance > 0 else math.inf

    def _maximum_on(self, plane: Plane, near: Point) -> Point | None:
        """Start from the point of the plane that the curvature at `near` says is highest."""
        normal, offset, directions = plane.normal, plane.offset, plane.directions()
        towards = solve(near.information, normal)
        theta = near.theta + towards * ((offset - normal.dot(near.theta)) / normal.dot(towards))
        start = self.likelihood.at(theta)
        if not start.value > near.value - _POOR_START:
            return None
        found = maximise(self.likelihood, start, directions, _LAST_STEP)
        if found is not None and found.theta[-1] < 0:
            # Units inspected once let 1/σ pass through zero; the best real σ is then infinite.
            edge = self.likelihood.at(-offset * np.eye(len(normal))[0])
            return maximise(self.likelihood, edge, directions[:, :-1])
        return found
