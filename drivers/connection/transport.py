"""Bytes to and from one instrument. This is the only module that knows PyVISA."""

import os
import re
import select
import socket
import threading
from collections.abc import Callable
from functools import cache
from typing import Any, Literal, NamedTuple, Protocol

_OPEN_TIMEOUT_S = 3.0
_GPIB = re.compile(r"(GPIB)(\d*)::.*|(TCPIP)\d*::(.+::gpib\d*),.*", re.IGNORECASE)
# By what pyvisa-py says when it lacks a back end.
_REMEDIES = {
    "PyUSB": "pyvisa-py has no USB back end: install altrig's extra usb,"
    ' or type: pip install "pyvisa-py[usb-full]"',
    "install linux-gpib": "pyvisa-py has no GPIB back end: install altrig's extra gpib,"
    ' or type: pip install "pyvisa-py[gpib-ctypes]"',
    "locate the gpib library": "altrig[gpib] needs the board's own driver: linux-gpib or NI-488.2",
}

# Instruments are opened side by side, and PyVISA's first use is not safe for that.
_loading = threading.Lock()


class Transport(Protocol):
    """An open line. Every failure is an OSError, and a time-out is a TimeoutError.

    A slow line also has an attribute `byte_time_s`, by which `Link` lengthens its time-outs.
    One on GPIB has a method `clear`, which sends a device clear.
    """

    def send(self, data: bytes) -> None: ...

    def receive(self, timeout_s: float, count: int = 0, end: bytes = b"") -> bytes:
        """One whole reply line or, for a binary protocol, exactly `count` bytes.

        `end` is given only for a dialect whose lines do not end as usual.
        """

    def close(self) -> None: ...


Opener = Callable[[str], Transport]
Parity = Literal["none", "even", "odd"]
FlowControl = Literal["none", "xon-xoff", "rts-cts"]


class SerialSettings(NamedTuple):
    baud_rate: int = 9600
    parity: Parity = "none"
    data_bits: int = 8
    stop_bits: int = 1
    flow_control: FlowControl = "none"

    @property
    def byte_time_s(self) -> float:
        """With its start bit."""
        return (1 + self.data_bits + (self.parity != "none") + self.stop_bits) / self.baud_rate


def byte_time_s(transport: Transport) -> float:
    return getattr(transport, "byte_time_s", 0.0)


def is_serial(address: str) -> bool:
    return address.upper().startswith("ASRL")


def gpib_board(address: str) -> str | None:
    """Equal for the instruments on one bus, be it a board's or a LAN gateway's."""
    if not (found := _GPIB.fullmatch(address)):
        return None
    return f"GPIB{int(found[2] or 0)}" if found[1] else found[4].upper()


