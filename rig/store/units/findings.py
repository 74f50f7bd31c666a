"""Decisions on a unit's state, by the controller or by a person."""

from typing import NamedTuple

from sqlalchemy import select

from rig.store.record import Record, Transaction
from rig.store.states import UnitState, Verdict
from rig.store.tables import findings, ledger, ruled_modes
from rig.store.units.crossings import update_crossings
from rig.store.units.rows import UnitRow


class Finding(NamedTuple):
    state: UnitState
    reason: str
    mode: str | None = None
    ledger_id: int | None = None
    """The earliest measurement that showed it, which closes the unit's interval."""
    author: str | None = None


def add_finding(record: Transaction, unit_id: int, finding: Finding) -> None:
    record.add(findings, unit_id=unit_id, **finding._asdict())
    update_crossings(record, unit_id)  # sweeps from its evidence on are no part of its path


def name_mode(record: Transaction, unit_id: int, mode: str | None) -> None:
    """None leaves it as the rig found it."""
    record.add(ruled_modes, unit_id=unit_id, mode=mode)


def evidence_of_failure(record: Record, unit: UnitRow) -> tuple[int, Verdict] | None:
    """The entry that first showed its trouble, or else its first shunt, if under stress."""
    query = select(ledger.c.id, ledger.c.verdict).where(
        ledger.c.unit_id == unit.id,
        ledger.c.max_h > 0,
        ledger.c.id == unit.evidence_id if unit.evidence_id else ledger.c.verdict == Verdict.SHUNT,
    )
    return next(iter(record.tuples(query.order_by(ledger.c.id).limit(1))), None)
