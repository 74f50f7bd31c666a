"""When each row of a weather file was taken, and for how long it stands."""

import calendar
import math
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.life.data import Floats, Mask
from rig.errors import Refused
from rig.files.headings import words
from rig.files.long_table import Columns
from rig.files.table import Table

DAY_S = 86_400
_EPOCH = date(1970, 1, 1).toordinal()
_STEADY = 12  # so many equal intervals in a row are a step, not gaps
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_DATE = re.compile(r"(\d{1,4})[-/.,](\d\d?|[a-z]{3})[-/.,](\d{1,4})|(\d{4})(\d\d)(\d\d)")
_CLOCK = re.compile(
    r"(?:(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?|(\d\d)(\d\d)) ?([ap]m)? ?(?:z|utc)?"
    r"(?:([+-]\d\d):?(\d\d)?)?"
)
Ints = NDArray[np.int64]


def read_times(table: Table, at: dict[str, int], columns: Columns) -> tuple[Ints, Ints]:
    """Each row's day since 1970, and its seconds into that day. Uses up the time's columns."""
    texts = {role: columns.pop(role) for role in ("date", "time") if role in columns}
    check = partial(_checked, table, columns["line"])
    heading = words(table.headings[at.get("date", at.get("time", 0))])
    if "date" in texts:
        days = _days(table, texts["date"], heading)
        days_of = check(days, "a date such as 2024-06-30", texts["date"])
    else:
        days_of = check(_days_from_parts(columns), "a real date", None)
    if "time" in texts:
        packed = "doy" in at
        seconds = _parse_cached(partial(_seconds, packed=packed), texts["time"])
        # Times with offsets from UTC all go by the first row's clock.
        seconds += _clock(texts["time"][0].decode(errors="replace"))[1]
    else:
        hour, minute = columns.pop("hour"), columns.pop("minute", 0)
        real = (hour >= 0) & (hour <= 24) & (minute >= 0) & (minute <= 60)
        seconds = np.where(real, hour * 3600 + minute * 60, np.nan)
    return days_of, check(seconds, "a time of day such as 13:30", texts.get("time"))


def _checked(
    table: Table, lines: NDArray[Any], values: Floats, what: str, texts: NDArray[Any] | None
) -> Ints:
    if (bad := np.isnan(values)).any():
        row = bad.argmax()
        said = (
            "does not give" if texts is None else f"{texts[row].decode(errors='replace')!r} is not"
        )
        place = "line" if table.between else "row"
        raise Refused(f"{table.name}, {place} {lines[row]}: {said} {what}")
    return np.rint(values, out=values).astype(np.int64)


def split_stamps(columns: Columns) -> Columns:
    """Splits a lone stamp into a date and a time, and makes each no wider than it needs."""
    texts = {role: columns[role] for role in ("date", "time") if role in columns}
    if len(texts) == 1 and not {"year", "hour"} & set(columns):
        stamps = np.strings.lstrip(_narrow(texts.popitem()[1]))
        found = re.search(rb"\d(T)\d|\b\d{8}(:)", b" ".join(stamps[:2].tolist()))
        dates, _, clocks = np.strings.partition(stamps, (found[1] or found[2]) if found else b" ")
        return columns | {"date": dates, "time": _narrow(clocks)}
    return columns | {role: _narrow(text) for role, text in texts.items()}


def _narrow(texts: NDArray[Any]) -> NDArray[Any]:
    return texts.astype(f"S{np.strings.str_len(texts).max(initial=1)}")


def _parse_cached(parse: Callable[[str], float], texts: NDArray[Any]) -> Floats:
    """Years of minutes hold few different dates and times of day, so each is parsed once."""
    once = cache(lambda text: parse(text.decode(errors="replace").strip().lower()))
    return np.fromiter(map(once, texts), np.float64, len(texts))


def _days(table: Table, texts: NDArray[Any], heading: str) -> Floats:
    first = texts[0].decode(errors="replace").strip()
    if re.match(r"\d{4}|\d+[.,]|\d+.[A-Za-z]", first):
        return _parse_cached(partial(_day, day_first=True), texts)
    both = [_parse_cached(partial(_day, day_first=order), texts) for order in (False, True)]
    # The wrong order gives dates that do not exist, or leaps from month to month.
    faults = [(np.isnan(days).sum(), np.nansum(abs(np.diff(days)))) for days in both]
    if faults[0] != faults[1]:
        day_first = faults[1] < faults[0]
    elif "dd mm" in heading or "mm dd" in heading or np.array_equal(both[0], both[1], True):
        day_first = "dd mm" in heading
    else:
        raise table.refusal(
            f"{first!r} could have the day or the month first. Write dates as 2024-06-30"
        )
    table.notes.append(f"Dates have the {'day' if day_first else 'month'} first.")
    return both[int(day_first)]


def _day(text: str, day_first: bool) -> float:
    if found := _DATE.fullmatch(text):
        year, month, day = filter(None, found.groups())
        if len(year) < 4:
            year, month, day = (day, month, year) if day_first else (day, year, month)
        with suppress(ValueError):
            number = int(month) if month.isdigit() else _MONTHS.split().index(month) + 1
            century = 0 if len(year) == 4 else 1900 if int(year) > 68 else 2000
            return date(century + int(year), number, int(day)).toordinal() - _EPOCH
    return math.nan


def _days_from_parts(columns: Columns) -> Floats:
    parts = [columns.pop(role) for role in ("year", "month", "day", "doy") if role in columns]
    changes = np.any([part[1:] != part[:-1] for part in parts], axis=0)
    starts = np.flatnonzero(np.r_[True, changes])
    days = list(map(cache(_day_from_parts), *(part[starts].tolist() for part in parts)))
    return np.repeat(np.array(days, np.float64), np.diff(starts, append=len(parts[0])))


def _day_from_parts(year: float, *rest: float) -> float:
    with suppress(ValueError, OverflowError):
        if len(rest) == 2:
            return date(int(year), *map(int, rest)).toordinal() - _EPOCH
        if 1 <= rest[0] <= 365 + calendar.isleap(int(year)):
            return date(int(year), 1, 1).toordinal() - _EPOCH + int(rest[0]) - 1
    return math.nan


def _seconds(text: str, packed: bool) -> float:
    """MIDC packs 01:05 as 105."""
    seconds, offset_s = _clock(text.zfill(4) if packed and text.isdigit() else text)
    return seconds - offset_s


def _clock(text: str) -> tuple[float, float]:
    """Seconds into the day, and ahead of UTC. Spreadsheets write midnight as nothing, or a day."""
    text = {"": "0:00", "1 day, 0:00:00": "24:00"}.get(text, text)
    if not (found := _CLOCK.fullmatch(text.strip().lower())):
        return math.nan, 0
    hour, minute = int(found[1] or found[4]), int(found[2] or found[5])
    if found[6]:
        hour = hour % 12 + 12 * (found[6] == "pm")
    seconds = hour * 3600 + minute * 60 + float((found[3] or "0").replace(",", "."))
    zone = found[7] or "0"
    offset_s = math.copysign(abs(int(zone)) * 3600 + int(found[8] or 0) * 60, float(zone))
    return (seconds if minute < 60 and seconds <= DAY_S else math.nan), offset_s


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
