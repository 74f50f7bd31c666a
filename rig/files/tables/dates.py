"""Dates and times of day in a table's cells, which pandas reads by the forms listed here."""

import re
import sys

import numpy as np
import pandas as pd

from analysis.life.data import Floats, Mask
from rig.files.tables.grid import Cells, Ints, each
from rig.files.tables.headings import words
from rig.files.tables.numerals import MARKS, small_floats, to_floats
from rig.files.tables.table import Table

DAY_S = 86_400
LEAP_YEAR = 2000
"""Stands in where dates have no year."""
_EPOCH = pd.Timestamp("1970-01-01", tz="UTC")
_SERIAL_OF_EPOCH = 25_569  # spreadsheets count days from 1899-12-30
# Where a stamp parts into its date and its time of day. The last is a date alone.
_STAMP = re.compile(
    r"(\d{8})[:T ]?(\d{4}.*)|(.+?)[ T,_]+(\d?\d:\d\d.*)|(\S+\d)[ T](\d{4}.*)"
    r"|(\d{4}-\d\d-\d\d)[ T](\d\d)|(.*)()"
)
# With a space for whatever parts the day, the month and the year.
_PLAIN_DATES = ["%Y %m %d", "%Y%m%d", "%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y"]
_ORDERS = {
    "month": ["%m %d %Y", "%m %d %y"],
    "day": ["%d %m %Y", "%d %m %y"],
    "year": ["%y %m %d"],
}
_CLOCKS = ["ISO8601", "%Y-%m-%d %I:%M%p", "%Y-%m-%d %I:%M:%S%p"]
# Spreadsheets write midnight as nothing, or as a day.
_MIDNIGHTS = {"": "0:00", "1DAY.0:00:00": "24:00"}


def has_date(text: str) -> bool:
    """Not just a time of day, nor a number of hours."""
    date = np.array([_parts(text)[0]], object)
    return any(np.isfinite(_days(date, order)[0]) for order in _ORDERS)


def clock_of(text: str) -> str:
    """A stamp's time of day, as it is written."""
    return _parts(text)[1]


def split_stamps(table: Table, column: int) -> tuple[Cells, Floats]:
    """The date in each cell, as it is written, and the seconds into that day."""
    texts = table.texts(column)
    for mark in MARKS:
        if _is_serial(to_floats(texts[:1], mark)[0])[0]:
            serial = to_floats(texts, mark)[0]
            table.forbid(~_is_serial(serial), column, "is not a spreadsheet's date")
            days, seconds = np.divmod(_whole_seconds(serial), DAY_S)
            return each(lambda day: f"{day:.0f}", days), seconds
    dates, clocks = np.array(list(map(_parts, texts)), object).T
    return dates, read_seconds(table, column, clocks)


def read_seconds(table: Table, column: int, clocks: Cells) -> Floats:
    """Seconds into the day, in UTC if they have an offset. A fraction of a day will do."""
    codes, texts = pd.factorize(clocks)
    seconds = _seconds(texts)
    if np.isnan(seconds).any() and (abs((share := small_floats(texts)) - 0.5) <= 0.5).all():
        seconds = _whole_seconds(share)
    table.forbid(np.isnan(seconds[codes]), column, "is not a time of day such as 13:30")
    return np.array(seconds[codes])


def offset_s(text: str) -> float:
    """How far ahead of UTC a cell's time of day is."""
    clock = _parts(text)[1] or text
    local, utc = _seconds(np.array([re.sub(r"[+-][\d:]+$", "", clock), clock], object))
    return float(np.nan_to_num(local - utc))


def read_days(table: Table, column: int, dates: Cells, lines: Ints, daily: bool = False) -> Floats:
    """Days since 1970. The run of `daily` dates can show whether day or month is first."""
    codes, texts = pd.factorize(dates)
    orders = _orders(texts[0], words(table.headings[column]))
    readings = {order: _days(texts, order) for order in orders}
    # The wrong order gives dates that do not exist, or leaps from month to month.
    unreal = {order: np.isnan(days).sum() for order, days in readings.items()}
    leaps = {order: np.nansum(abs(np.diff(days))) for order, days in readings.items()}
    likely = [order for order in orders if unreal[order] == min(unreal.values())]
    smoothest = [order for order in likely if leaps[order] == min(map(leaps.__getitem__, likely))]
    # Few write a short year first, so that needs the run of the dates to speak for it.
    order, *rivals = [
        o for o in (smoothest if daily else likely) if o != "year" or smoothest == [o]
    ]
    days = readings[order]
    if np.isnan(days).any():
        row = int(np.isnan(days[codes]).argmax())
        cause = f"{dates[row][:40]!r} is not a date such as 2024-06-30"
        raise table.refusal_at(lines[row], cause, column)
    if rivals := [rival for rival in rivals if (readings[rival] != days).any()]:
        cause = (
            f"{texts[(readings[rivals[0]] != days).argmax()]!r} could have the {rivals[0]} or the "
            f"{order} first. Write dates as 2024-06-30, or put DD/MM, MM/DD or YY/MM in the heading"
        )
        raise table.refusal(cause, column=column)
    if order != "day" or "month" in orders:
        table.notes.append(f"Dates have the {order} first.")
    elif _is_serial(small_floats(texts[:1]))[0]:
        table.notes.append("Dates are a spreadsheet's serial numbers, counted from 1900.")
    return np.array(days[codes])


