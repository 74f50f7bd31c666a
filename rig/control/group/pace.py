"""How a group's thread waits: it shows that it has not hung, and it can be interrupted."""

from collections.abc import Callable

from rig.control.clock import Clock
from rig.store.states import LONGEST_REST_POLL_S


class Interrupted(Exception):
    """Raised in a wait when an order or a shutdown is waiting."""


class Pace:
    def __init__(self, poll_s: float, clock: Clock) -> None:
        self.clock = clock
        self.interruption = clock.event()
        """Set from any thread."""
        self.alive_at_s = clock.now_s()
        self._poll_s = poll_s

    def show_life(self) -> None:
        """Tells the guardian that this group has not hung."""
        self.alive_at_s = self.clock.now_s()

    def heed_orders(self) -> None:
        if self.interruption.is_set():
            raise Interrupted

    def checkpoint(self) -> None:
        """Within long work: show life, let other threads run, and heed any order."""
        self.wait(0)

    def wait(self, seconds: float) -> None:
        """A group can be interrupted only here, and where it heeds orders."""
        until_s = self.clock.now_s() + seconds
        while True:
            self.show_life()
            left_s = until_s - self.alive_at_s
            if self.interruption.wait(min(max(0.0, left_s), self._poll_s)):
                raise Interrupted
            if left_s <= self._poll_s:
                return

    def while_queueing(self, poll: Callable[[], object]) -> Callable[[], None]:
        """The wait for a shared sweeper can be long, so orders are heeded and the polls go on."""
        polled_at_s = self.clock.now_s()

        def meanwhile() -> None:
            nonlocal polled_at_s
            self.show_life()
            self.heed_orders()
            if self.clock.now_s() - polled_at_s >= min(self._poll_s, LONGEST_REST_POLL_S):
                polled_at_s = self.clock.now_s()
                poll()

        return meanwhile
