"""How an instrument is reached: the keys of its entry that concern its line."""

import re
from pathlib import PurePosixPath, PureWindowsPath
from typing import Literal

from pydantic import Field, field_validator

from drivers.connection import prologix
from drivers.connection.link import Dialect
from drivers.connection.transport import FlowControl, Parity, SerialSettings
from rig.plan.values import Duration, Name, Pause, Table


class Connection(Table):
    address: Name
    unit: int | None = Field(default=None, ge=0, le=255)
    """Its own address on a line that it may share, or its GPIB address behind an adapter."""
    adapter: Literal["prologix"] | None = None
    modbus: Literal["rtu", "tcp"] = "rtu"
    visa_library: Name | None = None
    timeout_s: Duration = Field(default=2.0, alias="timeout")
    baud_rate: int | None = Field(default=None, gt=0)
    parity: Parity | None = None
    data_bits: int | None = Field(default=None, ge=7, le=8)
    stop_bits: int | None = Field(default=None, ge=1, le=2)
    flow_control: FlowControl | None = None
    line_end: Literal["\n", "\r", "\r\n"] | None = None
    write_pause_s: Pause | None = Field(default=None, alias="write_pause")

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
