"""The times in which no controller read the bench.

A controller that dies writes nothing, so these are found from the starts and the readings.
"""

from typing import NamedTuple

from sqlalchemy import bindparam, func, select

from rig.store.events import EVENTS, Event
from rig.store.kinds import Kind
from rig.store.record import Record, newest
from rig.store.setups import read_programme
from rig.store.tables import climate_hours, climates, events

RUNS_THE_TEST = "runs the test"
"""In the message of a controller's start. Any other start only makes the bench safe.

Stored runs are read by these words, so they must never change.
"""

_STARTS_AND_ENDS = EVENTS.where(events.c.kind.in_([Kind.START, Kind.END, Kind.CLOCK])).order_by(
    events.c.id
)
_AT_S = bindparam("at_s", type_=climates.c.utc_s.type)
# The hour before is needed too, as the newest may have all of its readings after that time.
_HOURS = (
    select(*climate_hours.c["first_id", "last_id"])
    .where(climate_hours.c.group_name == bindparam("group"), climate_hours.c.hour <= _AT_S / 3600.0)
    .order_by(climate_hours.c.hour.desc())
    .limit(2)
    .subquery()
)
_READ_BEFORE = select(func.max(climates.c.utc_s)).where(
    climates.c.group_name == bindparam("group"),
    climates.c.id.between(_HOURS.c.first_id, _HOURS.c.last_id),
    climates.c.utc_s < _AT_S,
)
_EVENT_BEFORE = newest(
    select(events.c.id).where(events.c.id < bindparam("start"), events.c.utc_s <= _AT_S), events
)


class Outage(NamedTuple):
    from_s: float
    """The last reading, or when the controller signed off."""
    to_s: float
    """The start that ended it."""
    next_event_id: int
    """The first event after its beginning."""
    has_died: bool
    """A controller was running, and did not sign off."""
    is_timed: bool
    """If not, the clock was set back meanwhile, and both times are the start's."""


class _Restart(NamedTuple):
    event: Event
    signed_off_s: float
    has_died: bool
    is_timed: bool


def read_outages(record: Record) -> list[Outage]:
    """Oldest first."""
    groups = [group.name for group in read_programme(record).groups]
    outages: list[Outage] = []
    for start, signed_off_s, has_died, is_timed in reversed(_restarts(record)):
        if outages and outages[-1].next_event_id <= start.id:  # this start read nothing
            outages[-1] = outages[-1]._replace(has_died=has_died)
            continue
        if not is_timed:
            outages.append(Outage(start.utc_s, start.utc_s, start.id, has_died, False))
            continue
        read_s = [record.value(_READ_BEFORE, group=name, at_s=start.utc_s) for name in groups]
        if from_s := min(max([signed_off_s, *filter(None, read_s)]), start.utc_s):
            before = record.value(_EVENT_BEFORE, start=start.id, at_s=from_s) or 0
            outages.append(Outage(from_s, start.utc_s, before + 1, has_died, True))
    return outages[::-1]


def read_fault_times_s(record: Record, group_name: str) -> list[float]:
    """When the group reported something that may have kept it from being read."""
    kinds = Kind.CHAMBER_LOST, Kind.UNREAD, Kind.INSTRUMENT, Kind.SENSOR, Kind.OXYGEN, Kind.DISK
    query = select(events.c.utc_s).where(events.c.group_name == group_name)
    return record.rows(float, query.where(events.c.kind.in_(kinds)))


def _restarts(record: Record) -> list[_Restart]:
    """The starts of a test that had begun, and had not ended."""
    logged, restarts = record.rows(Event, _STARTS_AND_ENDS), []
    set_back_at_s = {event.utc_s for event in logged if event.kind == Kind.CLOCK}
    is_going = is_running = False
    signed_off_s = 0.0
    for event in logged:
        if event.kind == Kind.END:  # which is a warning if the test was only interrupted
            is_going, is_running, signed_off_s = event.level != "info", False, event.utc_s
        elif event.kind == Kind.START:
            if is_going:
                is_timed = event.utc_s not in set_back_at_s
                restarts.append(_Restart(event, signed_off_s, is_running, is_timed))
            is_running = RUNS_THE_TEST in event.message
            is_going = is_going or is_running
    return restarts
