"""Who speaks next on a line or a bus that several instruments share.

A turn lasts for one exchange. Turns go in the order of asking, except that a unit which is being
switched off, which is called a cut, has them all.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol

_is_cutting = ContextVar("is_cutting", default=False)


class Event(Protocol):
    def set(self) -> None: ...

    def wait(self) -> object: ...


@contextmanager
def cutting() -> Iterator[None]:
    """What this thread asks of instruments meanwhile switches an output off."""
    before = _is_cutting.set(True)
    try:
        yield
    finally:
        _is_cutting.reset(before)


def is_cutting() -> bool:
    return _is_cutting.get()


class Turns:
    """A unit is any object, and is used by one thread at a time."""

    def __init__(self, new_event: Callable[[], Event]) -> None:
        self.silent: set[object] = set()
        """The units whose last exchange failed."""
        self._new_event = new_event
        self._mutex = threading.Lock()
        self._holder: object | None = None
        self._waiting: dict[object, Event] = {}
        self._cuts: list[object] = []
        self._busy: set[object] = set()

    @contextmanager
    def turn(self, unit: object) -> Iterator[None]:
        """Re-entrant."""
        if self._holder is unit:
            yield
            return
        try:
            self._take(unit)
            yield
        finally:
            self._give_up(unit)

    @contextmanager
    def cut(self, unit: object) -> Iterator[None]:
        """Entered ahead of the unit's own lock, so that the operation under way goes first too."""
        with self._mutex:
            self._cuts.append(unit)
            self._grant()
        try:
            yield
        finally:
            with self._mutex:
                self._cuts.remove(unit)
                self._grant()

    def lend_turn(self, unit: object, wait: Callable[[], None]) -> None:
        """Within a turn: the others go on while the unit is busy, even if a cut waits for it."""
        self._busy.add(unit)
        try:
            self._give_up(unit)
            wait()
        finally:
            self._busy.remove(unit)
        self._take(unit)

    @property
    def has_cut(self) -> bool:
        """One that waits, or is under way."""
        return bool(self._cuts)

    def is_held_by(self, unit: object) -> bool:
        return self._holder is unit

    def _take(self, unit: object) -> None:
        granted = self._new_event()
        with self._mutex:
            self._waiting[unit] = granted
            self._grant()
        granted.wait()

    def _give_up(self, unit: object) -> None:
        with self._mutex:
            self._waiting.pop(unit, None)
            if self._holder is unit:
                self._holder = None
            self._grant()

    def _grant(self) -> None:
        if self._holder is not None:
            return
        cuts = [unit for unit in self._cuts if unit not in self._busy]
        # The line is kept free between a cut's exchanges, but not for a unit that may be dead:
        # that one is cut again and again, and nobody else would be heard.
        ranked = [
            *(unit for unit in cuts if unit not in self.silent),
            *(unit for unit in cuts if unit in self._waiting),
            *self._waiting,
        ]
        if ranked and ranked[0] in self._waiting:
            self._holder = ranked[0]
            self._waiting.pop(ranked[0]).set()
