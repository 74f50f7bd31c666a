"""A fit in words."""

import math

from rig.results.check_wording import describe_checks
from rig.results.fit import CheckedFit, Fit, FitLevel, LifeInUse
from rig.results.options import DAYS_PER_YEAR
from rig.results.sensitivity import RivalModel
from rig.results.wording import figure, interval, lower_bound, paragraphs, percent


def describe_checked_fit(fit: CheckedFit) -> list[str]:
    checks = describe_checks(fit.checks) if fit.checks and fit.status == "ok" else []
    return paragraphs(describe_fit(fit), _comparison(fit), checks)


def describe_fit(fit: Fit) -> list[str]:
    """Plain lines. The first is the headline, or the reason why there is no estimate."""
    lines = findings(fit)
    lines.append(f"{fit.failures:,} of {fit.units:,} units failed")
    lines += [_level(level, fit.use) for level in fit.levels]
    return lines + [f"Warning: {warning}" for warning in fit.warnings]


def findings(fit: Fit) -> list[str]:
    """What the fit says, for a view that shows the levels and warnings in its own way."""
    if fit.status == "ok":
        lines = [_headline(fit), *_temperature_error(fit)]
        lines += _life_in_use(fit) + _model(fit)
    else:
        lines = [f"Not estimable: {fit.reason}.", *_bounds_only(fit)]
    return lines + _assumptions(fit)


def _comparison(fit: CheckedFit) -> list[str]:
    models, use = fit.comparison.models, fit.use
    if len(models) < 2:
        return []
    title = f"{percent(use.fraction)} life, h"
    bound = "plain bound" if fit.bootstrap else "at least"
    return [
        model_spread(fit),
        f"  {'model':<24}{'log-likelihood':>15}{title:>15}{bound:>13}",
        *(
            f"  {model_name(model):<24}{model.log_likelihood:>15.2f}"
            f"{figure(model.quantile_h):>15}{lower_bound(model.quantile_lower_h):>13}"
            + ("" if model.plausible else "  fits worse")
            for model in models
        ),
    ]


def model_spread(fit: CheckedFit) -> str:
    plausible = [model for model in fit.comparison.models if model.plausible]
    shortest_h, longest_h = fit.comparison.quantile_range_h
    if len(plausible) == 1:
        return f"{model_name(plausible[0])} fits the test clearly better than the other models."
    factor = figure(longest_h / shortest_h if shortest_h and longest_h is not None else None, 2)
    return (
        f"{len(plausible)} models fit the test about equally well, and their lives in use differ "
        f"by a factor of {factor}."
    )


def model_name(fit: Fit | RivalModel) -> str:
    return f"{fit.relationship.capitalize()}-{fit.distribution.capitalize()}"


def _headline(fit: Fit) -> str:
    use = fit.use
    _, unit = life_unit(use)
    lower, estimate = use.quantile_lower_h, use.quantile_h
    if unit == "years":
        lower, estimate = use.quantile_lower_years, use.quantile_years
    bound = "no lower bound" if lower is None else f"at least {figure(lower, 2, math.floor)} {unit}"
    line = (
        f"{percent(use.fraction)} life at {use.temperature_c:g} °C and "
        f"{use.hours_per_day:g} h a day: {bound} ({percent(fit.confidence)})"
    )
    if estimate is None:
        return line
    return f"{line}, estimate {figure(estimate, 2)}" + (f" {unit}" if lower is None else "")


def life_unit(use: LifeInUse) -> tuple[float, str]:
    """Its hours and its name. A life of weeks reads better in hours than as part of a year."""
    if (use.quantile_lower_years or use.quantile_years or 1) >= 1:
        return use.hours_per_day * DAYS_PER_YEAR, "years"
    return 1, "h of use"


