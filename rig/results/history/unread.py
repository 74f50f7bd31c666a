"""When a chamber should have been read, and was not."""

import numpy as np

from analysis.life.data import Floats
from rig.results.bench.groups import GRACE_S, MISSED_POLLS
from rig.store.groups import read_phase_changes
from rig.store.history.outages import read_fault_times_s, read_outages
from rig.store.history.stretches import Mask, Quantity, Stretches
from rig.store.record import Record
from rig.store.runs import read_run
from rig.store.setups import read_setups
from rig.store.states import LONGEST_REST_POLL_S


def find_unread(record: Record, group_name: str, quantity: Quantity, hours: Stretches) -> Floats:
    """A row for each gap, oldest first: the times of the readings on either side of it.

    A gap is longer than the plan allows, or the record has an outage or a fault for it.
    """
    faults_s = np.array(read_fault_times_s(record, group_name))
    outages_s = np.array([(each.from_s + each.to_s) / 2 for each in read_outages(record)])
    poll_s, longest_s = _pace_s(record, group_name, hours, hours.first_s)
    may_hide_one = (
        (hours.last_s - hours.first_s - (hours.entries - 2) * poll_s > longest_s)
        | np.isnan(hours.first + hours.last)
        | has_any(hours.first_s, hours.last_s, np.append(faults_s, outages_s))
    )
    read = quantity.in_detail(record, hours, may_hide_one)
    order = read.first_s.argsort(kind="stable")
    from_s, to_s = np.maximum.accumulate(read.last_s[order])[:-1], read.first_s[order][1:]
    poll_s, longest_s = _pace_s(record, group_name, hours, from_s)
    is_late = (to_s - from_s > longest_s) & ~_is_idle_rehearsal(record, group_name, from_s, to_s)
    # After a fault a group is read at least as often as at rest.
    retried_by_s = to_s - MISSED_POLLS * np.minimum(poll_s, LONGEST_REST_POLL_S)
    is_explained = has_any(from_s, retried_by_s, faults_s) | has_any(from_s, to_s, outages_s)
    return np.column_stack([from_s, to_s])[is_late | is_explained]


def has_any(from_s: Floats, to_s: Floats, times_s: Floats) -> Mask:
    """Whether one of the times lies in each span, which has its start and not its end."""
    in_order = np.sort(times_s)
    return np.searchsorted(in_order, to_s) > np.searchsorted(in_order, from_s)


def _pace_s(
    record: Record, group_name: str, hours: Stretches, at_s: Floats
) -> tuple[Floats, Floats]:
    """The group's poll at those times, and the longest that it should then go unread."""
    planned = np.array(
        [
            (setup.utc_s, group.poll_s, setup.programme.break_s(group))
            for setup in read_setups(record)
            for group in setup.programme.groups
            if group.name == group_name
        ]
    )
    _, poll_s, break_s = planned[(np.searchsorted(planned[:, 0], at_s, "right") - 1).clip(0)].T
    # A bench that cannot keep up with its plan is slow, and not silent.
    busy = hours.where(hours.entries > 2 * MISSED_POLLS)
    usual_s = (
        np.median((busy.last_s - busy.first_s) / (busy.entries - 1)) if len(busy[0]) > 2 else 0
    )
    return poll_s, MISSED_POLLS * np.maximum(poll_s, usual_s) + GRACE_S + break_s


def _is_idle_rehearsal(record: Record, group_name: str, from_s: Floats, to_s: Floats) -> Mask:
    """A rehearsal seldom reads a group that is safe to open."""
    changes = read_phase_changes(record, group_name) if read_run(record).simulated else []
    is_idle = np.array([False, *(bool(change.safe_to_open) for change in changes)])
    found: Mask = is_idle[np.searchsorted([c.utc_s for c in changes], (from_s + to_s) / 2)]
    return found
