"""A curve's current and slope at 0 V, from as many points as its bend allows.

A line and one exponential are fitted to ever wider windows about 0 V. The exponential takes the
diode's bend. Its steepness is not known, so the errors cover every steepness that fits.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analysis.life.data import Floats, Mask

_PARAMETERS = 4
_LEAST_A_V = 0.02  # an ideality of 0.8 at room temperature
_NEAR_SHARE = 0.1  # of the greatest voltage
_SLOPE_TOLERANCE = 0.12  # at 99 %, which is about 9 % at 95 %


class Estimate(NamedTuple):
    value: float
    error: float
    """Half the width of a 99 % interval."""

    def allows(self, value: float) -> bool:
        return abs(value - self.value) <= self.error


class AtZero(NamedTuple):
    current_a: Estimate
    slope_a_per_v: Estimate
    noise_a: float
    freedom: int


def at_zero(volts: Floats, amps: Floats) -> AtZero | None:
    """From the window that gives the slope best. None if too few points are near 0 V."""
    if not len(volts) or abs(volts).min() > _NEAR_SHARE * abs(volts).max():
        return None
    fits: list[AtZero] = []
    for near in _windows(volts, amps):
        fit = _fit(volts[near], amps[near])
        if not all(_agrees(fit, inner) for inner in fits):
            break
        fits.append(fit)
    return min(fits, key=lambda fit: fit.slope_a_per_v.error, default=None)


def slope_a_per_v(volts: Floats, amps: Floats, zero: AtZero | None, straight: bool) -> float | None:
    """dI/dV at 0 V, if it is known to about 10 %."""
    # All of a straight curve's points give its slope better, unless those near 0 V say otherwise.
    whole = _line_a_per_v(volts, amps) if straight else None
    if zero is None:
        return whole
    slope = zero.slope_a_per_v
    if slope.error < _SLOPE_TOLERANCE * slope.value:
        return whole if whole and slope.allows(whole) else slope.value
    return whole or _sparse_a_per_v(volts, amps)


def _sparse_a_per_v(volts: Floats, amps: Floats) -> float | None:
    """Too few points to show their noise have a wide interval, however good they are.

    The narrowest fit then stands if a line through the three nearest points bears it out.
    """
    if np.sum(abs(volts) <= _NEAR_SHARE * abs(volts).max()) > _PARAMETERS:
        return None
    near, nearest = next(_windows(volts, amps)), abs(volts).argsort()[:3]
    slope, error = _fit(volts[near], amps[near]).slope_a_per_v
    line = _line_a_per_v(volts[nearest], amps[nearest])
    return slope if line and abs(slope - line) < 0.05 * line and error < 2 * slope else None


def _line_a_per_v(volts: Floats, amps: Floats) -> float | None:
    if len(np.unique(volts)) < 3 or abs(volts).min() > np.ptp(volts):
        return None
    x, rest_a = volts - volts.mean(), amps - amps.mean()
    slope = x @ rest_a / (x @ x)
    error = np.linalg.norm(rest_a - slope * x) / np.sqrt((len(x) - 2) * (x @ x))
    return float(slope) if slope > 10 * error else None


def _windows(volts: Floats, amps: Floats) -> Iterator[Mask]:
    ranked_v, count = np.sort(abs(volts)), _PARAMETERS + 1
    while count <= len(volts):
        near = abs(volts) <= 1.01 * ranked_v[count - 1]
        # A window must be wider than its distance from 0 V, or the fit would reach too far.
        if (span_v := np.ptp(volts[near])) > ranked_v[0]:
            # Repeated voltages, or a meter's last digit, would make a fit look exact.
            levels = (volts[near] / span_v).round(3), amps[near]
            if min(len(np.unique(each)) for each in levels) > _PARAMETERS:
                yield near
        count = int(1.3 * near.sum())


def _agrees(wider: AtZero, inner: AtZero) -> bool:
    """A bend that the fit cannot follow moves the slope, or looks like more noise."""
    from scipy.special import fdtri

    most_noise_a = inner.noise_a * np.sqrt(fdtri(wider.freedom, inner.freedom, 0.999))
    return inner.slope_a_per_v.allows(wider.slope_a_per_v.value) and wider.noise_a <= most_noise_a


def _fit(volts: Floats, amps: Floats) -> AtZero:
    from scipy.special import stdtrit

    reach_v, freedom = abs(volts).max(), len(volts) - _PARAMETERS
    x = volts / reach_v
    exponents = np.outer(x, np.geomspace(0.1, np.clip(reach_v / _LEAST_A_V, 1, 40), 60))
    # Each bend has no value and no slope at 0 V. The last is leakage that grows both ways.
    bends = np.column_stack([np.expm1(exponents) - exponents, x**3])
    # With the line taken out of the points and the bends, each bend is a fit of one number.
    line = np.vander(x, 2, increasing=True)
    weights = np.linalg.pinv(line)
    terms, shifts = weights @ amps, weights @ bends
    rest_a, bends = amps - line @ terms, bends - line @ shifts
    sizes = (bends**2).sum(axis=0)
    shares = rest_a @ bends / sizes
    squares = ((rest_a[:, None] - shares * bends) ** 2).sum(axis=0)
    values = terms[:, None] - shares * shifts
    variances = (weights**2).sum(axis=1)[:, None] + shifts**2 / sizes
    # The profile likelihood's interval: as far as any bend can go before it fits clearly worse.
    best = squares.argmin()
    room = squares[best] * (1 + stdtrit(freedom, 0.995) ** 2 / freedom) - squares
    reaches = abs(values - values[:, [best]]) + np.sqrt(variances * room.clip(0))
    current, slope = np.column_stack([values[:, best], reaches[:, room >= 0].max(axis=1)])
    return AtZero(
        Estimate(*current.tolist()),
        Estimate(*(slope / reach_v).tolist()),
        float(np.sqrt(squares[best] / freedom)),
        freedom,
    )
