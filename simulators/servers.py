"""Puts a simulated instrument on a loopback socket or a pseudo-terminal."""

import ipaddress
import os
import select
import selectors
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Self

from simulators.protocols.instrument import Instrument
from simulators.protocols.session import Connection
from simulators.sole_connection import SoleConnection

Sleep = Callable[[float], object]
"""Spends the time that a reply takes. With none, as in virtual time, replies come at once."""

_CHUNK_BYTES = 65536
# A thread that sleeps out a long sweep is left to end by itself.
_JOIN_S = 2.0


def _answer(session: Connection, data: bytes, sleep: Sleep | None) -> bytes:
    replies = session.receive(data)
    delay_s = sum(reply.delay_s for reply in replies)
    if delay_s > 0 and sleep is None:
        session.skip_wait()
    elif delay_s > 0 and sleep is not None:
        sleep(delay_s)
        session.check()
    return b"".join(reply.data for reply in replies)


def _loopback_family(host: str) -> socket.AddressFamily:
    with suppress(ValueError):
        address = ipaddress.ip_address(host)
        if address.is_loopback:
            return socket.AF_INET if address.version == 4 else socket.AF_INET6
    raise ValueError(f"a simulator listens on loopback only, such as 127.0.0.1, not on {host!r}")


def _listen(host: str, port: int) -> socket.socket:
    # This sets SO_REUSEADDR, except on Windows, where it would let two servers share a port.
    listener = socket.create_server((host, port), family=_loopback_family(host))
    listener.setblocking(False)
    return listener


class TcpServer:
    """Serves as many clients as the instrument takes, each in a thread, until it is closed.

    When a connection to `dead_socket_port` is closed, every client is dropped.
    """

    def __init__(
        self,
        instrument: Instrument,
        host: str = "127.0.0.1",
        port: int = 0,
        sleep: Sleep | None = None,
        dead_socket_port: int | None = None,
    ) -> None:
        host = "127.0.0.1" if host.lower() == "localhost" else host
        self._instrument = instrument
        self._sleep = sleep
        self._sole = (
            SoleConnection()
            if instrument.has_one_socket and not instrument.connect_shared
            else None
        )
        with ExitStack() as listeners:
            self._listener = listeners.enter_context(_listen(host, port))
            self._terminator = None
            if dead_socket_port is not None:
                self._terminator = listeners.enter_context(_listen(host, dead_socket_port))
            self._sockets = listeners.pop_all()
        self.port: int = self._listener.getsockname()[1]
        self._clients: dict[socket.socket, threading.Thread] = {}
        self._stopped, self._stop = socket.socketpair()
        self._thread = threading.Thread(target=self._accept, name=instrument.name, daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._stop.close()
        self._thread.join()
        self._stopped.close()
        self._sockets.close()
        for thread in self._drop_clients():
            thread.join(_JOIN_S)

    def _drop_clients(self) -> list[threading.Thread]:
        clients = self._clients.copy()
        for client in clients:
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)
        if self._sole:
            self._sole.release()
        return list(clients.values())

    def _accept(self) -> None:
        with selectors.DefaultSelector() as selector:
            for each in filter(None, (self._listener, self._terminator, self._stopped)):
                selector.register(each, selectors.EVENT_READ, each)
            while self._stopped not in (ready := [key.data for key, _ in selector.select()]):
                # The dead-socket port comes first, or it would drop the client that has used it.
                first = min(ready, key=lambda each: each is self._listener)
                with suppress(BlockingIOError, ConnectionError):
                    if first is self._listener:
                        self._start(first.accept()[0])
                    elif self._terminator and first is self._terminator:
                        caller = self._sockets.enter_context(self._terminator.accept()[0])
                        selector.register(caller, selectors.EVENT_READ, caller)
                    elif _has_ended(first):
                        selector.unregister(first)
                        first.close()
                        self._drop_clients()

    def _start(self, client: socket.socket) -> None:
        self._clients[client] = thread = threading.Thread(
            target=self._serve, args=(client,), name=self._instrument.name, daemon=True
        )
        thread.start()

    def _serve(self, client: socket.socket) -> None:
        try:
            # A client may vanish, or a fault cut it off, and the instrument carries on.
            with client, suppress(OSError), ExitStack() as held:
                session, sleep = self._instrument.connect(), self._sleep
                client.setblocking(True)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                if self._sole:
                    held.enter_context(self._sole.held_by(client, session))
                    sleep = sleep and partial(self._sole.sleep, client, sleep)
                while data := client.recv(_CHUNK_BYTES):
                    if answer := _answer(session, data, sleep):
                        client.sendall(answer)
        finally:
            del self._clients[client]


def _has_ended(connection: socket.socket) -> bool:
    try:
        return not connection.recv(_CHUNK_BYTES)
    except ConnectionError:
        return True


class PtyServer:
    """Serves a serial port at `path`, from now until it is closed. POSIX only."""

    def __init__(
        self, instrument: Instrument, link: Path | None = None, sleep: Sleep | None = None
    ) -> None:
        instrument.line.is_serial |= not instrument.connect_shared
        self._instrument = instrument
        self._session: Connection | None = None
        self._sleep = sleep
        self._link = link
        # Holding the client's end open too keeps the line up while no client has it.
        self._master, slave, self._device = _open_terminal()
        self._stopped, self._stop = os.pipe()
        self._descriptors = (self._master, slave, self._stopped)
        self.path = link or self._device
        self._closed = False
        try:
            self._make_link()
        except OSError:
            for descriptor in (*self._descriptors, self._stop):
                os.close(descriptor)
            raise
        self._thread = threading.Thread(target=self._serve, name=instrument.name, daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        if self._link and self._link.is_symlink() and self._link.readlink() == self._device:
            self._link.unlink()
        os.close(self._stop)
        self._thread.join(_JOIN_S)

    def _make_link(self) -> None:
        """Replaces the link that a killed simulator left, and nothing else."""
        link = self._link
        if link is None:
            return
        if link.is_symlink() and link.readlink().parent == self._device.parent:
            link.unlink()
        link.symlink_to(self._device)

    def _answer(self, data: bytes) -> bytes:
        """A serial line has no connection to cut: with its cable out, bytes are just lost."""
        try:
            self._session = self._session or self._instrument.connect()
            return _answer(self._session, data, self._sleep)
        except ConnectionError:
            self._session = None
            return b""

    def _serve(self) -> None:
        unsent = b""
        try:
            while True:
                writing = [self._master] if unsent else []
                readable, writable, _ = select.select([self._master, self._stopped], writing, [])
                if self._stopped in readable:
                    return
                with suppress(BlockingIOError):
                    if writable:
                        unsent = unsent[os.write(self._master, unsent) :]
                    if readable:
                        data = os.read(self._master, _CHUNK_BYTES)
                        unsent += self._answer(data)
        finally:
            for descriptor in self._descriptors:
                os.close(descriptor)


def _open_terminal() -> tuple[int, int, Path]:
    """The server's end of a raw pseudo-terminal, the client's end, and the client's device."""
    if sys.platform == "win32":
        raise OSError("a simulated serial port needs a POSIX pseudo-terminal")
    import tty

    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    return master, slave, Path(os.ttyname(slave))
