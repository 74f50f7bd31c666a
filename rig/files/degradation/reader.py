"""A table of measurements over time: a row for each unit at each age, or a column for each unit."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.life.data import ZERO_C_IN_K, Floats, Names
from rig.errors import Refused, setting
from rig.files.degradation.layouts import (
    ONE_LEVEL_K,
    UnitReadings,
    in_columns,
    in_rows,
    unit_columns,
)
from rig.files.degradation.stresses import unit_lots, unit_stresses
from rig.files.degradation.values import CHANGE_WORDS, as_fractions
from rig.files.tables.conversions import in_celsius, in_hours
from rig.files.tables.dates import DAY_S, has_date, has_year, read_days, read_seconds, split_stamps
from rig.files.tables.find import read_table
from rig.files.tables.grid import each
from rig.files.tables.header import Wanted
from rig.files.tables.headings import TEMPERATURE, TIME_UNITS, Quantity
from rig.files.tables.hints import NO_MODEL, ModelColumns, PathHints
from rig.files.tables.model_columns import further_columns, set_aside
from rig.files.tables.numerals import are_numbers, to_float
from rig.files.tables.stress_headings import is_stress
from rig.files.tables.table import Table

# A table of outdoor data has no level, and its temperature is never shown or fitted.
NO_LEVEL_C = 0.0
_ID = "( (id|name|no|number))?"
_ROLES = {
    "unit": Quantity(
        f"(unit|cell|module|device|sample|specimen|serial){_ID}|id",
        last_resort=f"(part|item|dut|sn|s n|coupon|panel|laser|led|resistor){_ID}|name",
    ),
    "time": Quantity(
        "((test|stress|elapsed|exposure) )?(time|age)|duration",
        TIME_UNITS,
        names_with_unit="|t|stress|exposure",
    ),
    "temperature": TEMPERATURE,
    "value": Quantity(
        "((relative|normali[sz]ed) )?(value|measurement|reading|fraction|power|p ?max|pmpp?"
        "|voltage)( .*)?",
        last_resort=f"(.* )?({CHANGE_WORDS}|db[mw]{{0,2}})( .*)?",
    ),
}
_DATE = {
    "date": Quantity(
        "((test|measurement|inspection) )?(date( ?time)?|time ?stamp)( [dmy ]+)?"
        "|(measured|taken|tested)( (at|on))?"
    )
}


@dataclass(frozen=True)
class PathTable:
    paths: dict[str, tuple[float, Floats, Floats]]
    """Each unit's temperature, its ages, and its values as fractions of that at 0 h."""
    notes: list[str]
    warnings: list[str]
    stresses: dict[str, Floats] = field(default_factory=dict)
    """Those that were named, and any other column that looks like one: a level to each unit."""
    lot: Names | None = None
    starts_at_one: bool = False
    """The values were changes from the start, so those at 0 h were not measured."""


def read_path_table(
    path: Path | str,
    hints: PathHints,
    threshold: float,
    outdoors: bool = False,
    model: ModelColumns = NO_MODEL,
) -> PathTable:
    """The threshold tells which way the user expects the values to go."""
    table = read_table(path, Wanted(_ROLES | _DATE, beside_units=("time", "date")), hints)
    named = set_aside(table, model, _ROLES)
    columns = _columns(table, outdoors)
    level_given = outdoors or hints.temperature_c is not None or "temperature" in columns
    own_c = (
        {columns["value"]: None}
        if "unit" in columns
        else unit_columns(table, columns, hints, level_given)
    )
    if no_level := not level_given and None in own_c.values():
        if not named.stresses or set(own_c.values()) != {None}:
            raise _missing(table, "temperature", outdoors)
        table.notes.append("The table gives no temperature.")
    if hints.temperature_c is not None and "temperature" in columns:
        cause = f"gives the temperatures. For {setting('temperature_c')}, give {setting('column')}"
        raise table.refusal(f"{cause} temperature=", column=columns["temperature"])
    table.note_columns(columns | named.used())
    further = further_columns(table, named, columns, own_c)
    numeric = [*(columns[role] for role in ("time", "temperature") if role in columns), *own_c]
    values = dict(zip(numeric, table.numbers(numeric), strict=True))
    hours, level_c = _hours(table, columns, values, hints), _levels_c(table, columns, values, hints)
    for column in own_c:
        table.forbid(abs(values[column]) > 1e15, column, "is too large")
    if "unit" in columns:
        units = in_rows(table, columns, hours, level_c, values[columns["value"]])
    else:
        units = in_columns(table, own_c, hours, level_c, values)
    if dated := "date" in columns:
        units = _from_first_dates(table, units)
    paths, starts_at_one = as_fractions(table, units, hints.values, threshold, dated)
    levels = (np.nan if no_level else _one_level_c(table, unit) for unit in units)
    found = {u.name: (level, *path) for u, level, path in zip(units, levels, paths, strict=True)}
    stresses, lot = unit_stresses(table, named, further, units), unit_lots(table, named, units)
    return PathTable(found, table.notes, table.warnings, stresses, lot, starts_at_one)


