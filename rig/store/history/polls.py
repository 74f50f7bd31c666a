"""The readings under stress: a group's extremes, or every poll of one unit."""

from typing import NamedTuple

import numpy as np
from sqlalchemy import func, select

from analysis.life.data import Floats
from rig.store.climates import Extremes
from rig.store.record import Record
from rig.store.states import Entry
from rig.store.tables import ledger, reading_hours, units


class PolledExtremes(NamedTuple):
    junction_c: Extremes
    current_a: Extremes
    voltage_v: Extremes


class Polls(NamedTuple):
    """Oldest first. What was not read is NaN."""

    utc_s: Floats
    stress_h: Floats
    junction_c: Floats
    current_a: Floats

    def between(self, from_h: float, to_h: float) -> "Polls":
        """Those at these ages, and between them."""
        first, end = np.searchsorted(self.stress_h, (from_h, np.nextafter(to_h, np.inf)))
        return Polls(*(column[first:end] for column in self))


def read_polls(record: Record, unit_id: int) -> Polls:
    query = select(*ledger.c["utc_s", "min_h", "junction_c", "current_a"]).where(
        ledger.c.unit_id == unit_id, ledger.c.entry == Entry.POLL
    )
    rows = record.tuples(query.order_by(ledger.c.id))
    return Polls(*np.array(rows, np.float64).reshape(-1, len(Polls._fields)).T)


def polled_extremes(record: Record, group_name: str) -> PolledExtremes:
    hourly = reading_hours.c
    picks = [
        pick(hourly[f"{name}_{quantity}"])
        for quantity in ("junction_c", "a", "v")
        for name, pick in (("min", func.min), ("max", func.max))
    ]
    own = select(units.c.id).where(units.c.group_name == group_name)
    (row,) = record.tuples(select(*picks).where(hourly.unit_id.in_(own)))
    return PolledExtremes(row[:2], row[2:4], row[4:])
