"""bench.toml: what the lab owns."""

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
    """Zero, as is the voltage, on a bench with no source and no sweeper."""
    max_voltage_v: float = Field(default=0.0, ge=0)
    max_high_voltage_v: Positive | None = None
    max_chamber_c: Celsius
    min_chamber_c: Celsius = 20.0
    safe_c: Celsius = 25.0
    touch_c: Celsius = 45.0
    min_touch_c: Celsius = 0.0


class Oven(Table):
    """A chamber with no remote control."""

    thermocouple: Channels = ()
    """Without one, nothing measures it."""
    dial_c: Celsius


class SupplySweeper(Table):
    """A supply and a meter, for sweeps beyond any SMU."""

    supply: Channels
    voltage: Channels
    current: Channels
    shunt_ohm: Positive


class Fixture(Table):
    slots: SlotNames
    chamber: Name
    sweeper: str = Field(default="", max_length=200)
    source: Channels = ()
    force_relay: Channels = ()
    sense_relay: Channels = ()
    bus_relay: Channels = ()
    thermocouple: Channels = ()
    door: Channels = ()
    leakage: Channels = ()
    leakage_ohm: Positive = 10_000.0
    oxygen: Channels = ()
    oxygen_pct_per_v: Positive = 5.0
    sensor: Literal["carrier", "air"]
    junction_to_sensor_k_w: Resistance = 0.0
    sensor_to_air_k_w: Resistance = 0.0
    sensor_error_k: float = Field(default=1.5, ge=0, le=20)
    lead_ohm: Resistance = 0.0

    @property
    def junction_to_air_k_w(self) -> float:
        return self.junction_to_sensor_k_w + self.sensor_to_air_k_w


class Thermal(Table):
    """One slot's measured thermal resistances, which take the place of its fixture's."""

    junction_to_sensor_k_w: Resistance
    error_k_w: Positive
    sensor_to_air_k_w: Resistance | None = None
    measured: Day | None = None
    delay_s: Duration | None = Field(default=None, alias="delay")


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
        """For whoever applies an output, which the rules allow only where there is a source."""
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
    instruments: dict[str, Instrument]
    ovens: dict[str, Oven] = Field(default_factory=dict)
    sweepers: dict[str, SupplySweeper] = Field(default_factory=dict)
    fixtures: list[Fixture] = Field(min_length=1, max_length=MAX_SLOTS)
    thermal: dict[str, Thermal] = Field(default_factory=dict)
    simulation: Simulation = Simulation()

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
