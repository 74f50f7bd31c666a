"""Holding registers over Modbus RTU, as signed 16-bit numbers, for the unit at address 1."""

import struct
from collections.abc import Callable

from drivers.link import Link

_Take = Callable[[int], bytes]

_UNIT = 1
_READ, _WRITE, _REFUSED = 0x03, 0x06, 0x80
_EXCEPTIONS = {1: "no such function", 2: "no such register", 3: "the value is out of range"}
_MAX_STALE_BYTES = 256


def read(link: Link, register: int) -> int:
    request = struct.pack(">BBHH", _UNIT, _READ, register, 1)
    reply = _ask(link, f"a read of register {register}", request, bytes([_UNIT, _READ, 2]), 2)
    return int.from_bytes(reply, signed=True)


def write(link: Link, register: int, value: int) -> None:
    what = f"a write of {value} to register {register}"
    if not -(2**15) <= value < 2**15:
        raise link.rejected(f"{what} does not fit in 16 bits")
    request = struct.pack(">BBHh", _UNIT, _WRITE, register, value)
    _ask(link, what, request, request, 0)


def read_past_stale(link: Link, first: int, count: int) -> tuple[int, ...]:
    """Unsigned registers, from behind whatever is left of late replies.

    A reply does not say which registers it holds, so no other read may be of this count.
    """
    head, size = bytes([_UNIT, _READ, 2 * count]), 2 * count + 5

    def find(take: _Take) -> tuple[int, ...]:
        frame = take(size)
        for _ in range(_MAX_STALE_BYTES):
            if frame.startswith(head) and frame == _with_crc(frame[:-2]):
                return struct.unpack(f">{count}H", frame[3:-2])
            link.pairing.skip(frame[:1])
            frame = frame[1:] + take(1)
        raise ValueError("not Modbus RTU")

    request = _with_crc(struct.pack(">BBHH", _UNIT, _READ, first, count))
    found = link.ask_frame(f"a read of register {first}", request, find)
    link.pause()
    return found


def _ask(link: Link, what: str, request: bytes, head: bytes, data_bytes: int) -> bytes:
    """The data of a reply that must begin with `head`."""
    refusal = bytes([_UNIT, request[1] | _REFUSED])

    def whole(take: _Take) -> bytes:
        frame = take(5)  # a refusal, which is the shortest reply
        if not frame.startswith(refusal):
            frame += take(len(head) + data_bytes + 2 - len(frame))
        if frame != _with_crc(frame[:-2]) or not frame.startswith((head, refusal)):
            raise ValueError(frame.hex(" "))
        return frame

    frame = link.ask_frame(what, _with_crc(request), whole)
    link.pause()  # only silence separates one frame from the next
    if frame.startswith(refusal):
        cause = _EXCEPTIONS.get(frame[2], f"exception {frame[2]}")
        raise link.rejected(f"it refused {what}: {cause}")
    return frame[len(head) : -2]


def _with_crc(body: bytes) -> bytes:
    crc = 0xFFFF
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0xA001 if crc & 1 else 0)
    return body + crc.to_bytes(2, "little")
