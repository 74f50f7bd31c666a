"""What the scheduler may ask of an instrument, whatever its make.

Every method returns only once the instrument has acknowledged it, and raises `InstrumentError`
otherwise. A value that the instrument could not measure is None, never its overflow code.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable


@dataclass(frozen=True)
class ChamberReading:
    air_c: float | None
    set_point_c: float


@dataclass(frozen=True)
class SourceReading:
    voltage_v: float | None
    current_a: float | None
    at_limit: bool
    """The output is on and held at its voltage limit, as with an open load."""
    fault: str | None
    """A tripped protection, in words: "watchdog", "inhibit", "over-voltage"."""


@dataclass(frozen=True)
class SweepPoint:
    voltage_v: float | None
    current_a: float | None
    at_limit: bool


@dataclass(frozen=True)
class TimedPoint(SweepPoint):
    time_s: float
    """By the instrument's own clock, from a zero of its choice."""


@runtime_checkable
class Chamber(Protocol):
    def set_temperature(self, set_point_c: float) -> None: ...

    def read_climate(self) -> ChamberReading: ...


@runtime_checkable
class StartingChamber(Protocol):
    """A chamber that `set_temperature` also starts, if it stands still."""

    def preset_temperature(self, set_point_c: float) -> None:
        """Leave it running or stopped. Whoever stopped it may have their hands inside."""


@runtime_checkable
class HumidChamber(Protocol):
    """What a chamber may do besides, and must for a plan with humidity."""

    def set_humidity(self, set_point_pct: float) -> None: ...

    def read_humidity_pct(self) -> float | None:
        """The air's relative humidity, as measured."""


@runtime_checkable
class HighVoltage(Protocol):
    """One output, whose channel is 1. Its voltages have their sign."""

    def apply_voltage(self, voltage_v: float, limit_a: float) -> None:
        """Set up from nothing and switch on. Above `limit_a` it trips, and stays off.

        Raises `WrongPolarity`, with the output off, if a person must first reverse it.
        """

    def switch_off(self, channels: Sequence[int]) -> None:
        """Switch off. The caller waits for the discharge with `read_outputs`."""

    def read_outputs(self, channels: Sequence[int]) -> list[SourceReading]:
        """The voltage at the terminals, measured whether it is on or off."""


@runtime_checkable
class CurrentSource(Protocol):
    def switch_on(self, channels: Sequence[int], current_a: float, limit_v: float) -> None:
        """Set up from nothing, as the instrument may have been power-cycled, and switch on."""

    def switch_off(self, channels: Sequence[int]) -> None:
        """Switch off. The caller confirms it with `read_outputs`."""

    def read_outputs(self, channels: Sequence[int]) -> list[SourceReading]:
        """One reading for each channel, in the order asked. Never switches an output on."""

    def set_watchdog(self, delay_s: float | None) -> bool:
        """Arm the host watchdog, or disarm it with None. True if it reads back as armed."""


@runtime_checkable
class AdjustableSource(Protocol):
    """What a source may do besides, and must to be the supply of a sweeper."""

    def set_levels(self, channel: int, current_a: float, limit_v: float) -> None:
        """Change both settings, and never switch the output on or off."""


@runtime_checkable
class Sweeper(Protocol):
    def sweep(
        self, currents_a: Sequence[float], limit_v: float, delay_s: float, nplc: float
    ) -> list[SweepPoint]:
        """Force each current and measure four-wire. Ends with the output off."""

    def stop_sweep(self) -> None:
        """Abort whatever runs, switch off and confirm it."""


@runtime_checkable
class TwoWireSweeper(Protocol):
    """What an SMU should do besides. Four-wire, its limit holds only if its sense pair is whole."""

    def sweep_two_wire(
        self, currents_a: Sequence[float], limit_v: float, delay_s: float, nplc: float
    ) -> list[SweepPoint]:
        """As `sweep`, but sensing at its own terminals."""


@runtime_checkable
class TimedSweeper(Protocol):
    """What a sweeper may do besides, and must for `altrig calibrate`."""

    def timed_sweep(
        self, currents_a: Sequence[float], range_a: float, limit_v: float, delay_s: float
    ) -> list[TimedPoint]:
        """A sweep at top speed on fixed ranges, with time stamps. It ends by itself, off."""


@runtime_checkable
class Switch(Protocol):
    def close_relays(self, channels: Sequence[int]) -> None:
        """Close these, leave the others as they are, and read them back."""

    def open_relays(self, channels: Sequence[int]) -> None:
        """Open these, leave the others as they are, and read them back."""


@runtime_checkable
class Meter(Protocol):
    def read_temperatures_c(self, channels: Sequence[int]) -> list[float | None]:
        """One type K reading for each channel, in the order asked."""

    def read_voltages_v(self, channels: Sequence[int]) -> list[float | None]:
        """One DC reading for each channel, in the order asked. None is an overload."""
