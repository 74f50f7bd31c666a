"""Ovens that nothing measures. Only a person knows that a dial is set, and says so by a resume."""

from collections.abc import Iterable

from rig.control.journal import log_event
from rig.plan.programme import Group, Programme
from rig.store.groups import Hold, add_hold, have_ended, read_hold
from rig.store.kinds import Kind
from rig.store.record import Transaction
from rig.store.states import Phase


def wait_for_dials(record: Transaction, programme: Programme, groups: Iterable[Group]) -> None:
    """Pause them at a start, as an oven may have been turned down while no controller ran."""
    for group in groups:
        dial_c = programme.unmeasured_dial_c(group)
        if dial_c is None or have_ended(record, group.name) or read_hold(record, group.name):
            continue
        reason = f"until a person has seen that its oven is on, and set to {dial_c:g} °C"
        add_hold(record, group.name, Hold(Phase.PAUSED, reason))
        # A warning, so that it is sent to people.
        message = f"group {group.name}: paused {reason}"
        log_event(record, "warning", Kind.PAUSED, message, group.name)
