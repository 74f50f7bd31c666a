"""A run's part in passing a group's chamber and sources to another test."""

from collections.abc import Callable, Collection

from rig.control.clock import Clock
from rig.control.journal import log_event
from rig.control.sharing.claims import Claims, Taken
from rig.plan.places import held_by
from rig.plan.programme import Programme
from rig.store.groups import have_ended
from rig.store.holdings import handed_over_groups, holding_groups, last_releases
from rig.store.kinds import Kind
from rig.store.record import Record, Transaction

# A guardian's wait for the locks: of a controller that is dying, and of another command.
_DYING_S, _OTHERS_S = 1.0, 60.0

_WORDS = {
    Kind.GIVEN_BACK: "its chamber and sources are free for another test, and are read until then",
    Kind.HANDED_OVER: "another test has its chamber or a source, so this one reads them no more",
}


def ended_and_handed_over(record: Record, programme: Programme) -> tuple[set[str], set[str]]:
    """The groups that have ended, and those of them that are handed over."""
    ended = {group.name for group in programme.groups if have_ended(record, group.name)}
    return ended, handed_over_groups(record)


def take_for_a_start(
    claims: Claims,
    programme: Programme,
    ended: Collection[str],
    handed_over: Collection[str],
    abandon: Callable[[], bool],
) -> Programme:
    """Returns the groups that it has locked. Raises Refused unless all that go on are there."""
    claims.take(without(programme, ended), abandon)
    lost = claims.lost(programme, ended, handed_over)
    return claims.take_own(programme, lost).programme


def take_for_a_rescue(
    claims: Claims, known: Programme, has_claimed: bool, is_gone: Callable[[], bool], clock: Clock
) -> Programme:
    """Returns the groups that a guardian is to make safe. It reads no record.

    A preflight has claimed nothing. A controller that is not gone, as it hangs in the kernel,
    still has its locks, so nobody else can.
    """
    lost = [group.name for group in known.groups if has_claimed and claims.claimants(known, group)]
    began_s = clock.now_s()

    def is_patient(own: Taken) -> bool:
        has_nothing_to_do = is_gone() and not own.programme.groups
        return clock.now_s() - began_s < (_OTHERS_S if has_nothing_to_do else _DYING_S)

    own = claims.take_own(known, lost, is_patient)
    return own.programme if is_gone() else without(known, lost)


def without(programme: Programme, names: Collection[str]) -> Programme:
    if not names:
        return programme
    return programme.changed(groups=tuple(g for g in programme.groups if g.name not in names))


def to_let_go(record: Record, programme: Programme, claims: Claims) -> set[str]:
    """The groups with a place that another test wants, and that no group here still holds."""
    holding = holding_groups(record, live=True)
    places = {group.name: set(held_by(programme, group).values()) for group in programme.groups}
    kept = {place for name in holding & places.keys() for place in places[name]}
    return {name for name in places.keys() - holding if claims.is_wanted(places[name] - kept)}


def note_away(record: Transaction, programme: Programme, away: Collection[str]) -> None:
    """Bring the record up to date on which of the groups that have ended are not read."""
    ended, handed_over = ended_and_handed_over(record, programme)
    for name in sorted(ended):
        if (name in away) != (name in handed_over):
            _say(record, Kind.HANDED_OVER if name in away else Kind.GIVEN_BACK, name)


def note_free(record: Transaction, name: str) -> bool:
    """False if the group still holds its places."""
    if name in holding_groups(record, live=True):
        return False
    if name not in last_releases(record):
        _say(record, Kind.GIVEN_BACK, name)
    return True


def _say(record: Transaction, kind: Kind, name: str) -> None:
    log_event(record, "info", kind, f"group {name}: {_WORDS[kind]}", name)
