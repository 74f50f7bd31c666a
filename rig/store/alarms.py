"""Which alarms a record holds open. An event opens an alarm, and a later event ends it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from rig.store.holds import Query

_RUNS_AGAIN = ("recovered",)
_IS_COOL = ("recovered", "safe-to-open")
_HAS_ENDED = ("finished", "stopped")

CONDITIONS = {
    "unsafe": (*_IS_COOL, "end"),
    "chamber-lost": _IS_COOL,
    "not-cooling": _IS_COOL,
    "too-cold": _IS_COOL,
    "unread": _IS_COOL,
    "oven": _IS_COOL,
    "switched-on": _RUNS_AGAIN,
    "sensor-offset": _HAS_ENDED,
    "paused": ("resume", *_HAS_ENDED),
}
"""What may hold of a group, with the events that end it besides its own "…-cleared"."""

DANGERS = ("unsafe", "chamber-lost", "not-cooling")
"""Stress or heat that may be out of control."""

FAULTS = (
    *("instrument", "source", "sweeper", "relay", "sensor", "chamber", "too-hot", "door", "dew"),
    *("oxygen", "leakage", "polarity", "suspects", "baseline", "disk", "internal", "trip"),
)
"""Why a group was made safe. It has one at a time, until it is under stress again."""

CHORES = ("disk", "disk-check", "inbox", "no-guardian", "backup", "alerts", "heartbeat", "chore")
"""What may go wrong beside the bench. These belong to no group."""

AIR_IS_AT = "its air is at"
"""Where a message has these words, a reader puts the newest reading after them."""

_FAULT_ENDS = (*_RUNS_AGAIN, *_HAS_ENDED, "paused")
_ACKNOWLEDGED = re.compile(r"alarm (\d+) \((.+?)\) acknowledged")
_KNOWN = sorted({*CONDITIONS, *FAULTS, *CHORES, *(k for ends in CONDITIONS.values() for k in ends)})
_EVENTS = f"""
    SELECT id, utc_s, level, kind, message, group_name, cell FROM event_log
    WHERE level = 'error' OR kind IN {tuple(_KNOWN)} OR kind LIKE '%-cleared' ORDER BY id"""


class Event(NamedTuple):
    id: int
    utc_s: float
    level: str
    kind: str
    message: str
    group_name: str | None
    cell: str | None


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
            return kind == "end"
        return kind in CONDITIONS.get(self.kind, _FAULT_ENDS)


class OpenAlarms:
    """It is given the events in their order, by a reader at once and by the controller in turn."""

    def __init__(self, query: Query) -> None:
        self._alarms: list[Alarm] = []
        for row in query(_EVENTS):
            self.take(Event(**row))

    def __iter__(self) -> Iterator[Alarm]:
        return iter(self._alarms)

    def of(self, group_name: str | None) -> list[Alarm]:
        return [alarm for alarm in self._alarms if alarm.group_name == group_name]

    def take(self, event: Event) -> None:
        alarms = [alarm for alarm in self._alarms if not _ends(event, alarm)]
        self._alarms = _opened(event, alarms) if _opens(event) else alarms


def cleared(kind: str) -> str:
    return f"{kind}-cleared"


def acknowledgement(alarm_id: int, kind: str, author: str) -> str:
    """The message of its event, from which `read_acknowledgements` takes the alarm again."""
    return f"alarm {alarm_id} ({kind}) acknowledged by {author}"


def read_acknowledgements(query: Query) -> dict[tuple[int, str], tuple[str, float]]:
    """By an alarm's id and kind: who last acknowledged it, and when."""
    sql = "SELECT message, author, utc_s FROM event_log WHERE kind = 'acknowledge' ORDER BY id"
    return {
        (int(found[1]), found[2]): (row["author"], row["utc_s"])
        for row in query(sql)
        if (found := _ACKNOWLEDGED.match(row["message"]))
    }


def _opens(event: Event) -> bool:
    if event.level == "warning":
        return event.kind in (*CONDITIONS, *FAULTS, *CHORES)
    return event.level == "error" or event.kind == "paused"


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
            return alarms if new.kind == "trip" else [*others, new]
    return [*alarms, new]
