"""Changing which instruments a running controller has: for a group that an amendment adds, and
for one that has ended and whose chamber or sources another test wants."""

from collections.abc import Callable, Collection

from rig.control.bench.instruments import Instruments
from rig.control.clock import Clock
from rig.control.sharing.claims import Claims
from rig.control.sharing.handover import without
from rig.plan.programme import Programme
from rig.plan.setup import Setup

Announce = Callable[[Programme], None]
"""Tells those who make the bench safe when the controller cannot."""


class Intake:
    def __init__(
        self,
        in_use: Programme,
        instruments: Instruments,
        clock: Clock,
        claims: Claims | None = None,
        announce: Announce | None = None,
    ) -> None:
        """With no `claims` the instruments are not real ones."""
        self.is_busy = False
        self.in_use = in_use
        """The programme, less the groups that are away."""
        self._instruments = instruments
        self._clock = clock
        self._claims = claims
        self._announce = announce
        self._error: Exception | None = None
        self._is_closing = False
        self._signed_over: dict[str, str] = {}

    def begin(self, setup: Setup, away: Collection[str]) -> None:
        """On a thread of its own, as a silent instrument must not hold up a pause."""
        wanted, known = without(setup.programme, away), self.in_use
        added = without(wanted, [group.name for group in known.groups])
        if not added.groups:
            return
        self._instruments.follow(wanted)

        def identify() -> None:
            try:
                if self._claims:
                    self._claims.take(added, lambda: self._is_closing)
                new = wanted.instruments.keys() - known.instruments.keys()
                if failures := self._instruments.connect(new):
                    self._error = setup.refusal_of(failures)
                elif self._claims:
                    self._signed_over = self._claims.last_claims(added)
                    self._claims.sign(added)
            except Exception as error:
                self._error = error
            finally:
                self.is_busy = False

        self.is_busy = True
        self._clock.spawn("new instruments", identify)

    def has_all(self) -> bool:
        """Raises Refused if one is another test's, is silent, or is not what the bench says."""
        if self.is_busy:
            return False
        if self._error:
            raise self._error
        return True

    def settle(self, programme: Programme, away: Collection[str]) -> None:
        """On what runs. It comes before any group may use what is new, and the guardian hears of
        what is let go before another test can have it."""
        before, self.in_use, self._error = self.in_use, without(programme, away), None
        self._instruments.follow(self.in_use)
        if self._announce and self.in_use != before:
            self._announce(self.in_use)
        if self._claims:
            signed_over, self._signed_over = self._signed_over, {}
            try:
                if len(self.in_use.groups) <= len(before.groups):  # none was added after all
                    self._claims.restore(signed_over)
            finally:
                self._claims.keep(self.in_use)

    def give_up(self) -> None:
        """Any wait for another test."""
        self._is_closing = True
