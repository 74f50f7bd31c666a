"""When a group's test is over."""

from rig.control.trip import Trip
from rig.control.units.ledger import Ledger
from rig.control.units.unit import Unit, names
from rig.plan.programme import Group
from rig.plan.values import format_duration
from rig.store.kinds import Kind
from rig.store.states import UnitState


def already_over(group: Group, ledger: Ledger) -> str | None:
    """At a start. A group does not end before each living unit has been swept since its stress."""
    all_swept = all(unit.seen_good_since_stress for unit in ledger.units_in(UnitState.OK))
    return reason_to_end(group, ledger) if all_swept else None


def reason_to_end(group: Group, ledger: Ledger) -> str | None:
    failed, units = ledger.states.count(UnitState.FAILED), len(ledger.states)
    if failed >= (group.end_after_failures or units):
        return f"{failed} of {units} cells have failed"
    if (end_s := group.last_age_s) and ledger.is_past(end_s):
        return f"{format_duration(end_s)} of stress are done"
    if group.end_after_cycles and ledger.cycles >= group.end_after_cycles:
        return f"cycle {group.end_after_cycles:,}, the last, is done"
    # Heat and high voltage reach every slot, and would age a unit that has no baseline there.
    reaches_all = group.ages_with_no_output or not group.output.current_a
    if reaches_all and (unproved := _unproved_suspects(ledger)):
        cause = f"the stress cannot be kept from {names(unproved)}, so a person must rule first"
        raise Trip(Kind.SUSPECTS, cause)
    if ledger.stressable():
        return None
    # An ended group cannot go on, and these units may yet be found sound.
    if waiting := ledger.units_in(UnitState.SUSPECT) + ledger.units_in(UnitState.OK):
        cause = f"no cell can be stressed until a person rules on {names(waiting)}"
        raise Trip(Kind.SUSPECTS, cause)
    if not any(unit.baseline for unit in ledger.units) and ledger.units_in(UnitState.REJECTED):
        cause = "every cell is bad before any stress: check the fixture and the plan"
        raise Trip(Kind.BASELINE, cause)
    return "no cell is left to test"


def _unproved_suspects(ledger: Ledger) -> list[Unit]:
    """Those that have just come to their slots, or lack the baseline that others have."""
    is_swept = any(unit.baseline for unit in ledger.units)
    suspects = ledger.units_in(UnitState.SUSPECT)
    return [unit for unit in suspects if unit.arrival or (is_swept and not unit.baseline)]
