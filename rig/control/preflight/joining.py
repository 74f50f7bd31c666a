"""Preflight for a group that begins later than its test, made by its own thread beside the others.

Such a group was added by an amendment, or started paused, when its slots may have been empty.
"""

from collections.abc import Callable

from rig.control.group.context import GroupContext
from rig.control.preflight.prober import Prober
from rig.control.preflight.survey import probe
from rig.control.trip import Trip
from rig.errors import Halted
from rig.store.kinds import Kind
from rig.store.record import Record
from rig.store.runs import add_identities, read_serials
from rig.store.setups import read_setups
from rig.store.states import UnitState

# What a slot shows whose unit a person has ruled out of the test.
_OF_NO_UNIT = ("empty", "short", "no-current", "no-cell-on-source", "short-or-reversed")
# Its thermocouple may have gone with its carrier. One that is shared shows at the other slots too.
_EXCUSED = (*_OF_NO_UNIT, "thermocouple-open")


def is_unproved(context: GroupContext) -> bool:
    """The record needs no entry for a proof, as no unit gets a baseline or an age without one."""
    group, store = context.group, context.store
    has_begun = any(unit.baseline or unit.age.max_h for unit in context.ledger.units)
    return not has_begun and (group.start_paused or store.once(_was_added, group.name))


def prove(context: GroupContext, poll: Callable[[], object]) -> None:
    """Raises a Trip that waits for a person. `poll` reads the group while it queues."""
    instruments, store, pace = context.instruments, context.store, context.pace
    own = context.programme.changed(groups=(context.group,))
    for error in instruments.connect(own.instruments).values():
        raise error
    met = store.once(read_serials)
    store.once(add_identities, [i for i in instruments.identities() if i.instrument not in met])
    prober = Prober(own, instruments, pace.clock, pace.checkpoint, beside_others=True)
    with prober.at_the_sweepers(pace.while_queueing(poll)):
        try:
            survey = probe(prober)
        finally:
            _switch_off(prober)  # within its turn, so that the next group finds the bus empty
    living = {unit.slot.name for unit in context.ledger.units if unit.state is UnitState.OK}
    found = [
        (result.slot.name, fault)
        for result in survey.slots
        for fault in result.faults
        if result.slot.name in living or fault.kind not in _EXCUSED
    ]
    faults = [f"{slot}: {fault.cause}" for slot, fault in found]
    faults += [fault.rstrip(".") for fault in survey.chamber_faults[context.group.name]]
    if any(fault.kind in _OF_NO_UNIT for _, fault in found):
        # A cell that is ruled removed would stop its string, even with its slot bridged.
        faults.append("to go on without a cell, use altrig rule RUN CELL excluded")
    if faults:
        raise Trip(Kind.WIRING, f"its preflight failed, with no cell stressed: {'; '.join(faults)}")


def _switch_off(prober: Prober) -> None:
    try:
        prober.switch_all_off()
    except Halted as error:
        raise Trip(Kind.INSTRUMENT, str(error), tries=None) from None


def _was_added(record: Record, group_name: str) -> bool:
    return all(group.name != group_name for group in read_setups(record)[0].programme.groups)
