"""The test with the least error in a given time, and the shortest with a given error."""

import math
from itertools import permutations
from typing import NamedTuple

import numpy as np

from analysis.life.data import Floats
from analysis.life.levels import SAME_LEVEL_K, Ints
from analysis.planning.information import information, quantile_se
from analysis.planning.layout import Layout
from analysis.planning.space import Role, Space

# The most chance that a group has no failure. Even three cells then expect what rounds to the
# three failures that the checks and the early stop ask for.
_NO_FAILURE = 0.004
SHORTEST_H, LONGEST_H = 0.001, 87_600.0
# A fit would take levels that are much nearer for one.
LEAST_GAP_K = SAME_LEVEL_K + 2
_MOST_HARSHNESS = 0.95
_POINTS, _ZOOMS = 40, 3
# Any plan that breaks a rule costs more than this, and the more, the further it is out.
_BROKEN = 1e6


class Best(NamedTuple):
    space: Space
    layout: Layout
    hours: float
    se: float
    """In a large sample."""


def best_in(space: Space, hours: float) -> Best | None:
    """None if no test of this length has enough failures at levels that are far enough apart."""
    places, low, high = _first_places(space), 0.0, _MOST_HARSHNESS
    if places is None:
        return None
    step = max(space.cells // 8, 1)
    for _ in range(_ZOOMS):
        grid = _Grid(space, hours, np.linspace(low, high, _POINTS))
        places = _improved(grid, places, step)
        cells = _cells(space, places[None])
        costs = grid.costs(cells)[0]
        at = int(costs.argmin())
        low, high = grid.harshness[[max(at - 3, 0), min(at + 3, _POINTS - 1)]]
        step = max(step // 4, 1)
    if costs[at] >= _BROKEN:
        return None
    end_h = np.full(len(places), float(hours))
    layout = Layout(grid.temperature_c[at], grid.stress[at], cells[0], end_h, cells[0])
    return Best(space, layout, hours, float(costs[at]))


def shortest(space: Space, se: float = math.inf) -> Best | None:
    """Its hours have three figures. None if even the longest test would not do."""
    found, low_h = best_in(space, LONGEST_H), SHORTEST_H
    if found is None or found.se > se:
        return None
    while low_h < (hours := float(f"{math.sqrt(low_h * found.hours):.3g}")) < found.hours:
        trial = best_in(space, hours)
        if trial and trial.se <= se:
            found = trial
        else:
            low_h = hours
    return found


class _Grid:
    """The groups' conditions at each harshness of the mildest level, and what one cell tells."""

    def __init__(self, space: Space, hours: float, harshness: Floats) -> None:
        law = space.law
        self.space, self.harshness = space, harshness
        self.temperature_c, self.stress = space.conditions(harshness)
        end_z = (math.log(hours) - law.location(self.temperature_c, self.stress)) / law.sigma
        self._log_survival = np.minimum(law.distribution.log_survival(end_z), -1e-300)
        x = law.x(self.temperature_c, self.stress)
        self._information = information(law.distribution, x, end_z)
        self._crowding_k = np.zeros(len(harshness))
        if law.term is None:
            is_new_level = np.diff([list(Role).index(role) for role, _ in space.groups]) > 0
            gaps_k = np.diff(self.temperature_c)[:, is_new_level]
            self._crowding_k = np.maximum(LEAST_GAP_K - 1e-9 - gaps_k, 0).sum(axis=1)

    def costs(self, cells: Ints) -> Floats:
        """The standard error, for each row of `cells` and each harshness."""
        space = self.space
        se = quantile_se(space.law, np.tensordot(cells, self._information, (1, 1)))
        too_few = np.log(math.log(_NO_FAILURE) / (cells[:, None] * self._log_survival))
        out = np.maximum(too_few, 0).sum(axis=2) + self._crowding_k
        in_middle = cells @ space.having(Role.MIDDLE)
        out += np.maximum(space.fewest_in_middle(cells.sum(axis=1)) - in_middle, 0)[:, None]
        return np.where(out > 0, _BROKEN * (1 + out), np.minimum(se, _BROKEN))


def _cells(space: Space, places: Ints) -> Ints:
    """A place is an index into a chamber's sizes, which skip numbers where cells are in series."""
    return np.column_stack([c.sizes[places[:, at]] for at, (_, c) in enumerate(space.groups)])


def _first_places(space: Space) -> Ints | None:
    """Near the usual shares, and with as many of the cells as there is room for."""
    places = np.zeros(len(space.groups), np.intp)
    if _cells(space, places[None]).sum() > space.cells:
        return None
    for wanted in (space.usual_cells, np.full(len(places), space.cells)):
        for at in range(len(places)):
            places[at] = _filled(space, places, at, wanted[at])
    return places


def _filled(space: Space, places: Ints, at: int, most: float = math.inf) -> int:
    """The place of a group that takes the cells which the others leave."""
    held = [c.sizes[place] for (_, c), place in zip(space.groups, places, strict=True)]
    left = min(space.cells - sum(held) + held[at], max(most, held[at]))
    return int(space.groups[at][1].sizes.searchsorted(left, "right")) - 1


def _improved(grid: _Grid, places: Ints, step: int) -> Ints:
    """Cells go from one group to another while that helps. The variance is convex in them."""
    space = grid.space
    while step:
        trials = [places]
        for giver, taker in permutations(range(len(places)), 2):
            trial = places.copy()
            trial[giver] = max(trial[giver] - step, 0)
            trial[taker] = _filled(space, trial, taker)
            trial[giver] = _filled(space, trial, giver)
            trials.append(trial)
        costs = grid.costs(_cells(space, np.array(trials))).min(axis=1)
        if costs.min() < costs[0] * (1 - 1e-12):
            places = trials[int(costs.argmin())]
        else:
            step //= 2
    return places
