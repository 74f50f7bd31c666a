"""plan.toml: one test.

The docstring under each key is its entry in docs/reference/plan-keys.md.
"""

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
    """The forward current through each cell, unless a group or a segment gives its own. With 0,
    heat alone ages the cells. Where a group has a source, the plan must state a current, even if it
    is 0, or `voltage_v`."""
    voltage_v: float | None = None
    """The high voltage on each module's shorted leads, with its sign, and at least 50 V in size. It
    takes the place of a current."""
    humidity_pct: Humidity | None = None
    """The relative humidity under stress. A test by high voltage needs it."""
    limit_v: Positive = 0.0
    """The voltage limit of the sources and the sweeper, which a current or a sweep needs. It must
    exceed the forward voltage of the longest string. One cell of a string is swept to at most twice
    `forward_voltage_v`."""
    max_junction_c: Celsius
    """The highest temperature that the package can take. A plan that reaches it is refused, and a
    reading above it trips the group."""
    watchdog_s: Duration | None = Field(default=None, alias="watchdog")
    """A source that has a watchdog switches off after this long without the computer. It is from 1
    s to 1 h, and at least 1.5 times `poll`."""
    chamber_drift_k: Positive = 5.0
    """The group trips if its chamber is this far from the set point under stress."""
    max_leakage_a: Positive = 1e-3
    """Under high voltage, a module that leaks more than this trips its group."""
    max_oxygen_pct: Positive | None = None
    """With more oxygen than this, the group stays cool and off."""


class Measurement(Table):
    temperature_c: Celsius = 25.0
    """The temperature of the cells during an inspection. If it is above the bench's `touch_c`, it
    may be no hotter than the stress."""
    humidity_pct: Humidity = 45.0
    """The default applies only where the stress has a humidity. Give one to have the dew point
    watched in a dry test."""
    ramp_c_per_min: Positive = 1.0
    """The rate on the way there, and on the way back unless a segment has its own. It is at least
    0.01."""
    by: Literal["sweep", "person"] = "sweep"
    """With `"person"`, the group also pauses at each inspection and asks for someone. It does not
    ask before the first stress or after the last."""


class Settle(Table):
    within_k: Positive = 0.5
    """The most that any cell's sensor may vary during `hold`."""
    hold_s: Duration = Field(default=120.0, alias="hold")
    """How long the sensors must be steady before a sweep."""
    timeout_s: Duration = Field(default=3 * 3600.0, alias="timeout")
    """The group trips if heating or settling takes longer than this."""
    chamber_within_k: Positive = 1.0
    """How near to its set point the air must be."""
    dwell_within_k: float = Field(default=2.0, gt=0, le=10)
    """How near to an end of a thermal cycle a cell must be for its dwell to count."""


