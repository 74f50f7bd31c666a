"""Which of a run's groups still hold their chambers and sources, so that no other test may."""

from sqlalchemy import select

from rig.store.alarms import OpenAlarms
from rig.store.groups import groups_maybe_live, read_phase_entry
from rig.store.kinds import Kind
from rig.store.lock_outs import read_lock_outs
from rig.store.record import Record, newest
from rig.store.setups import read_programme
from rig.store.states import ENDED
from rig.store.tables import events

_HOT = (Kind.CHAMBER_LOST, Kind.NOT_COOLING)
_RELEASES = (
    select(events.c.group_name, events.c.kind)
    .where(events.c.kind.in_([Kind.GIVEN_BACK, Kind.HANDED_OVER]))
    .order_by(events.c.id)
)


def holding_groups(record: Record, live: bool) -> set[str]:
    """A group holds them until it has ended and is cool, also while its test is interrupted.

    A test that is over, and whose controller has gone, would never see them cool. The next one
    measures off only the channels that it uses, so a group that is not known to be safe holds
    them whatever else is so, as does one that is locked out.
    """
    programme = read_programme(record)
    entries = {group.name: read_phase_entry(record, group.name) for group in programme.groups}
    holding = {name for name, entry in entries.items() if entry.phase not in ENDED}
    if holding or live:
        unmeasured = {group.name for group in programme.groups if not programme.is_measured(group)}
        holding |= {name for name, entry in entries.items() if not entry.safe_to_open} - unmeasured
    holding |= groups_maybe_live(record)
    holding |= {str(alarm.group_name) for alarm in OpenAlarms(record) if alarm.kind in _HOT}
    return (holding | read_lock_outs(record).keys()) - handed_over_groups(record)


def handed_over_groups(record: Record) -> set[str]:
    """Those that this run no longer reads, as another test has their chamber or a source."""
    return {name for name, kind in last_releases(record).items() if kind == Kind.HANDED_OVER}


def last_handed_over_s(record: Record, group_name: str) -> float | None:
    its_own = (events.c.kind == Kind.HANDED_OVER) & (events.c.group_name == group_name)
    at_s: float | None = record.value(newest(select(events.c.utc_s).where(its_own), events))
    return at_s


def last_releases(record: Record) -> dict[str, str]:
    """By group: whether it was last given back, or handed over."""
    return dict(record.tuples(_RELEASES))
