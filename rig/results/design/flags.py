"""What a design is asked for. Each field is the flag of its name."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from analysis.planning.search import LONGEST_H, SHORTEST_H
from rig.errors import Refused, setting

MOST_CELLS, MOST_CHAMBERS = 2000, 8
LOWEST_C, HIGHEST_C = -200, 1000
RANGES = {
    "cells": (1, MOST_CELLS),
    "chambers": (2, MOST_CHAMBERS),
    "levels": (2, 4),
    "max_c": (LOWEST_C, HIGHEST_C),
    "reference_c": (LOWEST_C, HIGHEST_C),
    "use_c": (LOWEST_C, HIGHEST_C),
    "hours": (SHORTEST_H, LONGEST_H),
    "precision": (0.001, 10),
    "target_years": (1e-6, 999_999),
    "fraction": (1e-9, 0.999),
    "life_fraction": (1e-9, 0.999),
    "ea": (0.01, 10),
    "shape": (0.1, 100),
    "sigma": (0.02, 10),
    "coefficient": (-1e6, 1e6),
    "max_stress": (-1e9, 1e9),
}


@dataclass(frozen=True)
class DesignFlags:
    plan: Path | None = None
    bench: Path | None = None
    cells: int | None = None
    chambers: int | None = None
    levels: int | None = None
    max_c: float | None = None
    hours: float | None = None
    precision: float | None = None
    target_years: float | None = None
    distribution: str | None = None
    ea: float | None = None
    shape: float | None = None
    sigma: float | None = None
    life: str | None = None
    life_fraction: float | None = None
    reference_c: float | None = None
    use_c: float | None = None
    fraction: float | None = None
    hours_per_day: float | None = None
    confidence: float | None = None
    stress: Sequence[str] = ()
    coefficient: float | None = None
    max_stress: float | None = None
    compare: str | None = None

    def __post_init__(self) -> None:
        faults = []
        if self.hours and self.precision:
            faults.append(f"give {setting('hours')} or {setting('precision')}: one sets the other")
        if self.life_fraction and self.life is None:
            faults.append(f"{setting('life_fraction')} needs {setting('life')}, the age it is of")
        if len(self.stress) > 1:
            faults.append(f"a design takes one {setting('stress')} beside the temperature")
        if not self.stress and (self.coefficient, self.max_stress) != (None, None):
            faults.append(
                f"{setting('coefficient')} and {setting('max_stress')} need {setting('stress')},"
                " to name the stress and its level in use"
            )
        if faults:
            raise Refused("\n".join(faults))
