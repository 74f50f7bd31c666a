"""Every poll of a unit, for what the hourly extremes cannot show."""

from typing import NamedTuple

import numpy as np
from sqlalchemy import select

from analysis.life.data import Floats
from rig.store.record import Record
from rig.store.states import Entry
from rig.store.tables import ledger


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
