"""When failures are due and how good the bound on life will be."""

import math
from itertools import islice
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from analysis.life.bootstrap import watched
from analysis.life.data import Floats
from analysis.life.fit import Interval, fit_life_data
from analysis.planning.forecast import (
    Futures,
    Milestones,
    draw_futures,
    overall,
    record_after,
    spread,
)
from analysis.planning.forecast_laws import Laws, laws_from_fit, laws_from_guess
from rig.results.fitting.options import DAYS_PER_YEAR
from rig.results.forecast.progress import GroupProgress, RunProgress, run_progress
from rig.results.result import Result
from rig.results.wording import stamp
from rig.store.folder import RunFolder
from rig.store.states import ENDED, HELD, Phase

REFITS = 400
# A target is unlikely if the bound clears it in fewer than 5 of 100 simulated futures.
_TRIES, _FEWEST_CLEARING = 100, 5
HORIZON_H = 100 * DAYS_PER_YEAR * 24

MAY_END_SOONER = "These dates are for the whole plan. The rig ends it once the target is shown."
_BY_WEIBULL = (
    "The plan's lives are lognormal, but failures are forecast with Weibull lives. The intervals do"
    " not allow for that difference."
)

Basis = Literal["data", "guess-and-data", "guess"]


class Milestone(Result):
    """Its chance of happening, and when it does if it does. Null is over 100 years away."""

    chance: float
    at: str | None
    interval: tuple[str | None, str | None]
    in_h: float | None
    interval_h: Interval


class GroupForecast(Result):
    name: str
    phase: str | None
    stress_to_come: bool
    note: str | None
    stress_share: float
    stress_share_measured: bool
    next_failure: Milestone | None
    last_failure: Milestone | None
    end: Milestone | None
    planned_end: str | None


class GuessUsed(Result):
    activation_energy_ev: float
    shape: float
    life_h: float
    temperature_c: float


class Forecast(Result):
    """What cannot be foreseen is null."""

    as_of: str
    simulated: bool
    basis: Basis | None
    reason: str | None
    guess: GuessUsed | None
    confidence: float
    next_failure: Milestone | None
    last_failure: Milestone | None
    end: Milestone | None
    planned_end: str | None
    planned_end_leaves_out: list[str] = Field(description="What may make the end later.")
    groups: list[GroupForecast]
    warnings: list[str]


class FutureBound(Result):
    by: str | None
    temperature_c: float
    fraction: float
    hours_per_day: float
    chance_estimable: float
    chance_of_bound: float
    lower_years: float | None
    lower_interval_years: Interval
    lower_to_estimate: float | None
    watched: bool = Field(description="It allows for the test being watched for a target.")
    target_years: float | None
    chance_clears_target: float | None


class ForecastWithBound(Forecast):
    bound: FutureBound | None


class _Outlook(NamedTuple):
    basis: Basis | None
    reason: str | None
    futures: dict[str, Futures]


def forecast_dates(folder: RunFolder) -> Forecast:
    """The dates alone, which are quick enough for every refresh of a screen."""
    return summarise_dates(run_progress(folder))


def summarise_dates(progress: RunProgress, seed: int = 1) -> Forecast:
    return _dates(progress, _look_ahead(progress, seed))


def summarise_forecast(
    progress: RunProgress, by_utc_s: float | None = None, seed: int = 1
) -> ForecastWithBound:
    """The dates, and the lower bound on life by `by_utc_s`, or at the test's end."""
    outlook = _look_ahead(progress, seed)
    futures, bound = list(outlook.futures.values()), None
    if futures and not progress.has_several_modes:
        bound = _bound(progress, futures, by_utc_s)
    return ForecastWithBound(**_dates(progress, outlook).as_fields(), bound=bound)


def is_unlikely(progress: RunProgress) -> bool | None:
    """That the bound clears the target at the planned end. None if the data cannot foresee it."""
    outlook = _look_ahead(progress, seed=1)
    if outlook.basis != "data":
        return None
    futures = list(outlook.futures.values())
    bounds = (_refit_years(progress, futures, future, math.inf)[1] for future in range(_TRIES))
    clearing = (years for years in bounds if years >= (progress.target_years or math.inf))
    # A good lot is known after a few refits, which matters to a status.
    return len(list(islice(clearing, _FEWEST_CLEARING))) < _FEWEST_CLEARING


def _look_ahead(progress: RunProgress, seed: int) -> _Outlook:
    remaining = [group.survivors for group in progress.groups if group.survivors]
    if not remaining:
        return _Outlook(None, "no group has any stress to come", {})
    if progress.obstacle:
        return _Outlook(None, progress.obstacle, {})
    random = np.random.default_rng(seed)
    fit, guess = fit_life_data(progress.life), progress.guess
    basis: Basis
    laws: Laws
    if fit.model:
        basis, laws = "data", laws_from_fit(fit.model, progress.life, random)
    elif guess is None:
        return _Outlook(None, f"{fit.reason}, and the plan has no [guess]", {})
    elif progress.life.units:
        basis, laws = "guess-and-data", laws_from_guess(guess, progress.life, random)
    else:
        basis, laws = "guess", guess.laws()
    return _Outlook(
        basis, None, {each.name: draw_futures(laws, each, random) for each in remaining}
    )


