"""plan.toml: one test."""

import re
from difflib import get_close_matches
from typing import Annotated, Literal

from pydantic import Field

from rig.plan.values import (
    MAX_ENTRIES,
    Celsius,
    Duration,
    Fraction,
    Name,
    Pause,
    Positive,
    SlotNames,
    Table,
    written_as,
)

SWEPT_MEASURES = ("power", "voltage")
_MOST_CYCLES = 1_000_000
# Any higher, and no ramp could keep the units clear of the dew point.
Humidity = Annotated[float, Field(ge=5, le=90)]
Amperes = Annotated[float, Field(ge=0)]
"""Zero is heat alone."""


class Stress(Table):
    current_a: Amperes = 0.0
    voltage_v: float | None = None
    humidity_pct: Humidity | None = None
    limit_v: Positive = 0.0
    """Zero where there is no current and no sweep."""
    max_junction_c: Celsius
    watchdog_s: Duration | None = Field(default=None, alias="watchdog")
    chamber_drift_k: Positive = 5.0
    max_leakage_a: Positive = 1e-3
    max_oxygen_pct: Positive | None = None


class Measurement(Table):
    """Where the chamber goes for each inspection, and who makes it."""

    temperature_c: Celsius = 25.0
    humidity_pct: Humidity = 45.0
    ramp_c_per_min: Positive = 1.0
    by: Literal["sweep", "person"] = "sweep"


class Settle(Table):
    within_k: Positive = 0.5
    hold_s: Duration = Field(default=120.0, alias="hold")
    timeout_s: Duration = Field(default=3 * 3600.0, alias="timeout")
    chamber_within_k: Positive = 1.0
    dwell_within_k: float = Field(default=2.0, gt=0, le=10)


class Sweep(Table):
    min_current_a: Positive = 1e-6
    max_current_a: Positive
    points: int = Field(default=60, ge=10, le=2500)
    delay_s: Pause = Field(default=0.002, alias="delay")
    nplc: float = Field(default=0.1, ge=0.01, le=10)

    def currents_a(self) -> list[float]:
        """Even in log I, where a shunt shows, then even in I over the top decade, where the
        series resistance does."""
        knee_a = self.max_current_a / 10
        linear = self.points // 3
        steps = self.points - linear - 1
        ratio = knee_a / self.min_current_a
        low = [self.min_current_a * ratio ** (step / steps) for step in range(steps + 1)]
        return low + [knee_a * (1 + 9 * step / linear) for step in range(1, linear + 1)]


class Failure(Table):
    short_below: Fraction
    shunt_below: Fraction = 0.5
    probe_current_a: Positive = 0.001
    shunt_fails: bool = False


def _measure(name: object) -> object:
    if not isinstance(name, str) or not re.fullmatch(r"\w{1,60}", name) or name != name.lower():
        raise ValueError(
            'must be "power" or "voltage", of the sweeps, or an imported quantity such as "pmax_w"'
        )
    # Otherwise a slip of the hand would leave the test waiting for imports that never come.
    alike = [] if "_" in name else get_close_matches(name, SWEPT_MEASURES, 1, 0.75)
    if alike and alike != [name]:
        raise ValueError(f"would name an imported quantity; did you mean {alike[0]}?")
    return name


class Degradation(Table):
    """Life ends where a slow change crosses a threshold."""

    measure: Annotated[Literal["power", "voltage"] | str, written_as(_measure)]
    """Of the sweeps, or the name of an imported quantity."""
    threshold: float = Field(gt=0, lt=10)
    """As a fraction of the first value."""
    path: Literal["t", "t2", "sqrt-t", "power"] = "t"
    max_extrapolation: float = Field(default=3.0, ge=1, le=1000)
    photocurrent_a: Positive | None = None
    pass_fail: bool = False
    """The test ends in a pass or a fail by this threshold."""

    @property
    def is_imported(self) -> bool:
        return self.measure not in SWEPT_MEASURES


def _distribution(name: object) -> object:
    from analysis.life.distributions import DISTRIBUTIONS  # slow, and most plans name none

    if not isinstance(name, str) or name not in DISTRIBUTIONS:
        raise ValueError(f"must be {' or '.join(map(repr, DISTRIBUTIONS))}")
    return name


