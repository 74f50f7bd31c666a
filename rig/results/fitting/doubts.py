"""What a fit must be read with, each in one sentence."""

from statistics import NormalDist

import numpy as np

from analysis.degradation.fit import PathFit
from analysis.life.bootstrap import CalibratedLimits
from analysis.life.data import LifeData
from analysis.life.design import LOT, TEMPERATURE
from analysis.life.estimability import NEARLY_CONFOUNDED, confounded
from analysis.life.exposure import Exposure
from analysis.life.fit import LifeFit
from analysis.life.model import LifeModel
from rig.results.fitting.checks import summarise_checks
from rig.results.fitting.conditions import conditions_of
from rig.results.fitting.options import FitOptions, Lives, rows_of
from rig.results.fitting.population_wording import of_the_path
from rig.results.fitting.sensitivity import PLAUSIBLE_WITHIN, rank_models
from rig.results.result import finite
from rig.results.wording import conditions, figure, model_name, times

FEW_FAILURES = 10
# Extrapolation is far beyond this many spans of the failing levels, or this acceleration factor.
FAR_SPANS = 2
FAR_FACTOR = 1000
BIASED = (
    "The estimates are badly biased: in simulated repeats of this test, most fall to one side of"
    " the truth. The corrected limits allow for that, so one may lie on the wrong side of its own"
    " estimate. Quote no estimate."
)


def of_the_evidence(fit: LifeFit, options: FitOptions) -> list[str]:
    """How little it rests on, and how far it reaches."""
    doubts, model = _few_failures(fit, options), fit.model
    if model is None:
        return doubts
    doubts += _nearly_confounded(fit)
    return doubts + _wrong_way(fit, model) + _far_extrapolation(fit, model, options)


def of_the_model(lives: Lives, fit: LifeFit, options: FitOptions) -> list[str]:
    """What the checks that are quick enough for a status find."""
    if fit.log_likelihood is None:
        return []
    doubts = []
    # The checks take each unit to have lived at one temperature.
    if not isinstance(lives, Exposure):
        checks = summarise_checks(lives, fit, options, levels_only=True)
        doubts += [checks.verdict] * bool(checks.doubts)
    score, rival, best = rank_models(lives, options)[0]
    if score - fit.log_likelihood >= PLAUSIBLE_WITHIN:
        own, other = (
            model_name(each.distribution, each.relationship if fit.is_thermal else None)
            for each in (options, rival)
        )
        life_h, rival_h = options.life_h(fit), rival.life_h(best)
        ratio = rival_h / life_h if life_h and rival_h is not None else None
        doubts.append(
            f"This {own} model fits worse than the {other} model, whose life in use is "
            f"{times(ratio, 'longer', 'shorter')}."
        )
    return doubts


def of_the_paths(paths: PathFit, lives: Lives, options: FitOptions) -> list[str]:
    """Of the fit of all paths at once, whose own checks have passed."""
    fit, model = paths.life_fit(), paths.model
    doubts = of_the_path(paths, options) + _nearly_confounded(fit) + _wrong_way(fit, model)
    doubts += _far_extrapolation(fit, model, options, "clear change is")
    if len(paths.paths) < FEW_FAILURES:
        doubts.append(f"With fewer than {FEW_FAILURES} paths, their scatter is poorly known.")
    # Where most units are censored, their own crossings show the noise as much as the law.
    if have_most_failed(rows_of(lives)):
        doubts += of_the_model(options.modelled(lives), options.fit(lives), options)
    return doubts


def of_the_bias(fit: LifeFit, options: FitOptions) -> list[str]:
    """Where the correction carries a one-sided limit on life past its estimate."""
    if not isinstance(fit.limits, CalibratedLimits):
        return []
    deviations, roots = NormalDist().inv_cdf(options.confidence), fit.limits.life_roots
    return [BIASED] * (roots.matching(-deviations) > 0 or roots.matching(deviations) < 0)


def have_most_failed(rows: LifeData) -> bool:
    return 2 * rows.failures > rows.units


def _nearly_confounded(fit: LifeFit) -> list[str]:
    labels = confounded(fit.design, fit.levels, NEARLY_CONFOUNDED)
    return [
        f"The effects of {' and '.join(labels)} are nearly confounded: the levels hardly "
        "change one without the other, so each is poorly known."
    ] * bool(labels)


def _few_failures(fit: LifeFit, options: FitOptions) -> list[str]:
    levels, holds = fit.levels, "bounds hold less often than their confidence says."
    failures = levels.failures.sum()
    if 0 < failures < FEW_FAILURES and not options.obstacle:
        return [f"With fewer than {FEW_FAILURES} failures, {holds}"]
    by_label = {TEMPERATURE: levels.temperature_c, **levels.stresses}
    return [
        f"The effect of {label} rests on one or two failures outside a single level, so {holds}"
        for label in (fit.design.free_labels if fit.model else ())
        if label in by_label
        and failures
        < np.bincount(np.unique(by_label[label], return_inverse=True)[1], levels.failures).max() + 3
    ]


def _wrong_way(fit: LifeFit, model: LifeModel) -> list[str]:
    doubts, levels_c = [], fit.levels.temperature_c
    if model.location(levels_c[-1]) > model.location(levels_c[0]):
        doubts.append("Fitted life grows with temperature: heat does not explain these failures.")
    for term, asked in zip(model.terms, fit.design.terms, strict=True):
        if term.scale != LOT and asked.coefficient is None:
            size, x = np.abs(fit.levels.stresses[term.name]), term.x(fit.levels)
            if (term.coefficient or 0) * (x[size.argmax()] - x[size.argmin()]) > 0:
                doubts.append(f"Fitted life grows with {term.name}, which a stress seldom does.")
    return doubts


def _far_extrapolation(
    fit: LifeFit, model: LifeModel, options: FitOptions, seen: str = "failures are"
) -> list[str]:
    failing, design = np.flatnonzero(fit.levels.failures), fit.design
    gap = (model.location(options.use_c) - model.location_of(fit.levels))[failing]
    nearest = int(abs(gap).argmin())
    x, use_x = design.columns(fit.levels).free[failing], design.in_use(options.use_c).free
    is_far = (abs(x - use_x).min(axis=0) > FAR_SPANS * np.ptp(x, axis=0)).any()
    factor = finite(model.acceleration_factor(fit.levels, options.use_c)[failing[nearest]])
    if factor is not None and factor <= FAR_FACTOR and not is_far:
        return []
    level = conditions_of(fit.levels, int(failing[nearest])).in_words(0)
    stresses = {term.name: term.use for term in options.terms}
    use = conditions(options.use_c if fit.is_thermal else None, stresses)
    return [
        f"Far extrapolation: the nearest {seen} at {level}, a factor of "
        f"{figure(factor, 2)} in life from {use}. Another mechanism may lead there."
    ]