class VisaTransport:
    """Any address that PyVISA can open."""

    def __init__(
        self,
        address: str,
        serial: SerialSettings | None = None,
        line_end: str | None = None,
        library: str | None = None,
    ) -> None:
        serial = serial or SerialSettings()
        self.byte_time_s = serial.byte_time_s if is_serial(address) else 0.0
        self._ends_by_eoi = gpib_board(address) is not None
        self._timeout_s: float | None = None
        self._usual_end = (line_end or "\n").encode()
        self._end = b""
        self._just_sent = False
        try:
            self._resource = resource_manager(library).open_resource(
                address, open_timeout=round(_OPEN_TIMEOUT_S * 1000)
            )
        except Exception as error:
            raise _as_os_error(error) from error
        self._session = self._resource.session
        try:
            if self._ends_by_eoi:
                self._resource.read_termination = None
            if is_serial(address):
                _set_serial(self._resource, serial, _is_pseudo_terminal(address))
            self._socket = _socket_of(self._resource)
            if self._socket is not None:
                # pyvisa-py refuses VI_ATTR_TCPIP_NODELAY.
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except Exception as error:
            self.close()
            raise _as_os_error(error) from error

    def send(self, data: bytes) -> None:
        try:
            if self.byte_time_s:
                self._set_timeout(_OPEN_TIMEOUT_S + len(data) * self.byte_time_s)
            sent = self._resource.write_raw(data)
        except Exception as error:
            raise _as_os_error(error) from error
        if sent != len(data):
            raise OSError(f"only {sent} of {len(data)} bytes were sent")
        self._just_sent = True

    def receive(self, timeout_s: float, count: int = 0, end: bytes = b"") -> bytes:
        try:
            if self._just_sent and self._socket is not None:
                _await_data(self._socket, timeout_s)
            self._just_sent = False
            self._set_timeout(timeout_s)
            self._set_end(end or self._usual_end)
            data: bytes = self._resource.read_bytes(count) if count else self._resource.read_raw()
        except Exception as error:
            raise _as_os_error(error) from error
        if not (count or self._ends_by_eoi or data.endswith((b"\n", b"\r", self._end[-1:]))):
            raise TimeoutError("the reply broke off")
        return data

    def clear(self) -> None:
        """For GPIB alone: on a socket whose peer has gone, pyvisa-py spins for ever."""
        try:
            self._resource.clear()
        except Exception as error:
            raise _as_os_error(error) from error

    def close(self) -> None:
        try:
            self._resource.close()
            # pyvisa-py keeps every closed session, and a dead instrument is retried for months.
            _sessions(self._resource).pop(self._session, None)
        except Exception as error:
            raise _as_os_error(error) from error

    def _set_end(self, end: bytes) -> None:
        if end != self._end and not self._ends_by_eoi:
            self._resource.read_termination = end[-1:].decode("latin-1")
            self._end = end

    def _set_timeout(self, timeout_s: float) -> None:
        if timeout_s != self._timeout_s:
            self._resource.timeout = max(1, round(timeout_s * 1000))
            self._timeout_s = timeout_s


def resource_manager(library: str | None) -> Any:
    with _loading:
        return _load(library or os.environ.get("PYVISA_LIBRARY", "@py"))


@cache
def _load(library: str) -> Any:
    """PyVISA shares one manager among all its users in a process, so it is never closed."""
    import pyvisa

    try:
        return pyvisa.ResourceManager(library)
    except (OSError, ValueError) as error:
        cause = " ".join(str(error).split())
        raise OSError(f"the VISA library {library} cannot be loaded: {cause}") from error


def _set_serial(resource: Any, settings: SerialSettings, is_pseudo_terminal: bool) -> None:
    from pyvisa import constants

    resource.baud_rate = settings.baud_rate
    resource.stop_bits = constants.StopBits(10 * settings.stop_bits)
    resource.flow_control = constants.ControlFlow[settings.flow_control.replace("-", "_")]
    if not is_pseudo_terminal:
        resource.data_bits = settings.data_bits
        resource.parity = constants.Parity[settings.parity]


def _is_pseudo_terminal(address: str) -> bool:
    """As `altrig simulate` serves. Linux refuses to give one a parity."""
    return os.path.realpath(address[len("ASRL") :].split("::")[0]).startswith("/dev/pts/")


def _sessions(resource: Any) -> dict[int, Any]:
    return getattr(resource.visalib, "sessions", {})


def _socket_of(resource: Any) -> socket.socket | None:
    """The socket under a pyvisa-py session. Other back ends and serial ports have none."""
    session = _sessions(resource).get(resource.session)
    interface = getattr(session, "interface", None)
    return interface if isinstance(interface, socket.socket) else None


def _await_data(connection: socket.socket, timeout_s: float) -> None:
    """Notice a closed connection at once: pyvisa-py spins on one for the whole time-out."""
    readable, _, _ = select.select([connection], [], [], timeout_s)
    if not readable:
        raise TimeoutError("timed out")
    if not connection.recv(1, socket.MSG_PEEK):
        raise ConnectionResetError("the instrument closed the connection")


def _as_os_error(error: Exception) -> OSError:
    """PyVISA's back ends raise their own errors, ValueError, termios.error and bare Exception."""
    from pyvisa.constants import StatusCode

    timed_out = getattr(error, "error_code", None) == StatusCode.error_timeout
    if timed_out or isinstance(error, TimeoutError):
        return TimeoutError("timed out")
    for sign, remedy in _REMEDIES.items():
        if sign in str(error):
            return OSError(remedy)
    return OSError(*error.args) if isinstance(error, OSError) else OSError(str(error))
