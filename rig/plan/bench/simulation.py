"""The bench file's `[simulation]`, which only the simulators read."""

from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from rig.plan.values import Celsius, Duration, Name, Pause, Positive, SlotNames, Table


class Fault(Table):
    kind: Name
    target: Name
    at_s: Pause = Field(alias="at")
    lasts_s: Duration | None = Field(default=None, alias="lasts")


class Simulation(Table):
    """The hidden truth of simulated cells. The defaults are those of Espinet-González et al."""

    device: Literal["cell", "module", "space-cell", "silicon-cell"] = "cell"
    activation_energy_ev: Positive = 1.58
    sigma: Positive = 0.3
    shape: Positive = 2.79
    scale_s: Duration = Field(default=25.12 * 3600, alias="scale")
    reference_c: Celsius = 164.0
    reference_current_a: Positive = 3.2
    heat_alone: float = Field(default=0.0, ge=0, le=1)
    humidity_exponent: float = Field(default=0.0, ge=0, le=20)
    scale_cycles: float | None = Field(default=None, ge=1e-3)
    reference_swing_k: float = Field(default=125.0, ge=1, le=1000)
    coffin_manson_exponent: float = Field(default=2.0, ge=1, le=20)
    ramp_c_per_min: Positive = 3.0
    chamber_lag_s: Duration = Field(default=120.0, alias="chamber_lag")
    carrier_lag_s: Duration = Field(default=40.0, alias="carrier_lag")
    die_lag_s: Duration = Field(default=0.02, alias="die_lag")
    reading_lag_s: Pause = Field(default=0.0, alias="reading_lag")
    thermal_spread: float = Field(default=0.0, ge=0, lt=1)
    never_fail: SlotNames = ()
    faults: list[Fault] = Field(default_factory=list)

    @field_validator("heat_alone", "humidity_exponent", "scale_cycles")
    @classmethod
    def _not_of_modules(cls, value: float | None, info: ValidationInfo) -> float | None:
        if value and info.data.get("device") == "module":
            raise ValueError("must be left out: a simulated module ages only under high voltage")
        return value