def _temperature_error(fit: Fit) -> list[str]:
    use, lines = fit.use, []
    hours, unit = life_unit(use)
    errors = fit.temperature_error
    for error, which in ((errors.common, "all junctions are"), (errors.per_group, "each group is")):
        low_h, high_h = error.quantile_lower_range_h
        if not error.error_k or low_h is None or high_h is None:
            continue
        low, high = (lower_bound(end_h / hours, 2) for end_h in (low_h, high_h))
        line = f"If {which} out by {error.error_k:g} K: at least {low} to {high} {unit}"
        if fit.activation_energy_ev and fit.known.slope is None:
            line += f", {' to '.join(map(figure, error.slope_range))} eV"
        lines.append(line)
    return lines


def _assumptions(fit: Fit) -> list[str]:
    slope, sigma = fit.known.slope, fit.known.sigma
    known = [] if slope is None else [f"an activation energy of {slope:g} eV"]
    if sigma is not None:
        weibull = fit.distribution == "weibull"
        known.append(f"a shape of {1 / sigma:g}" if weibull else f"a σ of {sigma:g}")
    lines = [f"Taken as exact, with no allowance in the bounds: {' and '.join(known)}"] * any(known)
    if fit.exposure and fit.status == "ok":
        lines.append("Fitted by cumulative exposure, over each unit's temperature history")
    if isinstance(fit, CheckedFit) and fit.bootstrap:
        lines.append("Limits are corrected for a small sample, by a bootstrap")
    return lines


def _life_in_use(fit: Fit) -> list[str]:
    use = fit.use
    ends = interval(use.quantile_interval_h, fit.confidence)
    b_lives = ", ".join(
        f"B{100 * life.fraction:g} {figure(life.quantile_h)}" for life in fit.b_lives
    )
    return [
        *_fraction_failed(fit),
        f"{percent(use.fraction)} life in hours of use: {figure(use.quantile_h)} {ends}",
        f"Estimates in hours of use: {b_lives}, mean {figure(use.mean_h)}",
    ]


def _fraction_failed(fit: Fit) -> list[str]:
    use = fit.use
    if use.fraction_failed_upper is None:
        return []
    # Parts per million are as far into the tail as any test of this size can speak of.
    upper = figure(max(100 * use.fraction_failed_upper, 1e-4), 2, math.ceil)
    bound = "no bound below 100 %" if upper == "100" else f"at most {upper} %"
    line = f"Failed after {use.warranty_years:g} years: {bound} ({percent(fit.confidence)})"
    if use.fraction_failed is None or use.fraction_failed < 1e-6:
        return [line]
    return [f"{line}, estimate {figure(100 * use.fraction_failed, 2)} %"]


def _model(fit: Fit) -> list[str]:
    slope = figure(fit.slope)
    arrhenius = fit.activation_energy_ev is not None
    shape = fit.shape
    scatter = f"σ {figure(fit.sigma)}" if shape is None else f"shape {figure(shape)}"
    ends = interval(fit.slope_interval, fit.confidence)
    return [
        (f"Activation energy: {slope} eV " if arrhenius else f"Exponent of temperature: {slope} ")
        + (ends if fit.known.slope is None else "(given)"),
        f"{model_name(fit)} model: {scatter}, log-likelihood {fit.log_likelihood:.3f}",
    ]


def _bounds_only(fit: Fit) -> list[str]:
    lines = []
    if fit.use.quantile_lower_h is not None:
        lines += [_headline(fit), *_temperature_error(fit), *_fraction_failed(fit)]
    if fit.activation_energy_lower_ev is not None:
        lower = figure(fit.activation_energy_lower_ev, 2, math.floor)
        lines.append(f"Activation energy: at least {lower} eV ({percent(fit.confidence)})")
    return lines


def _level(level: FitLevel, use: LifeInUse) -> str:
    line = f"  {level.temperature_c:.1f} °C: {level.failures:,} of {level.units:,}"
    if level.acceleration_factor is None:
        return line
    factor = figure(level.acceleration_factor)
    return f"{line}, acceleration factor {factor} against {use.temperature_c:g} °C"
