"""A fit with all that can be said of it: what `altrig fit` prints, and a report shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.life.bootstrap import MOST_FAILURES, CalibratedLimits, calibrate
from analysis.life.exposure import Exposure
from rig.results.fitting.bound import BoundedFit, find_bound
from rig.results.fitting.checks import summarise_checks
from rig.results.fitting.doubts import BIASED, have_most_failed
from rig.results.fitting.fit import CheckedFit, Fit, summarise_fit
from rig.results.fitting.options import FitOptions, Lives, fitted, rows_of
from rig.results.fitting.sensitivity import compare_models
from rig.results.result import CYCLES


@dataclass(frozen=True)
class Study(BoundedFit):
    summary: CheckedFit


def study(
    lives: Lives, options: FitOptions, bootstrap: bool = False, warnings: Sequence[str] = ()
) -> Study:
    """`warnings` are those of reading the lives, and go before the fit's own.

    The bound is always corrected. `bootstrap` corrects the limits of the one law too.
    """
    (data, fit), bounded = fitted(lives, options), find_bound(lives, options)
    steady = not (isinstance(lives, Exposure) or options.obstacle)
    calibrated = None
    if bootstrap and steady:
        is_the_same = bounded.bound.mode is None and bounded.bound.lot is None
        if is_the_same and isinstance(bounded.fit.limits, CalibratedLimits):
            calibrated = bounded.fit
        else:
            calibrated = calibrate(data, fit, options.fraction, options.use_c, options.warranty_h)
    summary = summarise_fit(lives, options, calibrated or fit)
    # The checks take each unit to have lived at one temperature.
    checks = summarise_checks(data, fit, options) if steady else None
    doubts = [*warnings, *summary.bound.doubts]
    # With several modes they are of a law that the bound does not rest on.
    is_of_its_law = not bounded.bound.mode and (not bounded.population or have_most_failed(data))
    if checks and checks.doubts and bounded.bound.lower_h and is_of_its_law:
        doubts += [checks.verdict] * (checks.verdict not in doubts)
    if calibrated and BIASED not in doubts and _has_a_limit_past_its_estimate(summary):
        doubts.append(BIASED)
    bound = summary.bound.model_copy(update={"doubts": doubts})
    warnings = [*warnings, *summary.warnings]
    if bootstrap and fit.model and not calibrated and data.failures <= MOST_FAILURES:
        warnings.append(
            "The small-sample correction cannot be made for these data, so the limits are plain."
        )
    checked = CheckedFit(
        **summary.as_fields(warnings=warnings, bound=bound),
        bootstrap=calibrated is not None,
        comparison=compare_models(lives, options),
        checks=checks,
        warranty_failed_upper=_failed_in_warranty(bounded),
        longest_age_h=_longest_age_h(lives),
    )
    return Study(**vars(replace(bounded, bound=bound)), summary=checked)


def _has_a_limit_past_its_estimate(fit: Fit) -> bool:
    use, lots = fit.use, fit.by.levels.values() if fit.by else ()
    estimates = [
        (fit.slope, fit.slope_interval),
        (use.quantile_h, use.quantile_interval_h),
        (use.fraction_failed if use.has_warranty else None, (None, use.fraction_failed_upper)),
        *((term.coefficient, term.interval) for term in fit.terms.values()),
        *((lot.life_ratio, lot.interval) for lot in lots),
    ]
    return any(
        (low is not None and low > value) or (high is not None and high < value)
        for value, (low, high) in estimates
        if value is not None
    )


def _failed_in_warranty(bounded: BoundedFit) -> float | None:
    """By the bound's own limits, so that the two agree. Several modes or paths give none."""
    options = bounded.options
    if not options.has_warranty or options.age_unit == CYCLES or bounded.bound.lower_h is None:
        return None
    if bounded.bound.mode is not None or bounded.population:
        return None
    return bounded.fit.fraction_failed_upper(options.warranty_h, options.use_c, options.confidence)


def _longest_age_h(lives: Lives) -> float | None:
    """None where ages are from paths or from steps, and so need not be times on test."""
    rows = rows_of(lives).informative()
    is_foreseen = rows.path is not None or (
        rows.extrapolated is not None and rows.extrapolated.any()
    )
    if isinstance(lives, Exposure) or is_foreseen or not rows.units:
        return None
    return float(np.where(rows.failed, rows.upper_h, rows.lower_h).max())
