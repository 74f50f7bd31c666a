"""The columns beside a table's roles: its stresses, its lots, and those that are left out."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.life.data import Floats, Names
from rig.errors import Refused, setting
from rig.files.tables.conversions import labels_in
from rig.files.tables.grid import Cells
from rig.files.tables.headings import TEMPERATURE, words
from rig.files.tables.hints import ModelColumns
from rig.files.tables.numerals import are_numbers, starts_as_number
from rig.files.tables.stress_headings import (
    is_label,
    is_lot,
    is_response,
    is_stress,
    may_be_stress,
    restates_temperature,
)
from rig.files.tables.table import Table

NO_LEVEL = "is no level: a stress needs a number in every row"
_FEW_LEVELS = 12
_FEW_SET_POINTS, _FEWEST_AT_A_SET_POINT = 6, 3


@dataclass(frozen=True)
class NamedColumns:
    """Where the columns are that a model is told of."""

    stresses: dict[str, int]
    by: int | None
    ignored: set[int]

    def used(self) -> dict[str, int]:
        stresses = {f"stress {name}": column for name, column in self.stresses.items()}
        return stresses | ({} if self.by is None else {"lot": self.by})


def set_aside(table: Table, model: ModelColumns, roles: Collection[str]) -> NamedColumns:
    """Keeps the stresses and the ignored columns from being taken for a role."""
    ignored = _ignored(table, model.ignored, roles)
    stresses = {name: table.column_named(name, setting("stress")) for name in model.stresses}
    for name in table.about.stresses:
        if {*stresses.values(), *ignored}.isdisjoint(table.columns_named(name)) and (
            name not in model.ignored
        ):
            stresses[name] = table.column_named(name, "the export's about table")
    by = None if model.by is None else table.column_named(model.by, setting("by"))
    chosen = {c for name in table.hints.chosen().values() for c in table.columns_chosen(name)}
    claims = [(column, setting("stress")) for column in stresses.values()]
    claims += [(column, setting("ignore")) for column in ignored]
    for column, flag in claims:
        flags = [other for at, other in claims if at == column]
        flags += [setting("by")] * (column == by) + [setting("column")] * (column in chosen)
        if len(flags) > 1:
            cause = f"is named by both {flag} and {flags[1]}. Name it once"
            raise table.refusal(cause, column=column)
    table.reserved |= {column for column, _ in claims}
    return NamedColumns(stresses, by, ignored)


def _ignored(table: Table, names: Iterable[str], roles: Collection[str]) -> set[int]:
    ignored: set[int] = set()
    for name in names:
        if columns := table.columns_named(name):
            ignored.update(columns)
        elif words(name) in roles:
            table.hints = replace(table.hints, column=[*table.hints.column, f"{words(name)}="])
        else:
            table.notes.append(f"There is no column {name[:60]!r} for {setting('ignore')}.")
    return ignored


def further_columns(
    table: Table, named: NamedColumns, columns: Mapping[str, int], units: Iterable[int] = ()
) -> list[int]:
    """Notes the columns that are not used, and returns those of which nothing has been said."""
    unused = table.note_ignored([*columns.values(), *units, *named.used().values()])
    if "temperature" in columns:
        # Such as the oven's beside the junction's, between which the user has had to choose.
        headings = {c: table.headings[c] for c in unused}
        unused = [
            column
            for column, heading in headings.items()
            if not (TEMPERATURE.is_named_by(heading) or restates_temperature(heading))
        ]
    return [column for column in unused if column not in table.reserved]


def lots_in(table: Table, named: NamedColumns) -> Names | None:
    if named.by is None:
        return None
    return labels_in(table, named.by, f"must name what {setting('by')} compares")


def undeclared_stresses(table: Table, further: Iterable[int]) -> dict[str, Floats]:
    """By their headings, with NaN for a blank."""
    found: dict[str, Floats] = {}
    for column in further:
        heading, texts = table.headings[column], table.loose_texts(column)
        if looks_like_stress(heading, texts):
            values = _levels(table, column, texts)
            if np.isfinite(values).any():
                name = heading if len(table.columns_named(heading)) == 1 else str(column + 1)
                found[name] = np.where(np.isfinite(values), values, np.nan)
    return found


def looks_like_stress(heading: str, texts: Cells) -> bool:
    """A response differs from unit to unit, and set points are few, and each is repeated."""
    if is_stress(heading) or not may_be_stress(heading):
        return is_stress(heading) and not are_row_numbers(texts)
    repeats = pd.Series(texts[texts != ""]).value_counts()
    is_set = 1 < len(repeats) <= _FEW_SET_POINTS and repeats.min() >= _FEWEST_AT_A_SET_POINT
    return bool(is_set and are_numbers(repeats.index.to_numpy()).all())


def _levels(table: Table, column: int, texts: Cells) -> Floats:
    try:
        return table.numbers([column], may_end_early=True)[0]
    except Refused as refusal:
        levels, name = [text for text in pd.unique(texts) if text], _name(table, column)
        ignore = f'{setting("ignore")} "{name}"'
        if sum(map(starts_as_number, levels)) > 1:
            raise Refused(f"{refusal}. It looks like a stress. If not, give {ignore}") from None
        if len(levels) > 1:
            table.warnings.append(
                f"Column {name!r} looks like a stress, but not all of its levels are numbers, and "
                f'they were POOLED. Give {setting("by")} "{name}" to compare them, or {ignore}.'
            )
        return np.full(len(table), np.nan)


def remark_on_levels(table: Table, column: int, texts: Cells) -> None:
    """Says where a column that is left out parts the units, of which `texts` has one each."""
    heading, name = table.headings[column], _name(table, column)
    levels = pd.unique(texts[texts != ""])
    if looks_like_stress(heading, texts) or not 1 < len(levels) <= min(_FEW_LEVELS, len(texts) / 2):
        return
    if is_lot(heading):
        table.notes.append(
            f"The {len(levels)} values of {name!r} are pooled. "
            f'Give {setting("by")} "{name}" to compare them.'
        )
    elif are_numbers(levels).all() and not (is_label(heading) or is_response(heading)):
        table.warnings.append(
            f"Column {name!r} has {len(levels)} levels, which were POOLED. If it is a stress, give "
            f'{setting("stress")} "{name}=USE", with its level in use. '
            f'If not, give {setting("ignore")} "{name}".'
        )


def are_row_numbers(texts: Collection[str]) -> bool:
    return len(texts) > 3 and all(text == str(number) for number, text in enumerate(texts, 1))


def _name(table: Table, column: int) -> str:
    return table.headings[column][:60] or str(column + 1)
