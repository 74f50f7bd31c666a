"""A group's thread: it runs the engine, makes safe whenever that ends, and decides what next."""

from collections import Counter
from dataclasses import dataclass

from drivers.errors import InstrumentError
from rig.control.alarms import announce_rest
from rig.control.bench.safety import Outcome
from rig.control.engine.sequence import Engine
from rig.control.group.context import GroupContext
from rig.control.group.pace import Interrupted
from rig.control.group.rest import RestWatch
from rig.control.journal import log, log_event
from rig.control.preflight.arrivals import Arrivals
from rig.control.preflight.joining import is_unproved, prove
from rig.control.trip import Trip
from rig.store.alarms import CONDITIONS
from rig.store.groups import Hold, add_hold, read_hold
from rig.store.kinds import Kind
from rig.store.states import ACTIVE, AT_REST, ENDED, Phase
from rig.store.writer import StoreError

FIRST_RETRY_S = 1.0
LONGEST_RETRY_S = 300.0


@dataclass
class _Requests:
    """What the thread is to see to, once it has been interrupted. Any thread may add to them."""

    leave: bool = False
    read_orders: bool = False
    recover_from: Trip | None = None
    hold: Hold | None = None
    """It stays until it is on the record."""
    hold_is_for: str | None = None
    """The unit whose fault has tripped the group."""


