"""Lots that share a law and differ by a factor in life: a column for each but the first."""

import math
from dataclasses import replace

import numpy as np

from analysis.life.data import LifeData, Mask
from analysis.life.design import LOT, Term
from analysis.life.fit import Interval, LifeFit
from analysis.life.limits import LARGEST_LOG, ProfileLimits


def failing_lots(data: LifeData) -> list[str]:
    """In order of name. Only they have a life that can be estimated."""
    if data.lot is None:
        return []
    return list(np.unique(data.lot[data.failed & (data.count > 0)]).tolist())


def in_failing_lots(data: LifeData) -> Mask:
    """Any other lot fits best with an endless life, and then adds nothing to the likelihood."""
    if data.lot is None or not data.failures:
        return np.ones(len(data.count), np.bool_)
    return np.isin(data.lot, failing_lots(data))


def lot_terms(data: LifeData, stated: str | None = None) -> list[Term]:
    """With life in use stated for this lot, or else for the first."""
    return [Term(name, float(name == stated), LOT) for name in failing_lots(data)[1:]]


def stated_for(terms: tuple[Term, ...], lot: str | None) -> tuple[Term, ...]:
    """The same terms, with this lot as the one in use."""
    return tuple(replace(t, use=float(t.name == lot)) if t.scale == LOT else t for t in terms)


def restated(fit: LifeFit, lot: str | None) -> LifeFit | None:
    """The same plain fit, with life in use stated for another lot. None if it needs a refit."""

    if fit.model is None or not isinstance(fit.limits, ProfileLimits):
        return None
    design = replace(fit.design, terms=stated_for(fit.design.terms, lot))
    model = replace(fit.model, terms=stated_for(fit.model.terms, lot))
    return replace(fit, model=model, limits=replace(fit.limits, design=design), design=design)


def life_ratio(fit: LifeFit, at: int, confidence: float) -> tuple[float | None, Interval]:
    """The life of the lot at this place in the design, over that of the first."""
    estimate = fit.model.terms[at - 1].coefficient if fit.model else None
    ratio, low, high = (
        None if log is None or abs(log) > LARGEST_LOG else math.exp(log)
        for log in (estimate, *fit.coefficient_interval(at, confidence))
    )
    return ratio, (low, high)


def same_life_p_value(apart: LifeFit, together: LifeFit, lots: int) -> float | None:
    """The likelihood-ratio test that so many lots have one life."""
    from scipy.special import chdtrc

    if apart.log_likelihood is None or together.log_likelihood is None or lots < 2:
        return None
    return float(chdtrc(lots - 1, 2 * max(apart.log_likelihood - together.log_likelihood, 0)))
