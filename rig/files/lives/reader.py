"""A table of lives: each row's ages, its conditions and how it failed."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.life.data import Floats, LifeData, Mask, Names
from rig.errors import Refused, setting
from rig.files.export.about import PATHS_FILE, About
from rig.files.export.life_layouts import MEASURED
from rig.files.lives.columns import AGES, ROLES, account_for_columns, find_columns, for_two_ages
from rig.files.lives.kinds import count_kinds, doubt_blank_lower_ages
from rig.files.lives.modes import read_modes, refuse_a_row_for_each_mode
from rig.files.lives.states import read_states
from rig.files.tables.conversions import in_celsius, in_hours_or_cycles, labels_in, names_in
from rig.files.tables.find import read_table
from rig.files.tables.header import Wanted
from rig.files.tables.hints import NO_MODEL, LifeHints, ModelColumns
from rig.files.tables.model_columns import (
    NO_LEVEL,
    NamedColumns,
    lots_in,
    set_aside,
    undeclared_stresses,
)
from rig.files.tables.table import Table


@dataclass(frozen=True)
class LifeTable:
    data: LifeData
    """Its stresses are those that were named, and any other column that looks like one."""
    notes: list[str]
    warnings: list[str]
    about: About
    age_unit: str = "h"
    """Or "cycles", which then stand in `lower_h` and `upper_h`."""


_NO_HINTS = LifeHints()


def read_life_table(
    path: Path | str, hints: LifeHints = _NO_HINTS, model: ModelColumns = NO_MODEL
) -> LifeTable:
    """Raises Refused, naming the line and column at fault, or the flag that settles a doubt."""
    table = read_table(path, Wanted(ROLES), hints)
    named = set_aside(table, model, ROLES)
    _warn_of_unmeasured(table)
    columns = find_columns(table, named, hints)
    further = account_for_columns(table, columns, named)
    refuse_a_row_for_each_mode(table, columns, further, [*named.used().values()])
    data, age_unit, lacks_lower = _lives(table, columns, named, hints)
    if fault := data.first_fault(needs_temperature="temperature" in columns):
        row, field, cause = fault
        column = columns.get(field.partition("_")[0], columns.get("time", 0))
        raise table.fault(row, column, cause.replace("lower_h", "the lower bound"))
    if lacks_lower.any():
        doubt_blank_lower_ages(table, columns["lower"], data, lacks_lower)
    data = replace(
        data,
        lot=lots_in(table, named),
        mode=read_modes(table, columns, hints, data.failed),
        extrapolated=_extrapolated(table, data.failed),
        stresses={**undeclared_stresses(table, further), **data.stresses},
    )
    table.notes.append(count_kinds(data))
    if table.about.has_paths:
        data = _with_paths(Path(path), table, data)
    return LifeTable(data, table.notes, table.warnings, table.about, age_unit)


def _warn_of_unmeasured(table: Table) -> None:
    """The file may have been parted from its export's about table, which says so too."""
    for column in (at for at, heading in enumerate(table.headings) if heading == MEASURED):
        table.reserved.add(column)
        if "0" in table.loose_texts(column) and "caution" not in table.about.options:
            table.warnings.append(
                f"Where {MEASURED} is 0, the temperature is declared, and not measured."
            )


def _lives(
    table: Table, columns: dict[str, int], named: NamedColumns, hints: LifeHints
) -> tuple[LifeData, str, Mask]:
    """With the unit of age, and the rows in which a blank alone says that none was seen good."""
    numeric = [columns[role] for role in ("temperature", *AGES, "count") if role in columns]
    numeric += named.stresses.values()
    numbers = table.numbers(numeric, advice=lambda at, text: _as_survivor(columns, at, text))
    values = dict(zip(numeric, numbers, strict=True))
    for column in named.stresses.values():
        table.forbid(~np.isfinite(values[column]), column, NO_LEVEL)
    ages = {columns[role]: values[columns[role]] for role in AGES if role in columns}
    # One run names every flag that the file needs.
    refusals: list[str] = []
    states, temperature_c = np.full(len(table), "failed"), np.full(len(table), np.nan)
    if (at := columns.get("temperature")) is None:
        table.notes.append("The table gives no temperature.")
    else:
        with _collecting(refusals):
            temperature_c = in_celsius(table, at, values[at], hints.temperature_unit)
    with _collecting(refusals):
        ages_h, age_unit = in_hours_or_cycles(table, ages, hints.time_unit)
    if "state" in columns:
        with _collecting(refusals):
            states = read_states(table, columns["state"], hints)
    if refusals:
        raise Refused("\n".join(refusals))
    data = LifeData(
        *(_from_times if "time" in columns else _from_bounds)(table, columns, ages_h, states),
        temperature_c,
        values[columns["count"]] if "count" in columns else np.ones(len(table)),
        _group_names(table, columns.get("group")),
        stresses={name: values[column] for name, column in named.stresses.items()},
    )
    lower_h = ages_h[columns["lower"]] if "lower" in columns else data.lower_h
    return data, age_unit, ~np.isfinite(lower_h) & (states != "left")


