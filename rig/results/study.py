"""A fit with all that can be said of it: what `altrig fit` prints, and a report shows."""

from collections.abc import Sequence
from dataclasses import dataclass

from analysis.life.bootstrap import MOST_FAILURES, calibrate
from analysis.life.data import LifeData
from analysis.life.exposure import Exposure
from analysis.life.fit import LifeFit
from rig.results.checks import summarise_checks
from rig.results.fit import CheckedFit, summarise_fit
from rig.results.options import FitOptions, Lives, fitted
from rig.results.sensitivity import compare_models


@dataclass(frozen=True)
class Study:
    data: LifeData
    """For cumulative exposure, with each history carried to its unit's last temperature."""
    fit: LifeFit
    options: FitOptions
    summary: CheckedFit


def study(
    lives: Lives, options: FitOptions, bootstrap: bool = False, warnings: Sequence[str] = ()
) -> Study:
    """`warnings` are those of reading the lives, and go before the fit's own."""
    data, fit = fitted(lives, options)
    steady = not (isinstance(lives, Exposure) or options.obstacle)
    calibrated = None
    if bootstrap and steady:
        calibrated = calibrate(data, fit, options.fraction, options.use_c, options.warranty_h)
    summary = summarise_fit(lives, options, calibrated or fit)
    warnings = [*warnings, *summary.warnings]
    if bootstrap and fit.model and not calibrated and data.failures <= MOST_FAILURES:
        warnings.append(
            "The small-sample correction cannot be made for these data, so the limits are plain."
        )
    checked = CheckedFit(
        **summary.as_fields(warnings=warnings),
        bootstrap=calibrated is not None,
        comparison=compare_models(lives, options),
        # The checks take each unit to have lived at one temperature.
        checks=summarise_checks(data, fit, options) if steady else None,
    )
    return Study(data, calibrated or fit, options, checked)
