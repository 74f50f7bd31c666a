"""Runs the groups side by side, each on its own thread, and passes on what concerns them."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from drivers.errors import InstrumentError
from rig.control.bench.instruments import Instruments
from rig.control.bench.safety import Outcome, make_safe, open_relays
from rig.control.bench.station import Station
from rig.control.bench_use import Announce, BenchUse
from rig.control.clock import Clock
from rig.control.group.context import GroupContext
from rig.control.journal import log
from rig.control.orders.amendments.review import setup_of
from rig.control.orders.handler import OrderHandler
from rig.control.sharing.claims import Claims
from rig.control.sharing.handover import without
from rig.control.worker import Worker
from rig.errors import Refused
from rig.plan.programme import Programme
from rig.plan.setup import Setup
from rig.store.files.inbox import Answer, Inbox
from rig.store.groups import Hold, read_hold
from rig.store.orders import Amend, Order, Pause, Rule, Stop
from rig.store.states import ENDED, Phase
from rig.store.writer import Store

LONGEST_TURN_S = 900.0
"""The longest that another test should keep a sweeper. A large preflight takes some minutes."""


class _Awaited(NamedTuple):
    """An order that stays in the inbox until these groups have made safe and left."""

    order_id: str
    names: set[str]


class Controller:
    def __init__(
        self,
        setup: Setup,
        instruments: Instruments,
        store: Store,
        clock: Clock,
        cool_poll_s: float = 0.0,
        announce: Announce | None = None,
        claims: Claims | None = None,
    ) -> None:
        """It neither reads nor touches a group that the `instruments` leave out."""
        self.clock = clock
        self._instruments = instruments
        self._store = store
        self._cool_poll_s = cool_poll_s
        self._orders = OrderHandler(setup, store, live=True)
        self.bench_use = BenchUse(setup.programme, instruments, store, clock, claims, announce)
        self.workers = [self._new_worker(group.name) for group in self.bench_use.in_use.groups]
        """Other threads read this list, so it is replaced and never changed."""
        self._has_started = False
        self._awaited: _Awaited | None = None
        self._to_rebuild: set[str] = set()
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

    @property
    def _stations(self) -> list[Station]:
        return [worker.station for worker in self.workers]

    def signs_of_life(self) -> dict[str, tuple[float, float]]:
        """For each thread, when it last gave one and how long it may go without."""
        programme = self.programme
        return {"the controller": (self._alive_at_s, programme.longest_exchange_s)} | {
            f"group {w.name}": (w.pace.alive_at_s, programme.longest_silence_s(w.context.group))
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
        """Before any group has started."""
        for worker in self.workers:
            self._alive_at_s = self.clock.now_s()
            worker.account_for(outcome)

    def account_for_relays(self, errors: Mapping[str, Sequence[InstrumentError]]) -> None:
        for worker in self.workers:
            worker.watch.account_for_relays(errors[worker.name])

    def start(self) -> None:
        self._has_started = True
        for worker in self.workers:
            self._spawn(worker)

    def serve(self, inbox: Inbox) -> None:
        waiting = set()
        try:
            for order in inbox.orders():
                answer = self._answer(order, inbox)
                if answer is None:
                    waiting.add(order.id)
                else:
                    inbox.answer(order, answer)
        finally:
            awaited = self._awaited
            if awaited and awaited.order_id not in waiting and not self.bench_use.is_busy:
                self._awaited = None  # it is answered, or withdrawn
                self.bench_use.settle(self.programme)
            if self._awaited is None:
                self._rebuild()

    def share(self) -> None:
        """Let go of what another test wants and no group holds, and take back what it has left."""
        if not self._awaited:
            ended = [worker.context.group for worker in self.workers if worker.has_ended_safely]
            self._ask_to_rebuild(self.bench_use.share(self.programme, ended))

    def overdue_turns(self) -> list[str]:
        return self._instruments.awaited_since(self.clock.now_s() - LONGEST_TURN_S)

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
        self.bench_use.give_up()
        while self._running or self.bench_use.is_busy:
            self.wait(1.0)

    def _answer(self, order: Order, inbox: Inbox) -> Answer | None:
        """None while it has to wait, which holds up no other order."""
        concerned: set[str] = set()
        try:
            concerned = self._orders.groups_concerned(order)
            if not self._is_ready_for(order):
                return None
            # Marked as begun, so that a command that gives up can say that it may yet take effect.
            # A late pause does no harm, and so does not wait for that write.
            if not (isinstance(order, Pause) or inbox.begin(order)):
                return None
            # Before as well as after, so that no group records a finding over a ruling.
            self._ask_to_read_orders(concerned if isinstance(order, Rule) else ())
            answer = self._orders.carry_out(order)
            self._ask_to_read_orders(concerned if answer.done else ())
        except Refused as refusal:
            answer = Answer(False, str(refusal))
        except Exception as error:
            # No order, however it was written, may end the test.
            log.error("an order could not be carried out", exc_info=error)
            answer = Answer(False, f"could not be carried out: {error}")
            if isinstance(order, Pause | Stop):  # making safe does not wait for the record
                self._hold(concerned, f"an order to {order.kind} {answer.message}")
        return answer

    def _is_ready_for(self, order: Order) -> bool:
        """An order that changes what groups are built from waits until their threads have ended."""
        if self._awaited is None or self._awaited.order_id != order.id:
            names = self._orders.groups_to_rebuild(order)
            if names is None:
                return True
            if self._awaited:  # one at a time, as each may change what the next one means
                return False
            self._awaited = _Awaited(order.id, names)
            if isinstance(order, Amend):
                self.bench_use.take_up(setup_of(order))
        if not self.bench_use.has_all():
            return False
        return self._running.isdisjoint(self._ask_to_rebuild(self._awaited.names))

    def _ask_to_rebuild(self, names: Collection[str]) -> list[Worker]:
        leaving = [worker for worker in self.workers if worker.name in names]
        for worker in leaving:
            self._to_rebuild.add(worker.name)
            worker.ask_to_leave()
        return leaving

    def _rebuild(self) -> None:
        """From the record, as at a start. If that cannot be read, the next tick tries again."""
        left = {w.name for w in self.workers if w not in self._running} & self._to_rebuild
        self.bench_use.let_go(self.programme, left, self._drop_the_away)
        workers = {worker.name: worker for worker in self.workers}
        for group in without(self.programme, self.bench_use.away).groups:
            old = workers.get(group.name)
            if old and old.name not in self._to_rebuild:
                old.context.programme = self.programme
            elif old not in self._running:
                new = self._new_worker(group.name)
                if old and old.unwritten_hold:
                    new.ask_to_hold(old.unwritten_hold)
                workers[group.name] = new
                self.workers = list(workers.values())
                self._to_rebuild.discard(group.name)
                if self._has_started:
                    self._spawn(new)

    def _drop_the_away(self) -> None:
        away = self.bench_use.away
        self.workers = [worker for worker in self.workers if worker.name not in away]
        self._to_rebuild -= away.keys()

    def _new_worker(self, name: str) -> Worker:
        context = GroupContext(self.programme, name, self._instruments, self._store, self.clock)
        return Worker(context, self._cool_poll_s)

    def _hold(self, names: Collection[str], reason: str) -> None:
        for worker in self.active:
            if worker.name in names:
                worker.ask_to_hold(Hold(Phase.TRIPPED, reason))

    def _ask_to_read_orders(self, names: Collection[str]) -> None:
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