def _columns(table: Table, outdoors: bool) -> dict[str, int]:
    """Without a unit and a value, each further column is a unit."""
    roles = {r: what for r, what in _ROLES.items() if not (outdoors and r == "temperature")}
    # Several columns may look like the value or the date, which matters only if one is needed.
    unsought = dict.fromkeys(["value", "date"], Quantity("(?!)"))
    columns = table.find(roles | unsought)
    if "unit" in columns or "value" in columns:
        del unsought["value"]
        columns = _with_value(table, roles | unsought, columns.get("unit"))
        for role in "unit", "value":
            if role not in columns:
                raise _missing(table, role, outdoors)
        _check_value(table, columns)
    if "date" not in columns and not _has_ages(table, columns):
        columns = _with_value(table, roles | unsought | _DATE, columns.get("unit"))
    return columns if _has_ages(table, columns) else _with_dates(table, columns, outdoors)


def _with_value(table: Table, roles: dict[str, Quantity], unit: int | None) -> dict[str, int]:
    """A voltage or a power that stays the same in each unit's rows is a stress, and no value."""
    held = set()
    if unit is not None and len(set(names := table.texts(unit))) < len(table):
        held = {
            column
            for column, heading in enumerate(table.headings)
            if is_stress(heading)
            and _ROLES["value"].is_named_by(heading)
            and pd.Series(table.loose_texts(column)).groupby(names).nunique().max() == 1
        }
    return table.find(roles, passing_over=held)


def _has_ages(table: Table, columns: dict[str, int]) -> bool:
    """A column that is called Time may hold dates, or times of day."""
    if "date" in columns or "time" not in columns:
        return False
    first = table.texts(columns["time"])[0]
    return to_float(first) is not None or not (has_date(first) or ":" in first)


def _with_dates(table: Table, columns: dict[str, int], outdoors: bool) -> dict[str, int]:
    time = columns.pop("time", None)
    first = "" if time is None else table.texts(time)[0]
    if time is not None and "date" not in columns and not has_date(first):
        raise table.fault(0, time, "is not a number, nor a date")
    if time is not None and ":" in first:
        columns["date" if has_date(first) else "time of day"] = time
    if "date" not in columns:
        raise _missing(table, "time", outdoors)
    if "value" in columns and "date" not in table.hints.chosen():
        for column in table.others([*columns.values(), *table.reserved]):
            if _ROLES["time"].split(table.headings[column])[1] in ("hours", "days"):
                raise table.refusal(
                    f"both {table.title(column)} and the dates could give the age. Choose with "
                    f"{setting('column')} time=HEADING or {setting('column')} date=HEADING"
                )
    return columns


def _check_value(table: Table, columns: dict[str, int]) -> None:
    """A change of something is the value only where no other column of measurements could be."""
    at = columns["value"]
    if "value" in table.hints.chosen() or _ROLES["value"].is_named_by(table.headings[at]):
        return
    for column in table.others([*columns.values(), *table.reserved]):
        texts = table.loose_texts(column)
        # A stress or a lot has one value for each unit.
        if len(set(texts[are_numbers(texts)])) > len(set(table.texts(columns["unit"]))):
            raise table.refusal(
                f"both {table.title(at)} and {table.title(column)} could be the value column. "
                f"Choose with {setting('column')} value=HEADING, or by its number"
            )


def _missing(table: Table, role: str, outdoors: bool) -> Refused:
    flag = f"Name it with {setting('column')} {role}=HEADING"
    if role == "temperature":
        flag += f", or give the one temperature with {setting('temperature_c')}"
    return table.refusal(
        f"found no {role} column among {table.listed()}. {'' if outdoors else flag + '. '}"
        f"The plain headings are unit, {'' if outdoors else 'temperature_c, '}time_h, value"
    )


def _hours(
    table: Table, columns: dict[str, int], values: dict[int, Floats], hints: PathHints
) -> Floats:
    """Each row's age or, of a date, the hours since 1970."""
    if (at := columns.get("time")) is not None:
        age_h = in_hours(table, {at: values[at]}, hints.time_unit)[at]
        table.forbid(~((age_h >= 0) & (age_h < 1e9)), at, "must be an age, 0 or more")
        return age_h
    at = columns["date"]
    dates, seconds = split_stamps(table, at)
    table.forbid(~each(has_year, dates, bool), at, "lacks its year or its day")
    if (clock := columns.get("time of day")) is not None:
        seconds = read_seconds(table, clock, table.texts(clock))
    return (read_days(table, at, dates, table.grid.lines) * DAY_S + seconds) / 3600


def _levels_c(
    table: Table, columns: dict[str, int], values: dict[int, Floats], hints: PathHints
) -> Floats:
    if (at := columns.get("temperature")) is None:
        return np.full(len(table), hints.temperature_c or NO_LEVEL_C)
    level_c = in_celsius(table, at, values[at], hints.temperature_unit)
    table.forbid(~((level_c > -ZERO_C_IN_K) & (level_c < 1e4)), at, "must be a temperature")
    return level_c


def _from_first_dates(table: Table, units: list[UnitReadings]) -> list[UnitReadings]:
    table.notes.append(
        "Ages are the hours since each unit's first date, all taken as under stress."
    )
    if (spread_h := np.ptp([unit.first_h for unit in units])) >= 24:
        table.warnings.append(
            f"The units' first dates are up to {spread_h / 24:.0f} days apart. "
            "Each is TAKEN to be new on its own."
        )
    return [unit._replace(age_h=unit.age_h - unit.first_h) for unit in units]


def _one_level_c(table: Table, unit: UnitReadings) -> float:
    stressed_c = unit.level_c[unit.under_stress]
    if np.ptp(stressed_c) > ONE_LEVEL_K:
        span = f"{stressed_c.min():g} to {stressed_c.max():g} °C"
        raise unit.refusal(table, f"is at {span}: a unit has one level")
    return round(float(stressed_c.mean()), 6)
