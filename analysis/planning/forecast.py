"""The ways in which a test may go on: one future for each plausible law."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from analysis.life.data import Floats, LifeData
from analysis.planning.forecast_laws import Laws

FEWEST_FUTURES = 40
"""Fewer than this give no quantiles."""


@dataclass(frozen=True, eq=False)
class Survivors:
    """The cells of one group that are still to be stressed, at least one, and when that ends."""

    name: str
    temperature_c: Floats
    age_h: Floats
    seen_good_h: Floats
    """The age to which each is known to have lived."""
    stress_share: float
    inspection_h: float
    """The stress between two inspections that would show a failure."""
    stress_left_h: float = math.inf
    failures_left: float = math.inf


class Milestones(NamedTuple):
    """Hours from now by the calendar, in each future. NaN where it does not happen."""

    next_failure: Floats
    last_failure: Floats
    end: Floats


@dataclass(frozen=True, eq=False)
class Futures:
    survivors: Survivors
    left_h: Floats
    """The stress that each cell has yet to live through, with a row for each future."""
    end_h: Floats
    """The stress from now to the group's end."""

    def milestones(self) -> Milestones:
        seen_h = np.where(self.left_h <= self.end_h[:, None], self.left_h, np.nan)
        hours = np.fmin.reduce(seen_h, axis=1), np.fmax.reduce(seen_h, axis=1), self.end_h
        return Milestones(*(each / self.survivors.stress_share for each in hours))

    def lives(self, future: int, calendar_h: float) -> LifeData:
        """What the record will hold of these cells after so many hours, in one future."""
        survivors, left_h = self.survivors, self.left_h[future]
        stress_h = min(float(self.end_h[future]), calendar_h * survivors.stress_share)
        failed = left_h <= stress_h
        inspected_h = survivors.age_h + left_h // survivors.inspection_h * survivors.inspection_h
        return LifeData.from_arrays(
            np.where(failed, inspected_h, survivors.age_h + stress_h),
            np.where(failed, inspected_h + survivors.inspection_h, np.inf),
            survivors.temperature_c,
            group_name=[survivors.name] * len(left_h),
        )


@np.errstate(all="ignore")
def draw_futures(laws: Laws, survivors: Survivors, random: Generator) -> Futures:
    """A survivor fails when its cumulative hazard has grown by an exponential amount."""
    location = laws.location(survivors.temperature_c)
    so_far = (np.log(survivors.seen_good_h) - location) / laws.sigma
    z = np.logaddexp(so_far, np.log(random.standard_exponential(location.shape)))
    life_h = np.exp(np.minimum(location + laws.sigma * z, 30.0))  # a billion years is never
    left_h = np.maximum(life_h - survivors.age_h, 0.0)
    last = int(min(survivors.failures_left, left_h.shape[1])) - 1
    return Futures(survivors, left_h, np.minimum(np.sort(left_h)[:, last], survivors.stress_left_h))


def overall(groups: Sequence[Milestones]) -> Milestones:
    """Of groups that run side by side."""
    first, last, end = np.swapaxes(groups, 0, 1)
    return Milestones(np.fmin.reduce(first), np.fmax.reduce(last), end.max(axis=0))


def spread(values: Floats, confidence: float) -> list[float] | None:
    """The lower end, the median and the upper end of the values that are not NaN."""
    values = values[~np.isnan(values)]
    if len(values) < FEWEST_FUTURES:
        return None
    levels = [(1 - confidence) / 2, 0.5, (1 + confidence) / 2]
    return [float(each) for each in np.quantile(values, levels, method="inverted_cdf")]


def record_after(
    settled: LifeData, groups: Sequence[Futures], future: int, calendar_h: float
) -> LifeData:
    """The whole life table in one future. `settled` holds the cells that get no more stress."""
    parts = [settled, *(group.lives(future, calendar_h) for group in groups)]
    columns = ("lower_h", "upper_h", "temperature_c", "count", "group_name")
    return LifeData.from_arrays(
        **{name: np.concatenate([getattr(part, name) for part in parts]) for name in columns}
    )
