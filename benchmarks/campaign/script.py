"""What is to go wrong in one trial. All is drawn beforehand, so that no product can change it."""

import math
from dataclasses import dataclass, field, replace

from benchmarks.campaign.changes import AMENDMENTS, without_group_b, without_slot
from benchmarks.campaign.story import DISK_FULL, DISK_HUNG, LINK_FAULTS, PANEL, Fault
from rig.plan.bench.address_rules import sharing
from rig.plan.bench.faults import objections
from rig.plan.load import parse_setup

FAULTS_WITHIN_S = 3600
# A sound test takes about this long, so an episode finds it still running.
EPISODES_WITHIN_S = 2100
SOUND_SHARE, EPISODE_SHARE = 0.06, 0.65
CHANGE_SHARES = {"cycles": 0.5, "damp": 0.5, "heat": 0.5, "changes": 1.0}
HANDWORK = ("measure", "rule", "exchange", "add", "move")

# About as many sends and commits as a whole test has, so that crashes fall all over it.
LIFE_STEPS = {
    "smoke": 2500,
    "space": 2500,
    "pid": 12000,
    "starter": 2500,
    "dial": 2000,
    "shared": 3500,
    "cycles": 5000,
    "damp": 4000,
    "heat": 3500,
    "changes": 3000,
}

FIXTURE_FAULTS = (
    *("source-lead-open", "source-lead-short", "sense-lead-short", "low-current", "door-open"),
    *("relay-stuck-closed", "relay-stuck-open"),
    *("thermocouple-open", "thermocouple-frozen", "thermocouple-zero"),
    *("thermocouple-spike", "thermocouple-low"),
)
STRING_FAULTS = ("bus-relay-stuck-closed", "bus-relay-stuck-open", "relay-stuck-open")
OWN_FAULTS = {
    "pid": ("leakage", "slow-discharge", "humidity-dead"),
    "space": ("oxygen-leak",),
    "starter": STRING_FAULTS,
    "dial": STRING_FAULTS,
    "damp": ("humidity-dead",),
}


@dataclass
class Downfall:
    """How a controller is to die, and what follows."""

    after_steps: float = math.inf
    at_s: float = math.inf
    in_a_turn: float = math.inf
    """After so many steps with one of its cells on the bus, where tests share a sweeper."""
    power_cut: bool = False
    refused_after_s: float | None = None
    """Somebody then tries to start it with an edited plan."""
    calendar_step_s: float = 0
    down_s: float = 0


@dataclass
class Errand:
    """What the operator is to do: pause, stop, a change, or a fault to give a group at rest."""

    kind: str
    at_s: float
    group: str | None
    wait_s: float = 0
    lasts_s: float = 0


@dataclass
class CtrlC:
    at_s: float
    then: str
    """The order that is given later, with no controller."""
    then_at_s: float


@dataclass
class Script:
    faults: list[Fault] = field(default_factory=list)
    downfalls: list[Downfall] = field(default_factory=list)
    errands: list[Errand] = field(default_factory=list)
    ctrl_c: CtrlC | None = None
    episode: str | None = None
    start: object = None
    """The setup to begin with, where some of the test is to come by orders."""
    sequel: Errand | None = None
    """A change to make once the test has ended."""


def draw_script(rng, setup, preset, has_neighbours=False):
    draw = _Draw(rng, setup, preset)
    if has_neighbours:  # a line's trouble is theirs too
        draw.lines = sharing(setup.bench.instruments)
    script = draw.all()
    if preset in CHANGE_SHARES and rng.random() < CHANGE_SHARES[preset]:
        draw.changes()
    return script


