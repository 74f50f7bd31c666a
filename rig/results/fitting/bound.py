"""The one bound to quote: corrected for a small sample, over all modes, and for the worst lot."""

import pickle
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np
from pydantic import Field

from analysis.degradation.limits import MOST_UNITS
from analysis.life.bootstrap import (
    MOST_FAILURES,
    calibrate,
    watched,
)
from analysis.life.data import LifeData
from analysis.life.exposure import Exposure
from analysis.life.fit import LifeFit
from analysis.life.limits import WatchedLimits
from analysis.life.lots import failing_lots
from rig.results.fitting import doubts
from rig.results.fitting.joint_limit import JointLimit, joint_estimate_h, joint_limit
from rig.results.fitting.modes import FEWEST_FAILURES, Mode, competing_modes, modes_alone
from rig.results.fitting.options import FitOptions, Lives, rows_of, rows_to_draw
from rig.results.fitting.population import AllPaths, fit_all_paths
from rig.results.fitting.population_wording import describe_no_bound
from rig.results.result import Result

TOO_EARLY = "too early to say"
# A bound before the first failure, and this far below any estimate, allows almost any life.
_WIDEST_RATIO = 1000


class Bound(Result):
    lower_h: float | None = Field(description="Life in use is at least this. Null if unsupported.")
    estimate_h: float | None
    lower_years: float | None
    estimate_years: float | None
    method: Literal["bootstrap", "profile"] | None
    watched: bool = Field(description="It holds even if the test ends because it is high enough.")
    reason: str | None = Field(description="Why there is no bound.")
    mode: str | None = Field(description="Of several, the one that leads in use.")
    lot: str | None = Field(description="Of those compared, the one with the lowest bound.")
    doubts: list[str]


@dataclass(frozen=True)
class BoundedFit:
    """The bound, with the rows and the fit of the mode that leads in use, for the worst lot."""

    bound: Bound
    data: LifeData
    """For cumulative exposure, with each history carried to its unit's last temperature."""
    fit: LifeFit
    """With its limits corrected, if the bound is."""
    options: FitOptions
    modes: list[Mode]
    """Those that the bound rests on."""
    alone: list[Mode]
    """Every mode that is named, before any is joined to another."""
    all_paths: AllPaths

    @property
    def population(self) -> Mode | None:
        """The fit of all degradation paths at once, if the bound rests on it."""
        return next((mode for mode in self.modes if mode.paths), None)


def find_bound(lives: Lives, options: FitOptions) -> BoundedFit:
    return _find_bound(pickle.dumps((lives, options)))


@lru_cache(maxsize=16)
def _find_bound(question: bytes) -> BoundedFit:
    """Cached, as a status, its target, a report and its figures all ask for the same bound.

    The key is the pickled data, so no run gets another's answer or an old one.
    """
    all_lives, options = pickle.loads(question)
    lives = _weakest_lot(options.modelled(all_lives), options)
    alone, paths = modes_alone(lives, options), fit_all_paths(all_lives, options)
    if paths.modes:
        own, modes = replace(options, crossings_caution=None), list(paths.modes)
        found = _from_modes(
            lives, own, modes, list(paths.lots), modes if modes[1:] else alone, paths
        )
        if found.bound.reason is None:
            return found
        paths = AllPaths(reason=found.bound.reason, fit=paths.fit)
    modes, lots = competing_modes(alone, lives, options), failing_lots(rows_of(lives))
    found = _from_modes(lives, options, modes, lots, alone, paths)
    said = [*found.bound.doubts, *_lots_without_failures(all_lives, lots, options)]
    if paths.reason and paths.is_doubt:
        said.append(describe_no_bound(paths.reason, has_bound=found.bound.reason is None))
    return replace(found, bound=found.bound.model_copy(update={"doubts": said}))


def _from_modes(
    lives: Lives,
    options: FitOptions,
    modes: list[Mode],
    lots: list[str],
    alone: list[Mode],
    paths: AllPaths,
) -> BoundedFit:
    said = [doubt for mode in modes for doubt in mode.doubts]
    if lots:
        worst = min(
            lots, key=lambda lot: joint_limit(_of_lot(modes, lot), options, False).life_h or 0
        )
        options = replace(options, lot=worst)
    modes = [
        _watched(_corrected(mode), options.watch_margin) for mode in _of_lot(modes, options.lot)
    ]
    lead, limit = _lead(modes, options), joint_limit(modes, options)
    estimate_h = joint_estimate_h(modes, options) if not lead.floor else None
    lower_h = limit.life_h
    if reason := _why_none(rows_of(lives), lead, lower_h, estimate_h):
        lower_h = estimate_h = None
        said.insert(0, f"There is no bound: {reason}.")
    else:
        said += _doubts(modes, lead, limit)
        is_past = lower_h and estimate_h and lower_h > estimate_h
        said += [doubts.BIASED] if is_past else doubts.of_the_bias(lead.fit, lead.options)
    bound = Bound(
        lower_h=lower_h,
        estimate_h=estimate_h,
        lower_years=options.years(lower_h),
        estimate_years=options.years(estimate_h),
        method=None if reason else "bootstrap" if limit.is_corrected else "profile",
        watched=options.watch_margin is not None,
        reason=reason,
        mode=lead.name,
        lot=options.lot,
        doubts=[*options.cautions, *said],
    )
    drawn = rows_of(lead.lives) if lead.paths else rows_to_draw(lead.lives, lead.options, lead.fit)
    return BoundedFit(bound, drawn, lead.fit, options, modes, alone, paths)


