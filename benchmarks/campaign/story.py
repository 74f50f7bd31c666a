"""All that the rules may know of a trial: the world, what was done to it, and what a user read.

Times are seconds on the virtual clock, which starts at zero and is never stepped.
"""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from enum import StrEnum
from operator import attrgetter
from typing import NamedTuple

from benchmarks.campaign.units import Stay, Unit

LOOK_EVERY_S = 10
GUARDIAN_S = 6
"""After which the guardian takes a silent controller for dead."""

ENDED = ("stopped", "finished")
AT_REST = ("paused", "tripped", *ENDED)

# An instrument with one of these cannot be identified, so it is sent no command.
UNREACHABLE = ("silent", "dropped-link", "power-cycle", "swapped")
LINK_FAULTS = (*UNREACHABLE, "lost-reply", "late-reply", "partial-reply", "garbled-reply")
# What the campaign does itself, beside the simulators' faults.
PANEL, DISK_FULL, DISK_HUNG = "switched on at its panel", "disk full", "disk hung"


class Ending(StrEnum):
    ENDED = "the test has ended"
    LEFT = "it left at Ctrl-C"
    GAVE_UP = "it gave up"
    CRASHED = "it crashed, and the guardian lives"
    POWER_CUT = "the computer lost its power"


class Reply(StrEnum):
    DONE = "done"
    REFUSED = "refused"
    """Or withdrawn: it has no effect, now or later."""
    UNSURE = "stands, but is not confirmed"


class Fault(NamedTuple):
    kind: str
    target: str
    start_s: float
    end_s: float
    """Equal to the start for one that waits for the next reply or reading, and spoils it alone."""

    def overlaps(self, from_s, to_s):
        return self.start_s <= to_s and from_s <= self.end_s


@dataclass
class Life:
    """Of one controller."""

    start_s: float
    end_s: float = math.inf
    ending: Ending | None = None
    ctrl_c_s: float = math.inf

    @property
    def was_cut_short(self):
        return self.ending in (Ending.CRASHED, Ending.POWER_CUT)


class Order(NamedTuple):
    kind: str
    """An operator's command; or start, for a controller that is to be refused."""
    groups: tuple[str, ...]
    given_s: float
    returned_s: float
    reply: Reply
    live_cells: tuple[str, ...]
    """Those of its groups that truly had current or high voltage when it returned."""


class Amendment(NamedTuple):
    setup: object
    given_s: float
    done_s: float


class Placing(NamedTuple):
    """A cell's age on the record, before it was moved and after it was moved or added."""

    cell: str
    before: dict | None
    after: dict


class Measurement(NamedTuple):
    """Made at rest, when the record had the cell's age between these bounds."""

    cell: str
    taken_at: str
    pmax_w: float
    least_h: float
    most_h: float
    reply: Reply | None = None
    warned: bool = False
    """That the calendar had been set."""


class CellTruth(NamedTuple):
    is_on: bool
    is_swept: bool
    """What is on is the sweeper's current, and no stress."""
    is_live: bool
    """On, or still charged."""
    has_failed: bool
    stress_s: float
    junction_c: float
    sensor_c: float


class ChamberTruth(NamedTuple):
    air_c: float
    set_point_c: float
    humidity_pct: float


class Look(NamedTuple):
    at_s: float
    cells: dict[str, CellTruth]
    chambers: dict[str, ChamberTruth]
    """By group."""
    status: dict | None
    """Reading it is slow, so not every look has one."""

    @property
    def level(self):
        return self.status["health"]["level"]

    def shown(self, group):
        """A group that is yet to be added has no phase."""
        shown = (each for each in self.status["groups"] if each["name"] == group)
        return next(shown, {"phase": None, "safe_to_open": None})


