"""The guardian: a process that makes the bench safe when the controller dies or hangs.

Until then it holds no connection, as any traffic would feed the sources' watchdogs. From then on
it waits for no disk: all that needs one is left to a thread of its own.
"""

import json
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from pathlib import Path

import pyvisa  # noqa: F401  Loaded now: the disk may be what fails.
import pyvisa_py  # noqa: F401
from filelock import FileLock

from drivers.sharing.locks import FileLocks
from rig.alerts import delivery
from rig.control.bench.connections import open_visa
from rig.control.bench.safety import Outcome, rescue
from rig.control.bench.trace import FILE_NAME, Trace
from rig.control.clock import RealClock
from rig.control.guardian import BEAT, BEAT_S, HAND_OVER, READY, RELEASE
from rig.control.journal import Alert
from rig.control.sharing.claims import Claims
from rig.control.sharing.handover import take_for_a_rescue
from rig.errors import Refused
from rig.results.bench.health import read_health
from rig.session_end import GUARDIAN, signal_session_end
from rig.store.files.guardian_note import GuardianNote
from rig.store.files.known_bench import KnownBench
from rig.store.folder import RunFolder
from rig.system import ENDING_SIGNALS, HELD_WAIT_S, kill

SILENCE_S = 6.0
_LAST_TRIES_S = 20.0
_RETRY_S = 2.0
_DISK_WAIT_S = 3.0 + HELD_WAIT_S

_Lines = queue.SimpleQueue[str | None]


def guard(path: Path) -> None:
    # A service manager's stop signals every process of the unit, and this one must outlive it.
    signals: list[int] = []
    for number in ENDING_SIGNALS:
        signal.signal(number, lambda caught, _: signals.append(caught))
    # Windows lets nothing outlive its session. A controller still there has missed its turn.
    lines: _Lines = queue.SimpleQueue()
    signal_session_end(GUARDIAN, lambda: lines.put(json.dumps("Windows ended the session")))
    os.chdir(path)  # and so it follows a folder that is renamed
    folder = RunFolder(Path())
    with FileLock(folder.guardian_lock):
        os.write(sys.stdout.fileno(), f"{READY}\n".encode())
        line = sys.stdin.readline()
        if not line.endswith("\n") or line.strip() == RELEASE:
            return  # the controller never got as far as the bench
        controller = _Controller(line, lines)
        threading.Thread(target=delivery.read_destinations, daemon=True).start()  # loads Apprise
        if cause := controller.wait_for_trouble():
            _Rescue(folder, path, cause, controller).run(signals)


class _Controller:
    def __init__(self, brief: str, lines: _Lines) -> None:
        self.is_gone = threading.Event()
        """One that hangs in the kernel cannot finish dying, and keeps its locks."""
        self.handed_over = False
        self._lines = lines
        self._take(brief)
        threading.Thread(target=self._listen, daemon=True).start()

    def wait_for_trouble(self) -> str | None:
        line: str | None = BEAT
        while line == BEAT:
            line = self._next_line()
            if line and line[0].isdigit():  # an order has changed what the test uses
                self._take(line)
                line = BEAT
        if line == RELEASE:
            return None
        if line == HAND_OVER:
            self.handed_over = True
            return "the controller ended before all was safe"
        if line is None:
            return "the controller died"
        # A frozen controller holds the ports, and would switch back on when thawed. Its pipe is
        # open, so the process id is still its own.
        kill(self._pid)
        return str(json.loads(line))

    def _take(self, brief: str) -> None:
        pid, start_id, bench = brief.split(" ", 2)
        self._pid, self.start_id, self.known = int(pid), int(start_id), KnownBench.from_json(bench)

    def _listen(self) -> None:
        for line in sys.stdin:
            if line.endswith("\n"):  # a death may cut a long one short
                self._lines.put(line.strip())
        self.is_gone.set()
        self._lines.put(None)

    def _next_line(self) -> str | None:
        # In short waits, so that a pause of the whole computer uses up one of them and not all.
        for _ in range(round(SILENCE_S / BEAT_S)):
            with suppress(queue.Empty):
                return self._lines.get(timeout=BEAT_S)
        return json.dumps("the controller froze")


