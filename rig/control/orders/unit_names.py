"""Which unit an order or a table means by a serial number, or by a cell's name."""

import re
from collections import defaultdict
from collections.abc import Sequence

from rig.errors import Refused
from rig.plan.problems import among
from rig.store.units.rows import UnitRow


class UnitNames:
    def __init__(self, units: Sequence[UnitRow]) -> None:
        self._by_name = {unit.name: unit for unit in units}
        self._by_serial: dict[str, list[UnitRow]] = defaultdict(list)
        for unit in units:
            if unit.serial:
                self._by_serial[loosely(unit.serial)].append(unit)
        self.respelt: dict[str, str] = {}
        """What was written, and the serial or the name that it was taken for."""

    def find(self, serial: str | None, cell: str | None) -> UnitRow:
        named = self._named(cell) if cell else None
        if not serial:
            if named is None:
                raise Refused("has neither a serial nor a cell")
            return named
        units = self._with_serial(serial)
        if named and named not in units:
            own = f"the serial {named.serial}" if named.serial else "no serial on the record"
            raise Refused(f"{named.name} has {own}, not {serial!r}")
        if not units:
            raise Refused(f"no cell has the serial {serial!r}; {self._hint(serial)}")
        if not named and len(units) > 1:
            names = " and ".join(unit.name for unit in units[:10])
            raise Refused(f"{serial!r} is the serial of {names}: say which in a column named cell")
        unit = named or units[0]
        self._note(serial, str(unit.serial))
        return unit

    def _named(self, cell: str) -> UnitRow:
        if cell in self._by_name:
            return self._by_name[cell]
        alike = [unit for name, unit in self._by_name.items() if name.casefold() == cell.casefold()]
        if len(alike) == 1:
            self._note(cell, alike[0].name)
            return alike[0]
        if self._with_serial(cell):  # many labs call a cell by its serial
            return self.find(cell, None)
        raise Refused(f"the test has no cell {cell!r}; {among(cell, self._by_name, 'it has')}")

    def _with_serial(self, serial: str) -> list[UnitRow]:
        alike = self._by_serial.get(loosely(serial), [])
        return [unit for unit in alike if unit.serial == serial] or alike

    def _hint(self, serial: str) -> str:
        serials = [unit.serial for unit in self._by_name.values() if unit.serial]
        if serial in self._by_name:
            return "that is a cell's name, which goes in a column named cell"
        if not serials:
            return "none has any, so give a column named cell"
        return among(serial, serials, "the serials are")

    def _note(self, written: str, meant: str) -> None:
        if written != meant:
            self.respelt[written] = meant


def unit_named(units: Sequence[UnitRow], name: str) -> UnitRow:
    """For an order, which must spell the name exactly."""
    by_name = {unit.name: unit for unit in units}
    if name not in by_name:
        raise Refused(f"the test has no cell {name}; {among(name, by_name, 'it has')}")
    return by_name[name]


def loosely(serial: str) -> str:
    """A spreadsheet drops the zeros before a number."""
    return re.sub(r"^0+(?=\d+$)", "", " ".join(serial.split())).casefold()
