"""Dark I-V sweeps, and their points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sqlalchemy import bindparam, select

from analysis.life.data import Floats
from drivers.roles import SweepPoint
from rig.store.record import Record, Transaction, newest
from rig.store.states import Verdict
from rig.store.tables import ledger, points, sweeps, units
from rig.store.units.ledger import LedgerEntry, add_entries
from rig.store.views import stamp


class SweepRow(NamedTuple):
    id: int
    ledger_id: int
    taken_at: str
    stress_h: float
    sensor_c: float | None
    verdict: Verdict
    top_v: float | None
    probe_v: float | None


_SWEEPS = (
    select(
        *(sweeps.c.id, sweeps.c.ledger_id, stamp(ledger.c.utc_s)),
        *ledger.c["min_h", "sensor_c", "verdict"],
        *sweeps.c["top_v", "probe_v"],
    )
    .select_from(sweeps.join(ledger))
    .where(sweeps.c.unit_id == bindparam("unit"))
)
_IN_ORDER = _SWEEPS.order_by(sweeps.c.id)
_LAST = newest(_SWEEPS, sweeps)
_FIRST_GOOD = _IN_ORDER.where(ledger.c.seen_good).limit(1)
_LAST_GOOD = newest(_SWEEPS.where(ledger.c.seen_good), sweeps)
_POINTS = (
    select(*points.c["voltage_v", "current_a", "at_limit"])
    .where(points.c.sweep_id == bindparam("sweep"))
    .order_by(points.c.point)
)


def add_sweep(
    record: Transaction,
    entry: LedgerEntry,
    cycle: int,
    curve: Sequence[SweepPoint],
    top_v: float | None,
    probe_v: float | None,
) -> int:
    """Returns the id of its entry in the ledger."""
    (ledger_id,) = add_entries(record, [entry])
    sweep_id = record.add(
        sweeps,
        unit_id=entry.unit_id,
        ledger_id=ledger_id,
        cycle=cycle,
        top_v=top_v,
        probe_v=probe_v,
    )
    # sqlite3 binds an int at once, but first looks for an adapter for a bool.
    rows = [(sweep_id, n, p.voltage_v, p.current_a, int(p.at_limit)) for n, p in enumerate(curve)]
    record.add_tuples(points, ("sweep_id", "point", "voltage_v", "current_a", "at_limit"), rows)
    return ledger_id


def read_sweeps(record: Record, unit_id: int) -> list[SweepRow]:
    return record.rows(SweepRow, _IN_ORDER, unit=unit_id)


def last_sweep(record: Record, unit_id: int) -> SweepRow | None:
    return record.first(SweepRow, _LAST, unit=unit_id)


def first_good_sweep(record: Record, unit_id: int) -> SweepRow | None:
    return record.first(SweepRow, _FIRST_GOOD, unit=unit_id)


def last_good_sweep(record: Record, unit_id: int) -> SweepRow | None:
    return record.first(SweepRow, _LAST_GOOD, unit=unit_id)


def count_sweeps(record: Record) -> int:
    return record.last_id(sweeps)


def units_ever_shunted(record: Record) -> set[str]:
    joined = sweeps.join(ledger).join(units, units.c.id == sweeps.c.unit_id)
    query = select(units.c.name).select_from(joined).where(ledger.c.verdict == Verdict.SHUNT)
    return set(record.rows(str, query))


def read_points(record: Record, sweep_id: int) -> list[SweepPoint]:
    return record.rows(SweepPoint, _POINTS, sweep=sweep_id)


def read_curve(record: Record, sweep_id: int) -> Floats:
    """A row of voltage and current for each point that has both, and was within the limit."""
    pairs = [
        (point.voltage_v, point.current_a)
        for point in read_points(record, sweep_id)
        if not (point.at_limit or point.voltage_v is None or point.current_a is None)
    ]
    return np.array(pairs, np.float64).reshape(-1, 2)
