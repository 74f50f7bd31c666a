"""Long histories of a unit or a group, read by the hour where that will do."""

from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy import func, select

from analysis.life.data import Floats
from rig.store.climates import Extremes
from rig.store.kinds import Kind
from rig.store.record import Record, columns_of
from rig.store.states import Entry, Phase
from rig.store.tables import events, ledger, phases, reading_hours, units

Span = tuple[float, float]
"""In hours: of stress for a unit, and since 1970 for a chamber."""


class Series(NamedTuple):
    x: Floats
    y: Floats


class PolledExtremes(NamedTuple):
    junction_c: Extremes
    current_a: Extremes
    voltage_v: Extremes


class Spell(NamedTuple):
    temperature_c: float | None
    was_good: bool
    """It came before the unit was last seen good."""
    hours: float


class PhaseChange(NamedTuple):
    utc_s: float
    phase: Phase
    safe_to_open: bool | None


def read_phase_changes(record: Record, group_name: str) -> list[PhaseChange]:
    """In the order of the calendar."""
    query = columns_of(PhaseChange, phases).where(phases.c.group_name == group_name)
    return record.rows(PhaseChange, query.order_by(phases.c.utc_s, phases.c.id))


def read_fault_times_s(record: Record, group_name: str) -> list[float]:
    """When the group reported something that may have kept it from being read."""
    kinds = Kind.CHAMBER_LOST, Kind.UNREAD, Kind.INSTRUMENT, Kind.SENSOR, Kind.OXYGEN, Kind.DISK
    query = select(events.c.utc_s).where(events.c.group_name == group_name)
    return record.rows(float, query.where(events.c.kind.in_(kinds)))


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
