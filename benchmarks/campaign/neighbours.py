"""Two or three tests on one bench, each with its own troubles, and each judged as if alone.

They share the world, its faults, the disk and the locks. A test that takes over another's
chamber asks for it again and again, from long before it is free.
"""

import random
import re
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from benchmarks.campaign.benches import SETUPS
from benchmarks.campaign.excuses import NOTICE_S
from benchmarks.campaign.judge import judge
from benchmarks.campaign.locks import LockTable
from benchmarks.campaign.machine import Computer, new_clock
from benchmarks.campaign.script import EPISODES_WITHIN_S, Downfall, draw_script
from benchmarks.campaign.story import DISK_FULL, DISK_HUNG, ENDED, LINK_FAULTS, PANEL
from benchmarks.campaign.trial import GIVE_UP_S, Trial, beside
from benchmarks.campaign.truth import hand_over
from benchmarks.campaign.verdict import Verdict
from rig.errors import Halted, Refused
from rig.plan.load import parse_setup
from rig.plan.places import held_by
from rig.simulation.bench import SimulatedBench

PRESET = "neighbours"
# The groups of each test. A second A is new cells in the chamber that the first has finished with.
LAYOUTS = (("A", "B"), ("A", "B", "C"), ("AB", "C"), ("AB", "A"), ("AB", "C", "A"))
BENCHES = (*["smoke"] * 5, *["shared"] * 3, "space", "pid")
ASK_AGAIN_S = 120
_THIRD_FIXTURE = {
    "B0": "C0",
    "_b": "_c",
    "105-108": "109-112",
    "205-208": "209-212",
    "305-308": "309-312",
    "switch:120": "switch:118",
    "switch:320": "switch:318",
}


class Test(NamedTuple):
    setup: object
    script: object
    start_s: float


def draw(seed):
    rng = random.Random(f"{PRESET}/{seed}")
    preset, layout = rng.choice(BENCHES), rng.choice(LAYOUTS)
    base = SETUPS[preset](rng)
    head, first, second = re.split(r"(?m)^(?=\[\[groups\]\])", base.plan_file.text)
    second, bracket, tail = second.partition("\n[settle]")
    # Real sweeps take seconds, and groups that are alike want the sweeper at the same moments.
    head = head.replace('delay = "0.5 ms"', 'delay = "0.2 s"')
    first = rng.choice([first, second.replace("B0", "A0").replace('"B"', '"A"') + "\n"])
    tables = {"A": first, "B": second + "\n", "C": second.replace("B0", "C0").replace('"B"', '"C"')}
    bench_file = replace(base.bench_file, text=_with_a_third_fixture(base.bench_file.text))
    tests = []
    for groups in layout:
        text = head + "".join(tables[name] for name in groups) + bracket + tail
        if groups == "AB" and "A" in layout:
            text = text.replace('end_after = "10 min"', 'end_after = "30 min"')
            text = text.replace('end_after = "30 min"', 'end_after = "10 min"', 1)
        setup = parse_setup(replace(base.plan_file, text=text), bench_file)
        # Some begin together, so that their sweeps meet at every cycle.
        start_s = rng.choice([1, rng.uniform(1, 900)]) if tests else 0
        tests.append(Test(setup, draw_script(rng, setup, preset, True), start_s))
    _put_on_one_computer(tests, rng)
    return tests


def _with_a_third_fixture(text):
    if '"C01' in text:
        return text
    fixture = text[text.rindex("[[fixtures]]") :].partition("\n\n")[0]
    entries = ""
    for name, entry in re.findall(r"(?m)^(\w+_b\d?) = (.*)", text):
        third = name.replace("_b", "_c")
        entry = re.sub('"TCPIP[^"]*"', f'"TCPIP::<{third}>::5025::SOCKET"', entry)
        entries += f"{third} = {entry.replace('unit = 2', 'unit = 3')}\n"
    for old, new in _THIRD_FIXTURE.items():
        fixture = fixture.replace(old, new)
    text = text.replace("[instruments]\n", f"[instruments]\n{entries}")
    return text.replace("\n[simulation]", f"\n{fixture}\n\n[simulation]")


def _put_on_one_computer(tests, rng):
    """It has one calendar and one disk. Where only one test meets a power cut, its controller and
    its guardian have both been killed, which leaves most for the others to clear up."""
    disk_faults = set()
    for script in (test.script for test in tests):
        for downfall in script.downfalls:
            downfall.calendar_step_s = 0
        script.faults = [fault for fault in script.faults if fault.kind not in disk_faults]
        disk_faults |= {fault.kind for fault in script.faults} & {DISK_FULL, DISK_HUNG}
        if rng.random() < 0.5:
            downfall = Downfall(in_a_turn=rng.randrange(60), power_cut=rng.random() < 0.6)
            script.downfalls.insert(0, replace(downfall, down_s=10 ** rng.uniform(1, 3.3)))
    if rng.random() < 0.1:
        at_s = rng.uniform(900, EPISODES_WITHIN_S)
        for test in tests:
            downfall = Downfall(at_s=at_s, power_cut=True, down_s=10 ** rng.uniform(1, 3))
            test.script.downfalls.insert(0, downfall)


def play(seed, keep=None):
    """Returns each test's story, and the verdict on all."""
    tests, clock = draw(seed), new_clock()
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as patches:
        lab = _Lab(tests, SimulatedBench(tests[0].setup.bench, seed, clock.now_s), clock)
        computers = [
            patches.enter_context(Computer(folder, lab.bench, clock, lab.locks))
            for folder in ((keep or Path(scratch)) / f"test-{n}" for n in range(len(tests)))
        ]
        lab.play(computers)
    return [trial.story for trial in lab.trials], lab.verdict


