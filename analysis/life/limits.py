"""Confidence limits of a life fit.

Each is the value at which the signed root of the likelihood ratio reaches some number of standard
deviations, negative for a lower limit. One that the data do not set is None.
"""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Protocol

import numpy as np

from analysis.life import profile
from analysis.life.data import Floats, LifeData
from analysis.life.design import Design
from analysis.life.model import LifeModel
from analysis.life.profile import Profile, Quantity

LARGEST_LOG = 700.0


class Limits(Protocol):
    def coefficient(self, at: int, deviations: float) -> float | None:
        """`at` is its place in the design: 0 for temperature, and then the terms."""

    def quantile_h(
        self, fraction: float, temperature_c: float, deviations: float
    ) -> float | None: ...

    def fraction_failed(
        self, age_h: float, temperature_c: float, deviations: float
    ) -> float | None: ...


@dataclass(frozen=True)
class ProfileLimits:
    profile: Profile
    design: Design

    def coefficient(self, at: int, deviations: float) -> float | None:
        free = self.design.free
        if at not in free:
            return None
        column = free.index(at)
        limit = self._limit(profile.coefficient(column, len(free)), deviations)
        return None if limit is None else limit / float(self.profile.likelihood.scale_x[column])

    def in_use(self, temperature_c: float) -> tuple[Floats, float]:
        """The likelihood's x there, and the ln t from which it counts y."""
        x, origin = self.profile.likelihood.centred(self.design.in_use(temperature_c))
        return x, float(origin)

    def quantile_h(self, fraction: float, temperature_c: float, deviations: float) -> float | None:
        likelihood, (x, origin) = self.profile.likelihood, self.in_use(temperature_c)
        quantity = profile.log_age(x, likelihood.distribution.quantile(fraction))
        y = self._limit(quantity, deviations)
        return None if y is None or abs(y + origin) > LARGEST_LOG else math.exp(y + origin)

    def fraction_failed(
        self, age_h: float, temperature_c: float, deviations: float
    ) -> float | None:
        likelihood, (x, origin) = self.profile.likelihood, self.in_use(temperature_c)
        z = self._limit(profile.standard_score(x, math.log(age_h) - origin), deviations)
        if z is None:
            return None
        return -math.expm1(float(likelihood.distribution.log_survival(np.array(z))))

    def _limit(self, quantity: Quantity, deviations: float) -> float | None:
        if self.profile.levels_off:
            # Such a limit rests on levels with no failure, whose likelihood is the very chance of
            # seeing none. So it may fall to the tail's probability: 0.1 at 90 %, and not 0.44.
            depth = -math.log(NormalDist().cdf(-abs(deviations)))
            deviations = math.copysign(math.sqrt(2 * depth), deviations)
        return self.profile.limit(quantity, deviations)


@dataclass(frozen=True)
class WatchedLimits:
    """For a test that may end when its bound is high enough. See `analysis.planning.stopping`."""

    plain: Limits
    margin: float
    """The standard deviations that are added to each limit on the side of a short life."""

    def coefficient(self, at: int, deviations: float) -> float | None:
        return self.plain.coefficient(at, deviations)

    def quantile_h(self, fraction: float, temperature_c: float, deviations: float) -> float | None:
        deviations -= self.margin * (deviations < 0)
        return self.plain.quantile_h(fraction, temperature_c, deviations)

    def fraction_failed(
        self, age_h: float, temperature_c: float, deviations: float
    ) -> float | None:
        deviations += self.margin * (deviations > 0)
        return self.plain.fraction_failed(age_h, temperature_c, deviations)


@dataclass(frozen=True)
class SurvivorLimits:
    """With no failure, and every coefficient and σ known: Nelson's "Weibayes" bound.

    It is the shortest life that still leaves all units alive with the given chance. The likelihood
    ratio would claim much more.
    """

    data: LifeData
    model: LifeModel
    """Of any intercept."""

    def coefficient(self, at: int, deviations: float) -> None:
        return None

    def quantile_h(self, fraction: float, temperature_c: float, deviations: float) -> float | None:
        if deviations >= 0:
            return None
        life_h = float(self._shortest(deviations).quantile_h(fraction, temperature_c))
        return life_h if 0 < life_h < math.inf else None

    def fraction_failed(
        self, age_h: float, temperature_c: float, deviations: float
    ) -> float | None:
        if deviations <= 0:
            return None
        return float(self._shortest(deviations).fraction_failed(age_h, temperature_c))

    def _shortest(self, deviations: float) -> LifeModel:
        from scipy.optimize import brentq

        model, log_chance = self.model, math.log(NormalDist().cdf(-abs(deviations)))
        z = (np.log(self.data.lower_h) - model.location_of(self.data)) / model.sigma

        def excess(shift: float) -> float:
            return float(self.data.count @ model.distribution.log_survival(z - shift)) - log_chance

        shift = brentq(excess, z.max() - 50, z.max() + 100)
        return replace(model, intercept=model.intercept + shift * model.sigma)
