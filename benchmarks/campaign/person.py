"""The operator, who knows only the screen and the views, and does one thing at a time."""

from functools import partial

from benchmarks.campaign.changes import Changes
from benchmarks.campaign.story import (
    AT_REST,
    DISK_HUNG,
    ENDED,
    LOOK_EVERY_S,
    PANEL,
    Fault,
    Order,
    Reply,
)
from benchmarks.campaign.truth import look_at, switch_at_panel, turn_dials

ROUND_S = 300


class Operator:
    def __init__(self, story, computer, bench, clock):
        self._story, self._computer, self._bench, self._clock = story, computer, bench, clock
        self._hands = clock.lock()
        self._paused, self._tried_again = set(), set()
        self.changes = Changes(self, story, computer, bench.world, clock)

    def work(self, errands, over):
        """Does the errands, and comes by now and then to set all going again."""
        errands, clock = list(errands), self._clock
        while True:
            errand = errands[0] if errands and errands[0].at_s < clock.now_s() + ROUND_S else None
            if over.wait(errand.at_s - clock.now_s() if errand else ROUND_S):
                return
            if errand is None:
                self._set_going()
            elif errands.pop(0).kind in ("pause", "stop"):
                self._hold(errand.kind, errand.group)
            elif errand.kind in (PANEL, "runaway"):
                self._meddle(errand, over)
            else:
                self.changes.make(errand, over)

    def order(self, kind, group=None):
        with self._hands:
            given_s = self._clock.now_s()
            if kind == "resume":
                turn_dials(self._bench, self._story, on=True)
            reply = self._computer.order(kind, group)
            if kind == "pause" and reply is Reply.DONE:
                turn_dials(self._bench, self._story, on=False)
            self._note(kind, group, given_s, reply)
            # A pause that is not confirmed does not show, and must be lifted all the same.
            if kind == "pause" or (kind == "resume" and reply is Reply.DONE):
                groups = set(self._story.orders[-1].groups)
                self._paused = self._paused | groups if kind == "pause" else self._paused - groups
            return reply

    def give(self, kind, group, command):
        """It returns once the order has taken effect, or never will."""
        with self._hands:
            given_s, reply = self._clock.now_s(), command()
            self._note(kind, group, given_s, reply)
        while reply is Reply.UNSURE and self._computer.note() is not Reply.DONE:
            self._clock.sleep(LOOK_EVERY_S)
        return reply

    def start_with_an_edited_plan(self):
        with self._hands:
            given_s = self._clock.now_s()
            refused = self._computer.start_with_an_edited_plan()
            self._note("start", None, given_s, Reply.REFUSED if refused else Reply.DONE)

    def _hold(self, kind, group):
        if any(phase not in ENDED for name, phase in self._phases() if group in (None, name)):
            self.order(kind, group)

    def _set_going(self):
        status = self._computer.status()
        if status["state"] in ENDED:
            return
        for alarm in status["health"]["alarms"]:
            if alarm["kind"] == "suspect":
                self._rule_on(alarm["cell"])
            elif alarm["kind"] == "baseline" and self._are_all_shorted(alarm["group"]):
                self.order("stop", alarm["group"])
        waiting = {a["group"] for a in status["health"]["alarms"] if a["kind"] == "inspection"}
        for group in status["groups"]:
            if group["name"] in waiting and group["safe_to_open"]:
                self.changes.inspect(group["name"])
                self.order("resume", group["name"])
        is_asked = any("oven is on" in alarm["action"] for alarm in status["health"]["alarms"])
        if self._paused or is_asked or any(g["phase"] == "tripped" for g in status["groups"]):
            others = [group["name"] for group in status["groups"] if group["name"] not in waiting]
            for group in others if waiting else [None]:
                self.order("resume", group)

    def _are_all_shorted(self, group):
        """As after a runaway before their first sweep."""
        rows = self._computer.query("SELECT * FROM cells")
        names = [row["cell"] for row in rows if row["group_name"] == group and row["mode"]]
        return all(self._story.truth_of(name)["failed_at_h"] is not None for name in names)

    def _rule_on(self, suspect):
        """It gets one more chance. After that, a meter tells whether the cell itself is shorted."""
        is_shorted = self._story.truth_of(suspect)["failed_at_h"] is not None
        ruling = "failed" if is_shorted and suspect in self._tried_again else "sound"
        self._tried_again.add(suspect)
        self.give("rule", None, partial(self._computer.rule, suspect, ruling))

    def _meddle(self, errand, over):
        """With a group that has ended if there is one, as that is the likeliest to be forgotten."""
        story, clock = self._story, self._clock
        ended = (n for n, phase in self._phases() if phase in ENDED and n not in story.handed_over)
        group = next(ended, errand.group)
        self._hold("pause", group)
        if over.wait(errand.wait_s):
            return
        with self._hands:
            now_s, cell = clock.now_s(), story.groups[group][0]
            if dict(self._phases()).get(group) not in AT_REST or group in story.handed_over:
                return
            if errand.kind == "runaway":
                fault = Fault("runaway", story.chamber_of(group), now_s, now_s + errand.lasts_s)
                self._bench.inject(fault.kind, fault.target, now_s, errand.lasts_s)
            else:
                fault = Fault(PANEL, cell, now_s, now_s + errand.lasts_s)
                if not story.slots[cell].source or not self._is_fair(fault):
                    return
                switch_at_panel(self._bench, story.setup, cell, on=True)
            story.faults.append(fault)
            clock.sleep(errand.lasts_s)
            if errand.kind == PANEL:
                switch_at_panel(self._bench, story.setup, cell, on=False)

    def _is_fair(self, panel):
        """Nothing can see a panel without a controller, and a stuck relay would carry its
        current to the sweeper whatever the software did."""
        spoilers = self._story.faults_of((DISK_HUNG, "relay-stuck-closed"))
        return self._story.life_at(panel.start_s) and not any(
            fault.overlaps(panel.start_s, panel.end_s) for fault in spoilers
        )

    def _phases(self):
        return [(group["name"], group["phase"]) for group in self._computer.status()["groups"]]

    def _note(self, kind, group, given_s, reply):
        story = self._story
        known = story.programmes_at(given_s)[0].groups
        groups = tuple(each.name for each in known if group in (None, each.name))
        look = look_at(self._bench.world, story)
        live = tuple(c for name in groups for c in story.groups[name] if look.cells[c].is_live)
        story.orders.append(Order(kind, groups, given_s, look.at_s, reply, live))
