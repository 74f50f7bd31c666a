"""A life fit under stated use conditions, from which every view of it is made."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from analysis.life.data import Floats, LifeData
from analysis.life.exposure import Exposure
from analysis.life.fit import Interval, LifeFit, fit_life_data
from analysis.life.lots import failing_lots
from rig.results.fitting.bound import Bound, BoundedFit, find_bound
from rig.results.fitting.check_results import Checks
from rig.results.fitting.conditions import Conditions, conditions_of
from rig.results.fitting.doubts import have_most_failed, of_the_evidence
from rig.results.fitting.lots import Lots, compare_lots
from rig.results.fitting.modes import Mode, ModeFit, summarise_mode
from rig.results.fitting.options import FitOptions, Lives, rows_of
from rig.results.fitting.sensitivity import Comparison, TemperatureError, temperature_error
from rig.results.result import CYCLES, Result, finite

B_LIFE_FRACTIONS = (0.01, 0.05, 0.1, 0.5)


class KnownValues(Result):
    """Parameters that were taken as exact."""

    slope: float | None
    sigma: float | None


class LifeInUse(Conditions):
    """By one law for all failures and, of several lots, for the first."""

    as_tested: bool = Field(description="No use is known, so these are conditions of the test.")
    fraction: float
    quantile_h: float | None
    quantile_years: float | None
    quantile_interval_h: Interval
    quantile_lower_h: float | None = Field(description="The one-sided lower bound on life.")
    quantile_lower_years: float | None
    hours_per_day: float
    mean_h: float | None
    warranty_years: float
    has_warranty: bool = Field(description="False where nobody has asked for those years.")
    fraction_failed: float | None
    fraction_failed_upper: float | None


class FitLevel(Conditions):
    units: int
    failures: int
    extrapolated: int
    acceleration_factor: float | None


class BLife(Result):
    fraction: float
    quantile_h: float | None
    quantile_years: float | None


class FittedTerm(Result):
    """A stress other than temperature."""

    coefficient: float | None
    interval: Interval
    scale: str
    use: float
    known: bool


class Population(Result):
    """The fit of all degradation paths at once, for the bound's lot and with no other mode."""

    quantile_h: float | None
    quantile_lower_h: float | None
    quantile_interval_h: Interval
    activation_energy_ev: float | None
    slope_interval: Interval
    sigma: float
    power: float = Field(description="Of age, in which the change is linear.")
    terms: dict[str, FittedTerm]
    last_reading_h: float = Field(description="The greatest age at which a reading counts.")
    reach: float = Field(description="At the fastest level, the median life over the age measured.")


class OnlyLevel(Result):
    """The one temperature of a test, which gives no law of temperature."""

    temperature_c: float
    median_h: float | None
    """None unless most units have failed, so that the median lies within the data."""


class Fit(Result):
    """What the data do not support is null. `bound` is the number to quote."""

    bound: Bound
    population: Population | None = Field(description="Null unless the bound rests on it.")
    population_reason: str | None = Field(description="Why not, if the lives are from paths.")
    status: Literal["ok", "not-estimable"]
    reason: str | None
    distribution: str
    relationship: str | None
    known: KnownValues
    exposure: bool
    age_unit: str
    unit_name: str
    units: int
    failures: int
    extrapolated: int = Field(description="Failures that were foreseen from a path, not seen.")
    intercept: float | None
    slope: float | None
    sigma: float | None
    shape: float | None
    activation_energy_ev: float | None
    activation_energy_lower_ev: float | None
    log_likelihood: float | None
    confidence: float
    slope_interval: Interval
    terms: dict[str, FittedTerm]
    confounded: list[str]
    by: Lots | None
    modes: dict[str, ModeFit]
    use: LifeInUse
    levels: list[FitLevel]
    b_lives: list[BLife]
    temperature_error: TemperatureError
    warnings: list[str]
    only_level: OnlyLevel | None = Field(default=None, exclude=True)
    """For the wording alone, and not in the JSON."""


class CheckedFit(Fit):
    """With the parts that take too long for a status."""

    bootstrap: bool
    comparison: Comparison
    checks: Checks | None
    warranty_failed_upper: float | None = Field(default=None, exclude=True)
    """Corrected as the bound is. For the wording alone, as the next is."""
    longest_age_h: float | None = Field(default=None, exclude=True)


def summarise_fit(lives: Lives, options: FitOptions, fit: LifeFit | None = None) -> Fit:
    """`fit` is the one law for all failures, if that is at hand."""
    fit, data, modelled = fit or options.fit(lives), rows_of(lives), options.modelled(lives)
    arrhenius, bounded = options.relationship == "arrhenius", find_bound(lives, options)
    is_thermal = fit.is_thermal or (options.obstacle and options.has_temperature(data))
    return Fit(
        bound=bounded.bound,
        population=_population(bounded.population),
        population_reason=bounded.all_paths.reason,
        status=fit.status,
        reason=fit.reason,
        distribution=options.distribution,
        relationship=options.relationship if is_thermal else None,
        known=KnownValues(**fit.known._asdict()),
        exposure=isinstance(lives, Exposure),
        age_unit=options.age_unit,
        unit_name=options.unit_name,
        units=data.units,
        failures=data.failures,
        extrapolated=int(_extrapolated(data).sum()),
        intercept=fit.intercept,
        slope=fit.slope,
        sigma=fit.sigma,
        shape=options.shape_of(fit.sigma),
        activation_energy_ev=fit.slope if arrhenius else None,
        activation_energy_lower_ev=fit.slope_lower(options.confidence) if arrhenius else None,
        log_likelihood=fit.log_likelihood,
        confidence=options.confidence,
        slope_interval=fit.slope_interval(options.confidence),
        terms=_terms(fit, options),
        confounded=list(fit.confounded),
        by=compare_lots(lives, fit, options),
        modes={str(mode.name): summarise_mode(mode, bounded.bound.lot) for mode in bounded.alone},
        use=_use(rows_of(modelled), fit, options),
        levels=_levels(rows_of(modelled), fit, options),
        b_lives=[_b_life(fit, fraction, options) for fraction in B_LIFE_FRACTIONS],
        temperature_error=temperature_error(modelled, fit, options),
        warnings=[*options.cautions, *of_the_evidence(fit, options)],
        only_level=_only_level(lives, fit, bounded),
    )


