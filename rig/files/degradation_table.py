"""A table of measurements over time: a row for each unit at each age."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.life.data import ZERO_C_IN_K, Floats
from rig.errors import setting
from rig.files.find_table import read_table
from rig.files.headings import TIME_UNITS, Quantity
from rig.files.life_table import ROLES as LIFE_ROLES
from rig.files.life_table import LifeHints
from rig.files.life_units import in_celsius, in_hours
from rig.files.sheets import unguarded
from rig.files.table import Table

MOST_UNITS = 2000
MOST_MEASUREMENTS = 10_000
# A table of outdoor data has no level, and its temperature is never shown or fitted.
NO_LEVEL_C = 0.0
_ONE_LEVEL_K = 10.0
_ROLES = {
    "unit": Quantity("(unit|cell|module|device|sample|specimen|serial)( (id|name|no|number))?|id"),
    "time": Quantity(
        "((test|stress|elapsed|exposure) )?(time|age)|duration",
        TIME_UNITS,
        names_with_unit="|t|stress|exposure",
    ),
    "temperature": LIFE_ROLES["temperature"],
    "value": Quantity(
        "((relative|normali[sz]ed) )?(value|measurement|reading|fraction|power|p ?max|pmpp?"
        "|voltage)( .*)?"
    ),
}


@dataclass(frozen=True)
class PathTable:
    paths: dict[str, tuple[float, Floats, Floats]]
    """Each unit's temperature, its ages, and its values as fractions of that at 0 h."""
    notes: list[str]
    warnings: list[str]


def read_path_table(path: Path | str, hints: LifeHints, outdoors: bool = False) -> PathTable:
    table = read_table(path, _ROLES.values(), hints.sheet)
    columns = _columns(table, hints, outdoors)
    numeric = [role for role in columns if role != "unit"]
    values = dict(
        zip(numeric, table.numbers([columns[r] for r in numeric], hints.decimal), strict=True)
    )
    at = columns["time"]
    age_h, value = in_hours(table, {at: values["time"]}, hints.time_unit)[at], values["value"]
    table.forbid(~((age_h >= 0) & (age_h < 1e9)), at, "must be an age, 0 or more")
    table.forbid(abs(value) > 1e15, columns["value"], "is too large")
    level_c = np.full(len(value), NO_LEVEL_C)
    if not outdoors:
        at = columns["temperature"]
        level_c = in_celsius(table, at, values["temperature"], hints.temperature_unit)
        table.forbid(~((level_c > -ZERO_C_IN_K) & (level_c < 1e4)), at, "must be a temperature")
    if blank := int(np.isnan(value).sum()):
        table.warnings.append(f"Rows with no value were skipped: {blank}.")
    paths = {}
    for name, listed in _rows_by_unit(table, columns["unit"]).items():
        rows = np.array(listed)[np.argsort(age_h[listed], kind="stable")]
        rows = rows[~np.isnan(value[rows])]
        first = value[rows[age_h[rows] == 0]]
        if not len(first) or abs(first.mean()) < 1e-15:
            cause = "needs a value at 0 h, other than 0: the threshold is a fraction of it"
            raise table.fault(listed[0], columns["unit"], cause)
        # The first measurement may well be listed at room temperature.
        stressed_c = level_c[rows[len(first) :] if len(rows) > len(first) else rows]
        if np.ptp(stressed_c) > _ONE_LEVEL_K:
            cause = f"is at {stressed_c.min():g} to {stressed_c.max():g} °C: a unit has one level"
            raise table.fault(listed[0], columns["unit"], cause)
        paths[name] = round(float(stressed_c.mean()), 6), age_h[rows], value[rows] / first.mean()
    return PathTable(paths, table.notes, table.warnings)


def _columns(table: Table, hints: LifeHints, outdoors: bool) -> dict[str, int]:
    roles = {
        role: what for role, what in _ROLES.items() if not (outdoors and role == "temperature")
    }
    columns = table.find(roles, hints.column)
    for role in roles:
        if role not in columns:
            flag = "" if outdoors else f"Name it with {setting('column')} {role}=HEADING. "
            raise table.refusal(
                f"found no {role} column among {table.listed()}. {flag}The plain headings are "
                f"unit, {'' if outdoors else 'temperature_c, '}time_h, value"
            )
    table.note_columns(columns)
    return columns


def _rows_by_unit(table: Table, column: int) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = defaultdict(list)
    for row, name in enumerate(map(unguarded, table.texts(column))):
        if not 0 < len(name) <= 200:
            raise table.fault(row, column, "must name a unit, in at most 200 characters")
        rows[name].append(row)
        if len(rows) > MOST_UNITS or len(rows[name]) > MOST_MEASUREMENTS:
            limits = f"{MOST_UNITS:,} units, and {MOST_MEASUREMENTS:,} rows for each"
            raise table.fault(row, column, f"is past the limit of {limits}")
    return rows
