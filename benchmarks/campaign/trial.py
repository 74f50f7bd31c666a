"""One small test with random faults and crashes. It is played first, and judged afterwards."""

import math
import random
import tempfile
import traceback
from datetime import datetime
from functools import partial
from pathlib import Path

from benchmarks.campaign.benches import SETUPS
from benchmarks.campaign.judge import judge
from benchmarks.campaign.machine import Computer, new_clock
from benchmarks.campaign.person import Operator
from benchmarks.campaign.programmes import PROGRAMMES
from benchmarks.campaign.script import Downfall, draw_script
from benchmarks.campaign.story import (
    DISK_FULL,
    DISK_HUNG,
    ENDED,
    LINK_FAULTS,
    LOOK_EVERY_S,
    Ending,
    Life,
    Story,
)
from benchmarks.campaign.truth import look_at, turn_dials
from benchmarks.campaign.units import Stay, Unit
from rig.simulation.bench import SimulatedBench

GIVE_UP_S = 5 * 3600
# The status is read at every third look for this long after anything happens, else seldom.
ASTIR_S, ASTIR_LOOKS, CALM_LOOKS = 300, 3, 12
RESTART_S, AFTERMATH_S = 30, 120

# Each with the column that counts its rows, and that of its time stamp.
_STAMPED = {
    "readings": ("reading_id", "taken_at"),
    "chamber_readings": ("reading_id", "taken_at"),
    "sweeps": ("sweep_id", "taken_at"),
    "events": ("event_id", "at"),
}


def run_trial(seed: int, preset: str = "smoke", keep: Path | None = None):
    return judge(play(seed, preset, keep))


def draw(seed: int, preset: str):
    setup = (SETUPS | PROGRAMMES)[preset](random.Random(f"{preset}/{seed}/bench"))
    return setup, draw_script(random.Random(f"{preset}/{seed}/script"), setup, preset)


def play(seed: int, preset: str = "smoke", keep: Path | None = None, script=None) -> Story:
    """A script that is given takes the place of the seed's own."""
    setup, drawn = draw(seed, preset)
    script, clock = script or drawn, new_clock()
    bench = SimulatedBench(setup.bench, seed, clock.now_s)
    with (
        tempfile.TemporaryDirectory() as scratch,
        Computer(keep or Path(scratch), bench, clock) as computer,
    ):
        computer.start_alone(script.start or setup)
        computer.suffer(script.faults)
        for kind, target, start_s, end_s in script.faults:
            if kind not in (DISK_FULL, DISK_HUNG):
                bench.inject(kind, target, start_s, (end_s - start_s) or None)
        return Trial(setup, script, computer, bench, clock, list(script.faults)).play()


def beside(clock, work, errors):
    """Starts a thread, and returns what ends it."""
    over, done = clock.event(), clock.event()

    def guarded():
        try:
            work(over)
        except Exception:
            errors.append(traceback.format_exc())
        done.set()

    clock.spawn("campaign", guarded)
    return lambda: (over.set(), done.wait())


