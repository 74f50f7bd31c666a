"""When each row of a table was taken, in UTC, and how closely its date and time say so."""

import re
import time
from datetime import UTC, datetime, timedelta

import numpy as np

from analysis.life.data import Floats
from rig.files.tables.dates import DAY_S, clock_of, has_year, read_days, read_seconds, split_stamps
from rig.files.tables.grid import each
from rig.files.tables.table import Table

_OFFSET = re.compile(r"(Z|UTC|GMT|[+-]\d\d(:?\d\d)?)$", re.IGNORECASE)
_ZONE_NAME = re.compile(r"[A-Z]{2,3}T$", re.IGNORECASE)
_IN_HEADING = re.compile(
    r"(?<![a-z])(?:UTC|GMT)(?![a-z]) ?(?:([+-])(\d\d?):?(\d\d)?)?", re.IGNORECASE
)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC).replace(tzinfo=None)
_YEARS = range(1971, 2200)


def read_timestamps(table: Table, date: int, clock: int | None) -> tuple[Floats, Floats]:
    """The earliest instant of each row, and how much later it may have been.

    `clock` is a column of times of day, if they are apart from the dates.
    """
    table.forbid(table.texts(date) == "", date, "must be a date, such as 2026-03-01T09:30:00Z")
    dates, seconds = split_stamps(table, date)
    clocks, timed = each(clock_of, table.texts(date)), date
    table.forbid(~each(has_year, dates, bool), date, "lacks its year or its day")
    if clock is not None:
        table.forbid(seconds != 0, date, f"has a time of day, and so has {table.title(clock)}")
        clocks, timed = table.texts(clock), clock
        seconds = read_seconds(table, clock, clocks)
    days = read_days(table, date, dates, table.grid.lines)
    is_near = (days > 365 * (_YEARS.start - 1970)) & (days < 365 * (_YEARS.stop - 1970))
    table.forbid(~is_near, date, "is not a date of this test")
    has_zone = each(lambda text: bool(_OFFSET.search(text)), clocks, bool)
    table.forbid(
        ~has_zone & each(_names_another_zone, clocks, bool),
        timed,
        "names a time zone that is not this computer's. Write its offset, as in 09:30+01:00",
    )
    # A spreadsheet writes a date alone as midnight.
    is_day = (seconds == 0) & ~has_zone
    within_s = np.where(is_day, DAY_S, list(map(_step_s, clocks, seconds)))
    taken_s = days * DAY_S + seconds
    if is_day.any():
        table.notes.append("A date with no time stands for that whole day.")
    if not has_zone.all():
        headings = " ".join(table.headings[column] for column in (date, timed))
        bare = ~has_zone
        taken_s[bare], within_s[bare] = _in_utc(table, headings, taken_s[bare], within_s[bare])
    return taken_s, within_s


def _step_s(clock: str, seconds: float) -> float:
    """The last figure that a time gives."""
    if seconds % 1:
        return 0.0
    return 1.0 if seconds % 60 or re.match(r"\d?\d:\d\d:\d\d|\d{6}", clock) else 60.0


def _names_another_zone(clock: str) -> bool:
    name = _ZONE_NAME.search(clock)
    return name is not None and name[0].upper() not in time.tzname


def _in_utc(table: Table, heading: str, local_s: Floats, within_s: Floats) -> tuple[Floats, Floats]:
    if said := _IN_HEADING.search(heading):
        sign, hours, minutes = said.groups("0")
        offset_s = (3600 * int(hours) + 60 * int(minutes)) * (-1 if sign == "-" else 1)
        return local_s - offset_s, within_s
    # When the clocks go back an hour comes twice, and the row may be of either.
    first_s = np.array([min(_local_instants_s(at_s)) for at_s in local_s])
    last_s = np.array([max(_local_instants_s(at_s)) for at_s in local_s + within_s])
    offsets = dict.fromkeys(map(_offset, local_s - first_s))
    table.notes.append(
        f"No time zone is given, so this computer's is taken: {' and '.join(offsets)}. For "
        "another, write times as 09:30+01:00, or put UTC or UTC+1 in the heading."
    )
    return first_s, last_s - first_s


def _local_instants_s(local_s: float) -> list[float]:
    on_the_wall = _EPOCH + timedelta(seconds=local_s)
    return [on_the_wall.replace(fold=fold).timestamp() for fold in (0, 1)]


def _offset(ahead_s: float) -> str:
    hours, minutes = divmod(round(abs(ahead_s) / 60), 60)
    return f"UTC{'-' if ahead_s < 0 else '+'}{hours:02}:{minutes:02}" if hours or minutes else "UTC"
