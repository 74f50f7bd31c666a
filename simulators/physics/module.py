"""A module that loses power under high voltage in damp heat, after Hacke et al."""

import math
import random

from simulators.physics.cell import Cell
from simulators.physics.chamber import Chamber
from simulators.physics.humidity import REFERENCE_PCT
from simulators.physics.lag import Lag
from simulators.physics.module_diode import ModuleDiode, levelled_off
from simulators.physics.wiring import Physics, Wiring

CHARGE_LAG_S = 0.5
HIGH_V = 30.0
"""More than this is high voltage."""

_REFERENCE_V = -600.0
_HEALING_SHARE = 0.1
_LOSS_AT_LIFE = 0.2
_LEAKAGE_S = 20e-6 / 600
"""At 85 °C and 85 % RH."""
_LEAKAGE_FOLD_K, _LEAKAGE_FOLD_PCT = 13.0, 20.0


class Module(Cell):
    """Only high voltage is stress. Its diode is worked out when a current needs it."""

    shorts_when_worn = False

    def __init__(
        self, wiring: Wiring, chamber: Chamber, physics: Physics, seed: str, now_s: float
    ) -> None:
        super().__init__(wiring, chamber, physics, seed, now_s)
        self.charge = Lag(now_s, 0.0, 0.0, CHARGE_LAG_S)
        """The voltage of its leads against earth."""
        self._diode_at_s = 0.0

    @property
    def is_energised(self) -> bool:
        return bool(self.current_a or self.charge.goal)

    @property
    def is_high(self) -> bool:
        return max(abs(self.charge.at(self.time_s)), abs(self.charge.goal)) > HIGH_V

    @property
    def leakage_s(self) -> float:
        """The conductance from its cells to its frame."""
        humidity_pct = self.chamber.humidity.at(self.time_s)
        e_folds = (self.carrier_c - 85) / _LEAKAGE_FOLD_K
        return _LEAKAGE_S * math.exp(e_folds + (humidity_pct - REFERENCE_PCT) / _LEAKAGE_FOLD_PCT)

    def history(self) -> dict[str, float | None]:
        fraction = self._power_by_law()
        if self._shunt_ohm < math.inf:
            shunted = self._fresh.faded(fraction).shunted(self._shunt_ohm)
            fraction = shunted.power_w() / self._fresh.power_w()
        return {**super().history(), "power_fraction": fraction}

    def age(self, to_s: float, step_s: float, *, settled: bool, maybe_probe: bool) -> None:
        self.drift(to_s)

    def drift(self, to_s: float) -> None:
        chamber, rate = self.chamber, self._rate()
        while (from_s := self.time_s) < to_s:
            step_s = min(chamber.longest_step_s(from_s), chamber.humidity.longest_step_s(from_s))
            self._follow(min(to_s, max(from_s + step_s, math.nextafter(from_s, to_s))))
            if self.charge.goal:
                step_s, last, rate = self.time_s - from_s, rate, self._rate()
                self._equivalent_s = max(0.0, self._equivalent_s + (last + rate) / 2 * step_s)
                self.stress_s += step_s
            self._note_temperature()

    def _draw(self, rng: random.Random) -> tuple[float, ModuleDiode]:
        life_h = self._physics.scale_h * rng.lognormvariate(0, self._physics.sigma)
        self._fresh = ModuleDiode.drawn(rng)
        return life_h, self._fresh

    def _rate(self) -> float:
        """Equivalent seconds a second. The half second in which the voltage rises is left out."""
        bias = self.charge.goal / _REFERENCE_V
        if not bias:
            return 0.0
        damp = math.sqrt(self.chamber.humidity.at(self.time_s) / REFERENCE_PCT)
        return self._acceleration(self.carrier_c) * damp * max(bias, _HEALING_SHARE * bias)

    def _power_by_law(self) -> float:
        return levelled_off(1 - _LOSS_AT_LIFE * (self._equivalent_s / self.life_s) ** 2)

    def _refresh_diode(self) -> None:
        if self._diode_at_s != self._equivalent_s:
            self._diode_at_s = self._equivalent_s
            self._set_diode(self._fresh.faded(self._power_by_law()))

    def _wear(self, equivalent_s: float) -> None:
        """A current does it no harm."""

    def _lit_w(self) -> float:
        self._refresh_diode()
        return super()._lit_w()

    def _meets_dew(self) -> bool:
        """It is so heavy that dew forms on it even in the room's own air."""
        return True
