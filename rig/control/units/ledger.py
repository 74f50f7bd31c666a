"""A group's ledger: how old each unit is, and what was seen at that age.

"May be on" is committed before a source is switched on, and "off" after it is measured off, so
that a crash at any instant leaves the true age between the recorded bounds.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from drivers.roles import SourceReading, SweepPoint
from rig.control.bench.station import ClimateReading
from rig.control.clock import Clock
from rig.control.journal import log_event
from rig.control.units.unit import HOUR_S, Observation, Unit, load_unit
from rig.control.units.verdicts import Judgement
from rig.plan.programme import Group, Programme
from rig.plan.sequence import ROUNDING_S
from rig.plan.values import Channel, by_instrument, format_duration
from rig.store.climates import add_climate
from rig.store.groups import (
    Hold,
    add_hold,
    add_inspection,
    add_soak,
    last_inspection,
    read_hold,
    soaked_h,
)
from rig.store.kinds import Kind
from rig.store.record import Transaction
from rig.store.states import Entry, Phase, UnitState, Verdict
from rig.store.units.crossings import update_crossings
from rig.store.units.cycles import Cycles, add_cycles
from rig.store.units.findings import Finding, add_finding
from rig.store.units.ledger import LedgerEntry, add_entries
from rig.store.units.placements import read_arrival, read_group_age
from rig.store.units.rows import read_units
from rig.store.units.sweeps import add_sweep, last_sweep
from rig.store.writer import Store, StoreError


@dataclass(frozen=True)
class Reading:
    """One unit's part in a poll."""

    unit: Unit
    output: SourceReading
    judgement: Judgement
    junction_c: float | None
    conclusive: bool
    """A good verdict shows that the unit has not failed suddenly."""
    power_w: float = 0.0


