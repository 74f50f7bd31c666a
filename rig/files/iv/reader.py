"""A current-voltage curve, from a file as an instrument or a lab saved it."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.iv.dark_curve import FEWEST_POINTS, signs
from analysis.life.data import Floats
from rig.errors import setting
from rig.files.iv.column_units import CURRENT_UNITS, VOLTAGE_UNITS, complete_headings
from rig.files.iv.several_curves import one_curve
from rig.files.tables.find import read_table
from rig.files.tables.header import Wanted
from rig.files.tables.headings import UnitLast, find_unit, flagged_unit, words
from rig.files.tables.hints import CurveHints
from rig.files.tables.table import Table

_HIGHEST_V = 200
_LARGEST = 1e9  # SCPI writes 9.9e37 for a reading out of range


class _Electrical(UnitLast):
    def split(self, heading: str) -> tuple[str, str | None]:
        """A unit in brackets may have more words after it, as in "Current (A) dark"."""
        found = re.fullmatch(r"(.+?)[(\[]([^()\[\]]+)[)\]](.+)", heading[:200])
        if found and (unit := find_unit(found[2], self.units)):
            return words(found[1] + " " + found[3]), unit
        return super().split(heading)

    def is_named_by(self, heading: str) -> bool:
        names = words(heading), self.split(heading)[0]
        return any(re.fullmatch(self.names, name) for name in names)


_AFTER = r"( ?(dark|light|meas|measured|\d+))?"
_ROLES = {
    "voltage": _Electrical(f"(.* )?(v|u|volts?|voltage|bias|potential){_AFTER}", VOLTAGE_UNITS),
    "current": _Electrical(f"(.* )?(i|j|amps|curr|current( density)?){_AFTER}", CURRENT_UNITS),
}


@dataclass(frozen=True)
class CurveTable:
    name: str
    volts: Floats
    amps: Floats
    unit: str | None
    """Of `amps`: A, A/cm2, or None where the file's own numbers have no known unit."""
    notes: list[str]
    warnings: list[str]


def read_curve(path: Path, hints: CurveHints) -> CurveTable:
    table = read_table(path, Wanted(_ROLES, FEWEST_POINTS, words_anywhere=True), hints)
    unit_columns = complete_headings(table)
    columns = _columns(table, hints)
    volts, amps = table.numbers(columns)
    whole = (abs(volts) < _LARGEST) & (abs(amps) < _LARGEST)
    if not whole.any():
        raise table.refusal("no row has both a voltage and a current")
    if not whole.all():
        table.notes.append(f"Left out {np.sum(~whole):,} rows that lack a voltage or a current.")
    table.grid, volts, amps = table.grid[whole], volts[whole], amps[whole]
    used = [*columns, *(unit_columns[c] for c in columns if c in unit_columns)]
    one = one_curve(table, table.others(used), volts, amps, hints.curve)
    volts = volts[one] * _volts_per_unit(table, columns[0], hints, abs(volts[one]).max())
    scale, unit = _amps_per_unit(table, columns[1], hints)
    volts, amps = _forward(volts, amps[one] * scale, table.notes)
    table.note_ignored(used)
    return CurveTable(table.name, volts, amps, unit, table.notes, table.warnings)


def _columns(table: Table, hints: CurveHints) -> list[int]:
    if table.headings == ["1", "2"] and not hints.column:
        table.warnings.append(
            "The columns have no names. Voltage is TAKEN to be the first: "
            f"{setting('column')} says otherwise."
        )
        return [0, 1]
    found = table.find(_ROLES, {role: c for role in _ROLES for c in _usual(table, role)})
    if missing := [role for role in _ROLES if role not in found]:
        flags = " ".join(f"{setting('column')} {role}=HEADING" for role in missing)
        raise table.refusal(
            f"no column is named as the {' or the '.join(missing)}, among {table.listed()}. "
            f"Give {flags}, by heading or by number"
        )
    if found["voltage"] == found["current"]:
        raise table.refusal("the voltage and the current cannot be the same column")
    return [found["voltage"], found["current"]]


def _usual(table: Table, role: str) -> list[int]:
    """Of several, the dark curve goes before the light one, and a current before its density."""
    said = list(map(words, table.headings))
    named = [c for c, heading in enumerate(table.headings) if _ROLES[role].is_named_by(heading)]
    dark = [c for c in named if "dark" in said[c]] or named
    whole = [c for c in dark if not re.search(r"\b(j|density)\b", said[c])] or dark
    return whole if len(whole) == 1 < len(named) else []


def _volts_per_unit(table: Table, column: int, hints: CurveHints, highest: float) -> float:
    heading = table.headings[column]
    unit = flagged_unit(hints.voltage_unit, VOLTAGE_UNITS, setting("voltage_unit"))
    unit = unit or _ROLES["voltage"].split(heading)[1]
    if unit is None and highest > _HIGHEST_V:
        cause = f"has no unit, and reaches {highest:g}. Give {setting('voltage_unit')} V or mV"
        raise table.refusal(cause, column=column)
    table.notes.append(
        f"Voltage is column {heading!r}, {'in' if unit else 'taken as'} {unit or 'V'}."
    )
    return VOLTAGE_UNITS[unit or "V"].scale


def _amps_per_unit(table: Table, column: int, hints: CurveHints) -> tuple[float, str | None]:
    heading = table.headings[column]
    unit = flagged_unit(hints.current_unit, CURRENT_UNITS, setting("current_unit"))
    unit = unit or _ROLES["current"].split(heading)[1]
    if unit is None and words(heading) in ("i", "current", "amps"):
        unit = "A"
        table.warnings.append(
            f"{heading!r} is TAKEN to be in A. If it is not, give {setting('current_unit')}."
        )
    table.notes.append(f"Current is column {heading!r}, in {unit or 'no stated unit'}.")
    if unit is None:
        table.warnings.append(
            "The current's unit is NOT STATED, so no ohms, amperes or watts are given. "
            f"Give {setting('current_unit')}, such as A, mA or mA/cm2."
        )
        return 1, None
    scale = CURRENT_UNITS[unit].scale
    if "/" not in unit:
        if hints.area_cm2:
            raise table.refusal(
                f"is in {unit}, and {setting('area_cm2')} is for a density", column=column
            )
        return scale, "A"
    if hints.area_cm2:
        return scale * hints.area_cm2, "A"
    table.notes.append(
        f"All results are for 1 cm². For the whole device, give {setting('area_cm2')}."
    )
    return scale, "A/cm2"


def _has_no_sign(volts: Floats, amps: Floats) -> bool:
    """A meter's offset can keep all currents positive too, but leaves no dip at 0 V."""
    if amps.min() < 0 or abs(volts[amps.argmin()]) >= 0.5 * min(-volts.min(), volts.max()):
        return False
    outer = volts < 0.5 * volts.min(), volts > 0.5 * volts.max()
    return bool(amps[abs(volts).argmin()] < 0.5 * min(np.median(amps[side]) for side in outer))


def _forward(volts: Floats, amps: Floats, notes: list[str]) -> tuple[Floats, Floats]:
    if _has_no_sign(volts, amps):
        amps = np.copysign(amps, volts)
        notes.append("The current has no sign, and is given that of the voltage.")
    voltage_sign, current_sign = signs(volts, amps)
    for quantity, sign in (("voltage", voltage_sign), ("current", current_sign)):
        if sign < 0:
            notes.append(f"Forward {quantity} is negative in the file, and is turned over.")
    return voltage_sign * volts, current_sign * amps
