"""Runs the groups side by side, each on its own thread, and passes on what concerns them."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from drivers.errors import InstrumentError
from rig.control.bench.instruments import Instruments
from rig.control.bench.intake import Announce, Intake
from rig.control.bench.safety import Outcome, make_safe, open_relays
from rig.control.bench.station import Station
from rig.control.clock import Clock
from rig.control.group.spec import GroupSpec
from rig.control.journal import log
from rig.control.orders.amendments.review import setup_of
from rig.control.orders.handler import OrderHandler
from rig.control.sharing.claims import Claims
from rig.control.sharing.handover import note_away, note_free, to_let_go, without
from rig.control.worker import Worker
from rig.errors import Refused
from rig.plan.places import held_by
from rig.plan.programme import Programme
from rig.plan.setup import Setup
from rig.store.files.inbox import Answer, Inbox
from rig.store.groups import Hold, read_hold, read_phase_entry
from rig.store.orders import Amend, Order, Pause, Rule, Stop
from rig.store.runs import read_serials
from rig.store.states import ENDED, Phase
from rig.store.writer import Store

_SHARE_EVERY_S = 1.0
LONGEST_TURN_S = 900.0
"""Of another test at the sweeper, which a large preflight may have for some minutes."""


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
        self._claims = claims
        in_use = instruments.programme
        away = without(setup.programme, [group.name for group in in_use.groups]).groups
        self.away = {group.name: store.once(read_phase_entry, group.name).phase for group in away}
        if claims:
            store.once(note_away, setup.programme, self.away)
        self.workers = [self._new_worker(group.name) for group in in_use.groups]
        """Other threads read this list, so it is replaced and never changed."""
        self._intake = Intake(in_use, instruments, clock, claims, announce)
        self._offered: set[str] = set()
        self._shared_at_s = -math.inf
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
    def in_use(self) -> Programme:
        return self._intake.in_use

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
            if awaited and awaited.order_id not in waiting and not self._intake.is_busy:
                self._awaited = None  # it is answered, or withdrawn
                self._intake.settle(self.programme, self.away)
            if self._awaited is None:
                self._rebuild()

    def share(self) -> None:
        """Let go of what another test wants and no group holds, and take back what it has left."""
        claims, programme, now_s = self._claims, self.programme, self.clock.now_s()
        if not claims or self._awaited or now_s < self._shared_at_s + _SHARE_EVERY_S:
            return
        self._shared_at_s = now_s
        if back := {n for n in self.away if claims.take_back(programme, programme.group(n))}:
            try:
                self._set_away(self.away.keys() - back)
            finally:
                claims.keep(self.in_use)
        cool = [worker for worker in self.workers if worker.has_ended_safely]
        for name in {worker.name for worker in cool} - self._offered:
            self._offered |= {name} if self._store.once(note_free, name) else set()
        if any(claims.is_wanted(held_by(programme, w.spec.group).values()) for w in cool):
            wanted = self._store.once(to_let_go, self.in_use, claims)
            for worker in (worker for worker in cool if worker.name in wanted):
                self._to_rebuild.add(worker.name)
                worker.ask_to_leave()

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
        self._intake.give_up()
        while self._running or self._intake.is_busy:
            self.wait(1.0)

    def _answer(self, order: Order, inbox: Inbox) -> Answer | None:
        """None while it has to wait, which holds up no other order."""
        concerned: set[str] = set()
        try:
            concerned = self._orders.groups_concerned(order)
            if not self._is_ready_for(order):
                return None
            # The write may outlast its command's patience. A pause can do no harm by that.
            if not (isinstance(order, Pause) or inbox.begin(order)):
                return None
            # Before as well as after, so that no group records a finding over a ruling.
            self._call(concerned if isinstance(order, Rule) else ())
            answer = self._orders.carry_out(order)
            self._call(concerned if answer.done else ())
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
        """One that changes what a group is built from finds it safe, with its record at rest."""
        if self._awaited is None or self._awaited.order_id != order.id:
            names = self._orders.groups_to_rebuild(order)
            if names is None:
                return True
            if self._awaited:  # one at a time, as each may change what the next one means
                return False
            self._awaited = _Awaited(order.id, names)
            if isinstance(order, Amend):
                self._intake.begin(setup_of(order), self.away)
        if not self._intake.has_all():
            return False
        leaving = [worker for worker in self.workers if worker.name in self._awaited.names]
        for worker in leaving:
            self._to_rebuild.add(worker.name)
            worker.ask_to_leave()
        return self._running.isdisjoint(leaving)

    def _rebuild(self) -> None:
        """From the record, as at a start. If that cannot be read, the next tick tries again."""
        left = {w.name for w in self.workers if w not in self._running} & self._to_rebuild
        if left and self._claims:  # its last reading, as it left, decides
            wanted = self._store.once(to_let_go, self.in_use, self._claims)
            self._set_away(self.away.keys() | (left & wanted))
        workers = {worker.name: worker for worker in self.workers}
        for group in without(self.programme, self.away).groups:
            old = workers.get(group.name)
            if old and old.name not in self._to_rebuild:
                old.spec.amend(self.programme)
            elif old not in self._running:
                new = self._new_worker(group.name)
                if old and old.unwritten_hold:
                    new.ask_to_hold(old.unwritten_hold)
                workers[group.name] = new
                self.workers = list(workers.values())
                self._to_rebuild.discard(group.name)
                if self._has_started:
                    self._spawn(new)

    def _set_away(self, names: Collection[str]) -> None:
        """The record comes first: a restart must not touch what this controller has let go."""
        if set(names) == self.away.keys():
            return
        with self._store.transaction() as record:
            note_away(record, self.programme, names)
            away = {name: read_phase_entry(record, name).phase for name in names}
            serials = read_serials(record)
        self.away = away
        self.workers = [worker for worker in self.workers if worker.name not in away]
        self._to_rebuild -= away.keys()
        self._intake.settle(self.programme, away)
        self._instruments.insist_on(serials)

    def _new_worker(self, name: str) -> Worker:
        spec = GroupSpec(self.programme, name)
        return Worker(spec, self._instruments, self._store, self.clock, self._cool_poll_s)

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
