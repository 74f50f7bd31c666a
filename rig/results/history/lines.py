"""Readings as a line for a plot: thinned without hiding a spike, and broken at each gap."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.life.data import Floats
from rig.results.history.unread import has_any
from rig.store.history.stretches import Quantity, Series, Span, Stretches
from rig.store.record import Record

COLUMNS = 600
"""A thinned history has the lowest and the highest value of this many stretches."""
_MOST_RAW = 10_000


class Line(NamedTuple):
    x: Floats
    y: Floats
    """NaN at a break."""
    unread: Floats
    """A row for each gap: its two ends along x, and its length in seconds."""


class View(NamedTuple):
    """What a plot shows along x: hours since 1970 if it is by date, or else under stress."""

    by_date: bool
    span_h: Span


def read_line(
    record: Record,
    quantity: Quantity,
    hours: Stretches,
    view: View,
    unread_s: Floats,
    rests_s: Floats,
) -> Line:
    """It breaks at the gaps of `unread_s`, and at the times of `rests_s`."""
    hours = hours.where(_reaching(*_ends_h(hours, view), view.span_h))
    if len(hours.entries):
        is_shown = (unread_s[:, 1] > hours.first_s.min()) & (unread_s[:, 0] < hours.last_s.max())
        unread_s = _longest_of_each_column(unread_s[is_shown], hours)
    breaks_s = np.append(unread_s.mean(axis=1), rests_s)
    is_short = hours.entries.sum() <= _MOST_RAW or len(hours.entries) <= 2
    has_an_end = has_any(hours.first_s, np.nextafter(hours.last_s, np.inf), unread_s.ravel())
    wanted = is_short | has_an_end | has_any(hours.first_s, hours.last_s, rests_s)
    read = quantity.in_detail(record, hours, wanted)
    # An hour is drawn as its two extremes, in the order of its trend.
    values = np.where(read.first > read.last, (read.high, read.low), (read.low, read.high))
    is_drawn = np.column_stack([np.ones(len(read.entries), bool), read.entries > 1])
    utc_s, x, y = (
        np.column_stack(pair)[is_drawn]
        for pair in ((read.first_s, read.last_s), _ends_h(read, view), tuple(values))
    )
    line = line_of(utc_s, x, y, unread_s, breaks_s)
    if view.by_date and len(line.unread):
        inside = _inside(unread_s, utc_s)
        return line._replace(unread=np.column_stack([inside / 3600, np.diff(inside)]))
    return line


def line_of(utc_s: Floats, x: Floats, y: Floats, unread_s: Floats, breaks_s: Floats) -> Line:
    """Of readings that were taken at `utc_s`."""
    seen = np.isfinite(y)
    utc_s, x, y = utc_s[seen], x[seen], y[seen]
    before = np.flatnonzero(has_any(utc_s[:-1], utc_s[1:], breaks_s))
    kept = np.union1d(_extremes(y), np.append(before, before + 1))
    at = np.searchsorted(kept, before + 1)
    inside = _inside(unread_s, utc_s)
    after = np.searchsorted(np.maximum.accumulate(utc_s), inside.mean(axis=1), "right")
    return Line(
        np.insert(x[kept], at, (x[before] + x[before + 1]) / 2),
        np.insert(y[kept], at, np.nan),
        np.column_stack([x[after - 1], x[after], np.diff(inside)]),
    )


def thin(x: Floats, y: Floats) -> Series:
    seen = np.isfinite(y)
    kept = _extremes(y[seen])
    return Series(x[seen][kept], y[seen][kept])


def _extremes(y: Floats) -> NDArray[np.intp]:
    if len(y) <= 2 * COLUMNS:
        return np.arange(len(y))
    kept = {0, len(y) - 1}
    for rows in np.array_split(np.arange(len(y)), COLUMNS):
        kept |= {int(rows[y[rows].argmin()]), int(rows[y[rows].argmax()])}
    return np.array(sorted(kept))


def _inside(gaps_s: Floats, utc_s: Floats) -> Floats:
    """Those with a reading on either side."""
    middle_s = gaps_s.mean(axis=1)
    first_s, last_s = utc_s.min(initial=np.inf), utc_s.max(initial=-np.inf)
    return gaps_s.compress((middle_s >= first_s) & (middle_s < last_s), axis=0)


def _ends_h(stretches: Stretches, view: View) -> tuple[Floats, Floats]:
    if view.by_date:
        return stretches.first_s / 3600, stretches.last_s / 3600
    return stretches.first_h, stretches.last_h


def _reaching(first_h: Floats, last_h: Floats, span_h: Span) -> slice:
    """The stretches in the span, and enough beyond it for a line to reach its edges."""
    start = np.searchsorted(first_h, span_h[0], "right") - 1
    return slice(max(start, 0), np.searchsorted(last_h, span_h[1]) + 1)


def _longest_of_each_column(gaps_s: Floats, hours: Stretches) -> Floats:
    """Where there are more than a plot can tell apart."""
    if len(gaps_s) <= COLUMNS:
        return gaps_s
    width_s = (hours.last_s.max() - hours.first_s.min()) / COLUMNS
    by_length = gaps_s[np.diff(gaps_s).ravel().argsort()[::-1]]
    return by_length[np.unique(by_length[:, 0] // width_s, return_index=True)[1]]
