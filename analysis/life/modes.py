"""Competing failure modes: each is fitted alone, and a unit lives until the first strikes.

The modes are taken to be independent, which no such test can show. Their cumulative hazards then
add. See Meeker and Escobar, "Statistical Methods for Reliability Data", chapter 15.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analysis.life.bootstrap import Roots
from analysis.life.data import Floats, LifeData, Mask
from analysis.life.distributions import Distribution
from analysis.life.limits import ProfileLimits
from analysis.life.profile import log_age, score_gradient

UNSTATED = "unstated"
# Of the searches for a limit: in ln t, in the log-likelihood and in ln of the hazard.
_TOLERANCE = 1e-8


def failures_by_mode(data: LifeData) -> dict[str, Mask]:
    """The commonest first. A failure in two modes at once counts for each."""
    failed = data.failed & (data.count > 0)
    if data.mode is None or not (data.mode[failed] != "").any():
        return {}
    modes: dict[str, Mask] = {}
    for label in np.unique(data.mode[failed]).tolist():
        for name in [part.strip() for part in label.split("+") if part.strip()] or [UNSTATED]:
            modes[name] = modes.get(name, False) | (failed & (data.mode == label))
    return dict(sorted(modes.items(), key=lambda mode: (-(data.count @ mode[1]), mode[0])))


def mode_alone(data: LifeData, own: Mask) -> LifeData:
    """Any other failure is a survivor, up to the age at which it was last seen good."""
    extrapolated = None if data.extrapolated is None else data.extrapolated & own
    return replace(data, upper_h=np.where(own, data.upper_h, np.inf), extrapolated=extrapolated)


class Risk(NamedTuple):
    """One mode's law in use: the age by which the stated fraction fails of it alone, and its σ."""

    life_h: float
    sigma: float


def series_life_h(risks: Sequence[Risk], distribution: Distribution, fraction: float) -> float:
    """The age by which that fraction has failed of any of them."""
    from scipy.optimize import brentq

    log_h, sigma = np.log([risk.life_h for risk in risks]), np.array([r.sigma for r in risks])
    z = distribution.quantile(fraction)

    def excess(log_age_h: float) -> float:
        scores = z + (log_age_h - log_h) / sigma
        return float(math.log1p(-fraction) - distribution.log_survival(scores).sum())

    if len(risks) == 1 or excess(log_h.min()) <= 0:
        return min(risk.life_h for risk in risks)
    # No mode has taken its even share of the hazard at the earlier end.
    earliest = log_h + sigma * (distribution.quantile(fraction / len(risks) / 2) - z)
    return math.exp(brentq(excess, earliest.min(), log_h.min(), xtol=1e-12))


class SeriesLimit(NamedTuple):
    life_h: float
    weights: Floats
    """Each mode's part in the root of the likelihood ratio there. Their squares sum to 1."""


@dataclass(frozen=True)
class Series:
    """The profile of the modes' summed log-likelihood, for the life of all together."""

    modes: Sequence[ProfileLimits]
    fraction: float
    use_c: float

    @np.errstate(all="ignore")
    def lower(self, deviations: float) -> SeriesLimit | None:
        """None if a search fails.

        Life may be shortest with any one mode at its worst, so a search starts from each.
        """
        found = [self._search(first, abs(deviations)) for first in range(len(self.modes))]
        limits = [limit for limit in found if limit]
        return min(limits, key=lambda limit: limit.life_h) if len(limits) == len(found) else None

    def _search(self, first: int, deviations: float) -> SeriesLimit | None:
        """The unknowns are ln t and, for each mode, θ in standard errors from its maximum."""
        from scipy.optimize import minimize

        profiles = [mode.profile for mode in self.modes]
        law, uses = profiles[0].likelihood.distribution, [m.in_use(self.use_c) for m in self.modes]
        scales = [np.linalg.inv(np.linalg.cholesky(p.maximum.information)).T for p in profiles]
        ends = np.cumsum([1, *map(len, scales)])

        def thetas(unknowns: Floats) -> list[Floats]:
            steps = zip(profiles, scales, np.split(unknowns, ends)[1:], strict=False)
            return [profile.maximum.theta + scale @ step for profile, scale, step in steps]

        def drops(unknowns: Floats) -> tuple[Floats, Floats]:
            points = [p.likelihood.at(t) for p, t in zip(profiles, thetas(unknowns), strict=True)]
            drop = [p.maximum.value - at.value for p, at in zip(profiles, points, strict=True)]
            slopes = [-at.gradient @ scale for at, scale in zip(points, scales, strict=True)]
            return np.nan_to_num(drop, nan=1e6, posinf=1e6), np.concatenate([[0.0], *slopes])

        def log_hazard(unknowns: Floats) -> tuple[float, Floats]:
            total, by_age, by_step = 1e-300, 0.0, []
            for theta, scale, (x, origin) in zip(thetas(unknowns), scales, uses, strict=True):
                gradient = score_gradient(x, unknowns[0] - origin)
                z = np.array(gradient @ theta)
                rate = np.exp(law.log_density(z)[0] - law.log_survival(z))
                total, by_age = total - float(law.log_survival(z)), by_age + rate * theta[-1]
                by_step.append(rate * gradient @ scale)
            return float(np.log(total)), np.concatenate([[by_age], *by_step]) / total

        (x, origin), start = uses[first], np.zeros(ends[-1])
        life = log_age(x, law.quantile(self.fraction))
        towards = life.gradient(profiles[first].maximum.theta) @ scales[first]
        start[ends[first] : ends[first + 1]] = -0.7 * deviations * towards / np.linalg.norm(towards)
        start[0] = origin + life.value(thetas(start)[first])
        allowed, goal = deviations**2 / 2, math.log(-math.log1p(-self.fraction))
        found = minimize(
            lambda unknowns: (unknowns[0], np.eye(len(start))[0]),
            start,
            jac=True,
            method="SLSQP",
            constraints=[
                {
                    "type": "ineq",
                    "fun": lambda unknowns: allowed - drops(unknowns)[0].sum(),
                    "jac": lambda unknowns: -drops(unknowns)[1],
                },
                {
                    "type": "ineq",
                    "fun": lambda unknowns: log_hazard(unknowns)[0] - goal,
                    "jac": lambda unknowns: log_hazard(unknowns)[1],
                },
            ],
            options={"ftol": _TOLERANCE, "maxiter": 200},
        )
        drop = np.maximum(drops(found.x)[0], 0)
        if not (found.success and abs(found.x[0]) < 700 and drop.sum() > allowed / 2):
            return None
        return SeriesLimit(math.exp(found.x[0]), np.sqrt(drop / drop.sum()))


def series_roots(roots: Sequence[Roots], weights: Floats) -> Roots:
    """Near a limit, the root of all modes is a weighted sum of theirs, which are independent."""
    repeats = min(len(each.values) for each in roots)
    own = np.array([each.values[:repeats] for each in roots])
    return Roots(weights @ own / np.linalg.norm(weights))