class Worker:
    def __init__(self, context: GroupContext, cool_poll_s: float) -> None:
        self.context = context
        self.name = context.group.name
        self.station = context.station
        self.ledger = context.ledger
        self.state = context.state
        self.pace = context.pace
        self.watch = RestWatch(context, cool_poll_s)
        self._store = context.store
        self._alarms = context.alarms
        self._is_measured = context.programme.is_measured(context.group)
        self._engine = Engine(context)
        self._arrivals = Arrivals(context)
        self._requests = _Requests()
        self._faults: Counter[str] = Counter()
        self._faults_at_cycle = 0

    def run(self) -> None:
        """Until it is asked to leave. A group that has ended is still watched."""
        try:
            while not self._requests.leave:
                self._step()
        finally:
            self._leave()

    @property
    def unwritten_hold(self) -> Hold | None:
        return self._requests.hold

    @property
    def has_ended_safely(self) -> bool:
        """By its newest readings, which the record lacks if the disk has failed. An oven that
        nothing measures is never known to be cool."""
        is_safe = self.state.safe_to_open if self._is_measured else not self.watch.danger
        return self.state.phase in ENDED and is_safe

    def account_for(self, outcome: Outcome) -> None:
        """The record has the group as the last controller left it, perhaps under stress."""
        self.watch.account_for(outcome)
        if self.state.phase in ACTIVE and not self.watch.danger:
            with self._alarms.without_the_disk():
                self.state.enter(Phase.INTERRUPTED)

    def ask_to_leave(self) -> None:
        self._requests.leave = True
        self.pace.interruption.set()

    def ask_to_read_orders(self) -> None:
        self._requests.read_orders = True
        self.pace.interruption.set()

    def ask_to_hold(self, hold: Hold) -> None:
        """It holds even if that cannot be written down."""
        if self._requests.hold is None:
            self._requests.hold = hold
            self.pace.interruption.set()

    def ask_to_recover(self, trip: Trip) -> None:
        """From a fault that the group cannot see for itself."""
        self._requests.recover_from = self._requests.recover_from or trip
        self.pace.interruption.set()

    def _step(self) -> None:
        requests = self._requests
        self.pace.interruption.clear()
        trip, requests.recover_from = requests.recover_from, None
        if requests.leave:
            return
        try:
            if trip:
                self._recover(trip)
            else:
                self._attempt()
        except Interrupted:
            pass
        except Exception as error:
            requests.recover_from = _as_trip(error)
            if trip:  # recovering has failed too, and must not spin
                self.pace.clock.sleep(FIRST_RETRY_S)

    def _attempt(self) -> None:
        """Make safe, and then do as the record says: stay ended, rest, or run the test."""
        watch = self.watch
        was_ordered, self._requests.read_orders = self._requests.read_orders, False
        outcome = watch.secure()
        if was_ordered:
            self._alarms.read_again()
            watch.close_switched_on(outcome)
        if self.state.phase in ENDED:
            self._stay_ended()
        if watch.danger:
            raise watch.danger
        self._write_hold()
        self.ledger.catch_up()
        self.ledger.read_findings()
        if hold := self._store.once(read_hold, self.name):
            self._faults.clear()
            self._rest(hold.phase, hold.reason)
        self._run_the_test()

    def _stay_ended(self) -> None:
        """Until interrupted. It enters its phase anew, which a pause or a stop waits to see."""
        state = self.state
        while self.watch.danger:
            self.watch.keep_watch(LONGEST_RETRY_S)
        # A stop with no controller may have added to its reason that it could not make safe.
        hold = self._store.once(read_hold, self.name) if state.phase is Phase.STOPPED else None
        with self._alarms.without_the_disk():
            state.enter(state.phase, hold.reason if hold else state.reason, state.safe_to_open)
        self.watch.keep_watch()

    def _run_the_test(self) -> None:
        watch = self.watch
        if (heated_to_c := watch.heated_to_c) is not None:
            cause = f"the chamber was told to cool, and heated to {heated_to_c:.0f} °C"
            raise Trip(Kind.TOO_HOT, cause)
        for error in watch.open_relays():
            raise error
        watch.end_rest()
        if is_unproved(self.context):
            self.state.enter(Phase.PREFLIGHT)
            prove(self.context, watch.look)
        self._arrivals.prove()
        reason = self._engine.run()
        watch.secure()
        if watch.danger:
            raise watch.danger
        self._rest(Phase.FINISHED, reason)

    def _rest(self, phase: Phase, reason: str) -> None:
        """Until interrupted."""
        self.state.enter(phase, reason)
        announce_rest(self._alarms, phase, reason, self._is_measured)
        self.watch.publish()
        self.watch.keep_watch()

    def _recover(self, trip: Trip) -> None:
        """Make safe before logging, as the disk may be what failed."""
        try:
            # A danger comes from an attempt to make safe that has only just been made.
            if trip.kind not in CONDITIONS:
                self.watch.secure()
        finally:
            self._report(trip)
        delay_s = FIRST_RETRY_S * 2 ** min(self._faults.total() - 1, 20)
        if not self._requests.read_orders:
            self.watch.keep_watch(min(delay_s, LONGEST_RETRY_S))

    def _report(self, trip: Trip) -> None:
        if self._engine.cycles_completed > self._faults_at_cycle:
            self._faults.clear()
            self._faults_at_cycle = self._engine.cycles_completed
        self._faults[trip.kind] += 1
        latched = trip.tries is not None and self._faults[trip.kind] >= trip.tries
        is_open = self._alarms.is_open_for(trip.kind, trip.cell)
        if trip.kind not in CONDITIONS and not is_open:  # the watch raises those itself
            advice = "" if latched else "; trying again by itself"
            self._alarms.say("warning", trip.kind, f"{trip}{advice}", trip.cell)
        if self.state.phase in ENDED:
            return
        if latched and self._requests.hold is None:
            self._requests.hold = Hold(Phase.TRIPPED, str(trip))
            self._requests.hold_is_for = trip.cell
        with self._alarms.without_the_disk():
            self._write_hold()
            self.state.enter(Phase.RECOVERING, str(self.watch.danger or trip))

    def _write_hold(self) -> None:
        if (hold := self._requests.hold) is None:
            return
        with self._store.transaction() as record:
            # A person's pause or stop stands, and holds the group just as well.
            if read_hold(record, self.name) is None:
                add_hold(record, self.name, hold)
            message = f"group {self.name}: {hold.reason}; it waits for a person to resume it"
            log_event(record, "error", Kind.TRIP, message, self.name, self._requests.hold_is_for)
        self._requests.hold = self._requests.hold_is_for = None
        self._alarms.read_again()

    def _leave(self) -> None:
        watch, trip = self.watch, self._requests.recover_from
        watch.secure()
        if trip and trip.tries == 1:  # it must still hold after a restart
            self._report(trip)
        if self.state.phase not in AT_REST:
            reason = f"could not be made safe: {watch.danger}" if watch.danger else None
            with self._alarms.without_the_disk():
                self.state.enter(Phase.INTERRUPTED, reason)
        watch.open_relays(interruptible=False)


def _as_trip(error: Exception) -> Trip:
    if isinstance(error, Trip):
        return error
    if isinstance(error, InstrumentError):
        return Trip(Kind.INSTRUMENT, str(error), tries=None)
    if isinstance(error, StoreError):
        return Trip(Kind.DISK, str(error))
    log.error("a fault in altrig itself", exc_info=error)
    return Trip(Kind.INTERNAL, f"a fault in altrig itself, with details in run.log: {error!r}")
