"""Confidence bands: the bounds on life under one stress, over a range of fractions failed.

Each edge is a pointwise one-sided bound. There is no band if the data leave an edge open.
"""

from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from analysis.life.bootstrap import CalibratedLimits, plain_limits
from analysis.life.data import Floats
from analysis.life.design import LOT
from analysis.life.distributions import DISTRIBUTIONS
from analysis.life.fit import LifeFit
from analysis.life.limits import Limits, ProfileLimits
from rig.results.fitting.options import FitOptions


class Band(NamedTuple):
    z: Floats
    """Fractions failed, as the distribution's standard scores."""
    lower_h: Floats
    upper_h: Floats


def band_in_use(fit: LifeFit, options: FitOptions, z: Floats, smooth: bool = False) -> Band | None:
    """Its lower edge passes through this fit's bound on life.

    A small-sample correction is known for the stated life alone, and is kept all along the band.
    """
    limits, deviations = fit.limits, _deviations(options)
    if isinstance(limits, CalibratedLimits):
        deviations = [limits.life_roots.matching(each) for each in deviations]
        limits = limits.plain
    return _band(limits, options, options.use_c, deviations, z, smooth) if limits else None


def band_of_level(fit: LifeFit, options: FitOptions, at: int, z: Floats) -> Band | None:
    """Plain limits, with that level's stresses and lot in the place of those in use."""
    limits = plain_limits(fit)
    if not isinstance(limits, ProfileLimits):
        return None
    levels = fit.levels
    terms = tuple(
        replace(t, use=float((t.x(levels) if t.scale == LOT else levels.stresses[t.name])[at]))
        for t in limits.design.terms
    )
    there = replace(limits, design=replace(limits.design, terms=terms))
    return _band(there, options, float(levels.temperature_c[at]), _deviations(options), z)


def _deviations(options: FitOptions) -> list[float]:
    return [side * NormalDist().inv_cdf(options.confidence) for side in (-1, 1)]


def _band(
    limits: Limits,
    options: FitOptions,
    temperature_c: float,
    deviations: Sequence[float],
    z: Floats,
    smooth: bool = False,
) -> Band | None:
    law = DISTRIBUTIONS[options.distribution]
    z = np.union1d(z, [law.quantile(options.fraction)])
    fractions = (-np.expm1(law.log_survival(z))).tolist()
    edges_h = np.array(
        [[limits.quantile_h(f, temperature_c, each) for f in fractions] for each in deviations],
        np.float64,
    )
    if np.isnan(edges_h).any():
        return None
    # The edges are nearly straight in z and ln t, so a few searches serve for many points.
    drawn = np.union1d(z, np.linspace(z[0], z[-1], 120)) if smooth else z
    return Band(drawn, *(np.exp(np.interp(drawn, z, edge)) for edge in np.log(edges_h)))
