"""Whether the stress levels share one shape and lie on one life-stress law.

Both are likelihood-ratio tests between nested models. Within a level the coefficients are held at
the joint fit's, as a chamber's scatter cannot give them.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analysis.life.data import Floats, LifeData
from analysis.life.design import LOT, Term
from analysis.life.fit import Known, LifeFit
from analysis.life.lots import lot_terms
from analysis.life.model import LifeModel

# Fits the chosen distribution and relationship, with these parameters held and these terms.
Fitter = Callable[[LifeData, Known, Sequence[Term]], LifeFit]

# Failures to spare, beyond one for each level's life, below which χ² is no guide.
_SPARE_FAILURES = 2
_TOO_FLAT = "the likelihood of a level is too flat for its maximum to be found"
_IN_WORDS = {2: "two", 3: "three", 4: "four"}


class NotApplicable(Exception):
    """The data cannot support a check. The message says why."""


class Level(NamedTuple):
    at: int
    """Its place among the joint fit's levels."""
    data: LifeData
    alone: LifeFit


@dataclass(frozen=True)
class RatioTest:
    """`odd` is the level that departs most, and `odd_ratio` its σ or life over that expected."""

    statistic: float
    degrees_of_freedom: int
    p_value: float
    odd: Level
    odd_ratio: float


def fit_levels(parts: Sequence[LifeData], joint: LifeFit, fitter: Fitter) -> list[Level]:
    """`parts` has the rows of each of the joint fit's levels."""
    law = joint.model or joint.design.holding(np.zeros(len(joint.design.free)))
    return [
        Level(at, part, fitter(part, Known(slope=law.slope), law.terms))
        for at, part in enumerate(parts)
        if part.units
    ]


def common_shape(
    levels: Sequence[Level], joint: LifeFit, model: LifeModel, fitter: Fitter
) -> RatioTest:
    """A σ for each level, against one for all or the known one. Each keeps its own life."""
    known = joint.known
    levels = [one for one in levels if one.alone.model and one.data.failures > _SPARE_FAILURES]
    shapes = int(known.sigma is None)
    if len(levels) <= shapes:
        raise NotApplicable(
            f"it needs {'two levels' if shapes else 'a level'} with {_SPARE_FAILURES + 1} "
            "failures or more, at different ages"
        )
    shared, _ = _with_one_sigma(levels, model, known, fitter)
    statistic = 2 * (_total([level.alone for level in levels]) - _total([shared]))
    failures = _failures(levels)
    if shapes:
        expected = _expected_gain(failures, 1) - _expected_gain(failures.sum(), len(levels))
    else:
        expected = _expected_gain(failures, 1) - len(levels)
    log_sigma = np.log([level.alone.sigma or math.nan for level in levels])
    odd, by = _outlier(log_sigma - math.log(model.sigma), failures, np.ones((len(levels), shapes)))
    return _ratio_test(statistic, len(levels) - shapes, expected, levels[odd], by)


def straight_line(
    levels: Sequence[Level], joint: LifeFit, model: LifeModel, fitter: Fitter
) -> RatioTest:
    """A life for each level, against one law, with any known coefficient as it is given."""
    # A level that has all failed by its first inspection, or not at all, has no life of its own.
    levels = [level for level in levels if level.data.failures and level.data.lower_h.any()]
    known, terms = joint.known, 1 + len(joint.design.free)
    if len(levels) <= terms:
        raise NotApplicable(f"it needs failures at {_IN_WORDS.get(terms + 1, terms + 1)} levels")
    failures = _failures(levels)
    scatter_seen = any(level.alone.model for level in levels)
    if known.sigma is None and (failures.sum() - len(levels) < _SPARE_FAILURES or not scatter_seen):
        raise NotApplicable("too few units have failed to show the scatter within a level")
    line = fitter(LifeData.joined([level.data for level in levels]), known, joint.design.terms)
    if line.model is None:
        raise NotApplicable("the levels with failures give no line by themselves")
    free, parts = _with_one_sigma(levels, line.model, known, fitter)
    if free.model is None:
        raise NotApplicable(_TOO_FLAT)
    statistic = 2 * (_total([free]) - _total([line]))
    expected = float(len(levels) - terms)
    if known.sigma is None:
        expected = _expected_gain(failures.sum(), len(levels)) - _expected_gain(
            failures.sum(), terms
        )
    # Both models have the same law within a level, so any one row shows how their lives differ.
    gaps = np.array(
        [
            free.model.location_of(part)[0] - line.model.location_of(level.data)[0]
            for part, level in zip(parts, levels, strict=True)
        ]
    )
    x = joint.design.columns(joint.levels).free[[level.at for level in levels]]
    odd, by = _outlier(gaps, failures, np.column_stack([x - x.mean(axis=0), np.ones(len(x))]))
    return _ratio_test(statistic, len(levels) - terms, expected, levels[odd], by)


def _with_one_sigma(
    levels: Sequence[Level], model: LifeModel, known: Known, fitter: Fitter
) -> tuple[LifeFit, list[LifeData]]:
    """Each level as a lot with its own life, and those levels' rows."""
    parts = [replace(one.data, lot=np.full(len(one.data.count), str(one.at))) for one in levels]
    data, held = LifeData.joined(parts), [term for term in model.terms if term.scale != LOT]
    return fitter(data, Known(model.slope, known.sigma), [*held, *lot_terms(data)]), parts


def _expected_gain(failures: Floats | float, terms: int) -> float:
    """The mean of twice the log-likelihood gained by fitting σ and so many terms of life.

    It is exact for complete lognormal samples, and tends to the number of parameters.
    """
    from scipy.special import digamma

    return float(np.sum(failures * (np.log(failures / 2) - digamma((failures - terms) / 2))))


def _ratio_test(
    statistic: float, freedom: int, expected: float, odd: Level, by: float
) -> RatioTest:
    """Bartlett's correction: scaled to the mean of χ², the statistic suits small samples too."""
    from scipy.special import chdtrc

    statistic = max(statistic, 0.0)
    p_value = float(chdtrc(freedom, statistic * freedom / expected))
    return RatioTest(statistic, freedom, p_value, odd, float(np.exp(by)))


def _outlier(values: Floats, failures: Floats, design: Floats) -> tuple[int, float]:
    """The level farthest from what the others predict, in standard errors, and by how much.

    With one degree of freedom all are equally far. Then it is the hottest, the usual suspect.
    """
    root = np.sqrt(failures)
    weighted = design * root[:, None]
    leftover = np.eye(len(values)) - weighted @ np.linalg.pinv(weighted)
    residual, spare = leftover @ (values * root), leftover.diagonal()
    # The others predict nothing of a level that alone sets a coefficient.
    tested = np.flatnonzero(spare > 1e-9)
    tied = len(values) - design.shape[1] == 1
    odd = int(tested[-1 if tied else (residual[tested] ** 2 / spare[tested]).argmax()])
    return odd, float(residual[odd] / spare[odd] / root[odd])


def _total(fits: Sequence[LifeFit]) -> float:
    values = [fit.log_likelihood for fit in fits if fit.log_likelihood is not None]
    if len(values) < len(fits):
        raise NotApplicable(_TOO_FLAT)
    return sum(values)


def _failures(levels: Sequence[Level]) -> Floats:
    return np.array([level.data.failures for level in levels], np.float64)
