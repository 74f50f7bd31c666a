"""Weibull life: W has the smallest-extreme-value law, P(W > z) = exp(−e^z)."""

import math

import numpy as np

from analysis.life.data import Floats

# Survival is already 0 to a float here, and the square of e^z still fits in one.
_HIGHEST_Z = 300.0
# Below this, P(W ≤ z) is e^z to the last digit.
_EXPONENTIAL_TAIL_Z = -40.0


def log_density(z: Floats) -> tuple[Floats, Floats, Floats]:
    survival = log_survival(z)
    return z + survival, 1 + survival, survival


def log_survival(z: Floats) -> Floats:
    return -np.exp(np.minimum(z, _HIGHEST_Z))


def log_cumulative(z: Floats) -> Floats:
    body = np.maximum(z, _EXPONENTIAL_TAIL_Z)
    return np.log(-np.expm1(log_survival(body))) + (z - body)


def quantile(fraction: float) -> float:
    return math.log(-math.log1p(-fraction))


def quantiles(fractions: Floats) -> Floats:
    return np.log(-np.log1p(-fractions))


def log_mean(sigma: float) -> float:
    return math.lgamma(1 + sigma)
