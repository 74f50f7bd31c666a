"""The two measurements that preflight is made of: through the sweeper, and through a source."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from drivers.errors import Rejected
from drivers.roles import CurrentSource, Sweeper, SweepPoint, TwoWireSweeper
from rig.control.bench.bus_probe import conducts, two_wire_sweep
from rig.control.bench.instruments import RELAY_SETTLING_S, Instruments
from rig.control.bench.safety import cut_sources
from rig.control.bench.station import OUTPUT_SETTLING_S, Station
from rig.control.clock import Clock
from rig.control.sharing.sweeper_turn import Meanwhile
from rig.errors import Halted
from rig.plan.bench.schema import Slot
from rig.plan.outputs import Output
from rig.plan.programme import Programme
from rig.plan.values import Channel, by_instrument

_USUAL_SHARE = 1 / 80
_HARMLESS_SHARE = 0.05
# Enough for a cold cell. It is also the most that a reversed one meets.
_HEADROOM = 1.5
_WATCHDOG_S = 5.0
# Of its forward voltage: a sound cell takes next to no current there.
_DARK_SHARE = 0.1
_OUT_OF_RANGE = -222


class Prober:
    """A voltage of None means that no current would flow. Relays move only with all off."""

    def __init__(
        self,
        programme: Programme,
        instruments: Instruments,
        clock: Clock,
        checkpoint: Callable[[], None],
        beside_others: bool = False,
    ) -> None:
        """`checkpoint` is called before each measurement, and raises to end the work.

        Other groups that run may share a supply, and then rely on its watchdog as it is.
        """
        groups = programme.groups
        self.programme = programme
        self.stations = {
            group.name: Station(programme, group, instruments, clock) for group in groups
        }
        self.slots = list(programme.slots.values())
        self.watchdogs: dict[str, bool] = {}
        """Whether each source that was tried read back its watchdog as armed."""
        self._groups = {name: group for group in groups for name in group.slots}
        self._most_a = programme.sweep.max_current_a if programme.sweep else math.inf
        self._instruments = instruments
        self._drivers = instruments.drivers
        self._clock = clock
        self._checkpoint = checkpoint
        planned_s = groups[0].output.watchdog_s
        self._armed_s, self._idle_s = (planned_s,) * 2 if beside_others else (_WATCHDOG_S, None)
        self._closed: list[Channel] = []

    @contextmanager
    def at_the_sweepers(self, meanwhile: Meanwhile) -> Iterator[None]:
        """A turn at each, in an order that all tests keep to."""
        turns = {self._instruments.turns.get(slot.fixture.sweeper) for slot in self.slots}
        with ExitStack() as held:
            for turn in sorted(filter(None, turns), key=lambda turn: turn.name):
                held.enter_context(turn.to_sweep(meanwhile))
            yield

    def typical_v(self, slot: Slot) -> float:
        return self._groups[slot.name].forward_voltage_v

    def output_of(self, slot: Slot) -> Output:
        return self._groups[slot.name].output

    @property
    def probe_a(self) -> float:
        return self.programme.criterion.sudden.probe_current_a

    def string_of(self, slot: Slot) -> list[Slot]:
        return (
            [other for other in self.slots if other.source == slot.source]
            if slot.source
            else [slot]
        )

    def small_a(self, slot: Slot) -> float:
        """One current for the source and the sweeper, so that their voltages can be compared."""
        most_a = self._most_a
        wanted_a = _USUAL_SHARE * (self.output_of(slot).current_a or most_a)
        if self.source_is_gentle(slot):
            wanted_a = max(wanted_a, self._least_a(slot))
        return min(wanted_a, most_a)

    def source_is_gentle(self, slot: Slot) -> bool:
        harmless_a = _HARMLESS_SHARE * self.output_of(slot).current_a
        most_a = min(harmless_a, self._most_a)
        return most_a > 0 and self._least_a(slot) <= most_a

    def has_smu(self, slot: Slot) -> bool:
        return slot.fixture.sweeper not in self.programme.bench.sweepers

    def has_two_wire(self, slot: Slot) -> bool:
        return isinstance(self._drivers[slot.fixture.sweeper], TwoWireSweeper)

    def point(
        self,
        slot: Slot,
        relays: Sequence[Channel | None],
        current_a: float,
        limit_v: float = math.inf,
        four_wire: bool = False,
    ) -> SweepPoint:
        """Four-wire is only for a load that has taken this current two-wire."""
        self._join(relays)
        timing, limit_v = self.programme.required_sweep, min(limit_v, self._limit_v(slot, 1))
        sweeper: Sweeper = self._drivers[slot.fixture.sweeper]
        sweep = sweeper.sweep if four_wire else two_wire_sweep(sweeper)
        return sweep([current_a], limit_v, timing.delay_s, timing.nplc)[0]

    def finds_load(self, slot: Slot, relays: Sequence[Channel | None]) -> bool:
        return conducts(self.point(slot, relays, self.probe_a), self.probe_a)

    def sweeper_v(
        self,
        slot: Slot,
        relays: Sequence[Channel | None],
        current_a: float,
        four_wire: bool = False,
    ) -> float | None:
        point = self.point(slot, relays, current_a, four_wire=four_wire)
        if not conducts(point, current_a):
            return None
        if point.voltage_v is None:
            raise Rejected(f"{slot.fixture.sweeper}: gives no reading of {slot.name}")
        return point.voltage_v

    def sources_v(
        self, slots: Sequence[Slot], relays: Sequence[Channel | None] = ()
    ) -> dict[Channel, float | None]:
        """One instrument at a time, so that no current is on for longer than its own reading."""
        self._join(relays)
        batches: dict[tuple[str, str, float], list[Slot]] = {}
        for slot in slots:
            limit_v = self._limit_v(slot, len(self.string_of(slot)))
            key = self._groups[slot.name].name, slot.required_source.instrument, limit_v
            batches.setdefault(key, []).append(slot)
        volts: dict[Channel, float | None] = {}
        for (group, name, limit_v), batch in batches.items():
            volts |= self._pulse(self.stations[group], name, batch, limit_v)
        return volts

    def accepts_stress(self, slots: Sequence[Slot]) -> bool:
        """Whether these sound cells' channels of one supply take the plan's settings.

        A model's rating is that of its best channel. The current and the voltage limit are tried
        apart, each with the other so low that it does no harm.
        """
        self._join([])
        slot = slots[0]
        ((name, numbers),) = by_instrument(each.source for each in slots).items()
        source: CurrentSource = self._drivers[name]
        if "sweeper" in self.programme.instruments[name].driver_model.roles:
            return True  # an SMU has no modules, so the plan's rules know its rating
        source.set_watchdog(self._armed_s)
        accepted = True
        for current_a, limit_v in (
            (self.output_of(slot).current_a, _DARK_SHARE * self.typical_v(slot)),
            (self.small_a(slot), self.programme.interlocks.limit_v),
        ):
            try:
                source.switch_on(numbers, current_a, limit_v)
            except Rejected as error:
                if error.code != _OUT_OF_RANGE:
                    raise
                accepted = False
        self.stations[self._groups[slot.name].name].switch_off(name, numbers)
        source.set_watchdog(self._idle_s)
        return accepted

    def switch_all_off(self, meanwhile: Meanwhile | None = None) -> None:
        """Sources measured off, then relays open. The chambers are left as they were found."""
        stations = list(self.stations.values())
        errors = cut_sources(stations).errors
        for station in stations:
            errors += station.disconnect(station.slots, meanwhile)
        self._closed = []
        if errors:
            raise Halted(f"preflight cannot confirm that all is off: {errors[0]}")

    def _pulse(
        self, station: Station, name: str, slots: Sequence[Slot], limit_v: float
    ) -> dict[Channel, float | None]:
        source: CurrentSource = self._drivers[name]
        numbers = by_instrument(slot.source for slot in slots)[name]
        self.watchdogs[name] = source.set_watchdog(self._armed_s)
        source.switch_on(numbers, self.small_a(slots[0]), limit_v)
        self._clock.sleep(OUTPUT_SETTLING_S)
        readings = station.read_outputs(slots)
        station.switch_off(name, numbers)
        source.set_watchdog(self._idle_s)
        for channel, reading in readings.items():
            if reading.fault or reading.voltage_v is None:
                raise Rejected(f"{channel}: gives no current: {reading.fault or 'no reading'}")
        return {
            channel: None if reading.at_limit else reading.voltage_v
            for channel, reading in readings.items()
        }

    def _join(self, relays: Sequence[Channel | None]) -> None:
        """Leaves just these closed, and breaks before it makes."""
        self._checkpoint()
        wanted = list(dict.fromkeys(filter(None, relays)))
        self._move([relay for relay in self._closed if relay not in wanted], close=False)
        self._move([relay for relay in wanted if relay not in self._closed], close=True)
        self._closed = wanted

    def _move(self, relays: Sequence[Channel], close: bool) -> None:
        self._require_discharged(relays)
        self._instruments.move_relays(relays, close)
        if relays:
            self._clock.sleep(RELAY_SETTLING_S)

    def _require_discharged(self, relays: Sequence[Channel]) -> None:
        """Each time, as a person at the bench can switch a supply on at its front."""
        for station in self.stations.values() if relays else ():
            if any(r in relays for s in station.slots for r in s.cell_relays + s.bus_relays):
                for error in station.live_voltages(station.slots):
                    raise error

    def _limit_v(self, slot: Slot, cells: int) -> float:
        return min(self.programme.interlocks.limit_v, cells * _HEADROOM * self.typical_v(slot))

    def _least_a(self, slot: Slot) -> float:
        return self.programme.instruments[
            slot.required_source.instrument
        ].driver_model.min_current_a


def relays_to(driven: Slot, *sensed: Slot) -> list[Channel | None]:
    """Those that join one slot's force pair to the sweeper, and the sense pairs of these."""
    senses = (relay for slot in sensed for relay in (slot.bus_relay, slot.sense_relay))
    return [driven.bus_relay, driven.force_relay, *senses]
