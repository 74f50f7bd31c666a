"""The run as a whole: its identity, its controllers' starts, and the instruments that they met."""

import sqlite3
from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import select

from drivers import replies
from rig.store import tables
from rig.store.record import Record, Transaction, columns_of, newest
from rig.store.tables import identities, run, starts

CLOCK_STEP_S = 5.0


class RunRow(NamedTuple):
    uuid: str
    simulated: bool
    utc_s: float


class Start(NamedTuple):
    id: int
    version: str
    boot: str | None


class Identity(NamedTuple):
    """What an instrument of the bench said of itself."""

    instrument: str
    model: str
    address: str
    identity: str


_RUN = columns_of(RunRow, run)
_LAST_START = newest(columns_of(Start, starts), starts)


def read_run(record: Record) -> RunRow:
    if (row := record.first(RunRow, _RUN)) is None:
        raise sqlite3.DatabaseError("it has lost its identity")
    return row


def last_start(record: Record) -> Start | None:
    return record.first(Start, _LAST_START)


def read_versions(record: Record) -> list[str]:
    """Of altrig, in the order in which they first had the run."""
    return list(dict.fromkeys(record.rows(str, select(starts.c.version).order_by(starts.c.id))))


def add_start(record: Transaction, clock_s: float, boot: str | None, version: str) -> int:
    return record.add(starts, clock_s=clock_s, boot=boot, version=version)


def add_identities(record: Transaction, met: Sequence[Identity]) -> None:
    record.add_all(identities, [identity._asdict() for identity in met])


def read_identities(record: Record) -> list[tuple[float, Identity]]:
    """Each with the time at which it answered, oldest first."""
    query = columns_of(Identity, identities).add_columns(identities.c.utc_s)
    return [
        (row[-1], Identity(*row[:-1])) for row in record.tuples(query.order_by(identities.c.id))
    ]


def read_serials(record: Record) -> dict[str, str]:
    """Of the instruments that the run last used. A reboot may make two ports change places."""
    met = (identity for _, identity in read_identities(record))
    return {each.instrument: replies.identity(each.identity).serial for each in met}


def last_progress_s(record: Record) -> float:
    """When the plan, a phase or a unit's age last changed, by the calendar."""
    logs = tables.setups, tables.phases, tables.ledger
    return float(max(record.value(newest(select(log.c.utc_s), log)) or 0.0 for log in logs))


def set_back_s(record: Transaction) -> float:
    """How far, at least, the computer's clock has been set back since the record's last progress.

    It is 0 for a rehearsal, whose times run ahead of the calendar.
    """
    back_s = 0.0 if read_run(record).simulated else last_progress_s(record) - record.utc_s
    return back_s if back_s > CLOCK_STEP_S else 0.0


def revision(record: Record) -> str:
    """Changes whenever a measurement, a finding or the plan does."""
    logs = [tables.ledger, tables.climates, tables.findings, tables.setups]
    logs += tables.measurements, tables.withdrawals
    return "-".join([read_run(record).uuid, *(str(record.last_id(log)) for log in logs)])