def _as_survivor(columns: dict[str, int], column: int, text: str) -> str:
    """For an age such as >2000, 2000+ or "no failure"."""
    is_age = any(columns.get(role) == column for role in AGES)
    if not is_age or not re.search(r"^\s*[>≥]|\+\s*$|^[^\d#]*$", text):
        return ""
    if "time" in columns:
        return (
            ". For a survivor, write the plain age that it reached, and mark it in a state column"
        )
    return ". For a survivor, write its age as the lower one, and leave the upper empty"


@contextmanager
def _collecting(refusals: list[str]) -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        refusals.append(str(refusal))


def _from_bounds(
    table: Table, columns: dict[str, int], ages_h: dict[int, Floats], states: NDArray[np.str_]
) -> tuple[Floats, Floats]:
    lower_h, upper_h = ages_h[columns["lower"]], ages_h[columns["upper"]]
    no_start, no_end = np.isnan(lower_h) | (lower_h == -np.inf), ~(upper_h < np.inf)
    table.forbid(no_start & no_end, columns["lower"], "leaves the row with no age at all")
    lower_h = np.where(no_start, 0, lower_h)
    if "state" not in columns:
        return lower_h, np.where(no_end, np.inf, upper_h)
    survived, left = states == "survived", states == "left"
    if left.any() or (states == "interval").any():
        # R fills in the second age only for an interval.
        only_first = no_end & ~no_start & (left | (states == "failed"))
        upper_h, no_end = np.where(only_first, lower_h, upper_h), no_end & ~only_first
    table.forbid(
        no_end & ~survived & ~left,
        columns["upper"],
        "gives this failure no upper age. Write the age at which it was first seen failed, or "
        "for an exact time, the same age in both columns",
    )
    one_age = lower_h == upper_h
    at_odds = np.where(survived, ~(no_end | one_age), no_end) | (left & (lower_h > 0) & ~one_age)
    cause = (
        f"is at odds with the row's ages. To go by the ages alone, give {setting('column')} state="
    )
    table.forbid(at_odds, columns["state"], cause)
    return np.where(left, 0, lower_h), np.where(survived, np.inf, upper_h)


def _from_times(
    table: Table, columns: dict[str, int], ages_h: dict[int, Floats], states: NDArray[np.str_]
) -> tuple[Floats, Floats]:
    time_h, survived = ages_h[columns["time"]], states == "survived"
    if "lower" in columns:
        # ALTA fills in Last Inspected for survivors too, but they lived until their time.
        last_good_h = ages_h[columns["lower"]]
    else:
        last_good_h = np.where(states == "left", 0, time_h)
        if "state" in columns:
            cause = f"needs a lower and an upper age. Name them with {setting('column')}"
            table.forbid(states == "interval", columns["state"], cause)
    table.forbid(
        np.isnan(time_h),
        columns["time"],
        f"must be an age: that of the failure, or that which a survivor reached. {for_two_ages()}",
    )
    table.forbid(~np.isfinite(time_h) | (time_h < 0), columns["time"], "must be an age, 0 or more")
    if "lower" in columns:
        cause = "must be the age last seen good: 0 if it never was, or an exact failure's own age"
        table.forbid(np.isnan(last_good_h) & ~survived, columns["lower"], cause)
    return np.where(survived, time_h, last_good_h), np.where(survived, np.inf, time_h)


def _group_names(table: Table, column: int | None) -> Names | None:
    if column is None or not any(names_in(table, column)):
        return None
    return labels_in(table, column, "names no group, while other rows do")


def _with_paths(path: Path, table: Table, data: LifeData) -> LifeData:
    from rig.files.export.paths import paths_beside

    cells = table.columns_named("cell")
    paths = paths_beside(path, names_in(table, cells[0]) if cells else [], data)
    if paths is None:
        table.warnings.append(
            f"The export's {PATHS_FILE} is not beside this table, or is not of these lives. So"
            " the bound is from the lives alone, and may differ from the run's."
        )
    return replace(data, path=paths)


def _extrapolated(table: Table, failed: Mask) -> Mask | None:
    """An export lists the cells whose failures are extrapolated."""
    if not table.about.extrapolated or not (cells := table.columns_named("cell")):
        return None
    return failed & np.isin(names_in(table, cells[0]), table.about.extrapolated)
