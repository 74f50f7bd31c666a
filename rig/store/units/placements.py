"""Putting units into slots and taking them out, once a test has begun."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import bindparam, select

from rig.store.record import Record, Transaction, newest
from rig.store.states import Verdict
from rig.store.tables import findings, ledger, placements
from rig.store.units.cycles import read_cycles
from rig.store.units.ledger import last_entry_id
from rig.store.units.rows import UnitRow, group_age_h
from rig.store.units.sweeps import SweepRow, last_good_sweep


class GroupAge(NamedTuple):
    hours: float
    cycles: int


class Arrival(NamedTuple):
    """A person has put a unit into its slot, and it has not been seen good there."""

    must_match: SweepRow | None
    """Its last good sweep, unless a person has accepted that it differs from that."""


_PLACED_AFTER = newest(
    select(placements.c.after_ledger_id).where(placements.c.unit_id == bindparam("unit")),
    placements,
)
_SINCE = (
    select(ledger.c.id)
    .where(ledger.c.unit_id == bindparam("unit"), ledger.c.id > bindparam("after"))
    .limit(1)
)
_SEEN_GOOD = _SINCE.where(ledger.c.seen_good | (ledger.c.verdict == Verdict.GOOD))
_FOUND_CHANGED = _SINCE.where(
    ledger.c.verdict == Verdict.CHANGED, ledger.c.id.in_(select(findings.c.ledger_id))
)


def read_group_age(record: Record, units: Sequence[UnitRow]) -> GroupAge:
    """Given all of a group's units, those that have left too."""
    cycles = (unit.joined_cycles + read_cycles(record, unit.id).least for unit in units)
    return GroupAge(group_age_h(units), max(cycles))


def put_in(record: Transaction, unit_id: int, slot: str, age_h: float, now: GroupAge) -> None:
    """From here on the group's age rises with the unit's own, however much less that is."""
    behind = GroupAge(now.hours - age_h, now.cycles - read_cycles(record, unit_id).least)
    _add(record, unit_id, slot, behind)


def take_out(record: Transaction, unit: UnitRow) -> None:
    _add(record, unit.id, None, GroupAge(unit.joined_h, unit.joined_cycles))


def read_arrival(record: Record, unit_id: int) -> Arrival | None:
    since = {"unit": unit_id, "after": record.value(_PLACED_AFTER, unit=unit_id)}
    if since["after"] is None or record.value(_SEEN_GOOD, **since):
        return None
    is_accepted = record.value(_FOUND_CHANGED, **since)
    return Arrival(None if is_accepted else last_good_sweep(record, unit_id))


def _add(record: Transaction, unit_id: int, slot: str | None, joined: GroupAge) -> None:
    record.add(
        placements,
        unit_id=unit_id,
        slot=slot,
        joined_h=joined.hours,
        joined_cycles=joined.cycles,
        after_ledger_id=last_entry_id(record),
    )
