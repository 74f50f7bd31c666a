"""A unit's temperature over its whole age, from which its equivalent hours are worked out."""

import math
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa
from sqlalchemy import bindparam, func, select, union_all

from rig.store.history.stretches import Series
from rig.store.record import Junctions, Record
from rig.store.states import Entry
from rig.store.tables import ledger, reading_hours
from rig.store.units.ledger import last_entry, last_entry_id, read_entry

# An hour whose readings lie this close together is one spell at one temperature.
_STEADY_K = 1.0

_HOUR = reading_hours.c
_IS_ASKED = (_HOUR.unit_id == bindparam("unit")) & (_HOUR.hour >= bindparam("from_h"))
_IS_STEADY = _HOUR.max_junction_c - _HOUR.min_junction_c <= _STEADY_K
_STEADY = select(ledger.c.min_h, (_HOUR.min_junction_c + _HOUR.max_junction_c) / 2.0).where(
    _IS_ASKED, _IS_STEADY, ledger.c.id == _HOUR.last_id
)
_RAMPS = select(ledger.c.min_h, ledger.c.junction_c).where(
    _IS_ASKED,
    ~_IS_STEADY,
    # The sum keeps SQLite from scanning the unit's whole ledger by its index.
    ledger.c.unit_id + 0 == bindparam("unit"),
    ledger.c.id.between(_HOUR.first_id, _HOUR.last_id),
    ledger.c.junction_c.is_not(None),
)
_FROM = union_all(_STEADY, _RAMPS).order_by("min_h")


class Spell(NamedTuple):
    temperature_c: float | None
    was_good: bool
    """It came before the unit was last seen good."""
    hours: float


def junction_history(record: Record, unit_id: int) -> Series:
    """Its temperature up to each age. Only the hours of a ramp are read poll by poll.

    An hour that has passed never changes, so it is read once.
    """
    from_h, past = 0, np.empty((0, 2))
    kept = record.derived.junctions.get(unit_id)
    if kept and read_entry(record, kept.ledger_id) == kept.entry:
        from_h, past = kept.until_h, kept.rows
    new = np.array(record.tuples(_FROM, unit=unit_id, from_h=from_h), np.float64).reshape(-1, 2)
    rows = np.concatenate([past, new])
    if last := last_entry(record, unit_id):
        until_h = math.floor(last.entry.min_h)
        record.derived.junctions[unit_id] = Junctions(
            last_entry_id(record, unit_id), last, until_h, rows[rows[:, 0] < until_h]
        )
    return Series(*rows.T)


def stress_spells(record: Record, unit_id: int, last_id: int, last_good_id: int) -> list[Spell]:
    """Its hours of stress up to an entry, summed by temperature. This reads its whole ledger."""
    polls = (
        select(
            ledger.c.id,
            func.coalesce(ledger.c.junction_c, ledger.c.mean_junction_c).label("junction_c"),
            _gain(ledger.c.min_h).label("step_h"),
        )
        .where(ledger.c.unit_id == unit_id, ledger.c.id <= last_id)
        .subquery()
    )
    keys = func.round(polls.c.junction_c, 1), polls.c.id <= last_good_id
    query = select(*keys, func.total(polls.c.step_h)).where(polls.c.step_h > 0).group_by(*keys)
    return record.rows(Spell, query.order_by(func.max(polls.c.id)))


def idle_spells(record: Record, unit_id: int, last_id: int, last_good_id: int) -> list[Spell]:
    """With no current a junction is at its sensor's temperature, which each sweep records."""
    query = select(
        ledger.c.sensor_c, ledger.c.id <= last_good_id, _gain(ledger.c.hot_idle_h)
    ).where(
        ledger.c.unit_id == unit_id,
        ledger.c.id <= last_id,
        (ledger.c.entry == Entry.SWEEP) | ledger.c.id.in_([last_id, last_good_id]),
    )
    return record.rows(Spell, query)


def _gain(total: sa.ColumnElement[float]) -> sa.ColumnElement[float]:
    return total - func.lag(total, 1, 0).over(order_by=ledger.c.id)