class Sweep(Table):
    min_current_a: Positive = 1e-6
    """The first point, which must be at least two decades below the last."""
    max_current_a: Positive
    """The last point."""
    points: int = Field(default=60, ge=10, le=2500)
    """A third of them are evenly spaced over the top decade of current. The rest are evenly spaced
    in the logarithm of the current below that."""
    delay_s: Pause = Field(default=0.002, alias="delay")
    """The wait before each reading."""
    nplc: float = Field(default=0.1, ge=0.01, le=10)
    """The integration time of a reading, in power-line cycles."""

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
    """Fractions are of the voltage in the cell's own baseline sweep."""

    short_below: Fraction
    """A cell is shorted if its voltage at the stress current is below this fraction. If the sweep
    does not reach that current, its last point is used."""
    shunt_below: Fraction = 0.5
    """A cell has a partial shunt if its voltage at the probe current is below this fraction."""
    probe_current_a: Positive = 0.001
    """It must be at least twice the sweep's first point, and below both its last point and the
    stress current."""
    shunt_fails: bool = False
    """Whether a partial shunt is a failure. If not, it is recorded and the cell stays in the
    test."""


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
    measure: Annotated[Literal["power", "voltage"] | str, written_as(_measure)]
    """`"power"` is found from the sweeps by superposition, and `"voltage"` is that of the sweeps at
    the stress current. Any other name is an imported quantity, such as `"pmax_w"`."""
    threshold: float = Field(gt=0, lt=10)
    """A fraction of the unit's first value: below 1 for a fall, and above 1 for a rise."""
    path: Literal["t", "t2", "sqrt-t", "power"] = "t"
    """What the change is in proportion to: time, its square, its square root, or a fitted power of
    it."""
    max_extrapolation: float = Field(default=3.0, ge=1, le=1000)
    """A crossing beyond this many times a unit's age is censored. A fit of all paths at once needs
    one unit that crosses within it."""
    photocurrent_a: Positive | None = None
    """The current in the light, which `"power"` needs. The sweep must reach it."""
    pass_fail: bool = False
    """Whether the test ends in a pass or a fail by this threshold. Every group then needs an end in
    hours or cycles."""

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
    """The distribution of lives: `"weibull"` or `"lognormal"`."""
    temperature_c: Celsius = 80.0
    """The junction temperature in use."""
    hours_per_day: float = Field(default=8.0, gt=0, le=24)
    """It turns hours of use into years."""
    fraction: Fraction = 0.05
    """Life is stated as the time by which this fraction has failed."""
    warranty_years: Positive = 25.0
    """The age at which the fraction failed is stated. Unless the plan gives this key, only the JSON
    has that result."""
    confidence: float = Field(default=0.9, gt=0.5, lt=1)
    """The confidence level of intervals and bounds."""
    junction_error_k: float = Field(default=2.0, ge=0, le=50)
    """How far all junction temperatures together may be wrong. Its effect is shown beside the
    result. Once every slot is in the bench's `[thermal]`, the default is worked out from there."""
    group_error_k: float = Field(default=1.0, ge=0, le=50)
    """The same, for each group on its own."""
    target_years: Positive | None = None
    """The life that the test is to show. The test then gets a stopping rule, and a bound that holds
    even if the test ends early."""
    end_when_shown: bool = False
    """Whether the rig ends the test once that target is shown."""
    swing_k: float | None = Field(default=None, ge=0.1, le=1000)
    """The swing of a thermal cycle in use, at which a life in cycles is stated."""

    @property
    def claim(self) -> object:
        """Everything that defines the target, to tell whether it has changed."""
        life = self.distribution, self.fraction, self.temperature_c, self.hours_per_day
        return self.target_years, self.confidence, life


class Qualification(Table):
    lowest_ev: float = Field(default=0.9, ge=0.01, le=5)
    """The lowest activation energy that the cells may have."""
    highest_ev: float = Field(default=1.6, ge=0.01, le=5)
    """The highest that they may have. If it is known, give it as both."""
    lowest_shape: float = Field(default=1.0, ge=0.1, le=20)
    """The lowest Weibull shape that the cells may have."""
    highest_shape: float = Field(default=5.0, ge=0.1, le=20)
    """The highest that they may have. If it is known, give it as both."""
    bad_fraction: Fraction = 0.5
    """The fraction that a bad lot has lost by `warranty_years`. It is used for the buyer's risk,
    and must be above `use.fraction`."""


class Guess(Table):
    activation_energy_ev: float = Field(gt=0, le=10)
    """The activation energy that you expect."""
    shape: float = Field(ge=0.1, le=100)
    """The Weibull shape."""
    life_s: Annotated[Duration, Field(ge=0.001)] = Field(alias="life")
    """The Weibull scale, which is the time under stress by which 63 % have failed."""
    temperature_c: Celsius
    """The junction temperature at which that life holds."""

    def in_hours(self) -> dict[str, float]:
        return self.model_dump(exclude={"life_s"}) | {"life_h": self.life_s / 3600}


class Step(Table):
    """What it leaves out stays as the group and the stress table have it."""

    lasts_s: Duration = Field(alias="lasts")
    """The step's time under stress, including any ramps under high voltage."""
    soak_s: Pause = Field(default=0.0, alias="soak")
    """Time at the step's temperature and humidity before its current or voltage goes on. It does
    not count as age, so a step of heat alone cannot have one."""
    junction_c: Celsius | None = None
    """The mean junction temperature."""
    humidity_pct: Humidity | None = None
    """The relative humidity."""
    current_a: Positive | None = None
    """The current, which may not exceed the group's."""
    voltage_v: float | None = None
    """The high voltage. At a change of sign, the group waits for a person."""


class SegmentTable(Table):
    """What it leaves out is as the group and the stress table have it."""

    temperature_c: Celsius
    """The mean junction temperature, including the heat of any current."""
    humidity_pct: Humidity | None = None
    """Without it, that of `[stress]` applies. Below 10 °C no humidity is held, and the air is kept
    dry."""
    ramp_c_per_min: Positive | None = None
    """The rate of the air on the way there, at least 0.01. Without it, the chamber goes at its own
    pace."""
    dwell_s: Pause = Field(default=0.0, alias="dwell")
    """The time at the temperature, at least 0.1 s. With none, the segment is only its ramp, as for
    a current that flows while the chamber heats."""
    current_a: Amperes | None = None
    """Without it, the group's current applies. With 0 there is none."""


