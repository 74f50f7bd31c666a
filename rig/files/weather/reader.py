"""A site's weather, from a provider's file or a plain table."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.life.data import Floats, Mask
from rig.errors import Refused
from rig.files.tables.dates import DAY_S
from rig.files.tables.grid import Ints
from rig.files.tables.hints import WeatherHints
from rig.files.tables.table import Table
from rig.files.weather.calendar import calendar_of, durations_s, in_common_year, is_spliced
from rig.files.weather.rows import Columns, Rows, read_rows
from rig.files.weather.values import measurements

_LAST_TMY3_YEAR = 2005
DARK_W_M2 = 20


@dataclass(frozen=True)
class Weather:
    """The valid samples, in order of time. All are finite, and DNI is not negative."""

    dni_w_m2: Floats
    air_c: Floats
    wind_m_s: Floats
    hours: Floats
    """Each sample's duration. A gap belongs to no sample."""
    year: Ints
    """0 throughout for a typical year."""
    day_of_year: Ints
    """From 1, by the file's own clock."""
    step_h: float
    typical: bool
    format: str
    site: str
    place: tuple[float, float] | None
    """Degrees north and east."""
    notes: list[str]
    warnings: list[str]


_NO_HINTS = WeatherHints()


def read_weather(path: Path | str, hints: WeatherHints = _NO_HINTS) -> Weather:
    """Raises Refused, naming the place and the cause, or the flag that settles a doubt."""
    path = Path(path)
    rows = read_rows(path, hints)
    table, source, columns = rows.table, rows.source, rows.columns
    typical = _place_in_time(rows)
    step_s, hours = _steps(rows)
    year, day = calendar_of(columns["start_s"] // DAY_S)
    _check_whole(rows, typical, day)
    dni, air, wind = measurements(rows, hours, hints.temperature_unit)
    valid = _valid(table, columns["line"], hours, dni, air, wind)
    what = "a typical year" if typical else f"{year[0]} to {year[-1]}".replace(f" to {year[0]}", "")
    read = f"Read as {source.format}: {len(valid):,} rows, {step_s / 60:g} min apart, of {what}."
    kept = slice(None) if valid.all() else valid  # a slice copies nothing
    if typical:
        year[:] = 0
    return Weather(
        np.maximum(dni, 0, out=dni)[kept],
        air[kept],
        wind[kept],
        hours[kept],
        year[kept],
        day[kept],
        step_s / 3600,
        typical,
        source.format,
        source.site[:200] or path.name,
        source.place,
        [read, *table.notes],
        table.warnings,
    )


def _keep(columns: Columns, rows: Mask | Ints) -> None:
    for role in columns:
        columns[role] = columns[role][rows]


def _place_in_time(rows: Rows) -> bool:
    """Adds `start_s`, and sorts by it. Tells whether the year is a typical one."""
    table, columns = rows.table, rows.columns
    days, seconds = columns.pop("day"), columns.pop("second")
    # Where stamps end their steps, midnight belongs to the day before, and to that day's year.
    late = (seconds == 0) & (seconds[-1] == 0 < seconds[0] <= 3600)
    typical = _is_typical(rows, days - late)
    leap_day = np.zeros(len(days), bool)
    if typical:
        days, leap_day = in_common_year(days)
        days[late & (days == 0)] = 365
        leap_day &= (leap_day & ~late).any()
    columns["start_s"] = days * DAY_S + seconds
    if leap_day.any():
        table.notes.append("29 February is left out of the typical year.")
        _keep(columns, ~leap_day)
    if (np.diff(columns["start_s"]) <= 0).any():
        _keep(columns, np.argsort(columns["start_s"], kind="stable"))
        _drop_repeats(table, columns)
    return typical


def _is_typical(rows: Rows, days: Ints) -> bool:
    if not rows.has_year:
        rows.table.notes.append("The dates have no year, so they are taken as a typical one.")
    if rows.source.typical or not rows.has_year or is_spliced(days):
        return True
    if rows.source.format != "TMY3":
        return False
    # People put their own measurements in this layout. Of NREL's, one year gives only January,
    # unless somebody has given all months one year.
    year, day = calendar_of(days)
    old = year.min() == year.max() <= _LAST_TMY3_YEAR
    return bool(old and day[0] == 1 and not 31 < day[-1] < 365)


def _drop_repeats(table: Table, columns: Columns) -> None:
    repeats = np.r_[False, np.diff(columns["start_s"]) == 0]
    if not repeats.any():
        return
    line = columns["line"][repeats].min()
    differs = np.r_[False, abs(np.diff(np.nan_to_num(columns["dni"]))) > 0]
    if np.mean(repeats & differs) > 0.05:
        raise Refused(
            f"{table.name}, line {line}: repeats an earlier time with other values, as "
            f"{repeats.sum():,} rows do. A file holds one site, and each row its own date and time"
        )
    table.warnings.append(
        f"Rows that repeat an earlier time were dropped: {repeats.sum():,}, from line {line}."
    )
    _keep(columns, ~repeats)


def _steps(rows: Rows) -> tuple[int, Floats]:
    """The usual step in seconds, and each row's hours. Stamps that end a step move to its start."""
    table, columns, start_s = rows.table, rows.columns, rows.columns["start_s"]
    if len(start_s) < 2:
        raise Refused(f"{table.name}: has only one time, so it is cut off or no record of weather")
    intervals_s = np.diff(start_s)
    step_s = int(np.quantile(intervals_s, 0.5, method="lower"))
    if step_s > 3600:
        raise Refused(
            f"{table.name}: its rows are {step_s / 3600:g} h apart. "
            "Means over more than an hour hide the heat that ages a cell"
        )
    lasts_s = durations_s(intervals_s, step_s)
    if (gaps := intervals_s > lasts_s[:-1]).any():
        missing_h = (intervals_s - lasts_s[:-1]) / 3600
        _report_gaps(table, columns, np.flatnonzero(gaps), missing_h[gaps])
    if (abs(lasts_s - step_s) > step_s / 2).any():
        span = f"{lasts_s.min() / 60:g} to {lasts_s.max() / 60:g}"
        table.notes.append(f"The step varies from {span} min, and each row counts for its own.")
    ends = start_s[0] % DAY_S == lasts_s[0] and start_s[-1] % DAY_S == 0
    if ends or rows.source.format in ("TMY3", "EPW"):
        start_s -= lasts_s
    return step_s, lasts_s / 3600


def _report_gaps(table: Table, columns: Columns, after: Ints, missing_h: Floats) -> None:
    skipped = ((columns["start_s"][after + 1] // DAY_S) - 1).astype("M8[D]").astype(str)
    leap_day = (missing_h == 24) & np.strings.endswith(skipped, "-02-29")
    if leap_day.any():
        table.notes.append("The file leaves out 29 February.")
    after, missing_h = after[~leap_day], missing_h[~leap_day]
    if after.size:
        table.warnings.append(
            f"Gaps between rows: {after.size:,}, of {missing_h.sum():,.2f} h in all. The longest, "
            f"{missing_h.max():,.2f} h, follows line {columns['line'][after[missing_h.argmax()]]}."
        )


def _check_whole(rows: Rows, typical: bool, day: Ints) -> None:
    """These formats come in whole years. What starts later is a part that somebody chose."""
    yearly = typical or rows.source.format in ("NSRDB", "SAM", "EPW", "TMY3")
    if day[-1] >= 365 or day[0] > 1 or not yearly:
        return
    cause = f"ends on day {day[-1]} of the year, at line {rows.columns['line'][-1]}"
    if typical and rows.has_year:
        raise Refused(f"{rows.table.name}: is cut off: this typical year {cause}. Fetch it again")
    rows.table.warnings.append(f"The file may be cut off: it {cause}.")


def _valid(
    table: Table, lines: Ints, hours: Floats, dni: Floats, air: Floats, wind: Floats
) -> Mask:
    """A dark cell does not age, so there a missing temperature or wind is filled in."""
    lit = dni > DARK_W_M2
    valid = np.ones(len(dni), bool)
    for what, values in (("DNI", dni), ("air temperature", air), ("wind speed", wind)):
        missing = np.isnan(values)
        lost = valid & missing & (lit | (values is dni))
        if lost.any():
            table.warnings.append(
                f"Rows dropped for a missing or impossible {what}: {lost.sum():,} "
                f"({hours[lost].sum():,.2f} h), from line {lines[lost].min()}."
            )
        valid &= ~lost
        if (kept := valid & missing).any():
            values[kept] = np.interp(
                np.flatnonzero(kept), np.flatnonzero(~missing), values[~missing]
            )
            table.notes.append(f"Dark rows kept without their {what}: {kept.sum():,}.")
    if not valid.any():
        raise Refused(f"{table.name}: no row has DNI, air temperature and wind speed")
    return valid
