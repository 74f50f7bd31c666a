"""The Arrhenius-Weibull laws that are still plausible, as a sample from their posterior."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from analysis.life.data import Floats, LifeData
from analysis.life.distributions import weibull
from analysis.life.model import LifeModel
from analysis.life.relationships import arrhenius

DRAWS = 2000

# A guess is taken to be, nine times in ten, within a factor of 3 in life, 0.4 eV, and a factor of
# 2 in shape. Student's t has tails that let the data overrule a guess that is far out.
_FREEDOM = 4
_GUESS_SCALES = np.array([math.log(3), 0.4, math.log(2)]) / 2.132
# Without a guess, only shapes far outside 0.1 to 40 are discounted: the posterior of two or three
# failures needs that to be proper.
_VAGUE_LOG_SIGMA, _VAGUE_SPREAD = -math.log(2), 1.5
_MOST_ROUNDS = 25
_ENOUGH_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Laws:
    """Each row is one law: ln of its scale in hours at `reference_c`, its Ea in eV, and ln σ."""

    reference_c: float
    rows: Floats

    def location(self, temperature_c: Floats) -> Floats:
        """ln of the scale: a row for each law, and a column for each temperature."""
        stress = arrhenius(temperature_c) - arrhenius(self.reference_c)
        return self.rows[:, :1] + self.rows[:, 1:2] * stress

    @property
    def sigma(self) -> Floats:
        return np.exp(self.rows[:, 2:])


@dataclass(frozen=True)
class Guess:
    activation_energy_ev: float
    shape: float
    life_h: float
    """The Weibull scale at `temperature_c`."""
    temperature_c: float

    @property
    def row(self) -> Floats:
        return np.array([math.log(self.life_h), self.activation_energy_ev, -math.log(self.shape)])

    def laws(self) -> Laws:
        """The guess, taken as exact."""
        return Laws(self.temperature_c, np.tile(self.row, (DRAWS, 1)))

    @np.errstate(over="ignore")
    def median_h(self, temperature_c: float) -> float:
        location = self.laws().location(np.array([temperature_c]))[0, 0]
        return float(np.exp(location + weibull.quantile(0.5) / self.shape))


def laws_from_guess(guess: Guess, data: LifeData, random: Generator) -> Laws:
    """The guess as a prior, corrected by whatever the data show."""

    def log_prior(rows: Floats) -> Floats:
        squares = ((rows - guess.row) / _GUESS_SCALES) ** 2
        return np.asarray(-(_FREEDOM + 1) / 2 * np.log1p(squares / _FREEDOM).sum(axis=1))

    return _sample(data, guess.temperature_c, log_prior, guess.row, _GUESS_SCALES, random)


def laws_from_fit(model: LifeModel, data: LifeData, random: Generator) -> Laws:
    """The data alone. Their Arrhenius-Weibull fit is where the search starts."""

    def log_prior(rows: Floats) -> Floats:
        return -0.5 * ((rows[:, 2] - _VAGUE_LOG_SIGMA) / _VAGUE_SPREAD) ** 2

    failed_c = data.temperature_c[data.failed]
    reference_c = float(failed_c.mean())
    centre = np.array([model.location(reference_c), model.slope, math.log(model.sigma)])
    scales = np.array([model.sigma, model.sigma / arrhenius(failed_c).std(), 1.0])
    return _sample(data, reference_c, log_prior, centre, scales / math.sqrt(len(failed_c)), random)


@np.errstate(all="ignore")
def _sample(
    data: LifeData,
    reference_c: float,
    log_prior: Callable[[Floats], Floats],
    centre: Floats,
    scales: Floats,
    random: Generator,
) -> Laws:
    """Importance sampling from a multivariate t, which moves until it matches the posterior."""
    data, root = data.informative(), np.diag(scales)
    for _ in range(_MOST_ROUNDS):
        steps = random.standard_normal((DRAWS, 3))
        steps /= np.sqrt(random.chisquare(_FREEDOM, (DRAWS, 1)) / _FREEDOM)
        rows = centre + steps @ root.T
        log_weight = log_prior(rows) + _log_likelihood(Laws(reference_c, rows), data)
        log_weight += (_FREEDOM + 3) / 2 * np.log1p((steps**2).sum(axis=1) / _FREEDOM)
        log_weight = np.nan_to_num(log_weight, nan=-1e300, neginf=-1e300)
        weight = _weights(log_weight)
        if _effective_share(weight) >= _ENOUGH_SHARE:
            break
        tempered = _tempered(log_weight)
        centre = tempered @ rows
        covariance = np.cov(rows.T, aweights=tempered) + 1e-14 * np.eye(3)
        root = np.asarray(np.linalg.cholesky(covariance), np.float64)
    return Laws(reference_c, rows[random.choice(DRAWS, DRAWS, p=weight)])


def _tempered(log_weight: Floats) -> Floats:
    """Weights that are even enough to give a covariance."""
    while _effective_share(weight := _weights(log_weight)) < 0.05:
        log_weight = log_weight / 2
    return weight


def _weights(log_weight: Floats) -> Floats:
    from scipy.special import softmax

    return np.asarray(softmax(log_weight))


def _effective_share(weight: Floats) -> float:
    return 1 / float(weight @ weight) / len(weight)


def _log_likelihood(laws: Laws, data: LifeData) -> Floats:
    """Of every law at once, up to a constant."""
    location, failed = laws.location(data.temperature_c), data.failed
    log_p = weibull.log_survival((np.log(data.lower_h) - location) / laws.sigma)
    # An exact failure counts as a very narrow interval.
    upper_h = np.maximum(data.upper_h, data.lower_h * (1 + 1e-7))[failed]
    beyond = weibull.log_survival((np.log(upper_h) - location[:, failed]) / laws.sigma)
    log_p[:, failed] += np.log(-np.expm1(beyond - log_p[:, failed]))
    return log_p @ data.count