class _Rescue:
    def __init__(self, folder: RunFolder, claimed_as: Path, cause: str, of: _Controller) -> None:
        self._folder = folder
        self._claimed_as = claimed_as
        self._known = of.known
        self._controller = of
        self._note = GuardianNote(of.start_id, cause, {}, [])
        self._clock = RealClock()
        self._trace = Trace(open_visa, self._clock)
        self._disk, self._post = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._written: list[Future[None]] = []
        self._sent: Future[list[str]] | None = None
        # A controller that hands over has told of the danger itself.
        self._told_at_s = self._clock.now_s() if of.handed_over else -float("inf")

    def run(self, signals: list[int]) -> None:
        """Until the bench is safe or another altrig has it. It gives up soon where a person or
        a service manager is at hand: one ended the controller, or this is only a preflight."""
        give_up_s = self._clock.now_s() + _LAST_TRIES_S
        with self._trace.writing_to(self._folder.path / FILE_NAME):
            self._attempt()
            while self._note.errors and not self._is_replaced():
                is_awaited = signals or self._controller.handed_over or not self._note.start_id
                if (is_awaited and self._clock.now_s() > give_up_s) or not self._attempt():
                    break
        wait(self._written, _DISK_WAIT_S)
        wait([self._sent] if self._sent else [])

    def _attempt(self) -> bool:
        """False if others have taken all of the bench."""
        known, clock, is_gone = self._known, self._clock, self._controller.is_gone.is_set
        # These locks read no disk of the run's or the user's.
        with closing(Claims(self._claimed_as, clock, locks=FileLocks())) as claims:
            has_claimed = bool(self._note.start_id)
            own = take_for_a_rescue(claims, known.programme, has_claimed, is_gone, clock)
            if own.groups:
                rescue(own, self._trace.open, clock, known.serials, self._report, claims.locks)
        return bool(own.groups)

    def _report(self, outcome: Outcome) -> None:
        """The note is lost with the disk, and the run then reads as not known to be safe."""
        before = self._note
        off_at_s = {str(channel): at_s for channel, at_s in outcome.off_at_s.items()}
        errors = [str(error) for error in outcome.errors]
        note = GuardianNote(before.start_id, before.cause, off_at_s | before.off_at_s, errors)
        if not errors or self._is_reminder_due():
            self._told_at_s = self._clock.now_s()
            advice = "Go to the bench now." if errors else "Start the test again to carry on."
            name = self._known.programme.name
            alert = Alert("interrupted", name, f"{note}. {advice}", bool(errors))
            self._sent = self._post.submit(delivery.send_now, alert.title, alert.body)
        if note != before or not self._written:
            self._written = [self._disk.submit(note.write, self._folder)]
        self._note = note

    def _is_reminder_due(self) -> bool:
        if self._clock.now_s() - self._told_at_s < delivery.REMINDER_S:
            return False
        is_first = self._told_at_s == -float("inf")
        return is_first or not self._ask(
            lambda: not read_health(self._folder).unacknowledged_dangers
        )

    def _is_replaced(self) -> bool:
        """Whether a new controller waits for this process. It asks twice, as an order too holds
        the run, but only briefly."""
        was_live = self._ask(self._folder.is_live)
        self._clock.sleep(_RETRY_S)
        return self._controller.is_gone.is_set() and was_live and self._ask(self._folder.is_live)

    def _ask(self, question: Callable[[], bool]) -> bool:
        """False too if the disk gives no answer."""
        answer = self._disk.submit(question)
        try:
            return answer.result(1.0)
        except (OSError, Refused):  # a time-out is an OSError
            answer.cancel()
            return False


if __name__ == "__main__":
    guard(Path(sys.argv[1]))
    os._exit(0)  # the listener may still hold standard input, which a tidy exit waits for
