"""Checking a plan or starting a test for somebody who has no terminal.

Each is the command itself, in a process of its own, which goes on if the caller ends.
"""

import os
import re
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, NamedTuple

from rig.errors import Halted, Refused
from rig.files.text import printable, printable_lines
from rig.operating.lab_folder import LabFolder
from rig.operating.orders import give
from rig.operating.pausing import has_ended
from rig.store.climates import last_reading_at
from rig.store.files.attachments import FOLDER as ATTACHMENTS
from rig.store.files.backup import is_scheduled_copy
from rig.store.folder import RunFolder
from rig.store.orders import Note, Stop
from rig.store.reader import snapshot
from rig.store.runs import read_run
from rig.system import DETACHED, when_free

CONSOLE_LOG = "console.log"
RUN_NAME = r"[A-Za-z0-9][A-Za-z0-9_\-]{0,59}"
"""With no dot, so that it is the name of none of a run's own files."""

_MOST_OUTPUT_BYTES = 100_000

Environment = Mapping[str, str]


class Progress(NamedTuple):
    state: Literal["waiting", "done", "refused"]
    message: str
    printout: str


class Launch:
    """A command that has been started. Its output goes to a file, as a pipe would end with us."""

    def __init__(self, words: list[str | Path], log: Path, environment: Environment) -> None:
        self._log = log
        self._result: Progress | None = None
        try:
            with log.open("ab") as output:
                self._from_byte = output.tell()
                # -P: a file in the user's folder must not stand in for one of ours.
                self.process = subprocess.Popen(
                    [sys.executable, "-P", "-u", "-m", "rig.cli.launched", *words],
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    env=environment,
                    **DETACHED,
                )
        except OSError as error:
            raise Halted(f"{log.parent}: altrig cannot be started: {error.strerror}") from None

    @property
    def progress(self) -> Progress:
        said = self.output()  # first, as the file may be gone once there is a result
        return self._result or Progress("waiting", "", said)

    def output(self) -> str:
        try:
            with self._log.open("rb") as file:
                file.seek(max(self._from_byte, file.seek(0, os.SEEK_END) - _MOST_OUTPUT_BYTES))
                said = file.read().decode(errors="replace")
        except OSError as error:
            said = f"{self._log}: cannot be read: {error.strerror}"
        return printable_lines(said.replace("\r\n", "\n").strip())

    def refusal(self) -> Progress:
        """The command gives its reason last, and a person wants it first."""
        printout, *reason = re.split(r"(?m)^altrig: ", self.output(), maxsplit=1)
        unexplained = f"The command ended with the code {self.process.returncode}."
        return Progress("refused", reason[0] if reason else unexplained, printout.strip())

    def follow(self, await_result: Callable[[], Progress]) -> None:
        def wait() -> None:
            self._result = await_result()
            self.process.wait()  # or it would linger in the list of processes

        threading.Thread(target=wait, name="launch", daemon=True).start()


def check_plan(lab: LabFolder, plan: str, environment: Environment) -> Launch:
    lab.load_plan(plan)
    scratch = TemporaryDirectory(ignore_cleanup_errors=True)
    launch = Launch(["check", lab.path / plan], Path(scratch.name, CONSOLE_LOG), environment)

    def await_result() -> Progress:
        with scratch:
            return (
                launch.refusal() if launch.process.wait() else Progress("done", "", launch.output())
            )

    launch.follow(await_result)
    return launch


def start_plan(
    lab: LabFolder, plan: str, run_name: str, author: str, environment: Environment
) -> Launch:
    """In a new folder of the lab's, which a refusal takes away again."""
    path = lab.path / run_name
    if not re.fullmatch(RUN_NAME, run_name) or run_name == ATTACHMENTS or is_scheduled_copy(path):
        rule = "up to 60 letters, digits, - and _, and none that altrig uses itself"
        raise Refused(f"{run_name}: cannot be a run's name, which is {rule}")
    lab.check_backup(lab.load_plan(plan), path)
    try:
        path.mkdir()
    except FileExistsError:
        raise Refused(f"{path}: exists already: choose another name") from None
    except OSError as error:
        raise Refused(f"{path}: cannot be made: {error.strerror}") from None
    return _run(RunFolder(path), [lab.path / plan], "started", author, environment)


def carry_on(
    folder: RunFolder, others: Iterable[Path], author: str, environment: Environment
) -> Launch:
    """With the plan that it stores. `others` are the runs beside it, of which it may be a copy."""
    if folder.is_live():
        raise Refused(f"{folder.path}: has a controller already")
    if has_ended(folder, Stop(author=author)):
        raise Refused(f"{folder.path}: has ended, for good")
    uuid, read_at = _identity(folder.path)
    for other in others:
        try:
            other_uuid, other_read_at = _identity(other)
        except Refused:  # its own page says why
            continue
        if other_uuid == uuid and other_read_at > read_at:
            raise Refused(f"{folder.path}: is an older copy of {other}: carry on with that one")
    return _run(folder, [], "carried on", author, environment)


def _identity(run: Path) -> tuple[str, str]:
    with snapshot(RunFolder(run).database) as record:
        return read_run(record).uuid, last_reading_at(record) or ""


def _run(
    folder: RunFolder, plan: list[Path], what: str, author: str, environment: Environment
) -> Launch:
    text = f"{what} from the browser, with the chambers confirmed shut"
    log = folder.path / CONSOLE_LOG
    # The record can take the name only after the preflight, and the caller may not last as long.
    with suppress(OSError), log.open("a", encoding="utf-8") as file:  # the launch meets it too
        file.write(f"The test is {text} by {printable(author)}.\n")
    try:
        launch = Launch(["run", *plan, folder.path], log, environment)
    except Halted:
        _remove_if_never_begun(folder)
        raise

    def await_result() -> Progress:
        while launch.process.poll() is None and not folder.is_watched():
            time.sleep(0.1)
        if launch.process.poll():
            refusal = launch.refusal()
            _remove_if_never_begun(folder)
            return refusal
        lines = [f"The test has been {what}, and its controller has read the bench."]
        try:
            give(folder, Note(author=author, text=text), lambda _: None, lines.append)
        except (Refused, Halted) as error:
            lines.append(f"Your name is in {CONSOLE_LOG}, and not on the record: {error}")
        return Progress("done", "\n".join(lines), launch.output())

    launch.follow(await_result)
    return launch


def _remove_if_never_begun(folder: RunFolder) -> None:
    """So that its name is free for the next try. What cannot be removed only keeps the name."""
    with suppress(OSError):
        left = list(folder.path.iterdir())
        if all(path.name == CONSOLE_LOG or path.suffix == ".lock" for path in left):
            for path in left:
                when_free(path.unlink)
            when_free(folder.path.rmdir)
