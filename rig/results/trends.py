"""How each cell's dark curve changes through a run. Worked out when read, and never recorded."""

import math
from functools import lru_cache

import numpy as np

from analysis.iv.dark_iv import examine
from analysis.life.data import Floats
from rig.results.iv import CurveSummary, summarise_curve
from rig.results.result import Result
from rig.results.run import Rows, Run
from rig.store.reader import snapshot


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


def run_trends(run: Run, cell: str | None, most: int, photocurrent_a: float | None) -> Trends:
    """Of one cell, or of each."""
    cells = [row["cell"] for row in run.cells()] if cell is None else [cell]
    sweeps = [sweep for name in cells for sweep in cell_trend(run, name, most, photocurrent_a)]
    return Trends(simulated=run.simulated, sweeps=sweeps)


def cell_trend(
    run: Run, cell: str, most: int, photocurrent_a: float | None = None
) -> list[SweepSummary]:
    """A spread of at most `most` sweeps. The photocurrent is the plan's, unless one is given."""
    sweeps = _spread(run.sweeps(cell), most)
    with snapshot(run.folder.database) as record:
        planned_a = (record.outline()["degradation"] or {}).get("photocurrent_a")
        curves = [
            record.rows(
                "SELECT voltage_v, current_a FROM point_log WHERE sweep_id = ? AND NOT at_limit"
                " AND voltage_v IS NOT NULL AND current_a IS NOT NULL",
                sweep["sweep_id"],
            )
            for sweep in sweeps
        ]
    lit_a = photocurrent_a or planned_a
    return [
        SweepSummary(
            cell=sweep["cell"],
            sweep_id=sweep["sweep_id"],
            taken_at=sweep["taken_at"],
            stress_h=sweep["stress_h"],
            sweep_verdict=sweep["verdict"],
            **dict(_summary(np.array(points).tobytes(), sweep["temperature_c"], lit_a)),
        )
        for sweep, points in zip(sweeps, curves, strict=True)
    ]


def _spread(sweeps: Rows, most: int) -> Rows:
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
