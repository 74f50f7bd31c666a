"""What a current and a high voltage share: being polled, and being switched off."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence

from rig.control.cell import Cell, Sighting
from rig.control.group import GroupRun
from rig.control.ledger import Reading
from rig.control.safety import cut_sources
from rig.control.station import OUTPUT_SETTLING_S, Climate
from rig.control.trip import Trip
from rig.plan.values import format_duration
from rig.store.states import CellState, Verdict


class Applied(ABC):
    """A stress that is on from the moment that this is made. If anything is raised, the group's
    thread makes safe."""

    climate: Climate
    """As of the last poll."""

    def __init__(self, group: GroupRun, cells: Sequence[Cell]) -> None:
        self._group = group
        self._slots = [cell.slot for cell in cells]
        self._told_wild: set[str] = set()
        self._switch_on(cells)
        self._polled_at_s = group.clock.now_s()

    def poll(self, steady: bool = True) -> bool:
        """Whether all is well. Whatever is wrong must be so twice in a row, to outlast a glitch."""
        first_doubts, trip = self._read(steady)
        if not first_doubts and not trip:
            return True
        self._group.clock.sleep(OUTPUT_SETTLING_S)
        doubts, second_trip = self._read(steady)
        for cell in doubts.keys() & first_doubts.keys():
            cell.doubt = first_doubts[cell]
        if trip and second_trip:
            if second_trip.tries != 1:
                self._group.heed_orders()  # the stress may have been cut from outside, for an order
            raise second_trip
        return not any(cell.doubt for cell in doubts)

    def hold(self, duration_s: float) -> None:
        """Ends early when a poll casts doubt on a cell, so that a sweep can settle it."""
        group = self._group
        all_good = self.poll()
        if all_good and any(alarm.is_ended_by("recovered") for alarm in group.alarms.open):
            group.say("info", "recovered", "under stress again")
        due_s = group.clock.now_s()
        end_s = due_s + duration_s
        while all_good and due_s < end_s:
            due_s = min(max(due_s + group.spec.poll_s, group.clock.now_s()), end_s)
            group.wait(due_s - group.clock.now_s())
            all_good = self.poll()

    def switch_off(self) -> None:
        outcome = cut_sources([self._group.station])
        self._group.ledger.measured_off(outcome.off_at_s)
        if outcome.errors:
            raise outcome.errors[0]

    def _announce(self, cells: Sequence[Cell], watchdogs_s: Mapping[str, float | None]) -> None:
        """The write may have hung for long, so an order is heeded after it as well as before."""
        self._group.heed_orders()
        self._group.ledger.may_be_on(cells, watchdogs_s)
        self._group.heed_orders()

    @abstractmethod
    def _switch_on(self, cells: Sequence[Cell]) -> None:
        """It must `_announce` that first."""

    @abstractmethod
    def _measure(self) -> tuple[list[Reading], Iterable[Trip]]:
        """Each cell's reading, and the reasons that the sources give to stop."""

    def _read(self, steady: bool) -> tuple[dict[Cell, Sighting], Trip | None]:
        group = self._group
        self.climate = group.thermometers.read(self._slots, steady)
        began_s = group.clock.now_s()
        readings, source_trips = self._measure()
        sightings = group.ledger.polled(
            readings, self.climate, began_s, self._was_observed(began_s)
        )
        self._tell_of_wild_readings()
        if steady:
            group.thermometers.compare_neighbours(readings, self.climate)
        doubts = {
            reading.cell: sighting
            for reading, sighting in zip(readings, sightings, strict=True)
            if reading.judgement.verdict in (Verdict.SHORT, Verdict.OPEN)
            if reading.cell.state is CellState.OK
        }
        junctions_c = {reading.cell.name: reading.junction_c for reading in readings}
        trips = [group.interlocks.check(self.climate, junctions_c, steady), *source_trips]
        # Where several trip at once, the one that waits for a person must not be hidden.
        return doubts, min(filter(None, trips), key=lambda trip: trip.tries != 1, default=None)

    def _tell_of_wild_readings(self) -> None:
        """Of each cell's first in a cycle. The record has them all."""
        for name in sorted(self.climate.wild - self._told_wild):
            reading = f"{name}'s thermocouple read {self.climate.sensors_c[name]:.1f} °C"
            fate = "that is on the record, and left out of the cell's temperature"
            self._group.say("warning", "bad-temperature", f"{reading}: {fate}", name)
        self._told_wild |= self.climate.wild

    def _was_observed(self, now_s: float) -> bool:
        silent_s, self._polled_at_s = now_s - self._polled_at_s, now_s
        if silent_s <= self._group.setup.longest_silence_s(self._group.spec):
            return True
        message = f"no poll for {format_duration(silent_s)}, as if the computer slept"
        self._group.say("warning", "gap", f"{message}: not counted as certain stress")
        return False
