"""One conversation with one instrument: its lock, its time-outs and its reconnecting.

There is no bare write. A write proves nothing, and one followed by a separate query stalls on
TCP's delayed acknowledgement, so commands travel in one send with the query that confirms them,
unless the instrument needs a pause between the two.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

from drivers import replies
from drivers.connection import dead_socket
from drivers.connection.line import Line
from drivers.connection.pairing import Pairing, without_fence
from drivers.connection.prologix import Prologix
from drivers.connection.transport import (
    FlowControl,
    Opener,
    Parity,
    Transport,
    byte_time_s,
    gpib_board,
)
from drivers.connection.turns import is_cutting
from drivers.errors import NoReply, Rejected, WrongInstrument
from drivers.sharing.shared_use import SharedUse

T = TypeVar("T")
Take = Callable[[int], bytes]
"""Gives exactly so many more bytes of a reply."""

_SHORT_REPLY_BYTES = 200
_FRAME_GAP_BYTES = 3.5


class Timing(Protocol):
    """The application's clock. Drivers never touch time or threading themselves."""

    def sleep(self, seconds: float) -> None: ...

    def lock(self) -> AbstractContextManager[Any]:
        """A new re-entrant lock."""


Greeting = Callable[["Link"], str | None]
"""A family's own steps on each connection. What it returns may explain an earlier silence."""


def _ask_idn(link: "Link", interrupt: Sequence[str]) -> replies.Identity:
    # Reopening a serial line does not drop a late reply, so read past it.
    return link.ask("*IDN?", replies.identity, after=interrupt, skip_stale=True)


@dataclass(frozen=True)
class Dialect:
    """How a family is spoken to, where the bench does not say otherwise."""

    identify: Callable[["Link", Sequence[str]], replies.Identity] = _ask_idn
    """Asks for the identity, and changes nothing. It is given the `interrupt` of `Link.run`."""
    line_end: str = "\n"
    write_pause_s: float = 0.1
    encoding: str = "ascii"
    reply_end: str = "\n"
    """Where it is the usual one, a line end in the bench file takes its place."""
    baud_rate: int = 9600
    parity: Parity = "none"
    data_bits: int = 8
    stop_bits: int = 1
    flow_control: FlowControl = "none"
    unit: int | None = None
    """The address on its line that it is shipped with. None if it cannot share a line."""
    select: Callable[["Link"], None] | None = None
    """Makes `Link.unit` the one that listens. The link calls it whenever another may be."""
    is_modbus: bool = False
    has_identity: bool = True
    """False if `identify` shows only that something answers, and not what."""


SCPI = Dialect()


