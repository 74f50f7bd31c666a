"""Failures sorted into modes, each with what its own failures can show."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.life.data import LifeData, Mask
from analysis.life.exposure import Exposure
from analysis.life.fit import Known, LifeFit, fit_life_data
from analysis.life.modes import Risk, failures_by_mode, mode_alone
from rig.results.conditions import conditions_of
from rig.results.options import FitOptions, Lives, fitted, rows_of
from rig.results.result import Result

# Two failures can set a limit, and it is then off by powers of ten.
FEWEST_FAILURES = 3


class ModeFit(Result):
    """One mode alone, with the other modes' failures as survivors."""

    failures: int
    reason: str | None
    intercept: float | None
    slope: float | None
    sigma: float | None
    shape: float | None
    coefficients: dict[str, float | None]
    log_likelihood: float | None
    quantile_h: float | None
    quantile_years: float | None


@dataclass(frozen=True)
class Mode:
    name: str | None
    """None for all failures together."""
    lives: Lives
    fit: LifeFit
    floor: Risk | None = None
    """Without a law of its own, the least life in use that its failures allow."""
    doubts: tuple[str, ...] = ()

    def strikes(self, lot: str | None) -> bool:
        rows = rows_of(self.lives)
        return lot is None or rows.lot is None or lot in rows.lot[rows.failed]


def summarise_modes(lives: Lives, options: FitOptions) -> dict[str, ModeFit]:
    modes = failures_by_mode(rows_of(lives))
    return {
        name: _summary(_alone(name, lives, own, options), options) for name, own in modes.items()
    }


def _summary(mode: Mode, options: FitOptions) -> ModeFit:
    fit = mode.fit
    if fit.model and not mode.strikes(options.lot):
        fit = LifeFit(fit.levels, f"no unit of {options.by} {options.lot} has failed in this way")
    life_h, names = options.life_h(fit), [term.name for term in options.terms]
    found = [term.coefficient for term in fit.model.terms] if fit.model else [None] * len(names)
    return ModeFit(
        failures=rows_of(mode.lives).failures,
        reason=fit.reason,
        intercept=fit.intercept,
        slope=fit.slope,
        sigma=fit.sigma,
        shape=options.shape_of(fit.sigma),
        coefficients=dict(zip(names, found, strict=False)),
        log_likelihood=fit.log_likelihood,
        quantile_h=life_h,
        quantile_years=options.years(life_h),
    )


def competing_modes(lives: Lives, options: FitOptions) -> list[Mode]:
    """Every failure is in one of them: a mode that can show nothing joins the commonest."""
    rows, masks = rows_of(lives), failures_by_mode(rows_of(lives))
    if len(masks) < 2 or options.obstacle:
        return [Mode(None, lives, options.fit(lives))]
    modes = [_bounded(_alone(n, lives, own, options), lives, options) for n, own in masks.items()]
    kept = [mode for mode in modes if mode.fit.model or mode.floor]
    if not (strays := [mode for mode in modes if not (mode.fit.model or mode.floor)]):
        return kept
    if len(kept) < 2:
        host = Mode(None, lives, options.fit(lives))
    else:
        own = np.logical_or.reduce([masks[str(mode.name)] for mode in (kept[0], *strays)])
        host = _bounded(_alone(str(kept[0].name), lives, own, options), lives, options)
    whose = f"those of {kept[0].name!r}" if kept else "all others"
    doubts = [_stray_doubt(mode, whose) for mode in strays if rows.failures >= FEWEST_FAILURES]
    return [replace(host, doubts=(*host.doubts, *doubts)), *kept[1:]]


def _alone(name: str, lives: Lives, own: Mask, options: FitOptions) -> Mode:
    rows = mode_alone(rows_of(lives), own)
    lives = replace(lives, ends=rows) if isinstance(lives, Exposure) else rows
    fit = options.fit(lives)
    if fit.model and rows.failures < FEWEST_FAILURES:
        fit = LifeFit(fit.levels, f"it has fewer than {FEWEST_FAILURES} failures")
    return Mode(name, lives, fit)


def _bounded(mode: Mode, all_lives: Lives, options: FitOptions) -> Mode:
    """A mode with no law is still bounded, by the survivors at other levels or by its own level.

    The second takes it to be no faster in use than there, so use must be the milder.
    """
    if mode.fit.model or rows_of(mode.lives).failures < FEWEST_FAILURES:
        return mode
    carried, whole = fitted(all_lives, options)
    own = mode_alone(carried, rows_of(mode.lives).failed).informative()
    levels = mode.fit.levels
    own = rows_of(options.modelled(own))
    seen = np.flatnonzero(levels.failures)
    location = whole.model.location_of(levels) if whole.model else np.zeros(len(levels.units))
    mildest = int(seen[location[seen].argmax()])
    there = _without_law(own.select(levels.of_row == mildest), options)
    if there.model is None:
        return mode
    is_milder = whole.model and whole.model.location(options.use_c) >= location[mildest]
    by_survivors_h = options.lower_h(mode.fit) or 0.0
    by_level_h = (options.lower_h(there) or 0.0) if is_milder else 0.0
    level = conditions_of(levels, mildest).in_words(0)
    if by_survivors_h > by_level_h:
        taken = "The bound takes it at the worst that the survivors at other levels allow."
    elif by_level_h:
        taken = f"The bound takes it to be as fast in use as at {level}, which may be far too low."
    else:
        taken = "Nothing bounds it in use."
    doubt = f"{_seen_where(mode)}, so its law is not known. {taken}"
    floor = Risk(max(by_survivors_h, by_level_h), there.model.sigma)
    return replace(mode, floor=floor, doubts=(doubt,))


def _without_law(level: LifeData, options: FitOptions) -> LifeFit:
    return fit_life_data(level, options.distribution, None, Known(sigma=options.known.sigma))


def _stray_doubt(mode: Mode, whose: str) -> str:
    return (
        f"{_seen_where(mode)}, so it has no law of its own, and its failures count with {whose}. "
        "If it is less accelerated, life in use is shorter than the bound."
    )


def _seen_where(mode: Mode) -> str:
    levels, failures = mode.fit.levels, rows_of(mode.lives).failures
    seen = np.flatnonzero(levels.failures).tolist()
    often = {1: "once", 2: "twice"}.get(failures, f"{failures:,} times")
    if len(seen) > 1:
        return f"The mode {mode.name!r} was seen {often}, at only {len(seen)} levels"
    level = conditions_of(levels, seen[0]).in_words(0)
    return f"The mode {mode.name!r} was seen {often}, at one level only ({level})"
