"""Each reader on a usual file, on ten times that, and on a hundred times.

Time is CPU time, and memory is the peak that Python and NumPy allocate, both without the imports.
Where cost is linear, ten times the rows cost at most about ten times as much.
"""

import math
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks import field_speed
from benchmarks.timing import against, cpu_s, take_turns
from rig.files.degradation.reader import read_path_table
from rig.files.iv.reader import read_curve
from rig.files.lives.reader import read_life_table
from rig.files.tables import find as find_table
from rig.files.tables.hints import CurveHints, PathHints
from rig.files.weather.reader import read_weather

GOAL = 12


def lives(count: int) -> Iterator[str]:
    yield "cell,temperature_c,time_h,state\n"
    for row, age_h in enumerate(np.random.default_rng(1).uniform(1, 3000, count)):
        yield f"C{row},{120 + 20 * (row % 3)},{age_h:.2f},{'FS'[row % 2]}\n"


def curve(count: int) -> Iterator[str]:
    yield "Voltage (V),Current (A),Time (s)\n"
    for row, volts in enumerate(np.linspace(-0.3, 0.7, count)):
        yield f"{volts:.7f},{1e-9 * np.expm1(volts / 0.04) + volts / 2000:.6e},{row}\n"


def paths(count: int) -> Iterator[str]:
    yield "unit,temperature_c,time_h,Power loss (%)\n"
    for row, noise in enumerate(np.random.default_rng(1).normal(0, 0.1, count)):
        unit, step = divmod(row, 100)
        yield f"M{unit},{60 + 25 * (unit % 2)},{24 * step},{0.2 * step + noise:.4f}\n"


def weather(count: int) -> Iterator[str]:
    yield field_speed.HEADER + "\n"
    yield from islice(field_speed.rows(count // 1440 + 1), count)


READERS = {
    "lives": (lives, 1000, read_life_table),
    "I-V curve": (curve, 1000, partial(read_curve, hints=CurveHints())),
    "degradation": (paths, 1000, partial(read_path_table, hints=PathHints(), threshold=0.8)),
    "weather": (weather, 8760, read_weather),
}


def _peak_mb(job: partial) -> float:
    # A read sets aside room for the largest file allowed, and never touches it.
    limit_mb = math.ceil(job.args[0].stat().st_size / 1e6)
    tracemalloc.start()
    with patch.object(find_table, "SIZE_LIMIT_MB", limit_mb):
        job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main(factors: tuple[int, ...], rounds: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, (lines, usual, read) in READERS.items():
            jobs = {}
            for count in (usual * factor for factor in factors):
                path = Path(folder, f"{count}.csv")
                path.write_text("".join(lines(count)), encoding="utf-8")
                jobs[f"{count:,}"] = partial(read, path)
            times_s = take_turns({rows: partial(cpu_s, job) for rows, job in jobs.items()}, rounds)
            before = None
            for rows, job in jobs.items():
                cost = np.array([np.median(times_s[rows]), _peak_mb(job)])
                line = f"  {name:12}{rows:>8} rows {cost[0]:6.2f} s {cost[1]:6.1f} MB"
                if before is not None:
                    time, memory = cost / before
                    line += f"  {time:.1f} and {memory:.1f} times the row above; "
                    line += against(max(time, memory), GOAL)
                print(line)
                before = cost
