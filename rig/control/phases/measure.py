"""Sweeping every living cell, and deciding what has become of it.

A short is a failure when both the source and the sweeper see it, through their own wires. A shunt,
which only a sweep can see, needs two sweeps. An open, or a short that only one instrument sees,
could be the fixture's doing, and makes the cell a suspect.
"""

from functools import partial

from rig.control.cell import Cell, Sighting
from rig.control.group import GroupRun
from rig.control.phases.climate import poll_idle, read_idle_climate
from rig.control.phases.stress import Injection
from rig.control.trip import Trip
from rig.control.verdicts import judge_sweep
from rig.store.states import CellState, Phase, Verdict

_MOST_SWEEPS = 4
# An open sense pair reads less than this. So does only a short that any current shows.
_UNSENSED_V = 0.05


def measure(group: GroupRun) -> None:
    group.enter(Phase.MEASURE)
    cells = group.cells_in(CellState.OK)
    bad = {cell: sighting for cell in cells if (sighting := _examine(group, cell))}
    # Asking a source warms its cells, so that comes after the last sweep.
    for cell, sighting in bad.items():
        _decide(group, cell, sighting)
    for cell in cells:
        if any(other in bad for other in group.string_of(cell)):
            cell.doubt = None  # what its string's source saw is explained
        elif cell.doubt:
            reason = f"its source saw {cell.doubt.judgement.evidence}, but its sweep is good"
            group.ledger.find(cell, CellState.SUSPECT, "fixture", cell.doubt, reason)


def _examine(group: GroupRun, cell: Cell) -> Sighting | None:
    """None if a sweep shows the cell good, else the first of two measurements that agree."""
    earlier = cell.doubt if len(group.string_of(cell)) == 1 else None
    for _ in range(_MOST_SWEEPS):
        sighting = _sweep(group, cell)
        verdict = sighting.judgement.verdict
        if cell.seen_good_since_stress:
            _note_shunt(group, cell, sighting)
            return None
        if verdict is not Verdict.INVALID and earlier and earlier.judgement.verdict is verdict:
            return earlier
        earlier = sighting
    cause = f"{_MOST_SWEEPS} sweeps of {cell.name} settle nothing: {sighting.judgement.evidence}"
    raise Trip("sweeper", cause, 3, cell.name)


def _sweep(group: GroupRun, cell: Cell) -> Sighting:
    plan = group.setup.plan
    group.wait(0)
    climate = read_idle_climate(group, [cell], steady=True)
    sensor_c = None if climate.wild else climate.sensors_c[cell.name]
    with group.station.sweep(cell.slot, group.while_queueing(partial(poll_idle, group))) as points:
        judgement = judge_sweep(points, plan, cell.baseline, group.spec.forward_voltage_v)
        tolerated = cell.baseline is not None and not plan.failure.shunt_fails
        good = judgement.verdict is Verdict.GOOD or (
            judgement.verdict is Verdict.SHUNT and tolerated
        )
        return group.ledger.swept(cell, points, judgement, good, sensor_c, group.cycle)


def _note_shunt(group: GroupRun, cell: Cell, sighting: Sighting) -> None:
    shunted = sighting.judgement.verdict is Verdict.SHUNT
    if shunted and not cell.shunted:
        evidence = sighting.judgement.evidence
        group.say("warning", "shunt", f"{cell.name} is partly shunted, and stays in: {evidence}")
    cell.shunted = shunted


def _decide(group: GroupRun, cell: Cell, first: Sighting) -> None:
    mode, reason = first.judgement.verdict.value, first.judgement.evidence
    if mode == Verdict.OPEN:
        state = CellState.SUSPECT
    elif cell.age.max_h == 0 and not _senses(first):
        state, mode = CellState.SUSPECT, "fixture"
        reason = f"before any stress, {reason}, as with a sense pair that is open or shorted"
    elif cell.baseline is None or cell.age.max_h == 0:
        state, reason = CellState.REJECTED, f"before any stress, {reason}"
    elif mode == Verdict.SHORT and group.setup.plan.is_biased:
        state, mode = CellState.SUSPECT, "fixture"
        reason = f"its sweeps show {reason}, and no second instrument can confirm it"
    elif mode == Verdict.SHORT and not _source_agrees(group, cell, first):
        state, mode = CellState.SUSPECT, "fixture"
        reason = f"its sweeps show {reason}, but its source sees no short"
    else:
        state = CellState.FAILED
    group.wait(0)  # a person's ruling that has just come in is not overwritten
    group.ledger.find(cell, state, mode, first, reason)


def _senses(sighting: Sighting) -> bool:
    voltages = sighting.judgement.voltages
    return voltages is not None and voltages.top_v > _UNSENSED_V


def _source_agrees(group: GroupRun, cell: Cell, first: Sighting) -> bool:
    if not group.setup.plan.sweeps_reach_stress and _senses(first):
        return True  # what shorts a weaker sweep may not show at the stress current
    string = [other for other in group.string_of(cell) if other in group.stressable()]
    if cell.doubt is None and string and all(other.baseline for other in string):
        injection = Injection(group, string)
        injection.poll()
        injection.switch_off()
    return cell.doubt is not None and cell.doubt.judgement.verdict is Verdict.SHORT
