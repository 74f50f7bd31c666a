"""Real processes on the smoke bench: how soon it is dead after a kill, and what 50 kills lose."""

import json
import random
import re
import signal
import subprocess
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from benchmarks.timing import ALTRIG
from rig import open_run
from rig.plan.presets import write_preset

SEED = 1
WATCHDOG_S = 5
_SWEEPS = """
    SELECT s.*, count(point) AS points, total(voltage_v) AS v, total(current_a) AS a
    FROM sweeps s LEFT JOIN sweep_points USING (sweep_id) GROUP BY sweep_id"""


class Bench:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.processes: list[psutil.Process] = []

    def start(self, line: str) -> psutil.Popen:
        command = [ALTRIG, *line.split()]
        self.processes.append(psutil.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL))
        return self.processes[-1]

    def run(self) -> psutil.Popen:
        return self.start("run plan.toml --out run")

    def guardians_of(self, controller: psutil.Popen) -> list[psutil.Process]:
        guardians = []
        for child in controller.children():
            with suppress(psutil.NoSuchProcess):
                guardians += [child] if "rig.guardian" in child.cmdline() else []
        self.processes += guardians
        return guardians

    def truth(self) -> dict[str, Any]:
        return json.loads((self.folder / "state.json").read_text())

    def query(self, sql: str) -> list[dict[str, Any]]:
        database = self.folder / "run" / "run.sqlite"
        return open_run(database).query(sql) if database.exists() else []

    def await_phase(self, phase: str) -> None:
        """Until some group enters it anew."""
        sql = f"SELECT id FROM phase_log WHERE phase = '{phase}'"
        before = len(self.query(sql))
        wait_for(lambda: len(self.query(sql)) > before)


@contextmanager
def smoke_bench(cycle_s: float, end_after_s: float, watchdog: bool) -> Iterator[Bench]:
    with tempfile.TemporaryDirectory() as scratch:
        bench, plan = Bench(Path(scratch)), Path(scratch, "plan.toml")
        write_preset("smoke", bench.folder)
        text = re.sub(r"(?m)^cycle = .*", f'cycle = "{cycle_s} s"', plan.read_text())
        text = re.sub(r"(?m)^end_after = .*", f'end_after = "{end_after_s} s"', text)
        armed = f'watchdog = "{WATCHDOG_S} s"' if watchdog else ""
        plan.write_text(re.sub(r"(?m)^watchdog = .*", armed, text))
        try:
            bench.start("simulate bench.toml --state state.json")
            wait_for((bench.folder / "state.json").exists)
            yield bench
        finally:
            for process in reversed(bench.processes):
                with suppress(psutil.NoSuchProcess):
                    process.kill()


def wait_for(condition: Callable[[], object]) -> None:
    deadline_s = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline_s:
            raise TimeoutError("nothing happened for a minute")
        time.sleep(0.02)


def seconds_to_dead(bench: Bench, number: signal.Signals, guardian_too: bool) -> float:
    controller = bench.run()
    wait_for(lambda: {cell[0] for cell in bench.truth()["energised"]} == {"A", "B"})
    (guardian,) = bench.guardians_of(controller)
    if guardian_too:
        guardian.suspend()  # so that neither of the two can answer the other's death
    began_s = time.monotonic()
    controller.send_signal(number)
    if guardian_too:
        guardian.kill()
    wait_for(lambda: not bench.truth()["energised"])
    dead_s = time.monotonic() - began_s
    controller.wait(30)
    return dead_s


def time_the_layers(trials: int) -> None:
    cases = [(signal.SIGTERM, False), (signal.SIGKILL, False), (signal.SIGSTOP, False)]
    for number, guardian_too in [*cases, (signal.SIGKILL, True)]:
        with smoke_bench(cycle_s=600, end_after_s=600, watchdog=guardian_too) as bench:
            times_s = [seconds_to_dead(bench, number, guardian_too) for _ in range(trials)]
        layer = f"guardian too, {WATCHDOG_S} s watchdog" if guardian_too else "no watchdog"
        print(f"{number.name}, {layer}: dead in {min(times_s):.1f} to {max(times_s):.1f} s")


def kill_once(bench: Bench, dice: random.Random, start_up_s: float, tally: Counter[str]) -> None:
    controller = bench.run()
    moment, within_s = dice.choice([("start-up", start_up_s), ("measure", 0.15), ("stress", 1.0)])
    if moment != "start-up":
        bench.await_phase(moment)
    time.sleep(dice.uniform(0, within_s))
    tally[moment] += 1
    guardians = bench.guardians_of(controller)
    if dice.random() < 0.3 and moment != "start-up":
        # A guardian is done before the next controller has loaded, unless it is held up.
        guardians[0].suspend()
        threading.Timer(start_up_s, guardians[0].resume).start()
        tally["restarted before the old guardian had acted"] += 1
    controller.kill()
    if controller.wait() != -signal.SIGKILL:
        raise RuntimeError("a controller ended before it was killed")


def survive_kills(kills: int) -> bool:
    dice, tally, seen = random.Random(SEED), Counter[str](), set()
    over = threading.Event()

    def read(bench: Bench) -> None:
        while not over.wait(0.1):
            seen.update(tuple(row.values()) for row in bench.query(_SWEEPS))

    with smoke_bench(cycle_s=1, end_after_s=20, watchdog=True) as bench:
        reader = threading.Thread(target=read, args=(bench,), daemon=True)
        reader.start()
        first, began_s = bench.run(), time.monotonic()
        bench.await_phase("heat")
        start_up_s = time.monotonic() - began_s
        first.terminate()
        first.wait()
        for _ in range(kills):
            kill_once(bench, dice, start_up_s, tally)
        bench.run().wait()
        read_throughout = reader.is_alive()
        over.set()
        reader.join()
        print(f"{kills} kills: {dict(tally)}")
        return judge(bench, seen) and read_throughout


def judge(bench: Bench, seen: set[tuple[Any, ...]]) -> bool:
    state, truth = open_run(bench.folder / "run").status()["state"], bench.truth()["cells"]
    kept = seen & {tuple(row.values()) for row in bench.query(_SWEEPS)}
    is_true, words = lives_hold(open_run(bench.folder / "run").cells(), truth)
    print(f"{state}; {len(kept)} of {len(seen)} sweeps that were seen are kept; {words}")
    return (state, kept, is_true) == ("finished", seen, True)


def lives_hold(cells: list[dict[str, Any]], truth: dict[str, Any]) -> tuple[bool, str]:
    failed = [cell for cell in cells if truth[cell["cell"]]["failed_at_h"] is not None]
    held = sum(
        cell["lower_h"] <= truth[cell["cell"]]["failed_at_h"] <= (cell["upper_h"] or 0)
        for cell in failed
    )
    living = [cell for cell in cells if cell not in failed]
    aged = sum(
        cell["state"] == "ok"
        and cell["stress_h"] <= truth[cell["cell"]]["stress_h"] <= cell["stress_max_h"]
        for cell in living
    )
    counts = f"{held} of {len(failed)} failures and {aged} of {len(living)} survivors' ages"
    return (held, aged) == (len(failed), len(living)), f"{counts} are inside the bounds"


def main(trials: int, kills: int) -> bool:
    time_the_layers(trials)
    return survive_kills(kills)
