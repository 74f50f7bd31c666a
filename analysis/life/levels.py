"""Stress levels: the conditions that a test really tells apart.

Junction temperatures scatter within a chamber, and measured currents about their set point. An
optimiser will gladly fit a coefficient to that scatter, so whether one can be estimated is judged
by level, not by row.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from analysis.life.data import Floats, LifeData, Names

Ints = NDArray[np.intp]

SAME_LEVEL_K = 3.0
# Neighbours that chain over more than this are a deliberate spread, not one chamber's scatter.
WIDEST_LEVEL_K = 20.0
# The same two limits for any other stress, as shares of its size.
SAME_LEVEL_SHARE, WIDEST_LEVEL_SHARE = 0.03, 0.1
# Of the highest level. Readings of a stress that is off scatter about zero.
_NEAR_ZERO_SHARE = 0.001
# One name may stand for groups of several runs. A gap parts them if it is wide, or if it is
# narrow and has so many units on either side that it is no stray cell.
_WIDE_GAP_K, _NARROW_GAP_K, _FEWEST_BESIDE_GAP = 10.0, 4.0, 3


@dataclass(frozen=True, eq=False)
class Levels:
    """The levels of some life data, coolest first. Those at one temperature share its mean."""

    of_row: Ints
    temperature_c: Floats
    units: Floats
    failures: Floats
    stresses: Mapping[str, Floats] = field(default_factory=dict)
    lot: Names | None = None

    def split(self, data: LifeData) -> list[LifeData]:
        return [data.select(self.of_row == level) for level in range(len(self.units))]


def find_levels(data: LifeData) -> Levels:
    """Rows are one level if they are of one lot, and at one level of every stress.

    Every row must be informative.
    """
    of_row = by_temperature = _temperature_levels(data)
    by_stress = {name: stress_levels(values, data.count) for name, values in data.stresses.items()}
    by_lot = [] if data.lot is None else [np.unique(data.lot, return_inverse=True)[1]]
    for own in (*by_stress.values(), *by_lot):
        key = of_row * (own.max(initial=0) + 1) + own
        of_row = ((np.bincount(key) > 0).cumsum() - 1)[key]
    units = np.asarray(np.bincount(of_row, data.count), np.float64)
    a_row = np.empty(len(units), np.intp)
    a_row[of_row] = np.arange(len(of_row))

    def means(values: Floats, own: Ints) -> Floats:
        return _means(values, own, data.count)[own[a_row]]

    return Levels(
        of_row,
        means(data.temperature_c, by_temperature),
        units,
        np.asarray(np.bincount(of_row, data.count * data.failed), np.float64),
        {name: means(data.stresses[name], own) for name, own in by_stress.items()},
        None if data.lot is None else data.lot[a_row],
    )


def stress_levels(values: Floats, count: Floats) -> Ints:
    """From 0, for a stress other than temperature."""
    largest = float(np.abs(values).max(initial=0))
    floor = _NEAR_ZERO_SHARE * largest

    def is_new(value: float, previous: float, start: float) -> bool:
        size = max(abs(value), abs(previous))
        gap, width = value - previous - floor, value - start - floor
        return gap > SAME_LEVEL_SHARE * size or width > WIDEST_LEVEL_SHARE * size

    levels = _cluster(values, is_new)
    if levels.any() and np.ptp(values) <= WIDEST_LEVEL_SHARE * largest:
        # So narrow a spread may be scatter, and a stray reading or two are then no level.
        is_large = np.bincount(levels, count) >= _FEWEST_BESIDE_GAP
        levels = np.maximum(is_large.cumsum() - 1, 0)[levels]
    return levels


def _temperature_levels(data: LifeData) -> Ints:
    """Join groups, or rows where there are none, that lie within 3 K of a neighbour."""

    def is_new(value_c: float, previous_c: float, start_c: float) -> bool:
        return value_c - previous_c > SAME_LEVEL_K + 1e-9 or value_c - start_c > WIDEST_LEVEL_K

    if not data.has_temperature:
        return np.zeros(len(data.count), np.intp)
    names = data.group_name
    if names is None and data.lot is not None and _each_had_one_chamber(data, data.lot):
        names = data.lot
    if names is None:
        return _cluster(data.temperature_c, is_new)
    group = groups_of(data, names)
    return _cluster(_means(data.temperature_c, group, data.count), is_new)[group]


def _each_had_one_chamber(data: LifeData, lot: Names) -> bool:
    """A lot's scatter must not then pass for a second temperature, and part it from the others."""
    return all(np.ptp(data.temperature_c[lot == name]) <= WIDEST_LEVEL_K for name in np.unique(lot))


def groups_of(data: LifeData, group_name: Names) -> Ints:
    """From 0: the rows that share a name, and a temperature too."""
    named = np.unique(group_name, return_inverse=True)[1]
    order = np.lexsort([data.temperature_c, named])
    named, count, gap_k = named[order], data.count[order], np.diff(data.temperature_c[order])
    parts = (np.diff(named) > 0) | (gap_k > _WIDE_GAP_K)
    if (narrow := ~parts & (gap_k > _NARROW_GAP_K)).any():
        piece = np.append(0, (parts | narrow).cumsum())
        is_large = np.bincount(piece, count)[piece] >= _FEWEST_BESIDE_GAP
        parts |= narrow & is_large[:-1] & is_large[1:]
    group = np.empty(len(order), np.intp)
    group[order] = np.append(0, parts.cumsum())[: len(order)]
    return group


def _cluster(values: Floats, is_new: Callable[[float, float, float], bool]) -> Ints:
    """`is_new` is asked of each value, the one before it, and the start of the level so far."""
    starts: list[float] = []
    previous = 0.0
    for value in sorted(set(values.tolist())):
        if not starts or is_new(value, previous, starts[-1]):
            starts.append(value)
        previous = value
    return np.searchsorted(starts, values, side="right") - 1


def _means(values: Floats, part: Ints, count: Floats) -> Floats:
    return np.asarray(np.bincount(part, count * values) / np.bincount(part, count), np.float64)
