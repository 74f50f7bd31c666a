"""A curve's units, and what instruments say of its columns elsewhere than in their headings."""

import re

from rig.files.tables.headings import Unit, find_unit, words
from rig.files.tables.table import Table

_LOANA_LABEL = re.compile(r"Label(\d+): (.+)")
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


def complete_headings(table: Table) -> dict[int, int]:
    """Completes the headings. Returns, for each column that has one, the column of its unit."""
    _from_loana_labels(table)
    for row in table.above:
        if row[0] == "Y_Unit_Label":  # LabVIEW has a row of them, above the columns
            for column, unit in enumerate(row[: len(table.names)]):
                _add_unit(table, column, unit)
    if "DataName" in table.names:
        _from_b1500_channels(table)
    return _from_unit_columns(table)


def _add_unit(table: Table, column: int, unit: str) -> bool:
    for quantity, units in ("voltage", VOLTAGE_UNITS), ("current", CURRENT_UNITS):
        if known := find_unit(words(unit).removesuffix(" dc"), units):
            name = table.names[column]
            said = name if words(name) == quantity else f"{name}, {quantity}"
            table.headings[column] = f"{said} ({known})"
            return True
    return False


def _from_loana_labels(table: Table) -> None:
    """A LOANA tester names its columns in the block above them, one to a line."""
    found = filter(None, (_LOANA_LABEL.match(" ".join(row)) for row in table.above))
    labels = {label[1]: label[2] for label in found}
    table.headings = [labels.get(heading, heading) for heading in table.headings]


def _from_b1500_channels(table: Table) -> None:
    """Its users name each channel's voltage and current, and it writes them in V and A."""
    for letter, unit in ("V", "V"), ("I", "A"):
        own = (row[2:] for row in table.above if row[1:2] == [f"Channel.{letter}Name"])
        names = {name for row in own for name in row}
        for column, name in enumerate(table.names):
            if name in names or (not names and re.fullmatch(rf"{letter}(?!ndex)\w*", name)):
                _add_unit(table, column, unit)


def _from_unit_columns(table: Table) -> dict[int, int]:
    """A Keithley's buffer has a Reading and a sourced Value, each followed by its Unit."""
    found = {}
    said = [*map(words, table.names), ""]
    for column, name in enumerate(said):
        if re.fullmatch(r"((reading|source|value) )?units?( \d)?", name):
            beside = [c for c in (column - 1, column + 1) if c >= 0 and c not in found]
            of = next((c for c in beside if said[c] in ("reading", "value")), column - 1)
            units = table.loose_texts(column)
            if of in beside and _add_unit(table, of, units[0]):
                table.forbid(
                    units != units[0], column, f"follows {units[0]!r}: a curve has one unit"
                )
                found[of] = column
    return found
