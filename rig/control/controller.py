"""Runs the groups side by side, each on its own thread, and passes on what concerns them."""

from collections.abc import Collection, Mapping, Sequence

from drivers.errors import InstrumentError
from rig.control.clock import Clock
from rig.control.instruments import Instruments
from rig.control.journal import log
from rig.control.order_handler import OrderHandler
from rig.control.safety import Outcome, make_safe, open_relays
from rig.control.spec import GroupSpec
from rig.control.worker import Worker
from rig.plan.programme import Programme
from rig.plan.setup import Setup
from rig.store.groups import Hold, read_hold
from rig.store.inbox import Answer, Inbox
from rig.store.orders import Pause, Rule, Stop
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
        self.workers = [
            Worker(GroupSpec(setup.programme, group.name), instruments, store, clock, cool_poll_s)
            for group in setup.programme.groups
        ]
        self._store = store
        self._orders = OrderHandler(setup, store, live=True)
        self._stations = [worker.station for worker in self.workers]
        self._running: set[Worker] = set()
        self._a_worker_ended = clock.event()
        self._alive_at_s = clock.now_s()

    @property
    def programme(self) -> Programme:
        """As last amended."""
        return self._orders.setup.programme

    @property
    def active(self) -> list[Worker]:
        return [worker for worker in self.workers if worker.state.phase not in ENDED]

    def signs_of_life(self) -> dict[str, tuple[float, float]]:
        """For each thread, when it last gave one and how long it may go without."""
        programme = self.programme
        return {"the controller": (self._alive_at_s, programme.longest_exchange_s)} | {
            f"group {w.name}": (w.pace.alive_at_s, programme.longest_silence_s(w.spec.group))
            for w in self.workers
            if w in self._running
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
            self._alive_at_s = self.clock.now_s()
            worker.watch.account_for(outcome)

    def account_for_relays(self, errors: Mapping[str, Sequence[InstrumentError]]) -> None:
        for worker in self.workers:
            worker.watch.account_for_relays(errors[worker.name])

    def start(self) -> None:
        for worker in self.workers:
            self._spawn(worker)

    def serve(self, inbox: Inbox) -> None:
        for order in inbox.orders():
            concerned: set[str] = set()
            try:
                concerned = self._orders.groups_concerned(order)
                # Before as well as after, so that no group records a finding over a ruling.
                self._call(concerned if isinstance(order, Rule) else ())
                answer = self._orders.carry_out(order)
                self._call(concerned if answer.done else ())
            except Exception as error:
                # No order, however it was written, may end the test.
                log.error("an order could not be carried out", exc_info=error)
                answer = Answer(False, f"could not be carried out: {error}")
                if isinstance(order, Pause | Stop):  # making safe does not wait for the record
                    self._hold(concerned, f"an order to {order.kind} {answer.message}")
            self._pass_on_amendment()
            inbox.answer(order, answer)

    def pause_all(self, reason: str) -> None:
        for worker in self.active:
            if self._store.once(read_hold, worker.name) is None:
                worker.ask_to_hold(Hold(Phase.TRIPPED, reason))

    def wait(self, seconds: float) -> None:
        self._alive_at_s = self.clock.now_s()
        self._a_worker_ended.wait(seconds)
        self._a_worker_ended.clear()

    def ask_all_to_leave(self) -> None:
        for worker in self.workers:
            worker.ask_to_leave()

    def close(self) -> None:
        """Returns when every group has made safe, or tried to."""
        self.ask_all_to_leave()
        while self._running:
            self.wait(1.0)

    def _pass_on_amendment(self) -> None:
        for worker in self.workers:
            if worker.spec.programme is self.programme:
                continue
            # A group that is deep in a long poll has not hung because the new poll is shorter.
            worker.pace.show_life()
            if worker.spec.amend(self.programme):
                worker.pace.interruption.set()

    def _hold(self, names: Collection[str], reason: str) -> None:
        for worker in self.active:
            if worker.name in names:
                worker.ask_to_hold(Hold(Phase.TRIPPED, reason))

    def _call(self, names: Collection[str]) -> None:
        for worker in self.workers:
            if worker.name in names:
                worker.ask_to_read_orders()

    def _spawn(self, worker: Worker) -> None:
        def work() -> None:
            try:
                worker.run()
            finally:
                self._running.discard(worker)
                self._a_worker_ended.set()

        self._running.add(worker)
        self.clock.spawn(f"group {worker.name}", work)
