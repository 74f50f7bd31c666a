"""Real processes: how soon the supplies that answer are off, with eight others silent.

Group A has the eight silent supplies, and comes first. Group B is sound, and stays under stress
until one more thing goes. The time runs from then, or from the start of the command that meets it.
"""

import os
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import psutil

from benchmarks.kills import Bench, wait_for
from benchmarks.wide_bench import HANGING_DISK, many_groups
from rig.simulation.serving import serve_bench

GOAL_S = 10.0


def _hang_the_disk(bench, _simulated, _controller):
    (bench.folder / "hang").touch()


def _delete_the_run(bench, _simulated, _controller):
    shutil.rmtree(bench.folder / "run")


def _kill_the_controller(_bench, _simulated, controller):
    controller.kill()


def _stop_without_the_sweeper(bench, simulated, _controller):
    simulated.inject("silent", "smu", 0)
    bench.start("stop run")


def _restart_without_the_record(bench, _simulated, controller):
    _cut_the_power(bench, controller)
    os.truncate(bench.folder / "run" / "run.sqlite", 1000)
    bench.start("run --out run")


def _restart_without_the_plan(bench, _simulated, controller):
    _cut_the_power(bench, controller)
    (bench.folder / "plan.toml").unlink()
    bench.run()


def _cut_the_power(bench, controller):
    (guardian,) = bench.guardians_of(controller)
    guardian.suspend()
    controller.kill()
    controller.wait()
    guardian.kill()


CASES = {
    "the disk hangs": _hang_the_disk,
    "the run's folder is deleted": _delete_the_run,
    "the controller is killed": _kill_the_controller,
    "stop, with the sweeper silent": _stop_without_the_sweeper,
    "a restart, with the record cut short": _restart_without_the_record,
    "a restart, with the plan file gone": _restart_without_the_plan,
}


def seconds_to_off(lose) -> float:
    setup = many_groups(2, 8)
    with tempfile.TemporaryDirectory() as scratch, serve_bench(setup.bench_file, 1) as simulated:
        bench = Bench(Path(scratch))
        for document in (setup.plan_file, setup.bench_file):
            (bench.folder / document.name).write_text(document.text, encoding="utf-8")
        site = HANGING_DISK.format(flag=str(bench.folder / "hang"))
        (bench.folder / "sitecustomize.py").write_text(site)

        def on_in(group):
            return [name for name in simulated.world.truth()["energised"] if name[0] == group]

        try:
            with patch.dict(os.environ, PYTHONPATH=scratch, XDG_STATE_HOME=scratch):
                controller = bench.run()
                wait_for(
                    lambda: len({r["cell"] for r in bench.query("SELECT cell FROM readings")}) == 16
                )
                bench.guardians_of(controller)
                for number in range(8):
                    simulated.inject("silent", f"supply_A{number}", 0)
                if len(on_in("B")) != 8:
                    raise RuntimeError("group B is not under stress")
                began_s = time.monotonic()
                lose(bench, simulated, controller)
                wait_for(lambda: not on_in("B"))
                return time.monotonic() - began_s
        finally:
            for process in reversed(bench.processes):
                with suppress(psutil.NoSuchProcess):
                    process.kill()


def main(trials: int) -> bool:
    slowest_s = 0.0
    for case, lose in CASES.items():
        times_s = [seconds_to_off(lose) for _ in range(trials)]
        slowest_s = max(slowest_s, *times_s)
        print(f"{case}: off in {min(times_s):.1f} to {max(times_s):.1f} s (goal {GOAL_S:g} s)")
    return slowest_s <= GOAL_S
