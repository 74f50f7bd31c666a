"""A thread that never touches the disk, and cuts the stress when the disk or a group is stuck."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rig.control.bench.safety import cut_sources
from rig.control.controller import Controller
from rig.control.journal import Alert, Tell
from rig.control.trip import Trip
from rig.store.kinds import Kind
from rig.store.states import ACTIVE
from rig.store.writer import Store

_TICK_S = 0.5
# A sound disk under load flushes within a second or two. A false alarm costs only a retry.
_DISK_HUNG_S = 5.0
_ORDER_UNHEEDED_S = 2.0


@contextmanager
def watching_for_stalls(
    controller: Controller, store: Store, tell: Tell, tick_s: float
) -> Iterator[None]:
    over, ended = controller.clock.event(), controller.clock.event()
    watch = _StallWatch(controller, store, tell, max(tick_s, _TICK_S))

    def work() -> None:
        try:
            while not over.wait(watch.tick_s):
                watch.look()
        finally:
            ended.set()

    controller.clock.spawn("stall watch", work)
    try:
        yield
    finally:
        over.set()
        ended.wait()


class _StallWatch:
    """It counts its ticks in place of seconds, so that a computer that slept has not hung."""

    def __init__(self, controller: Controller, store: Store, tell: Tell, tick_s: float) -> None:
        self.tick_s = tick_s
        self._controller = controller
        self._store = store
        self._tell = tell
        self._ticks: Counter[object] = Counter()
        self._has_told = False

    def look(self) -> None:
        calls = list(self._store.disk_calls.copy().values())
        workers = self._controller.workers
        called = [w for w in workers if w.pace.interruption.is_set() and w.ledger.may_be_on]
        self._ticks = Counter({each: self._ticks[each] + 1 for each in (*calls, *called)})
        if self._overdue(calls, _DISK_HUNG_S):
            self._cut_for_the_disk()
        elif waiting := self._overdue(called, _ORDER_UNHEEDED_S):
            # In the queue for a silent meter, perhaps. Each confirms and records it when it can.
            cut_sources([worker.station for worker in workers if worker in waiting])
        self._has_told &= bool(calls)

    def _overdue(self, things: Iterable[object], limit_s: float) -> list[object]:
        """Each is overdue again after the same time, for as long as it lasts."""
        overdue = [each for each in things if (self._ticks[each] - 1) * self.tick_s >= limit_s]
        for each in overdue:
            self._ticks[each] = 1
        return overdue

    def _cut_for_the_disk(self) -> None:
        cause = f"the run's disk has not answered for {_DISK_HUNG_S:g} s"
        for worker in self._controller.workers:
            if worker.state.phase in ACTIVE:
                worker.ask_to_recover(Trip(Kind.DISK, cause, tries=None))
        outcome = self._controller.cut()
        if not self._has_told:
            self._has_told = True
            advice = "The test goes on by itself if the disk comes back. Check the disk."
            name = self._controller.programme.name
            self._tell(
                Alert("disk hung", name, f"{cause}; {outcome}. {advice}", bool(outcome.errors))
            )
