"""The stresses that the programme applies to each group, and whether its temperature is measured.

They are rows of their own, as not every client of SQLite can read the programme's JSON.
"""

from typing import NamedTuple

from rig.plan.fitting.levels import planned_levels
from rig.plan.programme import Group, Programme
from rig.store.record import Transaction
from rig.store.tables import group_stresses


class Stresses(NamedTuple):
    """Each is None where the group has none, or where its steps change it."""

    current_a: float | None
    """Zero for heat alone, and None under a bias."""
    humidity_pct: float | None
    voltage_v: float | None
    """The bias, and not the voltage that a current gives."""


def planned_stresses(group: Group) -> Stresses:
    levels = planned_levels(group).items()
    return Stresses(**{name: of.pop() if len(of) == 1 else None for name, of in levels})


def add_stresses(record: Transaction, programme: Programme) -> None:
    for group in programme.groups:
        record.add(
            group_stresses,
            group_name=group.name,
            swing_k=group.swing_k,
            first_c=group.stresses[0].junction_c,
            temperature_measured=programme.is_measured(group),
            **planned_stresses(group)._asdict(),
        )
