"""bench.toml: what the lab owns.

The docstring under each key is its entry in docs/reference/bench-keys.md.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field, field_validator

from rig.plan.bench.instrument import Instrument
from rig.plan.bench.simulation import Simulation
from rig.plan.values import (
    MAX_ENTRIES,
    MAX_SLOTS,
    Celsius,
    Channel,
    Channels,
    Day,
    Duration,
    Name,
    Positive,
    SlotNames,
    Table,
)

Resistance = Annotated[float, Field(ge=0)]


class Limits(Table):
    max_current_a: float = Field(default=0.0, ge=0)
    """The highest current of a stress or a sweep. A bench with a source or a sweeper must give it.
    Each instrument's own rating is checked too."""
    max_voltage_v: float = Field(default=0.0, ge=0)
    """The highest `limit_v`. A bench with a source or a sweeper must give it."""
    max_high_voltage_v: Positive | None = None
    """The highest high voltage, of either sign. Without it, no plan may use one."""
    max_chamber_c: Celsius
    """The highest set point."""
    min_chamber_c: Celsius = 20.0
    """The lowest set point."""
    safe_c: Celsius = 25.0
    """The set point of a chamber whose group has ended or is made safe."""
    touch_c: Celsius = 45.0
    """A chamber that was made safe is "safe to open" once its air and its cells are this cool."""
    min_touch_c: Celsius = 0.0
    """It is not safe to open while its air or any cell is colder than this."""


class Oven(Table):
    """A chamber with no remote control."""

    thermocouple: Channels = ()
    """The meter channel of a thermocouple in the oven's air. Without it, nothing measures the
    oven."""
    dial_c: Celsius
    """What the dial is set to. A plan that needs another temperature is refused, and the message
    says which."""


class SupplySweeper(Table):
    """A supply and a meter, for sweeps beyond any SMU."""

    supply: Channels
    """The supply channel that drives the force bus. Its driver must be able to change levels while
    it is on, as those of the N6700 family can."""
    voltage: Channels
    """The meter channel on the sense bus."""
    current: Channels
    """The meter channel across the shunt."""
    shunt_ohm: Positive
    """The resistance of the shunt in the force bus."""


class Fixture(Table):
    slots: SlotNames
    """Names for the fixture's slots, which must be unique on the bench."""
    chamber: Name
    """The instrument or the oven that heats them."""
    sweeper: str = Field(default="", max_length=200)
    """The SMU, or the entry of `[sweepers]`, that sweeps them. Without one there are no relays, and
    a person inspects."""
    source: Channels = ()
    """The channels that stress them. Without any, only the climate does. Cells on one channel are
    in series, and modules on one high-voltage supply are in parallel."""
    force_relay: Channels = ()
    """Each moves a cell from its source to the sweeper's bus. Only a single cell on an SMU of its
    own can do without."""
    sense_relay: Channels = ()
    """Each joins a cell's sense pair to the bus."""
    bus_relay: Channels = ()
    """It joins the fixture's bus to the sweeper."""
    thermocouple: Channels = ()
    """Meter channels, on a card that has no relays in use. Without them, the chamber's own sensor
    is used."""
    door: Channels = ()
    """A meter channel that reads over 2.5 V while the door is shut. An open door trips the group at
    its next reading."""
    leakage: Channels = ()
    """Meter channels, each across a resistor from a module's frame to earth."""
    leakage_ohm: Positive = 10_000.0
    """The value of that resistor."""
    oxygen: Channels = ()
    """The meter channel of an oxygen analyser, whose output is 0 V with no oxygen."""
    oxygen_pct_per_v: Positive = 5.0
    """The scale of that output."""
    sensor: Literal["carrier", "air"]
    """What the temperature sensor touches. A `"carrier"` needs `thermocouple`."""
    junction_to_sensor_k_w: Resistance = 0.0
    """The thermal resistance from a junction to its sensor. A fixture with a source must give it.
    Measure it, as the activation energy depends on it."""
    sensor_to_air_k_w: Resistance = 0.0
    """The thermal resistance from the sensor to the air, which only chooses the set point. A
    `"carrier"` with a source must give it, and `"air"` must leave it out."""
    sensor_error_k: float = Field(default=1.5, ge=0, le=20)
    """How far the sensor and its meter may be wrong. It counts once every slot is in
    `[thermal]`."""
    lead_ohm: Resistance = 0.0
    """The resistance from a source to its cells and back. Power that is lost here does not count as
    the cells'."""

    @property
    def junction_to_air_k_w(self) -> float:
        return self.junction_to_sensor_k_w + self.sensor_to_air_k_w


class Thermal(Table):
    """One slot's measured thermal resistances, which take the place of its fixture's."""

    junction_to_sensor_k_w: Resistance
    """The slot's own thermal resistance from the junction to the sensor."""
    error_k_w: Positive
    """How far that may be wrong."""
    sensor_to_air_k_w: Resistance | None = None
    """Without it, the fixture's applies. Leave it out for a sensor in the `"air"`."""
    measured: Day | None = None
    """The date of the measurement, for the record."""
    delay_s: Duration | None = Field(default=None, alias="delay")
    """The time from cutting the current to the first reading, for the record."""


