"""Failures with no lower age, where the other units of their level were looked at sooner."""

import numpy as np

from analysis.life.data import LifeData, Mask
from analysis.life.levels import Levels

# The units of one inspection differ a little in age.
_SAME_LOOK = 1.1
_FEWEST_AGES = 3


def late_first_looks(data: LifeData, levels: Levels) -> Mask:
    """The rows that were never seen good, and were found failed after their level's first look."""
    look_h = np.where(data.lower_h > 0, data.lower_h, data.upper_h)
    is_inspected = data.lower_h < data.upper_h
    first_h = np.full(len(levels.units), np.inf)
    np.minimum.at(first_h, levels.of_row[is_inspected], look_h[is_inspected])
    is_late = data.upper_h > _SAME_LOOK * first_h[levels.of_row]
    rows: Mask = data.failed & (data.lower_h == 0) & is_late
    return rows


def have_many_ages(data: LifeData, rows: Mask) -> bool:
    return len(np.unique(data.upper_h[rows])) >= _FEWEST_AGES