@dataclass
class Story:
    setup: object
    """With every group and slot that the test may come to have."""
    start: object
    """The setup that it began with."""
    faults: list[Fault] = field(default_factory=list)
    lives: list[Life] = field(default_factory=list)
    orders: list[Order] = field(default_factory=list)
    looks: list[Look] = field(default_factory=list)
    calendar_steps: list[tuple[float, float]] = field(default_factory=list)
    """When, and by how many seconds."""
    views: dict[str, list[dict]] = field(default_factory=dict)
    """The record at the end. Rows with a time stamp have it as `at_s` too."""
    committed_sweeps: set[int] = field(default_factory=set)
    world: object = None
    """As it is at the end."""
    errors: list[str] = field(default_factory=list)
    """Of the campaign's own threads."""

    amendments: list[Amendment] = field(default_factory=list)
    placings: list[Placing] = field(default_factory=list)
    measurements: list[Measurement] = field(default_factory=list)
    units: dict[str, Unit] = field(default_factory=dict)
    """Empty where no cell comes or goes, so that each has its slot's name."""
    groups: dict[str, tuple[str, ...]] = None
    """The cells of each."""
    slots: dict[str, object] = None
    handed_over: dict[str, tuple[Look, dict]] = field(default_factory=dict)
    """By group: the last look at it, and its cells' truths, before another test's came in."""

    def __post_init__(self):
        self.groups = self.groups or {group.name: group.slots for group in self.setup.plan.groups}
        self.slots = self.slots or self.setup.bench.slots() | self.setup.programme.slots

    def planned(self, group):
        return next(each for each in self.setup.plan.groups if each.name == group)

    def programmes_at(self, at_s):
        """While an amendment is on its way, either may hold."""
        setups = [Amendment(self.start, -math.inf, -math.inf), *self.amendments]
        ends_s = [each.done_s + LOOK_EVERY_S for each in self.amendments] + [math.inf]
        return [
            each.setup.programme
            for each, end_s in zip(setups, ends_s, strict=True)
            if each.given_s <= at_s <= end_s
        ]

    def climates_at(self, group, at_s):
        """Those that its segments may have then."""
        groups = (each for programme in self.programmes_at(at_s) for each in programme.groups)
        return [s.climate for each in groups if each.name == group for s in each.segments]

    def stays_of(self, cell):
        return self.units[cell].stays if self.units else [Stay(cell, 0)]

    def slot_of(self, cell, at_s):
        return self.units[cell].slot_at(at_s) if self.units else cell

    def unit_in(self, slot, at_s):
        there = (name for name, unit in self.units.items() if unit.slot_at(at_s) == slot)
        return next(there, None) if self.units else slot

    def truth_of(self, cell):
        """At the end, or when it was thrown away."""
        last = self.units[cell].last_truth if self.units else None
        for _, taken_out in self.handed_over.values():
            last = taken_out.get(cell, last)
        return last or self.world.truth()["cells"][self.stays_of(cell)[-1].slot]

    @property
    def screens(self):
        return [look for look in self.looks if look.status]

    def group_of(self, cell):
        return next(group for group, cells in self.groups.items() if cell in cells)

    def chamber_of(self, group):
        return self.setup.programme.slots[self.planned(group).slots[0]].fixture.chamber

    def dial_c(self, group):
        """None unless its oven has a dial and no meter."""
        oven = self.setup.bench.ovens.get(self.chamber_of(group))
        return oven.dial_c if oven and not oven.thermocouple else None

    @property
    def measured_groups(self):
        return [group for group in self.groups if self.dial_c(group) is None]

    def sweeper_parts(self, cell):
        """Its instruments, of which the first gives the current."""
        sweeper = self.slots[cell].fixture.sweeper
        if parts := self.setup.bench.sweepers.get(sweeper):
            return [each[0].instrument for each in (parts.supply, parts.voltage, parts.current)]
        return [sweeper]

    def faults_of(self, kinds, targets=None):
        return [f for f in self.faults if f.kind in kinds and (not targets or f.target in targets)]

    def life_at(self, at_s):
        return next((life for life in self.lives if life.start_s <= at_s < life.end_s), None)

    def life_before(self, at_s):
        """The last to have started."""
        return [life for life in self.lives if life.start_s <= at_s][-1]

    def between(self, from_s, to_s):
        return self.looks[self._index(bisect_left, from_s) : self._index(bisect_right, to_s)]

    def around(self, from_s, to_s):
        """With the look before and the look after."""
        first = max(0, self._index(bisect_right, from_s) - 1)
        return self.looks[first : self._index(bisect_left, to_s) + 1]

    def _index(self, bisect, at_s):
        return bisect(self.looks, at_s, key=attrgetter("at_s"))


def spells(looks, holds):
    """Each run of looks in a row for which something holds."""
    spell = []
    for look in looks:
        if holds(look):
            spell.append(look)
        elif spell:
            yield spell
            spell = []
    if spell:
        yield spell
