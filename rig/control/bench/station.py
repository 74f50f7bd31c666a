"""One group's share of the bench: its chamber, its sources and the way to its sweeper."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from drivers.connection.turns import cutting
from drivers.errors import InstrumentError, Rejected
from drivers.instruments.supply_sweeper import SupplySweeper
from drivers.instruments.watched_oven import UnmeasuredOven
from drivers.roles import (
    Chamber,
    ChamberReading,
    CurrentSource,
    HighVoltage,
    HumidChamber,
    Meter,
    SourceReading,
    StartingChamber,
    Sweeper,
    SweepPoint,
)
from rig.control.bench.bus_probe import finds_load
from rig.control.bench.instruments import RELAY_SETTLING_S, Instruments
from rig.control.clock import Clock
from rig.control.sharing.sweeper_turn import Meanwhile
from rig.control.trip import Trip
from rig.plan.bench.schema import Slot
from rig.plan.compiler import LEAST_HUMID_C
from rig.plan.programme import Group, Programme
from rig.plan.values import Channel, by_instrument
from rig.store.kinds import Kind

_DRY_PCT = 40.0
# A unit that trails the air on its way up from the cold stays above the dew point of this.
_DRY_WHEN_COLD_PCT = 10.0
DOOR_SHUT_V = 2.5
OUTPUT_SETTLING_S = 0.06
_OFF_READINGS = 10
_DISCHARGE_STEP_S = 0.5


@dataclass(frozen=True)
class ClimateReading:
    air_c: float | None
    set_point_c: float
    sensors_c: dict[str, float | None]
    """By slot: its thermocouple, or the chamber's own sensor where it has none."""
    open_doors: list[Channel]
    humidity_pct: float | None = None
    oxygen_pct: float | None = None
    wild: frozenset[str] = frozenset()
    """The slots whose reading is not to be believed."""


class SweeperError(InstrumentError):
    """A sweeper could not be stopped. With its relays open, that harms no unit."""


