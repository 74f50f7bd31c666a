"""One connection to an instrument, and what a bad line does to it."""

import re
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

from simulators.physics.world import World

MAX_LINE_BYTES = 65536
REPLY_FAULTS = ("lost-reply", "late-reply", "partial-reply", "garbled-reply", "repeated-reply")

_TERMINATOR = re.compile(rb"[\r\n]+")
_MOST_DAMAGED_BYTES = 3


class Reply(NamedTuple):
    delay_s: float
    """How long a real instrument would keep the caller waiting."""
    data: bytes


class Framing(NamedTuple):
    split: Callable[[bytes], list[bytes]]
    """Into whole messages and, last, what is left over."""
    reply_end: bytes


class Responder(Protocol):
    def execute(self, message: str) -> tuple[float, str | None]:
        """The time that one line takes, and its answer."""


class Connection(Protocol):
    """What a host has opened: a `Session`, a shared line or an adapter."""

    def check(self) -> None: ...

    def receive(self, data: bytes) -> list[Reply]: ...

    def skip_wait(self) -> None: ...


class Line:
    """What outlives a connection: the cable, and the unit at its end."""

    def __init__(self, name: str, world: World, unit: Responder) -> None:
        self.world = world
        self.name = name
        self.unit = unit
        self.is_serial = False
        self.serial_buffer_bytes: int | None = None
        """How much of one burst it takes on a serial line. The rest is lost without a word."""
        self.framing = Framing(_TERMINATOR.split, b"\n")
        self.garbles_bytes: int | None = None
        """How far into a reply, where a checksum that the host never sees guards the rest."""
        self.cuts = 0
        self.drops = 0
        """Those of the cuts that were the cable's, and not the unit's."""
        self.next_replies: deque[str] = deque()
        """Faults that wait for one reply each."""
        self.withheld = bytearray()
        self._random = self.world.noise(f"{self.name}/line")

    def cut(self) -> None:
        self.cuts += 1
        self.withheld.clear()

    def drop(self) -> None:
        self.drops += 1
        self.cut()

    def has(self, kind: str) -> bool:
        return self.world.faults.has(kind, self.name)

    def apply_fault(self, reply: bytes) -> tuple[bytes, bytes]:
        """The part of a reply that is sent now, and the part that is withheld."""
        kind = self.next_replies.popleft() if self.next_replies else None
        if kind is None and self.world.faults.has_any:
            kind = next(filter(self.has, REPLY_FAULTS), None)
        match kind:
            case "lost-reply":
                return b"", b""
            case "late-reply":
                return b"", reply
            case "partial-reply":
                return reply[: len(reply) // 2], reply[len(reply) // 2 :]
            case "garbled-reply":
                return self._garble(reply[:-1]) + reply[-1:], b""
            case "repeated-reply":
                return reply, reply
        return reply, b""

    def _garble(self, text: bytes) -> bytes:
        damaged = bytearray(text or b" ")
        for _ in range(self._random.randint(1, _MOST_DAMAGED_BYTES)):
            damaged[self._random.randrange(len(damaged[: self.garbles_bytes]))] = (
                self._random.randrange(0x80, 0x100)
            )
        return bytes(damaged)


class Session:
    """Raises ConnectionError where a socket would.

    What is late comes when the next message does. So it misses any time-out, however long, and
    arrives at the worst moment: as the answer to another question.
    """

    def __init__(self, line: Line) -> None:
        with line.world.lock:
            line.world.tick()
            if line.has("dropped-link") or line.has("power-cycle"):
                raise ConnectionRefusedError("connection refused")
            self._cuts = line.cuts
        self._line = line
        self._withheld = line.withheld if line.is_serial else bytearray()
        self._partial = b""
        self._delay_s = 0.0

    def check(self) -> None:
        with self._line.world.lock:
            self._line.world.tick()
            if self._cuts != self._line.cuts:
                raise ConnectionResetError("the instrument closed the connection")

    def receive(self, data: bytes) -> list[Reply]:
        """Acts on each complete line. A slow command that has no answer delays the next one."""
        with self._line.world.lock:
            self.check()
            if self._line.has("silent"):
                return []
            replies = [Reply(0.0, bytes(self._withheld))] if self._withheld else []
            self._withheld.clear()
            if self._line.is_serial:
                data = data[: self._line.serial_buffer_bytes]
            *lines, partial = self._line.framing.split(self._partial + data)
            self._partial = partial[: MAX_LINE_BYTES + 1]
            for line in lines:
                if line.strip() and (sent := self._answer(line)):
                    replies.append(Reply(self._delay_s, sent))
                    self._delay_s = 0.0
            return replies

    def clear(self) -> None:
        """GPIB's device clear."""
        self._withheld.clear()
        self._partial, self._delay_s = b"", 0.0
        self.skip_wait()

    def skip_wait(self) -> None:
        """For a server that answers at once: the sweep that a reply waited for is over."""
        with self._line.world.lock:
            self._line.world.sweeps.end(self._line.name)

    def _answer(self, line: bytes) -> bytes:
        busy_s, answer = self._line.unit.execute(line.decode("latin-1"))
        self._delay_s += busy_s
        if answer is None:
            return b""
        sent, withheld = self._line.apply_fault(
            answer.encode("latin-1") + self._line.framing.reply_end
        )
        if self._withheld:  # nothing overtakes a late reply
            sent, withheld = b"", sent + withheld
        self._withheld += withheld
        if not sent:
            self._delay_s = 0.0
        return sent
