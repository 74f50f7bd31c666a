"""The bytes of a socket, carried in memory, with their waiting spent on the clock."""

from collections import deque

from rig.control.clock import Clock
from simulators.protocols.instrument import Instrument
from simulators.protocols.session import Session


class MemoryTransport:
    def __init__(self, instrument: Instrument, clock: Clock) -> None:
        self._session = instrument.connect()
        self._faults = instrument.world.faults
        self._clock = clock
        self._on_the_way: deque[tuple[float, bytes]] = deque()
        self._arrived = b""

    def send(self, data: bytes) -> None:
        due_s = max(self._clock.now_s(), self._on_the_way[-1][0] if self._on_the_way else 0.0)
        for reply in self._session.receive(data):
            due_s += reply.delay_s
            self._on_the_way.append((due_s, reply.data))

    def receive(self, timeout_s: float, count: int = 0, end: bytes = b"") -> bytes:
        self._session.check()
        deadline_s = self._clock.now_s() + timeout_s
        last = end[-1:] or b"\n"
        while not 0 < (size := count or self._arrived.find(last) + 1) <= len(self._arrived):
            if not self._on_the_way or self._on_the_way[0][0] > deadline_s:
                self._sleep_until(deadline_s)
                raise TimeoutError("timed out")
            due_s, data = self._on_the_way.popleft()
            self._sleep_until(due_s)
            self._arrived += data
        reply, self._arrived = self._arrived[:size], self._arrived[size:]
        return reply

    def clear(self) -> None:
        """GPIB's device clear. An adapter takes it as bytes."""
        self._on_the_way.clear()
        self._arrived = b""
        if isinstance(self._session, Session):
            self._session.clear()

    def close(self) -> None:
        self._on_the_way.clear()

    def _sleep_until(self, due_s: float) -> None:
        """Wakes at each fault on the way, as it may cut the connection."""
        while True:
            wake_s = min(due_s, self._faults.next_s)
            if wake_s > self._clock.now_s():
                self._clock.sleep(wake_s - self._clock.now_s())
            self._session.check()
            if wake_s == due_s:
                return
