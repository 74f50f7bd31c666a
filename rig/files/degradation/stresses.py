"""Each unit's one level of a stress, and its lot, from the rows of its measurements."""

from collections.abc import Sequence

import numpy as np

from analysis.life.data import Floats, Names
from analysis.life.levels import WIDEST_LEVEL_SHARE
from rig.errors import setting
from rig.files.degradation.layouts import UnitReadings
from rig.files.tables.model_columns import (
    NO_LEVEL,
    NamedColumns,
    lots_in,
    remark_on_levels,
    undeclared_stresses,
)
from rig.files.tables.table import Table

# Of the spread between units. A logged stress scatters or drifts by less than this in each.
_SCATTER, _DRIFT = 0.35, 0.1


def unit_stresses(
    table: Table, named: NamedColumns, further: Sequence[int], units: Sequence[UnitReadings]
) -> dict[str, Floats]:
    declared = zip(named.stresses.items(), table.numbers([*named.stresses.values()]), strict=True)
    found = {}
    for (name, column), values in declared:
        spread = _spread([_readings(values, unit) for unit in units])
        found[name] = np.array([_declared_level(table, column, values, u, spread) for u in units])
    for name, values in undeclared_stresses(table, further).items():
        readings = [_readings(values, unit) for unit in units]
        spread = _spread(readings)
        changing = [
            _changes(own, spread) or _drifts(own, spread) for own in readings if len(own) > 1
        ]
        if 2 * sum(changing) <= len(changing):
            found[name] = np.array([np.median(own) if len(own) else np.nan for own in readings])
    for column in further:
        texts = table.loose_texts(column)
        if all(len(set(texts[unit.rows[unit.under_stress]])) == 1 for unit in units):
            remark_on_levels(table, column, texts[[unit.rows[-1] for unit in units]])
    return found


def unit_lots(table: Table, named: NamedColumns, units: Sequence[UnitReadings]) -> Names | None:
    if named.by is None or (lots := lots_in(table, named)) is None:
        return None
    for unit in units:
        if (other := lots[unit.rows] != lots[unit.rows[0]]).any():
            cause = f"differs from the first row of {unit.name[:40]!r}"
            cause += f": for {setting('by')}, a unit has one value"
            raise table.fault(int(unit.rows[other.argmax()]), named.by, cause)
    return lots[[unit.rows[0] for unit in units]]


def _declared_level(
    table: Table, column: int, values: Floats, unit: UnitReadings, spread: float
) -> float:
    rows = unit.rows[unit.under_stress]
    if (blank := ~np.isfinite(values[rows])).any():
        raise table.fault(int(rows[blank.argmax()]), column, NO_LEVEL)
    if _changes(own := values[rows], spread):
        cause = f"{unit.name[:40]!r} is at {own.min():g} to {own.max():g}: a unit has one level"
        raise table.refusal(cause, int(rows[abs(own - own[0]).argmax()]), column)
    return float(np.median(own))


def _readings(values: Floats, unit: UnitReadings) -> Floats:
    """A level may be written only in a unit's first row."""
    own = values[unit.rows[unit.under_stress]]
    own = values[unit.rows] if np.isnan(own).all() else own
    return own[~np.isnan(own)]


def _spread(readings: Sequence[Floats]) -> float:
    return float(np.ptp([float(np.median(own)) for own in readings if len(own)] or [0.0]))


def _changes(readings: Floats, spread: float) -> bool:
    return bool(np.ptp(readings) > max(WIDEST_LEVEL_SHARE * abs(readings).max(), _SCATTER * spread))


def _drifts(readings: Floats, spread: float) -> bool:
    """Scatter about a level goes both ways."""
    steps = np.sign(np.diff(readings))
    return bool(abs(steps.sum()) > max(1, 0.75 * len(steps)) and np.ptp(readings) > _DRIFT * spread)