def _dates(progress: RunProgress, outlook: _Outlook) -> Forecast:
    milestones = {name: futures.milestones() for name, futures in outlook.futures.items()}
    whole = overall(list(milestones.values())) if milestones else None
    limits_h = [_limit_h(group) for group in progress.groups if group.survivors]
    may_end_sooner = progress.use.end_when_shown and bool(limits_h)
    is_other_law = outlook.basis is not None and progress.use.distribution != "weibull"
    guess = None if outlook.basis == "data" else progress.guess
    return Forecast(
        as_of=stamp(round(progress.utc_s)),
        simulated=progress.simulated,
        warnings=[
            *progress.warnings,
            *[_BY_WEIBULL] * is_other_law,
            *[MAY_END_SOONER] * may_end_sooner,
        ],
        basis=outlook.basis,
        reason=outlook.reason,
        guess=GuessUsed(**vars(guess)) if guess else None,
        confidence=progress.use.confidence,
        **_events(progress, whole, max(limits_h, default=math.inf)),
        planned_end_leaves_out=sorted(
            {x for g in progress.groups if g.survivors for x in g.left_out}
        ),
        groups=[
            GroupForecast(
                name=group.name,
                phase=group.phase,
                stress_to_come=group.survivors is not None,
                note=_note(group),
                stress_share=group.stress_share,
                stress_share_measured=group.share_measured,
                **_events(progress, milestones.get(group.name), _limit_h(group)),
            )
            for group in progress.groups
        ],
    )


def _limit_h(group: GroupProgress) -> float:
    return group.survivors.stress_left_h / group.stress_share if group.survivors else math.inf


def _note(group: GroupProgress) -> str | None:
    if group.survivors is None:
        return group.phase if group.phase in ENDED else "no stress to come"
    if group.phase in (*HELD, Phase.INTERRUPTED):
        return f"{group.phase}: the dates hold if it resumes now"
    return None


def _events(progress: RunProgress, milestones: Milestones | None, limit_h: float) -> dict[str, Any]:
    events = {
        name: _event(progress, getattr(milestones, name)) if milestones else None
        for name in Milestones._fields
    }
    return events | {"planned_end": _date(progress, limit_h)}


def _event(progress: RunProgress, hours: Floats) -> Milestone:
    low_h, middle_h, high_h = spread(hours, progress.use.confidence) or [math.inf] * 3
    return Milestone(
        chance=float(np.mean(~np.isnan(hours))),
        at=_date(progress, middle_h),
        interval=(_date(progress, low_h), _date(progress, high_h)),
        in_h=_in_reach(middle_h),
        interval_h=(_in_reach(low_h), _in_reach(high_h)),
    )


def _in_reach(hours: float) -> float | None:
    return hours if hours < HORIZON_H else None


def _date(progress: RunProgress, hours: float) -> str | None:
    return stamp(round(progress.utc_s + hours * 3600)) if hours < HORIZON_H else None


def _bound(progress: RunProgress, groups: list[Futures], by_utc_s: float | None) -> FutureBound:
    calendar_h = math.inf if by_utc_s is None else (by_utc_s - progress.utc_s) / 3600
    use, target_years = progress.use, progress.target_years
    estimate, lower = np.transpose(
        [_refit_years(progress, groups, future, calendar_h) for future in range(REFITS)]
    )
    # A future that gives no bound counts as the worst, so that the others do not flatter.
    low, middle, high = spread(np.nan_to_num(lower), use.confidence) or [0.0] * 3
    ratios = spread(lower / estimate, use.confidence)
    return FutureBound(
        by=None if by_utc_s is None else stamp(round(by_utc_s)),
        temperature_c=use.temperature_c,
        fraction=use.fraction,
        hours_per_day=use.hours_per_day,
        chance_estimable=float(np.mean(~np.isnan(estimate))),
        chance_of_bound=float(np.mean(~np.isnan(lower))),
        lower_years=middle or None,
        lower_interval_years=(low or None, high or None),
        lower_to_estimate=ratios[1] if ratios else None,
        watched=progress.watch_margin is not None,
        target_years=target_years,
        chance_clears_target=float(np.mean(lower >= target_years)) if target_years else None,
    )


def _refit_years(
    progress: RunProgress, groups: list[Futures], future: int, calendar_h: float
) -> tuple[float, float]:
    """The life in use and its lower limit, or NaN. A bootstrap of each would take a minute."""
    use = progress.use
    fit = fit_life_data(
        record_after(progress.settled, groups, future, calendar_h), use.distribution
    )
    life = use.fraction, use.temperature_c
    estimate_h = float(fit.model.quantile_h(*life)) if fit.model else None
    lower_h = watched(fit, progress.watch_margin).quantile_lower_h(*life, use.confidence)
    hours_per_year = use.hours_per_day * DAYS_PER_YEAR
    return (estimate_h or math.nan) / hours_per_year, (lower_h or math.nan) / hours_per_year
