"""What the controller holds in memory of one unit. All of it can be read back from the record."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

from rig.control.units.verdicts import Judgement, Voltages
from rig.plan.bench.schema import Slot
from rig.store.record import Record
from rig.store.states import Entry, UnitState, Verdict
from rig.store.units.cycles import Cycles, read_cycles
from rig.store.units.ledger import LedgerEntry, last_entry
from rig.store.units.placements import Arrival, GroupAge, read_arrival
from rig.store.units.rows import UnitRow
from rig.store.units.sweeps import first_good_sweep, last_good_sweep

HOUR_S = 3600.0


@dataclass
class Age:
    """Hours under stress, known between bounds. Each ledger entry is a copy of this."""

    clock_s: float
    min_h: float = 0.0
    max_h: float = 0.0
    hot_idle_h: float = 0.0
    mean_junction_c: float | None = None
    energised: bool = False
    """The output may be on."""
    watchdog_s: float | None = None
    unverified: bool = False
    """The maximum rests on the calendar clock, across a gap that nothing else bounds."""

    def advance(self, now_s: float, hot_since_s: float | None) -> None:
        if self.energised:
            self.max_h += max(0.0, now_s - self.clock_s) / HOUR_S
        elif hot_since_s is not None:
            self.hot_idle_h += max(0.0, now_s - max(self.clock_s, hot_since_s)) / HOUR_S
        self.clock_s = now_s

    def add_certain(self, hours: float, junction_c: float | None) -> None:
        """The reading at the end of a span stands for it: one at switch-on is still cold."""
        self.min_h += hours
        if junction_c is not None and hours > 0:
            mean_c = junction_c if self.mean_junction_c is None else self.mean_junction_c
            self.mean_junction_c = mean_c + (junction_c - mean_c) * hours / self.min_h


class Observation(NamedTuple):
    """A measurement on record."""

    ledger_id: int
    judgement: Judgement


@dataclass(eq=False)
class Unit:
    id: int
    name: str
    slot: Slot
    age: Age
    state: UnitState
    mode: str | None
    joined: GroupAge
    """How far its own age is behind its group's, for having been added or moved."""
    arrival: Arrival | None = None
    baseline: Voltages | None = None
    cycles: Cycles = field(default_factory=Cycles)
    shunted: bool = False
    seen_good_since_stress: bool = False
    doubt: Observation | None = None
    """A poll that found something wrong, which a sweep has yet to explain."""
    flowing_at_s: float | None = None
    """When the current was last seen flowing, if it has been in every poll since switch-on."""
    is_heated: bool = False
    """It ages by its climate, and its chamber has been sent there. If the controller then dies,
    nothing ends that, so the record says "may be on" while it heats, settles or is swept too."""

    @property
    def carries_current(self) -> bool:
        return carries_current(self.state, self.mode)

    def entry(self, entry: Entry, **measured: Any) -> LedgerEntry:
        age = replace(self.age, energised=True) if self.is_heated else self.age
        return LedgerEntry(self.id, entry, **vars(age), **measured)


def carries_current(state: UnitState, mode: str | None) -> bool:
    """For the others of its series string. Once it has failed, only a short or a shunt does."""
    if state in (UnitState.OK, UnitState.EXCLUDED):
        return mode in (None, Verdict.SHORT, Verdict.SHUNT)
    is_bad = state in (UnitState.FAILED, UnitState.REJECTED)
    return is_bad and mode in (Verdict.SHORT, Verdict.SHUNT)


def names(units: Sequence[Unit | UnitRow]) -> str:
    return ", ".join(unit.name for unit in units)


def load_unit(record: Record, row: UnitRow, slot: Slot, now_s: float) -> Unit:
    """After `record_start`, which has put any unit that may be on onto this clock."""
    joined = GroupAge(row.joined_h, row.joined_cycles)
    unit = Unit(row.id, row.name, slot, Age(now_s), row.state, row.mode, joined)
    unit.cycles, unit.arrival = read_cycles(record, unit.id), read_arrival(record, unit.id)
    if last := last_entry(record, unit.id):
        unit.age = Age(*(getattr(last.entry, each.name) for each in fields(Age)))
        if not unit.age.energised:
            unit.age.clock_s = now_s
        is_swept_good = last.entry.entry is Entry.SWEEP and last.entry.seen_good
        unit.seen_good_since_stress = is_swept_good and not unit.arrival
    first = first_good_sweep(record, unit.id)
    if first and first.top_v is not None and first.probe_v is not None:
        unit.baseline = Voltages(first.top_v, first.probe_v)
    if newest := last_good_sweep(record, unit.id):
        unit.shunted = newest.verdict is Verdict.SHUNT
    return unit
