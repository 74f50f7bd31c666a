"""A current-voltage curve, from a file as an instrument or a lab saved it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.iv.dark_curve import signs
from analysis.life.data import Floats
from rig.errors import setting
from rig.files.find_table import read_table
from rig.files.headings import Unit, UnitLast, flagged_unit, words
from rig.files.table import Table, chosen_roles

_PER_CM2 = " (per )?(cm ?2|sq ?cm)"
VOLTAGE_UNITS = {"mV": Unit("mv|millivolts?", 1e-3), "V": Unit("v|volts?", 1)}
CURRENT_UNITS = {
    "A/cm2": Unit(f"a{_PER_CM2}", 1),
    "mA/cm2": Unit(f"ma{_PER_CM2}|macm ?2", 1e-3),
    "uA/cm2": Unit(f"[uμ]a{_PER_CM2}", 1e-6),
    "A/m2": Unit("a (per )?m ?2", 1e-4),
    "A": Unit("a|amps?|amperes?", 1),
    "mA": Unit("ma|milliamps?", 1e-3),
    "uA": Unit("[uμ]a|microamps?", 1e-6),
    "nA": Unit("na", 1e-9),
    "pA": Unit("pa", 1e-12),
}
_HIGHEST_V = 200
_LARGEST = 1e9  # SCPI writes 9.9e37 for a reading out of range


class _Electrical(UnitLast):
    def is_named_by(self, heading: str | float) -> bool:
        names = (words(heading), self.split(heading)[0]) if isinstance(heading, str) else ()
        return any(re.fullmatch(self.names, name) for name in names)


_AFTER = r"( ?(dark|light|meas|measured|\d+))?"
_WANTED = {
    "voltage": _Electrical(f"(.* )?(v|u|volts?|voltage|bias|potential){_AFTER}", VOLTAGE_UNITS),
    "current": _Electrical(f"(.* )?(i|j|amps|curr|current( density)?){_AFTER}", CURRENT_UNITS),
}


@dataclass(frozen=True)
class CurveHints:
    """By the names of the flags."""

    sheet: str | None = None
    decimal: str | None = None
    column: Sequence[str] = ()
    voltage_unit: str | None = None
    current_unit: str | None = None
    area_cm2: float | None = None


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
    table = read_table(path, _WANTED.values(), hints.sheet)
    columns = _columns(table, hints.column)
    volts, amps = table.numbers(columns, hints.decimal)
    whole = (abs(volts) < _LARGEST) & (abs(amps) < _LARGEST)
    if not whole.any():
        raise table.refusal("no row has both a voltage and a current")
    if not whole.all():
        table.notes.append(f"Left out {np.sum(~whole):,} rows that lack a voltage or a current.")
    volts = volts[whole] * _volts_per_unit(table, columns[0], hints, abs(volts[whole]).max())
    scale, unit = _amps_per_unit(table, columns[1], hints)
    volts, amps = _forward(volts, amps[whole] * scale, table.notes)
    return CurveTable(table.name, volts, amps, unit, table.notes, table.warnings)


def _columns(table: Table, chosen: Sequence[str]) -> list[int]:
    if table.headings == ["1", "2"] and not chosen:
        table.warnings.append(
            "The columns have no names. Voltage is TAKEN to be the first: "
            f"{setting('column')} says otherwise."
        )
        return [0, 1]
    given = chosen_roles(chosen)
    usual = [choice for role in _WANTED if role not in given for choice in _usual(table, role)]
    found = table.find(_WANTED, [*usual, *chosen])
    if missing := [role for role in _WANTED if role not in found]:
        flags = " ".join(f"{setting('column')} {role}=HEADING" for role in missing)
        raise table.refusal(
            f"no column is named as the {' or the '.join(missing)}, among {table.listed()}. "
            f"Give {flags}, by heading or by number"
        )
    if found["voltage"] == found["current"]:
        raise table.refusal("the voltage and the current cannot be the same column")
    return [found["voltage"], found["current"]]


def _usual(table: Table, role: str) -> list[str]:
    """Of several, the dark curve goes before the light one, and a current before its density."""
    quantity = _WANTED[role]
    named = [heading for heading in table.headings if quantity.is_named_by(heading)]
    dark = [heading for heading in named if "dark" in words(heading)] or named
    whole = [h for h in dark if not re.search(r"\b(j|density)\b", words(h))] or dark
    return [f"{role}={whole[0]}"] if len(whole) == 1 < len(named) else []


def _volts_per_unit(table: Table, column: int, hints: CurveHints, highest: float) -> float:
    heading = table.headings[column]
    unit = flagged_unit(hints.voltage_unit, VOLTAGE_UNITS, setting("voltage_unit"))
    unit = unit or _WANTED["voltage"].split(heading)[1]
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
    unit = unit or _WANTED["current"].split(heading)[1]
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


def _forward(volts: Floats, amps: Floats, notes: list[str]) -> tuple[Floats, Floats]:
    lowest_v = abs(volts[amps.argmin()])
    if amps.min() >= 0 and lowest_v < 0.5 * min(-volts.min(), volts.max()):
        amps = np.copysign(amps, volts)
        notes.append("The current has no sign, and is given that of the voltage.")
    voltage_sign, current_sign = signs(volts, amps)
    for quantity, sign in (("voltage", voltage_sign), ("current", current_sign)):
        if sign < 0:
            notes.append(f"Forward {quantity} is negative in the file, and is turned over.")
    travel_v = abs(np.diff(volts)).sum()
    if 1.5 * np.ptp(volts) < travel_v:
        notes.append("The sweep goes both ways. All is fitted together, so hysteresis is misfit.")
    return voltage_sign * volts, current_sign * amps
