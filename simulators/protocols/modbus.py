"""What Modbus units share: RTU and TCP frames, a unit address, six functions and exceptions.

Written from the Modbus application protocol, V1.1b3, and with no pymodbus, which the drivers use.
"""

import struct
from collections.abc import Sequence
from functools import lru_cache

from simulators.physics.world import World
from simulators.protocols.instrument import Instrument
from simulators.protocols.session import Framing

BAD_FUNCTION, BAD_ADDRESS, BAD_VALUE = 1, 2, 3

_BROADCAST = 0
_LONGEST_FRAME = 260
_TCP_HEAD_BYTES = 7
_MOST_COILS = 2000
_ON, _OFF = 0xFF00, 0x0000


class Refusal(Exception):
    """Holds a Modbus exception code."""


class ModbusUnit(Instrument):
    """Goes first among the bases. A unit overrides the hooks of the functions that it lists."""

    functions: Sequence[int] = (3, 4, 6, 16)
    shipped_address = 1
    most_registers = 125

    def __init__(self, name: str, world: World, identity: str) -> None:
        super().__init__(name, world, identity)
        self.line.framing = Framing(self._frames, b"")

    def _read_registers(self, first: int, count: int, function: int) -> Sequence[int]:
        """For function 3 or 4. The values may be signed."""
        raise Refusal(BAD_ADDRESS)

    def _write_registers(self, first: int, words: Sequence[int]) -> None:
        """For function 6 or 16. The words are unsigned."""
        raise Refusal(BAD_ADDRESS)

    def _read_coils(self, first: int, count: int) -> Sequence[bool]:
        raise Refusal(BAD_ADDRESS)

    def _write_coil(self, coil: int, on: bool) -> None:
        raise Refusal(BAD_ADDRESS)

    def _frames(self, data: bytes) -> list[bytes]:
        self.line.garbles_bytes = _TCP_HEAD_BYTES if self.is_modbus_tcp else None
        return _tcp_frames(data) if self.is_modbus_tcp else _rtu_frames(data)

    def _answer(self, message: str) -> str | None:
        frame = message.encode("latin-1")
        address, function, *body = frame[6:] if self.is_modbus_tcp else frame[:-2]
        own = self.shipped_address if self.unit_address is None else self.unit_address
        if address not in (own, _BROADCAST):
            return None
        try:
            reply = bytes([address, function]) + self._serve(function, bytes(body))
        except Refusal as refusal:
            reply = bytes([address, function | 0x80, refusal.args[0]])
        if address != own:
            return None
        if self.is_modbus_tcp:
            return (frame[:4] + struct.pack(">H", len(reply)) + reply).decode("latin-1")
        return (reply + struct.pack("<H", _crc(reply))).decode("latin-1")

    def _serve(self, function: int, body: bytes) -> bytes:
        if function not in self.functions:
            raise Refusal(BAD_FUNCTION)
        if len(body) < 4:
            raise Refusal(BAD_VALUE)
        first, number = struct.unpack(">HH", body[:4])
        match function:
            case 1 if 1 <= number <= _MOST_COILS:
                mask = sum(on << place for place, on in enumerate(self._read_coils(first, number)))
                size = (number + 7) // 8
                return bytes([size]) + mask.to_bytes(size, "little")
            case 3 | 4 if 1 <= number <= self.most_registers:
                words = [value & 0xFFFF for value in self._read_registers(first, number, function)]
                return struct.pack(f">B{number}H", 2 * number, *words)
            case 5 if number in (_ON, _OFF):
                self._write_coil(first, number == _ON)
            case 6:
                self._write_registers(first, [number])
            case 16 if 1 <= number <= self.most_registers and len(body) == 5 + 2 * number:
                self._write_registers(first, struct.unpack(f">{number}H", body[5:]))
            case _:
                raise Refusal(BAD_VALUE)
        return body[:4]


def signed(word: int) -> int:
    return int.from_bytes(word.to_bytes(2), signed=True)


@lru_cache(maxsize=1024)
def _crc(data: bytes) -> int:
    """Zero over a frame that ends in its own checksum."""
    remainder = 0xFFFF
    for byte in data:
        remainder ^= byte
        for _ in range(8):
            remainder = remainder >> 1 ^ 0xA001 * (remainder & 1)
    return remainder


def _rtu_frames(data: bytes) -> list[bytes]:
    """A stream has no silences to separate frames, so their checksums do. All else is noise."""
    frames, start, used = [], 0, 0
    while start + 8 <= len(data):
        size = 9 + data[start + 6] if data[start + 1] in (15, 16) else 8
        frame = data[start : start + size]
        if len(frame) == size and _crc(frame) == 0:
            frames.append(frame)
            start = used = start + size
        else:
            start += 1
    return [*frames, data[used:][-_LONGEST_FRAME:]]


def _tcp_frames(data: bytes) -> list[bytes]:
    """Behind a head that is not Modbus's, nothing can be told apart."""
    frames: list[bytes] = []
    while len(data) >= 6:
        _, protocol, length = struct.unpack(">HHH", data[:6])
        if protocol or not 2 <= length <= _LONGEST_FRAME - 6:
            return [*frames, b""]
        if len(data) < 6 + length:
            break
        frames.append(data[: 6 + length])
        data = data[6 + length :]
    return [*frames, data]
