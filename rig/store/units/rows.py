"""The units under test: where each is, and what the controller and people have found of it."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import bindparam

from rig.plan.plan import Labels
from rig.plan.programme import Group
from rig.store import tables
from rig.store.record import Record, Transaction, columns_of
from rig.store.states import UnitState
from rig.store.views import unit_states


class UnitRow(NamedTuple):
    """As the bench knows it: one that has crossed a threshold is still under stress, and ok."""

    id: int
    name: str
    group_name: str
    slot: str | None
    serial: str | None
    lot: str | None
    state: UnitState
    mode: str | None
    author: str | None
    reason: str | None
    evidence_id: int | None
    """The entry of the ledger that first showed what was found."""
    last_good_id: int | None
    energised: bool
    stress_h: float
    stress_max_h: float
    hot_idle_h: float
    unverified: bool
    temperature_c: float
    last_good_h: float
    first_bad_h: float | None
    joined_h: float
    """Its group's age less its own, when it was last added or moved."""
    joined_cycles: int
    is_ruled: bool
    """A person has ruled it failed, on no evidence of the rig's."""
    ruled_mode: str | None

    @property
    def named_mode(self) -> str | None:
        """For readers. What it does in a circuit goes by `mode`, which the rig has measured."""
        return self.ruled_mode or self.mode


_UNITS = columns_of(UnitRow, unit_states.typed).order_by(unit_states.typed.c.id)
_OF_GROUP = _UNITS.where(unit_states.typed.c.group_name == bindparam("group"))
_ONE = _UNITS.where(unit_states.typed.c.name == bindparam("name"))


def read_units(record: Record, group_name: str | None = None) -> list[UnitRow]:
    if group_name is None:
        return record.rows(UnitRow, _UNITS)
    return record.rows(UnitRow, _OF_GROUP, group=group_name)


def read_unit(record: Record, name: str) -> UnitRow | None:
    return record.first(UnitRow, _ONE, name=name)


def group_age_h(units: Iterable[UnitRow]) -> float:
    """Given all of a group's units, those that have left too. The one furthest on sets it."""
    return max(unit.joined_h + unit.stress_h for unit in units)


def add_unit(
    record: Transaction, name: str, group: Group, slot: str, labels: Labels | None
) -> None:
    """One that its group begins with."""
    record.add(tables.placements, unit_id=enter_unit(record, name, group, labels), slot=slot)


def enter_unit(record: Transaction, name: str, group: Group, labels: Labels | None) -> int:
    """Returns its id. It is in no slot yet."""
    given = dict(labels or Labels())
    return record.add(
        tables.units, name=name, group_name=group.name, planned_c=group.junction_c, **given
    )


def add_labels(record: Transaction, unit_id: int, labels: Labels) -> None:
    record.add(tables.labels, unit_id=unit_id, **dict(labels))
