"""The latest bytes to and from each instrument, for a bug report.

Whoever talks to an instrument only adds to a list in memory. A thread of its own writes that out,
so a disk that is full or hung costs lines of the trace and nothing else.
"""

import itertools
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from drivers.connection.transport import Transport
from rig.control.bench.connections import Opener
from rig.control.clock import Clock
from rig.errors import Refused
from rig.plan.bench.instrument import Instrument
from rig.system import when_free

FILE_NAME = "trace.log"
MAX_FILE_BYTES = 16_000_000
_MAX_WAITING = 10_000
_MAX_MESSAGE_BYTES = 8192
_WRITE_PERIOD_S = 0.25
_LAST_WRITE_S = 2.0


class Trace:
    def __init__(self, opener: Opener, clock: Clock) -> None:
        self._opener, self._clock = opener, clock
        self._numbers = itertools.count(1)
        self._waiting: deque[tuple[int, float, str, str, bytes | str]] = deque(maxlen=_MAX_WAITING)

    def open(self, name: str, entry: Instrument) -> Transport:
        """An opener that stands in for the one given."""
        # A shared port carries the bytes of all its units, whichever of them opens it.
        label = name if entry.unit is None else entry.address
        self.note(label, "open", f"{entry.model} at {entry.address}")
        try:
            return _Traced(self._opener(name, entry), label, self)
        except OSError as error:
            self.note(label, "!", str(error))
            raise

    def note(self, name: str, mark: str, content: bytes | str) -> None:
        self._waiting.append((next(self._numbers), self._clock.utc_s(), name, mark, content))

    @contextmanager
    def writing_to(self, path: Path) -> Iterator[None]:
        """What was noted before is written too."""
        over = threading.Event()

        def keep_writing() -> None:
            while not over.wait(_WRITE_PERIOD_S):
                self._write(path)
            self._write(path)

        writer = threading.Thread(target=keep_writing, name="trace", daemon=True)
        writer.start()
        try:
            yield
        finally:
            over.set()
            writer.join(_LAST_WRITE_S)

    def _write(self, path: Path) -> None:
        lines = deque(_line(*self._waiting.popleft()) for _ in range(len(self._waiting)))
        with suppress(OSError):  # the gap shows in the lines' numbers
            while lines:
                with path.open("ab") as file:
                    while lines and file.tell() + len(lines[0]) <= MAX_FILE_BYTES:
                        file.write(lines.popleft())
                if lines:
                    when_free(path.replace, path.with_suffix(".old.log"))


@contextmanager
def tracing(opener: Opener, path: Path | None, clock: Clock) -> Iterator[Opener]:
    """For a command that is asked to trace: the opener to use in place of the one given."""
    if path is None:
        yield opener
        return
    if path.suffix.lower() != ".log":
        raise Refused(f"{path}: the name must end in .log")
    try:
        path.open("ab").close()
    except OSError as error:
        raise Refused(f"{path}: cannot be written: {error.strerror}") from None
    trace = Trace(opener, clock)
    with trace.writing_to(path):
        yield trace.open


def _line(number: int, utc_s: float, name: str, mark: str, content: bytes | str) -> bytes:
    stamp = datetime.fromtimestamp(utc_s, UTC).isoformat(timespec="milliseconds")
    shown = ascii(content[:_MAX_MESSAGE_BYTES]).removeprefix("b") if content else ""
    if len(content) > _MAX_MESSAGE_BYTES:
        shown += f" and {len(content) - _MAX_MESSAGE_BYTES} bytes more"
    return f"{stamp} {number} {ascii(name)[1:-1]} {mark} {shown}".rstrip().encode() + b"\n"


class _Traced:
    def __init__(self, inner: Transport, name: str, trace: Trace) -> None:
        self._inner, self._name, self._note = inner, name, trace.note
        self.byte_time_s = getattr(inner, "byte_time_s", 0.0)

    def send(self, data: bytes) -> None:
        self._note(self._name, ">", data)
        try:
            self._inner.send(data)
        except OSError as error:
            self._note(self._name, "!", str(error))
            raise

    def receive(self, timeout_s: float, count: int = 0, end: bytes = b"") -> bytes:
        try:
            data = self._inner.receive(timeout_s, count, end)
        except OSError as error:
            self._note(self._name, "!", str(error))
            raise
        self._note(self._name, "<", data)
        return data

    def clear(self) -> None:
        self._note(self._name, "clear", "")
        if clear := getattr(self._inner, "clear", None):
            clear()

    def close(self) -> None:
        self._note(self._name, "close", "")
        self._inner.close()
