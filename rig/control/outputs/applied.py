"""What all outputs share: being polled, and being switched off."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Generic, TypeVar

from rig.control.bench.safety import cut_sources
from rig.control.bench.station import OUTPUT_SETTLING_S, ClimateReading
from rig.control.group.context import GroupContext, GroupPart
from rig.control.group.monitor import Monitor
from rig.control.trip import Trip
from rig.control.units.ledger import Reading
from rig.control.units.unit import Observation, Unit
from rig.plan.outputs import Output
from rig.plan.values import format_duration
from rig.store.kinds import Kind
from rig.store.states import UnitState, Verdict

OfKind = TypeVar("OfKind", bound=Output)


class Applied(GroupPart, ABC, Generic[OfKind]):
    """An output, from switching on to off. If anything is raised, the group's thread makes safe."""

    _climate: ClimateReading
    """As of the last poll, as are the two below."""
    _is_steady: bool
    junctions_c: dict[Unit, float | None]
    """None where it is not known, or after time that was not observed. A wild one is left out."""

    def __init__(self, context: GroupContext, monitor: Monitor, output: OfKind) -> None:
        super().__init__(context)
        self.output = output
        self._monitor = monitor
        self._told_wild: set[str] = set()

    def switch_on(self, units: Sequence[Unit] | None = None) -> None:
        """With None, for all that are to get it."""
        self.units = self._reached() if units is None else units
        self._slots = [unit.slot for unit in self.units]
        self._switch_on()
        self._polled_at_s = self._clock.now_s()

    def poll(self, steady: bool = True) -> bool:
        """Whether all is well. Whatever is wrong must be so twice in a row, to outlast a glitch."""
        first_doubts, trip = self._read(steady)
        if not first_doubts and not trip:
            return True
        self._clock.sleep(OUTPUT_SETTLING_S)
        doubts, second_trip = self._read(steady)
        for unit in doubts.keys() & first_doubts.keys():
            unit.doubt = first_doubts[unit]
        if trip and second_trip:
            if second_trip.tries != 1:
                self._pace.heed_orders()  # the stress may have been cut from outside, for an order
            raise second_trip
        return not any(unit.doubt for unit in doubts)

    def poll_on_ramp(self) -> ClimateReading:
        self.poll(steady=False)
        return self._climate

    def hold(self, duration_s: float) -> None:
        """Ends early when a poll casts doubt on a unit, so that a sweep can settle it."""
        if all_good := self.poll():
            self.log_if_recovered()
        due_s = self._clock.now_s()
        end_s = due_s + duration_s
        while all_good and due_s < end_s:
            due_s = min(max(due_s + self._group.poll_s, self._clock.now_s()), end_s)
            self._pace.wait(due_s - self._clock.now_s())
            all_good = self.poll()

    def log_if_recovered(self) -> None:
        if any(alarm.is_ended_by(Kind.RECOVERED) for alarm in self._alarms.open):
            self._alarms.say("info", Kind.RECOVERED, "under stress again")

    def switch_off(self) -> None:
        """What follows is another segment, or time that is no age."""
        outcome = cut_sources([self._station])
        climate_ends = dict.fromkeys(self._station.ageing_chambers, self._clock.now_s())
        self._ledger.measured_off(outcome.off_at_s | climate_ends)
        if outcome.errors:
            raise outcome.errors[0]

    @abstractmethod
    def _reached(self) -> Sequence[Unit]:
        """The units that age under it."""

    @abstractmethod
    def _switch_on(self) -> None:
        """It must `_announce` that first."""

    @abstractmethod
    def _measure(self) -> tuple[list[Reading], Iterable[Trip]]:
        """Each unit's reading, and the reasons that the sources give to stop."""

    def _announce(self, watchdogs_s: Mapping[str, float | None]) -> None:
        """The write may have hung for long, so an order is heeded after it as well as before."""
        self._pace.heed_orders()
        self._ledger.switching_on(self.units, watchdogs_s)
        self._pace.heed_orders()

    def _read(self, steady: bool) -> tuple[dict[Unit, Observation], Trip | None]:
        monitor, self._is_steady = self._monitor, steady
        climate = self._climate = monitor.thermometers.read(self._slots, steady)
        began_s = self._clock.now_s()
        readings, source_trips = self._measure()
        observed = self._was_observed(began_s)
        observations = self._ledger.polled(readings, climate, began_s, observed)
        self.junctions_c = {
            r.unit: r.junction_c if observed else None
            for r in readings
            if r.unit.slot.name not in climate.wild
        }
        self._tell_of_wild_readings()
        if steady:
            monitor.thermometers.compare_neighbours(readings, climate)
        doubts = {
            reading.unit: observation
            for reading, observation in zip(readings, observations, strict=True)
            if reading.judgement.verdict in (Verdict.SHORT, Verdict.OPEN)
            if reading.unit.state is UnitState.OK
        }
        junctions_c = {reading.unit.slot.name: reading.junction_c for reading in readings}
        trips = [monitor.interlocks.check(climate, junctions_c, steady), *source_trips]
        # Where several trip at once, the one that waits for a person must not be hidden.
        return doubts, min(filter(None, trips), key=lambda trip: trip.tries != 1, default=None)

    def _tell_of_wild_readings(self) -> None:
        """Of each sensor's first in a cycle. The record has them all."""
        new = self._climate.wild - self._told_wild
        for name, slot in ((u.name, u.slot.name) for u in self._ledger.units if u.slot.name in new):
            reading = f"{name}'s thermocouple read {self._climate.sensors_c[slot]:.1f} °C"
            fate = "that is on the record, and left out of the cell's temperature"
            self._alarms.say("warning", Kind.BAD_TEMPERATURE, f"{reading}: {fate}", name)
        self._told_wild |= self._climate.wild

    def _was_observed(self, now_s: float) -> bool:
        silent_s, self._polled_at_s = now_s - self._polled_at_s, now_s
        if silent_s <= self._programme.longest_silence_s(self._group):
            return True
        message = f"no poll for {format_duration(silent_s)}, as if the computer slept"
        self._alarms.say("warning", Kind.GAP, f"{message}: not counted as certain stress")
        return False