class Use(Table):
    distribution: Annotated[str, written_as(_distribution)] = "weibull"
    temperature_c: Celsius = 80.0
    hours_per_day: float = Field(default=8.0, gt=0, le=24)
    fraction: Fraction = 0.05
    warranty_years: Positive = 25.0
    confidence: float = Field(default=0.9, gt=0.5, lt=1)
    junction_error_k: float = Field(default=2.0, ge=0, le=50)
    group_error_k: float = Field(default=1.0, ge=0, le=50)
    target_years: Positive | None = None
    end_when_shown: bool = False
    swing_k: float | None = Field(default=None, ge=0.1, le=1000)

    @property
    def claim(self) -> object:
        """All that a target says."""
        life = self.distribution, self.fraction, self.temperature_c, self.hours_per_day
        return self.target_years, self.confidence, life


class Qualification(Table):
    """What is assumed of the cells, in a test that gives a verdict on the target in `[use]`."""

    lowest_ev: float = Field(default=0.9, ge=0.01, le=5)
    highest_ev: float = Field(default=1.6, ge=0.01, le=5)
    lowest_shape: float = Field(default=1.0, ge=0.1, le=20)
    highest_shape: float = Field(default=5.0, ge=0.1, le=20)
    bad_fraction: Fraction = 0.5


class Guess(Table):
    activation_energy_ev: float = Field(gt=0, le=10)
    shape: float = Field(ge=0.1, le=100)
    life_s: Annotated[Duration, Field(ge=0.001)] = Field(alias="life")
    temperature_c: Celsius

    def in_hours(self) -> dict[str, float]:
        return self.model_dump(exclude={"life_s"}) | {"life_h": self.life_s / 3600}


class Step(Table):
    """What it leaves out stays as the group and the stress table have it."""

    lasts_s: Duration = Field(alias="lasts")
    soak_s: Pause = Field(default=0.0, alias="soak")
    junction_c: Celsius | None = None
    humidity_pct: Humidity | None = None
    current_a: Positive | None = None
    voltage_v: float | None = None


class SegmentTable(Table):
    """What it leaves out is as the group and the stress table have it."""

    temperature_c: Celsius
    humidity_pct: Humidity | None = None
    ramp_c_per_min: Positive | None = None
    dwell_s: Pause = Field(default=0.0, alias="dwell")
    current_a: Amperes | None = None


class GroupTable(Table):
    name: Name
    slots: SlotNames
    junction_c: Celsius | None = None
    current_a: Amperes | None = None
    forward_voltage_v: Positive = 0.0
    cycle_s: Duration | None = Field(default=None, alias="cycle")
    poll_s: Duration = Field(default=60.0, alias="poll")
    end_after_s: Duration | None = Field(default=None, alias="end_after")
    start_paused: bool = False
    end_after_failures: int | None = Field(default=None, gt=0)
    end_after_cycles: int | None = Field(default=None, gt=0, le=_MOST_CYCLES)
    steps: list[Step] = Field(default_factory=list, max_length=100)
    segments: list[SegmentTable] = Field(default_factory=list, max_length=100)
    repeat: int = Field(default=1, gt=0, le=_MOST_CYCLES)

    @property
    def counts_cycles(self) -> bool:
        return len({segment.temperature_c for segment in self.segments}) > 1


class Labels(Table):
    serial: str | None = None
    lot: str | None = None


class Backup(Table):
    folder: str = Field(min_length=1, max_length=1000)
    every_s: Duration = Field(default=86400.0, alias="every")


class Plan(Table):
    name: Name
    bench: Name = "bench.toml"
    stress: Stress
    settle: Settle = Settle()
    sweep: Sweep | None = None
    measurement: Measurement = Measurement()
    failure: Failure = Failure(short_below=0.5)
    degradation: Degradation | None = None
    use: Use = Use()
    qualification: Qualification | None = None
    guess: Guess | None = None
    backup: Backup | None = None
    groups: list[GroupTable] = Field(min_length=1, max_length=MAX_ENTRIES)
    cells: dict[str, Labels] = Field(default_factory=dict)

    @property
    def has_person(self) -> bool:
        return self.sweep is None or self.measurement.by == "person"

    def is_inspected_elsewhere(self, group: GroupTable) -> bool:
        """As `[measurement]` says, and not in the climate of its stress."""
        is_needed = self.stress.voltage_v is not None or self.has_person or group.counts_cycles
        return is_needed or "measurement" in self.model_fields_set

    def current_of(self, group: GroupTable) -> float:
        """For those of its steps and segments that give none."""
        return self.stress.current_a if group.current_a is None else group.current_a
