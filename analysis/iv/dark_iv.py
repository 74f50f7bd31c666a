"""All that one dark I-V curve says: its verdict, shunt, ideality, two diodes and power."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.iv.dark_curve import FEWEST_POINTS, Kind, at_compliance, classify, clear_of_noise
from analysis.iv.near_zero import AtZero, at_zero, slope_a_per_v
from analysis.iv.superposition import max_power_w
from analysis.iv.two_diode import TwoDiodeFit, fit_two_diodes
from analysis.life.data import ZERO_C_IN_K, Floats, Mask
from analysis.life.relationships import BOLTZMANN_EV_PER_K

WORST_RMS_LOG10 = 0.15


@dataclass(frozen=True)
class DarkCurve:
    """Points by voltage, with forward positive."""

    volts: Floats
    amps: Floats
    kind: Kind
    window: Mask
    """The points to fit."""
    zero: AtZero | None
    """Of the points as measured. None if too few are near 0 V."""
    fit: TwoDiodeFit | None = None

    def fitted(self) -> "DarkCurve":
        if self.kind is not Kind.OK:
            return self
        fit = fit_two_diodes(self.volts[self.window], self.amps[self.window])
        if fit.rms_log10 <= WORST_RMS_LOG10:
            return replace(self, fit=fit)
        return replace(self, kind=Kind.NO_DIODE)

    def shunt_at_zero_ohm(self) -> float | None:
        """dV/dI at 0 V, if the points near it give it to about 10 %."""
        if self.kind not in (Kind.OK, Kind.SHORT, Kind.NO_DIODE):
            return None
        free = ~at_compliance(self.amps)
        slope = slope_a_per_v(self.volts[free], self.amps[free], self.zero, self.kind is Kind.SHORT)
        return 1 / slope if slope else None

    def shunt_at_least_ohm(self) -> float | None:
        """The diodes take some of even the lowest current, so the shunt is at least V/I there."""
        if self.kind is not Kind.OK:
            return None
        return float(self.volts[self.window][0] / self.amps[self.window][0])

    def local_ideality(self, temperature_c: float) -> tuple[Floats, Floats]:
        """Voltages, and (q/kT) dV/d(ln I) at each, over at least half an e-fold of current."""
        volts, log_a = self.volts[self.window], np.sort(np.log(self.amps[self.window]))
        inner = (log_a >= log_a[0] + 0.25) & (log_a <= log_a[-1] - 0.25)
        below, above = (np.interp(log_a[inner] + step, log_a, volts) for step in (-0.25, 0.25))
        return volts[inner], (above - below) / 0.5 / thermal_v(temperature_c)

    def least_ideality(self, temperature_c: float) -> float | None:
        """Among the points where the current rises far faster than a resistor's."""
        if self.kind is not Kind.OK:
            return None
        volts, ideality = self.local_ideality(temperature_c)
        steep = (ideality > 0) & (volts > 4 * ideality * thermal_v(temperature_c))
        return float(ideality[steep].min()) if steep.any() else None

    def power_w(self, photocurrent_a: float) -> float | None:
        if self.kind not in (Kind.OK, Kind.SHORT, Kind.NO_DIODE):
            return None
        free = ~at_compliance(self.amps)
        return max_power_w(self.volts[free], self.amps[free], photocurrent_a)


def examine(
    volts: Floats, amps: Floats, window_a: tuple[float, float] | None = None, dark: bool = False
) -> DarkCurve:
    """Takes finite points in any order. Without a window, noise and compliance are left out.

    If the curve is known to be `dark`, its current at 0 V is the meter's, and is subtracted.
    """
    order = np.lexsort((amps, volts))
    volts, amps = volts[order], amps[order]
    free = ~at_compliance(amps)
    zero = at_zero(volts[free], amps[free])
    if dark and zero:
        amps = amps - zero.current_a.value
    kind = classify(volts, amps)
    if kind is not Kind.OK:
        return DarkCurve(volts, amps, kind, np.zeros(len(volts), bool), zero)
    if window_a:
        window = (volts > 0) & (amps > 0) & (amps >= window_a[0]) & (amps <= window_a[1])
    else:
        window = clear_of_noise(volts, amps, _offset_floor_a(zero, dark)) & free
    if len(np.unique(volts[window])) < FEWEST_POINTS:
        kind = Kind.TOO_FEW
    elif np.ptp(np.log(amps[window] / volts[window])) < 0.1 or _bends_down(volts, amps, window):
        kind = Kind.NO_DIODE
    return DarkCurve(volts, amps, kind, window, zero)


def thermal_v(temperature_c: float) -> float:
    return BOLTZMANN_EV_PER_K * (temperature_c + ZERO_C_IN_K)


def _offset_floor_a(zero: AtZero | None, subtracted: bool) -> float:
    """Well above what is left of an offset, which the fit would take for a shunt or a diode."""
    if zero is None:
        return 0.0
    if subtracted:
        return 10 * max(zero.current_a.error, zero.noise_a)
    return 0.0 if zero.current_a.allows(0) else 10 * abs(zero.current_a.value)


def _bends_down(volts: Floats, amps: Floats, window: Mask) -> bool:
    conductance = amps[window] / volts[window]
    return bool(conductance[-1] < np.median(conductance))
