"""What the controller sees to besides the bench. Whatever goes wrong there is an alarm."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from drivers.errors import InstrumentError
from rig.control.alarms import Alarms
from rig.control.controller import LONGEST_TURN_S, Controller
from rig.control.disk_space import DiskWatch
from rig.control.guardian import Guardian
from rig.plan.values import format_duration
from rig.store.alarms import BACKGROUND
from rig.store.files.inbox import Inbox
from rig.store.folder import RunFolder
from rig.store.kinds import Kind
from rig.store.runs import CLOCK_STEP_S
from rig.store.writer import Store, StoreError

Problems = Mapping[tuple[Kind, str], str]
"""What is wrong now with the work on other threads: by the kind of alarm, and by its subject."""


class Housekeeping:
    def __init__(
        self,
        controller: Controller,
        folder: RunFolder,
        store: Store,
        alarms: Alarms,
        disk_usage: Callable[[Path], tuple[int, int, int]],
    ) -> None:
        self._controller = controller
        self._store = store
        self._alarms = alarms
        self._inbox = Inbox(folder)
        self._disk = DiskWatch(folder.path, alarms, disk_usage)
        self._calendar_offset_s = controller.clock.utc_s() - controller.clock.now_s()
        self._replacements = 0

    def look(self, guardian: Guardian | None, problems: Problems) -> None:
        with self._alarm_on_error(Kind.INBOX, "orders cannot be taken"):
            self._serve_the_inbox()
        with self._alarm_on_error(Kind.SHARING, "no chamber can be given to another test"):
            self._controller.share()
        with self._alarm_on_error(Kind.DISK_CHECK, "the disk's free space cannot be watched"):
            if reason := self._disk.reason_to_pause(self._controller.programme):
                self._controller.pause_all(reason)
        overdue, wait = ", ".join(self._controller.overdue_turns()), format_duration(LONGEST_TURN_S)
        self._follow(Kind.TURN, overdue and f"another altrig has kept {overdue} for over {wait}")
        self._look_at_the_calendar()
        if guardian:
            self._look_at_the_guardian(guardian)
        now = dict(problems)
        for kind in BACKGROUND:
            self._follow(kind, "; ".join(text for key, text in now.items() if key[0] == kind))

    def close(self) -> None:
        with self._alarm_on_error(Kind.DISK_CHECK, "the disk's reserve cannot be given back"):
            self._disk.close()

    def _serve_the_inbox(self) -> None:
        try:
            self._controller.serve(self._inbox)
        except (FileNotFoundError, PermissionError):
            self._inbox.prepare()
            self._controller.serve(self._inbox)
        while self._inbox.set_aside:
            self._alarms.say("warning", Kind.ORDER, self._inbox.set_aside.pop(0))

    def _look_at_the_calendar(self) -> None:
        """A step changes no age, but somebody will wonder at the time stamps."""
        clock = self._controller.clock
        offset_s = clock.utc_s() - clock.now_s()
        step_s, self._calendar_offset_s = offset_s - self._calendar_offset_s, offset_s
        if abs(step_s) > CLOCK_STEP_S:
            step = f"{'forward' if step_s > 0 else 'back'} by {format_duration(abs(step_s))}"
            self._alarms.say(
                "info", Kind.CLOCK, f"the computer's clock was set {step}; no age changes"
            )

    def _look_at_the_guardian(self, guardian: Guardian) -> None:
        self._follow(Kind.NO_GUARDIAN, guardian.problem)
        if guardian.replacements > self._replacements:
            self._replacements = guardian.replacements
            self._alarms.say(
                "warning", Kind.GUARDIAN, "the guardian process died, and was replaced"
            )

    def _follow(self, kind: Kind, problem: str | None) -> None:
        if problem:
            self._alarms.raise_("warning", kind, problem)
        else:
            self._alarms.clear(kind, f"the {kind} alarm is over")

    @contextmanager
    def _alarm_on_error(self, kind: Kind, what: str) -> Iterator[None]:
        try:
            yield
        except (OSError, StoreError, InstrumentError) as error:
            self._alarms.raise_("error", kind, what, f": {error}")
        else:
            self._follow(kind, None)
