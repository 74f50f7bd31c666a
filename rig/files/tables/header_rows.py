"""A table's headings, from its header and the row of units below that."""

import re
from itertools import takewhile, zip_longest

import numpy as np

from rig.files.tables.grid import Grid, as_written
from rig.files.tables.header import Wanted
from rig.files.tables.headings import AGE_UNITS, find_unit
from rig.files.tables.numerals import starts_as_number
from rig.files.tables.table import Table

_NO_UNIT = re.compile(r"[-\u2013\u2014:/ ()\[\]]*|n/?a|none|1", re.IGNORECASE)


def take_headings(table: Table, grid: Grid, wanted: Wanted) -> list[int]:
    """The grid starts with the header. Returns the rows that the headings were made of."""
    table.names = list(map(as_written, grid.cells[0, : grid.widths[0]]))
    commented = table.separator == "spaces" and table.names[0] == "#"
    if commented and grid.widths[0] > np.median(grid.widths):
        del table.names[0]  # as NumPy's savetxt writes a header
    table.headings = list(table.names)
    # Origin has a row of comments too, above or below that of units.
    filled = (index for index in range(1, min(len(grid), 9)) if grid.row(index))
    for index in takewhile(lambda index: not _is_data(grid.row(index)), filled):
        if _holds_units(grid.row(index), wanted):
            pairs = list(zip_longest(table.names, grid.row(index), fillvalue=""))
            table.names = [name for name, _ in pairs]
            table.headings = [_with_unit(table, name, unit, wanted) for name, unit in pairs]
            return [0, index]
    return [0]


def _is_data(row: list[str]) -> bool:
    """In a row of units, 1 stands for no unit, and 1000 h is one."""
    figures = (cell for cell in row if starts_as_number(cell) and cell != "1")
    return not all(find_unit(cell, AGE_UNITS) for cell in figures)


def _holds_units(row: list[str], wanted: Wanted) -> bool:
    said = [cell for cell in row if not _NO_UNIT.fullmatch(cell)]
    known = [find_unit(cell, q.units) for cell in said for q in wanted.roles.values()]
    return any(known) or ("1" not in row and ("-" in row or not said))


def _with_unit(table: Table, heading: str, unit: str, wanted: Wanted) -> str:
    if _NO_UNIT.fullmatch(unit):
        return heading
    both = f"{heading} {unit}".strip()
    for quantity in wanted.roles.values():
        if not quantity.is_named_by(heading):
            continue
        name, own = quantity.split(heading)
        below = find_unit(unit, quantity.units)
        if (own and own == below) or not (quantity.units or quantity.is_named_by(both)):
            return heading
        if own and below and (not name or quantity.is_named_by(name)):
            raise table.refusal(f"{heading!r} says {own}, but the row below says {unit!r}")
    return both
