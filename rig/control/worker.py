"""A group's thread: it runs the test, and whatever ends that, makes safe and decides what next."""

from collections import Counter

from drivers.errors import InstrumentError
from rig.control.alarms import announce_rest
from rig.control.group import GroupRun, Interrupted
from rig.control.journal import add_event, log
from rig.control.life_test import life_test
from rig.control.pid_test import pid_test
from rig.control.rest import RestWatch
from rig.control.trip import Trip
from rig.store.alarms import CONDITIONS
from rig.store.holds import Hold, add_hold, read_hold
from rig.store.states import AT_REST, ENDED, Phase
from rig.store.writer import StoreError

FIRST_RETRY_S = 1.0
LONGEST_RETRY_S = 300.0


class Worker:
    def __init__(self, group: GroupRun, cool_poll_s: float) -> None:
        self.group = group
        self.watch = RestWatch(group, cool_poll_s)
        self.closing = False
        self.done = True
        """No thread is running this."""
        self._faults: Counter[str] = Counter()
        self._faults_at_cycle = 0
        self._unwritten_hold: Hold | None = None
        self._trip: Trip | None = None
        """To recover from, before anything else."""
        self._has_an_order = False

    def run(self) -> None:
        """Until it is closed. A group that has ended is still watched."""
        try:
            while not self.closing:
                self._step()
        finally:
            self._leave()

    def close(self) -> None:
        self.closing = True
        self.group.attention.set()

    def call(self) -> None:
        """From any thread: an order concerns this group."""
        self._has_an_order = True
        self.group.attention.set()

    def hold(self, hold: Hold) -> None:
        """From any thread. It holds even if it cannot be written down."""
        if self._unwritten_hold is None:
            self._unwritten_hold = hold
            self.group.attention.set()

    def interrupt(self, trip: Trip) -> None:
        """From any thread: a fault that the group cannot see for itself."""
        self._trip = self._trip or trip
        self.group.attention.set()

    def _step(self) -> None:
        self.group.attention.clear()
        trip, self._trip = self._trip, None
        if self.closing:
            return
        try:
            if trip:
                self._recover(trip)
            else:
                self._attempt()
        except Interrupted:
            pass
        except Exception as error:
            self._trip = _as_trip(error)
            if trip:  # recovering has failed too, and must not spin
                self.group.clock.sleep(FIRST_RETRY_S)

    def _attempt(self) -> None:
        group, watch = self.group, self.watch
        was_ordered, self._has_an_order = self._has_an_order, False
        outcome = watch.secure()
        if was_ordered:
            group.alarms.read_again()
            watch.close_switched_on(outcome)
        if group.phase in ENDED:
            self._stay_ended()
        if watch.danger:
            raise watch.danger
        self._write_hold()
        group.ledger.catch_up()
        group.ledger.read_findings()
        if hold := read_hold(group.store.query, group.name):
            self._faults.clear()
            self._rest(hold.phase, hold.reason)
        self._run_the_test()

    def _stay_ended(self) -> None:
        """Until interrupted. A command waits for the entry that says it was made safe anew."""
        group = self.group
        while self.watch.danger:
            self.watch.keep_watch(LONGEST_RETRY_S)
        # A stop with no controller may have added to its reason that it could not make safe.
        hold = read_hold(group.store.query, group.name) if group.phase is Phase.STOPPED else None
        with group.alarms.without_the_disk():
            group.enter(group.phase, hold.reason if hold else group.reason, group.safe_to_open)
        self.watch.keep_watch()

    def _run_the_test(self) -> None:
        group, watch = self.group, self.watch
        if (heated_to_c := watch.heated_to_c) is not None:
            raise Trip(
                "too-hot", f"the chamber was told to cool, and heated to {heated_to_c:.0f} °C"
            )
        for error in watch.open_relays():
            raise error
        watch.leave()
        reason = pid_test(group) if group.setup.plan.is_biased else life_test(group)
        watch.secure()
        if watch.danger:
            raise watch.danger
        self._rest(Phase.FINISHED, reason)

    def _rest(self, phase: Phase, reason: str) -> None:
        """Until interrupted."""
        self.group.enter(phase, reason)
        announce_rest(self.group.alarms, phase, reason)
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
        if not self._has_an_order:
            self.watch.keep_watch(min(delay_s, LONGEST_RETRY_S))

    def _report(self, trip: Trip) -> None:
        group = self.group
        if group.cycles_completed > self._faults_at_cycle:
            self._faults.clear()
            self._faults_at_cycle = group.cycles_completed
        self._faults[trip.kind] += 1
        latched = trip.tries is not None and self._faults[trip.kind] >= trip.tries
        is_open = any((a.kind, a.cell) == (trip.kind, trip.cell) for a in group.alarms.open)
        if trip.kind not in CONDITIONS and not is_open:  # the watch raises those itself
            advice = "" if latched else "; trying again by itself"
            group.say("warning", trip.kind, f"{trip}{advice}", trip.cell)
        if group.phase in ENDED:
            return
        if latched:
            self._unwritten_hold = self._unwritten_hold or Hold(Phase.TRIPPED, str(trip))
        with group.alarms.without_the_disk():
            self._write_hold()
            group.enter(Phase.RECOVERING, str(self.watch.danger or trip))

    def _write_hold(self) -> None:
        hold, group = self._unwritten_hold, self.group
        if hold is None:
            return
        # A person's pause or stop stands, and holds the group just as well.
        held = read_hold(group.store.query, group.name)
        with group.store.transaction() as record:
            if held is None:
                add_hold(record, group.name, hold)
            message = f"group {group.name}: {hold.reason}; it waits for a person to resume it"
            add_event(record, "error", "trip", message, group.name)
        self._unwritten_hold = None
        group.alarms.read_again()

    def _leave(self) -> None:
        group, watch = self.group, self.watch
        watch.secure()
        if self._trip and self._trip.tries == 1:  # it must still hold after a restart
            self._report(self._trip)
        if group.phase not in AT_REST:
            reason = f"could not be made safe: {watch.danger}" if watch.danger else None
            with group.alarms.without_the_disk():
                group.enter(Phase.INTERRUPTED, reason)
        watch.open_relays(interruptible=False)


def _as_trip(error: Exception) -> Trip:
    if isinstance(error, Trip):
        return error
    if isinstance(error, InstrumentError):
        return Trip("instrument", str(error), tries=None)
    if isinstance(error, StoreError):
        return Trip("disk", str(error))
    log.error("a fault in altrig itself", exc_info=error)
    return Trip("internal", f"a fault in altrig itself, with details in run.log: {error!r}")
