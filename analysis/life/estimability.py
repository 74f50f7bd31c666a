"""Whether the likelihood has one maximum, decided from the data before any search.

A concave log-likelihood lacks a unique maximum exactly when some direction never lowers it.
Here that is either a life-stress line through every row's bounds, along which σ shrinks to
nothing, or a temperature that separates failures from survivors, so that the slope grows
without limit. An optimiser cannot tell these from convergence.
"""

import numpy as np

from analysis.life.data import Floats, LifeData

NO_SCATTER = (
    "the scatter of lives cannot be seen yet: one life for each temperature would explain every "
    "row, as with a single inspection or a single failure at each level"
)
SEPARATED = (
    "every unit on one side of a temperature had failed when first inspected, and none on the "
    "other side has failed, so any steeper dependence on temperature fits better"
)
NO_AGEING = (
    "each unit was inspected once, and later inspections found no more failures than earlier "
    "ones, so the scatter of lives has no limit"
)

# In ln t: lives that agree to nine digits show rounding, not scatter.
_TOLERANCE = 1e-9


def inspected_once(data: LifeData) -> bool:
    """Whether no failure has a lower bound, so that each row is a bare yes or no at one age."""
    return not data.lower_h[data.failed].any()


def why_no_maximum(
    data: LifeData,
    stress: Floats,
    *,
    one_level: bool = False,
    known_slope: float | None = None,
    known_sigma: float | None = None,
) -> str | None:
    """The obstacle in words, or None. The data must be informative and hold a failure.

    With `one_level`, only the location and the scatter of that level are asked for.
    """
    seen_good, failed = data.lower_h > 0, data.failed
    if not seen_good.any():
        return "every unit had already failed when it was first inspected"
    good = stress[seen_good], np.log(data.lower_h[seen_good])
    bad = stress[failed], np.log(data.upper_h[failed])
    if known_slope is not None:
        good, bad = ((0 * x, y - known_slope * x) for x, y in (good, bad))
    elif not one_level and (good[0].min() >= bad[0].max() or good[0].max() <= bad[0].min()):
        return SEPARATED
    if known_sigma:
        return None
    if _line_fits_between(good, bad):
        return NO_SCATTER
    if inspected_once(data) and _line_fits_between(bad, good):
        return NO_AGEING
    return None


def _line_fits_between(below: tuple[Floats, Floats], above: tuple[Floats, Floats]) -> bool:
    """Whether a straight line has one set of (x, y) points under it and the other over it.

    The overlap of the sets is convex and piecewise linear in the line's slope. Newton's method
    therefore reaches a root in finitely many steps, or turns back because there is none.
    """
    (x_below, y_below), (x_above, y_above) = below, above
    slope = direction = 0.0
    while True:
        highest = (y_below - slope * x_below).argmax()
        lowest = (y_above - slope * x_above).argmin()
        run = float(x_below[highest] - x_above[lowest])
        rise = float(y_below[highest] - y_above[lowest])
        if rise - slope * run <= _TOLERANCE:
            return True
        if run == 0 or run * direction < 0:
            return False
        if direction and (rise / run - slope) * direction <= 0:
            return True  # Only rounding is left of the overlap.
        slope, direction = rise / run, run
