"""Weather files gathered into sites, and the hours that a module works there."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.field.calendar import Calendar
from analysis.field.wear import Histogram, Module
from analysis.life.data import Floats, Mask
from analysis.life.levels import Ints
from rig.errors import Refused, setting
from rig.files.weather.reader import Weather

# About 5 km, the side of a cell in the satellite records.
_SAME_PLACE_DEGREES = 0.05


class WeatherFile(NamedTuple):
    path: Path
    weather: Weather


@dataclass(frozen=True)
class Site:
    """The arrays hold the samples in which the module works, in order of their days."""

    files: Sequence[WeatherFile]
    calendar: Calendar
    day_kwh_m2: Floats
    """The DNI of each day of the calendar."""
    conditions: tuple[Floats, Floats, Floats]
    """DNI, air temperature and wind."""
    hours: Floats
    day: Ints

    @classmethod
    def of(cls, files: Sequence[WeatherFile], min_dni_w_m2: float) -> "Site":
        year, day_of_year, hours, dni, air, wind = (
            np.concatenate([getattr(file.weather, name) for file in files])
            for name in ("year", "day_of_year", "hours", "dni_w_m2", "air_c", "wind_m_s")
        )
        calendar, day = Calendar.of(year, day_of_year, hours)
        sun = np.bincount(day, np.maximum(dni, 0) * hours / 1000, calendar.day_h.size)
        by_day = sun.astype(np.float64).reshape(calendar.day_h.shape)
        works = np.flatnonzero(dni > min_dni_w_m2)
        works = works[np.argsort(day[works], kind="stable")]
        conditions = dni[works], air[works], wind[works]
        return cls(files, calendar, by_day, conditions, hours[works], day[works])

    @property
    def name(self) -> str:
        more = len(self.files) - 1
        return str(self.files[0].path) + f" and {more} more" * bool(more)

    @property
    def typical(self) -> bool:
        return self.files[0].weather.typical

    def histogram(self, module: Module, weights: Floats | Mask) -> Histogram:
        """With each day's hours counted by its weight."""
        days = np.flatnonzero(weights)
        part = slice(*np.searchsorted(self.day, [days[0], days[-1] + 1]))
        cell_c = module.cell_c(*(values[part] for values in self.conditions))
        return Histogram.of(cell_c, self.hours[part] * weights.ravel()[self.day[part]])

    def mean_year(self, module: Module, calendar: Calendar) -> Histogram | None:
        weights = calendar.weights()
        return None if weights is None else self.histogram(module, weights)


def sites_of(files: Sequence[WeatherFile], module: Module, one_site: bool) -> list[Site]:
    return [Site.of(group, module.min_dni_w_m2) for group in _gather(files, one_site)]


def _gather(files: Sequence[WeatherFile], one_site: bool) -> list[list[WeatherFile]]:
    """Files of one place combine, unless they cover the same days or are typical years."""
    if len(files) == 1:
        return [list(files)]
    calendars = [Calendar.of(w.year, w.day_of_year, w.hours)[0] for _, w in files]

    def clash(a: int, b: int) -> bool:
        typical = files[a].weather.typical or files[b].weather.typical
        return typical or calendars[a].overlaps(calendars[b])

    sites: list[list[int]] = []
    for new, file in enumerate(files):
        for site in sites:
            if not (one_site or _same_place(files[site[0]].weather, file.weather)):
                continue
            if (other := next((old for old in site if clash(old, new)), None)) is None:
                site.append(new)
                break
            if one_site:
                raise Refused(
                    f"{file.path}: cannot be one record with {files[other].path}: they cover the "
                    "same days, or one is a typical year. "
                    f"Leave out {setting('one_site')} to compare them"
                )
        else:
            sites.append([new])
    return [[files[number] for number in site] for site in sites]


def _same_place(a: Weather, b: Weather) -> bool:
    if a.place is None or b.place is None:
        return False
    return bool(np.abs(np.subtract(a.place, b.place)).max() <= _SAME_PLACE_DEGREES)
