"""What kinds of life a table was read as, since a blank age changes one kind into another."""

import numpy as np

from analysis.life.data import LifeData, Mask
from analysis.life.first_looks import have_many_ages, late_first_looks
from analysis.life.levels import find_levels
from rig.files.tables.table import Table


def count_kinds(data: LifeData) -> str:
    seen = data.failed if data.extrapolated is None else data.failed & ~data.extrapolated
    is_exact, is_early = data.lower_h == data.upper_h, data.lower_h == 0
    kinds = {
        "failed at an exact age": seen & is_exact,
        "between inspections": seen & ~is_exact & ~is_early,
        "before a first look": seen & is_early,
        **({"by extrapolation": data.failed & ~seen} if (data.failed & ~seen).any() else {}),
        "survived": ~data.failed,
    }
    *failed, survived = (f"{int(data.count[rows].sum()):,} {kind}" for kind, rows in kinds.items())
    return f"Of the units, {', '.join(failed)}, and {survived}."


def doubt_blank_lower_ages(table: Table, column: int, data: LifeData, is_blank: Mask) -> None:
    """R reads a blank as a failure before the upper age, but people leave it for a timed one."""
    rows = np.flatnonzero((data.failed | (data.lower_h > 0)) & (data.count > 0))
    data, is_blank = data.select(rows), is_blank[rows] & data.failed[rows]
    if not have_many_ages(data, is_blank):
        return
    looks_h = np.concatenate([data.lower_h, data.upper_h[~is_blank]])
    is_odd = is_blank & late_first_looks(data, find_levels(data)) & ~np.isin(data.upper_h, looks_h)
    if have_many_ages(data, is_odd):
        first = table.place(table.grid.lines[rows[is_odd.argmax()]])
        table.warnings.append(
            f"{table.title(column)} is blank for {int(data.count[is_blank].sum()):,} failures, "
            f"as on {first}, so each was read as failed at some unknown time before its upper age. "
            "But those ages look like exact times. If they are, this result is wrong: put the age "
            "in both columns. If not, write 0 in the blanks."
        )
