"""Runs the groups side by side, each on its own thread, and passes on what concerns them."""

from collections.abc import Collection, Mapping, Sequence

from drivers.errors import InstrumentError
from rig.control.clock import Clock
from rig.control.group import GroupRun
from rig.control.instruments import Instruments
from rig.control.journal import log
from rig.control.orders import Desk
from rig.control.safety import Outcome, make_safe, open_relays
from rig.control.worker import Worker
from rig.plan.setup import Setup
from rig.store.holds import Hold, read_hold
from rig.store.inbox import Answer, Inbox
from rig.store.states import ENDED, Phase
from rig.store.writer import Store


class Controller:
    def __init__(
        self,
        setup: Setup,
        instruments: Instruments,
        store: Store,
        clock: Clock,
        cool_poll_s: float = 0.0,
    ) -> None:
        self.clock = clock
        self.desk = Desk(setup, store, live=True)
        self.workers = [
            Worker(GroupRun(setup, group, instruments, store, clock), cool_poll_s)
            for group in setup.plan.groups
        ]
        self._stations = [worker.group.station for worker in self.workers]
        self._a_worker_ended = clock.event()
        self._stepped_at_s = clock.now_s()

    @property
    def active(self) -> list[Worker]:
        return [worker for worker in self.workers if worker.group.phase not in ENDED]

    def pulses(self) -> dict[str, tuple[float, float]]:
        """For each thread, when it last took a step and how long it may go without one."""
        setup = self.desk.setup
        return {"the controller": (self._stepped_at_s, setup.longest_step_s)} | {
            f"group {group.name}": (group.stepped_at_s, setup.longest_silence_s(group.spec))
            for group in (worker.group for worker in self.workers if not worker.done)
        }

    def make_safe(self) -> None:
        """All groups at once, so that none meets another's relays as a crash left them."""
        self.account_for(self.cut())
        self.account_for_relays(open_relays(self._stations))

    def cut(self) -> Outcome:
        """From any thread, and with no disk. The groups find out at their next reading."""
        return make_safe(self._stations)

    def account_for(self, outcome: Outcome) -> None:
        for worker in self.workers:
            self._stepped_at_s = self.clock.now_s()
            worker.watch.account_for(outcome)

    def account_for_relays(self, errors: Mapping[str, Sequence[InstrumentError]]) -> None:
        for worker in self.workers:
            worker.watch.account_for_relays(errors[worker.group.name])

    def start(self) -> None:
        for worker in self.workers:
            self._spawn(worker)

    def serve(self, inbox: Inbox) -> None:
        for order in inbox.orders():
            concerned: set[str] = set()
            try:
                concerned = self.desk.groups_concerned(order)
                # Before as well as after, so that no group records a finding over a ruling.
                self._call(concerned if order.kind == "rule" else ())
                answer = self.desk.carry_out(order)
                self._call(concerned if answer.done else ())
            except Exception as error:
                # No order, however it was written, may end the test.
                log.error("an order could not be carried out", exc_info=error)
                answer = Answer(False, f"could not be carried out: {error}")
                if order.kind in ("pause", "stop"):  # making safe does not wait for the record
                    self._hold(concerned, f"an order to {order.kind} {answer.message}")
            self._pass_on_amendment()
            inbox.answer(order, answer)

    def pause_all(self, reason: str) -> None:
        for worker in self.active:
            if read_hold(worker.group.store.query, worker.group.name) is None:
                worker.hold(Hold(Phase.TRIPPED, reason))

    def wait(self, seconds: float) -> None:
        self._stepped_at_s = self.clock.now_s()
        self._a_worker_ended.wait(seconds)
        self._a_worker_ended.clear()

    def ask_all_to_leave(self) -> None:
        for worker in self.workers:
            worker.close()

    def close(self) -> None:
        """Returns when every group has made safe, or tried to."""
        self.ask_all_to_leave()
        while not all(worker.done for worker in self.workers):
            self.wait(1.0)

    def _pass_on_amendment(self) -> None:
        for group in (worker.group for worker in self.workers):
            if group.setup is self.desk.setup:
                continue
            # A group that is deep in a long poll has not hung because the new poll is shorter.
            before, group.stepped_at_s = group.spec, self.clock.now_s()
            group.setup = self.desk.setup
            if group.spec != before:
                group.attention.set()

    def _hold(self, names: Collection[str], reason: str) -> None:
        for worker in self.active:
            if worker.group.name in names:
                worker.hold(Hold(Phase.TRIPPED, reason))

    def _call(self, names: Collection[str]) -> None:
        for worker in self.workers:
            if worker.group.name in names:
                worker.call()

    def _spawn(self, worker: Worker) -> None:
        def work() -> None:
            try:
                worker.run()
            finally:
                worker.done = True
                self._a_worker_ended.set()

        worker.done = False
        self.clock.spawn(f"group {worker.group.name}", work)
