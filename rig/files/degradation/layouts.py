"""Each unit's measurements, from a table with a row for each, or with a column for each unit."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.life.data import ZERO_C_IN_K, Floats, Mask
from rig.errors import Refused, setting
from rig.files.tables.conversions import level_numbers, names_in
from rig.files.tables.grid import Ints, each
from rig.files.tables.headings import (
    TEMPERATURE,
    TEMPERATURE_UNITS,
    ask_for_temperature_unit,
    find_unit,
    flagged_unit,
    words,
)
from rig.files.tables.hints import PathHints
from rig.files.tables.numerals import starts_as_number, to_float
from rig.files.tables.table import Table

MOST_UNITS = 2000
MOST_MEASUREMENTS = 10_000
ONE_LEVEL_K = 10.0
_LIMITS = f"is past the limit of {MOST_UNITS:,} units, and {MOST_MEASUREMENTS:,} rows for each"
_LEVEL = re.compile(r"(?<![^\W_])(-?\d{2,3}(?:[.,]\d+)?) ?((?:°|º|deg)? ?[CKF]|℃)(?![^\W_])")
_HUMIDITY = re.compile(r"\d+ ?% ?(RH)?|\d+ ?RH", re.IGNORECASE)
_SUMMARY = re.compile("mean|average|avg|median|total", re.IGNORECASE)
_NO_UNIT = re.compile(
    r"(.* )?(mean|average|avg|median|total|sum|std|stdev|sd|min|max|date|humidity|rh|notes?"
    r"|comments?|remarks?|index|row|step|cycles?|inspection|readout|hours|days|weeks)( .*)?|no|"
)

_Written = tuple[str, str]
"""A temperature and its unit, as they are written."""


class UnitReadings(NamedTuple):
    """One unit's rows that have a value, in order of age."""

    name: str
    row: int | None
    """The unit's first, where it is named in a row."""
    column: int
    """Of its values."""
    first_h: float
    """Its earliest time, which may have no value."""
    rows: Ints
    age_h: Floats
    level_c: Floats
    value: Floats

    @property
    def under_stress(self) -> Mask:
        """The first measurement may well be listed at room temperature, or with the stress off."""
        return self.age_h > 0 if self.age_h.any() else np.ones(len(self.age_h), bool)

    def refusal(self, table: Table, cause: str) -> Refused:
        return table.refusal(f"{self.name[:40]!r} {cause}", self.row, self.column)


def in_rows(
    table: Table, columns: Mapping[str, int], hours: Floats, level_c: Floats, value: Floats
) -> list[UnitReadings]:
    names = np.array(names_in(table, columns["unit"]), object)
    cause = "must name a unit, in at most 200 characters"
    table.forbid(each(lambda name: not 0 < len(name) <= 200, names, bool), columns["unit"], cause)
    by_name = pd.Series(hours).groupby(names, sort=False)
    too_many = (by_name.ngroup() >= MOST_UNITS) | (by_name.cumcount() >= MOST_MEASUREMENTS)
    table.forbid(too_many.to_numpy(), columns["unit"], _LIMITS)
    if blank := int(np.isnan(value).sum()):
        table.warnings.append(f"Rows with no value were skipped: {blank}.")
    units = []
    for name in pd.unique(names):
        if _SUMMARY.fullmatch(name):
            table.warnings.append(f"The rows of {name!r} were skipped, as they are no unit's.")
            continue
        rows = np.asarray(by_name.indices[name])
        own = _in_order(rows, hours, level_c, value)
        units.append(UnitReadings(name, int(rows[0]), columns["value"], hours[rows].min(), *own))
    if not units:
        raise table.refusal("no row is a unit's")
    return units


def unit_columns(
    table: Table, columns: Mapping[str, int], hints: PathHints, level_given: bool
) -> dict[int, float | None]:
    """The columns that are units, each with the temperature that is written at its head."""
    heads = _take_temperature_row(table, columns)
    numeric = [
        column
        for column in table.others([*columns.values(), *table.reserved])
        if not _NO_UNIT.fullmatch(words(_HUMIDITY.sub("x", table.names[column])))
        and any(map(starts_as_number, table.loose_texts(column)))
    ]
    said = heads or _in_headings(table, numeric, level_given)
    levels = {c: _level_c(table, c, said.get(c), hints) for c in numeric}
    # Pmax, Voc and Isc of one module are no three modules.
    names = [table.names[column] for column in numeric]
    alike = len(set(map(_kind_of_name, names))) == 1 or (heads and len(set(names)) == len(names))
    if not numeric or not ("unit" in hints.chosen() or (len(numeric) > 1 and alike)):
        raise _no_unit_column(table)
    own_levels = None not in levels.values()
    if len(numeric) > MOST_UNITS or len(table) > MOST_MEASUREMENTS:
        raise table.refusal(_LIMITS)
    if own_levels and level_given and "temperature" not in columns and hints.temperature_c:
        raise table.refusal(f"gives each unit's temperature: leave out {setting('temperature_c')}")
    table.notes.append(
        f"Each of {len(numeric):,} columns is a unit, from {table.title(numeric[0])}."
    )
    _warn_of_humidities(table, names)
    if level_given:
        return dict.fromkeys(numeric)
    if own_levels:
        listed = ", ".join(f"{level_c:g}" for level_c in list(dict.fromkeys(levels.values()))[:20])
        table.notes.append(f"The temperatures at their heads are {listed} °C.")
    return levels


