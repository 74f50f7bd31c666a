"""One entry of a bench's instruments: what it is, and how it is reached."""

import re
from dataclasses import replace
from pathlib import PurePosixPath, PureWindowsPath
from typing import Annotated, Literal

from pydantic import Field, field_validator

from drivers.connection import prologix
from drivers.connection.link import Dialect
from drivers.connection.transport import FlowControl, Parity, SerialSettings
from drivers.instruments.stand_in import standing_in
from drivers.model import Model
from drivers.registry import MODELS
from rig.plan.bench.descriptions import described_model
from rig.plan.values import DERIVED, Day, Duration, Name, Pause, Table, expand_names, written_as

_MAX_CARDS = 20


def _card(text: object) -> tuple[int, ...]:
    numbers = expand_names(text) if isinstance(text, str) else [""]
    if not all(number.isdecimal() and len(number) < 10 for number in numbers):
        raise ValueError(f'{text!r} is not the channels of a card, such as "101-120"')
    return tuple(map(int, numbers))


class Instrument(Table):
    model: Name
    """A name that `altrig models` lists, or the file of a description, such as `"acme.toml"`."""
    address: Name
    """A VISA address or, together with `serial`, a pattern of serial ports. An address with a
    `<placeholder>` is never opened."""
    serial: Name | None = None
    """The serial number that the unit must give. Without it, a run keeps to the unit that it first
    met."""
    calibrated: Day | None = None
    """The date of the last calibration, which the report gives. In a test that has begun, change it
    with `altrig amend`."""
    cards: list[Annotated[tuple[int, ...], written_as(_card)]] = Field(
        default_factory=list, max_length=_MAX_CARDS
    )
    """The channels of each card of a switch or a meter, such as `["101-120", "201-240"]`. Without
    it, the model's usual cards are assumed."""
    unit: int | None = Field(default=None, ge=0, le=255)
    """The instrument's address on a line that it may share, or its GPIB address behind an adapter.
    Without it, the model's own applies."""
    adapter: Literal["prologix"] | None = None
    """Give it where the address is that of a GPIB adapter."""
    modbus: Literal["rtu", "tcp"] = "rtu"
    """The kind of frame that a Modbus unit takes."""
    visa_library: Name | None = None
    """`"@ivi"` for a maker's VISA that is installed, or the whole path of a library. Without it, or
    with `"@py"`, pyvisa-py is used."""
    timeout_s: Duration = Field(default=2.0, alias="timeout")
    """How long to wait for a reply."""
    baud_rate: int | None = Field(default=None, gt=0)
    """The speed of a serial port."""
    parity: Parity | None = None
    """The parity of a serial port."""
    data_bits: int | None = Field(default=None, ge=7, le=8)
    """The data bits of a serial port."""
    stop_bits: int | None = Field(default=None, ge=1, le=2)
    """The stop bits of a serial port."""
    flow_control: FlowControl | None = None
    """The flow control of a serial port."""
    line_end: Literal["\n", "\r", "\r\n"] | None = None
    """What ends a line."""
    write_pause_s: Pause | None = Field(default=None, alias="write_pause")
    """The wait after each command, for an instrument that needs one."""
    description: Annotated[str | None, DERIVED] = None
    """The text of the file that `model` names."""
    stands_in: Annotated[bool, DERIVED] = False
    """In a rehearsal, for a model that has no simulator."""

    @field_validator("visa_library")
    @classmethod
    def _is_found_from_anywhere(cls, library: str | None) -> str | None:
        """The guardian and the service start in other folders."""
        if library is None or library in ("@py", "@ivi"):
            return library
        if not (PurePosixPath(library).is_absolute() or PureWindowsPath(library).is_absolute()):
            raise ValueError('must be "@py", "@ivi" or the whole path of a VISA library')
        return library

    @property
    def is_placeholder(self) -> bool:
        return re.search(r"<.*>", self.address) is not None

    def serial_settings(self, dialect: Dialect) -> SerialSettings:
        """What the entry leaves out is as the model is shipped."""
        usual = SerialSettings(prologix.BAUD_RATE) if self.adapter else dialect
        keys = SerialSettings._fields
        return SerialSettings(*(getattr(self, key) or getattr(usual, key) for key in keys))

    @property
    def has_driver(self) -> bool:
        return self.description is not None or self.model in MODELS

    @property
    def driver_model(self) -> Model:
        """The model, as this unit is fitted. Raises KeyError if it has no driver."""
        text = self.description
        model = MODELS[self.model] if text is None else described_model(self.model, text)
        if self.stands_in:
            model = standing_in(model)
        if not self.cards:
            return model
        return replace(model, channels=[channel for card in self.cards for channel in card])

    def card_of(self, channel: int) -> int:
        """Equal for the channels of one card."""
        holding = (index for index, card in enumerate(self.cards) if channel in card)
        return next(holding, -1) if self.cards else channel // 100
