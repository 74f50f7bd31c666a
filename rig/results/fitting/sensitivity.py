"""What the intervals leave out: the choice of model, and errors in junction temperature."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from analysis.life.bootstrap import CalibratedLimits
from analysis.life.data import ZERO_C_IN_K, Floats, LifeData
from analysis.life.distributions import DISTRIBUTIONS
from analysis.life.exposure import Exposure
from analysis.life.fit import Interval, LifeFit
from analysis.life.levels import groups_of
from analysis.life.relationships import RELATIONSHIPS
from rig.results.fitting.options import FitOptions, Lives, rows_of
from rig.results.result import Result

# In log-likelihood. The models have equally many parameters, so this is 4 in Akaike's criterion.
PLAUSIBLE_WITHIN = 2.0
_MOST_GROUPS = 12


class RivalModel(Result):
    distribution: str
    relationship: str | None
    log_likelihood: float
    quantile_h: float | None
    quantile_lower_h: float | None
    plausible: bool


class Comparison(Result):
    models: list[RivalModel]
    quantile_range_h: Interval
    """Over the plausible models."""


class ErrorRanges(Result):
    error_k: float
    slope_range: Interval
    quantile_range_h: Interval
    quantile_lower_range_h: Interval


class TemperatureError(Result):
    common: ErrorRanges
    per_group: ErrorRanges


def rank_models(lives: Lives, options: FitOptions) -> list[tuple[float, FitOptions, LifeFit]]:
    """The best first. A known parameter means something else in another model, so rules it out."""
    slope, sigma = options.known
    rivals = [
        replace(options, distribution=distribution, relationship=relationship)
        for distribution, relationship in product(
            DISTRIBUTIONS if sigma is None else [options.distribution],
            RELATIONSHIPS if slope is None else [options.relationship],
        )
    ]
    scored = [
        (fit.log_likelihood, rival, fit)
        for rival in rivals
        if (fit := rival.fit(lives)).log_likelihood is not None
        and (fit.is_thermal or rival.relationship == options.relationship)
    ]
    return sorted(scored, key=lambda each: -each[0])


def compare_models(lives: Lives, options: FitOptions) -> Comparison:
    scored = rank_models(lives, options)
    models = [
        RivalModel(
            distribution=rival.distribution,
            relationship=rival.relationship if fit.is_thermal else None,
            log_likelihood=score,
            quantile_h=rival.life_h(fit),
            quantile_lower_h=rival.lower_h(fit),
            plausible=scored[0][0] - score < PLAUSIBLE_WITHIN,
        )
        for score, rival, fit in scored
    ]
    lives_h = (model.quantile_h for model in models if model.plausible)
    return Comparison(models=models, quantile_range_h=_range(lives_h))


def temperature_error(lives: Lives, fit: LifeFit, options: FitOptions) -> TemperatureError:
    """The results if all junctions were really hotter or cooler, and if each group's were, in
    whichever directions move life furthest."""
    rows = rows_of(lives)
    common_k = np.full(len(rows.count), options.junction_error_k) if fit.is_thermal else None
    errors_k = _worst_errors_k(lives, fit, options) if fit.slope is not None else None
    return TemperatureError(
        common=_both_ways(lives, fit, options, options.junction_error_k, common_k),
        per_group=_both_ways(lives, fit, options, options.group_error_k, errors_k),
    )


def _worst_errors_k(lives: Lives, fit: LifeFit, options: FitOptions) -> Floats | None:
    groups = _groups(rows_of(lives), np.unique(fit.levels.temperature_c))
    if groups.max() >= _MOST_GROUPS:
        return None
    errors_k, life_h = np.zeros(len(groups)), options.life_h(fit)
    for group in range(groups.max() + 1):
        nudged_h = options.life_h(options.fit(_warmer(lives, 0.05 * (groups == group))))
        if life_h is None or nudged_h is None:
            return None
        errors_k[groups == group] = np.sign(nudged_h - life_h) * options.group_error_k
    return errors_k


def _groups(rows: LifeData, levels_c: Floats) -> NDArray[np.intp]:
    if rows.group_name is not None:
        return groups_of(rows, rows.group_name)
    return np.searchsorted((levels_c[1:] + levels_c[:-1]) / 2, rows.temperature_c)


def _both_ways(
    lives: Lives, fit: LifeFit, options: FitOptions, error_k: float, by_row_k: Floats | None
) -> ErrorRanges:
    fits = []
    if by_row_k is not None and not (rows_of(lives).temperature_c <= error_k - ZERO_C_IN_K).any():
        fits = [
            _corrected_as(fit, options.fit(_warmer(lives, sign * by_row_k))) for sign in (-1, 1)
        ]
    return ErrorRanges(
        error_k=error_k,
        slope_range=_range(refit.slope for refit in fits),
        quantile_range_h=_range(map(options.life_h, fits)),
        quantile_lower_range_h=_range(map(options.lower_h, fits)),
    )


def _corrected_as(fit: LifeFit, refit: LifeFit) -> LifeFit:
    """The refit with the fit's small-sample correction, which a few kelvin do not change."""
    if isinstance(fit.limits, CalibratedLimits) and refit.limits:
        return replace(refit, limits=replace(fit.limits, plain=refit.limits))
    return refit


def _warmer(lives: Lives, by_row_k: Floats) -> Lives:
    if isinstance(lives, Exposure):
        return lives.warmer(by_row_k)
    return replace(lives, temperature_c=lives.temperature_c + by_row_k)


def _range(values: Iterable[float | None]) -> Interval:
    listed = list(values)
    known = [value for value in listed if value is not None]
    return (min(known), max(known)) if known and len(known) == len(listed) else (None, None)