def _warn_of_humidities(table: Table, names: list[str]) -> None:
    said = (found[0] for found in map(_HUMIDITY.search, names) if found)
    if len(levels := sorted({int(re.sub(r"\D", "", text)) for text in said})) > 1:
        table.warnings.append(
            f"The headings give humidities of {' and '.join(map(str, levels[:8]))} %, which were "
            "POOLED. Write a row for each unit at each age, with a column of humidity, and give "
            f"{setting('stress')}."
        )


def _in_headings(table: Table, numeric: list[int], level_given: bool) -> dict[int, _Written]:
    """Without a degree sign, 101C, 102C and 103F may just be names."""
    found = {c: said for c in numeric if (said := _LEVEL.search(table.headings[c]))}
    bare = [said for said in found.values() if not re.search("[°º℃]|deg", said[2])]
    apart = np.diff(np.unique([to_float(said[1]) or 0 for said in bare]))
    if bare and (level_given or (apart < 3).any() or any("F" in said[2] for said in bare)):
        return {}
    return {column: (said[1], said[2]) for column, said in found.items()}


def in_columns(
    table: Table,
    own_c: Mapping[int, float | None],
    hours: Floats,
    level_c: Floats,
    values: Mapping[int, Floats],
) -> list[UnitReadings]:
    """Where a column has each age at several temperatures, it holds a unit for each."""
    level, breaks = level_numbers(level_c, ONE_LEVEL_K / 2), table.breaks()
    units = []
    for column, at_c in own_c.items():
        value, rows = values[column], np.flatnonzero(~np.isnan(values[column]))
        groups = [rows]
        if len(np.unique(hours[rows])) < len(rows):
            groups = [rows[level[rows] == each_level] for each_level in np.unique(level[rows])]
        for rows in filter(len, groups):
            if breaks and (np.diff(hours[rows]) < 0).any():
                raise table.refusal_at(
                    breaks[-1], "starts the ages again. Give each unit a column of its own"
                )
            if len(np.unique(hours[rows])) < len(rows):
                raise _no_unit_column(table, "An age comes twice, so the columns are not units. ")
            own = _in_order(
                rows, hours, level_c if at_c is None else np.full(len(table), at_c), value
            )
            units.append(
                UnitReadings(table.names[column][:200], None, column, hours[rows].min(), *own)
            )
    if not units:
        raise table.refusal("no column holds a measurement")
    return _named_apart(table, units)


def _in_order(
    rows: Ints, hours: Floats, level_c: Floats, value: Floats
) -> tuple[Ints, Floats, Floats, Floats]:
    rows = rows[np.argsort(hours[rows], kind="stable")]
    rows = rows[~np.isnan(value[rows])]
    return rows, hours[rows], level_c[rows], value[rows]


def _named_apart(table: Table, units: list[UnitReadings]) -> list[UnitReadings]:
    twice = {name for name, count in Counter(unit.name for unit in units).items() if count > 1}
    named = [
        u._replace(name=f"{u.name} at {u.level_c[-1]:g} °C") if u.name in twice else u
        for u in units
    ]
    name, count = Counter(unit.name for unit in named).most_common(1)[0]
    if count > 1:
        raise table.refusal(f"{count} columns are the unit {name[:60]!r}. Give each its own name")
    return named


def _no_unit_column(table: Table, why: str = "") -> Refused:
    return table.refusal(
        f"found no unit column among {table.listed()}. {why}Name it with {setting('column')} "
        f"unit=HEADING, or give {setting('column')} unit= if each further column is one unit. "
        "The plain headings are unit, temperature_c, time_h, value"
    )


def _kind_of_name(name: str) -> str:
    """What is left of "Module 7", "Module B" or "Module at 85 C" without what tells them apart."""
    name = _LEVEL.sub("#", _HUMIDITY.sub("#", name))
    units = re.findall(r"[(\[]([^#)\]]+)[)\]]", name)
    return " ".join([*re.findall(r"\b[^\W\d]{2,}\b", words(name)), *units])


def _take_temperature_row(table: Table, columns: Mapping[str, int]) -> dict[int, _Written | None]:
    """The temperatures in a row above the header or just below it, with their unit."""
    first = max(columns.values())
    for row in [*table.above[-2:], table.grid.row(0)]:
        label = next(filter(TEMPERATURE.is_named_by, row[: first + 1]), None)
        filled = list(filter(None, row[first + 1 :]))
        if not filled or not (label or all(map(_LEVEL.fullmatch, filled))):
            continue
        if row not in table.above:
            table.grid = table.grid[1:]
        unit = TEMPERATURE.split(label or "")[1] or ""
        heads: dict[int, _Written | None] = {}
        text = ""
        for column in range(first + 1, len(table.names)):
            # A cell that is merged over several columns is saved in the first.
            text = "".join(row[column : column + 1]) or text
            if to_float(text) is not None:
                heads[column] = text, unit
            else:
                found = _LEVEL.search(text)
                heads[column] = (found[1], found[2]) if found else None
        return heads
    return {}


def _level_c(table: Table, column: int, said: _Written | None, hints: PathHints) -> float | None:
    if said is None:
        return None
    number, written_unit = said
    flag = flagged_unit(hints.temperature_unit, TEMPERATURE_UNITS, setting("temperature_unit"))
    if (unit := flag or find_unit(written_unit, TEMPERATURE_UNITS)) is None:
        cause = f"its temperature has no unit. {ask_for_temperature_unit()}"
        raise table.refusal(cause, column=column)
    _, scale, offset = TEMPERATURE_UNITS[unit]
    level_c = (to_float(number) or 0) * scale + offset
    if not -ZERO_C_IN_K < level_c < 1e4 or (unit == "K" and level_c < -73 and not flag):
        cause = f"{number} {unit} is no likely temperature. {ask_for_temperature_unit()}"
        raise table.refusal(cause, column=column)
    return round(level_c, 6)
