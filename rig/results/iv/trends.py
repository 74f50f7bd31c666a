"""How each cell's dark curve changes through a run. Worked out when read, and never recorded."""

import math
from functools import lru_cache

import numpy as np

from analysis.iv.dark_iv import examine
from analysis.life.data import Floats
from rig.errors import Refused
from rig.plan.problems import suggest
from rig.results.iv.curve import CurveSummary, summarise_curve
from rig.results.programme_wording import unmeasured_warnings
from rig.results.result import Result
from rig.results.run import Run
from rig.store.setups import read_programme
from rig.store.units.rows import read_unit, read_units
from rig.store.units.sweeps import SweepRow, read_curve, read_sweeps


class _Sweep(Result):
    cell: str
    sweep_id: int
    taken_at: str
    stress_h: float
    sweep_verdict: str | None
    """What the controller made of the sweep as it was taken."""


# The fields of the last base come first in the JSON.
class SweepSummary(CurveSummary, _Sweep):
    pass


class Trends(Result):
    simulated: bool
    sweeps: list[SweepSummary]
    warnings: list[str]


def run_trends(run: Run, cell: str | None, most: int, photocurrent_a: float | None) -> Trends:
    """Of one cell, or of each."""
    with run.snapshot() as record:
        cells = [unit.name for unit in read_units(record)] if cell is None else [cell]
    sweeps = [sweep for name in cells for sweep in cell_trend(run, name, most, photocurrent_a)]
    return Trends(
        simulated=run.simulated, sweeps=sweeps, warnings=unmeasured_warnings(run.programme())
    )


def cell_trend(
    run: Run, cell: str, most: int, photocurrent_a: float | None = None
) -> list[SweepSummary]:
    """A spread of at most `most` sweeps. The photocurrent is the plan's, unless one is given."""
    with run.snapshot() as record:
        if (unit := read_unit(record, cell)) is None:
            names = [each.name for each in read_units(record)]
            raise Refused(f"{run.folder.path}: has no cell {cell!r}; {suggest(cell, names)}")
        threshold = read_programme(record).criterion.threshold
        sweeps = _spread(read_sweeps(record, unit.id), most)
        curves = [read_curve(record, sweep.id) for sweep in sweeps]
    lit_a = photocurrent_a or (threshold.photocurrent_a if threshold else None)
    return [
        SweepSummary(
            cell=cell,
            sweep_id=sweep.id,
            taken_at=sweep.taken_at,
            stress_h=sweep.stress_h,
            sweep_verdict=sweep.verdict,
            **dict(_summary(curve.tobytes(), sweep.sensor_c, lit_a)),
        )
        for sweep, curve in zip(sweeps, curves, strict=True)
    ]


def _spread(sweeps: list[SweepRow], most: int) -> list[SweepRow]:
    """The first and the last, and between them a stride that seldom changes as the run grows."""
    if len(sweeps) <= most:
        return sweeps
    stride = 2 ** math.ceil(math.log2((len(sweeps) - 1) / (most - 1)))
    return [*sweeps[:-1:stride], sweeps[-1]]


@lru_cache(maxsize=4096)
def _summary(
    points: bytes, temperature_c: float | None, photocurrent_a: float | None
) -> CurveSummary:
    """Kept by the points themselves, so that no run can be given another's answer."""
    pairs: Floats = np.frombuffer(points).reshape(-1, 2)
    return summarise_curve(
        examine(pairs[:, 0], pairs[:, 1]).fitted(), temperature_c, photocurrent_a
    )
