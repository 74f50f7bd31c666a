"""Each unit's age in thermal cycles, between bounds."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from sqlalchemy import bindparam, select

from analysis.life.data import Floats
from rig.store.record import Record, Transaction, columns_of, newest
from rig.store.tables import cycles
from rig.store.views import mean_swings


class Cycles(NamedTuple):
    least: int = 0
    """Those in which its own sensor reached both ends for the dwell. Only these are claimed."""
    most: int = 0
    """Those that were begun."""


class CountedCycle(NamedTuple):
    began_h: float
    ended_h: float
    coldest_c: float
    hottest_c: float


class CycleCounts(NamedTuple):
    """A unit's cycles at any age in hours, by the same two rules as in `rig.store.views`."""

    stress_h: Floats
    least: Floats
    most: Floats

    def least_by(self, age_h: float) -> int:
        return int(self.least[self.stress_h <= age_h].max(initial=0))

    def most_by(self, age_h: float) -> int:
        return int(self.most[self.stress_h < age_h].max(initial=1))


_OF_A_UNIT = (
    select(*cycles.c["stress_h", "least", "most"])
    .where(cycles.c.unit_id == bindparam("unit"))
    .order_by(cycles.c.stress_h)
)


def read_cycles(record: Record, unit_id: int) -> Cycles:
    its_own = columns_of(Cycles, cycles).where(cycles.c.unit_id == unit_id)
    return record.first(Cycles, newest(its_own, cycles)) or Cycles()


def read_counted_cycles(record: Record, unit_id: int) -> list[CountedCycle]:
    """Oldest first. The row before one that counts a cycle is that of its beginning."""
    query = select(*cycles.c["stress_h", "coldest_c", "hottest_c"])
    rows = record.tuples(query.where(cycles.c.unit_id == unit_id).order_by(cycles.c.id))
    return [CountedCycle(before[0], *row) for before, row in pairwise(rows) if row[1] is not None]


def add_cycles(
    record: Transaction,
    unit_id: int,
    stress_h: float,
    count: Cycles,
    ends_c: tuple[float, float] | None = None,
) -> None:
    """A cycle that is counted has the coldest and the hottest that the unit was held at."""
    coldest_c, hottest_c = ends_c or (None, None)
    record.add(
        cycles,
        unit_id=unit_id,
        stress_h=stress_h,
        coldest_c=coldest_c,
        hottest_c=hottest_c,
        **count._asdict(),
    )


def read_cycle_counts(record: Record, unit_id: int) -> CycleCounts:
    rows = record.tuples(_OF_A_UNIT, unit=unit_id)
    return CycleCounts(*np.array(rows, np.float64).reshape(-1, 3).T)


def read_swings_k(record: Record) -> dict[str, float]:
    """By group, of those that have counted a cycle."""
    return {name: swing_k for name, swing_k in record.tuples(mean_swings) if swing_k is not None}
