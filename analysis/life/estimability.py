"""Whether the likelihood has one maximum, decided from the data and not by a search.

A concave log-likelihood lacks a unique maximum exactly when some direction never lowers it.
Here that is a pair of terms that change together, or a life-stress law through every row's
bounds, along which σ shrinks to nothing, or a stress that separates failures from survivors, so
that its coefficient grows without limit. An optimiser cannot tell these from convergence.
"""

import numpy as np

from analysis.life.data import Floats, LifeData, Mask
from analysis.life.design import TEMPERATURE, Columns, Design
from analysis.life.levels import Ints, Levels

NO_SCATTER = (
    "the scatter of lives cannot be seen yet: one life for each level would explain every "
    "row, as with a single inspection or a single failure at each level"
)
SEPARATED = (
    "every unit on one side of a level had failed when first inspected, and none on the "
    "other side has failed, so any steeper dependence on stress fits better"
)
NO_AGEING = (
    "each unit was inspected once, and later inspections found no more failures than earlier "
    "ones, so the scatter of lives has no limit"
)

# Factors by which the other columns inflate a coefficient's variance. Past the first, only the
# rounding of the levels tells it from theirs.
CONFOUNDED, NEARLY_CONFOUNDED = 1e4, 10.0
# In ln t: lives that agree to nine digits show rounding, not scatter.
_TOLERANCE = 1e-9


def inspected_once(data: LifeData) -> bool:
    """Whether no failure has a lower bound, so that each row is a bare yes or no at one age."""
    return not data.lower_h[data.failed].any()


def confounded(design: Design, levels: Levels, inflation: float = CONFOUNDED) -> list[str]:
    """The labels of the columns whose effects the levels with failures do not tell apart."""
    inflated = _inflation(design.columns(levels).free[levels.failures > 0]) > inflation
    return [
        label for label, is_so in zip(design.free_labels, inflated.tolist(), strict=True) if is_so
    ]


def why_confounded(levels: Levels, labels: list[str]) -> str:
    failing = levels.failures > 0
    by_label = {TEMPERATURE: levels.temperature_c, **levels.stresses}
    for label in labels:
        if label in by_label and not np.ptp(values := by_label[label][failing]):
            at = (
                f", {values[0]:.1f} °C" if label == TEMPERATURE else f" of {label}, {values[0]:.4g}"
            )
            return (
                f"all failures are at one level{at}, "
                f"and the effect of {label} needs failures at two"
            )
    return (
        f"{' and '.join(labels)} change together among the levels with failures, so their effects "
        "cannot be told apart"
    )


def _inflation(x: Floats) -> Floats:
    """Each column's variance inflation factor, which is infinite if it does not vary."""
    if x.shape[1] < 2:
        return np.where((x != x[:1]).any(axis=0), 1.0, np.inf)
    shifted = x - x[:1]  # so that a column that does not vary is exactly zero
    centred = shifted - shifted.sum(axis=0) / len(x)
    products = centred.T @ centred
    squares = products.diagonal().copy()
    products.flat[:: len(squares) + 1] += 1e-10 * squares + (squares == 0)
    return np.where(squares > 0, squares * np.linalg.inv(products).diagonal(), np.inf)


def why_no_maximum(
    data: LifeData, columns: Columns, of_row: Ints, known_sigma: float | None
) -> str | None:
    """The obstacle in words, or None. `of_row` gives each row's place in `columns`.

    The data must be informative, and no column confounded.
    """
    seen_good, failed = data.lower_h > 0, data.failed
    if not seen_good.any():
        return "every unit had already failed when it was first inspected"
    x = columns.free
    last_good, first_bad = np.full(len(x), -np.inf), np.full(len(x), np.inf)
    np.maximum.at(last_good, of_row, np.log(data.lower_h))
    np.minimum.at(first_bad, of_row, np.log(data.upper_h))
    good, bad = last_good > -np.inf, first_bad < np.inf
    if (bad & ~good).any() and _separates(_scaled(x), good, bad):
        return SEPARATED
    if known_sigma:
        return None
    is_mixed = (last_good > first_bad + _TOLERANCE).any()
    if not is_mixed and _fits_between(x, last_good - columns.offset, first_bad - columns.offset):
        return NO_SCATTER
    if inspected_once(data):
        last_bad, first_good = np.full(len(x), -np.inf), np.full(len(x), np.inf)
        np.maximum.at(last_bad, of_row[failed], np.log(data.upper_h[failed]))
        np.minimum.at(first_good, of_row[seen_good], np.log(data.lower_h[seen_good]))
        if _fits_between(x, last_bad - columns.offset, first_good - columns.offset):
            return NO_AGEING
    return None


def _separates(x: Floats, good: Mask, bad: Mask) -> bool:
    """Whether some change of law lengthens no failure's life, and shortens no survivor's."""
    from scipy.optimize import linprog

    sides = np.vstack([-x[good], x[bad]])
    shortens = x[bad].sum(axis=0, keepdims=True)
    found = linprog(0 * x[0], sides, np.zeros(len(sides)), shortens, [-1.0], bounds=(None, None))
    return bool(found.success)


def _fits_between(x: Floats, below: Floats, above: Floats) -> bool:
    """Whether some law lies over each finite ln t of one set, and under each of the other."""
    from scipy.optimize import linprog

    x, low, high = _scaled(x), below > -np.inf, above < np.inf
    sides, ends = np.vstack([-x[low], x[high]]), np.append(-below[low], above[high])
    return bool(linprog(0 * x[0], sides, ends + _TOLERANCE, bounds=(None, None)).success)


def _scaled(x: Floats) -> Floats:
    """With a column for the intercept, and each other about as large as that."""
    return np.column_stack([np.ones(len(x)), (x - x.mean(axis=0)) / np.ptp(x, axis=0)])
