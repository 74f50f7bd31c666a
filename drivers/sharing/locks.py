"""Named locks and notes that all altrig processes on one computer share."""

import hashlib
import os
import stat
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from drivers.errors import InstrumentError

if TYPE_CHECKING:
    from filelock import BaseFileLock

SEATS = 16
"""How many processes may take one instrument in turns."""

_FOLDER = "altrig-locks"
_FAST_POLL_S, _SLOW_POLL_S = 0.01, 0.2


class Locks(Protocol):
    """One holder's. The operating system frees its locks when it dies, and its notes stay."""

    def take(self, name: str) -> bool:
        """Without waiting. True too if this holder has it already."""

    def give(self, name: str) -> None: ...

    def is_taken(self, name: str) -> bool:
        """By another holder."""

    def read(self, name: str) -> str | None:
        """None too for a note that a restart of the computer has wiped."""

    def write(self, name: str, text: str, lasting: bool = False) -> None:
        """For whoever has the lock of that name. A `lasting` note outlives a restart if it can."""

    def await_change(self, timeout_s: float, is_pressing: bool = True) -> None:
        """Returns when a lock may have changed hands, or sooner."""

    def close(self) -> None:
        """Release every lock."""


class FileLocks:
    def __init__(
        self, sleep: Callable[[float], None] = time.sleep, lasting_in: Path | None = None
    ) -> None:
        self._sleep = sleep
        self._lasting_in = lasting_in
        self._held: dict[str, BaseFileLock] = {}
        self._mutex = threading.Lock()

    def take(self, name: str) -> bool:
        with self._mutex:
            if name not in self._held and (lock := _try(name)):
                self._held[name] = lock
            return name in self._held

    def give(self, name: str) -> None:
        with self._mutex:
            if lock := self._held.pop(name, None):
                lock.release()

    def is_taken(self, name: str) -> bool:
        """Looking takes it for an instant, which another who looks may mistake for a holder."""
        with self._mutex:
            if name in self._held or not os.access(_path(name, ".lock"), os.F_OK):
                return False
            if lock := _try(name):
                lock.release()
            return lock is None

    def read(self, name: str) -> str | None:
        for folder in filter(None, (_shared_folder() / _FOLDER, self._lasting_in)):
            with suppress(OSError):  # as if it had been wiped
                note = folder / _file_name(name, ".note")
                return note.read_text(encoding="utf-8", errors="surrogateescape")
        return None

    def write(self, name: str, text: str, lasting: bool = False) -> None:
        path = _path(name, ".note")
        try:
            _write_in_place(path, text, 0o666)  # the next holder may be another user
        except OSError as error:
            raise InstrumentError(f"the note on {name} cannot be written: {error}") from error
        if lasting and self._lasting_in:
            with suppress(OSError):  # a run reports a fault of that folder when it stores its bench
                self._lasting_in.mkdir(parents=True, exist_ok=True)
                _write_in_place(self._lasting_in / path.name, text, 0o600)

    def await_change(self, timeout_s: float, is_pressing: bool = True) -> None:
        self._sleep(min(timeout_s, _FAST_POLL_S if is_pressing else _SLOW_POLL_S))

    def close(self) -> None:
        for name in list(self._held):
            self.give(name)


def take_seat(locks: Locks, name: str) -> bool:
    """Register as one of the processes that take it in turns, so that none locks it outright."""
    return any(map(locks.take, seats_at(name)))


def has_sharers(locks: Locks, name: str) -> bool:
    """Besides this holder."""
    return any(map(locks.is_taken, seats_at(name)))


def seats_at(name: str) -> list[str]:
    return [f"{name} seat {number}" for number in range(SEATS)]


def lock_folder() -> Path:
    folder = _shared_folder() / _FOLDER
    with suppress(FileExistsError):
        folder.mkdir()
        # Not sticky: Linux can refuse to open another user's file in a sticky folder.
        folder.chmod(0o777)
    return folder


def _shared_folder() -> Path:
    """The same for every user, which TMPDIR is not."""
    if sys.platform == "win32":
        return Path(os.environ.get("PROGRAMDATA", r"C:\ProgramData"))
    # Unlike /tmp, /run/lock is neither cleaned during a long run nor private to a service.
    locks = Path("/run/lock")
    return locks if locks.is_dir() and locks.stat().st_mode & stat.S_IWOTH else Path("/tmp")


def _file_name(name: str, suffix: str) -> str:
    return hashlib.sha256(os.fsencode(name)).hexdigest()[:32] + suffix


def _path(name: str, suffix: str) -> Path:
    try:
        return lock_folder() / _file_name(name, suffix)
    except OSError as error:
        raise InstrumentError(f"{name} cannot be locked: {error}") from error


def _try(name: str) -> "BaseFileLock | None":
    from filelock import FileLock, Timeout

    lock = FileLock(_path(name, ".lock"), 0, mode=0o666, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        return None
    except OSError as error:
        raise InstrumentError(f"{name} cannot be locked: {error}") from error
    return lock


def _write_in_place(path: Path, text: str, mode: int) -> None:
    """Windows would not replace a file that a virus scanner has open."""
    flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | getattr(os, "O_NOFOLLOW", 0)
    descriptor = os.open(path, flags, mode)
    with os.fdopen(descriptor, "w", encoding="utf-8", errors="surrogateescape") as file:
        if sys.platform != "win32" and os.fstat(descriptor).st_uid == os.geteuid():
            os.fchmod(descriptor, mode)  # whatever the umask
        file.write(text)
