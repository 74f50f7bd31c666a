"""Lognormal life: W is standard normal."""

import math
from statistics import NormalDist

import numpy as np

from analysis.life.data import Floats

_LOG_PEAK = -0.5 * math.log(2 * math.pi)


def log_density(z: Floats) -> tuple[Floats, Floats, Floats]:
    return _LOG_PEAK - 0.5 * z * z, -z, np.full_like(z, -1.0)


def log_survival(z: Floats) -> Floats:
    return log_cumulative(-z)


def log_cumulative(z: Floats) -> Floats:
    from scipy.special import log_ndtr

    return np.asarray(log_ndtr(z))


def quantile(fraction: float) -> float:
    return NormalDist().inv_cdf(fraction)


def quantiles(fractions: Floats) -> Floats:
    from scipy.special import ndtri

    return np.asarray(ndtri(fractions))


def log_mean(sigma: float) -> float:
    return 0.5 * sigma * sigma
