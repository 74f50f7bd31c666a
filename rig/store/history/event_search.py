"""Finding events by time, level, group and unit, a page at a time in either direction."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy import func, select

from rig.store.events import EVENTS, Event
from rig.store.kinds import Kind
from rig.store.record import Record
from rig.store.tables import events, measurements, units, withdrawals

_IS_SHUNTED = " is partly shunted"


class Search(NamedTuple):
    levels: tuple[str, ...] = ("info", "warning", "error")
    group_name: str | None = None
    """Its events, and those of the whole test."""
    cell: str | None = None
    from_s: float = -math.inf
    to_s: float = math.inf


def find_events(
    record: Record, search: Search, beyond_id: int, backwards: bool, most: int
) -> list[Event]:
    """The nearest to that id come first."""
    key = events.c.id
    is_beyond = key < beyond_id if backwards else key > beyond_id
    query = EVENTS.where(is_beyond, *_conditions(search))
    found = record.rows(Event, query.order_by(key.desc() if backwards else key).limit(most))
    return list(map(_with_its_cell, found))


def _conditions(search: Search) -> Iterator[sa.ColumnElement[bool]]:
    yield events.c.level.in_(search.levels)
    yield events.c.utc_s.between(search.from_s, search.to_s)
    if search.group_name is not None:
        yield func.coalesce(events.c.group_name, search.group_name) == search.group_name
    if search.cell is not None:
        is_named = events.c.cell.is_(None) & sa.or_(*_naming(search.cell))
        yield (events.c.cell == search.cell) | is_named


def _naming(cell: str) -> Iterator[sa.ColumnElement[bool]]:
    """The events that are about several units, and the first release's shunt, have no cell."""
    for kind, message, words in (
        (Kind.SHUNT, events.c.message, f": {cell}{_IS_SHUNTED}"),
        (Kind.SWITCHED_ON, func.replace(events.c.message, " at ", ", "), f", {cell}, "),
    ):
        yield (events.c.kind == kind) & (func.instr(message, words) > 0)
    own = measurements.c.unit_id.in_(select(units.c.id).where(units.c.name == cell))
    withdrawn = select(withdrawals.c.event_id).select_from(withdrawals.join(measurements))
    yield events.c.id.in_(select(measurements.c.event_id).where(own))
    yield events.c.id.in_(withdrawn.where(own))


def _with_its_cell(event: Event) -> Event:
    if event.kind != Kind.SHUNT or event.cell:
        return event
    cell, found, _ = event.message.removeprefix(f"group {event.group_name}: ").partition(
        _IS_SHUNTED
    )
    return event._replace(cell=cell) if found else event
