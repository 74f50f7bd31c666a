"""A simulated year of 45 cells: what grows with the months, and how fast the record does."""

import re
import statistics
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import psutil

from benchmarks.timing import cpu_s
from rig import open_run
from rig.control.controller import Controller
from rig.control.disk_space import bytes_needed
from rig.control.session import Host
from rig.control.start import run_test
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from rig.plan.setup import Setup
from rig.simulation.bench import SimulatedBench
from rig.simulation.memory_transport import MemoryTransport
from rig.simulation.virtual_clock import VirtualClock
from rig.store.folder import RunFolder

POLL_S = 600.0


def immortal_cells(hours: int) -> Setup:
    plan, bench = read_preset("cpv-life")
    timing = f'cycle = "24 h"\npoll = "{POLL_S} s"\nend_after = "{hours} h"'
    plan_text = re.sub(r"(?m)^cycle = .*\npoll = .*", timing, plan.text)
    bench_text = bench.text + '[simulation]\nnever_fail = ["A01-A15", "B01-B15", "C01-C15"]\n'
    return parse_setup(replace(plan, text=plan_text), replace(bench, text=bench_text))


def _yardstick() -> object:
    return sorted(float(word) for word in ",".join(map(str, range(5000))).split(","))


class Months:
    """Looks at the process between the controller's steps, and prints a line for each month."""

    def __init__(self, folder: RunFolder, month_h: int) -> None:
        self._folder, self._month_h = folder, month_h
        self._month, self._cycle, self._record_mb = 0, 0, 0.0
        self._began_s = 0.0
        self._yardsticks_s: list[float] = []
        self._cycles: list[tuple[float, float]] = []
        self._first: tuple[float, ...] = ()

    def look(self, controller: Controller) -> bool:
        worker = controller.workers[0]
        # Fixed work beside each step takes the changing speed of a shared core out of the cycle.
        self._yardsticks_s.append(cpu_s(_yardstick))
        if worker.state.cycle > self._cycle:
            if self._cycle:
                cycle_s = time.process_time() - self._began_s - sum(self._yardsticks_s)
                self._cycles.append((cycle_s, cycle_s / statistics.mean(self._yardsticks_s)))
            self._cycle, self._began_s = worker.state.cycle, time.process_time()
            self._yardsticks_s.clear()
        if worker.ledger.age_s / 3600 > (self._month + 1) * self._month_h - 1:
            self._month += 1
            self._report()
        return False

    def _report(self) -> None:
        process = psutil.Process()
        cycle_s, pace = map(statistics.median, zip(*self._cycles, strict=True))
        now = process.memory_info().rss / 1e6, process.num_fds(), pace
        self._first = self._first or now
        memory, files, cycle = (a / b for a, b in zip(now, self._first, strict=True))
        record_mb = self._folder.database.stat().st_size / 1e6
        print(
            f"month {self._month:2}: memory {memory:.3f} ({now[0]:.0f} MB), "
            f"open files {files:.2f} ({now[1]}), CPU per cycle {cycle:.2f} ({cycle_s:.2f} s), "
            f"record +{record_mb - self._record_mb:.1f} MB",
            flush=True,
        )
        self._record_mb = record_mb
        self._cycles.clear()


def print_row_sizes(folder: RunFolder) -> None:
    """All that is not a sweep's points is charged to the readings, of which a sweep has one."""
    (row,) = open_run(folder.path).query(
        "SELECT (SELECT count(*) FROM point_log) AS points,"
        " (SELECT count(*) FROM ledger WHERE verdict IS NOT NULL) AS readings,"
        " (SELECT sum(pgsize) FROM dbstat JOIN sqlite_master USING (name)"
        "  WHERE tbl_name = 'point_log') AS point_bytes"
    )
    size = folder.database.stat().st_size
    print(
        f"record: {size / 1e6:.0f} MB, {(size - row['point_bytes']) / row['readings']:.1f} bytes "
        f"a cell's poll, {row['point_bytes'] / row['points']:.1f} bytes a sweep's point"
    )


def main(months: int, month_h: int) -> bool:
    setup, clock = immortal_cells(months * month_h), VirtualClock(time.time())
    bench = SimulatedBench(setup.bench, 1, clock.now_s)
    with tempfile.TemporaryDirectory() as scratch:
        folder = RunFolder(Path(scratch, "run"))
        host = Host(
            clock,
            lambda name, _: MemoryTransport(bench.instruments[name], clock),
            simulated=True,
            tick_s=POLL_S,
            should_leave=Months(folder, month_h).look,
        )
        run_test(setup, folder, host)
        print_row_sizes(folder)
        share = folder.database.stat().st_size / bytes_needed(
            setup.programme, months * month_h * 3600
        )
    print(f"The record is {share:.2f} of the size that the disk's warnings foresee.")
    return 0.9 < share < 1.05
