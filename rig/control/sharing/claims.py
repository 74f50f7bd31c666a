"""One process's hold on chambers and sources, each of which is one test's at a time.

Each has a lock, for whoever speaks to it now, and a note that names the last run to claim it. The
note outlasts the run's controller, and that run's record says whether it still holds the place.
One who wants a place that a controller only watches asks for it with a second lock.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from platformdirs import user_state_path

from drivers.errors import InstrumentError
from drivers.sharing.address_lock import in_use
from drivers.sharing.locks import SEATS, FileLocks, Locks, has_sharers, seats_at, take_seat
from rig.control.clock import Clock
from rig.control.sharing.clashes import Clash, DescribeEnd, find_clash, is_gone
from rig.control.trip import Abandoned
from rig.errors import Refused
from rig.plan.places import held_by, shared_lines, taken_in_turns
from rig.plan.programme import Group, Programme
from rig.store.folder import RunFolder
from rig.system import is_locked

# For a controller to read a group once more, open its relays and leave it.
_HANDOVER_S = 90.0
# Whoever only looks at a lock holds it for an instant.
_LOOKING_S = 0.3


class Taken(NamedTuple):
    """A run's groups, by whether this process may speak to their instruments."""

    programme: Programme
    """With only the groups that it has locked."""
    busy: dict[str, str]
    """The groups that another process has for now, each with the cause."""


def computers_locks(clock: Clock) -> Locks:
    """Notes on claims are kept in the user's own folder too, as a restart wipes the others."""
    return FileLocks(clock.sleep, user_state_path("altrig") / "claims")


def not_forecast(_folder: RunFolder, _group: str) -> str:
    return "still to end"


