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
# No exchange takes this long, so the holder hangs, and says nothing that a cut could run into.
_HUNG_S = 12.0
# One who has asked, and leaves the turn lying for this long, has been suspended.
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
        let_go: Callable[[], None] = lambda: None,
        patience_s: float = PATIENCE_S,
    ) -> None:
        """`when_idle` is this process's own lock on it, within which every method is called.
        `let_go` closes what the next in line will open."""
        self.is_waiting = False
        """With nothing to do meanwhile."""
        self.asked_at_s: float | None = None
        """When the wait began, while it lasts."""
        self.name, self._next, self._first = name, f"{name} next", f"{name} first"
        self._locks = locks
        self._threads = threads
        self._when_idle = when_idle
        self._let_go = let_go
        self._patience_s = patience_s
        self._tenure: object | None = None
        self._has_met_others = False
        self._forced_at_s = -math.inf

    def take(
        self,
        is_cut: Callable[[], bool] = lambda: False,
        meanwhile: Callable[[], None] | None = None,
    ) -> bool:
        """True if another may have had it since the last time.

        With something to do `meanwhile`, it waits for as long as that does not raise. A cut goes
        ahead without the turn if that cannot be had.
        """
        if self._tenure:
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
            self._locks.give(self._next)
            self._locks.give(self._first)
        if self._forced_at_s > -math.inf:
            self._let_go()
        self._forced_at_s, self._tenure = -math.inf, (tenure := object())
        self._threads.spawn(f"turns at {self.name}", lambda: self._give_when_asked(tenure))
        return True

    def give_way(self, is_cut: bool) -> None:
        """Between two exchanges, so that a cut need not wait for the watching thread to see it."""
        if self._tenure and (self._is_asked(self._first) or (not is_cut and self._is_asked())):
            self.give()

    def give(self) -> None:
        if self._tenure:
            self._tenure = None
            try:
                self._let_go()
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
                locks.take(self._first)
                if is_cut()
                else locks.take(self._next) and not locks.is_taken(self._first)
            )
            if not is_next and locks.is_taken(self.name):
                seen_in_use_s = now_s()
            elif is_next or now_s() - seen_in_use_s >= _UNCLAIMED_S:
                if locks.take(self.name):
                    return
                seen_in_use_s = now_s()
            self._has_met_others = True
            waited_s = now_s() - began_s
            is_hung = waited_s > _HUNG_S or now_s() - self._forced_at_s < _HUNG_S
            if (is_cut() and is_hung) or (meanwhile is None and waited_s > self._patience_s):
                cause = f"has not given it up for {waited_s:.0f} s"
                raise AddressBusy(f"{self.name} is in use by another altrig, which {cause}")
            locks.await_change(_UNCLAIMED_S)
            if meanwhile:
                meanwhile()

    def _give_when_asked(self, tenure: object) -> None:
        while self._tenure is tenure and not (self._is_asked() or self._is_asked(self._first)):
            self._locks.await_change(math.inf, self._has_met_others)
        if self._tenure is tenure:
            with self._when_idle():
                if self._tenure is tenure:
                    self._has_met_others = True
                    self.give()

    def _is_asked(self, mark: str | None = None) -> bool:
        with suppress(InstrumentError):  # then nobody can ask, and whoever tries is told why
            return self._locks.is_taken(mark or self._next)
        return False
