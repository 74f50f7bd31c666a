"""When a group's test is over."""

from rig.control.cell import names
from rig.control.group import GroupRun
from rig.control.trip import Trip
from rig.plan.values import format_duration
from rig.store.states import CellState


def already_over(group: GroupRun) -> str | None:
    """At a start, which goes on to a sweep unless every cell has had one since its stress."""
    all_swept = all(cell.seen_good_since_stress for cell in group.cells_in(CellState.OK))
    return reason_to_end(group) if all_swept else None


def reason_to_end(group: GroupRun) -> str | None:
    spec, failed = group.spec, len(group.cells_in(CellState.FAILED))
    if failed >= (spec.end_after_failures or len(spec.slots)):
        return f"{failed} of {len(spec.slots)} cells have failed"
    if (end_s := group.setup.end_after_s(spec)) and group.is_past(end_s):
        return f"{format_duration(end_s)} of stress are done"
    if group.stressable():
        return None
    # An ended group cannot go on, and these cells may yet be found sound.
    if waiting := group.cells_in(CellState.SUSPECT) + group.cells_in(CellState.OK):
        raise Trip("suspects", f"no cell can be stressed until a person rules on {names(waiting)}")
    if not any(cell.baseline for cell in group.ledger.cells) and group.cells_in(CellState.REJECTED):
        raise Trip(
            "baseline", "every cell is bad before any stress: check the fixture and the plan"
        )
    return "no cell is left to test"
