"""Registers and coils over Modbus RTU or TCP. pymodbus makes and reads the frames.

Its clients are not used, as they would own the port, the clock and the retries.
Registers and coils are numbered from 0, as on the wire.
"""

import struct
from collections.abc import Sequence
from functools import cache
from typing import Any, Literal, NamedTuple

from drivers.connection.link import Link, Take

Table = Literal["holding", "input", "coil"]


_READS: dict[Table, int] = {"coil": 1, "holding": 3, "input": 4}
_WRITE_COIL, _WRITE_REGISTER, _WRITE_REGISTERS = 5, 6, 16
_REFUSED = 0x80
_NO_SUCH_ADDRESS = 2
_EXCEPTIONS = {
    1: "no such function",
    3: "the value is out of range",
    4: "the unit has failed",
    6: "the unit is busy",
}
_GATEWAY_EXCEPTIONS = (10, 11)
_MAX_STALE_BYTES = 512
_SHORTEST_RTU_BYTES, _CRC_BYTES = 5, 2
_TCP_HEAD_BYTES, _TCP_LENGTHS = 6, range(3, 255)


class _Question(NamedTuple):
    what: str
    function: int
    fields: dict[str, Any]
    """Of pymodbus's request."""
    data_bytes: int | None = None
    """That a read brings. A write is answered by its own first bytes."""


def signed(word: int) -> int:
    return word - 0x10000 if word & 0x8000 else word


def read(link: Link, register: int) -> int:
    """One holding register, as a signed number."""
    return signed(read_registers(link, register, 1)[0])


def write(link: Link, register: int, value: int) -> None:
    """One holding register, as a signed number, by function 6."""
    what = f"a write of {value} to register {register}"
    if not -(2**15) <= value < 2**15:
        raise link.rejected(f"{what} does not fit in 16 bits")
    fields = {"address": register, "registers": [value & 0xFFFF]}
    _ask(link, _Question(what, _WRITE_REGISTER, fields))


def read_registers(link: Link, first: int, count: int, table: Table = "holding") -> tuple[int, ...]:
    """Unsigned."""
    return _values(_ask(link, _reading(table, first, count)), count)


def write_registers(link: Link, first: int, words: Sequence[int]) -> None:
    """Unsigned, by function 16."""
    what = f"a write of {', '.join(map(str, words))} to register {first}"
    if not all(0 <= word < 2**16 for word in words):
        raise link.rejected(f"{what} does not fit in 16 bits")
    _ask(link, _Question(what, _WRITE_REGISTERS, {"address": first, "registers": list(words)}))


def write_coil(link: Link, coil: int, on: bool) -> None:
    what = f"a write of {'on' if on else 'off'} to coil {coil}"
    _ask(link, _Question(what, _WRITE_COIL, {"address": coil, "bits": [on]}))


def read_past_stale(
    link: Link, first: int, count: int, table: Table = "holding"
) -> tuple[int, ...]:
    """For an identity: unsigned registers, from behind whatever is left of late replies.

    An RTU reply does not say which registers it holds, so no other read of this table may bring
    as many bytes.
    """
    return _values(_ask(link, _reading(table, first, count), skip_stale=True), count)


def ping(link: Link, first: int = 0, count: int = 1, table: Table = "holding") -> None:
    """As `read_past_stale`, for a unit that has no identity. A refusal shows that it is there."""
    _exchange(link, _reading(table, first, count), skip_stale=True)


def _reading(table: Table, first: int, count: int) -> _Question:
    name = {"holding": "register", "input": "input register", "coil": "coil"}[table]
    data_bytes = (count + 7) // 8 if table == "coil" else 2 * count
    fields = {"address": first, "count": count}
    return _Question(f"a read of {name} {first}", _READS[table], fields, data_bytes)


def _values(reply: Any, count: int) -> tuple[int, ...]:
    return tuple(map(int, (reply.registers or reply.bits)[:count]))


def _ask(link: Link, question: _Question, skip_stale: bool = False) -> Any:
    reply = _exchange(link, question, skip_stale)
    if reply.isError():
        code, is_coil = reply.exception_code, question.function in (_READS["coil"], _WRITE_COIL)
        causes = {**_EXCEPTIONS, _NO_SUCH_ADDRESS: f"no such {'coil' if is_coil else 'register'}"}
        cause = causes.get(code, f"exception {code}")
        raise link.rejected(f"it refused {question.what}: {cause}", code)
    return reply


