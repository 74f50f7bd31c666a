"""A table of lives, in the plain layout or in that of Minitab, JMP, ALTA or R."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.life.data import Floats, LifeData
from rig.errors import Refused, setting
from rig.files.about import About
from rig.files.conversions import in_celsius, in_hours, names_in
from rig.files.find_table import read_table
from rig.files.header import Wanted
from rig.files.headings import TEMPERATURE_UNITS, TIME_UNITS, Quantity, words
from rig.files.hints import LifeHints
from rig.files.life_states import flagged_codes, read_states, state_of
from rig.files.table import Table

_BOUND = "((time|t|age) )?({})( (time|bound|limit|age))?"
ROLES = {
    "temperature": Quantity(
        "((test|stress|junction|cell|chamber|oven) )?(temp|temperature)|tj|t j",
        TEMPERATURE_UNITS,
        names_with_unit="|t|stress|junction",
    ),
    "lower": Quantity(_BOUND.format("lower|left|start|from|last inspect(ed|ion)"), TIME_UNITS),
    "upper": Quantity(_BOUND.format("upper|right|end|to|time2"), TIME_UNITS),
    "time": Quantity(
        "((failure|fail|test|survival|event|elapsed|state end) )?times?|age|life( ?time)?|ttf"
        "|duration|(time )?to (state|event|fail|failure|f or s)|time failed",
        TIME_UNITS,
        names_with_unit="|t|stress|failure|on test",
    ),
    "state": Quantity(
        "(state|status|cens|censor|censoring)( (?!(end )?time).*)?|f (or )?s|outcome|result"
        "|(is |has |right )?(failed|failure|event|dead|observed|censored|suspended|survived)"
    ),
    "count": Quantity(
        "counts?|n|freq|frequency|qty|quantity|weights?|units"
        "|(number|num|no) (in (group|state)|(of )?(units|cells|devices))"
    ),
    # A group is taken as one level. A column called just Group may be a lot, tested at several.
    "group": Quantity("group name"),
}
_LABEL = re.compile(r"|.*\b(id|serial|cell|unit|sample|device|lot|batch|index|row)\b.*")


@dataclass(frozen=True)
class LifeTable:
    data: LifeData
    notes: list[str]
    warnings: list[str]
    about: About


_NO_HINTS = LifeHints()


def read_life_table(path: Path | str, hints: LifeHints = _NO_HINTS) -> LifeTable:
    """Raises Refused, naming the line and column at fault, or the flag that settles a doubt."""
    table = read_table(path, Wanted(ROLES), hints)
    columns = _layout(table, hints)
    _account_for_columns(table, columns, hints)
    data = _lives(table, columns, hints)
    if fault := data.first_fault():
        row, field, cause = fault
        column = columns.get(field.partition("_")[0], columns.get("time", 0))
        raise table.fault(row, column, cause.replace("lower_h", "the lower bound"))
    return LifeTable(data, table.notes, table.warnings, table.about)


def _lives(table: Table, columns: dict[str, int], hints: LifeHints) -> LifeData:
    numeric = [role for role in columns if role not in ("state", "group")]
    read = table.numbers([columns[role] for role in numeric])
    values = dict(zip(numeric, read, strict=True))
    ages = {columns[role]: values[role] for role in ("lower", "upper", "time") if role in columns}
    # One run names every flag that the file needs.
    refusals: list[str] = []
    states = np.full(len(table), "failed")
    with _collecting(refusals):
        temperature_c = in_celsius(
            table, columns["temperature"], values["temperature"], hints.temperature_unit
        )
    with _collecting(refusals):
        ages_h = in_hours(table, ages, hints.time_unit)
    if "state" in columns:
        with _collecting(refusals):
            states = read_states(table, columns["state"], hints)
    if refusals:
        raise Refused("\n".join(refusals))
    return LifeData(
        *(_from_times if "time" in columns else _from_bounds)(table, columns, ages_h, states),
        temperature_c,
        values.get("count", np.ones(len(table))),
        _group_names(table, columns.get("group")),
    )


@contextmanager
def _collecting(refusals: list[str]) -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        refusals.append(str(refusal))


def _layout(table: Table, hints: LifeHints) -> dict[str, int]:
    """Lower and upper, or a time and a state, or (in ALTA) lower, a time and a state."""
    columns = table.find(ROLES)
    if "lower" in columns and "upper" in columns:
        columns.pop("time", None)
    elif {"time", "upper", "state"} <= set(columns) and (
        hints.interval or words(table.names[columns["upper"]]).startswith("time2")
    ):  # as R's Surv(time, time2, status) has them
        columns["lower"] = columns.pop("time")
    needed = ["temperature"]
    if "upper" in columns:
        needed.append("lower")
    elif "time" not in columns:
        needed.append("upper" if "lower" in columns else "time")
    for role in needed:
        if role not in columns:
            raise table.refusal(
                f"found no {role} column among {table.listed()}. Name it with {setting('column')} "
                f"{role}=HEADING, or use the headings temperature_c, lower_h, upper_h"
            )
    _check_meaning(table, columns, hints)
    return columns


def _check_meaning(table: Table, columns: dict[str, int], hints: LifeHints) -> None:
    if "lower" in columns and "time" in columns and "lower" not in hints.chosen():
        heading = table.headings[columns["lower"]]
        if "inspect" not in words(heading):
            raise table.refusal(
                "could be a start or an inspection. "
                f'If it is the age last seen good, give {setting("column")} "lower={heading}". '
                f"To ignore it, give {setting('column')} lower=",
                column=columns["lower"],
            )
    if "state" in columns and hints.failed == "all":
        raise table.refusal(
            f"tells the states. For {setting('failed')} all, give {setting('column')} state=",
            column=columns["state"],
        )
    if "state" not in columns and (flagged := flagged_codes(hints)):
        raise table.refusal(
            f"{flagged[0][1]} needs a state column. Name it with {setting('column')} state=HEADING"
        )
    if "state" not in columns and "time" in columns and hints.failed is None:
        raise table.refusal(
            "no column tells failures from survivors. "
            f"Name it with {setting('column')} state=HEADING, "
            f"or give {setting('failed')} all if every unit failed"
        )


def _account_for_columns(table: Table, columns: dict[str, int], hints: LifeHints) -> None:
    """Says what is used, and warns where to ignore a column may change the fit."""
    table.note_columns(columns)
    chosen = hints.chosen()
    settled = {*columns, *chosen}
    if (
        "count" in columns
        and "count" not in chosen
        and _numbers_rows(table.texts(columns["count"]))
    ):
        heading = table.headings[columns["count"]]
        raise table.refusal(
            "runs 1, 2, 3 and so on, as row numbers do. "
            f"Give {setting('column')} count= to ignore it, "
            f'or {setting("column")} "count={heading}" to count by it',
            column=columns["count"],
        )
    for column in table.note_ignored(columns.values()):
        role = _looks_like(table, column)
        if role and role not in settled:
            heading = table.headings[column] or str(column + 1)
            table.warnings.append(
                f"Column {heading!r} was ignored, but could be the {role} column. "
                f'Give {setting("column")} "{role}={heading}" if it is, '
                f"or {setting('column')} {role}= if not."
            )


def _looks_like(table: Table, column: int) -> str | None:
    texts = [text.lower() for text in table.loose_texts(column)[:1000]]
    if texts and all(map(state_of, set(texts))):
        return "state"
    label = _LABEL.fullmatch(words(table.headings[column])) or _numbers_rows(texts)
    return "count" if texts and all(map(str.isdigit, texts)) and not label else None


def _numbers_rows(texts: Collection[str]) -> bool:
    return len(texts) > 3 and all(text == str(number) for number, text in enumerate(texts, 1))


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
    table.forbid(~np.isfinite(time_h) | (time_h < 0), columns["time"], "must be an age, 0 or more")
    return np.where(survived, time_h, last_good_h), np.where(survived, np.inf, time_h)


def _group_names(table: Table, column: int | None) -> NDArray[np.str_] | None:
    if column is None or not any(names := names_in(table, column)):
        return None
    if not all(names):
        raise table.fault(names.index(""), column, "names no group, while other rows do")
    if len(longest := max(names, key=len)) > 200:
        raise table.fault(names.index(longest), column, "is longer than 200 characters")
    return np.array(names)
