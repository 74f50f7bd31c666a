"""Measurements made elsewhere, each at its unit's age. One that is withdrawn stays in the log."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import bindparam, or_, select

from rig.store.record import Record, Transaction, columns_of
from rig.store.tables import events, measurements, withdrawals
from rig.store.views import NOT_WITHDRAWN

SIMULATED_TABLE = "simulated-power.csv"
"""The source of the values that a rehearsal makes up, and the file that it leaves them in."""
REHEARSAL = "the rehearsal"
"""The author of a rehearsal's own orders."""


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


def read_quantities_by_origin(record: Record, simulated: bool) -> set[str]:
    """Those with a value from a rehearsal's table, or with one from any other.

    Only the message of an import's event names its table.
    """
    is_simulated = or_(
        *(
            events.c.message.contains(f"{before}{SIMULATED_TABLE} by ")
            for before in ("from ", "/", "\\")
        )
    )
    imports = select(events.c.id).where(is_simulated if simulated else ~is_simulated)
    query = select(measurements.c.quantity).where(measurements.c.event_id.in_(imports))
    return set(record.rows(str, query.where(NOT_WITHDRAWN).distinct()))


def add_measurements(record: Transaction, rows: Sequence[Measurement], event_id: int) -> None:
    """The caller brings each unit's crossing up to date."""
    given = Measurement._fields[:-1]
    record.add_all(
        measurements, [{"event_id": event_id, **dict(zip(given, r, strict=False))} for r in rows]
    )


def add_withdrawals(record: Transaction, rows: Sequence[Measurement], event_id: int) -> None:
    record.add_all(withdrawals, [{"event_id": event_id, "measurement_id": r.id} for r in rows])
