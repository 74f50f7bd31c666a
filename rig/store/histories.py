"""Long histories of the ledger and the chambers, read by the hour where that will do."""

import math
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa
from sqlalchemy import func, select

from analysis.life.data import Floats
from rig.store.climates import Extremes
from rig.store.record import Record
from rig.store.states import Entry
from rig.store.tables import climate_hours, climates, ledger, reading_hours, units

_MOST_RAW = 10_000
# An hour whose readings lie this close together is one spell at one temperature.
_STEADY_K = 1.0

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


def voltage_history(record: Record, unit_id: int, span_h: Span) -> Series:
    return _polled(record, unit_id, "v", ledger.c.voltage_v, span_h)


def current_history(record: Record, unit_id: int, span_h: Span) -> Series:
    return _polled(record, unit_id, "a", ledger.c.current_a, span_h)


def climate_history(record: Record, group_name: str, quantity: str, span_h: Span) -> Series:
    """`quantity` is a column of the `chamber_readings` view."""
    hours = _hours(climate_hours, quantity, span_h).where(climate_hours.c.group_name == group_name)
    raw = select(climates.c.utc_s / 3600.0, climates.c[quantity])
    return _history(record, hours, raw.where(climates.c.group_name == group_name), climates)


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


def junction_history(record: Record, unit_id: int) -> Series:
    """Its temperature up to each age. Only the hours of a ramp are read poll by poll."""
    hourly = reading_hours.c
    is_steady = hourly.max_junction_c - hourly.min_junction_c <= _STEADY_K
    steady = select(ledger.c.min_h, (hourly.min_junction_c + hourly.max_junction_c) / 2.0).where(
        hourly.unit_id == unit_id, is_steady, ledger.c.id == hourly.last_id
    )
    ramps = select(ledger.c.min_h, ledger.c.junction_c).where(
        hourly.unit_id == unit_id,
        ~is_steady,
        # The sum keeps SQLite from scanning the unit's whole ledger by its index.
        ledger.c.unit_id + 0 == unit_id,
        ledger.c.id.between(hourly.first_id, hourly.last_id),
        ledger.c.junction_c.is_not(None),
    )
    return Series(*_array(record.tuples(sa.union_all(steady, ramps).order_by("min_h")), 2).T)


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


def _polled(
    record: Record, unit_id: int, short: str, column: sa.ColumnElement[Any], span_h: Span
) -> Series:
    hours = _hours(reading_hours, short, span_h).where(reading_hours.c.unit_id == unit_id)
    raw = select(ledger.c.min_h, column).where(
        ledger.c.unit_id == unit_id, ledger.c.entry == Entry.POLL
    )
    return _history(record, hours, raw, ledger)


def _hours(hourly: sa.Table, quantity: str, span_h: Span) -> sa.Select[Any]:
    names = "hour", "first_id", "last_id", "entries", f"min_{quantity}", f"max_{quantity}"
    within = hourly.c.hour > span_h[0] - 1, hourly.c.hour <= span_h[1]
    return select(*hourly.c[names]).where(*within).order_by(hourly.c.hour)


def _history(record: Record, hours: sa.Select[Any], raw: sa.Select[Any], log: sa.Table) -> Series:
    """Every reading, or each hour's two extremes where the readings are too many."""
    table = _array(record.tuples(hours), 6)
    if table[:, 3].sum() > _MOST_RAW and len(table) > 2:
        return Series((table[:, :1] + [0.25, 0.75]).ravel(), table[:, 4:].ravel())
    ids = float(table[:, 1].min(initial=math.inf)), float(table[:, 2].max(initial=0))
    return Series(*_array(record.tuples(raw.where(log.c.id.between(*ids)).order_by(log.c.id)), 2).T)


def _array(rows: list[tuple[Any, ...]], width: int) -> Floats:
    return np.array(rows, np.float64).reshape(-1, width)
