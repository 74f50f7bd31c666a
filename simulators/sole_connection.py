"""The one connection that a touch-screen Keithley serves at a time."""

import select
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from simulators.protocols.session import Connection

# A client may close and connect again before the thread that served it has noticed.
HANDOVER_S = 1.0


class SoleConnection:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._holder: tuple[socket.socket, Connection] | None = None
        self._asleep: set[socket.socket] = set()

    @contextmanager
    def held_by(self, client: socket.socket, session: Connection) -> Iterator[None]:
        """Raises ConnectionRefusedError while another client has it."""
        with self._changed:
            if not self._changed.wait_for(self._is_free, HANDOVER_S):
                raise ConnectionRefusedError("another connection is open")
            self._holder = holder = client, session
        try:
            yield
        finally:
            with self._changed:
                if self._holder is holder:
                    self.release()

    def release(self) -> None:
        with self._changed:
            self._holder = None
            self._changed.notify_all()

    def sleep(
        self, client: socket.socket, sleep: Callable[[float], object], seconds: float
    ) -> None:
        """While a sweep is slept out nothing reads the client, so a newcomer looks for its end."""
        with self._changed:
            self._asleep.add(client)
            self._changed.notify_all()
        try:
            sleep(seconds)
        finally:
            with self._changed:
                self._asleep.remove(client)

    def _is_free(self) -> bool:
        if self._holder is None:
            return True
        client, session = self._holder
        with suppress(ConnectionError):  # a fault has cut it, or the client has reset it
            session.check()
            readable = client in self._asleep and select.select([client], [], [], 0)[0]
            return bool(readable) and not client.recv(1, socket.MSG_PEEK)
        return True
