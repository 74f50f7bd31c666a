"""A run's events as people read them: with its outages among them, and a note with its files."""

from datetime import UTC, datetime
from typing import NamedTuple

from rig.plan.values import format_duration
from rig.results.run import Run
from rig.store.events import Event
from rig.store.files.attachments import Attachment, read_attachments
from rig.store.history.event_search import Search, find_events
from rig.store.history.outages import Outage, read_outages
from rig.store.history.paging import LAST_ID
from rig.store.record import Record

OUTAGE = "outage"
"""The kind of an outage, which is no row of the record. It has the id of the event after it."""


class EventPage(NamedTuple):
    events: list[Event]
    """Newest first."""
    files: dict[int, list[Attachment]]
    older: int | None
    """The id before which there are more that match."""
    newer: int | None


def search_events(
    run: Run, search: Search, most: int, before: int = LAST_ID, after: int | None = None
) -> EventPage:
    """The newest before an id, or else the oldest after one."""
    with run.snapshot() as record:
        outages = _outages(record, search)

        def nearest(beyond: int, backwards: bool, count: int) -> list[Event]:
            found = find_events(record, search, beyond, backwards, count)
            found += [o for o in outages if (o.id < beyond if backwards else o.id > beyond)]
            ids = set(sorted({event.id for event in found}, reverse=backwards)[:count])
            return in_order([event for event in found if event.id in ids])

        found = nearest(before, True, most) if after is None else nearest(after, False, most)
        edge = before if after is None else min(after + 1, LAST_ID)
        first, last = (found[0].id, found[-1].id) if found else (edge, max(edge - 1, 0))
        return EventPage(
            found[::-1],
            read_attachments(record, [event.id for event in found]),
            first if nearest(first, True, 1) else None,
            last if nearest(last, False, 1) else None,
        )


def outage_events(record: Record) -> list[Event]:
    return list(map(_as_event, read_outages(record)))


def in_order(events: list[Event]) -> list[Event]:
    return sorted(events, key=lambda event: (event.id, event.kind != OUTAGE))


def _outages(record: Record, search: Search) -> list[Event]:
    """One is found by any time within it."""
    if search.cell is not None or "warning" not in search.levels:
        return []
    found = read_outages(record)
    return [_as_event(o) for o in found if o.from_s <= search.to_s and o.to_s >= search.from_s]


def _as_event(outage: Outage) -> Event:
    began, ended = (datetime.fromtimestamp(at_s, UTC) for at_s in (outage.from_s, outage.to_s))
    cause = "the controller died" if outage.has_died else "no controller ran"
    length = format_duration(round(outage.to_s - outage.from_s, 1))
    extent = f"for {length}, from {began:%Y-%m-%d %H:%M:%S} UTC to {ended:%Y-%m-%d %H:%M:%S} UTC"
    if not outage.is_timed:
        extent = "for a time that is not known, as the computer's clock was set back"
    at = began.isoformat(timespec="milliseconds").replace("+00:00", "Z")
    message = f"{cause}, and nothing was read {extent}"
    return Event(outage.next_event_id, outage.from_s, at, "warning", OUTAGE, message)
