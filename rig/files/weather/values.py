"""A weather file's measurements in altrig's units, with NaN for what cannot be weather."""

import re

import numpy as np

from analysis.life.data import Floats
from rig.errors import setting
from rig.files.tables.grid import Ints
from rig.files.tables.headings import (
    TEMPERATURE_UNITS,
    ask_for_temperature_unit,
    find_unit,
    flagged_unit,
)
from rig.files.tables.table import Table
from rig.files.weather.formats import PLAIN, QUANTITIES
from rig.files.weather.rows import Rows

# Every format's missing-value codes (-9999, -7999, 9999, 999, 99.9) lie outside these.
RANGES = {"dni": (-50, 1500), "temperature": (-70, 60), "wind": (0, 75)}
_USUAL = {"dni": "W/m²", "temperature": "C", "wind": "m/s"}


def measurements(rows: Rows, hours: Floats, flag: str | None) -> list[Floats]:
    """DNI in W/m², air in °C and wind in m/s."""
    given = flagged_unit(flag, TEMPERATURE_UNITS, setting("temperature_unit"))
    table, at, columns, found = rows.table, rows.at, rows.columns, []
    for role, (low, high) in RANGES.items():
        unit = given if role == "temperature" and given else _unit(rows, role)
        if role == "temperature":
            _check_temperatures(table, at[role], columns[role], unit)
        _, scale, offset = QUANTITIES[role].units[unit]
        values = columns[role]
        values *= scale / hours if unit in ("Wh/m²", "kWh/m²", "MJ/m²") else scale
        values += offset
        bad = ~((values >= low) & (values <= high))
        if bad.all():
            cause = (
                f"has no value from {low} to {high} {_USUAL[role]}: all are missing or impossible"
            )
            raise table.refusal(cause, column=at[role])
        if role == "dni":
            _check_dni(table, at[role], values)
            _warn_of_code(table, values, hours, columns["line"])
        values[bad] = np.nan
        found.append(values)
    return found


def _unit(rows: Rows, role: str) -> str:
    table, quantity = rows.table, QUANTITIES[role]
    heading, name = table.headings[rows.at[role]], table.names[rows.at[role]]
    # NASA POWER and Solargis describe each column above the table.
    pattern = re.compile(rf"#? ?{re.escape(name)} .*[(\[](.+?)[)\]]")
    described = [found for row in table.above if (found := pattern.match(" ".join(row)))]
    units = (find_unit(found[1], quantity.units) for found in described)
    unit = quantity.split(heading)[1] or next(filter(None, units), None)
    if unit is None and (described or rows.source.format == PLAIN):
        usual = "°C" if role == "temperature" else _USUAL[role]
        table.warnings.append(f"{heading!r} names no known unit, and is TAKEN as {usual}.")
    elif unit not in (None, _USUAL[role]):
        table.notes.append(f"{heading!r} is converted from {unit}.")
    return unit or _USUAL[role]


def _check_temperatures(table: Table, column: int, values: Floats, unit: str) -> None:
    known = values[(values > -90) & (values < 900) & (values != 99.9) & (values != 99)]
    if not known.size:
        return
    kelvin = np.mean((known > 180) & (known < 340)) > 0.9
    looks = None
    if kelvin != (unit == "K"):
        looks = "kelvin" if kelvin else "°C or °F"
    elif unit == "C" and np.mean(known > RANGES["temperature"][1]) > 0.01:
        looks = "°F" if np.quantile(known, 0.99) < 135 else "another unit"
    doubt = (
        f"is read as {unit if unit == 'K' else f'°{unit}'}, "
        f"but its temperatures, {known.min():g} to {known.max():g}, look like"
    )
    if looks:
        raise table.refusal(f"{doubt} {looks}. {ask_for_temperature_unit()}", column=column)
    if unit == "F" and known.max() < 50:
        heading = table.headings[column]
        table.warnings.append(
            f"{heading!r} {doubt} °C, unless it is winter. {ask_for_temperature_unit()}."
        )


def _warn_of_code(table: Table, dni: Floats, hours: Floats, lines: Ints) -> None:
    """A sensor's offset is a little below 0 too, but not one value from day to day."""
    starts = np.flatnonzero(np.diff(dni, prepend=np.nan) != 0)
    in_range = (dni[starts] < 0) & (dni[starts] >= RANGES["dni"][0])
    stuck = starts[in_range & (np.add.reduceat(hours, starts) >= 24)]
    if stuck.size:
        table.warnings.append(
            f"DNI stays at {dni[stuck[0]]:g} for a day from {table.place(lines[stuck[0]])}, "
            f"and is TAKEN as darkness. If it means no data, write 'No data: {dni[stuck[0]]:g}' "
            "above the header."
        )


def _check_dni(table: Table, column: int, values: Floats) -> None:
    lit = values[(values > 0) & (values < 9999)]
    # A day without sun is small too, so it takes many rows to tell.
    if lit.size > 1000 and 0.5 < lit.max() < 4.5:
        cause = (
            f"reaches only {lit.max():g} W/m². If it is in kW/m² or MJ/m², say so in the heading"
        )
        raise table.refusal(cause, column=column)
    if lit.size and np.mean(lit > RANGES["dni"][1]) > 0.1:
        cause = f"reaches {lit.max():g}, which is no DNI in W/m²"
        raise table.refusal(cause, column=column)
