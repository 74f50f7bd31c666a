"""Each unit's one level of a stress, and its lot, from the rows of its measurements."""

from collections.abc import Sequence

import numpy as np

from analysis.life.data import Floats, Names
from rig.errors import setting
from rig.files.degradation_layouts import Measured
from rig.files.grid import Ints
from rig.files.model_columns import (
    NO_LEVEL,
    NamedColumns,
    lots_in,
    remark_on_levels,
    undeclared_stresses,
)
from rig.files.table import Table

# Readings within 3 % to either side are of one level.
_ONE_LEVEL = 0.06


def unit_stresses(
    table: Table, named: NamedColumns, further: Sequence[int], units: Sequence[Measured]
) -> dict[str, Floats]:
    declared = zip(named.stresses.items(), table.numbers([*named.stresses.values()]), strict=True)
    found = {
        name: np.array([_declared_level(table, column, values, unit) for unit in units])
        for (name, column), values in declared
    }
    for name, values in undeclared_stresses(table, further).items():
        readings = [_readings(values, unit) for unit in units]
        changing = [_changes(own) or _drifts(own) for own in readings if len(own) > 1]
        if 2 * sum(changing) <= len(changing):
            found[name] = np.array([np.median(own) if len(own) else np.nan for own in readings])
    for column in further:
        texts = table.loose_texts(column)
        if all(len(set(texts[_stressed(unit)])) == 1 for unit in units):
            remark_on_levels(table, column, texts[[unit.rows[-1] for unit in units]])
    return found


def unit_lots(table: Table, named: NamedColumns, units: Sequence[Measured]) -> Names | None:
    if named.by is None or (lots := lots_in(table, named)) is None:
        return None
    for unit in units:
        if (other := lots[unit.rows] != lots[unit.rows[0]]).any():
            cause = f"differs from the first row of {unit.name[:40]!r}"
            cause += f": for {setting('by')}, a unit has one value"
            raise table.fault(int(unit.rows[other.argmax()]), named.by, cause)
    return lots[[unit.rows[0] for unit in units]]


def _stressed(unit: Measured) -> Ints:
    """The first measurement may well be listed with the stress off."""
    return unit.rows[unit.age_h > 0] if unit.age_h.any() else unit.rows


def _declared_level(table: Table, column: int, values: Floats, unit: Measured) -> float:
    rows = _stressed(unit)
    if (blank := ~np.isfinite(values[rows])).any():
        raise table.fault(int(rows[blank.argmax()]), column, NO_LEVEL)
    if _changes(own := values[rows]):
        cause = f"{unit.name[:40]!r} is at {own.min():g} to {own.max():g}: a unit has one level"
        raise table.refusal(cause, int(rows[abs(own - own[0]).argmax()]), column)
    return float(np.median(own))


def _readings(values: Floats, unit: Measured) -> Floats:
    """A level may be written only in a unit's first row."""
    own = values[_stressed(unit)]
    own = values[unit.rows] if np.isnan(own).all() else own
    return own[~np.isnan(own)]


def _changes(readings: Floats) -> bool:
    return bool(np.ptp(readings) > _ONE_LEVEL * abs(readings).max())


def _drifts(readings: Floats) -> bool:
    """However slowly. Scatter about a level goes both ways."""
    steps = np.sign(np.diff(readings))
    return bool(abs(steps.sum()) > max(1, 0.75 * len(steps)))