class Station:
    def __init__(
        self, programme: Programme, group: Group, instruments: Instruments, clock: Clock
    ) -> None:
        self.group_name = group.name
        self.slots = programme.slots_of(group)
        self.sources = {
            name: [Channel(name, number) for number in numbers]
            for name, numbers in by_instrument(slot.source for slot in self.slots).items()
        }
        dial_c = programme.unmeasured_dial_c(group)
        self.chamber: Chamber = (
            instruments.drivers[self.slots[0].fixture.chamber]
            if dial_c is None
            else UnmeasuredOven(dial_c)
        )
        self.has_oven = programme.oven_of(group) is not None
        """An oven takes no orders, so only a person can cool it."""
        self.safe_c = programme.bench.limits.safe_c
        self.goes_cold = group.coldest_air_c < LEAST_HUMID_C
        self.dry_pct = _DRY_WHEN_COLD_PCT if self.goes_cold else _DRY_PCT
        self.ageing_chambers = [self.slots[0].chamber_channel] if group.ages_with_no_output else []
        """Its chamber, if the units age for as long as that keeps its climate."""
        self._programme = programme
        self._group = group
        self._output = group.output
        self._humid: HumidChamber | None = None
        if group.is_humid:
            self._humid = instruments.drivers[self.slots[0].fixture.chamber]
        self._drivers = instruments.drivers
        self._turns = instruments.turns
        self._move_relays = instruments.move_relays
        self.clock = clock

    def read_climate(
        self, slots: Sequence[Slot], chamber: ChamberReading | None = None
    ) -> ClimateReading:
        """`chamber` is its reading, if the caller has just taken one."""
        chamber = chamber or self.chamber.read_climate()
        readings: dict[Channel | None, float | None] = {None: chamber.air_c}
        for name, numbers in by_instrument(slot.thermocouple for slot in slots).items():
            meter: Meter = self._drivers[name]
            for number, reading in zip(numbers, meter.read_temperatures_c(numbers), strict=True):
                readings[Channel(name, number)] = reading
        sensors_c = {slot.name: readings[slot.thermocouple] for slot in slots}
        humidity_pct = self._humid.read_humidity_pct() if self._humid else None
        others = self._open_doors(), humidity_pct, self._oxygen_pct()
        return ClimateReading(chamber.air_c, chamber.set_point_c, sensors_c, *others)

    def set_humidity(self, set_point_pct: float) -> None:
        if self._humid:
            self._humid.set_humidity(set_point_pct)

    def set_safe_temperature(self) -> None:
        """A chamber that stands still stays so: a person may have stopped it to reach in."""
        if isinstance(self.chamber, StartingChamber):
            self.chamber.preset_temperature(self.safe_c)
        else:
            self.chamber.set_temperature(self.safe_c)

    def cool(self) -> None:
        """Send the chamber to its safe temperature, and dry it. One failure skips nothing else."""
        try:
            self.set_safe_temperature()
        finally:
            self.set_humidity(self.dry_pct)

    def _open_doors(self) -> list[Channel]:
        """A shut door passes a voltage, so that a broken wire reads as an open one."""
        volts = self._read_volts(slot.door for slot in self.slots)
        return [door for door, each in volts.items() if door and (each or 0) < DOOR_SHUT_V]

    def _oxygen_pct(self) -> float | None:
        """The highest reading. None if there is no analyser, or one is out of range."""
        slots = [slot for slot in self.slots if slot.oxygen]
        volts = self._read_volts(slot.oxygen for slot in slots)
        if not slots or None in volts.values():
            return None
        return max((volts[slot.oxygen] or 0) * slot.fixture.oxygen_pct_per_v for slot in slots)

    def _read_volts(self, channels: Iterable[Channel | None]) -> dict[Channel | None, float | None]:
        volts: dict[Channel | None, float | None] = {}
        for name, numbers in by_instrument(channels).items():
            meter: Meter = self._drivers[name]
            for number, reading in zip(numbers, meter.read_voltages_v(numbers), strict=True):
                volts[Channel(name, number)] = reading
        return volts

    def arm_watchdogs(self, slots: Sequence[Slot], delay_s: float | None) -> set[str]:
        """The sources whose watchdog reads back as armed. A power cycle disarms one."""
        names = by_instrument(slot.source for slot in slots)
        return {name for name in names if self._source(name).set_watchdog(delay_s)}

    def switch_on(self, slots: Sequence[Slot], current_a: float) -> None:
        for name, numbers in by_instrument(slot.source for slot in slots).items():
            self._source(name).switch_on(numbers, current_a, self._programme.interlocks.limit_v)
        self.clock.sleep(OUTPUT_SETTLING_S)

    def apply_voltage(self, slots: Sequence[Slot], voltage_v: float, trip_a: float) -> None:
        for name in by_instrument(slot.source for slot in slots):
            supply: HighVoltage = self._drivers[name]
            supply.apply_voltage(voltage_v, trip_a)

    def read_leakages_a(self, slots: Sequence[Slot]) -> list[float | None]:
        volts = self._read_volts(slot.leakage for slot in slots)
        return [
            None if (each := volts[slot.leakage]) is None else abs(each) / slot.fixture.leakage_ohm
            for slot in slots
        ]

    def read_outputs(self, slots: Sequence[Slot]) -> dict[Channel, SourceReading]:
        return {
            Channel(name, number): reading
            for name, numbers in by_instrument(slot.source for slot in slots).items()
            for number, reading in zip(
                numbers, self._source(name).read_outputs(numbers), strict=True
            )
        }

    def outputs_on(self, name: str) -> list[Channel]:
        """Those of one source that do not measure as off."""
        slots = [slot for slot in self.slots if slot.source in self.sources[name]]
        outputs = self.read_outputs(slots)
        return [channel for channel, reading in outputs.items() if not self.is_off(reading)]

    def tell_off(self, name: str) -> None:
        """Without the wait for a high voltage to fade, which `switch_off` has."""
        self._cut(name, [channel.number for channel in self.sources[name]])

    def switch_off(self, name: str, numbers: Sequence[int]) -> None:
        """Returns once the outputs are measured off."""
        source = self._source(name)
        self._cut(name, numbers)
        discharge_s = self._output.discharge_s
        step_s = _DISCHARGE_STEP_S if discharge_s else OUTPUT_SETTLING_S
        for _ in range(max(round(discharge_s / step_s), _OFF_READINGS)):
            if all(map(self.is_off, source.read_outputs(numbers))):
                return
            self.clock.sleep(step_s)
        raise Rejected(f"{name}: was switched off, and still measures as on")

    @contextmanager
    def sweep(
        self, slot: Slot, meanwhile: Meanwhile | None = None, cell: str | None = None
    ) -> Iterator[list[SweepPoint]]:
        """A dark I-V curve that is certain to be this slot's, and no other's.

        The relays open afterwards, so that the curve is stored even if they then fail.
        """
        sweep = self._programme.required_sweep
        limit_v = self._programme.sweep_limit_v(self._group, slot)
        with self._turns[slot.fixture.sweeper].to_sweep(meanwhile):
            if not all(map(self.is_off, self.read_outputs([slot]).values())):
                raise switched_on([slot], cell)
            has_begun = False
            try:
                self._join_to_sweeper(slot)
                has_begun = True
                points = self._sweeper(slot).sweep(
                    sweep.currents_a(), limit_v, sweep.delay_s, sweep.nplc
                )
            except Exception:
                # Leave the bus to the next group empty. The first error is the one to report.
                self._disconnect_from_one([slot], self._runs_on_s(slot) if has_begun else 0.0)
                raise
            try:
                yield points
            finally:
                self._open(slot.cell_relays + slot.bus_relays)

    def disconnect(
        self, slots: Sequence[Slot], meanwhile: Meanwhile | None = None
    ) -> list[InstrumentError]:
        """Stop the sweepers and open these slots' relays. One failure skips nothing else,
        except that no relay moves under a high voltage that is not measured as discharged."""
        errors: list[InstrumentError] = []
        for sweeper in filter(None, dict.fromkeys(slot.fixture.sweeper for slot in slots)):
            served = [slot for slot in slots if slot.fixture.sweeper == sweeper]
            try:
                with self._turns[sweeper].to_disconnect(meanwhile):
                    errors += self._disconnect_from_one(served)
            except InstrumentError as error:  # the turn did not come
                errors.append(error)
        return errors

    def _runs_on_s(self, slot: Slot) -> float:
        """An SMU ends its sweep by itself, and a supply by its watchdog. With none, only the
        relays can end it."""
        sweeper = self._sweeper(slot)
        return (
            sweeper.runs_on_s
            if isinstance(sweeper, SupplySweeper)
            else self._programme.longest_sweep_s
        )

    def _disconnect_from_one(
        self, slots: Sequence[Slot], runs_on_s: float = 0.0
    ) -> list[InstrumentError]:
        """A sweep that cannot be stopped is waited for, so that no relay breaks its current."""
        errors: list[InstrumentError] = []
        try:
            with cutting():
                self._sweeper(slots[0]).stop_sweep()
        except InstrumentError as error:
            errors.append(SweeperError(error))
            if runs_on_s:
                self.clock.sleep(runs_on_s)
        live = self.live_voltages(slots)
        relays = [] if live else [r for slot in slots for r in slot.cell_relays + slot.bus_relays]
        for name in by_instrument(relays):
            try:
                self._move_relays([r for r in relays if r.instrument == name], close=False)
            except InstrumentError as error:
                errors.append(error)
        self.clock.sleep(RELAY_SETTLING_S)
        return errors + live

    def check_buses_are_empty(self, meanwhile: Meanwhile) -> None:
        """Before a high voltage, which a module whose relay has stuck would not get."""
        for slot in {(slot.fixture.sweeper, slot.bus_relay): slot for slot in self.slots}.values():
            with self._turns[slot.fixture.sweeper].to_sweep(meanwhile):
                try:
                    self._close(slot.bus_relays)
                    self._check_bus_is_empty(slot)
                finally:
                    errors = self.disconnect([slot])
            if errors:
                raise errors[0]

    def live_voltages(self, slots: Sequence[Slot]) -> list[InstrumentError]:
        try:
            outputs = self.read_outputs(slots) if self._output.discharge_s else {}
        except InstrumentError as error:
            return [error]
        live = (channel for channel, reading in outputs.items() if not self.is_off(reading))
        return [Rejected(f"{channel}: is not discharged, so no relay moves") for channel in live]

    def is_off(self, reading: SourceReading) -> bool:
        if reading.current_a is None or reading.voltage_v is None:
            return False
        return self._output.is_off(reading.voltage_v, reading.current_a)

    def _cut(self, name: str, numbers: Sequence[int]) -> None:
        """It goes next on a shared line. The reading that follows yields to other groups' cuts."""
        with cutting():
            self._source(name).switch_off(numbers)

    def _join_to_sweeper(self, slot: Slot) -> None:
        if slot.bus_relay and sweeps_own_string(slot):
            self._lift_from_string(slot)
            self._close(slot.bus_relays)
            return
        self._close(slot.bus_relays)
        if slot.force_relay:
            self._check_bus_is_empty(slot)
        self._close(slot.cell_relays)

    def _lift_from_string(self, slot: Slot) -> None:
        """The string hangs on this sweeper's terminals, and must be broken before any sweep."""
        if not self._finds_load(slot):  # a whole string has no relay that is stuck on the bus
            self._close(slot.bus_relays)
            self._check_bus_is_empty(slot)
            self._open(slot.bus_relays)
        self._close(slot.cell_relays)
        if self._finds_load(slot):
            found = f"{slot.fixture.sweeper} finds a load with {slot.name} lifted out of its string"
            cause = "a relay is stuck, or the string's leads are shorted"
            raise Trip(Kind.RELAY, f"{found}: {cause}", tries=None)

    def _check_bus_is_empty(self, slot: Slot) -> None:
        # The switch cannot see its external relays. A stuck one would put its unit in every sweep.
        if self._finds_load(slot):
            cause = "with every cell's relay open: a relay is stuck, or the bus is shorted"
            raise Trip(Kind.RELAY, f"{slot.fixture.sweeper} finds a load {cause}", tries=None)

    def _finds_load(self, slot: Slot) -> bool:
        return finds_load(self._sweeper(slot), self._programme)

    def _close(self, relays: Sequence[Channel]) -> None:
        self._move_relays(relays, close=True)
        self.clock.sleep(RELAY_SETTLING_S)

    def _open(self, relays: Sequence[Channel]) -> None:
        self._move_relays(relays, close=False)
        self.clock.sleep(RELAY_SETTLING_S)

    def _source(self, name: str) -> CurrentSource:
        source: CurrentSource = self._drivers[name]
        return source

    def _sweeper(self, slot: Slot) -> Sweeper:
        sweeper: Sweeper = self._drivers[slot.fixture.sweeper]
        return sweeper


def switched_on(slots: Sequence[Slot], cell: str | None) -> Trip:
    places = ", ".join(f"{slot.name} ({slot.source})" for slot in slots)
    return Trip(Kind.SOURCE, f"{places} is on, and was not switched on", 3, cell)


def sweeps_own_string(slot: Slot) -> bool:
    """One SMU is both source and sweeper, with relays between the two."""
    return slot.force_relay is not None and slot.source == Channel(slot.fixture.sweeper, 1)
