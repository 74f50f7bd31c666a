"""Ages into hours or cycles and temperatures into °C, by the flag or the heading, and names."""

import unicodedata
from collections.abc import Collection, Mapping

import numpy as np

from analysis.life.data import Floats, Names
from rig.errors import setting
from rig.files.export.sheets import unguarded
from rig.files.tables.grid import Ints, each
from rig.files.tables.headings import (
    AGE_UNITS,
    CYCLE_UNITS,
    TEMPERATURE_UNITS,
    TIME_UNITS,
    Quantity,
    Unit,
    ask_for_temperature_unit,
    flagged_unit,
)
from rig.files.tables.table import Table

_ANY_TEMPERATURE = Quantity("", TEMPERATURE_UNITS)


def names_in(table: Table, column: int, may_end_early: bool = False) -> list[str]:
    """An accent may be stored with its letter or after it, and it is the same name."""
    texts = table.loose_texts(column) if may_end_early else table.texts(column)
    return list(each(lambda name: unicodedata.normalize("NFC", unguarded(name)), texts))


def labels_in(table: Table, column: int, if_blank: str) -> Names:
    """Names that every row must have."""
    if not all(names := names_in(table, column)):
        raise table.fault(names.index(""), column, if_blank)
    check_lengths(table, column, names)
    return np.array(names)


def check_lengths(table: Table, column: int, names: list[str]) -> None:
    if len(longest := max(names, key=len)) > 200:
        raise table.fault(names.index(longest), column, "is longer than 200 characters")


def in_hours(table: Table, ages: Mapping[int, Floats], flag: str | None) -> dict[int, Floats]:
    units = _age_units(table, ages, flag, TIME_UNITS)
    return {column: _convert(ages[column], TIME_UNITS[unit]) for column, unit in units.items()}


def in_hours_or_cycles(
    table: Table, ages: Mapping[int, Floats], flag: str | None
) -> tuple[dict[int, Floats], str]:
    """With which of the two it is: "h" or "cycles"."""
    units = _age_units(table, ages, flag, AGE_UNITS)
    cycles = [column for column, unit in units.items() if unit in CYCLE_UNITS]
    if 0 < len(cycles) < len(units):
        raise table.refusal("counts cycles, while the row's other age is a time", column=cycles[0])
    converted = {column: _convert(ages[column], AGE_UNITS[unit]) for column, unit in units.items()}
    return converted, "cycles" if cycles else "h"


def _age_units(
    table: Table, columns: Collection[int], flag: str | None, known: Mapping[str, Unit]
) -> dict[int, str]:
    """A column without a unit has that of its partner, as in ALTA."""
    given = flagged_unit(flag, known, setting("time_unit"))
    own = {c: given or Quantity("", known).split(table.headings[c])[1] for c in columns}
    shared = next(filter(None, own.values()), None)
    if shared is None:
        cause = f"has no unit of time. Give {setting('time_unit')} with one of {', '.join(known)}"
        raise table.refusal(cause, column=min(columns))
    units = {column: unit or shared for column, unit in own.items()}
    said = " and ".join(dict.fromkeys(units.values()))
    source = f", by {setting('time_unit')}" if given else ""
    table.notes.append(f"Ages are in {said}{source}.")
    return units


def in_celsius(table: Table, column: int, values: Floats, flag: str | None) -> Floats:
    given = flagged_unit(flag, TEMPERATURE_UNITS, setting("temperature_unit"))
    unit = given or _ANY_TEMPERATURE.split(table.headings[column])[1]
    if unit is None:
        raise table.refusal(
            f"has no unit of temperature. {ask_for_temperature_unit()}", column=column
        )
    known = values[np.isfinite(values)]
    if known.size:
        symbol = "K" if unit == "K" else f"°{unit}"
        span = f"{known.min():g} to {known.max():g}"
        if not given:
            _check_plausible(table, column, known, symbol, span)
        source = f", by {setting('temperature_unit')}" if given else ""
        table.notes.append(f"Temperatures are {span} {symbol}{source}.")
    return _convert(values, TEMPERATURE_UNITS[unit])


def level_numbers(temperatures: Floats, gap_k: float) -> Ints:
    """From 0, with a new level wherever measured temperatures leave more than this gap."""
    known = np.unique(temperatures)
    return np.searchsorted(known[1:][np.diff(known) > gap_k], temperatures, "right")


def _check_plausible(table: Table, column: int, values: Floats, symbol: str, span: str) -> None:
    doubt = f"says {symbol}, but its values, {span}, look like"
    if symbol == "K" and values.min() < 200:
        raise table.refusal(f"{doubt} °C. {ask_for_temperature_unit()}", column=column)
    if symbol != "K" and values.min() >= 273:
        # Whole degrees Celsius end in .15 as kelvin. Without that, it may just be a hot test.
        if np.allclose(values % 1, 0.15, atol=0.011):
            raise table.refusal(f"{doubt} kelvin. {ask_for_temperature_unit()}", column=column)
        table.warnings.append(
            f"{table.headings[column]!r} {doubt} kelvin. {ask_for_temperature_unit()} to settle it."
        )


def _convert(values: Floats, unit: Unit) -> Floats:
    if (unit.scale, unit.offset) == (1, 0):
        return values
    # Rounded, so that 423.15 K is the same level as 150 °C.
    return np.round(values * unit.scale + unit.offset, 10)
