"""The guessed law of life, measured from the conditions in use."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from analysis.life.data import ZERO_C_IN_K, Floats
from analysis.life.design import SCALES, Term
from analysis.life.distributions import Distribution
from analysis.life.relationships import BOLTZMANN_EV_PER_K, arrhenius

_LARGEST_LOG = 600.0


@dataclass(frozen=True)
class Law:
    """ln t = location_in_use + coefficients·x + σ·W. With no `term`, a stress is ignored."""

    distribution: Distribution
    ea_ev: float
    sigma: float
    use_c: float
    fraction: float
    """Failed at the life that is quoted."""
    term: Term | None = None
    """The second stress, with its guessed coefficient."""
    location_in_use: float = 0.0

    def through(self, age_h: float, failed: float, temperature_c: float, stress: float) -> "Law":
        """The same law, with this fraction failed by this age under these conditions."""
        wanted = math.log(age_h) - self.sigma * self.distribution.quantile(failed)
        shift = wanted - float(self.location(temperature_c, stress))
        return replace(self, location_in_use=self.location_in_use + shift)

    @property
    def coefficients(self) -> Floats:
        return np.array([self.ea_ev, *([self.term.coefficient] if self.term else [])])

    def x(self, temperature_c: ArrayLike, stress: ArrayLike) -> Floats:
        """Zero in use. The last axis has temperature, and then any second stress."""
        columns = [arrhenius(temperature_c) - arrhenius(self.use_c)]
        if term := self.term:
            columns.append(SCALES[term.scale](np.asarray(stress, np.float64)) - term.x_in_use)
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    def temperature_at(self, x: Floats) -> Floats:
        return 1 / (BOLTZMANN_EV_PER_K * (x + arrhenius(self.use_c))) - ZERO_C_IN_K

    def location(self, temperature_c: ArrayLike, stress: ArrayLike) -> Floats:
        return self.location_in_use + self.x(temperature_c, stress) @ self.coefficients

    def age_h(self, failed: float, temperature_c: float, stress: float) -> float:
        """By which this fraction has failed."""
        z = self.distribution.quantile(failed)
        return _exp(float(self.location(temperature_c, stress)) + self.sigma * z)

    @property
    def quantile_h(self) -> float:
        """The life that is quoted."""
        return _exp(self.location_in_use + self.sigma * self.distribution.quantile(self.fraction))

    def failed_by(self, z: Floats) -> Floats:
        return -np.expm1(self.distribution.log_survival(z))


def stress_at(term: Term, x: Floats) -> Floats:
    """The inverse of the second column of `Law.x`."""
    scaled = x + term.x_in_use
    if term.scale == "power":
        return math.copysign(1, term.use) * np.exp(scaled)
    return scaled if term.scale == "linear" else 1 / scaled


def _exp(log: float) -> float:
    return math.exp(max(-_LARGEST_LOG, min(log, _LARGEST_LOG)))