class Ledger:
    def __init__(self, programme: Programme, group: Group, store: Store, clock: Clock) -> None:
        self._store = store
        self._clock = clock
        self._group_name = group.name
        self._is_measured = programme.is_measured(group)
        with store.transaction() as record:
            rows = read_units(record, group.name)
            self.units = [
                load_unit(record, row, programme.slots[row.slot], clock.now_s())
                for row in rows
                if row.slot
            ]
            """Those that are in its slots."""
            self._opened_at = read_group_age(record, rows)
        self._departed = [row.state for row in rows if not row.slot]
        placed = {unit.slot.name: unit for unit in self.units}
        self._strings = {
            unit: [placed[slot] for slot in placed if slot in in_series]
            for unit in self.units
            for in_series in [programme.string_of(group, unit.slot)]
        }
        self._beside_an_empty_slot = {
            unit
            for unit, string in self._strings.items()
            if len(string) < len(programme.string_of(group, unit.slot))
        }
        self._stressors = {unit: programme.stressors(group, unit.slot) for unit in self.units}
        self._ages_by_climate = group.ages_with_no_output
        self._needs_strings = bool(group.output.current_a)
        self._make_up_s, self._make_up_cycles = programme.make_up(group)
        self.hot_since_s: float | None = None
        self._opened_at_s = clock.now_s()
        self._off_at_s: dict[Channel, float] = {}
        self._unwritten: dict[Unit, LedgerEntry] = {}

    @property
    def age_s(self) -> float:
        """The group's, which is set by the unit that is furthest on, even if that has left."""
        ages_h = (unit.joined.hours + unit.age.min_h for unit in self.units)
        lead_s = HOUR_S * max(self._opened_at.hours, *ages_h)
        return self._age_waited_for(lead_s, self._make_up_s, lambda unit: HOUR_S * unit.age.min_h)

    @property
    def cycles(self) -> int:
        """The group's, counted as its age is."""
        counts = (unit.joined.cycles + unit.cycles.least for unit in self.units)
        lead = max(self._opened_at.cycles, *counts)
        return round(
            self._age_waited_for(lead, self._make_up_cycles, lambda unit: unit.cycles.least)
        )

    @property
    def states(self) -> list[UnitState]:
        """Of every unit that the group has had."""
        return [*(unit.state for unit in self.units), *self._departed]

    @property
    def may_be_on(self) -> bool:
        return any(unit.age.energised for unit in self.units)

    @property
    def has_doubts(self) -> bool:
        return any(unit.doubt for unit in self.units_in(UnitState.OK))

    def is_past(self, age_s: float | None) -> bool:
        return age_s is not None and age_s - self.age_s < ROUNDING_S

    def units_in(self, state: UnitState) -> list[Unit]:
        return [unit for unit in self.units if unit.state is state]

    def string_of(self, unit: Unit) -> list[Unit]:
        """The units in series with this one, itself included."""
        return self._strings[unit]

    def stressable(self) -> list[Unit]:
        """The living units that the output can reach."""
        living = self.units_in(UnitState.OK)
        if not self._needs_strings:
            return living
        living = [unit for unit in living if unit not in self._beside_an_empty_slot]
        return [u for u in living if all(other.carries_current for other in self.string_of(u))]

    def in_the_chamber(self) -> list[Unit]:
        """A suspect shares the climate and any high voltage, and may yet be found sound."""
        return self.units_in(UnitState.OK) + self.units_in(UnitState.SUSPECT)

    def last_top_v(self, unit: Unit) -> float:
        sweep = self._store.once(last_sweep, unit.id)
        return (sweep.top_v if sweep else None) or 0.0

    def read_findings(self) -> None:
        """Take up what people have ruled."""
        rows = {row.id: row for row in self._store.once(read_units, self._group_name)}
        for unit in self.units:
            unit.state, unit.mode = rows[unit.id].state, rows[unit.id].mode
            if unit.arrival:
                unit.arrival = self._store.once(read_arrival, unit.id)
        self._departed = [row.state for row in rows.values() if not row.slot]

    def switching_on(self, units: Sequence[Unit], watchdogs_s: Mapping[str, float | None]) -> None:
        self._advance(units)
        for unit in units:
            unit.age.energised, unit.is_heated = True, self._ages_by_climate
            source = unit.slot.source
            unit.age.watchdog_s = watchdogs_s.get(source.instrument) if source else None
            unit.flowing_at_s, unit.seen_good_since_stress = None, False
        self._store.once(add_entries, [unit.entry(Entry.ON) for unit in units])

    def heating(self) -> None:
        """Before the chamber is sent to a climate that ages the units."""
        units = [unit for unit in self.in_the_chamber() if not unit.is_heated]
        if units and self._ages_by_climate:
            self._advance(units)
            for unit in units:
                unit.is_heated = True
            self._store.once(add_entries, [unit.entry(Entry.ON) for unit in units])

    def heat_ends(self, is_sure: bool = True) -> None:
        """The chamber has been told to leave a climate that ages. If it may not have obeyed, the
        units may go on ageing. Any entries are written by `catch_up`."""
        for unit in (unit for unit in self.units if unit.is_heated):
            unit.is_heated = False
            if not unit.age.energised:
                self._advance([unit])
                unit.age.energised = not is_sure
                self._unwritten[unit] = unit.entry(Entry.OFF if is_sure else Entry.GAP)

    def sources_off(self) -> set[str]:
        """The sources that were measured off, and that altrig has not switched on since."""
        on = by_instrument(unit.slot.source for unit in self.units if unit.age.energised).keys()
        return {channel.instrument for channel in self._off_at_s} - on

    def read_off(self, channels: Iterable[Channel]) -> None:
        """Outputs that should be off, and are."""
        self._off_at_s |= dict.fromkeys(channels, self._clock.now_s())

    def unread_for_s(self) -> float:
        """How long ago it is that every output was measured off."""
        return self._clock.now_s() - min(self._off_at_s.values(), default=-math.inf)

    def found_on(self, units: Sequence[Unit]) -> None:
        """Somebody else switched them on, at any time since they were last measured off."""
        for unit in (unit for unit in units if not unit.age.energised):
            unit.age.clock_s = self._off_at_s.get(unit.slot.required_source, self._opened_at_s)
            unit.age.energised, unit.age.watchdog_s = True, None
            unit.seen_good_since_stress = False

    def measured_off(self, off_at_s: Mapping[Channel, float]) -> None:
        """Units that may be on and are not among these get an entry that says so."""
        for unit in self.units:
            if unit.slot.source and unit.slot.source in off_at_s:
                self._off_at_s[unit.slot.source] = off_at_s[unit.slot.source]
            if unit.age.energised:
                stressors, now_s = self._stressors[unit], self._clock.now_s()
                unit.age.advance(max(off_at_s.get(each, now_s) for each in stressors), None)
                unit.age.energised = not all(each in off_at_s for each in stressors)
                self._unwritten[unit] = unit.entry(Entry.GAP if unit.age.energised else Entry.OFF)
        self.catch_up()

    def catch_up(self) -> None:
        """Write any "off" that a full disk refused. Nothing else may be written before it."""
        if self._unwritten:
            self._store.once(add_entries, list(self._unwritten.values()))
            self._unwritten.clear()

    def polled(
        self, readings: Sequence[Reading], climate: ClimateReading, began_s: float, observed: bool
    ) -> list[Observation]:
        """`began_s` is before the sources were read: the minimum may not pass the true age."""
        self._advance([reading.unit for reading in readings])
        for reading in readings:
            unit = reading.unit
            if reading.judgement.verdict is not Verdict.GOOD:
                unit.flowing_at_s = None
                continue
            unit.arrival = None  # where nothing sweeps it, this is the first sight of it
            if unit.flowing_at_s is None or not observed:
                unit.flowing_at_s = unit.age.clock_s
            else:
                junction_c = None if unit.slot.name in climate.wild else reading.junction_c
                unit.age.add_certain((began_s - unit.flowing_at_s) / HOUR_S, junction_c)
                unit.flowing_at_s = began_s
        with self._store.transaction() as record:
            self._add_climate(record, climate)
            ids = add_entries(record, [_poll_entry(reading, climate) for reading in readings])
        return [Observation(id_, r.judgement) for id_, r in zip(ids, readings, strict=True)]

    def climate_read(self, climate: ClimateReading) -> None:
        self._store.once(self._add_climate, climate)

    def soaked_s(self, step: int) -> float:
        return HOUR_S * self._store.once(soaked_h, self._group_name, step)

    def soaked(self, step: int, seconds: float) -> None:
        self._store.once(add_soak, self._group_name, step, seconds / HOUR_S)

    def cycle_begins(self) -> None:
        """Written first, so that no crash leaves a unit with more swings than its upper bound."""
        units = self.in_the_chamber()
        self._add_cycles({u: (u.cycles._replace(most=u.cycles.most + 1), None) for u in units})

    def cycle_made(self, ends_c: Mapping[Unit, tuple[float, float]]) -> None:
        self._add_cycles(
            {u: (u.cycles._replace(least=u.cycles.least + 1), c) for u, c in ends_c.items()}
        )

    def last_inspected(self) -> tuple[float, int]:
        """The group's age in seconds, and its cycles, when a person was last asked."""
        age_h, cycles = self._store.once(last_inspection, self._group_name)
        return HOUR_S * age_h, cycles

    def ask_for_inspection(self, age: str) -> None:
        """The hold, the alarm and the age go together. Under another hold it is asked later."""
        name, reason = self._group_name, f"for its inspection after {age}"
        with self._store.transaction() as record:
            if read_hold(record, name) is None:
                add_inspection(record, name, self.age_s / HOUR_S, self.cycles)
                add_hold(record, name, Hold(Phase.PAUSED, reason))
                log_event(record, "warning", Kind.INSPECTION, f"group {name}: waits {reason}", name)

    def swept(
        self,
        unit: Unit,
        points: Sequence[SweepPoint],
        judgement: Judgement,
        good: bool,
        sensor_c: float | None,
        cycle: int,
    ) -> Observation:
        self._advance([unit])
        entry = unit.entry(
            Entry.SWEEP, seen_good=good, sensor_c=sensor_c, verdict=judgement.verdict
        )
        top_v, probe_v = judgement.voltages or (None, None)
        try:
            with self._store.transaction() as record:
                ledger_id = add_sweep(record, entry, cycle, points, top_v, probe_v)
                update_crossings(record, unit.id)
        except StoreError:
            raise
        except Exception:  # a fault in the analysis must not cost the measurement
            self._store.once(add_sweep, entry, cycle, points, top_v, probe_v)
            raise
        unit.seen_good_since_stress = good
        if good:
            unit.baseline, unit.arrival = unit.baseline or judgement.voltages, None
        return Observation(ledger_id, judgement)

    def probed(self, unit: Unit, judgement: Judgement) -> Observation:
        self._advance([unit])
        entry = unit.entry(Entry.PROBE, verdict=judgement.verdict)
        return Observation(self._store.once(add_entries, [entry])[0], judgement)

    def record_finding(
        self, unit: Unit, state: UnitState, mode: str, first: Observation | None, reason: str
    ) -> None:
        """`first` is the earliest measurement that showed it, which closes the unit's interval."""
        kind = Kind.FAILURE if state is UnitState.FAILED else Kind(state.value)
        age = format_duration(unit.age.min_h * HOUR_S)
        message = f"{unit.name} {state} ({mode}) after {age} of stress: {reason}"
        finding = Finding(state, reason, mode, first.ledger_id if first else None)
        with self._store.transaction() as record:
            add_finding(record, unit.id, finding)
            log_event(record, "warning", kind, message, self._group_name, unit.name)
        unit.state, unit.mode, unit.doubt = state, mode, None

    def cooling(self) -> None:
        """The units' time hot and idle ends here."""
        self._advance([unit for unit in self.units if not unit.age.energised])
        self.hot_since_s = None

    def _age_waited_for(
        self, lead: float, make_up: float, age_of: Callable[[Unit], float]
    ) -> float:
        """That of the youngest unit within `make_up` of the `lead`, as the group waits for it."""
        ages = map(age_of, self.stressable() if make_up else ())
        return min((age for age in ages if lead - age <= make_up), default=lead)

    def _advance(self, units: Sequence[Unit]) -> None:
        now_s = self._clock.now_s()
        for unit in units:
            unit.age.advance(now_s, self.hot_since_s)

    def _add_cycles(self, news: Mapping[Unit, tuple[Cycles, tuple[float, float] | None]]) -> None:
        with self._store.transaction() as record:
            for unit, (count, ends_c) in news.items():
                add_cycles(record, unit.id, unit.age.min_h, count, ends_c)
        for unit, (count, _) in news.items():
            unit.cycles = count

    def _add_climate(self, record: Transaction, climate: ClimateReading) -> None:
        gases_pct = climate.humidity_pct, climate.oxygen_pct
        # Of an oven that nothing measures, the row says only that its group was read.
        set_point_c = climate.set_point_c if self._is_measured else None
        add_climate(record, self._group_name, climate.air_c, set_point_c, *gases_pct)


def _poll_entry(reading: Reading, climate: ClimateReading) -> LedgerEntry:
    """A wild temperature is kept as the sensor gave it, and no junction's is made of it."""
    slot = reading.unit.slot.name
    is_good, is_wild = reading.judgement.verdict is Verdict.GOOD, slot in climate.wild
    return reading.unit.entry(
        Entry.POLL,
        seen_good=reading.conclusive and is_good,
        voltage_v=reading.output.voltage_v,
        current_a=reading.output.current_a,
        sensor_c=climate.sensors_c[slot],
        junction_c=None if is_wild else reading.junction_c,
        verdict=Verdict.BAD_TEMPERATURE if is_good and is_wild else reading.judgement.verdict,
    )
