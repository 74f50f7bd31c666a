"""Four years of one-minute weather through `altrig field`, beside pandas just reading them.

Both are whole processes, imports included, and take turns. Times are CPU seconds. pandas'
`read_csv` call alone is timed too.
"""

import sys
import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.timing import ALTRIG, against, compare, run_process, take_turns

GOAL, GOAL_MB = 2, 1000
PANDAS = """
import sys, time, pandas
began_s = time.process_time()
pandas.read_csv(sys.argv[1])
print(time.process_time() - began_s)
"""
HEADER = (
    "Year,DOY,MST,Direct Normal [W/m^2],Air Temperature [deg C],Avg Wind Speed [m/s],"
    + ",".join(f"Sensor {number}" for number in range(13))
)


def rows(days: int) -> Iterator[str]:
    """A station's file has 19 columns, as that of MIDC's Tucson station has."""
    random = np.random.default_rng(1)
    sun = np.sin((np.arange(1440) - 360) * np.pi / 720)
    others = ["".join(f",{x:.3f}" for x in row) for row in random.uniform(0, 900, (1440, 13))]
    for day in (date(2012, 1, 1) + timedelta(number) for number in range(days)):
        dni = np.maximum(sun, 0) ** 0.3 * random.uniform(600, 1000, 1440)
        air, wind = 18 + 9 * sun + random.normal(0, 2, 1440), random.gamma(2, 1.5, 1440)
        start = f"{day:%Y,%j}"
        for at, values in enumerate(zip(dni.tolist(), air.tolist(), wind.tolist(), strict=True)):
            said = "{:.2f},{:.2f},{:.2f}".format(*values)
            yield f"{start},{at // 60 * 100 + at % 60},{said}{others[at]}\n"


def race(path: Path, rounds: int) -> None:
    peaks_mb, calls_s = [], []

    def ours() -> float:
        cost = run_process(ALTRIG, "field", path, "--ea", "1.59", "--life-h", "206225", "--json")
        peaks_mb.append(cost.peak_mb)
        return cost.cpu_s

    def pandas() -> float:
        cost = run_process(sys.executable, "-c", PANDAS, path)
        calls_s.append(float(cost.output))
        return cost.cpu_s

    times_s = take_turns({"altrig": ours, "pandas": pandas}, rounds)
    print(f"{path.stem}, {path.stat().st_size / 1e6:.0f} MB, read in {max(peaks_mb):.0f} MB")
    print(f"  memory: {against(max(peaks_mb), GOAL_MB, ' MB')}")
    compare(times_s, "pandas", {"altrig": GOAL})
    compare({"altrig": times_s["altrig"], "read_csv": calls_s[-rounds:]}, "read_csv")


def main(days: int, rounds: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "station.csv")
        with path.open("w") as file:
            print(HEADER, file=file)
            file.writelines(rows(days))
        race(path, rounds)
