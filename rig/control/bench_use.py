"""Which groups' instruments a running controller has.

It takes up those of a group that an amendment adds. It hands over those of a group that has ended
when another test wants them, and that group is "away" until they come back.
"""

import math
from collections.abc import Callable, Collection, Sequence

from rig.control.bench.instruments import Instruments
from rig.control.clock import Clock
from rig.control.sharing.claims import Claims
from rig.control.sharing.handover import note_away, note_free, to_let_go, without
from rig.plan.places import held_by
from rig.plan.programme import Group, Programme
from rig.plan.setup import Setup
from rig.store.groups import read_phase_entry
from rig.store.runs import read_serials
from rig.store.writer import Store

Announce = Callable[[Programme], None]
"""Tells those who make the bench safe when the controller cannot."""


_SHARE_EVERY_S = 1.0


class BenchUse:
    def __init__(
        self,
        programme: Programme,
        instruments: Instruments,
        store: Store,
        clock: Clock,
        claims: Claims | None,
        announce: Announce | None,
    ) -> None:
        """With no `claims` the instruments are not real ones."""
        self.in_use = instruments.programme
        """The programme, less the groups that are away."""
        away = without(programme, [group.name for group in self.in_use.groups]).groups
        self.away = {group.name: store.once(read_phase_entry, group.name).phase for group in away}
        if claims:
            store.once(note_away, programme, self.away)
        self.is_busy = False
        """New instruments are being claimed and identified."""
        self._instruments = instruments
        self._store = store
        self._clock = clock
        self._claims = claims
        self._announce = announce
        self._error: Exception | None = None
        self._is_closing = False
        self._signed_over: dict[str, str] = {}
        self._offered: set[str] = set()
        self._shared_at_s = -math.inf

    def take_up(self, setup: Setup) -> None:
        """The instruments of an amendment's new groups, on a thread of its own, as a silent one
        must not hold up a pause."""
        wanted, known = without(setup.programme, self.away), self.in_use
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

    def settle(self, programme: Programme) -> None:
        """Keep just what this programme needs, before any group may use what is new. The guardian
        hears of what is let go before another test can have it."""
        before, self.in_use, self._error = self.in_use, without(programme, self.away), None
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
        """End any wait for another test."""
        self._is_closing = True

    def share(self, programme: Programme, ended_safely: Sequence[Group]) -> set[str]:
        """Take back what another test has left, and offer what these groups are done with.

        Returns those of them that another test wants, whose threads must end before `let_go`.
        """
        claims, now_s = self._claims, self._clock.now_s()
        if not claims or now_s < self._shared_at_s + _SHARE_EVERY_S:
            return set()
        self._shared_at_s = now_s
        if back := {n for n in self.away if claims.take_back(programme, programme.group(n))}:
            try:
                self._set_away(programme, self.away.keys() - back)
            finally:
                claims.keep(self.in_use)
        names = {group.name for group in ended_safely}
        for name in names - self._offered:
            if self._store.once(note_free, name):
                self._offered.add(name)
        if any(claims.is_wanted(held_by(programme, group).values()) for group in ended_safely):
            return names & self._store.once(to_let_go, self.in_use, claims)
        return set()

    def let_go(self, programme: Programme, left: set[str], drop: Callable[[], None]) -> None:
        """Of the groups whose threads have ended, those that are wanted, and that their last
        readings show to be safe. `drop` is called once they are away, before any link closes."""
        if left and self._claims:
            wanted = left & self._store.once(to_let_go, self.in_use, self._claims)
            if wanted - self.away.keys():
                self._set_away(programme, self.away.keys() | wanted, drop)

    def _set_away(
        self, programme: Programme, names: Collection[str], drop: Callable[[], None] = lambda: None
    ) -> None:
        """The record comes first: a restart must not touch what this controller has let go."""
        with self._store.transaction() as record:
            note_away(record, programme, names)
            away = {name: read_phase_entry(record, name).phase for name in names}
            serials = read_serials(record)
        self.away = away
        drop()
        self.settle(programme)
        self._instruments.insist_on(serials)