class Link:
    def __init__(
        self,
        name: str,
        address: str,
        opener: Opener,
        timing: Timing,
        timeout_s: float = 2.0,
        line_end: str | None = None,
        write_pause_s: float | None = None,
        unit: int | None = None,
        is_modbus_tcp: bool = False,
        line: Line | None = None,
    ) -> None:
        """A line end, a pause or a unit that is None is the model's own."""
        self.name = name
        self.address = address
        self.timing = timing
        self.lock = timing.lock()
        self.is_modbus_tcp = is_modbus_tcp
        self.openings = 0
        """How often the line has been opened."""
        self.serial: str | None = None
        """The only serial number that is accepted. If none is given, the first that answers."""
        self.dead_socket_address: str | None = None
        """Opening and closing it makes the instrument drop its connections, a dead one too."""
        self.shared_use: SharedUse | None = None
        """The turns that it takes with other processes, each for a whole operation."""
        self.pairing = Pairing(self._identify_again)
        self._opener = opener
        self._timeout_s = timeout_s
        self._line_end = line_end
        self._write_pause_s = write_pause_s
        self._unit = unit
        self._line = line or Line()
        self._on_gpib = self._line.has_prologix or gpib_board(address) is not None
        self._failures_seen = 0
        self._must_select = self._must_clear = False
        self._dialect = SCPI
        self._identity: replies.Identity | None = None
        self._model_name = "any instrument"
        self._model_pattern = ".*"
        self._greet: Greeting = lambda _: None

    def __str__(self) -> str:
        return f"{self.name} at {self.address}"

    @property
    def identity(self) -> str | None:
        """The last accepted answer to *IDN?, or what stands for it, in the same four fields."""
        return self._identity.text if self._identity else None

    @property
    def write_pause_s(self) -> float:
        return self._dialect.write_pause_s if self._write_pause_s is None else self._write_pause_s

    @property
    def unit(self) -> int | None:
        """Its own address on the line."""
        return self._dialect.unit if self._unit is None else self._unit

    @property
    def is_shared(self) -> bool:
        return self._line.is_shared

    def expect(
        self, model_name: str, model_pattern: str, greet: Greeting, dialect: Dialect = SCPI
    ) -> None:
        """Say what the model field of *IDN? must match, and what follows it on connecting."""
        with self.lock:
            self.close()
            self._model_name, self._model_pattern, self._greet = model_name, model_pattern, greet
            self._dialect = dialect

    def probe(self, dialect: Dialect) -> replies.Identity:
        """Ask once for the identity, with no greeting, and close. Raises NoReply if it fails."""
        with self.lock:
            self.close()
            own, self._dialect = self._dialect, dialect
            self._must_clear = False  # a device clear would end whatever the unit is doing
            try:
                self._join_line()
                return self._identify()
            finally:
                self._dialect = own
                self.close()

    def connect(self) -> None:
        """Open the line and check the identity, unless that is done. Operations do it too."""
        self.run(lambda: None)

    def close(self) -> None:
        with self.lock:
            self._line.leave(self)

    def run(self, operation: Callable[[], T], interrupt: Sequence[str] = ()) -> T:
        """Carry out an idempotent operation under the lock, and retry it once on a fresh line.

        On the retry `interrupt` goes out ahead of *IDN?, for an instrument too busy to answer.
        """
        if self.shared_use is None:
            return self._run(operation, interrupt)
        # Take the instrument before the line, as the process that has it needs the line to finish.
        with self.lock:
            self.shared_use.take()
            return self._run(operation, interrupt)

    def _run(self, operation: Callable[[], T], interrupt: Sequence[str]) -> T:
        with self._line.precedence(self), self.lock:
            # Address it anew: a unit that missed another's address would obey that one's commands.
            self._must_select |= self.is_shared or is_cutting()
            blocked = False
            try:
                if not self._line.has(self):
                    try:
                        self._open()
                    except NoReply as error:
                        blocked = dead_socket.may_be_blocked(error)
                        raise
                return operation()
            except NoReply:
                self.close()
            remark = self._open_again(interrupt, blocked)
            try:
                return operation()
            except NoReply as error:
                if remark:
                    raise NoReply(f"{error}; {remark}") from error
                raise

    def ask(
        self,
        query: str,
        parse: Callable[[str], T],
        *,
        after: Sequence[str] = (),
        busy_s: float = 0.0,
        reply_bytes: int = 0,
        skip_stale: bool = False,
    ) -> T:
        """One round trip inside `run`: the commands in `after` and the query, a line each.

        `parse` raises ValueError for a reply of the wrong shape, which closes the line, unless
        `skip_stale` says to read on: such a reply must be known by its shape alone. `busy_s` and
        `reply_bytes` lengthen the time-out.
        """
        # A slow command is not paced, so that the "off" queued behind it goes in the same send.
        if self._write_pause_s and not busy_s:
            after = self.pace(after)
        data = self._encode(*after, query)
        encoding = self._dialect.encoding
        # Reading holds a GPIB bus, and a Prologix gives up on it after three seconds.
        reads_later = busy_s and self._on_gpib and (self.is_shared or self._line.has_prologix)

        def exchange(transport: Transport) -> T:
            slow_s = _transfer_s(transport, len(data) + reply_bytes)
            transport.send(data)
            if reads_later:
                self._line.lend_turn(self, partial(self.timing.sleep, busy_s))
                transport = self._transport()
            else:
                slow_s += busy_s
            receive = partial(transport.receive, self._timeout_s + slow_s)
            if self._dialect.reply_end != SCPI.reply_end and not self._on_gpib:
                receive = partial(receive, end=self._dialect.reply_end.encode(encoding))
            read = partial(_parse, parse, encoding)
            return self.pairing.read_line(query, receive, read, slow_s, skip_stale)

        return self._exchange(query, exchange)

    def ask_frame(self, what: str, frame: bytes, read: Callable[[Take], T]) -> T:
        """One round trip of a binary protocol. `read` takes the reply, so many bytes at a time."""

        def exchange(transport: Transport) -> T:
            take, heard = self._send_frame(transport, frame), bytearray()

            def take_and_keep(count: int) -> bytes:
                heard.extend(data := take(count))
                return data

            value = read(take_and_keep)
            self.pairing.confirm_frame(what, bytes(heard))
            return value

        return self._exchange(what, exchange)

    def ask_whole_frame(self, what: str, frame: bytes, find: Callable[[Take], bytes]) -> bytes:
        """As `ask_frame`, where `find` picks the reply from among other bytes. A pause follows."""

        def exchange(transport: Transport) -> bytes:
            found = find(self._send_frame(transport, frame))
            # Only silence separates one frame from the next.
            if gap_s := max(self.write_pause_s, _FRAME_GAP_BYTES * byte_time_s(transport)):
                self.timing.sleep(gap_s)
            self.pairing.confirm_frame(what, found)
            return found

        return self._exchange(what, exchange)

    def pace(self, commands: Sequence[str]) -> Sequence[str]:
        """Send each command alone, with the pause behind it. With no pause, they are returned."""
        if not self.write_pause_s:
            return commands

        def write(command: str, transport: Transport) -> None:
            transport.send(self._encode(command))
            self.timing.sleep(self.write_pause_s)

        for command in commands:
            self._exchange(command, partial(write, command))
        return ()

    def pause(self) -> None:
        """For a controller that needs a rest after it has answered."""
        if self.write_pause_s:
            self.timing.sleep(self.write_pause_s)

    def rejected(self, cause: str, code: int | None = None) -> Rejected:
        return Rejected(f"{self}: {cause}", code)

    def _encode(self, *lines: str) -> bytes:
        line_end = self._line_end or ("\n" if self._on_gpib else self._dialect.line_end)
        return (line_end.join(lines) + line_end).encode(self._dialect.encoding)

    def _send_frame(self, transport: Transport, frame: bytes) -> Take:
        transport.send(frame)
        return partial(transport.receive, self._timeout_s + _transfer_s(transport, len(frame)))

    def _exchange(self, message: str, exchange: Callable[[Transport], T]) -> T:
        """Close the line if an exchange does not finish: its reply may yet come."""
        line = self._line
        if not line.has(self):
            raise NoReply(f"{self}: not connected")
        with line.turn(self):
            try:
                transport = self._transport()
                self._prepare(transport)
                result = exchange(transport)
            except BaseException as error:
                line.note_failure(self)
                self._must_clear = self._on_gpib
                self.close()
                if not isinstance(error, OSError | ValueError):
                    raise
                kind = "no" if isinstance(error, OSError) else "garbled"
                asked = _brief(without_fence(message))
                raise NoReply(f"{self}: {kind} reply to {asked}: {error}") from error
            line.note_answer(self)
            return result

    def _transport(self) -> Transport:
        try:
            port = self._line.port(lambda: self._opener(self.address))
        except OSError as error:
            raise NoReply(f"{self}: cannot be opened: {error}") from error
        return Prologix(port, self.unit or 0) if self._line.has_prologix else port

    def _prepare(self, transport: Transport) -> None:
        """Make this the unit that listens, and the next reply its own.

        Each flag is cleared before its step, as the steps make exchanges that come here again.
        """
        line, dialect = self._line, self._dialect
        another_spoke, line.speaker = line.speaker is not self, self
        must_select, self._must_select = self._must_select or another_spoke, False
        must_clear, self._must_clear = self._must_clear, False
        must_identify = False
        # A Modbus frame or a GPIB address tells whose a reply is. Nothing else does.
        is_anonymous = line.is_shared and not (dialect.is_modbus or self._on_gpib)
        if is_anonymous and not self.pairing.is_identifying:
            has_failed, self._failures_seen = line.failures != self._failures_seen, line.failures
            must_identify = has_failed or (another_spoke and not dialect.select)
        if must_clear and (clear := getattr(transport, "clear", None)):
            clear()
        if must_select and dialect.select:
            dialect.select(self)
        if must_identify:
            with self.pairing.identifying():
                self._identify_again(0.0)

    def _join_line(self) -> None:
        """The port is opened by the first exchange, in its turn."""
        self.openings += 1
        self._must_select, self._failures_seen = True, self._line.failures
        self._line.join(self)

    def _open(self, interrupt: Sequence[str] = ()) -> str | None:
        if self._on_gpib:  # the device clear does what a serial line's control characters do
            interrupt = [command for command in interrupt if command.isprintable()]
        self._join_line()
        try:
            self._accept(self._identify(interrupt))
            return self._greet(self)
        except BaseException:
            self.close()
            raise

    def _open_again(self, interrupt: Sequence[str], blocked: bool) -> str | None:
        connect = partial(self._open, interrupt)
        if self.dead_socket_address is None:
            return connect()
        drop = partial(self._opener, self.dead_socket_address)
        return dead_socket.reconnect(connect, drop, self.timing.sleep, blocked)

    def _identify(self, interrupt: Sequence[str] = ()) -> replies.Identity:
        with self.pairing.identifying():
            return self._dialect.identify(self, interrupt)

    def _identify_again(self, busy_s: float) -> None:
        usual_s, known = self._timeout_s, self._identity
        self._timeout_s += busy_s
        try:
            found = self._dialect.identify(self, ())
        finally:
            self._timeout_s = usual_s
        if known and (found.model, found.serial) != (known.model, known.serial):
            raise ValueError("its replies are out of step")

    def _accept(self, found: replies.Identity) -> None:
        if not re.fullmatch(self._model_pattern, found.model, re.IGNORECASE):
            raise WrongInstrument(f"{self}: expected {self._model_name}, found {found.text!r}")
        if self.serial not in (None, found.serial):
            other = found.serial or "a unit that tells none"
            raise WrongInstrument(
                f"{self}: serial number {self.serial} belongs here, and {other} answers"
            )
        self._identity, self.serial = found, found.serial


def _transfer_s(transport: Transport, size_bytes: int) -> float:
    return (size_bytes + _SHORT_REPLY_BYTES) * byte_time_s(transport)


def _parse(parse: Callable[[str], T], encoding: str, line: bytes) -> T:
    try:
        return parse(line.strip().decode(encoding))
    except replies.NotAReply:
        raise
    except ValueError as error:
        raise ValueError(f"{_brief(line.decode('latin-1').strip())} ({error})") from error


def _brief(text: str) -> str:
    return ascii(text if len(text) <= 70 else text[:67] + "...")
