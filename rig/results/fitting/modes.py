"""Failures sorted into modes, each with what its own failures can show."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.degradation.fit import PathFit
from analysis.life.data import Mask
from analysis.life.exposure import Exposure
from analysis.life.fit import Known, LifeFit, fit_life_data
from analysis.life.levels import Levels, find_levels
from analysis.life.lots import failing_lots, lot_terms, restated
from analysis.life.modes import UNSTATED, Risk, failures_by_mode, mode_alone
from rig.results.fitting.conditions import conditions_of
from rig.results.fitting.options import FitOptions, Lives, fitted, rows_of
from rig.results.result import Result

# Two failures can set a limit, and it is then off by powers of ten.
FEWEST_FAILURES = 3
# How many modes with no law are named. A column of free text can have dozens.
MOST_LISTED = 3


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
    options: FitOptions
    """With the known values that hold for it."""
    fit: LifeFit
    floor: Risk | None = None
    """Without a law of its own, the least life in use that its failures allow."""
    doubts: tuple[str, ...] = ()
    paths: PathFit | None = None
    """Where `fit` is that of all degradation paths at once, and not of the lives."""

    @property
    def failures(self) -> int:
        return rows_of(self.lives).failures

    def in_lot(self, lot: str | None) -> "Mode | None":
        """With its life stated for that lot. None if no unit of it has failed in this way."""
        rows, options = rows_of(self.lives), replace(self.options, lot=lot)
        if lot is None or rows.lot is None:
            return self
        if self.paths:
            paths = self.paths.in_lot(lot)
            return replace(self, options=options, fit=paths.life_fit(), paths=paths)
        if lot not in rows.lot[rows.failed]:
            return None
        fit = (restated(self.fit, lot) or options.fit(self.lives)) if self.fit.model else self.fit
        return replace(self, options=options, fit=fit)


def modes_alone(lives: Lives, options: FitOptions) -> list[Mode]:
    """The commonest first. A known value is that of one mechanism, so the others get their own."""
    modes: list[Mode] = []
    for name, own in failures_by_mode(rows_of(lives)).items():
        mode = _alone(name, lives, own, options.with_nothing_known() if modes else options)
        if mode.fit.model is None and mode.options != options:
            mode = _alone(name, lives, own, options)
        if modes and name == UNSTATED:
            mode = replace(mode, fit=LifeFit(mode.fit.levels, "these may be of any mode"))
        modes.append(mode)
    return modes


def summarise_mode(mode: Mode, lot: str | None) -> ModeFit:
    options, own = mode.options, mode.in_lot(lot)
    absent = f"no unit of {options.by} {lot} has failed in this way"
    fit = own.fit if own else LifeFit(mode.fit.levels, absent)
    life_h, names = options.life_h(fit), [term.name for term in options.terms]
    found = [term.coefficient for term in fit.model.terms] if fit.model else [None] * len(names)
    return ModeFit(
        failures=mode.failures,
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


def competing_modes(alone: list[Mode], lives: Lives, options: FitOptions) -> list[Mode]:
    """The modes that the bound rests on, which between them hold every failure.

    A mode with neither a law nor a limit is counted with the commonest. So are the failures whose
    mode was not stated, unless they are themselves the commonest.
    """
    if len(alone) < 2 or options.obstacle:
        return [Mode(None, lives, options, options.fit(lives))]
    modes = [
        bounded_mode(mode, lives) for mode in alone if mode is alone[0] or mode.name != UNSTATED
    ]
    kept = [mode for mode in modes if mode.fit.model or mode.floor]
    merged = [mode for mode in alone if all(mode.name != each.name for each in kept)]
    if len(kept) < 2:
        commonest = Mode(None, lives, options, options.fit(lives))
    elif merged:
        own = np.logical_or.reduce([rows_of(mode.lives).failed for mode in (kept[0], *merged)])
        commonest = bounded_mode(_alone(str(kept[0].name), lives, own, kept[0].options), lives)
    else:
        commonest = kept[0]
    whose = f"those of {kept[0].name!r}" if kept else "all others"
    doubts = _merged_doubts(merged, whose) + _known_doubts(kept, options)
    if rows_of(lives).failures < FEWEST_FAILURES:
        doubts = []
    return [replace(commonest, doubts=(*commonest.doubts, *doubts)), *kept[1:]]


def _alone(name: str, lives: Lives, own: Mask, options: FitOptions) -> Mode:
    rows = mode_alone(rows_of(lives), own)
    lives = replace(lives, ends=rows) if isinstance(lives, Exposure) else rows
    if rows.failures < FEWEST_FAILURES:
        levels = find_levels(rows_of(options.modelled(lives)).informative())
        fit = LifeFit(levels, f"it has fewer than {FEWEST_FAILURES} failures")
    else:
        fit = options.fit(lives)
    return Mode(name, lives, options, fit)


def bounded_mode(mode: Mode, all_lives: Lives) -> Mode:
    """A mode with no law is still bounded, by the survivors at other levels or by its own level.

    The second way assumes that it is no faster in use than there, so use must be milder.
    """
    if mode.fit.model or mode.failures < FEWEST_FAILURES:
        return mode
    options, levels = mode.options, mode.fit.levels
    carried, whole = fitted(all_lives, options)
    own = rows_of(options.modelled(mode_alone(carried, rows_of(mode.lives).failed))).informative()
    location = np.zeros(len(levels.units))
    if whole.model:  # by the stresses alone, whatever the lot
        location = whole.model.location_of(replace(levels, lot=np.full(len(location), "")))
    seen = np.flatnonzero(levels.failures)
    mildest = int(seen[location[seen].argmax()])
    alike = [at for at in seen.tolist() if _level(levels, at) == _level(levels, mildest)]
    there = own.select(np.isin(levels.of_row, alike))
    sigma = Known(sigma=options.known.sigma)
    fit = fit_life_data(there, options.distribution, None, sigma, lot_terms(there))
    if fit.model is None:
        return mode
    is_milder = whole.model and whole.model.location(options.use_c) >= location[mildest]
    by_lot = [options.lower_h(restated(fit, lot) or fit) or 0.0 for lot in failing_lots(there)]
    by_level_h = min(by_lot or [options.lower_h(fit) or 0.0]) if is_milder else 0.0
    by_survivors_h, level = options.lower_h(mode.fit) or 0.0, _level(levels, mildest)
    if by_survivors_h > by_level_h:
        taken = "The bound takes it at the worst that the survivors at other levels allow."
    elif by_level_h:
        taken = f"The bound takes it to be as fast in use as at {level}, which may be far too low."
    else:
        taken = "Nothing bounds it in use."
    doubt = f"The mode {_seen_where(mode)}, so its law is not known. {taken}"
    floor = Risk(max(by_survivors_h, by_level_h), fit.model.sigma)
    return replace(mode, floor=floor, doubts=(doubt,))


def _merged_doubts(merged: list[Mode], whose: str) -> list[str]:
    doubts = [
        f"No mode is given for {mode.failures:,} of the failures, which count with {whose}."
        for mode in merged
        if mode.name == UNSTATED
    ]
    if named := [mode for mode in merged if mode.name != UNSTATED]:
        seen = "; ".join(map(_seen_where, named[:MOST_LISTED]))
        seen += f"; and so on for {len(named) - MOST_LISTED:,} more" * (len(named) > MOST_LISTED)
        doubts.append(
            f"The mode {seen}. That gives no law, so those failures count with {whose}. If such a "
            "mode is less accelerated, life in use is shorter than this fit says."
        )
    return doubts


def _known_doubts(modes: list[Mode], options: FitOptions) -> list[str]:
    if len(modes) < 2 or options == options.with_nothing_known():
        return []
    names = " and ".join(repr(mode.name) for mode in modes if mode.options == options)
    return [
        "What was given as known is seldom true of several modes. It is taken for the commonest, "
        f"and for any that cannot be fitted without it: here {names}."
    ]


def _seen_where(mode: Mode) -> str:
    levels = mode.fit.levels
    seen = {_level(levels, at) for at in np.flatnonzero(levels.failures).tolist()}
    often = {1: "once", 2: "twice"}.get(mode.failures, f"{mode.failures:,} times")
    if len(seen) == 1:
        return f"{mode.name!r} was seen {often}, at one level only ({seen.pop()})"
    why = f", but {mode.fit.reason}" * (mode.failures >= FEWEST_FAILURES)
    return f"{mode.name!r} was seen {often}{why}"


def _level(levels: Levels, at: int) -> str:
    """Whatever the lot."""
    return conditions_of(replace(levels, lot=None), at).in_words(0)