def has_year(date: str) -> bool:
    return len(words(date).split()) != 2


def month_numbers(names: Cells) -> Floats:
    months = pd.to_datetime(each(lambda name: name[:3], names), format="%b", errors="coerce")
    return np.array(months.month, np.float64)


def _orders(first: str, heading: str) -> list[str]:
    if not re.fullmatch(r"\d\d?[-/., ]+\d\d?([-/., ]+\d+)?\.?", first):
        return ["day"]
    orders = ["day"] if re.search("[.,]", first) else ["month", "day"]  # dots follow the day
    orders += ["year"] * bool(re.fullmatch(r"\d\d\D\d\d\D\d\d", first))
    said = re.search(r"\b(yy|mm|dd) (mm|dd)\b", heading)
    named = [order for order in orders if said and said[1][0] == order[0]]
    return named or orders


def _parts(text: str) -> tuple[str, str]:
    found = _STAMP.fullmatch(text)
    last = (found and found.lastindex) or 0
    return (sys.intern(found[last - 1]), found[last]) if found else (text, "")


def _days(dates: Cells, order: str) -> Floats:
    def plain(date: str) -> str:
        date = re.sub(r"([a-z]{3})[a-z]+", r"\1", " ".join(re.findall(r"\d+|[a-z]+", date.lower())))
        date = re.sub("^(mon|tue|wed|thu|fri|sat|sun) ", "", date)
        return date if has_year(date) else f"{date} {LEAP_YEAR}"

    # pandas would take 202461 for a date, and 45121 too.
    short = each(lambda date: len(date) < 8 and date.isdigit(), dates, bool)
    texts = np.where(short, "", each(plain, dates))
    days = _since_epoch_s(texts, _ORDERS[order] + _PLAIN_DATES) / DAY_S
    serial = short & _is_serial(small_floats(dates))
    days[serial] = small_floats(dates[serial]) - _SERIAL_OF_EPOCH
    return np.where(abs(days) < 300 * 365, days, np.nan)


def _seconds(clocks: Cells) -> Floats:
    def plain(clock: str) -> str:
        clock = clock.upper().replace(" ", "").replace(",", ".")
        clock = re.sub("UTC|[A-Z]{2,3}T$", "", clock)  # a zone's name, as MST or CEST
        return _MIDNIGHTS.get(clock, clock)

    texts = each(plain, clocks)
    next_day = each(lambda clock: bool(re.match(r"24:?00(?!:?\d*[1-9])", clock)), texts, bool)
    stamps = [
        f"1970-01-02 00{text[2:]}" if late else f"1970-01-01 {text}"
        for text, late in zip(texts, next_day, strict=True)
    ]
    return _since_epoch_s(np.array(stamps, object), _CLOCKS)


def _since_epoch_s(texts: Cells, forms: list[str]) -> Floats:
    """Each text by the first form that it has, or NaN."""
    seconds = np.full(len(texts), np.nan)
    for form in forms:
        if (rest := np.isnan(seconds)).any():
            times = pd.to_datetime(texts[rest], format=form, errors="coerce", utc=True)
            seconds[rest] = (times - _EPOCH).total_seconds()
    return seconds


def _is_serial(days: Floats) -> Mask:
    """From 1954 to 2119."""
    return (days >= 20_000) & (days < 80_000)


def _whole_seconds(days: Floats) -> Floats:
    """A spreadsheet saves only the decimals that it shows, so times go back to their grid."""
    decimals = next((n for n in range(6) if (abs(days - days.round(n)) < 1e-9).all()), 6)
    seconds, error_s = days * DAY_S, max(0.51 * DAY_S / 10**decimals, 0.5)
    for step_s in 3600, 1800, 900, 600, 300, 60:
        snapped = step_s * np.rint(seconds / step_s)
        if error_s < step_s / 2 and (abs(snapped - seconds) <= error_s).all():
            return np.array(snapped)
    return np.array(np.rint(seconds))
