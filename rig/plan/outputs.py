"""What a group's sources give during a segment.

Each kind answers the same questions, so that nothing needs to ask which kind it has.
`rig.control.outputs` applies and polls them.
"""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from rig.plan.values import Table

# A supply module reads back in steps of 7 mA. The voltage shows an output that is on, but open.
OFF_CURRENT_A = 0.02
_OFF_VOLTAGE_V = 0.5
_DISCHARGED_V = 10.0
_DISCHARGE_S = 20.0


class Current(Table):
    """A forward current through each unit, in the dark."""

    kind: Literal["current"] = "current"
    current_a: float
    watchdog_s: float | None
    """After this long with no word from the computer, a source switches itself off."""

    voltage_v: ClassVar[None] = None
    max_leakage_a: ClassVar[None] = None
    """None where no leakage is read."""
    in_series: ClassVar[bool] = True
    """Whether units that share a source are in series."""
    discharge_s: ClassVar[float] = 0.0
    """The longest that it may take to fade. No relay may move until it has."""
    environment: ClassVar[str | None] = None
    """Words for how the units aged, where that is unlike a concentrator's cells in use."""
    needs_second_opinion: ClassVar[bool] = True
    """Whether a short that only the sweeper has seen leaves its unit a suspect."""

    def is_off(self, voltage_v: float, current_a: float) -> bool:
        return _is_current_off(voltage_v, current_a)

    def __str__(self) -> str:
        return f"{self.current_a:g} A"


class HighVoltage(Table):
    """A voltage between each unit's shorted leads and its frame."""

    kind: Literal["high-voltage"] = "high-voltage"
    voltage_v: float
    max_leakage_a: float
    """The most that one unit may leak."""

    current_a: ClassVar[float] = 0.0
    watchdog_s: ClassVar[None] = None
    in_series: ClassVar[bool] = False
    discharge_s: ClassVar[float] = _DISCHARGE_S
    environment: ClassVar[str | None] = "under high voltage"
    needs_second_opinion: ClassVar[bool] = True

    def is_off(self, voltage_v: float, current_a: float) -> bool:
        return abs(voltage_v) < _DISCHARGED_V

    def __str__(self) -> str:
        return f"{self.voltage_v:+g} V"


class Off(Table):
    """Nothing: the climate alone ages the units. Any source that they have is kept off."""

    kind: Literal["off"] = "off"
    on_high_voltage: bool = False
    """Whether their source is a high-voltage supply, which a person may have left charged."""

    current_a: ClassVar[float] = 0.0
    voltage_v: ClassVar[None] = None
    max_leakage_a: ClassVar[None] = None
    watchdog_s: ClassVar[None] = None
    environment: ClassVar[str | None] = None
    needs_second_opinion: ClassVar[bool] = False

    @property
    def in_series(self) -> bool:
        return not self.on_high_voltage

    @property
    def discharge_s(self) -> float:
        return _DISCHARGE_S if self.on_high_voltage else 0.0

    def is_off(self, voltage_v: float, current_a: float) -> bool:
        if self.on_high_voltage:
            return abs(voltage_v) < _DISCHARGED_V
        return _is_current_off(voltage_v, current_a)

    def __str__(self) -> str:
        return "no current"


Output = Annotated[Current | HighVoltage | Off, Field(discriminator="kind")]


def _is_current_off(voltage_v: float, current_a: float) -> bool:
    return abs(current_a) < OFF_CURRENT_A and abs(voltage_v) < _OFF_VOLTAGE_V
