"""The two-diode model of a 7 × 7 mm GaInP/GaInAs/Ge cell in the dark.

    I = I01 (exp(Vj / 3kT) - 1) + I02 (exp(Vj / 6kT) - 1) + Vj / Rsh,   V = Vj + I Rs

The parameters are assumed, not measured: they give 3.00 V at 3.2 A and 25 °C, and 2.57 V at
130 °C. The equation is solved twice over, in floats for a poll and in arrays for a sweep, because
NumPy is ten times slower on one number.
"""

import math
import random
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar

Array = NDArray[np.float64]

BOLTZMANN_EV_K = 8.617333262e-5
ZERO_C_K = 273.15

T0_K = 298.15
_GAP1_K = 1.296 / BOLTZMANN_EV_K
_GAP2_K = 0.66 / BOLTZMANN_EV_K
MAX_ITERATIONS = 50
# Newton's method squares its error, so a last step this small leaves well under a nanovolt.
LAST_STEP_V = 1e-6
_SETTLED_K = 1e-4


@dataclass(frozen=True)
class Diode:
    """One cell's parameters at 25 °C. The defaults are the nominal cell."""

    photocurrent_a: ClassVar[float] = 3.2
    """Under the 820 suns that the life-test paper's current stands in for."""

    i01_a: float = 9.1e-17
    i02_a: float = 2e-10
    rs_ohm: float = 0.020
    rsh_ohm: float = 1e6
    voltage_share: float = 1.0
    """What drift has left of every voltage."""

    @classmethod
    def drawn(cls, rng: random.Random) -> "Diode":
        """A cell from the production spread."""
        return cls(
            i01_a=cls.i01_a * rng.lognormvariate(0, 0.15),
            i02_a=cls.i02_a * rng.lognormvariate(0, 0.5),
            rs_ohm=cls.rs_ohm * rng.lognormvariate(0, 0.10),
            rsh_ohm=cls.rsh_ohm * rng.lognormvariate(0, 1.0),
        )

    def shunted(self, ohm: float) -> Self:
        """The same cell with a resistor across its junction."""
        return replace(self, rsh_ohm=1 / (1 / self.rsh_ohm + 1 / ohm))

    def power_w(self) -> float:
        """In the light at 25 °C, where the series resistance carries what the junction does not."""

        def taken_w(amps: float) -> float:
            junction_v = self._junction_v(self.photocurrent_a - amps, T0_K)
            return -amps * (junction_v - amps * self.rs_ohm) * self.voltage_share

        return -float(minimize_scalar(taken_w, bounds=(0, self.photocurrent_a)).fun)

    def voltage_v(self, current_a: float, carrier_c: float, heating_k_w: float = 0.0) -> float:
        """The terminal voltage, with the junction `heating_k_w` × I × V above the carrier."""
        carrier_k = kelvin = carrier_c + ZERO_C_K
        for _ in range(MAX_ITERATIONS):
            volts = self._junction_v(current_a, kelvin) + current_a * self.rs_ohm
            volts *= self.voltage_share
            # No cell is driven hard in reverse: a source meets its voltage limit long before.
            last_k, kelvin = kelvin, carrier_k + heating_k_w * max(current_a, 0.0) * volts
            if abs(kelvin - last_k) < _SETTLED_K:
                break
        return volts

    def voltages_v(self, currents_a: Array, carrier_c: float, heating_k_w: float = 0.0) -> Array:
        """`voltage_v` at many currents."""
        carrier_k = carrier_c + ZERO_C_K
        kelvin: Array = np.full_like(currents_a, carrier_k)
        heating_k_v = heating_k_w * np.maximum(currents_a, 0.0)
        for _ in range(MAX_ITERATIONS):
            volts = self._junctions_v(currents_a, kelvin) + currents_a * self.rs_ohm
            volts *= self.voltage_share
            last_k, kelvin = kelvin, carrier_k + heating_k_v * volts
            if np.abs(kelvin - last_k).max() < _SETTLED_K:
                break
        return volts

    def _junction_v(self, current_a: float, kelvin: float) -> float:
        ratio, inverse_k = kelvin / T0_K, 1 / T0_K - 1 / kelvin
        i01 = self.i01_a * ratio**3 * math.exp(_GAP1_K * inverse_k)
        i02 = self.i02_a * ratio**1.5 * math.exp(_GAP2_K * inverse_k)
        slope_v, leak_s = 6 * BOLTZMANN_EV_K * kelvin, 1 / self.rsh_ohm
        # I(Vj) is convex, so Newton's method cannot overshoot from above. The voltage at which
        # any one branch would carry the whole current is such a start.
        forward_a = max(current_a, 0.0)
        volts = min(
            slope_v / 2 * math.log1p(forward_a / i01),
            slope_v * math.log1p(forward_a / i02),
            forward_a / leak_s,
        )
        for _ in range(MAX_ITERATIONS):
            x = math.exp(volts / slope_v)
            excess_a = i01 * (x * x - 1) + i02 * (x - 1) + volts * leak_s - current_a
            step_v = excess_a / ((2 * i01 * x + i02) * x / slope_v + leak_s)
            volts -= step_v
            if abs(step_v) < LAST_STEP_V:
                break
        return volts

    def _junctions_v(self, currents_a: Array, kelvin: Array) -> Array:
        ratio, inverse_k = kelvin / T0_K, 1 / T0_K - 1 / kelvin
        i01 = self.i01_a * ratio**3 * np.exp(_GAP1_K * inverse_k)
        i02 = self.i02_a * ratio**1.5 * np.exp(_GAP2_K * inverse_k)
        slope_v, leak_s = 6 * BOLTZMANN_EV_K * kelvin, 1 / self.rsh_ohm
        forward_a = np.maximum(currents_a, 0.0)
        diodes_v = slope_v * np.minimum(np.log1p(forward_a / i01) / 2, np.log1p(forward_a / i02))
        volts: Array = np.minimum(diodes_v, forward_a / leak_s)
        for _ in range(MAX_ITERATIONS):
            x = np.exp(volts / slope_v)
            excess_a = i01 * (x * x - 1) + i02 * (x - 1) + volts * leak_s - currents_a
            step_v = excess_a / ((2 * i01 * x + i02) * x / slope_v + leak_s)
            volts = volts - step_v
            if np.abs(step_v).max() < LAST_STEP_V:
                break
        return volts
