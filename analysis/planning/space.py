"""The tests to choose among: a level for each chamber, and one number that places them all.

The harshest level is at the limits, and the middle one halfway to the mildest in 1/kT. With a
second stress the mildest is split in two of equal life, as far apart as the limits allow, which
costs no precision in use (Escobar and Meeker, 1995).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np

from analysis.life.data import Floats
from analysis.life.levels import Ints
from analysis.planning.law import Law, stress_at

FEWEST_CELLS = 3
"""Of a group. The checks of the model ask for as many failures."""
MIDDLE_SHARE = 0.2


class Role(Enum):
    MILD = "mild"
    MILD_BY_HEAT = "mild, with more heat and less of the second stress"
    MIDDLE = "middle"
    HARSH = "harsh"


# About what a best plan gives to each. They only share out the chambers, and start the search.
_USUAL_SHARES = {Role.MILD: 0.55, Role.MILD_BY_HEAT: 0.3, Role.MIDDLE: 0.2, Role.HARSH: 0.25}


@dataclass(frozen=True, eq=False)
class Chamber:
    name: str
    sizes: Ints
    """The numbers of cells that it can take, rising, from `FEWEST_CELLS` or more."""
    range_c: Callable[[Floats], tuple[Floats, Floats]]
    """Of its cells' junctions, under each level of the second stress."""


def unlimited_chamber(cells: int) -> Chamber:
    sizes = np.arange(FEWEST_CELLS, cells + 1)
    return Chamber("", sizes, lambda stress: (stress - np.inf, stress + np.inf))


@dataclass(frozen=True, eq=False)
class Space:
    law: Law
    cells: int
    max_c: float
    max_stress: float
    groups: tuple[tuple[Role, Chamber], ...]
    """From mild to harsh."""

    def having(self, role: Role) -> Floats:
        """1 for each group in this role."""
        return np.array([own is role for own, _ in self.groups], np.float64)

    @cached_property
    def top_c(self) -> float:
        """Of the harshest level."""
        harsh = (chamber for role, chamber in self.groups if role is Role.HARSH)
        reach_c = min(_reach_c(each, self.max_c, self.max_stress) for each in harsh)
        return float(-_up(np.array(-reach_c)))

    @property
    def usual_cells(self) -> Floats:
        shares = np.array(
            [_USUAL_SHARES[role] / self.having(role).sum() for role, _ in self.groups]
        )
        return np.asarray(self.cells * shares / shares.sum())

    def fewest_in_middle(self, cells: Ints) -> Floats:
        """For each of these totals. A chamber that is too small gives what it has."""
        room = sum(chamber.sizes[-1] for role, chamber in self.groups if role is Role.MIDDLE)
        return np.asarray(np.minimum(np.ceil(MIDDLE_SHARE * cells - 1e-9), room))

    def conditions(self, harshness: Floats) -> tuple[Floats, Floats]:
        """The groups' temperatures and stresses, with a row for each harshness of the mildest.

        That is 0 in use and 1 at the limits, and ln life falls evenly between them.
        """
        law, top_c = self.law, self.top_c
        top_x = law.x(top_c, self.max_stress)
        places = _places(harshness, -top_x * law.coefficients)
        x = np.stack([places[role] for role, _ in self.groups], axis=1) * top_x
        temperature_c, stress = law.temperature_at(x[..., 0]), np.zeros(x.shape[:2])
        if law.term:
            stress = _rounded(stress_at(law.term, x[..., 1]), law.term.use, self.max_stress)
        for at, (_, chamber) in enumerate(self.groups):
            lowest_c, highest_c = chamber.range_c(stress[:, at])
            lowest_c = _up(np.maximum(lowest_c, law.use_c))
            highest_c = -_up(-np.minimum(highest_c, top_c))
            temperature_c[:, at] = np.clip(temperature_c[:, at].round(1), lowest_c, highest_c)
        return temperature_c, stress


def spaces(
    law: Law,
    cells: int,
    max_c: float,
    max_stress: float,
    chambers: Sequence[Chamber],
    levels: int,
    most: int,
) -> list[Space]:
    """The few ways worth trying to give the levels to at most so many of these chambers."""
    roles = [Role.MILD, *[Role.MILD_BY_HEAT] * (law.term is not None)]
    roles += [*[Role.MIDDLE] * (levels > len(roles) + 1), Role.HARSH]

    def kind(chamber: Chamber) -> tuple[int, int]:
        return round(_reach_c(chamber, max_c, max_stress)), int(chamber.sizes[-1])

    by_size = sorted(chambers, key=lambda chamber: -chamber.sizes[-1])
    smallest_hot = max(chambers, key=lambda chamber: (kind(chamber)[0], -kind(chamber)[1]))
    found: dict[object, Space] = {}
    for harsh in (smallest_hot, max(chambers, key=kind), *by_size[:2]):
        rest = [chamber for chamber in by_size if chamber is not harsh]
        for order in (rest, rest[1::-1] + rest[2:]):
            groups = [*zip(roles[:-1], order, strict=False), (Role.HARSH, harsh)]
            groups = _with_spares(groups, order[len(roles) - 1 : most - 1], cells)
            space = Space(law, cells, max_c, max_stress, tuple(groups))
            found.setdefault(tuple((role, kind(chamber)) for role, chamber in groups), space)
    return [space for space in found.values() if space.top_c > law.use_c]


def _with_spares(
    groups: list[tuple[Role, Chamber]], spares: Sequence[Chamber], cells: int
) -> list[tuple[Role, Chamber]]:
    """Each goes to the level that is shortest of slots, while any is short."""
    total = sum(_USUAL_SHARES[role] for role, _ in groups)
    for spare in spares:
        short = {role: cells * _USUAL_SHARES[role] / total for role, _ in groups}
        for role, chamber in groups:
            short[role] -= chamber.sizes[-1]
        neediest = max(short, key=short.__getitem__)
        if short[neediest] >= 1 and sum(c.sizes[0] for _, c in groups) + spare.sizes[0] <= cells:
            groups = [*groups, (neediest, spare)]
    return sorted(groups, key=lambda group: list(Role).index(group[0]))


def _places(harshness: Floats, gains: Floats) -> dict[Role, Floats]:
    """Each stress's share of the way to its limit. The whole way takes `gains` off ln t."""
    even = np.repeat(harshness[:, None], len(gains), axis=1)
    places = {Role.MILD: even, Role.MIDDLE: (even + 1) / 2, Role.HARSH: np.ones_like(even)}
    if len(gains) > 1:
        whole = harshness * gains.sum()
        for role, leading in ((Role.MILD_BY_HEAT, 0), (Role.MILD, 1)):
            place = places[role] = np.empty_like(even)
            place[:, leading] = np.minimum(whole / gains[leading], 1)
            place[:, 1 - leading] = np.maximum(whole - gains[leading], 0) / gains[1 - leading]
    return places


def _reach_c(chamber: Chamber, max_c: float, stress: float) -> float:
    return min(max_c, float(chamber.range_c(np.array(stress))[1]))


def _up(temperature_c: Floats) -> Floats:
    """To the tenth of a degree that a chamber is set to."""
    return np.ceil((10 * temperature_c).round(6)) / 10


def _rounded(stress: Floats, use: float, limit: float) -> Floats:
    """To about a hundredth of its span, and exactly at either end."""
    decimals = 2 - math.floor(math.log10(abs(limit - use)))
    rounded = stress.round(decimals)
    for end in (use, limit):
        rounded[abs(stress - end) < 10.0**-decimals] = end
    return rounded
