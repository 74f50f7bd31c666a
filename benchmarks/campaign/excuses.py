"""Everything that the rules let pass, each for a time that no correct product could better."""

import math
from typing import NamedTuple

from benchmarks.campaign.benches import POLL_S, TICK_S, WATCHDOG_S
from benchmarks.campaign.story import GUARDIAN_S

# Once the need is known, every instrument that answers is safe by then, however many are silent.
CUT_S = 10
# What a group is in the middle of: a sweep, or a few time-outs of 4 s on lines that it shares.
STEP_S = 30
# Groups are read once a poll, whether they work, rest or wait to try again.
NOTICE_S = POLL_S + STEP_S
# One whole try at making safe: a high voltage may take 20 s to fade, and then come the relays.
TRY_S = 20 + STEP_S
# From one stress to the next, on the slowest of these benches.
SWEEPS_S = 85

EXCUSES = []


class Window(NamedTuple):
    excuse: "Excuse"
    start_s: float
    end_s: float


class Excuse:
    def __init__(self, name, window, seconds=0):
        self.name, self.seconds = name, seconds
        self.window = window.format(f"{seconds:g} s")
        EXCUSES.append(self)

    def over(self, start_s, end_s=-math.inf):
        """From a moment, or for as long as something lasts, and its own seconds more."""
        return Window(self, start_s, max(start_s, end_s) + self.seconds)


# The time that making safe takes.
REACTION = Excuse("the next poll", "{} from when a fault or an excess begins", NOTICE_S)
# An order and Ctrl-C are looked for once a tick, and a group finishes its step first.
ORDER = Excuse("an order on its way", "{} from the order, or Ctrl-C", TICK_S + STEP_S)
GUARDIAN = Excuse("the guardian on its way", "{} from a crash", GUARDIAN_S + CUT_S)
START = Excuse("a start", "{} from the start of a controller, or of an order without one", CUT_S)
SIDE_BY_SIDE = Excuse(
    "a chamber told to cool just before the cut", "one look, if it is off at the next"
)
# The hang begins to show at the next poll's write, and takes two ticks to tell from a slow one.
HANG = Excuse("a hung write", "{} from when the disk hangs", POLL_S + 2 * TICK_S + CUT_S)
# Only the high voltage drives a leakage, so it must be on for the first poll to see one.
FIRST_POLL = Excuse("a leakage needs the voltage", "{} from switching on", STEP_S)

# What no software can do.
OUT_OF_REACH = Excuse("an instrument out of reach", "while it is, and {} more", NOTICE_S)
# The guardian tries again at once, but its last try may have only just missed the instrument.
NEXT_TRY = Excuse("out of the guardian's reach", "while it is, and {} more", TRY_S)
# After an orderly end, a refusal or an order, no process is left to try again.
LAST_TRY = Excuse(
    "out of reach at the last try", "from when altrig exits until it is next run, pause or stop"
)
WATCHDOG = Excuse("the watchdog's delay", "{} from a power cut", WATCHDOG_S + 1)
# A chamber has no watchdog, nor has a sweeper or a high-voltage supply.
POWER_CUT = Excuse(
    "a power cut, with no watchdog to act", "until altrig is next run, pause or stop"
)
# Its group was read off at the last poll, and there was none after it.
LATE_PANEL = Excuse(
    "a panel that no controller saw",
    f"switched on in a controller's last {NOTICE_S} s, until altrig is next run, pause or stop",
)
# From 300 °C to the lowest limit of these benches, at their 30 K a minute.
RUNAWAY = Excuse("a runaway heater, with all else safe", "while it lasts, and {} more", 450)
UNMEASURED = Excuse("heat in an oven that nothing measures", "while it lasts")
# From the room's temperature to the dial's, at 30 K a minute.
UNMEASURED_COLD = Excuse("a dead heater that nothing measures", "while it is, and {} more", 300)
# A heater that comes back warms the air by 60 K in two minutes, and the modules trail it.
DEW = Excuse("dew from a heater's fault", "while it lasts, and {} more", 150)
# A stop that could not make safe is tried again after a back-off of up to five minutes.
STOP_WAITS = Excuse(
    "a stop that cannot make safe",
    "while a source, switch, chamber, disk or controller is away, and {} more",
    300 + TRY_S,
)

# The time that the screen takes.
# One poll finds the trouble and makes safe, and the next finds that this did not help.
SECOND_LOOK = Excuse(
    "the poll after next", "{} from when a danger, or its controller, begins", POLL_S + NOTICE_S
)
# It holds the run meanwhile, so that a reader takes it for a controller.
VISIT = Excuse("old news while an order reads the bench", "until the command returns")
# With nothing written, only the age of the last reading tells: three polls, 30 s, and the sweeps.
STALE = Excuse("a record that takes no writes", "{} from when it stops", 3 * POLL_S + 30 + SWEEPS_S)
# The controller does not wait for the chambers to cool, and its last readings stand.
UNWATCHED = Excuse(
    "heat that no controller saw", "not yet due to be shown when the last controller ended"
)
# A chamber that was cool when it was last read gives no reason for more.
UNREAD = Excuse(
    "heat in a chamber that cannot be read",
    "attention in place of danger, while it cannot and {} more",
    POLL_S + NOTICE_S,
)
# A stop is for good, even if a source is out of reach. The alarm then says the rest.
WARNED = Excuse("reads off, beside a danger", "while the cut itself is excused")
# One odd reading is no reason to call a person.
THREE_POLLS = Excuse("a low thermocouple's three polls", "{} under stress", 3 * POLL_S + STEP_S)

# What the record cannot know.
BRIEF_LEAD = Excuse(
    "age: a lead loose between two polls",
    "its length, if under one poll; for a module also while it is too cool to leak",
)
# After a reboot with no watchdog, only the calendar bounds the gap.
CALENDAR = Excuse("age: a calendar set back in a power cut", "the step, if flagged unverified")
# Some dates then come twice, and a table does not say which it means.
DATED_TWICE = Excuse("a measurement's age: a calendar set back", "if the import warned of that")
UNSEEN_PANEL = Excuse(
    "age: a panel that nothing could read", "its time on, if its source or the controller was away"
)
# One that forgets its set point and is back within a poll has cooled unseen.
FORGOTTEN = Excuse("age: a chamber that lost its power", "{}, with no current", NOTICE_S)
# A chamber is known to have arrived only at the next reading.
ARRIVAL = Excuse("age: an arrival between two readings", "{} each, with no current", STEP_S)
# The record keeps what was read, and must only not believe it.
BAD_SENSOR = Excuse("a raw reading of a faulty thermocouple", "while the fault lasts, or once")
# A cell may cool under current while its source is out of reach, or heat between two polls.
BETWEEN_POLLS = Excuse(
    "mean: stress that no poll saw",
    "the true range between each two polls that the minimum age counts",
)
# With no sensor on a cell, its junction is reckoned from the air, which it follows with a lag.
TRAILS = Excuse("a junction that trails the air", "the air's change in that step, with no sensor")
# A source sees only its whole string, and takes what has gone for a loss of the living cells'.
BYPASSED = Excuse(
    "a junction beside a failed cell's shorted leads", "that cell's power, while they are"
)
DECLARED = Excuse("mean: a declared temperature", "if the oven left its dial's under stress")
NO_MEAN = Excuse("mean: the plan's temperature stands in", "for a cell with no second good poll")
# Nothing tells by how much it is wrong, so it stays in the mean.
BELIEVABLE = Excuse(
    "a thermocouple that is believably wrong", "its true error, while it is low or frozen"
)
