"""An amendment as its rules see it: the two setups, and how far each group has come."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from rig.plan.amending.differences import changed_keys
from rig.plan.amending.splice import splice
from rig.plan.problems import KeyPath, Problem
from rig.plan.programme import Group, Programme
from rig.plan.setup import Setup
from rig.store.groups import read_hold, read_phase_entry
from rig.store.holdings import handed_over_groups
from rig.store.record import Record
from rig.store.states import Phase, UnitState
from rig.store.units.placements import read_group_age
from rig.store.units.rows import UnitRow, group_age_h, read_units
from rig.store.units.sweeps import SweepRow, first_good_sweep

Remarks = Iterator[Problem | str]
"""Of one rule: what it refuses, and a sentence on each effect of what it allows."""


@dataclass(frozen=True)
class GroupSoFar:
    group: Group
    """As it has run."""
    units: list[UnitRow]
    baselines: dict[str, SweepRow]
    """By unit, of those that have one."""
    cycles: int
    has_finished: bool
    held: Phase | None
    is_handed_over: bool

    @property
    def age_s(self) -> float:
        return 3600 * group_age_h(self.units)

    @property
    def has_begun(self) -> bool:
        return bool(self.baselines) or any(unit.stress_max_h for unit in self.units)

    def units_in(self, *states: UnitState) -> list[UnitRow]:
        return [unit for unit in self.units if unit.state in states]


class Proposal:
    def __init__(self, record: Record, old: Setup, new: Setup) -> None:
        self.record, self.old, self.new = record, old, new
        self.plan_keys, self.bench_keys = changed_keys(old, new)
        self.so_far = {group.name: _read(record, group) for group in old.programme.groups}

    @cached_property
    def programme(self) -> Programme:
        """The one that would run."""
        ages_s = {name: each.age_s for name, each in self.so_far.items()}
        return splice(self.old.programme, self.new.programme, ages_s)

    @property
    def added(self) -> list[Group]:
        return [group for group in self.new.programme.groups if group.name not in self.so_far]

    @property
    def has_begun(self) -> bool:
        return any(each.has_begun for each in self.so_far.values())

    def keys_under(self, *table: str | int) -> list[KeyPath]:
        return [key for key in self.plan_keys if key[: len(table)] == table]

    def place_of(self, group_name: str) -> KeyPath:
        return "groups", [table.name for table in self.new.plan.groups].index(group_name)

    def own_keys(self, group_name: str) -> list[KeyPath]:
        return self.keys_under(*self.place_of(group_name))


def _read(record: Record, group: Group) -> GroupSoFar:
    units, hold = read_units(record, group.name), read_hold(record, group.name)
    return GroupSoFar(
        group,
        units,
        {unit.name: sweep for unit in units if (sweep := first_good_sweep(record, unit.id))},
        cycles=read_group_age(record, units).cycles,
        has_finished=read_phase_entry(record, group.name).phase is Phase.FINISHED,
        held=hold.phase if hold else None,
        is_handed_over=group.name in handed_over_groups(record),
    )
