"""The smoke bench in virtual time: one simulated world across several lives of a controller."""

from contextlib import closing, nullcontext
from dataclasses import replace

from rig import open_run
from rig.control.bench.instruments import Instruments
from rig.control.session import Host, control
from rig.control.sharing.claims import Claims
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from rig.simulation.bench import SimulatedBench
from rig.simulation.memory_transport import MemoryTransport
from rig.simulation.virtual_clock import VirtualClock
from rig.store.creation import create_run
from rig.store.files.inbox import Inbox
from rig.store.folder import RunFolder
from rig.store.orders import from_json
from rig.store.writer import Store

IMMORTAL = {'never_fail = ["A04", "B04"]': 'never_fail = "A01-A04, B01-B04"'}


def edited(document, edits):
    text = document.text
    for old, new in edits.items():
        assert old in text, old
        text = text.replace(old, new)
    return replace(document, text=text)


def smoke_setup(plan=None, bench=None):
    plan_file, bench_file = read_preset("smoke")
    return parse_setup(edited(plan_file, plan or {}), edited(bench_file, bench or {}))


class Lab:
    def __init__(self, path, plan=None, bench=None, seed=1, simulated=True, *, setup=None):
        self.setup = setup or smoke_setup(plan, bench)
        self.clock = VirtualClock(1.8e9)
        self.bench = SimulatedBench(self.setup.bench, seed, self.clock.now_s)
        self.world = self.bench.world
        self.folder = RunFolder(path)
        path.mkdir(exist_ok=True)
        create_run(self.folder.database, self.setup, simulated, self.clock.utc_s)
        self.record = open_run(path)
        self.inbox = Inbox(self.folder)
        self.orders = []
        self.free_bytes = 1e12
        self.is_a_rehearsal = True
        """Which nothing watches for stalls."""
        self.locks = None
        """A table of them, for a bench that is shared."""

    def open(self, name, _entry=None):
        return MemoryTransport(self.bench.instruments[name], self.clock)

    def run(self, at=None, for_s=120, tick_s=0.05):
        """`at` maps seconds from now to something that happens then."""
        began_s = self.clock.now_s()
        script = sorted((at or {}).items())

        def should_leave(_controller):
            while script and self.clock.now_s() - began_s >= script[0][0]:
                script.pop(0)[1]()
            return self.clock.now_s() - began_s >= for_s

        def disk_usage(_folder):
            return 1e12, 1e12 - self.free_bytes, self.free_bytes

        host = Host(
            self.clock,
            self.open,
            self.is_a_rehearsal,
            tick_s,
            should_leave,
            disk_usage=disk_usage,
            cool_poll_s=max(group.poll_s for group in self.setup.plan.groups),
        )
        programme, locks, claims = self.setup.programme, self.locks and self.locks.holder(), None
        if locks:
            claims = Claims(self.folder.path.resolve(), self.clock, locks=locks)
            claims.take(programme)
            claims.sign(programme)
        with (
            closing(claims) if claims else nullcontext(),
            self.folder.claim(),
            closing(Instruments(programme, self.open, self.clock, locks)) as instruments,
            Store(self.folder.database, self.clock.utc_s, durable=False) as self.store,
        ):
            control(self.setup, self.folder, instruments, self.store, host, claims=claims)

    def order(self, kind, **details):
        """Something to happen later: an operator's order."""
        self.orders.append(order := from_json(kind, details, author="kim"))
        return lambda: self.inbox.post(order)

    def refusals(self):
        answers = map(self.inbox.take_answer, self.orders)
        return [answer.message for answer in answers if not answer.done]

    def state(self):
        return self.record.status()["state"]

    def health(self):
        return self.record.status()["health"]

    def alarms(self):
        return {alarm["kind"]: alarm for alarm in self.health()["alarms"]}

    def panel(self, name, line):
        """Something to happen later: a person at an instrument's front panel."""
        return lambda: self.bench.instruments[name].execute(line)

    def refuse_writes(self, refuse):
        self.store._sqlite.execute(f"PRAGMA query_only = {refuse}")

    def cell(self, name):
        return next(row for row in self.record.cells() if row["cell"] == name)

    def events(self, kind):
        return self.record.query("SELECT * FROM events WHERE kind = ?", kind)

    def assert_true_to_the_world(self):
        truth = self.world.truth()
        assert truth["energised"] == []
        assert self.world.violations == []
        assert self.events("internal") == []
        for row in (row for row in self.record.cells() if row["slot"]):
            real = truth["cells"][row["slot"]]
            assert row["stress_h"] <= real["stress_h"] + 1e-12
            if row["state"] == "ok":
                assert real["stress_h"] <= row["stress_max_h"] + 1e-12
            if real["failed_at_h"] is not None and row["lower_h"] is not None:
                assert row["lower_h"] <= real["failed_at_h"] + 1e-12
            if row["state"] == "failed" and row["mode"] == "short":
                assert real["failed_at_h"] <= row["upper_h"] + 1e-12
