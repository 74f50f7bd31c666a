"""A fit with all that can be said of it: what `altrig fit` prints, and a report shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from analysis.life.bootstrap import MOST_FAILURES, CalibratedLimits, calibrate
from analysis.life.exposure import Exposure
from rig.results.fitting.bound import BoundedFit, find_bound
from rig.results.fitting.checks import summarise_checks
from rig.results.fitting.doubts import have_most_failed
from rig.results.fitting.fit import CheckedFit, summarise_fit
from rig.results.fitting.options import FitOptions, Lives, fitted
from rig.results.fitting.sensitivity import compare_models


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
    )
    return Study(**vars(replace(bounded, bound=bound)), summary=checked)
