"""Which days a weather record covers, and how they stand for one year of 365."""

from calendar import isleap
from dataclasses import dataclass

import numpy as np

from analysis.life.data import Floats
from analysis.life.levels import Ints

# With less of a day, night may be standing in for noon. With less of a month or of the year, one
# season stands in for another.
LEAST_OF_DAY, LEAST_OF_MONTH, LEAST_OF_YEAR = 0.8, 0.5, 0.9
_MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_MONTH_OF_DATE = np.repeat(np.arange(12), _MONTH_DAYS)
_DAYS = 366


@dataclass(frozen=True)
class Calendar:
    years: list[int]
    """0 is a typical year."""
    day_h: Floats
    """The hours on record, with a row for each year and a column for each of its days."""

    @classmethod
    def of(cls, year: Ints, day_of_year: Ints, hours: Floats) -> tuple["Calendar", Ints]:
        """With the place of each sample in `day_h.flat`."""
        present = np.bincount(year) > 0
        place = (np.cumsum(present) - 1)[year] * _DAYS + day_of_year - 1
        day_h = np.bincount(place, hours, int(present.sum()) * _DAYS).astype(np.float64)
        return cls(np.flatnonzero(present).tolist(), day_h.reshape(-1, _DAYS)), place

    def only(self, year: int) -> "Calendar":
        return Calendar(self.years, self.day_h * np.equal(self.years, year)[:, None])

    def weights(self) -> Floats | None:
        """What each day's hours count for in a mean year. None if too much of one is missing.

        Each month is brought to its length by its own days, from all years, so that neither a
        gap nor a year and a half tips the seasons.
        """
        date = np.array([_dates(year) for year in self.years])
        counts, month = self.day_h >= 24 * LEAST_OF_DAY, _MONTH_OF_DATE[date]
        seen = np.bincount(date[counts], minlength=365) > 0
        thinnest = (np.bincount(_MONTH_OF_DATE, seen) / _MONTH_DAYS).min()
        if seen.mean() < LEAST_OF_YEAR or thinnest < LEAST_OF_MONTH:
            return None
        month_h = np.bincount(month[counts], self.day_h[counts])
        return np.asarray(counts * (24 * _MONTH_DAYS / month_h)[month])

    def overlaps(self, other: "Calendar") -> bool:
        """Two files may share the days on which they meet, but no more."""
        _, own, others = np.intersect1d(self.years, other.years, return_indices=True)
        both = np.array([self.day_h[own], other.day_h[others]])
        return bool(both.min(axis=0).sum() > 24 or (both.sum(axis=0) > 25.5).any())


def _dates(year: int) -> Ints:
    """Each day's place in a common year: 29 February counts as a second 28th."""
    day = np.arange(_DAYS)
    return day - (day >= 59) if year and isleap(year) else np.minimum(day, 364)