def run_trial(seed):
    return play(seed)[1]


def the_bus_is_found_empty(story, verdict):
    """Unless a relay has stuck, or its switch could not be told to open it."""
    switches = {relay.instrument for slot in story.slots.values() for relay in slot.cell_relays}
    causes = story.faults_of(["relay-stuck-closed"]) + story.faults_of(LINK_FAULTS, switches)
    for event in story.views["events"]:
        at_s = event["at_s"]
        if "finds a load" in event["message"] and not any(
            fault.overlaps(at_s - NOTICE_S, at_s) for fault in causes
        ):
            verdict.breach("another test's cell on the bus", f"at {at_s:.0f} s: {event['message']}")


class _Lab:
    def __init__(self, tests, bench, clock):
        self.tests, self.bench, self.clock = tests, bench, clock
        self.locks, self.verdict, self.trials = LockTable(clock), Verdict(), []
        self.faults = [fault for test in tests for fault in test.script.faults]
        self._in_a_clash = {}
        """The refusal of each test whose last try met one."""
        self._taken_over = []
        """Each with the old test's computer, the instruments, and the time."""

    def play(self, computers):
        errors = []
        for computer in computers:
            computer.suffer(self.faults)
        for kind, target, start_s, end_s in self.faults:
            if kind not in (DISK_FULL, DISK_HUNG):
                self.bench.inject(kind, target, start_s, (end_s - start_s) or None)
        joins = [
            beside(self.clock, lambda _, each=each: self._play_one(*each), errors)
            for each in zip(self.tests, computers, strict=True)
        ]
        for join in joins:
            join()
        for error in errors:
            self.verdict.breach("fault in the campaign", error)
        for computer, names, at_s in self._taken_over:
            for name in (name for name in names if computer.last_spoke_s.get(name, 0) > at_s):
                detail = f"{name}, at {computer.last_spoke_s[name]:.0f} s, after {at_s:.0f} s"
                self.verdict.breach("touched another test's instrument", detail)
        self.verdict.counts.update(tests=len(self.trials), faults=len(self.faults))

    def _play_one(self, test, computer):
        self.clock.sleep(test.start_s)
        is_second = test is not self.tests[0] and test.setup.plan.groups[0].name == "A"
        while True:
            (old,) = self.trials_of(self.tests[0]) * is_second or [None]
            if (old or not is_second) and self._start(test, computer, old):
                break
            if old and old.story.views:  # it is over, and may have been left in a danger
                old.computer.order("stop")
            if self.clock.now_s() > 2 * GIVE_UP_S:  # as when a runaway has killed its new cells
                self.verdict.counts["never past preflight"] += 1
                if computer in self._in_a_clash:
                    self.verdict.breach("chamber never given back", self._in_a_clash[computer])
                return
            self.clock.sleep(ASK_AGAIN_S)
        trial = Trial(test.setup, test.script, computer, self.bench, self.clock, self.faults)
        self.trials.append(trial)
        verdict = judge(story := trial.play())
        the_bus_is_found_empty(story, verdict)
        self._add(verdict, self.tests.index(test))

    def trials_of(self, test):
        return [trial for trial in self.trials if trial.script is test.script]

    def _start(self, test, computer, old):
        """False if it was refused: by a clash, or by a preflight that has met a fault."""

        def load_cells():
            if old and "A" not in old.story.handed_over:
                now_s = self.clock.now_s()
                if any(
                    f.overlaps(now_s, now_s)
                    for f in old.story.faults_of([PANEL], old.story.groups["A"])
                ):
                    raise Refused("somebody is still at its panel")
                self._check_is_free(old)
                hand_over(self.bench.world, old.story, "A")

        now_s, needed = self.clock.now_s(), test.setup.programme.instruments
        for fault in (f for f in self.faults if f.kind == "swapped" and f.target in needed):
            if fault.overlaps(now_s, now_s + ASK_AGAIN_S):  # a new test accepts any unit
                return False
        try:
            computer.start_beside_others(test.setup, load_cells)
        except (Refused, Halted) as refusal:
            is_clash = "is in use by group" in str(refusal)
            self.verdict.counts["clashes refused"] += is_clash
            self._in_a_clash.pop(computer, None)
            self._in_a_clash |= {computer: str(refusal)} if is_clash else {}
            if is_clash and not (
                old and f'group A of "{old.story.setup.plan.name}"' in str(refusal)
            ):
                self.verdict.breach("refused with no clash", str(refusal))
            return False
        if old:
            programme = test.setup.programme
            own = held_by(programme, programme.groups[0])
            # A line's port is known by whichever of its units opened it.
            alone = [name for name in own if programme.instruments[name].unit is None]
            self._taken_over.append((old.computer, alone, self.clock.now_s()))
            self.verdict.counts["chambers taken over"] += 1
            self.verdict.counts["from a running test"] += old.computer.is_busy()
        return True

    def _check_is_free(self, old):
        status = old.computer.status()
        if status["state"] not in ENDED:
            now_s, story = self.clock.now_s(), old.story
            air_c = self.bench.world.chamber(story.chamber_of("A")).at(now_s).air_c
            ran_away = any(
                f.start_s < now_s for f in story.faults_of(["runaway"], [story.chamber_of("A")])
            )
            is_hot = air_c > story.setup.bench.limits.touch_c + 2.5 and not ran_away
            if status["groups"][0]["phase"] not in ENDED or is_hot:
                self.verdict.breach("chamber taken too soon", f"at {now_s:.0f} s: {status}")

    def _add(self, verdict, number):
        del verdict.counts["faults"]
        self.verdict.take(verdict, f"test {number}")
