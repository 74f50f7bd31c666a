"""Whether the residuals of a fit follow its distribution.

A unit known only between two ages is spread between them as the model would spread it, so with
exact lives the statistics are the textbook's. Their tables do not hold for fitted parameters or
censored lives, so p-values come from replicas of the test, each fitted afresh.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from analysis.checks.level_checks import NotApplicable
from analysis.checks.replicas import replicas
from analysis.life.data import Floats, LifeData
from analysis.life.distributions import lognormal
from analysis.life.estimability import inspected_once
from analysis.life.fit import LifeFit
from analysis.life.levels import find_levels
from analysis.life.model import LifeModel

RUNS = 199
FEWEST_FAILURES = 5

# Fractions failed are kept this far from 0 and 1, where Anderson and Darling's weight is infinite.
_EDGE = 1e-12
# A unit spread over less than this is a step: its slope would swamp the others' in a sum.
_NARROW = 1e-7


class Outcome(NamedTuple):
    statistic: float
    p_value: float


@np.errstate(all="ignore")
def goodness_of_fit(
    data: LifeData, refit: Callable[[LifeData], LifeFit], rng: np.random.Generator
) -> dict[str, Outcome]:
    """By the name of each test that applies to these informative data. Time grows with units."""
    if data.failures < FEWEST_FAILURES:
        raise NotApplicable(f"it needs {FEWEST_FAILURES} failures")
    if inspected_once(data):
        raise NotApplicable("no failed unit was seen working, so the inspections are unknown")
    model = refit(data).model
    if model is None:
        raise NotApplicable("there is no estimate")
    seen = statistics(data, model)
    runs = replicas(find_levels(data).split(data), model, RUNS, rng)
    # The real test gave an estimate, so it is ranked among the replicas that give one.
    drawn = [statistics(run, fitted) for run in runs if (fitted := refit(run).model)]
    if len(drawn) < RUNS / 2:
        raise NotApplicable("most simulated tests like this one give no estimate")
    return {
        name: Outcome(value, _p_value(value, np.array([run[name] for run in drawn])))
        for name, value in seen.items()
        if np.isfinite(value)
    }


@np.errstate(all="ignore")
def residuals(data: LifeData, model: LifeModel) -> Floats:
    """The lower and the upper bounds of each row's W = (ln t − location) / σ."""
    log_h = np.log([data.lower_h, data.upper_h])
    return np.asarray((log_h - model.location_of(data)) / model.sigma)


def statistics(data: LifeData, model: LifeModel) -> dict[str, float]:
    """Jarque-Bera is there only for lognormal lives that have all ended."""
    fractions = -np.expm1(model.distribution.log_survival(residuals(data, model)))
    low, high = np.clip(fractions, _EDGE, 1 - _EDGE)
    found = _distances(low, high, data.count)
    if model.distribution is lognormal and data.failed.all():
        middle = np.log(data.lower_h / 2 + data.upper_h / 2) - model.location_of(data)
        found["jarque_bera"] = _jarque_bera(middle, data.count)
    return found


def _distances(low: Floats, high: Floats, count: Floats) -> dict[str, float]:
    """The gap between the fractions seen and fitted is linear in pieces, so integrals are exact."""
    units, narrow = count.sum(), high - low < _NARROW
    step = np.where(narrow, count / units, 0.0)
    rate = np.where(narrow, 0.0, count / units / np.maximum(high - low, _NARROW))
    knots = np.concatenate([[_EDGE], low, high, [1 - _EDGE]])
    order = np.argsort(knots, kind="stable")
    start, end = knots[order[:-1]], knots[order[1:]]
    width = end - start
    slope = np.concatenate([[-1.0], rate, -rate, [0.0]])[order[:-1]].cumsum()
    steps = np.concatenate([[0.0], step, 0 * step, [0.0]])[order[:-1]]
    last = (steps + slope * width).cumsum()
    first = last - slope * width
    at_0, at_1 = first - slope * start, first + slope * (1 - start)
    weighted = at_0**2 * np.log1p(width / start) + at_1**2 * np.log1p(width / (1 - end))
    return {
        "kolmogorov_smirnov": float(max(abs(first).max(), abs(last).max())),
        "anderson_darling": float(units * np.sum(weighted - slope**2 * width)),
        "cramer_von_mises": float(units * width @ (first**2 + first * last + last**2) / 3),
    }


def _jarque_bera(values: Floats, count: Floats) -> float:
    share = count / count.sum()
    second, third, fourth = (share @ (values - share @ values) ** power for power in (2, 3, 4))
    return float(count.sum() * (third**2 / second**3 / 6 + (fourth / second**2 - 3) ** 2 / 24))


def _p_value(value: float, drawn: Floats) -> float:
    """The real test counts as one of the runs. Ties, from coarse inspections, raise p."""
    return float((1 + np.count_nonzero(~(drawn < value * (1 - 1e-6)))) / (1 + len(drawn)))
