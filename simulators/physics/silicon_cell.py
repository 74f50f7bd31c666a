"""One silicon wafer, which loses power as its recombination grows, and never shorts by itself."""

import math
import random
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from simulators.physics.cell import Cell
from simulators.physics.chamber import Chamber
from simulators.physics.module_diode import ModuleDiode, levelled_off
from simulators.physics.wiring import Physics, Wiring

_LOSS_AT_LIFE = 0.05
# Finding the diode of a given power is slow, so the dark curve follows the law in steps this fine.
_STEP = 1e-4


@dataclass(frozen=True)
class WaferDiode(ModuleDiode):
    """One of the module's sixty cells. Its photocurrent, 37 mA/cm², is assumed."""

    cells: ClassVar[int] = 1
    photocurrent_a: ClassVar[float] = 9.0
    worst_damage: ClassVar[float] = 8.0

    rs_ohm: float = ModuleDiode.rs_ohm / ModuleDiode.cells
    rsh_ohm: float = ModuleDiode.rsh_ohm / ModuleDiode.cells

    def damaged(self, damage: float) -> Self:
        growth = math.exp(damage)
        return replace(self, i01_a=self.i01_a * growth, i02_a=self.i02_a * growth)


class SiliconCell(Cell):
    """Its loss is in proportion to its exposure."""

    shorts_when_worn = False
    # A wafer takes under a tenth of an ohm at its working current, so less must lie across it.
    short_ohm = 0.002
    fault_shunt_ohm = 0.3

    def __init__(
        self, wiring: Wiring, chamber: Chamber, physics: Physics, seed: str, now_s: float
    ) -> None:
        super().__init__(wiring, chamber, physics, seed, now_s)
        self._diode_fraction = 1.0
        self._fresh_w = self._fresh.power_w()

    @property
    def settled(self) -> bool:
        """Never, or its source would go on reading the voltage that it had."""
        return False

    def history(self) -> dict[str, float | None]:
        return {**super().history(), "power_fraction": self.pmax_w() / self._fresh_w}

    def _draw(self, rng: random.Random) -> tuple[float, WaferDiode]:
        life_h = self._physics.scale_h * rng.lognormvariate(0, self._physics.sigma)
        self._fresh = WaferDiode.drawn(rng)
        return life_h, self._fresh

    def _lit_w(self) -> float:
        if self._shunt_ohm == math.inf:
            return self._power_by_law() * self._fresh_w
        return self._fresh.faded(self._power_by_law()).shunted(self._shunt_ohm).power_w()

    def _power_by_law(self) -> float:
        return levelled_off(1 - _LOSS_AT_LIFE * self._equivalent_s / self.life_s)

    def _refresh_diode(self) -> None:
        fraction = self._power_by_law()
        if self._diode_fraction - fraction > _STEP:
            self._diode_fraction = fraction
            self._set_diode(self._fresh.faded(fraction))
