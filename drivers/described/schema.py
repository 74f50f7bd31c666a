"""The keys of a description. docs/how-to/descriptions.md says what each means."""

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

MAX_CHANNELS = 256

Key = tuple[str, ...]


class _Table(BaseModel):
    model_config = ConfigDict(
        extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True
    )


def _listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _asked(value: object) -> object:
    return {"ask": value} if isinstance(value, str | list) else value


_Text = Annotated[str, Field(min_length=1, max_length=200)]
_Texts = Annotated[list[_Text], BeforeValidator(_listed), Field(min_length=1, max_length=20)]
_Address = Annotated[int, Field(ge=0, le=0xFFFF)]
_Addresses = Annotated[list[_Address], BeforeValidator(_listed), Field(min_length=1, max_length=20)]
_Positive = Annotated[float, Field(gt=0)]
_Seconds = Annotated[float, Field(ge=0, le=10)]
_Channels = Annotated[int, Field(ge=1, le=MAX_CHANNELS)]
_LineEnd = Literal["\n", "\r", "\r\n"]


class _Readable(_Table):
    """By a question in text, or at a Modbus address."""

    ask: _Texts | None = None
    reply: _Text = "{value}"
    holding_register: _Address | None = Field(default=None, alias="register")
    channel_step: Annotated[int, Field(ge=1, le=0xFFFF)] = 1


class _Number(_Readable):
    scale: _Positive = 1.0
    type: Literal["int16", "uint16", "float32", "float32-low-first"] = "int16"


class Reading(_Number):
    input_register: _Address | None = None


class Setting(_Number):
    send: _Texts | None = None
    write: _Addresses | None = None


class State(_Readable):
    """Of an output or a relay."""

    on: _Texts | None = None
    off: _Texts | None = None
    reads_on: _Texts = ["1", "+1", "ON"]
    reads_off: _Texts = ["0", "+0", "OFF"]
    coil: _Address | None = None


Quantity = Reading | Setting | State
_Reading = Annotated[Reading, BeforeValidator(_asked)]


class Identity(_Table):
    model: _Texts | None = None
    ask: _Text | None = None
    reply: _Text | None = None
    holding_register: _Address | None = Field(default=None, alias="register")
    value: _Address | None = None


class Line(_Table):
    line_end: _LineEnd = "\n"
    reply_end: _LineEnd = "\n"
    write_pause_s: _Seconds = 0.05
    on_connecting: _Texts | None = None
    acknowledgement: _Text | None = None


class Supply(_Table):
    channels: _Channels = 1
    max_current_a: _Positive
    max_voltage_v: _Positive
    min_current_a: Annotated[float, Field(ge=0)] = 0.0
    zero_current_a: Annotated[float, Field(ge=0)] = 0.0
    read_delay_s: _Seconds = 0.3
    set_up: _Texts | None = None
    output: State
    set_current: Setting
    set_voltage: Setting
    current: _Reading
    voltage: _Reading


class Controller(_Table):
    air: _Reading
    set_point: Setting
    sensor_error: _Reading | None = None


class Relays(_Table):
    channels: _Channels
    move_s: _Seconds = 0.05
    relay: State


class Description(_Table):
    identity: Identity | None = None
    line: Line = Line()
    supply: Supply | None = None
    controller: Controller | None = None
    relays: Relays | None = None

    @property
    def kinds(self) -> dict[str, Supply | Controller | Relays]:
        """One, in a description that keeps the rules."""
        tables = {"supply": self.supply, "controller": self.controller, "relays": self.relays}
        return {name: table for name, table in tables.items() if table is not None}

    @property
    def channels(self) -> int:
        table = self.supply or self.relays
        return table.channels if table else 1

    @property
    def quantities(self) -> dict[Key, Quantity]:
        return {
            (kind, name): value
            for kind, table in self.kinds.items()
            for name, value in table
            if isinstance(value, Quantity)
        }

    @property
    def identity_key(self) -> Key:
        """Of what a unit is asked on connecting, and must answer."""
        if self.identity is None:
            return next(iter(self.quantities))
        told = "model" if self.identity.model else "reply" if self.identity.reply else "value"
        return "identity", told

    @property
    def is_modbus(self) -> bool:
        return not any(each.ask for each in self.quantities.values())
