"""Taking turns with other processes at an instrument, a line or a sweeper's bus.

Whoever has the turn keeps it, and the connection, until another asks. So a test that is alone on
its bench never closes either. One who asks holds a second lock meanwhile, which the holder watches,
and which keeps the holder from coming straight back. A cut has a third, and goes first.
"""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import Any, Protocol

from drivers.errors import AddressBusy, InstrumentError
from drivers.sharing.locks import Locks

PATIENCE_S = 30.0
# No exchange takes this long, so the holder has hung, and sends nothing to collide with a cut.
_HUNG_S = 12.0
# A process that has asked, and does not take the free turn in this time, has been suspended.
_UNCLAIMED_S = 1.0


class Threads(Protocol):
    def now_s(self) -> float: ...

    def spawn(self, name: str, work: Callable[[], None]) -> None: ...


class SharedUse:
    def __init__(
        self,
        name: str,
        locks: Locks,
        threads: Threads,
        when_idle: Callable[[], AbstractContextManager[Any]],
        disconnect: Callable[[], None] = lambda: None,
        patience_s: float = PATIENCE_S,
    ) -> None:
        """`when_idle` is this process's own lock on it, within which every method is called.
        `disconnect` closes what the next in line will open."""
        self.is_waiting = False
        """Whether it waits for the turn, with nothing to do meanwhile."""
        self.asked_at_s: float | None = None
        """When the wait began, while it lasts."""
        self.name, self._next_lock, self._cut_lock = name, f"{name} next", f"{name} first"
        self._locks = locks
        self._threads = threads
        self._when_idle = when_idle
        self._disconnect = disconnect
        self._patience_s = patience_s
        self._turn: object | None = None
        """A token for the present turn, by which the watching thread knows that it has ended."""
        self._is_contended = False
        self._forced_at_s = -math.inf
        """When a cut last went ahead without the turn."""

    def take(
        self,
        is_cut: Callable[[], bool] = lambda: False,
        meanwhile: Callable[[], None] | None = None,
    ) -> bool:
        """Wait for the turn. True if another process may have had it since the last time.

        With something to do `meanwhile`, it waits for as long as that does not raise. A cut goes
        ahead without the turn if that cannot be had.
        """
        if self._turn:
            return False
        try:
            self.is_waiting, self.asked_at_s = meanwhile is None, self._threads.now_s()
            self._queue(is_cut, meanwhile)
        except InstrumentError:
            if not is_cut():
                raise
            self._forced_at_s = self._threads.now_s()
            return True
        finally:
            self.is_waiting, self.asked_at_s = False, None
            self._locks.give(self._next_lock)
            self._locks.give(self._cut_lock)
        if self._forced_at_s > -math.inf:
            self._disconnect()
        self._forced_at_s, self._turn = -math.inf, (turn := object())
        self._threads.spawn(f"turns at {self.name}", lambda: self._give_when_asked(turn))
        return True

    def give_way(self, is_cut: bool) -> None:
        """Between two exchanges, so that a cut need not wait for the watching thread to see it."""
        if self._turn and (
            self._is_asked(self._cut_lock) or (not is_cut and self._is_asked(self._next_lock))
        ):
            self.give()

    def give(self) -> None:
        if self._turn:
            self._turn = None
            try:
                self._disconnect()
            finally:
                self._locks.give(self.name)

    def close(self) -> None:
        """From outside `when_idle`."""
        with self._when_idle():
            self.give()

    def _queue(self, is_cut: Callable[[], bool], meanwhile: Callable[[], None] | None) -> None:
        locks, now_s = self._locks, self._threads.now_s
        began_s = seen_in_use_s = now_s()
        while True:
            is_next = (
                locks.take(self._cut_lock)
                if is_cut()
                else locks.take(self._next_lock) and not locks.is_taken(self._cut_lock)
            )
            if not is_next and locks.is_taken(self.name):
                seen_in_use_s = now_s()
            elif is_next or now_s() - seen_in_use_s >= _UNCLAIMED_S:
                if locks.take(self.name):
                    return
                seen_in_use_s = now_s()
            self._is_contended = True
            waited_s = now_s() - began_s
            is_hung = waited_s > _HUNG_S or now_s() - self._forced_at_s < _HUNG_S
            if (is_cut() and is_hung) or (meanwhile is None and waited_s > self._patience_s):
                cause = f"has not given it up for {waited_s:.0f} s"
                raise AddressBusy(f"{self.name} is in use by another altrig, which {cause}")
            locks.await_change(_UNCLAIMED_S)
            if meanwhile:
                meanwhile()

    def _give_when_asked(self, turn: object) -> None:
        while self._turn is turn and not (
            self._is_asked(self._next_lock) or self._is_asked(self._cut_lock)
        ):
            self._locks.await_change(math.inf, self._is_contended)
        if self._turn is turn:
            with self._when_idle():
                if self._turn is turn:
                    self._is_contended = True
                    self.give()

    def _is_asked(self, lock: str) -> bool:
        with suppress(InstrumentError):  # then nobody can ask, and whoever tries is told why
            return self._locks.is_taken(lock)
        return False