def _only_level(lives: Lives, fit: LifeFit, bounded: BoundedFit) -> OnlyLevel | None:
    """Lives from paths, from steps or of several modes have advice of their own."""
    if isinstance(lives, Exposure) or lives.path is not None or len(bounded.alone) > 1:
        return None
    options = bounded.options
    if options.terms or options.by or len(fit.levels.units) != 1 or not fit.confounded:
        return None
    level_c, rows = float(fit.levels.temperature_c[0]), rows_of(options.modelled(lives))
    model = fit_life_data(rows, options.distribution, None, options.known).model
    median_h = finite(model.quantile_h(0.5, level_c)) if model and have_most_failed(rows) else None
    return OnlyLevel(temperature_c=level_c, median_h=median_h)


def _population(mode: Mode | None) -> Population | None:
    if mode is None or mode.paths is None:
        return None
    fit, options, paths = mode.fit, mode.options, mode.paths
    return Population(
        quantile_h=options.life_h(fit),
        quantile_lower_h=options.lower_h(fit),
        quantile_interval_h=fit.quantile_interval_h(
            options.fraction, options.use_c, options.confidence
        ),
        activation_energy_ev=fit.slope if options.relationship == "arrhenius" else None,
        slope_interval=fit.slope_interval(options.confidence),
        sigma=paths.model.sigma,
        power=paths.power,
        terms=_terms(fit, options),
        last_reading_h=float(paths.readings.last_h.max()),
        reach=paths.reach,
    )


def _use(data: LifeData, fit: LifeFit, options: FitOptions) -> LifeInUse:
    model, use_c, confidence = fit.model, options.use_c, options.confidence
    life_h, lower_h, warranty_h = options.life_h(fit), options.lower_h(fit), options.warranty_h
    failed = failed_upper = None
    if options.age_unit != CYCLES:
        failed = finite(model.fraction_failed(warranty_h, use_c)) if model else None
        failed_upper = fit.fraction_failed_upper(warranty_h, use_c, confidence)
    return LifeInUse(
        temperature_c=use_c if options.has_temperature(data) else None,
        stresses={term.name: term.use for term in options.terms},
        lot=next(iter(failing_lots(data)), None),
        as_tested=options.as_tested,
        fraction=options.fraction,
        quantile_h=life_h,
        quantile_years=options.years(life_h),
        quantile_interval_h=fit.quantile_interval_h(options.fraction, use_c, confidence),
        quantile_lower_h=lower_h,
        quantile_lower_years=options.years(lower_h),
        hours_per_day=options.hours_per_day,
        mean_h=finite(model.mean_h(use_c)) if model else None,
        warranty_years=options.warranty_years,
        has_warranty=options.has_warranty and options.age_unit != CYCLES,
        fraction_failed=failed,
        fraction_failed_upper=failed_upper,
    )


def _b_life(fit: LifeFit, fraction: float, options: FitOptions) -> BLife:
    life_h = replace(options, fraction=fraction).life_h(fit)
    return BLife(fraction=fraction, quantile_h=life_h, quantile_years=options.years(life_h))


def _levels(data: LifeData, fit: LifeFit, options: FitOptions) -> list[FitLevel]:
    model, levels = fit.model, fit.levels
    factors = levels.units * np.nan
    if model:  # of the stresses alone, as if every level were of the lot whose life is stated
        alike = replace(levels, lot=np.full(len(factors), ""))
        factors = model.acceleration_factor(alike, options.use_c)
    foreseen = np.bincount(levels.of_row, _extrapolated(data.informative()))
    return [
        FitLevel(
            **conditions_of(levels, at).as_fields(),
            units=int(levels.units[at]),
            failures=int(levels.failures[at]),
            extrapolated=int(foreseen[at]),
            acceleration_factor=finite(factors[at]),
        )
        for at in range(len(levels.units))
    ]


def _extrapolated(data: LifeData) -> Floats:
    return data.count * (0 if data.extrapolated is None else data.extrapolated)


def _terms(fit: LifeFit, options: FitOptions) -> dict[str, FittedTerm]:
    terms = {}
    for at, term in enumerate(options.terms, 1):
        found = fit.model.terms[at - 1].coefficient if fit.model and at in fit.design.free else None
        terms[term.name] = FittedTerm(
            coefficient=found if term.coefficient is None else term.coefficient,
            interval=fit.coefficient_interval(at, options.confidence),
            scale=term.scale,
            use=term.use,
            known=term.coefficient is not None,
        )
    return terms
