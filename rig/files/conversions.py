"""Ages into hours and temperatures into °C, by the flag or else by the heading, and names."""

import unicodedata
from collections.abc import Mapping

import numpy as np

from analysis.life.data import Floats
from rig.errors import setting
from rig.files.grid import Ints, each
from rig.files.headings import (
    TEMPERATURE_UNITS,
    TIME_UNITS,
    Quantity,
    Unit,
    ask_for_temperature_unit,
    flagged_unit,
)
from rig.files.sheets import unguarded
from rig.files.table import Table

_ANY_TIME = Quantity("", TIME_UNITS)
_ANY_TEMPERATURE = Quantity("", TEMPERATURE_UNITS)


def names_in(table: Table, column: int) -> list[str]:
    """An accent may be stored with its letter or after it, and it is the same name."""
    return list(each(lambda n: unicodedata.normalize("NFC", unguarded(n)), table.texts(column)))


def in_hours(table: Table, ages: Mapping[int, Floats], flag: str | None) -> dict[int, Floats]:
    """A column without a unit has that of its partner, as in ALTA."""
    given = flagged_unit(flag, TIME_UNITS, setting("time_unit"))
    own = {column: given or _ANY_TIME.split(table.headings[column])[1] for column in ages}
    shared = next(filter(None, own.values()), None)
    if shared is None:
        cause = (
            f"has no unit of time. Give {setting('time_unit')} with one of {', '.join(TIME_UNITS)}"
        )
        raise table.refusal(cause, column=min(ages))
    units = {column: unit or shared for column, unit in own.items()}
    said = " and ".join(dict.fromkeys(units.values()))
    source = f", by {setting('time_unit')}" if given else ""
    table.notes.append(f"Ages are in {said}{source}.")
    return {column: _convert(ages[column], TIME_UNITS[unit]) for column, unit in units.items()}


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