@dataclass(frozen=True)
class Slot:
    """One place for a unit, with the channels that reach it."""

    name: str
    fixture: Fixture
    source: Channel | None
    force_relay: Channel | None
    sense_relay: Channel | None
    bus_relay: Channel | None
    thermocouple: Channel | None
    door: Channel | None
    leakage: Channel | None
    oxygen: Channel | None
    thermal: Thermal | None = None

    @property
    def junction_to_sensor_k_w(self) -> float:
        return (self.thermal or self.fixture).junction_to_sensor_k_w

    @property
    def junction_to_air_k_w(self) -> float:
        to_air_k_w = self.thermal.sensor_to_air_k_w if self.thermal else None
        if to_air_k_w is None:
            to_air_k_w = self.fixture.sensor_to_air_k_w
        return self.junction_to_sensor_k_w + to_air_k_w

    @property
    def required_source(self) -> Channel:
        """For a caller that applies an output, as the rules then require a source."""
        if self.source is None:
            raise LookupError(f"slot {self.name} has no source")
        return self.source

    @property
    def chamber_channel(self) -> Channel:
        """Stands for its chamber among the sources, where heat alone is a stress."""
        return Channel(self.fixture.chamber, 0)

    @property
    def cell_relays(self) -> list[Channel]:
        return [relay for relay in (self.force_relay, self.sense_relay) if relay]

    @property
    def bus_relays(self) -> list[Channel]:
        return [self.bus_relay] if self.bus_relay else []

    @property
    def instruments(self) -> list[str]:
        channels = [self.source, *self.cell_relays, *self.bus_relays, self.thermocouple, self.door]
        channels += [self.leakage, self.oxygen]
        named = [channel.instrument for channel in channels if channel]
        return list(filter(None, [self.fixture.chamber, self.fixture.sweeper, *named]))

    def unswept(self) -> "Slot":
        """With its relays at rest it is on its source, and needs no sweeper and no switch."""
        fixture = self.fixture.model_copy(update={"sweeper": ""})
        return replace(self, fixture=fixture, force_relay=None, sense_relay=None, bus_relay=None)


class Bench(Table):
    limits: Limits
    """What no plan may exceed."""
    instruments: dict[str, Instrument]
    """The instruments, under names of your choice. Only those that a plan needs are opened."""
    ovens: dict[str, Oven] = Field(default_factory=dict)
    """Chambers that have no remote control, at most 1,000."""
    sweepers: dict[str, SupplySweeper] = Field(default_factory=dict)
    """Sweepers that are made of a supply and a meter, at most 1,000."""
    fixtures: list[Fixture] = Field(min_length=1, max_length=MAX_SLOTS)
    """One for each row of slots."""
    thermal: dict[str, Thermal] = Field(default_factory=dict)
    """Measured thermal resistances, by slot."""
    simulation: Simulation = Simulation()
    """How the simulators behave. A real run ignores it."""

    @field_validator("ovens", "sweepers", mode="before")
    @classmethod
    def _limit_entries(cls, table: object) -> object:
        """A dict's max_length would be tested only after every entry had been read."""
        if isinstance(table, dict) and len(table) > MAX_ENTRIES:
            raise ValueError(f"has more than the limit of {MAX_ENTRIES:,} entries")
        return table

    @field_validator("fixtures")
    @classmethod
    def _limit_slots(cls, fixtures: list[Fixture]) -> list[Fixture]:
        if (slots := sum(len(fixture.slots) for fixture in fixtures)) > MAX_SLOTS:
            raise ValueError(f"have {slots:,} slots in all, over the limit of {MAX_SLOTS:,}")
        return fixtures

    @field_validator("simulation")
    @classmethod
    def _limit_faults(cls, simulation: Simulation) -> Simulation:
        if len(simulation.faults) > MAX_ENTRIES:
            raise ValueError(f"has more than the limit of {MAX_ENTRIES:,} faults")
        return simulation

    def has_role(self, name: str, role: str) -> bool:
        """False too for an instrument, or a model, that does not exist."""
        entry = self.instruments.get(name)
        return entry is not None and entry.has_driver and role in entry.driver_model.roles

    def sweeping_output(self, sweeper: str) -> Channel:
        return self.sweepers[sweeper].supply[0] if sweeper in self.sweepers else Channel(sweeper, 1)

    def slots(self) -> dict[str, Slot]:
        return self._slots

    @cached_property
    def _slots(self) -> dict[str, Slot]:
        """Made once, as the rules ask for them at every oven, sweeper and fault."""
        return {
            name: Slot(
                name,
                fixture,
                _channel_of(fixture.source, index),
                _channel_of(fixture.force_relay, index),
                _channel_of(fixture.sense_relay, index),
                _channel_of(fixture.bus_relay, index),
                _channel_of(fixture.thermocouple, index),
                _channel_of(fixture.door, index),
                _channel_of(fixture.leakage, index),
                _channel_of(fixture.oxygen, index),
                self.thermal.get(name),
            )
            for fixture in self.fixtures
            for index, name in enumerate(fixture.slots)
        }


def _channel_of(channels: tuple[Channel, ...], index: int) -> Channel | None:
    """A fixture lists one channel for each slot, one for all of them, or none."""
    return channels[index % len(channels)] if channels else None
