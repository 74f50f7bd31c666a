"""Measurements made elsewhere, each at its unit's age. One that is withdrawn stays in the log."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import bindparam, select

from rig.store.record import Record, Transaction, columns_of
from rig.store.tables import measurements, withdrawals
from rig.store.views import NOT_WITHDRAWN


class Measurement(NamedTuple):
    unit_id: int
    taken_s: float
    within_s: float
    """How much later it may have been taken."""
    stress_h: float
    stress_max_h: float
    quantity: str
    value: float
    id: int = 0


_VALID = (
    columns_of(Measurement, measurements)
    .where(NOT_WITHDRAWN)
    .order_by(*measurements.c["stress_h", "taken_s", "id"])
)
_OF_UNIT = _VALID.where(measurements.c.unit_id == bindparam("unit"))
_OF_QUANTITY = _OF_UNIT.where(measurements.c.quantity == bindparam("quantity"))


def read_measurements(
    record: Record, unit_id: int, quantity: str | None = None
) -> list[Measurement]:
    """By age, and then by date."""
    if quantity is None:
        return record.rows(Measurement, _OF_UNIT, unit=unit_id)
    return record.rows(Measurement, _OF_QUANTITY, unit=unit_id, quantity=quantity)


def read_quantities(record: Record) -> list[str]:
    """In the order in which they were first imported."""
    query = select(measurements.c.quantity).where(NOT_WITHDRAWN).order_by(measurements.c.id)
    return list(dict.fromkeys(record.rows(str, query)))


def add_measurements(record: Transaction, rows: Sequence[Measurement], event_id: int) -> None:
    """The caller brings each unit's crossing up to date."""
    given = Measurement._fields[:-1]
    record.add_all(
        measurements, [{"event_id": event_id, **dict(zip(given, r, strict=False))} for r in rows]
    )


def add_withdrawals(record: Transaction, rows: Sequence[Measurement], event_id: int) -> None:
    record.add_all(withdrawals, [{"event_id": event_id, "measurement_id": r.id} for r in rows])
