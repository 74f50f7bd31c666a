"""The fraction failed as the data alone show it, for probability plots.

Turnbull's estimator, which is Kaplan and Meier's where failure times are exact. Each point stands
halfway up its step, so that the last failure of a complete sample can be drawn.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.life.data import Floats, LifeData

_MOST_ROUNDS = 2000
_CONVERGED = 1e-9


class Positions(NamedTuple):
    age_h: Floats
    fraction_failed: Floats


def plotting_positions(data: LifeData) -> Positions:
    """One point for each span of ages in which failures must have happened, at its middle.

    Temperatures are ignored: pass one level, or lives carried to one temperature.
    """
    data = data.informative()
    if not data.failures:
        return Positions(np.empty(0), np.empty(0))
    # A unit seen good at t fails after t, unless t is its exact time of failure.
    opens = np.where(data.lower_h == data.upper_h, data.lower_h, np.nextafter(data.lower_h, np.inf))
    starts, ends = _innermost_spans(opens, data.upper_h)
    first, past = np.searchsorted(starts, opens), np.searchsorted(ends, data.upper_h, "right")
    mass = _self_consistent_mass(first, past, data.count, len(starts))
    # The iteration only approaches zero for a span that holds no failure.
    shown = (ends < np.inf) & (mass * data.units > 0.01)
    return Positions((starts + ends)[shown] / 2, (mass.cumsum() - mass / 2)[shown])


def _innermost_spans(opens: Floats, closes: Floats) -> tuple[Floats, Floats]:
    """Spans from a lower bound to the next upper bound with no other bound between them."""
    ages = np.concatenate([opens, closes])
    order = np.argsort(ages, kind="stable")
    ages, closing = ages[order], order >= len(opens)
    innermost = np.flatnonzero(~closing[:-1] & closing[1:])
    return ages[innermost], ages[innermost + 1]


def _self_consistent_mass(
    first: NDArray[np.intp], past: NDArray[np.intp], count: Floats, spans: int
) -> Floats:
    """Share each row among its spans, first to past − 1, by their mass, until nothing moves."""
    mass = np.full(spans, 1 / spans)
    for _ in range(_MOST_ROUNDS):
        below = np.concatenate([[0.0], mass.cumsum()])
        weight = count / count.sum() / (below[past] - below[first])
        steps = np.bincount(first, weight, spans + 1) - np.bincount(past, weight, spans + 1)
        previous, mass = mass, mass * steps.cumsum()[:-1]
        if abs(mass - previous).max() < _CONVERGED:
            break
    return mass
