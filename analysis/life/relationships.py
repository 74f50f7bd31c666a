"""Life-stress relationships: the x in ln t = intercept + slope·x + σ·W."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from analysis.life.data import ZERO_C_IN_K, Floats

BOLTZMANN_EV_PER_K = 8.617333262e-5

Relationship = Callable[[ArrayLike], Floats]


def arrhenius(temperature_c: ArrayLike) -> Floats:
    """1/kT in 1/eV, so that the slope is the activation energy."""
    return 1 / (BOLTZMANN_EV_PER_K * (np.asarray(temperature_c, np.float64) + ZERO_C_IN_K))


def inverse_power(temperature_c: ArrayLike) -> Floats:
    """ln T, with T in kelvin."""
    return np.log(np.asarray(temperature_c, np.float64) + ZERO_C_IN_K)


def no_temperature(temperature_c: ArrayLike) -> Floats:
    """For a law in which temperature has no part."""
    return np.zeros(np.shape(temperature_c))


RELATIONSHIPS: dict[str, Relationship] = {"arrhenius": arrhenius, "inverse-power": inverse_power}
