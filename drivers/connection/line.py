"""The port under one link, or under all the links of a shared line."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress

from drivers.connection import prologix
from drivers.connection.transport import Transport
from drivers.connection.turns import Turns, is_cutting
from drivers.sharing.shared_use import SharedUse

_NO_WAIT = nullcontext()


class Line:
    """It is open while any of its units is connected. A failure closes it for them all, as the
    port may be the cause, and the next exchange opens it again.

    The instruments on a GPIB board have a line each, and share only their `Turns`.
    """

    def __init__(self, turns: Turns | None = None, has_prologix: bool = False) -> None:
        self.has_prologix = has_prologix
        self.speaker: object | None = None
        """The unit that was last addressed, if that is certain."""
        self.failures = 0
        """How often it has been reset. After each time, a late reply may be on its way."""
        self.shared_use: SharedUse | None = None
        """The turns that it takes with other processes."""
        self.only_makes_safe = False
        """All that is sent on it makes safe, and so goes ahead of other processes."""
        self._turns = turns
        self._mutex = threading.Lock()
        self._units: set[object] = set()
        self._port: Transport | None = None

    @property
    def is_shared(self) -> bool:
        return self._turns is not None

    def has(self, unit: object) -> bool:
        return unit in self._units

    def join(self, unit: object) -> None:
        with self._mutex:
            self._units.add(unit)

    def leave(self, unit: object) -> None:
        with self._mutex:
            self._units.discard(unit)
            if not self._units:
                self._close()

    def port(self, open_port: Callable[[], Transport]) -> Transport:
        """For a unit that has joined, in its turn."""
        if self._port is None:
            self._port = open_port()
            if self.has_prologix:
                self._port.send(prologix.SET_UP)
        return self._port

    def note_answer(self, unit: object) -> None:
        if self._turns:
            self._turns.silent.discard(unit)

    def note_failure(self, unit: object) -> None:
        if self._turns:
            self._turns.silent.add(unit)
            if not self._turns.is_held_by(unit):  # it was interrupted while its turn was lent
                return
        self.reset()

    def reset(self) -> None:
        """After a failure, or before another process speaks."""
        self.failures += 1
        self._close()

    def turn(self, unit: object) -> AbstractContextManager[None]:
        if not self._turns or self._turns.is_held_by(unit):
            return _NO_WAIT
        return (
            self._turn_among_processes(self._turns, unit)
            if self.shared_use
            else self._turns.turn(unit)
        )

    def precedence(self, unit: object) -> AbstractContextManager[None]:
        """Around an operation, which goes ahead of the other units' if it is a cut."""
        return self._turns.cut(unit) if self._turns and is_cutting() else _NO_WAIT

    def lend_turn(self, unit: object, wait: Callable[[], None]) -> None:
        if self._turns:
            self._turns.lend_turn(unit, wait)
            self._take_from_other_processes(self._turns, unit)
        else:
            wait()

    @contextmanager
    def _turn_among_processes(self, turns: Turns, unit: object) -> Iterator[None]:
        with turns.turn(unit):
            self._take_from_other_processes(turns, unit)
            yield

    def _take_from_other_processes(self, turns: Turns, unit: object) -> None:
        """A neighbour's cut may come while this unit waits. It then has the line first."""

        def is_cut() -> bool:
            return self.only_makes_safe or turns.has_cut

        if shared := self.shared_use:
            shared.give_way(is_cut())
            if shared.take(is_cut) and turns.has_cut and not is_cutting():
                turns.lend_turn(unit, lambda: None)
                shared.take(lambda: self.only_makes_safe)

    def _close(self) -> None:
        port, self._port, self.speaker = self._port, None, None
        if port is not None:
            with suppress(OSError):  # a port that cannot be closed is already gone
                port.close()
