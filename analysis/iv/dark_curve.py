"""What a measured curve is, and which of its points can be trusted. Points are by voltage."""

from enum import StrEnum

import numpy as np

from analysis.life.data import Floats, Mask

FEWEST_POINTS = 8
_OPEN_OHM = 1e8


class Kind(StrEnum):
    OK = "ok"
    TOO_FEW = "too-few-points"
    NOISE = "noise"
    OPEN = "open"
    SHORT = "short"
    ILLUMINATED = "illuminated"
    NO_DIODE = "not-a-diode"


def signs(volts: Floats, amps: Floats) -> tuple[int, int]:
    """The factors that make forward voltage and current positive. Any order will do."""
    if len(volts) < FEWEST_POINTS or _is_noise(amps[volts.argsort()]):
        return 1, 1
    rising = 1 if np.dot(volts - volts.mean(), amps) >= 0 else -1
    # Forward is the side that conducts better, as even breakdown takes far more voltage.
    change = abs(amps - amps[abs(volts).argmin()])
    sides = [side * volts > 0.02 * abs(volts).max() for side in (1, -1)]
    forward_s, reverse_s = ((change[side] / abs(volts[side])).max(initial=0) for side in sides)
    forward = -1 if reverse_s > 1.2 * forward_s else 1
    return forward, forward * rising


def classify(volts: Floats, amps: Floats) -> Kind:
    if len(volts) < FEWEST_POINTS:
        return Kind.TOO_FEW
    if abs(amps).max() * _OPEN_OHM <= abs(volts).max() or np.ptp(volts) < 0.01 * abs(volts).min():
        return Kind.OPEN
    if _is_noise(amps) or not np.ptp(volts):
        return Kind.NOISE
    if _is_lit(volts, amps):
        return Kind.ILLUMINATED
    free = ~at_compliance(amps)
    if np.sum(free & (volts > 0)) < 3 <= np.sum(~free & (volts > 0)):
        return Kind.SHORT
    return Kind.SHORT if _is_straight(volts[free], amps[free]) else Kind.OK


def at_compliance(amps: Floats) -> Mask:
    """Several points at the greatest current, of either sign, are the instrument's limit."""
    top = abs(amps) > 0.995 * abs(amps).max(initial=0)
    return np.array(top & (top.sum() > 1))


def noise_floor_a(volts: Floats, amps: Floats) -> float:
    """Well above the current at 0 V, and above what flows or steps the wrong way."""
    at_zero = abs(volts) <= 1e-3 * volts[-1]
    offset_a = np.median(abs(amps[at_zero])) if at_zero.any() else 0.0
    forward = amps[(volts > 0) & ~at_zero]
    falls = -np.diff(forward)
    steep = (falls > 0.3 * abs(forward[:-1])) & (forward[:-1] < 0.01 * amps.max())
    wrong = np.concatenate([-forward[forward < 0], falls[steep]])
    if len(wrong) < 3:
        return float(10 * offset_a)
    # Noise grows with the meter's range. The highest fall alone may be a glitch.
    unsteady_a = np.sort(forward[:-1][steep])[:-1].max(initial=0)
    return float(max(10 * offset_a, 20 * np.median(wrong), 4 * unsteady_a))


def clear_of_noise(volts: Floats, amps: Floats, least_a: float) -> Mask:
    """The forward points from where the current last leaves the noise floor."""
    floor_a = max(noise_floor_a(volts, amps), least_a)
    # A lone dropout far up the curve is left out, and takes no good point with it.
    low = amps <= floor_a
    start_v = volts[1:][low[1:] & low[:-1]].max(initial=0)
    return np.array((volts > start_v) & ~low)


def _is_noise(amps: Floats) -> bool:
    """Neighbours differ nearly as much as any two points do (von Neumann's ratio)."""
    return bool(np.sum(np.diff(amps) ** 2) >= np.sum((amps - amps.mean()) ** 2))


def _is_lit(volts: Floats, amps: Floats) -> bool:
    early = amps[(volts >= 0) & (volts <= max(0.15 * volts[-1], abs(volts).min()))]
    return bool(len(early) and early.max() < -1e-3 * abs(amps).max())


def _is_straight(volts: Floats, amps: Floats) -> bool:
    if len(volts) < 3 or not np.ptp(volts):
        return False
    slope, intercept_a = np.polyfit(volts, amps, 1)
    residual_a = amps - (intercept_a + slope * volts)
    # The top of a diode's curve is straight too, but does not point at the origin.
    through_zero = abs(intercept_a) < 0.1 * abs(amps).max()
    return bool(through_zero and (residual_a.std() < 0.01 * np.ptp(amps) or _is_noise(residual_a)))
