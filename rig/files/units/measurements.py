"""Measurements made elsewhere: a row for each unit and date, and a column for each quantity."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.life.data import Floats
from rig.errors import Refused, setting
from rig.files.export.sheets import unguarded
from rig.files.tables.dates import has_date
from rig.files.tables.find import read_table
from rig.files.tables.grid import Cells, each
from rig.files.tables.header import Wanted
from rig.files.tables.headings import Quantity, Unit, words
from rig.files.tables.hints import TableHints
from rig.files.tables.numerals import are_numbers, starts_as_number, to_floats
from rig.files.tables.stress_headings import is_lot
from rig.files.tables.table import Table
from rig.files.tables.timestamps import read_timestamps
from rig.files.units.rows import MOST_VALUES, POWER, MeasuredRow

_LONGEST_NAME = 60
_ID = "( ?(id|name|no|nr|number))?"
_ZONE = r"( (local|(utc|gmt)[ \d]*))?"
_WATTS = {"W": Unit("w|wp|watts?", 1), "mW": Unit("mw|milliwatts?", 1e-3)}
_ROLES = {
    "serial": Quantity(
        f"((cell|module|unit) )?serial{_ID}|sn|s n",
        last_resort=f"(sample|specimen|device|dut|part){_ID}|id",
    ),
    "cell": Quantity(f"(cell|unit|module){_ID}"),
    "taken_at": Quantity(
        "(((test|measurement|inspection) )?(date( ?(and )?time)?|time ?stamp)( [dmyhs ]+)?"
        f"|(measured|taken|tested)( ?(at|on))?( [dmyhs ]+)?){_ZONE}"
    ),
    "time": Quantity(f"((test|measurement) )?time( of day)?( [hms ]+)?{_ZONE}"),
    POWER: Quantity("(?!)", _WATTS, names_with_unit="p ?(max|mpp?)|max(imum)? power"),
}
# Those of the view `measurements`, so that an export can be imported.
_LONG = ("quantity", "value")
_NO_QUANTITIES = ("stress_h", "stress_max_h", "slot", "group", "group_name")


class MeasuredTable(NamedTuple):
    name: str
    rows: list[MeasuredRow]
    notes: list[str]
    """How it was read."""


def read_measured_table(path: Path | str, hints: TableHints) -> MeasuredTable:
    table = read_table(path, Wanted(_ROLES), hints)
    if len(table) > MOST_VALUES:
        raise _too_many(table)
    columns = _columns(table)
    table.note_columns(columns)
    serials, cells = (_names(table, columns.get(role)) for role in ("serial", "cell"))
    unnamed = (serials == "") & (cells == "")
    table.forbid(unnamed, columns.get("serial", columns.get("cell", 0)), "must name the cell")
    taken_s, within_s = read_timestamps(table, columns["taken_at"], columns.get("time"))
    found = list(_quantities(table, columns))
    rows = [
        MeasuredRow(
            serial=serials[row] or None,
            cell=cells[row] or None,
            taken_s=float(taken_s[row]),
            within_s=float(within_s[row]),
            quantity=names[row],
            value=float(values[row]),
            place=table.place(table.grid.lines[row]),
        )
        for row in range(len(table))
        for names, values in found
        if np.isfinite(values[row])
    ]
    if not rows:
        raise table.refusal(f"found no measured values under {table.listed()}")
    if len(rows) > MOST_VALUES:
        raise _too_many(table)
    if len(empty := np.argwhere(~np.isfinite([values for _, values in found]).T)):
        row, at = empty[0]
        more = f", and {len(empty) - 1:,} more" * (len(empty) > 1)
        place = table.place(table.grid.lines[row])
        table.notes.append(f"Passed over {found[at][0][row]} on {place}, which has no value{more}.")
    warnings = [f"Warning: {warning}" for warning in table.warnings]
    return MeasuredTable(table.name, rows, table.notes + warnings)


def _columns(table: Table) -> dict[str, int]:
    columns = table.find(_ROLES)
    first = table.texts(columns["time"])[0] if "time" in columns else ""
    if "taken_at" not in columns and has_date(first):
        columns["taken_at"] = columns.pop("time")
    if not columns.keys() & {"serial", "cell"}:
        raise _missing(table, "serial")
    if "taken_at" not in columns:
        raise _missing(table, "taken_at")
    return columns


def _missing(table: Table, role: str) -> Refused:
    return table.refusal(
        f"found no {role} column among {table.listed()}. Each row must be one dated measurement of "
        "one cell, so values from before and after go in two rows. The plain headings are serial, "
        f"taken_at, {POWER}. If it has another heading, give {setting('column')} {role}=HEADING"
    )


def _too_many(table: Table) -> Refused:
    return Refused(f"{table.name}: has more than the limit of {MOST_VALUES:,} values: split it")


def _names(table: Table, column: int | None) -> Cells:
    if column is None:
        return np.full(len(table), "", object)
    return each(unguarded, table.texts(column))


def _quantities(table: Table, columns: dict[str, int]) -> Iterator[tuple[Cells, Floats]]:
    """For each column of values, the quantity and the value of each row."""
    others = {c: _name(table.headings[c]) for c in table.others(columns.values())}
    by_name = {name: column for column, name in others.items()}
    if POWER not in columns and all(name in by_name for name in _LONG):
        named, valued = (by_name[name] for name in _LONG)
        names = each(_name, table.texts(named))
        table.forbid(names == "", named, "must name the quantity")
        table.note_ignored([*columns.values(), named, valued])
        yield names, table.numbers([valued])[0]
        return
    own = [columns[POWER]] if POWER in columns else []
    own += [column for column in others if _holds_a_quantity(table, column)]
    table.note_ignored([*columns.values(), *own])
    seen: dict[str, int] = {}
    # A unit beside each number moves into the heading as the numbers are read.
    for column, values in zip(own, table.numbers(own, may_end_early=True), strict=True):
        name, scale = _name(table.headings[column]), 1.0
        if column == columns.get(POWER) or _ROLES[POWER].is_named_by(table.headings[column]):
            name = POWER
            scale = _WATTS[_ROLES[POWER].split(table.headings[column])[1] or "W"].scale
        if not name or name.isdigit():
            raise table.refusal("holds numbers, and needs a heading to name them", column=column)
        if seen.setdefault(name, column) != column:
            both = f"{table.title(seen[name])} and {table.title(column)}"
            raise table.refusal(f"both {both} are {name}: give each its own heading")
        yield np.full(len(table), name, object), values * scale


def _holds_a_quantity(table: Table, column: int) -> bool:
    """A column of remarks may have a number here and there."""
    heading, texts = table.headings[column], table.loose_texts(column)
    if _name(heading) in _NO_QUANTITIES or is_lot(heading):
        return False
    values, is_text = to_floats(texts, "point")
    filled = texts[np.isfinite(values) | is_text]
    numeric = are_numbers(filled) | each(_has_a_unit, filled, bool)
    return bool(len(filled) and 2 * numeric.sum() >= len(filled))


def _has_a_unit(text: str) -> bool:
    return starts_as_number(text) and bool(re.fullmatch(r"[-+\d.,]+ ?(%|[^\W\d]{1,3}|°C)", text))


def _name(heading: str) -> str:
    """'FF (%)' is ff_pct."""
    said = words(heading.replace("%", " pct ").replace("°", " "))
    return "_".join(said.split())[:_LONGEST_NAME]
