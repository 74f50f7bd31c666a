"""The two-diode model of a 60-cell silicon module, fresh and after potential-induced degradation.

Hacke et al. give the size of the cells, the photocurrent and the resistances. At 0.765 of its power
their module had a second diode 100 times as large and of higher ideality, and a ninth of its shunt
resistance. The saturation currents, the idealities and the band gaps are assumed.
"""

import math
import random
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.optimize import brentq

from simulators.physics.diode import BOLTZMANN_EV_K, LAST_STEP_V, MAX_ITERATIONS, T0_K, Array, Diode

_GAP_K = 1.2 / BOLTZMANN_EV_K
_KNEE, _FLOOR = 0.7, 0.55


def levelled_off(power_fraction: float) -> float:
    """The power leaves its law at the knee, and levels off towards the floor."""
    if power_fraction >= _KNEE:
        return power_fraction
    return _FLOOR + (_KNEE - _FLOOR) * math.exp((power_fraction - _KNEE) / (_KNEE - _FLOOR))


@dataclass(frozen=True)
class ModuleDiode(Diode):
    cells: ClassVar[int] = 60
    photocurrent_a: ClassVar[float] = 7.3
    worst_damage: ClassVar[float] = 3.0

    i01_a: float = 2.434e-10
    i02_a: float = 4.867e-6
    rs_ohm: float = 0.2219
    rsh_ohm: float = 1479.0
    n2: float = 2.0

    @classmethod
    def drawn(cls, rng: random.Random) -> Self:
        """Sixty cells average out most of their spread."""
        return cls(
            i01_a=cls.i01_a * rng.lognormvariate(0, 0.05),
            i02_a=cls.i02_a * rng.lognormvariate(0, 0.15),
            rs_ohm=cls.rs_ohm * rng.lognormvariate(0, 0.03),
            rsh_ohm=cls.rsh_ohm * rng.lognormvariate(0, 0.2),
        )

    def damaged(self, damage: float) -> Self:
        """A damage of 1 is that of the paper's module."""
        return replace(
            self,
            i02_a=self.i02_a * 100**damage,
            n2=self.n2 + 0.3 * min(damage, 1.0),
            rsh_ohm=self.rsh_ohm / (1 + 8.09 * damage),
        )

    def faded(self, power_fraction: float) -> Self:
        if power_fraction >= 1:
            return self
        goal_w = power_fraction * self.power_w()
        damage = brentq(lambda d: self.damaged(d).power_w() - goal_w, 0, self.worst_damage)
        return self.damaged(damage)

    def power_w(self) -> float:
        """Sought along the junction's voltage, which is quick enough for `faded`."""

        def output(junction_v: float) -> tuple[float, float]:
            """The power, and its slope."""
            dark_a, slope_s = self._dark(junction_v, self.i01_a, self.i02_a, T0_K)
            amps = self.photocurrent_a - dark_a
            volts = junction_v - amps * self.rs_ohm
            return amps * volts, amps * (1 + slope_s * self.rs_ohm) - slope_s * volts

        open_v = self._junction_v(self.photocurrent_a, T0_K)
        return output(brentq(lambda volts: output(volts)[1], 0, open_v, xtol=1e-6))[0]

    def _dark(self, volts: float, i01: float, i02: float, kelvin: float) -> tuple[float, float]:
        """The junction's current, and its slope."""
        first_v = self.cells * BOLTZMANN_EV_K * kelvin
        second_v = self.n2 * first_v
        first_a, second_a = i01 * math.expm1(volts / first_v), i02 * math.expm1(volts / second_v)
        slope_s = (first_a + i01) / first_v + (second_a + i02) / second_v + 1 / self.rsh_ohm
        return first_a + second_a + volts / self.rsh_ohm, slope_s

    def _junction_v(self, current_a: float, kelvin: float) -> float:
        growth = (kelvin / T0_K) ** 3 * math.exp(_GAP_K * (1 / T0_K - 1 / kelvin))
        i01, i02 = self.i01_a * growth, self.i02_a * math.sqrt(growth)
        forward_a = max(current_a, 0.0)
        diodes = min(math.log1p(forward_a / i01), self.n2 * math.log1p(forward_a / i02))
        volts = min(self.cells * BOLTZMANN_EV_K * kelvin * diodes, forward_a * self.rsh_ohm)
        for _ in range(MAX_ITERATIONS):
            dark_a, slope_s = self._dark(volts, i01, i02, kelvin)
            step_v = (dark_a - current_a) / slope_s
            volts -= step_v
            if abs(step_v) < LAST_STEP_V:
                break
        return volts

    def _junctions_v(self, currents_a: Array, kelvin: Array) -> Array:
        return np.array(list(map(self._junction_v, currents_a.tolist(), kelvin.tolist())))