class GroupTable(Table):
    name: Name
    """It must be unique in the plan."""
    slots: SlotNames
    """The bench's slots that the group uses, all in one chamber."""
    junction_c: Celsius | None = None
    """The mean junction temperature under stress."""
    current_a: Amperes | None = None
    """The group's own current, in place of that of `[stress]`. With 0, heat alone ages it."""
    forward_voltage_v: Positive = 0.0
    """The voltage of a typical cell under stress, which a current or a sweep needs. It gives the
    self-heating, and reveals a cell that is shorted from the start."""
    cycle_s: Duration | None = Field(default=None, alias="cycle")
    """The time under stress between two inspections."""
    poll_s: Duration = Field(default=60.0, alias="poll")
    """The time between readings of the sources and temperatures under stress."""
    end_after_s: Duration | None = Field(default=None, alias="end_after")
    """The group ends after this time under stress."""
    start_paused: bool = False
    """Whether the group waits, cool and off, until it is resumed. A rehearsal does not wait."""
    end_after_failures: int | None = Field(default=None, ge=1)
    """The group ends when this many cells have failed. It counts only sudden failures, so it cannot
    be used with `[degradation]`."""
    end_after_cycles: int | None = Field(default=None, ge=1, le=_MOST_CYCLES)
    """The group ends after this many counted thermal cycles."""
    steps: list[Step] = Field(default_factory=list, max_length=100)
    """The levels of a step-stress test. The group ends with its last step."""
    segments: list[SegmentTable] = Field(default_factory=list, max_length=100)
    """The temperatures and currents that the group goes round, in order."""
    repeat: int = Field(default=1, ge=1, le=_MOST_CYCLES)
    """How many times the group goes round its segments between two inspections."""

    @property
    def counts_cycles(self) -> bool:
        return len({segment.temperature_c for segment in self.segments}) > 1


class Labels(Table):
    serial: str | None = None
    """The cell's serial number, which is kept in the `cells` view."""
    lot: str | None = None
    """The cell's lot, which is kept there too."""


class Backup(Table):
    folder: str = Field(min_length=1, max_length=1000)
    """Where the copies go: a full path, or one relative to the run's folder."""
    every_s: Duration = Field(default=86400.0, alias="every")
    """The time between copies."""


class Plan(Table):
    name: Name
    """The title in the status and the report."""
    bench: Name = "bench.toml"
    """The bench file, relative to the plan."""
    stress: Stress
    """The current or voltage, and the limits that trip a group."""
    settle: Settle = Settle()
    """When a temperature counts as steady."""
    sweep: Sweep | None = None
    """The dark I-V sweep. Without it no sweeper is used, and a person inspects."""
    measurement: Measurement = Measurement()
    """In which climate inspections are made, and by whom."""
    failure: Failure = Failure(short_below=0.5)
    """What counts as a sudden failure. A plan with a sweep needs it."""
    degradation: Degradation | None = None
    """What counts as a failure by slow change."""
    use: Use = Use()
    """The conditions for which life is stated."""
    qualification: Qualification | None = None
    """It makes the test a qualification."""
    guess: Guess | None = None
    """The life that you expect."""
    backup: Backup | None = None
    """Where and how often the run is copied."""
    groups: list[GroupTable] = Field(min_length=1, max_length=MAX_ENTRIES)
    """One for each set of cells that share a chamber and a stress."""
    cells: dict[str, Labels] = Field(default_factory=dict)
    """Serial numbers and lots, by slot."""

    @property
    def has_high_voltage(self) -> bool:
        return self.stress.voltage_v is not None

    @property
    def has_person(self) -> bool:
        return self.sweep is None or self.measurement.by == "person"

    def is_inspected_elsewhere(self, group: GroupTable) -> bool:
        """Whether the group goes to the climate of `[measurement]` for its inspections."""
        is_needed = self.has_high_voltage or self.has_person or group.counts_cycles
        return is_needed or "measurement" in self.model_fields_set

    def current_of(self, group: GroupTable) -> float:
        """The group's current, for each step or segment that gives none."""
        return self.stress.current_a if group.current_a is None else group.current_a
