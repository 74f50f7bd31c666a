"""The days and years of a weather record, and for how long each row stands."""

import numpy as np

from analysis.life.data import Mask
from rig.files.tables.grid import Ints

_STEADY = 12  # so many equal intervals in a row are a step, not gaps


def calendar_of(days: Ints) -> tuple[Ints, Ints]:
    """The year, and the day in it from 1."""
    span = np.arange(days.min(), days.max() + 1).astype("M8[D]")
    years = span.astype("M8[Y]")
    index = days - days.min()
    return (years.astype(np.int64) + 1970)[index], ((span - years).astype(np.int64) + 1)[index]


def in_common_year(days: Ints) -> tuple[Ints, Mask]:
    """The same dates in 1970, and which were 29 February."""
    year, day = calendar_of(days)
    leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    return day - 1 - (leap & (day > 60)), leap & (day == 60)


def is_spliced(days: Ints) -> bool:
    """A typical year runs on from day to day, while its year jumps between months."""
    days = days[np.r_[True, days[1:] != days[:-1]]]
    onward = np.diff(in_common_year(days)[0])
    jumps = abs(np.diff(days)) > 300
    return bool(jumps.any() and (onward >= 0).all() and np.median(onward[jumps]) <= 1)


def durations_s(intervals_s: Ints, step_s: int) -> Ints:
    """Each row lasts until the next, unless that is a gap. The step may change within a file."""
    starts = np.flatnonzero(np.diff(intervals_s, prepend=0))
    lengths, values = np.diff(starts, append=len(intervals_s)), intervals_s[starts]
    steady = (lengths >= _STEADY) & (values <= 3600)
    latest = np.maximum.accumulate(np.where(steady, np.arange(len(starts)), -1))
    local = np.where(latest < 0, step_s, values[latest])
    lasts = np.where(values < 1.5 * local, values, local)
    return np.append(np.repeat(lasts, lengths), local[-1])
