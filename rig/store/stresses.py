"""The stresses, other than temperature, that the programme applies to each group.

They are rows of their own, as not every client of SQLite can read the programme's JSON.
"""

from typing import NamedTuple

from rig.plan.programme import Group, Programme
from rig.store.record import Transaction
from rig.store.tables import group_stresses


class Stresses(NamedTuple):
    """Each is None where the group has none, or where its steps change it."""

    current_a: float | None
    humidity_pct: float | None
    voltage_v: float | None
    """The bias, and not the voltage that a current gives."""


def planned_stresses(group: Group) -> Stresses:
    steps = [
        Stresses(
            step.output.current_a if step.output.voltage_v is None else None,
            step.climate.humidity_pct,
            step.output.voltage_v,
        )
        for step in group.stresses
    ]
    return Stresses(*(of[0] if len(set(of)) == 1 else None for of in zip(*steps, strict=True)))


def add_stresses(record: Transaction, programme: Programme) -> None:
    for group in programme.groups:
        record.add(group_stresses, group_name=group.name, **planned_stresses(group)._asdict())
