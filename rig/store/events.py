"""Events: what happened, in words."""

from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy import bindparam, func, select

from rig.store.kinds import Cleared, Kind, Severity
from rig.store.record import Record, Transaction, newest
from rig.store.tables import events
from rig.store.views import stamp


class Event(NamedTuple):
    id: int
    utc_s: float
    at: str
    level: str
    kind: str
    """A `Kind`, unless another release wrote it."""
    message: str
    group_name: str | None = None
    cell: str | None = None
    author: str | None = None
    attachment: str | None = None


EVENTS = select(events.c.id, events.c.utc_s, stamp(events.c.utc_s), *events.c[Event._fields[3:]])
_IS_LATER = events.c.id > bindparam("after")
_OF_KINDS = events.c.kind.in_(bindparam("kinds", expanding=True))
_AFTER = EVENTS.where(_IS_LATER).order_by(events.c.id)
_LAST = newest(EVENTS.where(_OF_KINDS), events)
_LAST_OF_CELL = _LAST.where(events.c.cell == bindparam("cell"))
_IS_NEWS = sa.and_(_IS_LATER, events.c.level.in_(["warning", "error"]) | _OF_KINDS)
_COUNT_NEWS = select(func.count()).where(_IS_NEWS)
_NEWS = (
    EVENTS.where(_IS_NEWS)
    .order_by(
        *((events.c.level == level).desc() for level in ("error", "info")), events.c.id.desc()
    )
    .limit(bindparam("most"))
)


def add_event(
    record: Transaction,
    level: Severity,
    kind: Kind | Cleared,
    message: str,
    group_name: str | None = None,
    cell: str | None = None,
    author: str | None = None,
    attachment: str | None = None,
) -> int:
    words = level, kind, message, group_name, cell, author, attachment
    return record.add(events, **dict(zip(Event._fields[3:], words, strict=True)))


def read_events(record: Record, after_id: int = 0) -> list[Event]:
    return record.rows(Event, _AFTER, after=after_id)


def last_event_id(record: Record) -> int:
    return record.last_id(events)


def last_event(record: Record, *kinds: Kind, cell: str | None = None) -> Event | None:
    if cell is None:
        return record.first(Event, _LAST, kinds=kinds)
    return record.first(Event, _LAST_OF_CELL, kinds=kinds, cell=cell)


def read_news(
    record: Record, after_id: int, milestones: Collection[str], most: int
) -> tuple[list[Event], int]:
    """The most urgent warnings, errors and milestones, with errors last, and the count of all."""
    chosen = {"after": after_id, "kinds": list(milestones)}
    pressing = record.rows(Event, _NEWS, **chosen, most=most)
    return pressing[::-1], record.value(_COUNT_NEWS, **chosen)
