"""What a life model with known parameters predicts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.life.data import Floats
from analysis.life.design import Conditions, Design, Term
from analysis.life.distributions import Distribution
from analysis.life.relationships import Relationship


@dataclass(frozen=True)
class LifeModel:
    """ln t = intercept + slope·x + its terms + σ·W. What overflows a float is infinite.

    Where only a temperature is asked for, every term is at its value in use.
    """

    distribution: Distribution
    relationship: Relationship
    intercept: float
    slope: float
    sigma: float
    terms: tuple[Term, ...] = ()

    def location(self, temperature_c: ArrayLike) -> Floats:
        """ln of the Weibull scale η, or of the lognormal median."""
        in_use = sum((term.coefficient or 0.0) * term.x_in_use for term in self.terms)
        return self.intercept + in_use + self.slope * self.relationship(temperature_c)

    def location_of(self, conditions: Conditions) -> Floats:
        """Of each row or level, under its own stresses."""
        design = Design(self.relationship, self.slope, self.terms)
        return self.intercept + design.columns(conditions).offset

    @np.errstate(over="ignore")
    def quantile_h(self, fraction: float, temperature_c: ArrayLike) -> Floats:
        """The age by which this fraction has failed: the B5 life for 0.05."""
        z = self.distribution.quantile(fraction)
        return np.exp(self.location(temperature_c) + self.sigma * z)

    @np.errstate(over="ignore")
    def mean_h(self, temperature_c: ArrayLike) -> Floats:
        return np.exp(self.location(temperature_c) + self.distribution.log_mean(self.sigma))

    @np.errstate(over="ignore")
    def acceleration_factor(self, conditions: Conditions, use_c: float) -> Floats:
        """The hours in use that one hour stands for, in each row or level."""
        return np.exp(self.location(use_c) - self.location_of(conditions))

    @np.errstate(divide="ignore")
    def standard_score(self, age_h: ArrayLike, temperature_c: float) -> Floats:
        log_h = np.log(np.asarray(age_h, np.float64))
        return (log_h - self.location(temperature_c)) / self.sigma

    def fraction_failed(self, age_h: ArrayLike, temperature_c: float) -> Floats:
        return -np.expm1(self.distribution.log_survival(self.standard_score(age_h, temperature_c)))

    def hazard_per_h(self, age_h: ArrayLike, temperature_c: float) -> Floats:
        """The failure rate among survivors, at ages above 0 that some units live to see."""
        z = self.standard_score(age_h, temperature_c)
        log_ratio = self.distribution.log_density(z)[0] - self.distribution.log_survival(z)
        return np.exp(log_ratio) / (self.sigma * np.asarray(age_h, np.float64))
