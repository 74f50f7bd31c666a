"""What instruments say of a curve's columns, elsewhere than in their headings."""

import re

from rig.files.headings import words
from rig.files.table import Table

_LOANA_LABEL = re.compile(r"Label(\d+): (.+)")
_UNITS = {
    "v|volts?( dc)?": "voltage (V)",
    "mv": "voltage (mV)",
    "a|amps?( dc)?|amperes?": "current (A)",
    "ma": "current (mA)",
    "[uμ]a": "current (uA)",
    "na": "current (nA)",
}


def label_columns(table: Table) -> dict[int, int]:
    """Completes the headings. Returns, for each column that has one, the column of its unit."""
    _from_loana_labels(table)
    for row in table.above:
        if row[0] == "Y_Unit_Label":  # LabVIEW has a row of them, above the columns
            for column, unit in enumerate(row[: len(table.names)]):
                _label(table, column, unit)
    if "DataName" in table.names:
        _from_b1500_channels(table)
    return _from_unit_columns(table)


def _label(table: Table, column: int, unit: str) -> bool:
    for spellings, label in _UNITS.items():
        if re.fullmatch(spellings, words(unit)):
            name, (quantity, in_unit) = table.names[column], label.split()
            told = words(name) == quantity
            table.headings[column] = f"{name} {in_unit}" if told else f"{name}, {label}"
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
            if name in names or re.fullmatch(rf"{letter}\d+", name):
                _label(table, column, unit)


def _from_unit_columns(table: Table) -> dict[int, int]:
    """A Keithley's buffer has a Reading and a sourced Value, each followed by its Unit."""
    found = {}
    said = [*map(words, table.names), ""]
    for column, name in enumerate(said):
        if re.fullmatch(r"((reading|source|value) )?units?( \d)?", name):
            beside = [c for c in (column - 1, column + 1) if c >= 0 and c not in found]
            of = next((c for c in beside if said[c] in ("reading", "value")), column - 1)
            units = table.loose_texts(column)
            if of in beside and _label(table, of, units[0]):
                table.forbid(
                    units != units[0], column, f"follows {units[0]!r}: a curve has one unit"
                )
                found[of] = column
    return found
