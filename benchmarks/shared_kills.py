"""Two real tests share the smoke bench's sweeper and switch, and one is killed again and again."""

import random
import re
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from benchmarks.kills import Bench, lives_hold, wait_for
from rig import open_run
from rig.plan.document import Document
from rig.plan.presets import write_preset
from rig.simulation.serving import serve_bench
from simulators.physics.world import World

SEED = 1
_CELL_RELAYS_OF_A = [("switch", number) for number in range(101, 105)]
_S_A_KILL = 6
"""Of the other test's stress. A restart takes less, so that test outlasts all the kills."""
_TROUBLE = """
    SELECT message FROM events WHERE level != 'info' AND kind NOT IN ('failure', 'shunt')"""


@contextmanager
def two_plans(kills: int) -> Iterator[tuple[Bench, World]]:
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(folder := Path(scratch))
        write_preset("smoke", folder)
        text = (folder / "plan.toml").read_text().replace('"2.5 s"', '"1 s"')
        head, killed, spared = re.split(r"(?m)^(?=\[\[groups\]\])", text)
        (folder / "plan.toml").write_text(head + killed.replace('"20 s"', f'"{kills + 10} s"'))
        lasts = f'"{_S_A_KILL * (kills + 2)} s"'
        (folder / "other.toml").write_text(head + spared.replace('"20 s"', lasts))
        bench_file = Document("bench.toml", (folder / "bench.toml").read_text())
        with serve_bench(bench_file, SEED) as served:
            try:
                yield bench, served.world
            finally:
                for process in reversed(bench.processes):
                    with suppress(psutil.NoSuchProcess):
                        process.kill()


def kill_once(bench: Bench, world: World, dice: random.Random, tally: Counter[str]) -> None:
    def is_on_the_bus() -> bool:
        return any(map(world.is_closed, _CELL_RELAYS_OF_A))

    wait_for(lambda: not is_on_the_bus())  # the guardian or the other test has cleared it
    controller = bench.run()
    moment = dice.choice(["start-up", "stress", "sweep", "sweep"])
    if moment != "start-up":
        bench.await_phase("stress" if moment == "stress" else "settle")
    guardians = bench.guardians_of(controller)
    if moment == "sweep":
        wait_for(is_on_the_bus)
    time.sleep(dice.uniform(0, {"start-up": 3.0, "stress": 1.0, "sweep": 0.03}[moment]))
    # With its guardian gone too, only the other test can clear the bus.
    doomed = guardians if moment == "sweep" and dice.random() < 0.5 else []
    for guardian in doomed:
        guardian.suspend()
    controller.kill()
    tally["with its cell on the bus"] += is_on_the_bus()
    tally["with its cell on the bus and its guardian killed"] += is_on_the_bus() and bool(doomed)
    for guardian in doomed:
        guardian.kill()
    controller.wait()
    tally[f"in {moment}"] += 1


def holds_the_truth(folder: Path, world: World) -> bool:
    run, truth = open_run(folder), world.truth()["cells"]
    state, (is_true, words) = run.status()["state"], lives_hold(run.cells(), truth)
    taken = {(seen.slots, seen.first_v, seen.last_v) for seen in world.sweeps_seen}
    sweeps = run.query("SELECT sweep_id, cell FROM sweeps")
    own = 0
    for sweep in sweeps:
        sql = "SELECT voltage_v FROM sweep_points WHERE sweep_id = ? ORDER BY point"
        first, *_, last = (point["voltage_v"] for point in run.query(sql, sweep["sweep_id"]))
        own += ((sweep["cell"],), first, last) in taken
    print(f"  {state}; {words}; {own} of {len(sweeps)} sweeps are of their own cell alone")
    return (state, is_true, own) == ("finished", True, len(sweeps))


def main(kills: int) -> bool:
    dice, tally = random.Random(SEED), Counter[str]()
    with two_plans(kills) as (bench, world):
        other, first = bench.start("run other.toml --out other"), bench.run()
        bench.await_phase("stress")
        first.terminate()
        first.wait()
        for _ in range(kills):
            kill_once(bench, world, dice, tally)
        outlasted = other.poll() is None
        codes = bench.run().wait(), other.wait()
        print(f"The test that was killed {kills} times: {dict(sorted(tally.items()))}")
        is_true = holds_the_truth(bench.folder / "run", world)
        troubles = [row["message"] for row in open_run(bench.folder / "other").query(_TROUBLE)]
        print(f"The other, which {'ran' if outlasted else 'did NOT run'} through them all:")
        is_true &= holds_the_truth(bench.folder / "other", world)
        print(f"  its warnings and errors: {troubles}; harm done to the bench: {world.violations}")
        return is_true and outlasted and codes == (0, 0) and not (troubles or world.violations)
