"""A cell as its own thermometer: its voltage at a small current, just after the stress is cut."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.life.data import Floats

MAX_DELAY_S = 0.005
MAX_UNSEEN = 0.25
"""The most that is extrapolated, as a share of the cooling that the readings show."""

_EARLY_READINGS = 8
_LEAST_RECOVERY_V = 0.002
_STAMP_TICK_S = 0.00105
_PLAUSIBLE_MISFIT = 4.0
_MAX_EXTRAPOLATION = 0.25
_LEAST_SLOPE_V_K = 5e-4
_MAX_NONLINEARITY_K = 1.0


class Unsupported(ValueError):
    """The readings do not give the number that was asked for."""


@dataclass(frozen=True)
class Cut:
    """The voltage that the small current would have given at the moment of the cut."""

    voltage_v: float
    error_v: float
    delay_s: float
    """From the last reading under stress to the first after it. The cut lies in between."""


def voltage_at_cut(stamps_s: Sequence[float], volts: Sequence[float], settling_s: float) -> Cut:
    """`stamps_s` has the last reading under stress ahead of those of `volts`.

    The first of `volts` is known to be at least `settling_s` after the cut.
    """
    times_s = _evenly_spaced(np.asarray(stamps_s, dtype=float) - stamps_s[0])[1:]
    delay_s = float(times_s[0])
    if not (delay_s > 0 and np.all(np.diff(times_s) > 0)):
        raise Unsupported("the readings' time stamps do not rise")
    slow = f"too slow to see the die cool: the first reading takes {delay_s * 1e3:.1f} ms"
    if delay_s > MAX_DELAY_S:
        raise Unsupported(f"{slow}, and the limit is {MAX_DELAY_S * 1e3:g} ms")
    seen_v = float(np.mean(volts[-3:])) - volts[0]
    if seen_v < _LEAST_RECOVERY_V:
        raise Unsupported(f"{slow}, and the voltage then recovers by only {seen_v * 1e3:.1f} mV")
    early_s, early_v = times_s[:_EARLY_READINGS], np.asarray(volts[:_EARLY_READINGS])
    cuts_s = np.linspace(0, max(0.0, delay_s - settling_s), 3)
    fits = np.array([_cooling_fits(early_s - cut_s, early_v) for cut_s in cuts_s])
    # Any moment of the cut, under each law that the readings cannot rule out, widens the error.
    misfits = fits[:, :, 0].min(axis=0)
    plausible = fits[:, misfits <= _PLAUSIBLE_MISFIT * misfits.min()].reshape(-1, 3)
    low_v, high_v = (
        (plausible[:, 1] - plausible[:, 2]).min(),
        (plausible[:, 1] + plausible[:, 2]).max(),
    )
    voltage_v = float(low_v + high_v) / 2
    if volts[0] - voltage_v > MAX_UNSEEN * seen_v:
        raise Unsupported(f"{slow}, and too much of the cooling is over by then")
    return Cut(voltage_v, float(high_v - low_v) / 2, delay_s)


def _evenly_spaced(times_s: Floats) -> Floats:
    """Some instruments stamp in whole milliseconds, and take their readings evenly."""
    even_s: Floats = np.linspace(0, times_s[-1], len(times_s))
    return even_s if np.abs(times_s - even_s).max() <= _STAMP_TICK_S else times_s


def _cooling_fits(times_s: Floats, volts: Floats) -> list[tuple[float, float, float]]:
    """A die that cools as one lump, and one whose heat still diffuses: as the root of time."""
    lags_s = times_s[-1] * np.geomspace(0.02, 50, 200)
    lump = min(_line_fit(-np.expm1(-times_s / lag_s), volts) for lag_s in lags_s)
    return [lump, _line_fit(np.sqrt(times_s), volts)]


def _line_fit(x: Floats, volts: Floats) -> tuple[float, float, float]:
    """A straight line's squared misfit, its value at zero, and two standard errors of that."""
    dx, dv = x - x.mean(), volts - volts.mean()
    slope = dx @ dv / (dx @ dx)
    misfit = float(np.sum((dv - slope * dx) ** 2))
    variance = misfit / (len(x) - 3) * (1 / len(x) + x.mean() ** 2 / (dx @ dx))
    return misfit, float(volts.mean() - slope * x.mean()), 2 * float(np.sqrt(variance))


class Thermometer:
    """One cell's voltage at the small current, against three temperatures or more."""

    def __init__(self, temperatures_c: Sequence[float], volts: Sequence[float]) -> None:
        self._low_c, self._high_c = min(temperatures_c), max(temperatures_c)
        if self._high_c - self._low_c < 10:
            raise Unsupported("its sensor did not follow the chamber")
        slope_v_k, at_zero_v = np.polyfit(temperatures_c, volts, 1)
        self.slope_v_k, self._at_zero_v = float(slope_v_k), float(at_zero_v)
        if self.slope_v_k > -_LEAST_SLOPE_V_K:
            raise Unsupported("its voltage does not fall with temperature, as a diode's does")
        residuals_k = (np.asarray(volts) - at_zero_v) / slope_v_k - np.asarray(temperatures_c)
        self.error_k = float(np.ptp(residuals_k))
        if self.error_k > _MAX_NONLINEARITY_K:
            raise Unsupported(f"its voltage is {self.error_k:.1f} K off a straight line")

    def temperature_c(self, voltage_v: float) -> float:
        temperature_c = (voltage_v - self._at_zero_v) / self.slope_v_k
        if temperature_c > self._high_c + _MAX_EXTRAPOLATION * (self._high_c - self._low_c):
            raise Unsupported(
                f"its junction reached about {temperature_c:.0f} °C, and its voltage is known"
                f" to {self._high_c:.0f} °C: raise the fixture's junction_to_sensor_k_w"
            )
        return temperature_c
