"""The rest of a fit in words, for those who ask. All of it is of one law for all failures."""

import math

from rig.results.fitting.check_wording import describe_checks
from rig.results.fitting.fit import CheckedFit, Fit, FitLevel
from rig.results.fitting.fit_wording import (
    describe_fit,
    describe_law,
    findings,
    is_too_early,
    life_unit,
    model_name,
)
from rig.results.wording import aligned, figure, interval, lower_bound, paragraphs, percent


def describe_checked_fit(fit: CheckedFit, in_detail: bool = False) -> list[str]:
    checks = fit.checks if fit.status == "ok" and not is_too_early(fit) else None
    said = findings(fit)
    short = [*said, *in_warranty(fit), *describe_fit(fit)[len(said) :]]
    if in_detail:
        levels = [_level(level, fit) for level in fit.levels]
        checked = describe_checks(checks, fit.age_unit) if checks else []
        return paragraphs(short, details(fit), levels, _comparison(fit), checked)
    is_reassuring = checks and not checks.doubts and not (fit.bound.mode or fit.population)
    return [*short, *([checks.verdict] if checks and is_reassuring else [])]


def in_warranty(fit: CheckedFit) -> list[str]:
    """What may have failed by the end of a warranty that was asked for."""
    use, lower_years = fit.use, fit.bound.lower_years
    if not use.has_warranty or lower_years is None:
        return []
    if fit.warranty_failed_upper is not None:
        failed = _at_most(fit.warranty_failed_upper)
    elif lower_years >= use.warranty_years:
        failed = f"at most {percent(use.fraction)}"
    else:
        failed = f"may be over {percent(use.fraction)}"
    return [
        f"Failed within the {use.warranty_years:g}-year warranty: {failed} "
        f"({percent(fit.confidence)})"
    ]


def _at_most(fraction: float) -> str:
    # Parts per million are as far into the tail as any test of this size can speak of.
    upper = figure(max(100 * fraction, 1e-4), 2, math.ceil)
    return "no bound below 100 %" if upper == "100" else f"at most {upper} %"


def is_of_the_bound(fit: Fit) -> bool:
    """Whether the figures of its one law may stand beside the bound.

    Those of pooled modes, or of a better lot, would promise a life that the bound denies. Those
    of each unit's own crossing would differ from a bound that is from all paths at once.
    """
    return _is_of_its_mode_and_lot(fit) and not fit.population


def _is_of_its_mode_and_lot(fit: Fit) -> bool:
    return fit.bound.mode is None and fit.bound.lot == fit.use.lot


def details(fit: Fit) -> list[str]:
    """The first line says how these figures differ from the bound."""
    if is_too_early(fit):
        return []
    lines = _temperature_error(fit) + _fraction_failed(fit) if _is_of_its_mode_and_lot(fit) else []
    if fit.status == "ok":
        is_unsaid = len(fit.modes) > 1 or fit.population is not None
        lines = describe_law(fit) * is_unsaid + _life_in_use(fit) + lines
    elif (lower_ev := fit.activation_energy_lower_ev or 0) >= 0.01:
        lines.append(
            f"Activation energy: at least {lower_bound(lower_ev, 2)} eV ({percent(fit.confidence)})"
        )
    return [_scope(fit), *lines] if lines else []


def _scope(fit: Fit) -> str:
    is_corrected = isinstance(fit, CheckedFit) and fit.bootstrap
    parts = ["from each unit's own crossing, which the bound does not rest on"] * bool(
        fit.population
    )
    parts += ["with one law for all modes, which may flatter life"] * (len(fit.modes) > 1)
    parts += [f"for {fit.by.column} {fit.use.lot}"] if fit.by and fit.use.lot else []
    parts.append(
        "with limits corrected for a small sample, by a bootstrap"
        if is_corrected
        else "with plain limits, not corrected for a small sample"
    )
    parts += ["with no allowance for being watched"] * fit.bound.watched
    return f"These figures are {', and '.join(parts)}:"


