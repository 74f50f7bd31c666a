"""Giving units their serials and lots, or correcting them: all of an order, or none of it."""

from collections.abc import Iterable
from typing import NamedTuple

from rig.control.orders.unit_names import loosely
from rig.errors import Refused
from rig.files.units.rows import LabelRow
from rig.plan.plan import Labels
from rig.plan.problems import suggest
from rig.store.orders import Label
from rig.store.units.rows import UnitRow

MAX_LABEL = 200


class Relabelling(NamedTuple):
    unit: UnitRow
    labels: Labels

    def __str__(self) -> str:
        pairs = ((key, getattr(self.unit, key), new) for key, new in self.labels)
        changes = (
            f"{key} {new}" + f" in place of {old}" * bool(old)
            for key, old, new in pairs
            if new != old
        )
        return f"{self.unit.name} given {' and '.join(changes)}"


def find_relabellings(units: list[UnitRow], order: Label) -> list[Relabelling]:
    """Serials are compared once all are changed, so that one table can exchange two."""
    wanted: dict[UnitRow, Labels] = {}
    places: dict[UnitRow, str] = {}
    for row in order.rows:
        try:
            unit = _unit_of(row, units)
            check_labels(row.serial, row.lot)
            labels = Labels(serial=row.serial or unit.serial, lot=row.lot or unit.lot)
            if wanted.setdefault(unit, labels) != labels:
                raise Refused(f"{unit.name} is there twice, with other labels")
        except Refused as refusal:
            raise _at(row.place, refusal) from None
        places[unit] = row.place
    after = {unit: unit._replace(**dict(labels)) for unit, labels in wanted.items()}
    for unit, labels in reversed(wanted.items()):
        if labels.serial and labels.serial != unit.serial:
            try:
                others = (after.get(other, other) for other in units if other is not unit)
                refuse_taken_serial(others, labels.serial)
            except Refused as refusal:
                raise _at(places[unit], refusal) from None
    return [Relabelling(unit, labels) for unit, labels in wanted.items() if after[unit] != unit]


def check_labels(*labels: str | None) -> None:
    for text in filter(None, labels):
        if len(text) > MAX_LABEL or not text.isprintable():
            limit = f"is one line of up to {MAX_LABEL} characters"
            raise Refused(f"a serial or a lot {limit}, and {text[:40]!r} is not")


def refuse_taken_serial(units: Iterable[UnitRow], serial: str) -> None:
    """As an import would take them: whatever their case, and the zeros before a number."""
    for unit in units:
        if unit.serial and loosely(unit.serial) == loosely(serial):
            raise Refused(f"the serial {unit.serial} is that of {unit.name}")


def _unit_of(row: LabelRow, units: list[UnitRow]) -> UnitRow:
    key, what = (row.cell, "cell") if row.cell else (row.slot, "cell in a slot")
    known = {name: unit for unit in units if (name := unit.name if row.cell else unit.slot)}
    if key not in known:
        raise Refused(f"the test has no {what} {key}; {suggest(key or '', known)}")
    return known[key]


def _at(place: str, refusal: Refused) -> Refused:
    return Refused(f"{place}: {refusal}. No label was changed") if place else refusal
