"""Which alarms a record holds open. An event opens an alarm, and a later event ends it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from rig.store.events import EVENTS, Event
from rig.store.kinds import Kind, cleared
from rig.store.record import Record
from rig.store.tables import events

_RUNS_AGAIN = (Kind.RECOVERED,)
_IS_COOL = (Kind.RECOVERED, Kind.SAFE_TO_OPEN)
_HAS_ENDED = (Kind.FINISHED, Kind.STOPPED)

CONDITIONS: dict[str, tuple[Kind, ...]] = {
    Kind.UNSAFE: (*_IS_COOL, Kind.END),
    Kind.CHAMBER_LOST: _IS_COOL,
    Kind.NOT_COOLING: _IS_COOL,
    Kind.TOO_COLD: _IS_COOL,
    Kind.UNREAD: _IS_COOL,
    Kind.OVEN: _IS_COOL,
    Kind.SWITCHED_ON: _RUNS_AGAIN,
    Kind.SENSOR_OFFSET: _HAS_ENDED,
    Kind.CYCLE_MISSED: _HAS_ENDED,
    Kind.INSPECTION: (Kind.RESUME, *_HAS_ENDED),
    Kind.PAUSED: (Kind.RESUME, *_HAS_ENDED),
}
"""The conditions that a group may be in, each with the events that end it besides "…-cleared"."""

NOT_MADE_SAFE = (Kind.UNSAFE, Kind.CHAMBER_LOST)
DANGERS = (*NOT_MADE_SAFE, Kind.NOT_COOLING)
"""Stress or heat that may be out of control."""

FAULTS = (
    *(Kind.INSTRUMENT, Kind.SOURCE, Kind.SWEEPER, Kind.RELAY, Kind.SENSOR, Kind.CHAMBER),
    *(Kind.TOO_HOT, Kind.DOOR, Kind.DEW, Kind.OXYGEN, Kind.LEAKAGE, Kind.POLARITY),
    *(Kind.SUSPECTS, Kind.BASELINE, Kind.WIRING, Kind.DISK, Kind.INTERNAL, Kind.TRIP),
)
"""Why a group was made safe. It has one at a time, until it is under stress again."""

BACKGROUND = (Kind.BACKUP, Kind.ALERTS, Kind.HEARTBEAT, Kind.CHORE)
CHORES = (
    *(Kind.DISK, Kind.DISK_CHECK, Kind.INBOX, Kind.SHARING, Kind.TURN, Kind.NO_GUARDIAN),
    *BACKGROUND,
)
"""Faults of the controller's housekeeping. These belong to no group."""

AIR_IS_AT = "its air is at"
"""Where a message has these words, a reader puts the newest reading after them."""

_FAULT_ENDS = (*_RUNS_AGAIN, *_HAS_ENDED, Kind.PAUSED)
_ACKNOWLEDGED = re.compile(r"alarm (\d+) \((.+?)\) acknowledged")
_ENDINGS = {Kind.HANDED_OVER, *(kind for ends in CONDITIONS.values() for kind in ends)}
_KNOWN = sorted({*CONDITIONS, *FAULTS, *CHORES, *_ENDINGS})
_OPEN_OR_END = EVENTS.where(
    (events.c.level == "error") | events.c.kind.in_(_KNOWN) | events.c.kind.like(cleared("%"))
).order_by(events.c.id)
_ACKNOWLEDGEMENTS = EVENTS.where(events.c.kind == Kind.ACKNOWLEDGE).order_by(events.c.id)


@dataclass(frozen=True)
class Alarm:
    id: int
    """That of the event which opened it."""
    kind: str
    message: str
    since_s: float
    group_name: str | None = None
    cell: str | None = None

    @property
    def is_fault(self) -> bool:
        """An error of a kind that this release does not know counts as one."""
        return self.group_name is not None and self.kind not in CONDITIONS

    def is_ended_by(self, kind: str) -> bool:
        if self.group_name is None:
            return kind == Kind.END
        return kind == Kind.HANDED_OVER or kind in CONDITIONS.get(self.kind, _FAULT_ENDS)


class OpenAlarms:
    """Starts from the record's events. The controller then passes each new one to `take`."""

    def __init__(self, record: Record) -> None:
        self._alarms: list[Alarm] = []
        for event in record.rows(Event, _OPEN_OR_END):
            self.take(event)

    def __iter__(self) -> Iterator[Alarm]:
        return iter(self._alarms)

    def of(self, group_name: str | None) -> list[Alarm]:
        return [alarm for alarm in self._alarms if alarm.group_name == group_name]

    def take(self, event: Event) -> None:
        alarms = [alarm for alarm in self._alarms if not _ends(event, alarm)]
        self._alarms = _opened(event, alarms) if _opens(event) else alarms


def acknowledgement(alarm_id: int, kind: str, author: str) -> str:
    """The message of its event. Stored runs are read by its first words, which must not change."""
    return f"alarm {alarm_id} ({kind}) acknowledged by {author}"


def read_acknowledgements(record: Record) -> dict[tuple[int, str], Event]:
    """The newest of each alarm, by the alarm's id and kind."""
    return {
        (int(found[1]), found[2]): event
        for event in record.rows(Event, _ACKNOWLEDGEMENTS)
        if (found := _ACKNOWLEDGED.match(event.message))
    }


def _opens(event: Event) -> bool:
    if event.level == "warning":
        return event.kind in (*CONDITIONS, *FAULTS, *CHORES)
    return event.level == "error" or event.kind == Kind.PAUSED


def _ends(event: Event, alarm: Alarm) -> bool:
    if event.kind == cleared(alarm.kind):
        return (event.group_name, event.cell) == (alarm.group_name, alarm.cell)
    return event.group_name in (None, alarm.group_name) and alarm.is_ended_by(event.kind)


def _opened(event: Event, alarms: list[Alarm]) -> list[Alarm]:
    new = Alarm(event.id, event.kind, event.message, event.utc_s, event.group_name, event.cell)
    for old in (alarm for alarm in alarms if alarm.group_name == new.group_name):
        others = [alarm for alarm in alarms if alarm is not old]
        if (old.kind, old.cell) == (new.kind, new.cell):
            return [*others, replace(old, message=new.message)]
        if old.is_fault and new.is_fault:
            # A trip only says that the fault before it now waits for a person.
            return alarms if new.kind == Kind.TRIP else [*others, new]
    return [*alarms, new]