def _weakest_lot(lives: Lives, options: FitOptions) -> Lives:
    """Before any failure, known values bound each lot by its own survivors alone."""
    rows = rows_of(lives)
    if rows.lot is None or rows.failures or not len(rows.lot):
        return lives
    lots = (lives.select(rows.lot == name) for name in np.unique(rows.lot))
    return min(lots, key=lambda own: options.lower_h(options.fit(own)) or 0)


def _of_lot(modes: list[Mode], lot: str | None) -> list[Mode]:
    return [own for mode in modes if (own := mode.in_lot(lot))]


def _corrected(mode: Mode) -> Mode:
    if paths := mode.paths:
        limits = paths.limits.corrected(paths.noise, mode.options.fraction, mode.options.use_c)
        return replace(mode, fit=replace(mode.fit, limits=limits))
    if isinstance(mode.lives, Exposure) or mode.failures < FEWEST_FAILURES:
        return mode
    rows, options = rows_of(mode.options.modelled(mode.lives)), mode.options
    better = calibrate(rows, mode.fit, options.fraction, options.use_c, options.warranty_h)
    return replace(mode, fit=better or mode.fit)


def _watched(mode: Mode, margin: float | None) -> Mode:
    """The lower of the stopping rule's limit and the small-sample one.

    The rule's margin allows for the sample that was planned, and the real one may be smaller.
    """
    if margin is None:
        return mode
    fits = watched(mode.fit, margin), mode.fit
    return replace(mode, fit=min(fits, key=lambda fit: mode.options.lower_h(fit) or 0))


def _lead(modes: list[Mode], options: FitOptions) -> Mode:
    """The mode with the shortest estimate, unless one with no law has a lower limit."""
    laws = [mode for mode in modes if not mode.floor]
    floors = {mode.floor.life_h: mode for mode in modes if mode.floor}
    lead = min(laws, key=lambda mode: options.life_h(mode.fit) or np.inf, default=None)
    if lead is None or min(floors, default=np.inf) < (options.lower_h(lead.fit) or 0):
        return floors[min(floors)]
    return lead


def _why_none(
    rows: LifeData, lead: Mode, lower_h: float | None, estimate_h: float | None
) -> str | None:
    fit, failures = lead.fit, rows.failures
    if lead.options.obstacle:  # which no further failure would remove
        return lead.options.obstacle
    awaited = "more failures, at two levels or more" if fit.design.free else "more failures"
    is_of_lives = failures > 0 and not lead.paths
    if is_of_lives and failures < FEWEST_FAILURES and (fit.design.free or fit.known.sigma is None):
        some = "1 unit has" if failures == 1 else f"{failures} units have"
        return f"{TOO_EARLY}, as only {some} failed. It takes {awaited}, and 3 at the least"
    whose = f" of the mode {lead.name!r}" if lead.name else ""
    if lower_h is None:
        return (not whose and fit.reason) or f"the data set no lower limit on the life{whose}"
    is_wide = estimate_h is None or estimate_h > _WIDEST_RATIO * lower_h
    if lead.paths and is_wide:
        return "the paths allow almost any life in use"
    # A mode that is bounded by its own level is expected to have its limit near the first failure.
    if failures and is_wide and lower_h * (_WIDEST_RATIO if lead.floor else 1) < rows.upper_h.min():
        return f"{TOO_EARLY}, as the data allow almost any life{whose} in use. It takes {awaited}"
    return None


def _doubts(modes: list[Mode], lead: Mode, limit: JointLimit) -> list[str]:
    """About the leading mode, and about any other whose own limit is lower than that one's."""
    if lead.floor:
        return []
    said, lead_h = [], lead.options.lower_h(lead.fit) or 0
    for mode in modes:
        fit, options = mode.fit, mode.options
        if mode is lead or (not mode.floor and (options.lower_h(fit) or 0) < lead_h):
            if mode.paths:
                own = doubts.of_the_paths(mode.paths, mode.lives, options)
            else:
                own = doubts.of_the_evidence(fit, options)
                own += doubts.of_the_model(options.modelled(mode.lives), fit, options)
            if mode is not lead:
                own.insert(0, "It is so poorly known that it, and not the leader, sets the bound.")
            said += [f"Of the mode {mode.name!r}: {doubt}" if mode.name else doubt for doubt in own]
    if lead.fit.model is None and lead.failures:
        rests = f"Life is not estimable, and the bound rests on survivors: {lead.fit.reason}."
        return [rests, *said]
    is_corrected = limit.is_corrected or isinstance(lead.fit.limits, WatchedLimits)
    is_small = (
        len(lead.paths.paths) <= MOST_UNITS if lead.paths else 0 < lead.failures <= MOST_FAILURES
    )
    if is_small and not is_corrected:
        said.append("The bound cannot be corrected for a small sample here, so it may be too high.")
    return said


def _lots_without_failures(lives: Lives, compared: list[str], options: FitOptions) -> list[str]:
    lot = rows_of(lives).lot
    if not compared or lot is None or not (idle := sorted(set(lot.tolist()) - set(compared))):
        return []
    return [
        f"No unit of {options.by} {' or '.join(idle)} has failed, so its life is not estimated, "
        "and the bound does not speak for it."
    ]
