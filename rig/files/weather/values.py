"""A weather file's measurements in altrig's units, with NaN for what cannot be weather."""

import numpy as np

from analysis.life.data import Floats
from rig.files.headings import TEMPERATURE_UNITS, flagged_unit
from rig.files.long_table import Columns
from rig.files.weather.formats import MEASURED, PLAIN, Source

# Every format's missing-value codes (-9999, -7999, 9999, 999, 99.9) lie outside these.
RANGES = {"dni": (-50, 1500), "temperature": (-70, 60), "wind": (0, 75)}
_USUAL = {"dni": "W/m²", "temperature": "C", "wind": "m/s"}
_ADVICE = "Give --temperature-unit C, K or F"


def measurements(
    source: Source, at: dict[str, int], columns: Columns, hours: Floats, flag: str | None
) -> list[Floats]:
    """DNI in W/m², air in °C and wind in m/s."""
    given = flagged_unit(flag, TEMPERATURE_UNITS, "--temperature-unit")
    found = []
    for role, (low, high) in RANGES.items():
        unit = given if role == "temperature" and given else _unit(source, role, at[role])
        if role == "temperature":
            _check_temperatures(source, at[role], columns[role], unit)
        _, scale, offset = MEASURED[role].units[unit]
        values = columns[role]
        values *= scale / hours if unit == "Wh/m²" else scale
        values += offset
        bad = ~((values >= low) & (values <= high)) | (columns.get(f"{role} flag", 0) != 0)
        if bad.all():
            cause = (
                f"has no value from {low} to {high} {_USUAL[role]}: all are missing or impossible"
            )
            raise source.table.refusal(cause, column=at[role])
        if role == "dni":
            _check_dni(source, at[role], values)
        values[bad] = np.nan
        found.append(values)
    return found


def _unit(source: Source, role: str, column: int) -> str:
    heading = source.table.headings[column]
    unit = MEASURED[role].split(heading)[1]
    if unit is None and source.format == PLAIN:
        usual = "°C" if role == "temperature" else _USUAL[role]
        source.table.warnings.append(f"{heading!r} names no known unit, and is TAKEN as {usual}.")
    elif unit not in (None, _USUAL[role]):
        source.table.notes.append(f"{heading!r} is converted from {unit}.")
    return unit or _USUAL[role]


def _check_temperatures(source: Source, column: int, values: Floats, unit: str) -> None:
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
        raise source.table.refusal(f"{doubt} {looks}. {_ADVICE}", column=column)
    if unit == "F" and known.max() < 50:
        heading = source.table.headings[column]
        source.table.warnings.append(f"{heading!r} {doubt} °C, unless it is winter. {_ADVICE}.")


def _check_dni(source: Source, column: int, values: Floats) -> None:
    lit = values[(values > 0) & (values < 9999)]
    # A day without sun is small too, so it takes many rows to tell.
    if lit.size > 1000 and 0.5 < lit.max() < 1.5:
        cause = f"reaches only {lit.max():g} W/m². If the unit is kW/m², say so in the heading"
        raise source.table.refusal(cause, column=column)
    if lit.size and np.mean(lit > RANGES["dni"][1]) > 0.1:
        cause = f"reaches {lit.max():g}, which is no DNI in W/m²"
        raise source.table.refusal(cause, column=column)
