"""One quantity through a whole run, by the hour, and reading by reading where that is asked for."""

from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray
from sqlalchemy import bindparam, select

from analysis.life.data import Floats
from rig.store.record import Record
from rig.store.states import Entry
from rig.store.tables import climate_hours, climates, ledger, reading_hours

Mask = NDArray[np.bool_]


Span = tuple[float, float]
"""In hours: of stress for a unit, and since 1970 for a chamber."""


class Series(NamedTuple):
    x: Floats
    y: Floats


class Stretches(NamedTuple):
    """Each is an hour of readings, or a single reading. What was not read is NaN."""

    first_id: Floats
    last_id: Floats
    entries: Floats
    first_s: Floats
    last_s: Floats
    first_h: Floats
    """A unit's age, as is the next. A chamber has none."""
    last_h: Floats
    first: Floats
    last: Floats
    low: Floats
    high: Floats

    def where(self, chosen: Mask | slice) -> "Stretches":
        return Stretches(*(column[chosen] for column in self))


class Quantity(NamedTuple):
    hourly: sa.Select[Any]
    singly: sa.Select[Any]

    def by_the_hour(self, record: Record) -> Stretches:
        return Stretches(*_table(record.tuples(self.hourly), len(Stretches._fields)).T)

    def in_detail(self, record: Record, hours: Stretches, wanted: Mask) -> Stretches:
        """The same hours, with each wanted one replaced by its readings, and none without value."""
        edges = np.flatnonzero(np.diff(wanted, prepend=False, append=False))
        rows: list[tuple[Any, ...]] = []
        for start, end in edges.reshape(-1, 2):
            first, last = hours.first_id[start:end].min(), hours.last_id[start:end].max()
            rows += record.tuples(self.singly, first_id=int(first), last_id=int(last))
        id_, utc_s, age_h, value = _table(rows, 4).T
        singly = id_, id_, np.ones(len(rows)), utc_s, utc_s, age_h, age_h, *[value] * 4
        table = np.vstack([np.column_stack(hours.where(~wanted)), np.column_stack(singly)])
        found = Stretches(*table[table[:, 0].argsort(kind="stable")].T)
        return found.where(np.isfinite(found.low))


def of_a_chamber(group_name: str, name: str | None) -> Quantity:
    """`name` is a column of `chamber_readings`. With none, any reading of the group counts."""
    return _quantity(
        climates,
        climate_hours,
        climates.c.group_name == group_name,
        climate_hours.c.group_name == group_name,
        (name, name) if name else None,
    )


def of_a_unit(unit_id: int, name: str) -> Quantity:
    """`name` is voltage_v or current_a, as polled under stress."""
    return _quantity(
        ledger,
        reading_hours,
        (ledger.c.unit_id == unit_id) & (ledger.c.entry == Entry.POLL),
        reading_hours.c.unit_id == unit_id,
        (name, name.rpartition("_")[2]),
    )


def _quantity(
    log: sa.Table,
    hourly: sa.Table,
    own_rows: sa.ColumnElement[bool],
    own_hours: sa.ColumnElement[bool],
    names: tuple[str, str] | None,
) -> Quantity:
    """`names` are the quantity's in the log and in its table of hours."""

    def age_and_value(rows: sa.FromClause) -> tuple[sa.ColumnElement[Any], ...]:
        return rows.c.get("min_h", sa.null()), rows.c[names[0]] if names else sa.literal(0)

    first, last = log.alias(), log.alias()
    (first_h, first_value), (last_h, last_value) = age_and_value(first), age_and_value(last)
    extremes = (
        hourly.c[f"{pick}_{names[1]}"] if names else sa.literal(0) for pick in ("min", "max")
    )
    by_the_hour = select(
        *hourly.c["first_id", "last_id", "entries"],
        *(first.c.utc_s, last.c.utc_s, first_h, last_h, first_value, last_value, *extremes),
    ).where(own_hours, first.c.id == hourly.c.first_id, last.c.id == hourly.c.last_id)
    is_within = log.c.id.between(bindparam("first_id"), bindparam("last_id"))
    singly = select(log.c.id, log.c.utc_s, *age_and_value(log)).where(own_rows, is_within)
    return Quantity(by_the_hour.order_by(hourly.c.hour), singly)


def _table(rows: list[tuple[Any, ...]], width: int) -> Floats:
    return np.array(rows, np.float64).reshape(-1, width)
