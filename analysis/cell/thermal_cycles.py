"""What a unit's temperature readings show of a thermal cycle: its dwells and its ramps."""

import numpy as np
from numpy.typing import NDArray

from analysis.life.data import Floats, Mask

# A ramp is timed over the middle of its swing, as a rise time is: at its ends the unit creeps.
RAMP_MARGIN = 0.1


def longest_stay(times: Floats, is_there: Mask) -> float:
    """From the first to the last reading of the longest unbroken run of those that are there."""
    edges = np.diff(is_there.astype(np.int8), prepend=0, append=0)
    firsts, lasts = np.flatnonzero(edges == 1), np.flatnonzero(edges == -1) - 1
    return float(np.max(times[lasts] - times[firsts], initial=0.0))


def time_while(times: Floats, is_so: Mask) -> float:
    """The time between neighbouring readings that both are so."""
    return float(np.diff(times)[is_so[:-1] & is_so[1:]].sum())


def ramp_rates(times: Floats, celsius: Floats, coldest_c: float, hottest_c: float) -> Floats:
    """The mean rate of each passage from one end to the other, in kelvin for a unit of `times`.

    Cooling is negative. The readings must be of one unbroken spell.
    """
    margin_k = RAMP_MARGIN * (hottest_c - coldest_c)
    low_c, high_c = coldest_c + margin_k, hottest_c - margin_k
    at_an_end = np.flatnonzero((celsius <= low_c) | (celsius >= high_c))
    is_hot = celsius[at_an_end] >= high_c
    passages = np.flatnonzero(is_hot[:-1] != is_hot[1:])
    left, arrived = at_an_end[passages], at_an_end[passages + 1]
    from_c = np.where(is_hot[passages], high_c, low_c)
    to_c = np.where(is_hot[passages], low_c, high_c)

    def crossed(before: NDArray[np.intp], level_c: Floats) -> Floats:
        share = (level_c - celsius[before]) / (celsius[before + 1] - celsius[before])
        return np.asarray(times[before] + share * (times[before + 1] - times[before]))

    return np.asarray((to_c - from_c) / (crossed(arrived - 1, to_c) - crossed(left, from_c)))