def model_spread(fit: CheckedFit) -> str:
    plausible = [model for model in fit.comparison.models if model.plausible]
    names = [model_name(model) for model in plausible]
    shortest_h, longest_h = fit.comparison.quantile_range_h
    if fit.status == "ok" and model_name(fit) not in names:
        return f"{model_name(fit)} fits the test worse than {' and '.join(names)}."
    if len(plausible) == 1:
        return f"{names[0]} fits the test clearly better than the other models."
    factor = figure(longest_h / shortest_h if shortest_h and longest_h is not None else None, 2)
    lives = "lives" if fit.use.as_tested else "lives in use"
    return (
        f"{len(plausible)} models fit the test about equally well, and their {lives} differ "
        f"by a factor of {factor}."
    )


def _comparison(fit: CheckedFit) -> list[str]:
    models, (per_h, unit) = fit.comparison.models, life_unit(fit)
    if len(models) < 2 or is_too_early(fit):
        return []
    life = f"{percent(fit.use.fraction)} life, {unit}"
    rows = [
        [
            model_name(model),
            f"{model.log_likelihood:.2f}",
            figure(model.quantile_h and model.quantile_h / per_h),
            lower_bound(model.quantile_lower_h and model.quantile_lower_h / per_h),
            "" if model.plausible else "fits worse",
        ]
        for model in models
    ]
    heading = ["model", "log-likelihood", life, "plain bound", ""]
    return [model_spread(fit), *aligned([heading, *rows])]


def _temperature_error(fit: Fit) -> list[str]:
    (per_h, unit), errors, lines = life_unit(fit), fit.temperature_error, []
    for error, which in (
        (errors.common, "all temperatures are"),
        (errors.per_group, "each group is"),
    ):
        low_h, high_h = error.quantile_lower_range_h
        if not error.error_k or low_h is None or high_h is None:
            continue
        span = " to ".join(dict.fromkeys(lower_bound(h / per_h, 2) for h in (low_h, high_h)))
        line = f"If {which} out by {error.error_k:g} K: at least {span} {unit}"
        if fit.activation_energy_ev and fit.known.slope is None:
            line += f", {' to '.join(dict.fromkeys(map(figure, error.slope_range)))} eV"
        lines.append(line)
    return lines


def _life_in_use(fit: Fit) -> list[str]:
    use, (per_h, unit) = fit.use, life_unit(fit)
    ends = interval([end and end / per_h for end in use.quantile_interval_h], fit.confidence)
    lives_h = {f"B{100 * life.fraction:g}": life.quantile_h for life in fit.b_lives}
    estimates = ", ".join(
        f"{name} {figure(life_h and life_h / per_h)}"
        for name, life_h in (lives_h | {"mean": use.mean_h}).items()
    )
    life = figure(use.quantile_h and use.quantile_h / per_h)
    return [
        f"{percent(use.fraction)} life: {life} {unit} {ends}",
        f"Estimates, {unit}: {estimates}",
    ]


def _fraction_failed(fit: Fit) -> list[str]:
    use = fit.use
    if use.fraction_failed_upper is None or not use.has_warranty:
        return []
    bound = _at_most(use.fraction_failed_upper)
    line = f"Failed after {use.warranty_years:g} years: {bound} ({percent(fit.confidence)})"
    if use.fraction_failed is None or use.fraction_failed < 1e-6:
        return [line]
    return [f"{line}, estimate {figure(100 * use.fraction_failed, 2)} %"]


def _level(level: FitLevel, fit: Fit) -> str:
    line = (
        f"  {level.in_words()}: {level.failures - level.extrapolated:,} of {level.units:,} failed"
    )
    if level.extrapolated:
        line += f", {level.extrapolated:,} more by extrapolation"
    if level.acceleration_factor is None or is_too_early(fit):
        return line
    against = fit.use.in_words() if fit.use.as_tested else "use"
    return f"{line}, acceleration factor {figure(level.acceleration_factor)} against {against}"
