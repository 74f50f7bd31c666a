"""The conditions of a level, or those in use."""

from analysis.life.levels import Levels
from rig.results.result import Result, finite
from rig.results.wording import conditions


class Conditions(Result):
    temperature_c: float | None
    """None for a test that states none."""
    stresses: dict[str, float]
    lot: str | None

    def in_words(self, decimals: int = 1) -> str:
        return conditions(self.temperature_c, self.stresses, self.lot, decimals) or "the test"


def conditions_of(levels: Levels, at: int) -> Conditions:
    return Conditions(
        temperature_c=finite(round(float(levels.temperature_c[at]), 6)),
        stresses={name: float(f"{values[at]:.10g}") for name, values in levels.stresses.items()},
        lot=None if levels.lot is None else str(levels.lot[at]),
    )
