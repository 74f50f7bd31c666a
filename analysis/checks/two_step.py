"""The two-step regression of the thesis on the inverse power law and space cells.

Each level is fitted alone, and a line is then drawn through their lives by plain least squares.
"""

import numpy as np
from numpy.typing import ArrayLike

from analysis.life.distributions import Distribution, weibull
from analysis.life.model import LifeModel
from analysis.life.relationships import Relationship


def two_step_model(
    distribution: Distribution,
    relationship: Relationship,
    temperature_c: ArrayLike,
    location: ArrayLike,
    sigma: ArrayLike,
    failures: ArrayLike,
) -> LifeModel:
    """From two levels or more. `location` is ln of each one's Weibull scale or lognormal median.

    The shapes are averaged by failures: β = 1/σ for Weibull lives, and σ itself for lognormal.
    """
    log_life = np.asarray(location, np.float64)
    slope, intercept = np.polyfit(relationship(temperature_c), log_life, 1).tolist()
    power = -1 if distribution is weibull else 1
    pooled = np.average(np.asarray(sigma, np.float64) ** power, weights=np.asarray(failures))
    return LifeModel(distribution, relationship, intercept, slope, float(pooled**power))
