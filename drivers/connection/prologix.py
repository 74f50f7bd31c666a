"""One GPIB instrument behind a Prologix adapter, over the adapter's serial port or socket.

pyvisa-py's own sessions for it are not used. They give an instrument 50 ms to answer, ignore EOI,
let the adapter save each change of address to its EEPROM, and can spin for ever on a dead socket.
"""

import re

from drivers.connection.pairing import MAX_STALE_LINES
from drivers.connection.transport import Transport, byte_time_s

BAUD_RATE = 115200  # a Prologix takes any, and its imitations this one
ADDRESSES = range(31)

_EOI = b"\x04"
_LONGEST_WAIT_MS = 3000
_SPECIAL = re.compile(rb"[\r\n\x1b+]")

# The first command may be lost behind half a message from a process that died, and then spoils it.
SET_UP = (
    b"++savecfg 0\n++savecfg 0\n++mode 1\n++auto 0\n++eos 3\n++eoi 1\n"
    b"++eot_enable 1\n++eot_char %d\n" % ord(_EOI)
)


class Prologix:
    """It remembers nothing of the adapter: every message names its instrument anew."""

    def __init__(self, port: Transport, gpib_address: int) -> None:
        self.byte_time_s = byte_time_s(port)
        self._port = port
        self._address = b"%d" % gpib_address

    def send(self, data: bytes) -> None:
        self._tell(_SPECIAL.sub(b"\x1b\\g<0>", data))

    def receive(self, timeout_s: float, count: int = 0, end: bytes = b"") -> bytes:
        """One message, up to its EOI. The adapter first tells whose it is, as it may be late."""
        wait_ms = max(1, min(round(timeout_s * 1000), _LONGEST_WAIT_MS))
        self._tell(b"++read_tmo_ms %d\n++addr\n++read eoi" % wait_ms)
        for _ in range(MAX_STALE_LINES):
            *before, reply = self._port.receive(timeout_s, 0, _EOI)[:-1].splitlines() or [b""]
            if before[-1:] == [self._address]:
                return reply + b"\n"
        raise ValueError("only the replies of other instruments")

    def clear(self) -> None:
        self._tell(b"++clr")

    def close(self) -> None:
        self._port.close()

    def _tell(self, text: bytes) -> None:
        self._port.send(b"++addr %s\n%s\n" % (self._address, text))
