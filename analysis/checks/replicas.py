"""The same test run again: lives drawn from a model, watched as the real ones were.

A table of lives shows its inspections only around failures, and its stopping ages only for
survivors. The rest is inferred level by level.
"""

from dataclasses import replace

import numpy as np

from analysis.life.data import Floats, LifeData
from analysis.life.model import LifeModel


def replicas(
    parts: list[LifeData], model: LifeModel, runs: int, rng: np.random.Generator
) -> list[LifeData]:
    """Each has one row for each unit of `parts`, which are the levels of informative data."""
    bounds, levels = [], list(map(_one_row_each, parts))
    for level in levels:
        z = model.distribution.quantiles(rng.uniform(1e-15, 1, (runs, level.units)))
        life_h = np.exp(np.clip(model.location_of(level) + model.sigma * z, -700, 700))
        stop_h = _stopping_ages_h(level, runs, rng)
        lower_h, upper_h = _as_inspected(level, life_h)
        alive = life_h > stop_h
        bounds.append(
            np.where(alive, [stop_h, life_h + np.inf], [lower_h, np.fmin(upper_h, stop_h)])
        )
    units = replace(LifeData.joined(levels), group_name=None, mode=None, extrapolated=None)
    by_run = zip(*np.concatenate(bounds, axis=2), strict=True)
    return [replace(units, lower_h=lower_h, upper_h=upper_h) for lower_h, upper_h in by_run]


def thinned(data: LifeData, share: float, rng: np.random.Generator) -> LifeData:
    """A random sample that keeps each unit with this probability."""
    if share >= 1:
        return data
    count = rng.binomial(data.count.astype(np.int64), share)
    return replace(data, count=np.asarray(count, np.float64)).informative()


def _one_row_each(data: LifeData) -> LifeData:
    """Sorted, so that the order of a table's rows does not change what is drawn."""
    order = np.lexsort([data.temperature_c, data.lower_h, data.upper_h])
    rows = np.repeat(order, data.count[order].astype(np.intp))
    return replace(data.select(rows), count=np.ones(len(rows)))


def _stopping_ages_h(level: LifeData, runs: int, rng: np.random.Generator) -> Floats:
    """A survivor keeps its own. A failed unit draws a later one, as the survivors' are spread.

    That spread is Kaplan and Meier's estimate with the roles of failing and stopping exchanged.
    """
    failed, failed_h = level.failed, np.sort(level.upper_h[level.failed])
    ages_h, stopped = np.unique(level.lower_h[~failed], return_counts=True)
    at_risk = stopped.sum() - stopped.cumsum()
    at_risk = at_risk + len(failed_h) - np.searchsorted(failed_h, ages_h, "right")
    with np.errstate(divide="ignore"):
        hazard = np.concatenate([[0.0], np.log1p(stopped / at_risk).cumsum()])
    passed = hazard[np.searchsorted(ages_h, level.upper_h[failed])]
    drawn = np.searchsorted(hazard[1:], passed + rng.exponential(size=(runs, len(passed))))
    stop_h = np.tile(level.lower_h, (runs, 1))
    stop_h[:, failed] = np.append(ages_h, np.inf)[drawn]
    return stop_h


def _as_inspected(level: LifeData, life_h: Floats) -> tuple[Floats, Floats]:
    """Inspections go on at the pace of the next real failure's interval, or else of the last."""
    failed = level.select(level.failed)
    if not failed.units:
        return life_h, life_h
    order = np.argsort(failed.upper_h, kind="stable")
    ends_h, widths_h = failed.upper_h[order], (failed.upper_h - failed.lower_h)[order]
    following = np.searchsorted(ends_h, life_h)
    nearest = np.minimum(following, len(ends_h) - 1)
    width_h = widths_h[nearest]
    exact = width_h <= 1e-9 * life_h
    upper_h = life_h + np.mod(ends_h[nearest] - life_h, np.where(exact, 1.0, width_h))
    # Between the real intervals, the earlier one's end is known to have been an inspection.
    previous_h = np.append(0.0, ends_h)[following]
    in_gap = life_h <= ends_h[nearest] - width_h
    lower_h = np.maximum(upper_h - width_h, np.where(in_gap, previous_h, 0.0))
    lower_h[lower_h < 1e-9 * width_h] = 0.0
    return np.where(exact, life_h, lower_h), np.where(exact, life_h, upper_h)
