"""A space cell, whose voltage drifts down and which never shorts by itself."""

import random
from dataclasses import replace

from simulators.physics.cell import Cell
from simulators.physics.diode import Diode

_FALL_AT_LIFE = 0.05
_FLOOR = 0.6


class SpaceCell(Cell):
    """Its whole curve shrinks, so the fall is the same fraction at any temperature."""

    shorts_when_worn = False

    @property
    def settled(self) -> bool:
        """Never, or its source would go on reading the voltage that it had."""
        return False

    def history(self) -> dict[str, float | None]:
        reference = self._physics.reference_current_a, self._physics.reference_c
        fraction = self.diode.voltage_v(*reference) / self._fresh.voltage_v(*reference)
        return {**super().history(), "voltage_fraction": fraction}

    def _draw(self, rng: random.Random) -> tuple[float, Diode]:
        life_h = self._physics.scale_h * rng.lognormvariate(0, self._physics.sigma)
        self._fresh = Diode.drawn(rng)
        return life_h, self._fresh

    def _wear(self, equivalent_s: float) -> None:
        super()._wear(equivalent_s)
        share = max(_FLOOR, 1 - _FALL_AT_LIFE * self._equivalent_s / self.life_s)
        self._set_diode(replace(self._fresh, voltage_share=share))
