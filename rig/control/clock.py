"""Time. Nothing else in the controller reads it, sleeps, or waits for another thread."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

from rig.system import boot_id, uptime_s


class Event(Protocol):
    def set(self) -> None: ...

    def clear(self) -> None: ...

    def is_set(self) -> bool: ...

    def wait(self, timeout: float | None = None) -> bool: ...


class Clock(Protocol):
    boot: str | None
    """Equal in two clocks whose `now_s` can be compared."""

    def now_s(self) -> float:
        """Monotonic: the source of every duration."""

    def utc_s(self) -> float:
        """For stamps only, as it can be stepped."""

    def sleep(self, seconds: float) -> None: ...

    def event(self) -> Event: ...

    def lock(self) -> "FairLock": ...

    def spawn(self, name: str, work: Callable[[], None]) -> None: ...


class FairLock:
    """Re-entrant, and first come first served, so that no group starves at the sweeper."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._mutex = threading.Lock()
        self._queue: deque[tuple[int, Event]] = deque()
        self._owner: int | None = None
        self._depth = 0

    def __enter__(self) -> None:
        if turn := self._join_queue():
            turn.wait()

    @contextmanager
    def queueing(self, meanwhile: Callable[[], None]) -> Iterator[None]:
        """Like `with`, but calls `meanwhile` each second. If that raises, its place is given up."""
        turn = self._join_queue()
        try:
            while turn and not turn.wait(1.0):
                meanwhile()
            yield
        finally:
            me = threading.get_ident()
            with self._mutex:
                self._queue = deque(place for place in self._queue if place[0] != me)
                is_mine = self._owner == me
            if is_mine:
                self.__exit__()

    def _join_queue(self) -> Event | None:
        """None if there is no need to wait."""
        me = threading.get_ident()
        with self._mutex:
            if self._owner in (None, me):
                self._owner = me
                self._depth += 1
                return None
            turn = self._clock.event()
            self._queue.append((me, turn))
        return turn

    def __exit__(self, *_: object) -> None:
        with self._mutex:
            self._depth -= 1
            if self._depth == 0:
                self._owner = None
                if self._queue:
                    self._owner, turn = self._queue.popleft()
                    self._depth = 1
                    turn.set()


class RealClock:
    def __init__(self) -> None:
        self.boot = boot_id()

    def now_s(self) -> float:
        return uptime_s()

    def utc_s(self) -> float:
        return time.time()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(0.0, seconds))

    def event(self) -> Event:
        return threading.Event()

    def lock(self) -> FairLock:
        return FairLock(self)

    def spawn(self, name: str, work: Callable[[], None]) -> None:
        threading.Thread(target=work, name=name, daemon=True).start()
