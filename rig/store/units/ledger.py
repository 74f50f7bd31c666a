"""The ledger: each unit's age between bounds, and what was seen at that age."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import bindparam, select

from rig.store.record import Record, Transaction, columns_of, newest
from rig.store.states import Entry, Verdict
from rig.store.tables import ledger


class LedgerEntry(NamedTuple):
    unit_id: int
    entry: Entry
    clock_s: float
    min_h: float
    max_h: float
    hot_idle_h: float
    mean_junction_c: float | None
    energised: bool
    watchdog_s: float | None
    unverified: bool
    seen_good: bool = False
    """It shows that the unit had not failed suddenly."""
    voltage_v: float | None = None
    current_a: float | None = None
    sensor_c: float | None = None
    junction_c: float | None = None
    verdict: Verdict | None = None


class Dated(NamedTuple):
    utc_s: float
    entry: LedgerEntry


_DATED = columns_of(LedgerEntry, ledger).add_columns(ledger.c.utc_s)
_LAST = newest(_DATED.where(ledger.c.unit_id == bindparam("unit")), ledger)
_BY_ID = _DATED.where(ledger.c.id == bindparam("id"))
_GOOD_BY = newest(
    select(ledger.c.min_h).where(
        ledger.c.unit_id == bindparam("unit"), ledger.c.id <= bindparam("id"), ledger.c.seen_good
    ),
    ledger,
)


def add_entries(record: Transaction, entries: Sequence[LedgerEntry]) -> range:
    """Returns their ids."""
    return record.add_all(ledger, [entry._asdict() for entry in entries])


def last_entry(record: Record, unit_id: int) -> Dated | None:
    return _dated(record.tuples(_LAST, unit=unit_id))


def read_entry(record: Record, ledger_id: int | None) -> Dated | None:
    return _dated(record.tuples(_BY_ID, id=ledger_id))


def last_entry_id(record: Record, unit_id: int | None = None) -> int:
    """Of the run, or of one unit."""
    if unit_id is None:
        return record.last_id(ledger)
    return int(record.value(newest(select(ledger.c.id).where(ledger.c.unit_id == unit_id), ledger)))


def seen_good_h(record: Record, unit_id: int, ledger_id: int) -> float:
    """The age at which it had last been seen good, when that entry was made."""
    return float(record.value(_GOOD_BY, unit=unit_id, id=ledger_id) or 0.0)


def _dated(rows: list[tuple[Any, ...]]) -> Dated | None:
    return next((Dated(row[-1], LedgerEntry(*row[:-1])) for row in rows), None)
