"""The view of a running test. It reads the record like any other reader, on its own thread, so a
terminal that blocks holds nothing up."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress

from rich.console import Console
from rich.live import Live
from rich.text import Text

from rig.cli.start.terminal import stamp, status_view
from rig.errors import Refused
from rig.files.text import printable
from rig.results.bench.health import read_health
from rig.results.bench.status import Health
from rig.results.run import Run
from rig.results.status_wording import describe_result
from rig.store.events import last_event_id, read_events
from rig.store.folder import RunFolder
from rig.store.kinds import Kind

_REFRESH_S = 0.5
_STYLES = {"warning": "yellow", "error": "bold red"}


@contextmanager
def watching(folder: RunFolder, console: Console) -> Iterator[None]:
    view = _View(folder, console)
    thread = threading.Thread(target=view.show, name="view", daemon=True)
    thread.start()
    try:
        yield
    finally:
        view.over.set()
        thread.join(5)


class _View:
    """A table that redraws itself on a terminal, and plain log lines anywhere else."""

    def __init__(self, folder: RunFolder, console: Console) -> None:
        self.over = threading.Event()
        self._folder = folder
        self._console = console
        self._run_id: str | None = None
        self._seen_id = 0
        self._logged_alarms: set[tuple[int, str]] = set()
        with suppress(Refused):
            run = Run(folder)
            with run.snapshot() as record:
                self._run_id, self._seen_id = run.uuid, last_event_id(record)

    def show(self) -> None:
        live = Live(console=self._console, auto_refresh=False, transient=True)
        # A terminal that has gone away ends the view, and not the test.
        with suppress(OSError), live if self._console.is_terminal else nullcontext():
            last_time = False
            while not last_time:
                last_time = self.over.wait(_REFRESH_S)
                with suppress(Refused):  # the run is not there until the instruments have answered
                    self._refresh(Run(self._folder), live)

    def _refresh(self, run: Run, live: Live) -> None:
        if run.uuid != self._run_id:
            self._run_id, self._seen_id = run.uuid, 0
        with run.snapshot() as record:
            events = read_events(record, self._seen_id)
        for event in events:
            words = f"{stamp(event.at)}  {printable(event.message)}"
            line = Text(words, _STYLES.get(event.level, ""))
            self._console.print(line, soft_wrap=not self._console.is_terminal)
            self._seen_id = event.id
        if live.is_started:
            live.update(status_view(run.read_status()), refresh=True)
            return
        if events and not self.over.is_set():  # the whole status follows the end
            self._log_health(read_health(self._folder), events[-1].at)
        if any(event.kind == Kind.FAILURE for event in events):
            status = run.read_status()
            words = f"{'verdict' if status.pass_fail else 'fit'}: {describe_result(status)[0]}"
            self._console.print(f"{stamp(events[-1].at)}  {printable(words)}", soft_wrap=True)

    def _log_health(self, health: Health, at: str) -> None:
        """Each alarm's action, once. Its event has said what is wrong."""
        alarms = {(a.id, a.action): a for a in health.alarms if a.kind != "interrupted"}
        for key, alarm in alarms.items():
            if key not in self._logged_alarms:
                words = f"{stamp(at)}  alarm {alarm.id}, {alarm.level}: "
                self._console.print(words + printable(alarm.action), soft_wrap=True)
        self._logged_alarms = set(alarms)