def _exchange(link: Link, question: _Question, skip_stale: bool) -> Any:
    """pymodbus's reply, which may be a refusal."""
    framer = _framer(link.is_modbus_tcp)
    unit = 1 if link.unit is None else link.unit
    request = _requests()[question.function](
        dev_id=unit, transaction_id=link.pairing.next_number(), **question.fields
    )
    try:
        frame: bytes = framer.buildFrame(request)
    except (ValueError, struct.error) as error:
        raise link.rejected(f"{question.what} cannot be sent: {error}") from None
    sent = frame[_TCP_HEAD_BYTES:] if link.is_modbus_tcp else frame
    if question.data_bytes is None:
        shape = _Shape(sent[:6], 6)
    else:
        shape = _Shape(sent[:2] + bytes([question.data_bytes]), 3 + question.data_bytes)

    def receive(take: Take) -> bytes:
        if link.is_modbus_tcp:
            found = _tcp_frame(take, frame[:2], shape)
        else:
            found = _rtu_frame(link, take, shape, skip_stale)
        payload = framer.decode(found)[3]
        if payload[0] & _REFUSED and payload[1] in _GATEWAY_EXCEPTIONS:
            raise OSError(f"the gateway cannot reach unit {unit}")
        return found

    found = link.ask_whole_frame(question.what, frame, receive)
    return framer.decoder.decode(framer.decode(found)[3])


class _Shape(NamedTuple):
    """Of the awaited reply, from its unit's address to the end of its data."""

    head: bytes
    size: int

    def size_of(self, reply: bytes) -> int | None:
        """Of a reply that begins so. None if it is neither the awaited one nor its refusal."""
        if reply[:2] == bytes([self.head[0], self.head[1] | _REFUSED]):
            return 3
        return self.size if self.head.startswith(reply[: len(self.head)]) else None


def _rtu_frame(link: Link, take: Take, shape: _Shape, skip_stale: bool) -> bytes:
    """On a shared line, what is left of other units' replies may come first."""
    heard = b""
    for _ in range(_MAX_STALE_BYTES):
        if len(heard) < _SHORTEST_RTU_BYTES:
            heard += take(_SHORTEST_RTU_BYTES - len(heard))
        if size := shape.size_of(heard):
            if len(heard) < size + _CRC_BYTES:
                heard += take(size + _CRC_BYTES - len(heard))
            frame = heard[: size + _CRC_BYTES]
            if shape.size_of(frame) and _framer(False).decode(frame)[3]:
                return frame
        if not (skip_stale or link.is_shared):
            raise ValueError(heard.hex(" "))
        link.pairing.skip(heard[:1])
        heard = heard[1:]
    raise ValueError("not Modbus RTU")


def _tcp_frame(take: Take, number: bytes, shape: _Shape) -> bytes:
    """Each reply bears the number of its question."""
    stale_bytes = 0
    while stale_bytes < _MAX_STALE_BYTES:
        head = take(_TCP_HEAD_BYTES)
        if (length := int.from_bytes(head[2:])) not in _TCP_LENGTHS:
            break
        reply = take(length)
        if head[:2] == number and reply[0] == shape.head[0]:
            if shape.size_of(reply) != length:
                raise ValueError((head + reply).hex(" "))
            return head + reply
        stale_bytes += length
    raise ValueError("not Modbus TCP")


@cache
def _framer(is_tcp: bool) -> Any:
    from pymodbus.framer import FramerRTU, FramerSocket
    from pymodbus.pdu import DecodePDU

    return (FramerSocket if is_tcp else FramerRTU)(DecodePDU(is_server=False))


@cache
def _requests() -> dict[int, Any]:
    from pymodbus.pdu import bit_message, register_message

    kinds = (
        bit_message.ReadCoilsRequest,
        bit_message.WriteSingleCoilRequest,
        register_message.ReadHoldingRegistersRequest,
        register_message.ReadInputRegistersRequest,
        register_message.WriteSingleRegisterRequest,
        register_message.WriteMultipleRegistersRequest,
    )
    return {kind.function_code: kind for kind in kinds}
