"""The fit of all degradation paths at once as a failure mode, or the reason why there is none."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analysis.degradation.fit import NoFit, PathFit, Question, fit_paths
from analysis.degradation.readings import Path
from analysis.life.data import LifeData
from analysis.life.design import LOT, Design, Term
from analysis.life.distributions import DISTRIBUTIONS
from analysis.life.exposure import Exposure
from analysis.life.levels import find_levels
from analysis.life.modes import UNSTATED
from analysis.life.relationships import no_temperature
from rig.errors import setting
from rig.results.fitting.modes import Mode, bounded_mode, modes_alone
from rig.results.fitting.options import AT_USE_K, FitOptions, Lives, rows_of
from rig.results.fitting.population_wording import describe_fault
from rig.results.result import finite
from rig.results.wording import counted, figure

DEGRADED = "degraded"
"""As in `rig.store.states`, which is not imported so that fitting a table loads no store."""


class AllPaths(NamedTuple):
    """All are empty for lives that come from no paths."""

    modes: tuple[Mode, ...] = ()
    """That of the paths, and then those in which units failed otherwise."""
    lots: tuple[str, ...] = ()
    reason: str | None = None
    """Why there are no modes."""
    is_doubt: bool = False
    """The reason tells against a bound from each unit's own life too."""
    fit: PathFit | None = None
    """Even if it failed its checks."""


def fit_all_paths(lives: Lives, options: FitOptions) -> AllPaths:
    rows = rows_of(lives)
    if rows.path is None:
        return AllPaths()
    stresses = {term.name: rows.stresses[term.name] for term in options.terms}
    rows = replace(rows, stresses=stresses, lot=rows.lot if options.by else None)
    aged = rows.informative()
    if reason := _why_not_tried(lives, _paths(aged), options):
        return AllPaths(reason=reason)
    lots = () if aged.lot is None else tuple(np.unique(aged.lot).tolist())
    law = DISTRIBUTIONS[options.distribution]
    try:
        fit = fit_paths(aged, Question(_design(aged, options, lots), law, options.known.sigma))
        if fault := fit.fault(options.fraction, options.use_c):
            return AllPaths(reason=describe_fault(fault, fit), is_doubt=True, fit=fit)
        life_fit = fit.life_fit()
    except NoFit as why:
        return AllPaths(reason=f"{why}{_advice(aged, options)}")
    if reason := _why_too_far(fit):
        return AllPaths(reason=reason, fit=fit)
    others = _other_modes(rows, options)
    if lawless := sum(mode.failures for mode in others if not (mode.fit.model or mode.floor)):
        some = counted(lawless, options.unit_name)
        reason = f"it would leave out {some} that failed in a way that has no law of its own"
        return AllPaths(reason=reason, fit=fit)
    own = Mode(DEGRADED if others else None, _failing(rows, False), options, life_fit, paths=fit)
    return AllPaths((own, *others), lots, fit=fit)


def life_at_slope_h(fit: PathFit, slope: float, options: FitOptions) -> float | None:
    """The estimate, if that were known. None where the paths then have no fit."""
    try:
        model = fit.with_design(replace(fit.question.design, slope=slope)).model
    except NoFit:
        return None
    return finite(model.quantile_h(options.fraction, options.use_c))


def _paths(rows: LifeData) -> list[Path]:
    return [] if rows.path is None else list(rows.path)


def _why_not_tried(lives: Lives, paths: list[Path], options: FitOptions) -> str | None:
    if options.obstacle:
        return options.obstacle
    if isinstance(lives, Exposure):
        return "the test has steps, and each path needs one level of stress"
    if not all(isinstance(path, Path) for path in paths):
        return "some of the lives come from no path"
    if len({path.rule for path in paths}) > 1:
        return "the sources differ in their threshold, their path or their limit of extrapolation"
    if options.watch_margin is not None:
        return "the test's stopping rule is for a fit of lives"
    if lives.mode is None and any(path.failed_otherwise for path in paths):
        return "some units failed in another way, and the modes are to be pooled"
    return None


def _design(rows: LifeData, options: FitOptions, lots: tuple[str, ...]) -> Design:
    """As for the lives, but with every lot, and no temperature term if tested at that in use."""
    design = options.fit(replace(rows, lot=None)).design
    if (
        options.ea is None
        and (abs(find_levels(rows).temperature_c - options.use_c) <= AT_USE_K).all()
    ):
        design = Design(no_temperature, 0.0, design.terms)
    return replace(design, terms=(*design.terms, *(Term(lot, 0.0, LOT) for lot in lots[1:])))


def _advice(rows: LifeData, options: FitOptions) -> str:
    levels_c = set(find_levels(rows).temperature_c.tolist())
    if (
        options.ea is not None
        or len(levels_c) != 1
        or not abs(min(levels_c) - options.use_c) > AT_USE_K
    ):
        return ""
    return (
        f". At one temperature it takes a known activation energy ({setting('ea')}), or life at"
        f" that temperature ({setting('use_c')} {min(levels_c):.0f})"
    )


def _why_too_far(fit: PathFit) -> str | None:
    """At least one unit must cross the threshold within the rule's limit of extrapolation."""
    nearest = float((fit.lives_h / fit.readings.last_h).min())
    if nearest <= (limit := fit.paths[0].rule.max_extrapolation):
        return None
    return (
        f"even the fastest path would cross only at {figure(nearest, 2)} times its age, and the"
        f" limit of extrapolation is {limit:g}"
    )


def _failing(rows: LifeData, otherwise: bool) -> LifeData:
    """With the failures of the other kind as survivors."""
    own = np.array([bool(path) and path.failed_otherwise == otherwise for path in _paths(rows)])
    return replace(rows, upper_h=np.where(own, rows.upper_h, np.inf))


def _other_modes(rows: LifeData, options: FitOptions) -> list[Mode]:
    """Sudden failures and rulings. A unit has survived those only for as long as it was seen."""
    others = _failing(rows, True)
    if not others.failures or rows.mode is None:
        return []
    last_h = np.array([path.age_h.max(initial=0) for path in _paths(rows)])
    names = np.where(rows.mode == DEGRADED, "ruled degraded", rows.mode)
    others = replace(
        others,
        lower_h=np.where(others.failed, rows.lower_h, np.minimum(rows.lower_h, last_h)),
        mode=np.where(names == "", UNSTATED, names),
        extrapolated=None,
    )
    # What is known of the paths' mechanism says nothing of another.
    return [bounded_mode(m, others) for m in modes_alone(others, options.with_nothing_known())]
