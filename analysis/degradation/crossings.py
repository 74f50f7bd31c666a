"""Life from a slow change: where a unit's path crosses a threshold."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.life.data import Floats, LifeData, Mask
from analysis.life.design import LOT, Term
from analysis.life.fit import Interval, fit_life_data
from analysis.life.lots import life_ratio

PATHS = {
    "t": np.array([1.0]),
    "t2": np.array([2.0]),
    "sqrt-t": np.array([0.5]),
    "power": 2 ** np.linspace(-2.5, 2.5, 501),
}
"""The powers of time that each path may take."""

SEEN, EXTRAPOLATED, CENSORED = "seen", "extrapolated", "censored"

_LIFE_RATIO = 1.25


@dataclass(frozen=True)
class Rule:
    threshold: float
    """As a fraction of the first value: below 1 for a fall, and above for a rise."""
    path: str = "t"
    max_extrapolation: float = 3.0
    """In multiples of a unit's age."""


class Curve(NamedTuple):
    start: float
    rate: float
    power: float

    def at(self, age_h: Floats) -> Floats:
        return self.start + self.rate * age_h**self.power


class Crossing(NamedTuple):
    kind: str
    lower_h: float
    upper_h: float | None
    """Equal to the lower bound where the curve gives the age, and None if censored."""
    curve: Curve | None = None
    better_power: float | None = None
    """One that fits an extrapolated path clearly better, and would give another life."""


def share_used(fraction: Floats, threshold: float) -> Floats:
    """Of the way from the first value to the threshold."""
    return (fraction - 1) / (threshold - 1)


def are_past(age_h: Floats, used: Floats) -> Mask:
    """One stray reading is no crossing, unless it is the newest."""
    return np.array((used >= 1) & np.append(used[1:] >= 1, True) & (age_h > 0))


def find_crossing(age_h: Floats, fraction: Floats, rule: Rule, is_sparse: bool = False) -> Crossing:
    """Ages ascend from the first measurement, whose fraction is 1.

    A sparse path has too few points to say where between two of them it crossed.
    """
    used = share_used(fraction, rule.threshold)
    past = are_past(age_h, used)
    # What a unit does after its life is over says nothing of the way there.
    end = int(past.argmax()) + 1 if past.any() else len(age_h)
    age_h, used = age_h[:end], used[:end]
    fit = _fit(age_h, used, rule.path)
    curve = fit.curve(rule.threshold) if fit else None
    last_h = float(age_h.max(initial=0))
    if past.any():
        good_h = float(age_h[age_h < last_h].max(initial=0))
        if fit and not is_sparse and good_h < fit.life_h <= last_h:
            return Crossing(SEEN, fit.life_h, fit.life_h, curve)
        return Crossing(SEEN, good_h, last_h, curve)
    if fit is None:
        return Crossing(CENSORED, last_h, None)
    limit_h = rule.max_extrapolation * last_h
    if fit.has_trend and max(fit.life_h, last_h) < limit_h:
        life_h = max(fit.life_h, last_h)
        return Crossing(EXTRAPOLATED, life_h, life_h, curve, _better_power(age_h, used, fit))
    # Sooner crossings count as failures, so to censor the rest at their age would shorten life.
    return Crossing(CENSORED, max(last_h, min(limit_h, fit.earliest_h)), None, curve)


def at_one_temperature(age_h: Floats, value: Floats, temperature_c: Floats) -> Floats:
    """The values less what their temperatures explain, if that stands clear of the scatter."""
    warmer_k = temperature_c - temperature_c.mean()
    if len(age_h) < 6 or not age_h.any():
        return value
    time = age_h / age_h.max()
    # The three powers take up the ageing, whatever its path.
    ageing = np.stack([time**power for power in (0, 0.5, 1, 2)], axis=1)
    both = np.stack([warmer_k, value], axis=1)
    own_k, rest = (both - ageing @ np.linalg.lstsq(ageing, both, rcond=None)[0]).T
    if (spread := own_k @ own_k) < 1e-6:
        return value
    per_k, freedom = own_k @ rest / spread, len(age_h) - 5
    error = math.sqrt(np.sum((rest - per_k * own_k) ** 2) / freedom / spread)
    return value - per_k * warmer_k if abs(per_k) > _critical_t(freedom) * error else value


def outdoor_factor(
    chamber: LifeData, outdoors: LifeData, distribution: str, confidence: float
) -> tuple[float | None, Interval]:
    """Life outdoors over life at one level of the chamber, with one scatter for both."""
    samples = zip((chamber, outdoors), ("chamber", "outdoors"), strict=True)
    both = LifeData.joined(
        [
            LifeData(d.lower_h, d.upper_h, d.count * np.nan, d.count, lot=np.full(len(d.count), at))
            for d, at in samples
        ]
    )
    fit = fit_life_data(both, distribution, None, terms=[Term("outdoors", 0, LOT)])
    return life_ratio(fit, 1, confidence)


class _Fit(NamedTuple):
    """Of the share of the way to the threshold that a unit has gone."""

    used: Curve
    squares: float
    freedom: int
    life_h: float
    earliest_h: float
    """The soonest crossing that the scatter allows."""
    has_trend: bool

    def curve(self, threshold: float) -> Curve:
        start, rate, power = self.used
        return Curve(1 + start * (threshold - 1), rate * (threshold - 1), power)


@np.errstate(all="ignore")
def _fit(age_h: Floats, used: Floats, path: str) -> _Fit | None:
    """Least squares, for all of the path's powers at once. None with no scatter to judge by."""
    powers = PATHS[path]
    parameters = 2 + (len(powers) > 1)
    if len(set(age_h.tolist())) <= parameters:
        return None
    freedom, last_h = len(age_h) - parameters, age_h.max()
    time = (age_h / last_h) ** powers[:, None]
    middle = time.mean(axis=1)
    centred = time - middle[:, None]
    spread = np.sum(centred**2, axis=1)
    rate = centred @ used / spread
    squares = np.sum((used - used.mean() - rate[:, None] * centred) ** 2, axis=1)
    best = squares.argmin()
    allowed = _critical_t(freedom) ** 2 * max(squares[best], 1e-24) / freedom
    left = allowed - (squares - squares[best])
    margin = np.sqrt(np.maximum(left, 0) / spread)

    def crossings_h(slope: Floats) -> Floats:
        reach = np.maximum(middle + (1 - used.mean()) / slope, 0)
        return np.where(slope > 0, last_h * reach ** (1 / powers), np.inf)

    start = used.mean() - rate[best] * middle[best]
    return _Fit(
        Curve(float(start), float(rate[best] / last_h ** powers[best]), float(powers[best])),
        float(squares[best]),
        freedom,
        float(crossings_h(rate)[best]),
        float(crossings_h(rate + margin)[left >= 0].min(initial=np.inf)),
        bool(rate[best] > margin[best]),
    )


def _better_power(age_h: Floats, used: Floats, fit: _Fit) -> float | None:
    free = _fit(age_h, used, "power")
    if free is None or fit.life_h / _LIFE_RATIO < free.life_h < fit.life_h * _LIFE_RATIO:
        return None
    gain = (fit.squares - free.squares) * free.freedom
    return free.used.power if gain > _critical_t(free.freedom) ** 2 * free.squares else None


def _critical_t(freedom: int) -> float:
    """Student's t, one-sided at 99 %."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.99))
