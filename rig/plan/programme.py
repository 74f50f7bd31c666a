"""A test as typed data: compiled once from the two files, and stored with its run.

The controller and every reader go by this alone. Nothing here consults a rule or a driver, so a
stored run opens whatever has been installed since.
"""

import math
from collections import defaultdict
from functools import cached_property
from typing import Self

from rig.plan.bench.instrument import Instrument
from rig.plan.bench.schema import Bench, Oven, Slot
from rig.plan.outputs import Off, Output
from rig.plan.plan import (
    Backup,
    Degradation,
    Failure,
    Guess,
    Labels,
    Qualification,
    Settle,
    Sweep,
    Use,
)
from rig.plan.sequence import Climate, Computed, Repeat, Segment
from rig.plan.values import Channel, Table

_MAINS_HZ = 50
_SWITCHING_S = 0.1
# The self-heating must fade before the hold can begin, and that takes about as long again.
_HOLDS_TO_SETTLE = 2
# A multiple of the typical forward voltage. A unit that needs more is as good as open.
_SWEEP_HEADROOM = 2
# Enough for some lost polls, and too little to change what the other units have had.
_MAKE_UP_SHARE = 0.01


class Group(Table):
    name: str
    slots: tuple[str, ...]
    sequence: tuple[Repeat, ...]
    output: Output
    """What its sources are proved for before the test. No segment asks for more current."""
    junction_c: Computed
    """The temperature by which the group is known. A step may have another."""
    forward_voltage_v: float
    top_current_a: float
    """Where a sweep looks for a short: at the stress current, if it gets there."""
    poll_s: float
    end_after_s: float | None
    end_after_failures: int | None
    end_after_cycles: int | None = None
    start_paused: bool

    @property
    def stresses(self) -> list[Segment]:
        return [repeat.stress for repeat in self.sequence]

    @cached_property
    def segments(self) -> list[Segment]:
        return [segment for repeat in self.sequence for segment in repeat.segments]

    @property
    def cycle_s(self) -> float:
        """The stress between two inspections."""
        last = self.sequence[-1]  # a level that an amendment has left keeps its own
        return last.rounds.every_s if last.rounds else last.stress.duration_s

    @property
    def counts_cycles(self) -> bool:
        return self.swing_k is not None

    @property
    def swing_k(self) -> float | None:
        """The difference between the two ends of its thermal cycle, if it has one."""
        rounds = self.sequence[0].rounds
        if rounds is None or rounds.every_cycles is None:
            return None
        coldest, hottest = rounds.ends
        return hottest.junction_c - coldest.junction_c

    @cached_property
    def ages_with_no_output(self) -> bool:
        """Whether heat alone ages it, so that it ages until its chamber leaves the climate."""
        return any(isinstance(segment.output, Off) for segment in self.segments)

    @property
    def inspected_at(self) -> Climate | None:
        """The climate of its inspections, or None where that is the climate of its stress."""
        first = self.sequence[0]
        return None if first.inspect.climate == first.stress.climate else first.inspect.climate

    @property
    def has_person(self) -> bool:
        return self.sequence[0].inspect.by_person

    @property
    def climates(self) -> list[Climate]:
        return [climate for repeat in self.sequence for climate in repeat.climates]

    @property
    def coldest_air_c(self) -> float:
        return min(climate.air_c for climate in self.climates)

    @property
    def has_steps(self) -> bool:
        return self.sequence[0].until_s is not None

    @property
    def ages_on_ramps(self) -> bool:
        return self.counts_cycles or not all(segment.duration_s for segment in self.segments)

    @cached_property
    def is_humid(self) -> bool:
        return any(climate.humidity_pct for climate in self.climates)

    @property
    def sweeps_reach_stress(self) -> bool:
        return self.top_current_a == self.output.current_a

    @property
    def last_age_s(self) -> float | None:
        """The plan's end, or that of the last step if it comes first."""
        return min(filter(None, (self.end_after_s, self.sequence[-1].until_s)), default=None)

    @property
    def ends(self) -> tuple[float | None, int | None, int | None]:
        """The age, the cycles and the failures at which it ends."""
        return self.last_age_s, self.end_after_cycles, self.end_after_failures

    @property
    def planned_s(self) -> float | None:
        """Its time under stress if it does not end early. For cycles this is an estimate."""
        rounds, cycles = self.sequence[0].rounds, self.end_after_cycles
        if not (cycles and rounds and rounds.every_cycles):
            return self.last_age_s
        return min(self.last_age_s or math.inf, cycles * rounds.every_s / rounds.every_cycles)

    def stress_at(self, age_s: float) -> Segment:
        ahead = (repeat for repeat in self.sequence if age_s <= (repeat.until_s or math.inf))
        return next(ahead, self.sequence[-1]).stress


class Criterion(Table):
    """What ends a unit's life, and whether the test ends in a verdict."""

    sudden: Failure
    threshold: Degradation | None
    qualification: Qualification | None


class Interlocks(Table):
    limit_v: float
    """The limit of the current sources, and of the sweeps of a unit that is in no string."""
    max_junction_c: float
    chamber_drift_k: float
    max_oxygen_pct: float | None


