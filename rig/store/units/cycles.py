"""Each unit's age in thermal cycles, between bounds."""

from itertools import pairwise
from typing import NamedTuple

from sqlalchemy import select

from rig.store.record import Record, Transaction, columns_of, newest
from rig.store.tables import cycles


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
