"""The events of one group, or of the run, and with them the raising and clearing of its alarms."""

from collections.abc import Iterator
from contextlib import contextmanager

from rig.control.journal import log, log_event
from rig.files.text import printable
from rig.store.alarms import Alarm, OpenAlarms
from rig.store.events import Event
from rig.store.kinds import Cleared, Kind, Severity, cleared
from rig.store.states import ENDED, Phase
from rig.store.writer import Store, StoreError


class Alarms:
    """A write that fails raises nothing here, as the next write of a reading meets it too."""

    def __init__(self, store: Store, group_name: str | None) -> None:
        self._store = store
        self._group_name = group_name
        self._prefix = f"group {group_name}: " if group_name else ""
        self._unrecorded: set[str] = set()
        self.read_again()

    def read_again(self) -> None:
        """After an order, whose event may have ended some."""
        self._open = self._store.once(OpenAlarms)

    @property
    def open(self) -> list[Alarm]:
        return self._open.of(self._group_name)

    def is_open(self, kind: Kind) -> bool:
        return any(alarm.kind == kind for alarm in self.open)

    def is_open_for(self, kind: str, cell: str | None) -> bool:
        """With None, one that is for no cell."""
        return any((alarm.kind, alarm.cell) == (kind, cell) for alarm in self.open)

    def say(
        self, level: Severity, kind: Kind | Cleared, message: str, cell: str | None = None
    ) -> None:
        words = level, kind, self._prefix + message, self._group_name, cell
        try:
            event_id = self._store.once(log_event, *words)
        except StoreError:
            self._tell_unrecorded(kind, message)
        else:
            self._unrecorded.clear()
            self._open.take(Event(event_id, 0.0, "", *words))

    @contextmanager
    def without_the_disk(self) -> Iterator[None]:
        """For work that must go on when its writes fail."""
        try:
            yield
        except StoreError as error:
            self._tell_unrecorded(Kind.DISK, str(error))

    def _tell_unrecorded(self, kind: str, message: str) -> None:
        """Once for each kind, as an alarm that cannot be recorded is raised at every poll."""
        if kind not in self._unrecorded:
            self._unrecorded.add(kind)
            text = printable(self._prefix + message)
            log.getChild("unrecorded").error("%s", text)  # alerts listen here

    def raise_(
        self, level: Severity, kind: Kind, what: str, detail: object = "", cell: str | None = None
    ) -> None:
        """Nothing is recorded if it is open already, even with another `detail`."""
        if not any(
            (alarm.kind, alarm.cell) == (kind, cell) and what in alarm.message
            for alarm in self.open
        ):
            self.say(level, kind, f"{what}{detail}", cell)

    def clear(self, kind: str, message: str, cell: str | None = None) -> None:
        if self.is_open_for(kind, cell):
            self.say("info", cleared(kind), message, cell)

    def clear_all(self, message: str) -> None:
        for alarm in self.open:
            self.clear(alarm.kind, message, alarm.cell)


def announce_rest(alarms: Alarms, phase: Phase, reason: str, is_measured: bool) -> None:
    """A trip or an inspection has been announced with its hold."""
    if phase in ENDED:
        dial = "" if is_measured else "; now turn its oven off, which nothing measures"
        alarms.say("info", Kind(phase.value), f"{phase}: {reason}{dial}")
    elif phase is Phase.PAUSED and not alarms.is_open(Kind.INSPECTION):
        alarms.raise_("info", Kind.PAUSED, "paused", f" {reason}")