class Programme(Table):
    name: str
    unit_name: str
    """What a unit is called, such as cell or module."""
    groups: tuple[Group, ...]
    criterion: Criterion
    use: Use
    has_warranty: bool = False
    """Whether the plan gives `warranty_years`. If not, `use` holds only the default."""
    guess: Guess | None
    sweep: Sweep | None
    settle: Settle
    interlocks: Interlocks
    humidity_pct: float | None
    """That of the stress table. A step or a segment may have another."""
    stated_current_a: float = 0.0
    """That of the stress table. Zero where only groups or segments give one."""
    labels: dict[str, Labels]
    """The serials and lots of the units that the test begins with, by slot."""
    backup: Backup | None
    bench: Bench

    def to_json(self) -> str:
        return self.model_dump_json()

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls.model_validate_json(text, strict=False, by_alias=False, by_name=True)

    def group(self, name: str) -> Group:
        return next(group for group in self.groups if group.name == name)

    @property
    def has_steps(self) -> bool:
        return any(group.has_steps for group in self.groups)

    @property
    def counts_cycles(self) -> bool:
        return all(group.counts_cycles for group in self.groups)

    @property
    def current_a(self) -> float:
        """The current at which life is stated."""
        return self.stated_current_a or max(group.output.current_a for group in self.groups)

    @property
    def required_sweep(self) -> Sweep:
        """For a caller whose slot has a sweeper, as then the programme has a sweep."""
        if self.sweep is None:
            raise LookupError("the programme has no sweep")
        return self.sweep

    @property
    def stress_changes(self) -> bool:
        """Whether any group has several steps. A single one only gives it a level of its own."""
        return any(len(group.sequence) > 1 for group in self.groups)

    @cached_property
    def slots(self) -> dict[str, Slot]:
        """The slots that the test uses."""
        slots = (self.bench.slots()[name] for group in self.groups for name in group.slots)
        return {slot.name: slot if self.sweep else slot.unswept() for slot in slots}

    @cached_property
    def instruments(self) -> dict[str, Instrument]:
        """The instruments that the test needs. The bench's others are never opened."""
        used = {name for slot in self.slots.values() for name in slot.instruments}
        ovens = [oven for name, oven in self.bench.ovens.items() if name in used]
        used |= {channel.instrument for oven in ovens for channel in oven.thermocouple}
        sweepers = [sweeper for name, sweeper in self.bench.sweepers.items() if name in used]
        used |= {c.instrument for s in sweepers for c in (*s.supply, *s.voltage, *s.current)}
        return {name: entry for name, entry in self.bench.instruments.items() if name in used}

    def slots_of(self, group: Group) -> list[Slot]:
        return [self.slots[name] for name in group.slots]

    def oven_of(self, group: Group) -> Oven | None:
        """None where the group's chamber is under remote control."""
        return self.bench.ovens.get(self.slots[group.slots[0]].fixture.chamber)

    def unmeasured_dial_c(self, group: Group) -> float | None:
        """What its oven is declared to be at. None where anything measures its temperature."""
        oven = self.oven_of(group)
        return oven.dial_c if oven and not oven.thermocouple else None

    def is_measured(self, group: Group) -> bool:
        return self.unmeasured_dial_c(group) is None

    def make_up(self, group: Group) -> tuple[float, float]:
        """The most seconds, and cycles, for which a group runs on so that a unit that has fallen
        behind can still pass."""
        threshold = self.criterion.threshold
        share = _MAKE_UP_SHARE if threshold and threshold.pass_fail else 0.0
        return share * (group.last_age_s or 0.0), share * (group.end_after_cycles or 0)

    def sweep_limit_v(self, group: Group, slot: Slot) -> float:
        """A unit of a string is swept alone, and must not meet the whole string's voltage."""
        if len(self.string_of(group, slot)) == 1:
            return self.interlocks.limit_v
        return min(self.interlocks.limit_v, _SWEEP_HEADROOM * group.forward_voltage_v)

    def string_of(self, group: Group, slot: Slot) -> list[str]:
        """The slots in series with this one, itself included."""
        if slot.source is None or not group.output.in_series:
            return [slot.name]
        return self._slots_by_source[slot.source]

    def stressors(self, group: Group, slot: Slot) -> list[Channel]:
        """A unit may be ageing until all of these are off."""
        sources = [slot.source] if slot.source else []
        return [*sources, slot.chamber_channel] if group.ages_with_no_output else sources

    @cached_property
    def _slots_by_source(self) -> dict[Channel | None, list[str]]:
        names = defaultdict(list)
        for slot in self.bench.slots().values():
            names[slot.source].append(slot.name)
        return names

    def poll_sees_failure(self, group: Group, slot: Slot) -> bool:
        """A poll sees a short at the stress current, but no shunt, nor which unit of a string."""
        is_alone = len(self.string_of(group, slot)) == 1
        return is_alone and group.sweeps_reach_stress and not self.criterion.sudden.shunt_fails

    def polls_see_failures(self, group: Group) -> bool:
        return all(self.poll_sees_failure(group, slot) for slot in self.slots_of(group))

    def break_s(self, group: Group) -> float:
        """An estimate of the time from one stress to the next: settling, then every sweep."""
        sweep_s = 0.0
        if sweep := self.sweep:
            sweep_s = sweep.points * (sweep.delay_s + sweep.nplc / _MAINS_HZ) + _SWITCHING_S
        return _HOLDS_TO_SETTLE * self.settle.hold_s + len(group.slots) * sweep_s

    def longest_silence_s(self, group: Group) -> float:
        """A group that goes this long with no sign of life has hung."""
        return group.poll_s + self.longest_exchange_s

    @cached_property
    def longest_exchange_s(self) -> float:
        """Every instrument timing out, on a first and a second try, and a sweep besides."""
        timeouts_s = sum(entry.timeout_s for entry in self.instruments.values())
        discharges_s = 2 * sum(group.output.discharge_s for group in self.groups)
        return 30 + 4 * timeouts_s + 2 * self.longest_sweep_s + discharges_s

    @property
    def longest_sweep_s(self) -> float:
        if (sweep := self.sweep) is None:
            return 0.0
        point_s = sweep.delay_s + sweep.nplc / 10 + (2.0 if self.bench.sweepers else 0.1)
        return sweep.points * point_s
