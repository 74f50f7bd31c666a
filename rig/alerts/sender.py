"""Gets a run's news to one destination. The `events` view is the queue."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from typing import TypeVar

from rig.alerts.crossings import new_crossings
from rig.alerts.cursors import Cursor, Cursors
from rig.alerts.delivery import NOT_DELIVERED, REMINDER_S, Destination
from rig.alerts.messages import Backlog, alert, digest, read_backlog, reminder
from rig.alerts.target import target_news
from rig.errors import Refused
from rig.results.bench.health import read_health
from rig.results.bench.status import Alarm
from rig.store.alarms import FAULTS
from rig.store.events import Event
from rig.store.folder import RunFolder
from rig.store.kinds import Kind

GROUP_S = 10.0
FIRST_RETRY_S = 15.0
LONGEST_RETRY_S = 600.0
DIGEST_S = 86400.0
TARGET_S = 300.0
HEALTH_S = 30.0

T = TypeVar("T")


class Unrecorded(logging.Handler):
    """The latest news that is not in the record, such as that the disk is full."""

    def __init__(self) -> None:
        super().__init__()
        self._mutex = threading.Lock()
        self._events: deque[Event] = deque(maxlen=200)
        self._total = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.add("error", "not recorded", record.getMessage())

    def add(self, level: str, kind: str, message: str) -> None:
        now = datetime.now(UTC)
        with self._mutex:
            self._events.append(Event(0, now.timestamp(), now.isoformat(), level, kind, message))
            self._total += 1

    def after(self, seen: int) -> Backlog:
        with self._mutex:
            new = self._total - seen
            return Backlog(list(self._events)[-new:] if new else [], new, self._total)


class AlertSender:
    """It is told the time, and never waits except on its own destination."""

    def __init__(
        self,
        name: str,
        folder: RunFolder,
        destination: Destination,
        key: str,
        cursors: Cursors,
        unrecorded: Unrecorded,
    ) -> None:
        self._name = name
        self._folder = folder
        self._destination = destination
        self._key = key
        self._cursors = cursors
        self._unrecorded = unrecorded
        self._read_id = cursors[key].event_id
        self._unrecorded_seen = 0
        self._gathering = False
        self._not_before_s = -float("inf")
        self._retry_s = 0.0
        self._digest_not_before_s = -float("inf")
        self._target_not_before_s = -float("inf")
        self._health_not_before_s: float | None = None
        self._undelivered: str | None = None
        self._unreadable: str | None = None

    @property
    def problem(self) -> str | None:
        """Why alerts may not be getting out."""
        return self._undelivered or self._unreadable or self._cursors.problem

    def step(self, now_s: float, utc_s: float) -> None:
        if now_s < self._not_before_s:
            return
        if self._gathering:
            self._gathering = not self.flush(utc_s)
            if self._gathering:
                self._retry_s = min(max(2 * self._retry_s, FIRST_RETRY_S), LONGEST_RETRY_S)
                self._not_before_s = now_s + self._retry_s
        elif any(backlog.total for backlog in self._backlogs()):
            self._gathering = True
            self._not_before_s = now_s + GROUP_S
        else:
            self._remind_if_due(now_s, utc_s)
            if now_s >= self._digest_not_before_s:
                self._send_digest_if_due(now_s, utc_s)
            if now_s >= self._target_not_before_s:
                self._target_not_before_s = now_s + TARGET_S
                self.send_target_news()
                self.send_new_crossings()

    def send_target_news(self) -> None:
        news = self._read(lambda: target_news(self._folder, self._cursors[self._key]))
        if news and self._send(news.title, news.body):
            self._cursors[self._key] = news.told

    def send_new_crossings(self) -> None:
        cursor = self._cursors[self._key]
        news = self._read(lambda: new_crossings(self._folder, self._name, cursor.crossed_units))
        if news and self._send(news.title, news.body):
            self._cursors[self._key] = cursor._replace(crossed_units=news.units)

    def flush(self, utc_s: float) -> bool:
        """Send all that is waiting, as one message. False if it is still waiting."""
        stored, unstored = self._backlogs()
        if total := stored.total + unstored.total:
            alarms = self._alarms_of(stored.events)
            if not self._send(*alert(self._name, stored.events + unstored.events, total, alarms)):
                return False
            self._read_id, self._unrecorded_seen = stored.last_id, unstored.last_id
            cursor = self._cursors[self._key]._replace(event_id=stored.last_id)
            is_danger = any(alarm.level == "danger" for alarm in alarms)
            self._cursors[self._key] = cursor._replace(danger_utc_s=utc_s) if is_danger else cursor
        return True

    def _alarms_of(self, events: list[Event]) -> list[Alarm]:
        """Those that these events tell of, and that are still open. No news goes out without a
        danger that nobody has seen, nor the test's end without any."""
        alarms = self._read(lambda: read_health(self._folder).alarms) or []
        tripped = {event.group_name for event in events if event.kind == Kind.TRIP}
        told = {(event.kind, event.group_name, event.cell) for event in events}
        is_the_end = any(event.kind == Kind.END for event in events)
        return [
            alarm
            for alarm in alarms
            if (alarm.level == "danger" and (is_the_end or not alarm.acknowledged_by))
            or (alarm.kind, alarm.group, alarm.cell) in told
            or (alarm.group in tripped and alarm.kind in FAULTS)
        ]

    def _remind_if_due(self, now_s: float, utc_s: float) -> None:
        if self._health_not_before_s is None:  # the controller is still making safe
            self._health_not_before_s = now_s + HEALTH_S
        if now_s >= self._health_not_before_s:
            self._health_not_before_s = now_s + HEALTH_S
            self.remind(utc_s)

    def remind(self, utc_s: float) -> None:
        """This also sends a danger that no event tells of, such as that readings have stopped."""
        cursor = self._cursors[self._key]
        if abs(utc_s - cursor.danger_utc_s) < REMINDER_S:
            return
        dangers = self._read(lambda: read_health(self._folder).unacknowledged_dangers)
        if dangers and self._send(*reminder(self._name, dangers)):
            self._cursors[self._key] = cursor._replace(danger_utc_s=utc_s)

    def _read(self, reading: Callable[[], T]) -> T | None:
        """A record that cannot be read is news too, which cannot come by way of the record."""
        try:
            result = reading()
        except Refused as error:
            if self._unreadable is None:
                self._unrecorded.add("error", "record", f"alerts cannot read the record: {error}")
            self._unreadable = f"alerts cannot read the record: {error}"
            return None
        self._unreadable = None
        return result

    def _backlogs(self) -> tuple[Backlog, Backlog]:
        stored = self._read(lambda: read_backlog(self._folder, self._read_id))
        stored = stored or Backlog([], 0, self._read_id)
        if not stored.total:
            self._read_id = stored.last_id  # so that months of routine events are read only once
        return stored, self._unrecorded.after(self._unrecorded_seen)

    def _send_digest_if_due(self, now_s: float, utc_s: float) -> None:
        cursor = self._cursors[self._key]
        # The calendar is all that survives a restart, and it may have been set back.
        if abs(utc_s - cursor.digest_utc_s) >= DIGEST_S:
            self._digest_not_before_s = now_s + LONGEST_RETRY_S
            if self._send(*digest(self._folder)):
                self._cursors[self._key] = cursor._replace(digest_utc_s=utc_s)

    def _send(self, title: str, body: str) -> bool:
        if self._destination.send(title, body):
            self._retry_s, self._undelivered = 0.0, None
            return True
        self._undelivered = f"{self._destination.label}: {NOT_DELIVERED}"
        return False


def open_senders(
    name: str,
    folder: RunFolder,
    destinations: Iterable[Destination],
    unrecorded: Unrecorded,
    run_id: str,
    now: Cursor,
) -> list[AlertSender]:
    keyed = {destination.key(run_id): destination for destination in destinations}
    cursors = Cursors(folder.path / "alerts.json", list(keyed), now)
    return [
        AlertSender(name, folder, each, key, cursors, unrecorded) for key, each in keyed.items()
    ]
