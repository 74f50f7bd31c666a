"""A life fit under stated use conditions, from which every view of it is made."""

from dataclasses import replace
from typing import Literal

from pydantic import Field

from analysis.life.exposure import Exposure
from analysis.life.fit import Interval, LifeFit
from rig.results.check_results import Checks
from rig.results.options import FitOptions, Lives, finite, rows_of
from rig.results.result import Result
from rig.results.sensitivity import Comparison, TemperatureError, temperature_error
from rig.results.wording import figure

B_LIFE_FRACTIONS = (0.01, 0.05, 0.1, 0.5)
FEW_FAILURES = 10
# Extrapolation is far beyond this many spans of the failing levels, or this acceleration factor.
FAR_SPANS = 2
FAR_FACTOR = 1000


class KnownValues(Result):
    """Parameters that were taken as exact."""

    slope: float | None
    sigma: float | None


class LifeInUse(Result):
    temperature_c: float
    fraction: float
    quantile_h: float | None
    quantile_years: float | None
    quantile_interval_h: Interval
    quantile_lower_h: float | None = Field(description="The one-sided lower bound on life.")
    quantile_lower_years: float | None
    hours_per_day: float
    mean_h: float | None
    warranty_years: float
    fraction_failed: float | None
    fraction_failed_upper: float | None


class FitLevel(Result):
    temperature_c: float
    units: int
    failures: int
    acceleration_factor: float | None


class BLife(Result):
    fraction: float
    quantile_h: float | None
    quantile_years: float | None


class Fit(Result):
    """What the data do not support is null."""

    status: Literal["ok", "not-estimable"]
    reason: str | None
    distribution: str
    relationship: str
    known: KnownValues
    exposure: bool
    units: int
    failures: int
    intercept: float | None
    slope: float | None
    sigma: float | None
    shape: float | None
    activation_energy_ev: float | None
    activation_energy_lower_ev: float | None
    log_likelihood: float | None
    confidence: float
    slope_interval: Interval
    use: LifeInUse
    levels: list[FitLevel]
    b_lives: list[BLife]
    temperature_error: TemperatureError
    warnings: list[str]


class CheckedFit(Fit):
    """With the parts that take too long for a status."""

    bootstrap: bool
    comparison: Comparison
    checks: Checks | None


def summarise_fit(lives: Lives, options: FitOptions, fit: LifeFit | None = None) -> Fit:
    fit, data = fit or options.fit(lives), rows_of(lives)
    arrhenius = options.relationship == "arrhenius"
    return Fit(
        status=fit.status,
        reason=fit.reason,
        distribution=options.distribution,
        relationship=options.relationship,
        known=KnownValues(**fit.known._asdict()),
        exposure=isinstance(lives, Exposure),
        units=data.units,
        failures=data.failures,
        intercept=fit.intercept,
        slope=fit.slope,
        sigma=fit.sigma,
        shape=options.shape_of(fit.sigma),
        activation_energy_ev=fit.slope if arrhenius else None,
        activation_energy_lower_ev=fit.slope_lower(options.confidence) if arrhenius else None,
        log_likelihood=fit.log_likelihood,
        confidence=options.confidence,
        slope_interval=fit.slope_interval(options.confidence),
        use=_use(fit, options),
        levels=_levels(fit, options),
        b_lives=[_b_life(fit, fraction, options) for fraction in B_LIFE_FRACTIONS],
        temperature_error=temperature_error(lives, fit, options),
        warnings=_warnings(fit, options),
    )


def _use(fit: LifeFit, options: FitOptions) -> LifeInUse:
    model, use_c, confidence = fit.model, options.use_c, options.confidence
    life_h, lower_h, warranty_h = options.life_h(fit), options.lower_h(fit), options.warranty_h
    return LifeInUse(
        temperature_c=use_c,
        fraction=options.fraction,
        quantile_h=life_h,
        quantile_years=options.years(life_h),
        quantile_interval_h=fit.quantile_interval_h(options.fraction, use_c, confidence),
        quantile_lower_h=lower_h,
        quantile_lower_years=options.years(lower_h),
        hours_per_day=options.hours_per_day,
        mean_h=finite(model.mean_h(use_c)) if model else None,
        warranty_years=options.warranty_years,
        fraction_failed=finite(model.fraction_failed(warranty_h, use_c)) if model else None,
        fraction_failed_upper=fit.fraction_failed_upper(warranty_h, use_c, confidence),
    )


def _b_life(fit: LifeFit, fraction: float, options: FitOptions) -> BLife:
    life_h = replace(options, fraction=fraction).life_h(fit)
    return BLife(fraction=fraction, quantile_h=life_h, quantile_years=options.years(life_h))


def _levels(fit: LifeFit, options: FitOptions) -> list[FitLevel]:
    model, levels = fit.model, fit.levels
    return [
        FitLevel(
            temperature_c=round(float(level_c), 6),
            units=int(units),
            failures=int(failures),
            acceleration_factor=(
                finite(model.acceleration_factor(level_c, options.use_c)) if model else None
            ),
        )
        for level_c, units, failures in zip(
            levels.temperature_c, levels.units, levels.failures, strict=True
        )
    ]


def _warnings(fit: LifeFit, options: FitOptions) -> list[str]:
    warnings, levels = [options.caution] if options.caution else [], fit.levels
    if 0 < levels.failures.sum() < FEW_FAILURES and not options.obstacle:
        warnings.append(
            f"With fewer than {FEW_FAILURES} failures, bounds hold less often than their "
            "confidence says."
        )
    elif (
        fit.model and fit.known.slope is None and levels.failures.sum() < levels.failures.max() + 3
    ):
        warnings.append(
            "The effect of temperature rests on one or two failures outside a single level, so "
            "bounds hold less often than their confidence says."
        )
    coolest_c, hottest_c = levels.temperature_c[:1], levels.temperature_c[-1:]
    if fit.model and fit.model.location(hottest_c) > fit.model.location(coolest_c):
        warnings.append("Fitted life grows with temperature: heat does not explain these failures.")
    return warnings + _far_extrapolation(fit, options)


def _far_extrapolation(fit: LifeFit, options: FitOptions) -> list[str]:
    if fit.model is None:
        return []
    failing_c = fit.levels.temperature_c[fit.levels.failures > 0]
    nearest_c = failing_c[abs(failing_c - options.use_c).argmin()]
    stress = fit.model.relationship([options.use_c, nearest_c, failing_c[0], failing_c[-1]])
    factor = finite(fit.model.acceleration_factor(nearest_c, options.use_c))
    far = abs(stress[0] - stress[1]) > FAR_SPANS * abs(stress[2] - stress[3])
    if factor is not None and factor <= FAR_FACTOR and not (far and fit.known.slope is None):
        return []
    return [
        f"Far extrapolation: the nearest failures are at {nearest_c:.0f} °C, a factor of "
        f"{figure(factor, 2)} in life from {options.use_c:g} °C. Another mechanism may lead there."
    ]
