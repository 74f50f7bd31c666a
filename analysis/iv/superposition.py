"""The power that a device gives in the light, from its dark curve shifted by the photocurrent."""

import numpy as np
from numpy.typing import ArrayLike

from analysis.life.data import Floats

_POINTS_PER_INTERVAL = 65


def max_power_w(voltage_v: ArrayLike, current_a: ArrayLike, photocurrent_a: float) -> float | None:
    """The greatest V (photocurrent - I). None if the curve does not span it or the photocurrent."""
    from scipy.interpolate import PchipInterpolator

    volts, amps = _rising(np.asarray(voltage_v, float), np.asarray(current_a, float))
    if len(amps) < 3 or not amps[0] < photocurrent_a <= amps[-1]:
        return None
    # V against ln I is straight for a diode and smooth for a resistor, so few points will do.
    log_a = np.log(amps)
    grid = np.linspace(log_a[:-1], log_a[1:], _POINTS_PER_INTERVAL)
    power_w = PchipInterpolator(log_a, volts)(grid) * (photocurrent_a - np.exp(grid))
    return float(power_w.max()) if power_w.argmax() else None


def _rising(volts: Floats, amps: Floats) -> tuple[Floats, Floats]:
    """The forward points by current, with the mean voltage where a current repeats."""
    forward = np.isfinite(volts) & np.isfinite(amps) & (volts > 0) & (amps > 0)
    _, first, index = np.unique(np.log(amps[forward]), return_index=True, return_inverse=True)
    return np.bincount(index, volts[forward]) / np.bincount(index), amps[forward][first]
