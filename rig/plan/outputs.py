"""What a group's sources give during a segment.

Each kind answers the same questions, so that nothing needs to ask which kind it has.
`rig.control.outputs` applies and polls them.
"""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from rig.plan.values import Table

# A supply module reads back in steps of 7 mA. The voltage shows an output that is on, but open.
_OFF_CURRENT_A = 0.02
_OFF_VOLTAGE_V = 0.5
_DISCHARGED_V = 10.0


class Current(Table):
    """Forward through each unit, in the dark."""

    kind: Literal["current"] = "current"
    current_a: float
    watchdog_s: float | None
    """After this long with no word from the computer, a source switches itself off."""

    voltage_v: ClassVar[None] = None
    max_leakage_a: ClassVar[None] = None
    """None where no leakage is read."""
    in_series: ClassVar[bool] = True
    """Of units that share a source."""
    discharge_s: ClassVar[float] = 0.0
    """The longest that it may take to fade. No relay may move until it has."""
    environment: ClassVar[str | None] = None
    """Where the units aged, if a concentrator's cells do not age so."""

    def is_off(self, voltage_v: float, current_a: float) -> bool:
        return abs(current_a) < _OFF_CURRENT_A and abs(voltage_v) < _OFF_VOLTAGE_V

    def __str__(self) -> str:
        return f"{self.current_a:g} A"


class HighVoltage(Table):
    """Between each unit's shorted leads and its frame."""

    kind: Literal["high-voltage"] = "high-voltage"
    voltage_v: float
    max_leakage_a: float
    """Of one unit."""

    current_a: ClassVar[float] = 0.0
    watchdog_s: ClassVar[None] = None
    in_series: ClassVar[bool] = False
    discharge_s: ClassVar[float] = 20.0
    environment: ClassVar[str | None] = "under high voltage"

    def is_off(self, voltage_v: float, current_a: float) -> bool:
        return abs(voltage_v) < _DISCHARGED_V

    def __str__(self) -> str:
        return f"{self.voltage_v:+g} V"


Output = Annotated[Current | HighVoltage, Field(discriminator="kind")]
