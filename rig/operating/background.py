"""What goes on beside a real run: alerts, the heartbeat, backups, the stopping rule, keeping awake.

Each has its own daemon thread, so one that hangs on a network or a terminal holds up no other, and
never the rig. None writes the record: each leaves what is wrong for the controller to raise.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from rig.alerts import delivery
from rig.alerts.cursors import Cursor
from rig.alerts.sender import AlertSender, Unrecorded, open_senders
from rig.control.clock import RealClock
from rig.errors import Refused
from rig.plan.programme import Programme
from rig.results.outcomes.early_end import LOOK_SHARE, order_to_end
from rig.store.events import last_event_id
from rig.store.files.backup import BackupSchedule
from rig.store.files.inbox import Inbox
from rig.store.folder import RunFolder
from rig.store.kinds import Kind
from rig.store.orders import Order
from rig.store.reader import snapshot
from rig.store.runs import read_run
from rig.system import uptime_s

_TICK_S = 1.0
_HEARTBEAT_S = 60.0
_MISSED_BEATS = 2
_LOOK_S = 300.0
_FLUSH_S = 4.0
_AFTER_ERROR_S = 30.0
_DAY_S = 86400.0

Problems = dict[tuple[Kind, str], str]

log = logging.getLogger("altrig.unattended")
unrecorded_log = logging.getLogger("altrig.unrecorded")


@contextmanager
def background_work(
    programme: Programme, folder: RunFolder, notice: Callable[[str], None], problems: Problems
) -> Iterator[None]:
    """Enter it with the folder claimed and the database there, before the start is recorded."""
    tasks = _Tasks(programme, folder, notice, problems)
    unrecorded_log.addHandler(tasks.unrecorded)
    try:
        tasks.start()
        yield
    finally:
        tasks.over.set()
        delivery.join_within(tasks.threads, _FLUSH_S)
        unrecorded_log.removeHandler(tasks.unrecorded)


def missing_alerts_warning(programme: Programme) -> str | None:
    def may_last_s(end_after_s: float | None, cycle_s: float) -> float:
        if end_after_s is None:
            return float("inf")
        return end_after_s * (1 + programme.settle.hold_s / cycle_s)

    longest_s = max(may_last_s(group.planned_s, group.cycle_s) for group in programme.groups)
    if longest_s <= _DAY_S or delivery.alert_urls():
        return None
    return (
        "Warning: this test may last over a day, and nobody will be told of a fault:"
        f" {delivery.ALERT_URLS} is not set."
    )


class _Tasks:
    def __init__(
        self,
        programme: Programme,
        folder: RunFolder,
        notice: Callable[[str], None],
        problems: Problems,
    ) -> None:
        self._problems = problems
        self.over = threading.Event()
        self.threads: list[threading.Thread] = []
        self.unrecorded = Unrecorded()
        self._programme = programme
        self._folder = folder
        self._show = notice
        self._utc_s = RealClock().utc_s

    def start(self) -> None:
        self._spawn("keeping awake", self._keep_awake)
        self._spawn("heartbeat", self._beat)
        if warning := missing_alerts_warning(self._programme):
            self._notice(warning)
        try:
            with snapshot(self._folder.database) as record:
                run_id = read_run(record).uuid
                newest_id = last_event_id(record)
        except Refused as error:
            self._report(Kind.CHORE, "record", f"there will be no alerts or backups: {error}")
            return
        self._spawn("alerts", partial(self._alert, run_id, Cursor(newest_id, self._utc_s())))
        self._spawn("the stopping rule", self._end_when_shown)
        if plan := self._programme.backup:
            target = self._folder.path / plan.folder
            schedule = BackupSchedule(self._folder, run_id, target, plan.every_s)
            self._spawn("backups", partial(self._back_up, schedule))

    def _spawn(self, name: str, work: Callable[[], None]) -> None:
        def keep_at_it() -> None:
            while True:
                try:
                    return work()
                except Exception as error:  # its text might quote a secret
                    cause = f"{name} met {type(error).__name__}, and was started again"
                    self._report(Kind.CHORE, name, cause)  # and stays so until the next start
                if self.over.wait(_AFTER_ERROR_S):
                    return None

        thread = threading.Thread(target=keep_at_it, name=name, daemon=True)
        thread.start()
        self.threads.append(thread)

    def _report(self, kind: Kind, subject: str, problem: str | None) -> None:
        if problem:
            self._problems[kind, subject] = problem
        else:
            self._problems.pop((kind, subject), None)

    def _notice(self, text: str) -> None:
        def show() -> None:
            log.warning("%s", text)
            self._show(text)

        self._spawn("notice", show)

    def _alert(self, run_id: str, now: Cursor) -> None:
        destinations, problems = delivery.read_destinations()
        for problem in problems:
            self._report(Kind.ALERTS, problem, problem)
        name = self._programme.name
        senders = open_senders(name, self._folder, destinations, self.unrecorded, run_id, now)
        for destination, sender in zip(destinations, senders, strict=True):
            self._spawn("alerts", partial(self._deliver, destination.label, sender))

    def _deliver(self, label: str, sender: AlertSender) -> None:
        while not self.over.wait(_TICK_S):
            sender.step(uptime_s(), self._utc_s())
            self._report(Kind.ALERTS, label, sender.problem)
        if sender.flush(self._utc_s()):
            sender.remind(self._utc_s())  # a service's failing starts are too short for the loop
            sender.send_target_news()

    def _beat(self) -> None:
        url, problems = delivery.read_heartbeat_url()
        for text in problems:
            self._report(Kind.HEARTBEAT, text, text)
        missed = 0
        while url:
            due_s = uptime_s() + _HEARTBEAT_S
            problem = delivery.send_heartbeat(url)
            missed = missed + 1 if problem else 0
            self._report(Kind.HEARTBEAT, "monitor", problem if missed >= _MISSED_BEATS else None)
            if self.over.wait(max(0.0, due_s - uptime_s())):
                return

    def _end_when_shown(self) -> None:
        """Whatever the plan says at present, as an amendment may ask for it."""
        began_s = uptime_s()
        while not self.over.wait(min(_TICK_S + LOOK_SHARE * (uptime_s() - began_s), _LOOK_S)):
            try:
                order = order_to_end(self._folder)
                problem = self._give(order) if order else None
            except (Refused, OSError) as error:
                problem = str(error)
            cannot = "the test cannot be ended when its target is shown"
            self._report(Kind.CHORE, "the target", problem and f"{cannot}: {problem}")

    def _give(self, order: Order) -> str | None:
        """Returns why it was refused. Unlike a command, it never acts without the controller."""
        inbox, is_over = Inbox(self._folder), False
        inbox.post(order)
        try:
            while not (answer := inbox.take_answer(order)) and not is_over:
                is_over = self.over.wait(_TICK_S)
        finally:
            inbox.withdraw(order)
            inbox.forget(order)
        return answer.message if answer and not answer.done else None

    def _back_up(self, schedule: BackupSchedule) -> None:
        while not self.over.wait(_TICK_S):
            self._report(Kind.BACKUP, "schedule", schedule.step(uptime_s(), self._utc_s()))

    def _keep_awake(self) -> None:
        # wakepy must be left by the thread that entered it, and D-Bus may be slow to answer.
        try:
            from wakepy import keep

            with keep.running(on_fail="error"):
                self.over.wait()
        except Exception:  # whatever the desktop's services raise
            if not self.over.is_set():
                self._notice("Note: altrig cannot keep this computer awake. Switch its sleep off.")
