"""What a person's ruling makes of a unit."""

from rig.control.units.unit import HOUR_S
from rig.errors import Refused, setting
from rig.plan.programme import Programme
from rig.plan.values import format_duration
from rig.store.orders import Rule
from rig.store.record import Record, Transaction
from rig.store.states import Ruling, UnitState, Verdict
from rig.store.units.findings import Finding, add_finding, evidence_of_failure, name_mode
from rig.store.units.rows import UnitRow, read_unit, read_units

MOST_MODE_CHARACTERS = 60

_STATES = {
    Ruling.FAILED: UnitState.FAILED,
    Ruling.SOUND: UnitState.OK,
    Ruling.REMOVED: UnitState.REMOVED,
    Ruling.EXCLUDED: UnitState.EXCLUDED,
}


def add_ruling(
    record: Transaction, unit: UnitRow, order: Rule, programme: Programme, live: bool
) -> list[str]:
    """Returns what follows from it, in sentences."""
    if order.ruling is Ruling.SOUND and unit.slot is None:
        successor = _describe_successor(record, unit)
        raise Refused(f"{unit.name} has left its slot, and no ruling brings it back{successor}")
    mode, finding = _mode(order), _finding(record, unit, order, live)
    if order.ruling in (Ruling.FAILED, Ruling.SOUND):
        name_mode(record, unit.id, mode)
    add_finding(record, unit.id, finding)
    ruled, remarks = read_unit(record, unit.name) or unit, []
    if finding.state is UnitState.REJECTED:
        remarks.append("It has had no stress, so it is rejected, and not fitted")
    elif finding.state is UnitState.FAILED and ruled.is_ruled:
        remarks.append(_interval(ruled, programme))
    if unit.slot is None:
        remarks.append(
            f"This is the cell that has left its slot{_describe_successor(record, unit)}"
        )
    elif order.ruling is Ruling.SOUND and unit.state not in (UnitState.OK, UnitState.SUSPECT):
        age = format_duration(unit.stress_h * HOUR_S)
        remarks.append(
            f"It goes on from its age of {age}. If another cell has taken its place, "
            "rule this one failed or removed, and use altrig add"
        )
    # A cell that a person has condemned gets no more current, even if it could carry it.
    is_condemned = order.ruling is Ruling.FAILED and finding.mode is None
    if unit.slot and (order.ruling is Ruling.REMOVED or is_condemned):
        string = programme.string_of(programme.group(unit.group_name), programme.slots[unit.slot])
        living = (u for u in read_units(record) if u.state in (UnitState.OK, UnitState.SUSPECT))
        if idle := ", ".join(
            u.name for u in living if u.slot in string and u.name not in order.cells
        ):
            remarks.append(f"Its string is broken, so these get no more stress: {idle}")
    return remarks


def _describe_successor(record: Record, unit: UnitRow) -> str:
    """A person who gives a cell's name may mean the one that is in the slot of that name now."""
    successors = (other for other in read_units(record, unit.group_name) if other.slot == unit.name)
    return next(
        (f"; the one in slot {unit.name} is {successor.name}" for successor in successors), ""
    )


def _mode(order: Rule) -> str | None:
    if order.mode is None:
        return None
    if order.ruling is not Ruling.FAILED:
        raise Refused(f"{setting('mode')}: says how a cell failed, so it goes with failed alone")
    if not 0 < len(mode := " ".join(order.mode.split())) <= MOST_MODE_CHARACTERS:
        raise Refused(f"{setting('mode')}: must have from 1 to {MOST_MODE_CHARACTERS} characters")
    return mode


def _finding(record: Record, unit: UnitRow, order: Rule, live: bool) -> Finding:
    """A ruling keeps the measurement that first showed the trouble, and so its interval."""
    finding = Finding(_STATES[order.ruling], order.reason, author=order.author)
    if order.ruling is Ruling.SOUND:
        return finding
    if order.ruling is Ruling.REMOVED and unit.state in (UnitState.FAILED, UnitState.REJECTED):
        raise Refused(f"{unit.name} is {unit.state}, and stays so when it is taken out")
    kept = finding._replace(mode=unit.mode, ledger_id=unit.evidence_id)
    if order.ruling is not Ruling.FAILED:
        return kept
    # With no controller, a unit that may be on has a gap that is yet to be counted.
    if not (unit.stress_max_h or (unit.energised and not live)):
        return kept._replace(state=UnitState.REJECTED)
    # A shunt that the cell lived with is no evidence of a failure of another kind.
    if unit.evidence_id is None and _mode(order) not in (None, Verdict.SHUNT):
        return finding
    if (evidence := evidence_of_failure(record, unit)) is None:
        return finding
    ledger_id, verdict = evidence
    return finding._replace(mode=verdict, ledger_id=ledger_id)


def _interval(unit: UnitRow, programme: Programme) -> str:
    ages_h = unit.last_good_h, unit.first_bad_h or 0.0
    text = (
        f"It failed between {' and '.join(format_duration(h * HOUR_S) for h in ages_h)} of stress"
    )
    threshold = programme.criterion.threshold
    if unit.last_good_h or (threshold and threshold.is_imported):
        return text
    return f"{text}, as the plan has no threshold by which an imported measurement could pass it"