class Claims:
    def __init__(
        self,
        run: Path | None,
        clock: Clock,
        describe_end: DescribeEnd = not_forecast,
        locks: Locks | None = None,
    ) -> None:
        """`run` is its folder, resolved. With none it only borrows, as a check does."""
        self.locks = locks or computers_locks(clock)
        self._run = str(run) if run else None
        self._clock = clock
        self._describe_end = describe_end
        self._held: set[str] = set()
        self._asked: set[str] = set()
        self._seated: set[str] = set()

    def take(
        self,
        programme: Programme,
        abandon: Callable[[], bool] = lambda: False,
        spare_interrupted: bool = True,
    ) -> list[str]:
        """Lock all that its groups need. If another test still holds any of it, raise Refused
        before any is asked to give something up. Without `spare_interrupted`, a clash with a test
        that is only interrupted is returned, in words, and is no refusal."""
        wanted = sorted(set(_held(programme).values()) - self._held)
        try:
            self._refuse_clashes(programme, spare_interrupted)
            self._take_seats(programme, must_share=True)
            for place in wanted:
                self._ask(place, _LOOKING_S, f"{place} wanted", abandon)
            for place in wanted:
                self._ask(place, self._patience_s(place), place, abandon)
                self._held.add(place)
            # Its last owner may have been set going again meanwhile.
            return self._refuse_clashes(programme, spare_interrupted)
        except InstrumentError as error:
            raise Refused(str(error)) from None

    def take_own(
        self,
        programme: Programme,
        lost: Collection[str] = (),
        is_patient: Callable[[Taken], bool] = lambda _: False,
    ) -> Taken:
        """Lock as many groups as can be had. It holds nothing new while it waits, as whoever has
        the rest may be waiting too."""
        until_s, before = self._clock.now_s() + _LOOKING_S, set(self._held)
        while True:
            groups = [group for group in programme.groups if group.name not in lost]
            busy = {g.name: cause for g in groups if (cause := self._try_to_take(programme, g))}
            ours = programme.changed(groups=tuple(g for g in groups if g.name not in busy))
            own = Taken(ours, busy)
            if not busy or not (self._clock.now_s() < until_s or is_patient(own)):
                self.keep(ours)
                with suppress(InstrumentError):  # each turn that is asked for meets it again
                    self._take_seats(ours, must_share=False)
                return own
            self._give_all_but(before)
            self._clock.sleep(_LOOKING_S / 3)

    def take_back(self, programme: Programme, group: Group) -> bool:
        """After a check, or a test that was refused, has borrowed it."""
        is_wanted = self.is_wanted(held_by(programme, group).values())
        if is_wanted or not self.is_signed(programme, group):
            return False
        before = set(self._held)
        if self._try_to_take(programme, group) or not self.is_signed(programme, group):
            self._give_all_but(before)
            return False
        self._take_seats(programme.changed(groups=(group,)), must_share=False)
        return True

    def sign(self, programme: Programme) -> None:
        """From now on its places are this run's, with or without a controller."""
        try:
            for place in _held(programme).values() if self._run else ():
                self.locks.write(place, str(self._run), lasting=True)
                self.locks.give(f"{place} wanted")
        except InstrumentError as error:
            raise Refused(str(error)) from None

    def last_claims(self, programme: Programme) -> dict[str, str]:
        return {at: note for at in _held(programme).values() if (note := self.locks.read(at))}

    def restore(self, last_claims: Mapping[str, str]) -> None:
        """Undo `sign`, for places that are not to be used after all."""
        for place, run in last_claims.items():
            self.locks.write(place, run, lasting=True)

    def keep(self, programme: Programme) -> None:
        """Give up all that it does not need."""
        needed = set(_held(programme).values())
        self._give_all_but(needed)
        for place in self._asked - needed:
            self.locks.give(f"{place} wanted")
        self._asked &= needed
        shared = _in_turns(programme)
        for seat in (seat for place in self._seated - shared for seat in seats_at(place)):
            self.locks.give(seat)
        self._seated &= shared

    def close(self) -> None:
        self.locks.close()

    def is_wanted(self, places: Iterable[str]) -> bool:
        return any(self.locks.is_taken(f"{place} wanted") for place in places)

    def is_signed(self, programme: Programme, group: Group) -> bool:
        return all(self.locks.read(at) == self._run for at in held_by(programme, group).values())

    def claimants(self, programme: Programme, group: Group) -> set[str]:
        """The folders of the other runs that were the last to claim any of its places."""
        notes = map(self.locks.read, held_by(programme, group).values())
        return {note for note in notes if note and note != self._run}

    def lost(
        self, programme: Programme, ended: Collection[str], handed_over: Collection[str]
    ) -> set[str]:
        """The groups that have ended, and of whose places another run has claimed any."""

        def is_lost(group: Group) -> bool:
            if group.name in handed_over:
                return not self.is_signed(programme, group)
            # A claimant that is gone may be this run itself, before its folder was moved.
            runs = (RunFolder(Path(run)) for run in self.claimants(programme, group))
            return not all(map(is_gone, runs))

        return {group.name for group in programme.groups if group.name in ended and is_lost(group)}

    def _give_all_but(self, places: set[str]) -> None:
        for place in self._held - places:
            self.locks.give(place)
        self._held &= places

    def _refuse_clashes(self, programme: Programme, spare_interrupted: bool) -> list[str]:
        clashes = self._clashes(programme)
        # One line for each of the other tests' groups, by the first of its places that is needed.
        lines = [clash.describe(name, self._describe_end) for clash, name in clashes.items()]
        if any(spare_interrupted or clash.is_attended for clash in clashes):
            raise Refused("\n".join(lines))
        return lines

    def _clashes(self, programme: Programme) -> dict[Clash, str]:
        clashes: dict[Clash, str] = {}
        for name, place in _held(programme).items():
            if (run := self.locks.read(place)) and run != self._run:
                entry = programme.bench.instruments.get(name)
                model = entry.model if entry else None
                if clash := find_clash(RunFolder(Path(run)), place, model):
                    clashes.setdefault(clash, name)
        return clashes

    def _patience_s(self, place: str) -> float:
        if (run := self.locks.read(place)) and run != self._run:
            folder = RunFolder(Path(run))
            if folder.is_live() or is_locked(folder.guardian_lock):
                return _HANDOVER_S
        return _LOOKING_S

    def _ask(self, place: str, patience_s: float, lock: str, abandon: Callable[[], bool]) -> None:
        until_s = self._clock.now_s() + patience_s
        while has_sharers(self.locks, place) or not self.locks.take(lock):
            if abandon():
                raise Abandoned
            if self._clock.now_s() > until_s:
                raise Refused(in_use(place))
            self.locks.await_change(_LOOKING_S)
        self._asked.add(place)

    def _try_to_take(self, programme: Programme, group: Group) -> str | None:
        """Why not, if it cannot be had. Locks that are broken keep nobody from making safe."""
        with suppress(InstrumentError):
            for place in sorted(held_by(programme, group).values()):
                if not self.locks.take(place):
                    return in_use(place)
                self._held.add(place)
        return None

    def _take_seats(self, programme: Programme, must_share: bool) -> None:
        for place in sorted(_in_turns(programme) - self._seated):
            if take_seat(self.locks, place):
                self._seated.add(place)
            elif must_share:
                raise Refused(f"{place} is shared by {SEATS} tests already, which is the most")
            # Whoever has it and no seat will not take turns, such as an earlier release.
            until_s = self._clock.now_s() + _LOOKING_S
            while must_share and self.locks.is_taken(place) and not has_sharers(self.locks, place):
                if self._clock.now_s() > until_s:
                    raise Refused(in_use(place))
                self.locks.await_change(_LOOKING_S)


def _held(programme: Programme) -> dict[str, str]:
    return {
        name: at for group in programme.groups for name, at in held_by(programme, group).items()
    }


def _in_turns(programme: Programme) -> set[str]:
    lines = shared_lines(programme.bench)
    on_lines = {lines[name] for name in programme.instruments if name in lines}
    return on_lines | set(taken_in_turns(programme).values())
