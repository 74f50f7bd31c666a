"""The lower limit and the estimate of life when a unit may fail in any of several modes."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from analysis.degradation.limits import PopulationLimits
from analysis.life.bootstrap import (
    CalibratedLimits,
    plain_limits,
)
from analysis.life.distributions import DISTRIBUTIONS
from analysis.life.fit import LifeFit
from analysis.life.limits import ProfileLimits
from analysis.life.modes import Risk, Series, series_life_h, series_roots
from rig.results.fitting.modes import Mode
from rig.results.fitting.options import FitOptions

# A mode with less weight than this in a limit is not worth its own bootstrap.
_SLIGHT_WEIGHT = 0.15


class JointLimit(NamedTuple):
    life_h: float | None
    is_corrected: bool = False


def joint_limit(modes: list[Mode], options: FitOptions, by_profile: bool = True) -> JointLimit:
    fits = [mode.fit for mode in modes if not mode.floor]
    floors = [mode.floor for mode in modes if mode.floor]
    lower_h = [options.lower_h(fit) for fit in fits]
    is_corrected = bool(fits) and all(map(_is_corrected, fits))
    if len(modes) == len(fits) == 1:
        return JointLimit(lower_h[0], is_corrected)
    # Taking every mode at its own limit claims less than their joint profile, so it is a safe
    # fallback.
    risks = [Risk(h or 0.0, fit.sigma or 1.0) for h, fit in zip(lower_h, fits, strict=True)]
    if not all(risk.life_h for risk in (*risks, *floors)):
        return JointLimit(None)
    if by_profile and len(fits) > 1 and (together := _profile(fits, options)).life_h:
        risks, is_corrected = [Risk(together.life_h, min(risks).sigma)], together.is_corrected
    law = DISTRIBUTIONS[options.distribution]
    return JointLimit(series_life_h([*risks, *floors], law, options.fraction), is_corrected)


def _is_corrected(fit: LifeFit) -> bool:
    if isinstance(fit.limits, PopulationLimits):
        return fit.limits.root is not None
    return isinstance(fit.limits, CalibratedLimits)


def _profile(fits: list[LifeFit], options: FitOptions) -> JointLimit:
    limits = [fit.limits for fit in fits]
    plain = map(plain_limits, fits)
    if len(profiles := [each for each in plain if isinstance(each, ProfileLimits)]) < len(fits):
        return JointLimit(None)
    series = Series(profiles, options.fraction, options.use_c)
    deviations = -NormalDist().inv_cdf(options.confidence)
    furthest = deviations - (options.watch_margin or 0)
    if (limit := series.lower(furthest)) is None:
        return JointLimit(None)
    weighty = np.flatnonzero(limit.weights > min(_SLIGHT_WEIGHT, limit.weights.max() / 2))
    roots = [each.life_roots for at in weighty if isinstance(each := limits[at], CalibratedLimits)]
    if len(roots) < len(weighty):
        return JointLimit(limit.life_h)
    matching = series_roots(roots, limit.weights[weighty]).matching(deviations)
    corrected = series.lower(matching if options.watch_margin is None else min(matching, furthest))
    return JointLimit(corrected.life_h if corrected else None, is_corrected=True)


def joint_estimate_h(modes: list[Mode], options: FitOptions) -> float | None:
    fits = [mode.fit for mode in modes if not mode.floor]
    risks = [Risk(h, fit.sigma) for fit in fits if (h := options.life_h(fit)) and fit.sigma]
    law = DISTRIBUTIONS[options.distribution]
    return series_life_h(risks, law, options.fraction) if risks else None
