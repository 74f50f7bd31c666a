"""A description's quantities, over Modbus."""

import math
import struct

from drivers import modbus, replies
from drivers.connection.link import Link
from drivers.described.schema import Description, Quantity, Reading, Setting, State

# No value takes so many, so the reply is known by its length.
_IDENTITY_REGISTERS = 3


class Registers:
    def __init__(self, link: Link) -> None:
        self._link = link

    def read_number(self, number: Reading | Setting, channel: int) -> float | None:
        table, first = _address(number, channel)
        words = modbus.read_registers(self._link, first, 1 + number.type.startswith("float"), table)
        value = _decode(words, number.type) * number.scale
        return round(value, 6) if math.isfinite(value) else None

    def set_number(self, setting: Setting, channel: int, value: float) -> float | None:
        try:
            words = _encode(value / setting.scale, setting.type)
        except (struct.error, OverflowError):
            cause = f"{value:g} does not fit an {setting.type} at a scale of {setting.scale:g}"
            raise self._link.rejected(cause) from None
        own = _address(setting, channel)[1]
        # Many controllers keep a setting in memory that wears out with writing.
        if setting.write or modbus.read_registers(self._link, own, len(words)) != words:
            offset = (channel - 1) * setting.channel_step
            for first in [each + offset for each in setting.write] if setting.write else [own]:
                if words[1:]:
                    modbus.write_registers(self._link, first, words)
                else:
                    modbus.write(self._link, first, modbus.signed(words[0]))
        return self.read_number(setting, channel)

    def read_state(self, state: State, channel: int) -> bool:
        table, first = _address(state, channel)
        (word,) = modbus.read_registers(self._link, first, 1, table)
        if word not in (0, 1):
            raise self._link.rejected(f"register {first} holds {word}, which is neither 0 nor 1")
        return bool(word)

    def set_state(self, state: State, channel: int, on: bool) -> bool:
        table, first = _address(state, channel)
        if table == "coil":
            modbus.write_coil(self._link, first, on)
        else:
            modbus.write(self._link, first, int(on))
        return self.read_state(state, channel)


def identify(description: Description, link: Link) -> replies.Identity:
    """Without an identity, all that is known is that a unit answers."""
    identity = description.identity
    if identity and identity.holding_register is not None:
        register = identity.holding_register
        word, *_ = modbus.read_past_stale(link, register, _IDENTITY_REGISTERS)
        return replies.identity_of("Modbus", str(word), "", f"register {register}")
    table, first = min(
        (_address(quantity, 1) for quantity in description.quantities.values()),
        key=lambda address: address[0] == "coil",
    )
    # A board with coils alone is safe from late replies, as each read follows a write.
    modbus.ping(link, first, 1 if table == "coil" else _IDENTITY_REGISTERS, table)
    return replies.identity_of("Modbus", "unidentified", "")


def _address(quantity: Quantity, channel: int) -> tuple[modbus.Table, int]:
    table: modbus.Table = "holding"
    first = quantity.holding_register
    if isinstance(quantity, Reading) and quantity.input_register is not None:
        table, first = "input", quantity.input_register
    elif isinstance(quantity, State) and quantity.coil is not None:
        table, first = "coil", quantity.coil
    return table, (first or 0) + (channel - 1) * quantity.channel_step


def _decode(words: tuple[int, ...], kind: str) -> float:
    if kind in ("int16", "uint16"):
        return modbus.signed(words[0]) if kind == "int16" else words[0]
    high_first = words if kind == "float32" else words[::-1]
    value: float = struct.unpack(">f", struct.pack(">2H", *high_first))[0]
    return value


def _encode(value: float, kind: str) -> tuple[int, ...]:
    if kind in ("int16", "uint16"):
        return struct.unpack(">H", struct.pack(">h" if kind == "int16" else ">H", round(value)))
    high_first = struct.unpack(">2H", struct.pack(">f", value))
    return high_first if kind == "float32" else high_first[::-1]
