"""Putting an amendment on the record."""

from rig.control.orders.amendments.review import Amendment
from rig.control.orders.dials import wait_for_dials
from rig.store.creation import enter_group
from rig.store.groups import Hold, PhaseEntry, add_hold, add_phase, read_hold, read_phase_entry
from rig.store.record import Transaction
from rig.store.runs import read_run
from rig.store.setups import add_setup
from rig.store.states import Phase


def enter(record: Transaction, amendment: Amendment) -> None:
    """The groups that it starts have no thread at present, so their phase is the record's alone."""
    programme, is_attended = amendment.setup.programme, not read_run(record).simulated
    add_setup(record, amendment.setup)
    for group in amendment.added:
        enter_group(record, programme, group, is_attended)
    starting = amendment.added + amendment.reopened
    for group in starting:
        cycle = read_phase_entry(record, group.name).cycle
        add_phase(record, group.name, PhaseEntry(phase=Phase.WAITING, cycle=cycle))
    if is_attended:
        wait_for_dials(record, programme, starting)
    for group in starting:
        if amendment.starts_paused and read_hold(record, group.name) is None:
            add_hold(record, group.name, Hold(Phase.PAUSED, "as the rest of the test is"))
