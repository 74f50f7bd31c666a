"""Newton's method on the concave log-likelihood."""

import math
from functools import cache

import numpy as np

from analysis.life.data import Floats
from analysis.life.likelihood import Likelihood, Point

_MOST_STEPS = 80
_MOST_HALVINGS = 60
# The squared Newton decrement from which one more step, taken on trust, brings θ within about
# 1e-6 standard errors of the maximum.
_CONVERGED = 1e-6
# Rounding in a large sum can hide a rise this small. That near the maximum, a full step is safe.
_ROUNDING_LEVEL = 1e-5
_RIDGE = 1e-13


def maximise(
    likelihood: Likelihood,
    point: Point,
    directions: Floats | None = None,
    tolerance: float = _CONVERGED,
) -> Point | None:
    """The maximum, moving only along the columns of `directions`; None if it is not reached."""
    for _ in range(_MOST_STEPS):
        if directions is None:
            step = solve(point.information, point.gradient)
        else:
            reduced = directions.T.dot(point.information).dot(directions)
            step = directions.dot(solve(reduced, point.gradient.dot(directions)))
        decrement = float(step.dot(point.gradient))
        if abs(decrement) < tolerance:
            top = point.theta + step, point.value + decrement / 2
            return Point(*top, 0 * step, point.information)
        higher = _backtrack(likelihood, point, step, decrement)
        if higher is None:
            return None
        point = higher
    return None


def solve(information: Floats, vector: Floats) -> Floats:
    """information⁻¹ · vector, kept finite along a direction of which the data say nothing."""
    ridged = information + _ridge(len(vector))
    try:
        return np.asarray(np.linalg.solve(ridged, vector), np.float64)
    except np.linalg.LinAlgError:
        return np.full_like(vector, np.nan)


@cache
def _ridge(size: int) -> Floats:
    return _RIDGE * np.eye(size)


def _backtrack(
    likelihood: Likelihood, point: Point, step: Floats, decrement: float
) -> Point | None:
    if not decrement > 0:
        return None
    slack = _ROUNDING_LEVEL + 1e-12 * abs(point.value) if decrement < _ROUNDING_LEVEL else 0.0
    for _ in range(_MOST_HALVINGS):
        trial = likelihood.at(point.theta + step)
        if trial.value > point.value - slack and math.isfinite(trial.information.sum()):
            return trial
        step = step / 2
    return None
