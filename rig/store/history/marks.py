"""Telling whether a record carries on from an earlier state of a run, or is another history."""

from typing import Any

from sqlalchemy import select

from rig.store import tables
from rig.store.record import Record, newest

Marks = dict[str, dict[str, Any]]
"""The newest row of each log. Rows are only ever added, so a later record holds them all."""

_LOGS = {
    log.name: log
    for log in (tables.ledger, tables.findings, tables.phases, tables.climates, tables.events)
}


def read_marks(record: Record) -> Marks:
    return {
        name: dict(zip((column.name for column in log.c), row, strict=True))
        for name, log in _LOGS.items()
        for row in record.tuples(newest(select(log), log))
    }


def mismatch(record: Record, marks: Marks) -> str | None:
    """How this record fails to carry on from the one that left the marks."""
    found = None
    for name in marks.keys() & _LOGS.keys():
        log, mark = _LOGS[name], marks[name]
        rows = record.tuples(select(log).where(log.c.id == mark["id"]))
        if not rows:
            found = "is behind"
        elif any(mark.get(c.name, value) != value for c, value in zip(log.c, rows[0], strict=True)):
            return "has diverged from"
    return found
