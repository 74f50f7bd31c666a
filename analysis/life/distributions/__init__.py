"""Life distributions, each as the law of W in ln t = location + σ·W.

To add one, write a module with the functions of `Distribution` and list it below. Its density
must be log-concave, or the likelihood may have several maxima.
"""

from typing import Protocol

from analysis.life.data import Floats
from analysis.life.distributions import lognormal, weibull


class Distribution(Protocol):
    def log_density(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """ln f(z), and its first and second derivatives."""

    def log_survival(self, z: Floats) -> Floats:
        """ln P(W > z), to full relative precision in both tails."""

    def log_cumulative(self, z: Floats) -> Floats:
        """ln P(W ≤ z), finite far into the lower tail."""

    def quantile(self, fraction: float) -> float:
        """The z below which this fraction lies."""

    def quantiles(self, fractions: Floats) -> Floats:
        """The same, of many at once."""

    def log_mean(self, sigma: float) -> float:
        """ln E[exp(σ·W)]."""


DISTRIBUTIONS: dict[str, Distribution] = {
    "weibull": weibull,
    "lognormal": lognormal,
}
