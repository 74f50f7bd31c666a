"""Several units on one pair of wires, each of which hears every byte.

A dropped link of any of them is that of the whole line. Their other faults are their own.
"""

from collections.abc import Sequence

from simulators.protocols.instrument import Instrument
from simulators.protocols.session import Reply, Session


class Tap:
    """One unit's place on a line. When it has no power, or is changed, the line stays up."""

    def __init__(self, instrument: Instrument) -> None:
        self.line = instrument.line
        self._session: Session | None = None
        self._drops = self.line.drops
        self._misses_next_reply = False

    def hear(self, data: bytes) -> list[Reply]:
        if not (session := self._powered()):
            return []
        replies = session.receive(data)
        # As on a serial port of its own, a unit that was away costs its host one time-out.
        if replies and self._misses_next_reply:
            self._misses_next_reply = False
            return []
        return replies

    def clear(self) -> None:
        if not self.line.has("silent") and (session := self._powered()):
            session.clear()

    def _powered(self) -> Session | None:
        try:
            if self._session:
                self._session.check()
        except ConnectionError:
            self._misses_next_reply = self._drops == self.line.drops
            self._session, self._drops = None, self.line.drops
        try:
            self._session = self._session or Session(self.line)
        except ConnectionError:
            return None
        return self._session


class SharedLine:
    def __init__(self, instruments: Sequence[Instrument]) -> None:
        self.world = instruments[0].world
        self._taps = [Tap(instrument) for instrument in instruments]
        for instrument in instruments:
            instrument.connect_shared = lambda: _Connection(self)

    def carry(self, data: bytes) -> list[Reply]:
        """What any unit has withheld comes ahead of the answer, whoever was asked."""
        late = [reply for tap in self._taps for reply in tap.hear(b"")]
        return late + [reply for tap in self._taps for reply in tap.hear(data)]

    @property
    def drops(self) -> int:
        return sum(tap.line.drops for tap in self._taps)

    @property
    def is_down(self) -> bool:
        return any(tap.line.has("dropped-link") for tap in self._taps)

    def end_sweeps(self) -> None:
        for tap in self._taps:
            self.world.sweeps.end(tap.line.name)


class _Connection:
    def __init__(self, line: SharedLine) -> None:
        self._line = line
        with line.world.lock:
            line.world.tick()
            if line.is_down:
                raise ConnectionRefusedError("connection refused")
            self._drops = line.drops

    def check(self) -> None:
        with self._line.world.lock:
            self._line.world.tick()
            if self._drops != self._line.drops:
                raise ConnectionResetError("the line was dropped")

    def receive(self, data: bytes) -> list[Reply]:
        with self._line.world.lock:
            self.check()
            return self._line.carry(data)

    def skip_wait(self) -> None:
        with self._line.world.lock:
            self._line.end_sweeps()