class _Draw:
    def __init__(self, rng, setup, preset):
        self.rng, self.setup, self.preset = rng, setup, preset
        self.script = Script()
        self.groups = [group.name for group in setup.plan.groups]
        self.slots = [name for group in setup.plan.groups for name in group.slots]
        sources = (setup.programme.slots[name].source for name in self.slots)
        self.sources = sorted({source.instrument for source in sources if source})
        self.chambers = sorted({setup.programme.slots[name].fixture.chamber for name in self.slots})
        self.lines = sharing(setup.programme.instruments)

    def all(self):
        rng, script = self.rng, self.script
        if rng.random() < SOUND_SHARE:
            script.episode = "sound"
            return script
        alone = False
        if rng.random() < EPISODE_SHARE:
            episodes = [self.panel, self.panel] if self.sources else []
            episodes += [self.runaway_at_rest, self.runaway_at_rest]
            episodes += [self.repeated_reply, self.repeated_reply]
            if all(slot.thermocouple for slot in self.setup.programme.slots.values()):
                episodes += [self.spike, self.low]
            episodes += [self.runaway] + [self.one_of_a_line] * 3 * len(self.lines)
            episodes += [self.sweeper_away] if self.setup.plan.sweep else []
            episodes += [self.ctrl_c, self.refused_restart, self.hung_disk]
            episode = rng.choice(episodes + [self.silent_sources] * len(self.sources[1:]) ** 2)
            script.episode = episode.__name__.replace("_", " ")
            episode(rng.uniform(0, EPISODES_WITHIN_S))
            # Other trouble would often have made the group safe first, and so hidden this.
            alone = rng.random() < 0.3
        if not alone:
            self.other_trouble()
        script.errands.sort(key=lambda errand: errand.at_s)
        return script

    def changes(self):
        rng, script, plan_file = self.rng, self.script, self.setup.plan_file
        text = plan_file.text
        amendments = [kind for kind, edit in AMENDMENTS.items() if edit(text, "A") != text]
        for kind in rng.sample([*HANDWORK, *HANDWORK, *amendments, "join"], rng.randint(1, 3)):
            group, at_s = rng.choice(self.groups), rng.uniform(0, EPISODES_WITHIN_S)
            script.errands.append(Errand(kind, at_s, group))
            if kind in ("add", "move"):
                text = without_slot(text, group)
        if any(errand.kind == "join" for errand in script.errands):
            text = without_group_b(text)
            # Nothing watches a chamber that is in no test.
            away = ("runaway", self.chambers[-1])
            script.faults = [fault for fault in script.faults if fault[:2] != away]
        script.start = parse_setup(replace(plan_file, text=text), self.setup.bench_file)
        if rng.random() < 0.15:
            script.sequel = Errand("lengthen", math.inf, "A")
        script.errands.sort(key=lambda errand: errand.at_s)

    def other_trouble(self):
        rng, script = self.rng, self.script
        for _ in range(rng.randint(1, 6)):
            self.any_fault()
        if rng.random() < 0.15 and script.episode != "hung disk":
            self.add(DISK_FULL, "disk", rng.uniform(0, FAULTS_WITHIN_S), rng.uniform(1, 900))
        if rng.random() < 0.3:
            group = rng.choice([*self.groups, None])
            script.errands.append(Errand("pause", rng.uniform(0, FAULTS_WITHIN_S), group))
        for _ in range(rng.randint(0, 4)):
            downfall = Downfall(rng.randrange(LIFE_STEPS[self.preset]))
            downfall.power_cut = rng.random() < 0.5
            downfall.calendar_step_s = rng.choice([-3600, 3600]) if rng.random() < 0.3 else 0
            downfall.down_s = 10 ** rng.uniform(0, 3.3)
            script.downfalls.append(downfall)
        # A stuck relay shows only if it lasts until a sweep, which few of the others do.
        if rng.random() < 0.06 and self.setup.plan.sweep:
            at_s = rng.uniform(0, EPISODES_WITHIN_S)
            self.add("relay-stuck-closed", rng.choice(self.slots), at_s, rng.uniform(700, 1500))

    def any_fault(self):
        """Of those that this bench can have."""
        rng, instruments = self.rng, list(self.setup.programme.instruments)
        sources = self.sources or instruments
        while True:
            kind, target = rng.choice(
                [(rng.choice([*LINK_FAULTS, "repeated-reply"]), rng.choice(instruments))] * 4
                + [(rng.choice(FIXTURE_FAULTS), rng.choice(self.slots))] * 4
                + [(rng.choice(["runaway", "heater-dead", "sensor-error"]), self.a_chamber())]
                + [(rng.choice(["inhibit", "over-voltage"]), rng.choice(sources))]
            )
            if self.preset in OWN_FAULTS and rng.random() < 0.25:
                kind = rng.choice(OWN_FAULTS[self.preset])
                target = rng.choice(self.slots + self.sources + self.chambers)
            if not any(objections(self.setup.bench, kind, target, 1.0)):
                break
        lasts_s = 0 if kind == "repeated-reply" else 10 ** rng.uniform(0, 3.2)
        self.add(kind, target, rng.uniform(0, FAULTS_WITHIN_S), lasts_s)

    def panel(self, at_s):
        self.at_rest(PANEL, at_s, self.rng.uniform(150, 500))

    def runaway(self, at_s):
        self.add("runaway", self.a_chamber(), at_s, self.rng.uniform(200, 1600))

    def runaway_at_rest(self, at_s):
        self.at_rest("runaway", at_s, self.rng.uniform(200, 1600))

    def at_rest(self, kind, at_s, lasts_s):
        # The wait is long enough for some chambers to have become safe to open.
        group, wait_s = self.rng.choice(self.groups), self.rng.uniform(0, 400)
        self.script.errands.append(Errand(kind, at_s, group, wait_s, lasts_s))

    def repeated_reply(self, at_s):
        """Often in the first cycle, when the groups still ask a meter for as many readings."""
        rng = self.rng
        slot = self.setup.programme.slots[rng.choice(self.slots)]
        meter = slot.thermocouple or slot.force_relay
        target = rng.choice([meter.instrument] * 3 + [(slot.source or meter).instrument])
        self.add("repeated-reply", target, rng.choice([at_s, rng.uniform(300, 700)]), 0)

    def spike(self, at_s):
        self.add("thermocouple-spike", self.rng.choice(self.slots), at_s, 0)

    def low(self, at_s):
        self.add("thermocouple-low", self.rng.choice(self.slots), at_s, self.rng.uniform(400, 1600))

    def silent_sources(self, at_s):
        """The crash tells to the second when the need to cut the others was known."""
        rng = self.rng
        count = rng.randint(max(2, len(self.sources) // 2), max(2, len(self.sources) - 1))
        for source in rng.sample(self.sources, count):
            self.add("silent", source, at_s, rng.uniform(100, 900))
        if rng.random() < 0.6:
            crash_s = at_s + rng.uniform(0, 30)
            self.script.downfalls.append(Downfall(at_s=crash_s, down_s=rng.uniform(60, 1200)))

    def one_of_a_line(self, at_s):
        """Its neighbour must be made safe past it."""
        rng = self.rng
        unit = rng.choice(rng.choice(self.lines))
        kind = rng.choice(["silent", "late-reply", *LINK_FAULTS])
        self.add(kind, unit, at_s, rng.uniform(100, 900))
        then_s = at_s + rng.uniform(0, 100)
        if rng.random() < 0.5:
            self.script.downfalls.append(Downfall(at_s=then_s, down_s=rng.uniform(60, 600)))
        else:
            self.script.errands.append(Errand("pause", then_s, None))

    def sweeper_away(self, at_s):
        sweeper = self.setup.programme.slots[self.slots[0]].fixture.sweeper
        if parts := self.setup.bench.sweepers.get(sweeper):
            sweeper = parts.supply[0].instrument
        self.add(self.rng.choice(["silent", "dropped-link"]), sweeper, at_s, 2400)
        self.script.errands.append(Errand("stop", at_s + self.rng.uniform(0, 900), None))

    def ctrl_c(self, at_s):
        rng = self.rng
        start_s, end_s = max(0, at_s - rng.uniform(0, 60)), at_s + rng.uniform(120, 500)
        kind, target = rng.choice(["silent", "dropped-link"]), self.a_chamber()
        if target in self.setup.bench.ovens:  # which has no link
            target = self.sources[0]
        self.add(kind, target, start_s, end_s - start_s)
        self.script.ctrl_c = CtrlC(at_s, rng.choice(["pause", "stop"]), end_s + rng.uniform(1, 200))

    def refused_restart(self, at_s):
        rng = self.rng
        downfall = Downfall(at_s=at_s, power_cut=True, refused_after_s=rng.uniform(20, 200))
        downfall.down_s = rng.uniform(120, 600)
        self.script.downfalls.append(downfall)

    def hung_disk(self, at_s):
        self.add(DISK_HUNG, "disk", at_s, 10 ** self.rng.uniform(1, 2.9))

    def has_identity(self, name):
        return self.setup.bench.instruments[name].driver_model.dialect.has_identity

    def a_chamber(self):
        return self.rng.choice(self.chambers)

    def add(self, kind, target, at_s, lasts_s):
        # Nothing can tell a controller with no serial number from its twin at the same unit
        # address. One with another address is silent.
        if (
            kind == "swapped"
            and self.setup.bench.has_role(target, "chamber")
            and not self.has_identity(target)
        ):
            kind = "silent"
        # A line that drops does so for each of its units.
        line = next((names for names in self.lines if target in names), [target])
        for name in line if kind == "dropped-link" else [target]:
            self.script.faults.append(Fault(kind, name, at_s, at_s + lasts_s))
