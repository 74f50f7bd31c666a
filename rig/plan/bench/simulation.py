"""The bench file's `[simulation]`, which only the simulators read."""

from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from rig.plan.values import Celsius, Duration, Name, Pause, Positive, SlotNames, Table


class Fault(Table):
    kind: Name
    """One of the kinds of fault."""
    target: Name
    """The name of an instrument or a slot, as the kind needs."""
    at_s: Pause = Field(alias="at")
    """When it begins, from the start of the simulation."""
    lasts_s: Duration | None = Field(default=None, alias="lasts")
    """How long the cause stays. Each kind has its own default."""


class Simulation(Table):
    """The hidden truth of simulated cells. The defaults are those of Espinet-González et al."""

    device: Literal["cell", "module", "space-cell", "silicon-cell"] = "cell"
    """A `"cell"` fails by shorting, and the other three fade. A `"silicon-cell"` is one wafer,
    which gives about 4.4 W and 9 A in the light, and takes 0.66 V at 9 A in the dark."""
    activation_energy_ev: Positive = 1.58
    """The true activation energy."""
    sigma: Positive = 0.3
    """The σ of the lognormal lives of the devices that fade."""
    shape: Positive = 2.79
    """The Weibull shape of the cells that short."""
    scale_s: Duration = Field(default=25.12 * 3600, alias="scale")
    """The life at the reference temperature and current. For a cell it is the Weibull scale. For
    the others it is the median time to 80 % of a module's power, 95 % of a space cell's voltage, or
    95 % of a silicon cell's power."""
    reference_c: Celsius = 164.0
    """The junction temperature at which `scale` holds."""
    reference_current_a: Positive = 3.2
    """The current at which `scale` holds."""
    heat_alone: float = Field(default=0.0, ge=0, le=1)
    """The share of the rate at the reference current that remains with no current."""
    humidity_exponent: float = Field(default=0.0, ge=0, le=20)
    """The rate goes with this power of the humidity. A chamber that is given no humidity has 40
    %."""
    scale_cycles: float | None = Field(default=None, ge=1e-3)
    """As `scale`, but in thermal cycles. Without it, cycles do no harm."""
    reference_swing_k: float = Field(default=125.0, ge=1, le=1000)
    """The swing at which `scale_cycles` holds."""
    coffin_manson_exponent: float = Field(default=2.0, ge=1, le=20)
    """A cycle's damage goes with this power of its swing."""
    ramp_c_per_min: Positive = 3.0
    """A chamber's top speed."""
    chamber_lag_s: Duration = Field(default=120.0, alias="chamber_lag")
    """The time constant of the air."""
    carrier_lag_s: Duration = Field(default=40.0, alias="carrier_lag")
    """The time constant of a carrier."""
    die_lag_s: Duration = Field(default=0.02, alias="die_lag")
    """The time constant of a die on its carrier. Only a calibration is quick enough to see it."""
    reading_lag_s: Pause = Field(default=0.0, alias="reading_lag")
    """The time that a slow Keithley adds to each point of a sweep."""
    thermal_spread: float = Field(default=0.0, ge=0, lt=1)
    """With 0.2, each slot's true thermal resistances lie anywhere within ±20 % of its fixture's.
    With 0, they are as the bench says."""
    never_fail: SlotNames = ()
    """The slots whose cells last for ever."""
    faults: list[Fault] = Field(default_factory=list)
    """What goes wrong, and when. There may be at most 1,000."""

    @field_validator("heat_alone", "humidity_exponent", "scale_cycles")
    @classmethod
    def _not_of_modules(cls, value: float | None, info: ValidationInfo) -> float | None:
        if value and info.data.get("device") == "module":
            raise ValueError("must be left out: a simulated module ages only under high voltage")
        return value