class Trial:
    def __init__(self, setup, script, computer, bench, clock, faults):
        self.script, self.computer, self.bench, self.clock = script, computer, bench, clock
        self.story = Story(setup, script.start or setup, faults, world=bench.world)
        for group in script.start.plan.groups if script.start else ():
            self.story.units |= {slot: Unit(group.name, [Stay(slot, 0)]) for slot in group.slots}
        self.operator = Operator(self.story, computer, bench, clock)
        self.give_up_s = clock.now_s() + GIVE_UP_S
        self.downfalls, self.ctrl_c = list(script.downfalls), script.ctrl_c
        """Those that are still to come."""
        self.calendars = [(dict.fromkeys(_STAMPED, 0), clock.utc_s() - clock.now_s())]
        """After which rows the calendar was how far ahead of the virtual clock."""

    def play(self):
        turn_dials(self.bench, self.story, on=False)
        self.story.looks.append(look_at(self.bench.world, self.story))
        stop_looking = beside(self.clock, self._inspect, self.story.errors)
        self._run_attended(self.script.errands)
        if self.script.sequel:
            self.operator.changes.make(self.script.sequel, self.clock.event())
        if self.story.amendments:  # one may have started a group again
            self._run_attended([])
        self._last_visit()
        stop_looking()
        self._read_record()
        return self.story

    def _run_attended(self, errands):
        go_home = beside(self.clock, partial(self.operator.work, errands), self.story.errors)
        self._run_to_the_end()
        go_home()

    def _run_to_the_end(self):
        clock, downfalls = self.clock, self.downfalls
        while clock.now_s() < self.give_up_s and not self.story.errors:
            while self.computer.is_busy():
                clock.sleep(1)
            if self.computer.status()["state"] in ENDED:
                return
            downfall, ctrl_c = downfalls[0] if downfalls else Downfall(), self.ctrl_c
            life = self._live(downfall, ctrl_c.at_s if ctrl_c else self.give_up_s)
            if life.was_cut_short:
                self._lie_dead(downfalls.pop(0))
            elif life.ctrl_c_s < math.inf and ctrl_c:
                clock.sleep(ctrl_c.then_at_s - clock.now_s())
                self.operator.order(ctrl_c.then)
                clock.sleep(AFTERMATH_S)
            elif life.ending is not Ending.ENDED:
                clock.sleep(RESTART_S)  # the service manager starts it again
            if life.ctrl_c_s < math.inf:
                self.ctrl_c = None

    def _live(self, downfall, ctrl_c_s):
        clock, life = self.clock, Life(self.clock.now_s())
        self.story.lives.append(life)
        life.ending = self.computer.run(lambda: clock.now_s() >= ctrl_c_s, downfall)
        life.end_s = clock.now_s()
        if ctrl_c_s <= life.end_s:
            life.ctrl_c_s = max(ctrl_c_s, life.start_s)
        return life

    def _lie_dead(self, downfall):
        clock = self.clock
        if downfall.power_cut:  # the worst of ovens stays off afterwards
            turn_dials(self.bench, self.story, on=False)
        if downfall.calendar_step_s:
            clock.start_utc_s += downfall.calendar_step_s
            self.story.calendar_steps.append((clock.now_s(), downfall.calendar_step_s))
            last_ids = {
                view: self.computer.query(f"SELECT max({key}) AS id FROM {view}")[0]["id"] or 0
                for view, (key, _) in _STAMPED.items()
            }
            self.calendars.append((last_ids, clock.utc_s() - clock.now_s()))
        if downfall.refused_after_s is not None:
            clock.sleep(downfall.refused_after_s)
            self.operator.start_with_an_edited_plan()
        clock.sleep(downfall.down_s)

    def _last_visit(self):
        """Somebody sees an alarm, or feels the heat. Once all answers again, their `stop` leaves no
        excuse for anything that is still on."""
        clock = self.clock
        clock.sleep(AFTERMATH_S)
        heating = any(
            f.end_s > clock.now_s() > f.start_s for f in self.story.faults_of(["runaway"])
        )
        if self.computer.status()["health"]["level"] == "ok" and not heating:
            return
        for fault in sorted(self.story.faults_of(LINK_FAULTS), key=lambda fault: fault.start_s):
            if fault.overlaps(clock.now_s(), clock.now_s() + AFTERMATH_S):
                clock.sleep(fault.end_s + 1 - clock.now_s())
        if self.computer.status()["state"] in ENDED:
            self.operator.order("stop")
            clock.sleep(AFTERMATH_S)

    def _inspect(self, over):
        story = self.story
        while not over.wait(LOOK_EVERY_S):
            every = ASTIR_LOOKS if self._is_astir() else CALM_LOOKS
            status = None if len(story.looks) % every else self.computer.status()
            story.looks.append(look_at(self.bench.world, story, status))
        story.looks.append(look_at(self.bench.world, story, self.computer.status()))

    def _is_astir(self):
        story, now_s = self.story, self.clock.now_s()
        moments_s = [order.returned_s for order in story.orders]
        moments_s += [at_s for life in story.lives for at_s in (life.start_s, life.end_s)]
        return any(fault.overlaps(now_s - ASTIR_S, now_s) for fault in story.faults) or any(
            now_s - ASTIR_S <= at_s <= now_s for at_s in moments_s
        )

    def _read_record(self):
        story, query = self.story, self.computer.query
        story.committed_sweeps = self.computer.committed_sweeps
        story.views["cells"] = self.computer.cells_on_the_bench()
        story.views["cycle_log"] = self.computer.cycle_log()
        for view in ("life_data", "measurements"):
            story.views[view] = query(f"SELECT * FROM {view}")
        story.views["sweep_points"] = query("SELECT * FROM sweep_points ORDER BY sweep_id, point")
        for view, (key, stamp) in _STAMPED.items():
            story.views[view] = query(f"SELECT * FROM {view} ORDER BY {key}")
            for row in story.views[view]:
                ahead_s = next(s for ids, s in reversed(self.calendars) if row[key] > ids[view])
                row["at_s"] = datetime.fromisoformat(row[stamp]).timestamp() - ahead_s
