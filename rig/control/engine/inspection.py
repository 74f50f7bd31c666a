"""Sweeping every living unit, and deciding what has become of it.

A short is a failure when both the source and the sweeper see it, through their own wires. A shunt,
which only a sweep can see, needs two sweeps. An open, or a short that only one instrument sees,
could be the fixture's doing, and makes the unit a suspect. A string's source must have lost the
voltage of each of its shorts, or one true short would confirm a false one beside it.

Under heat alone no source may be asked. There a short is a failure when two sweeps show it with
more voltage than a broken or shorted sense pair reads.
"""

from collections import defaultdict

from rig.control.group.context import GroupContext, GroupPart
from rig.control.group.monitor import Monitor
from rig.control.outputs import prepare
from rig.control.trip import Trip
from rig.control.units.unit import Observation, Unit
from rig.control.units.verdicts import judge_moved, judge_sweep
from rig.plan.outputs import Output
from rig.store.kinds import Kind
from rig.store.states import UnitState, Verdict
from rig.store.units.crossings import load_numerics

_MOST_SWEEPS = 4
# An open sense pair reads less than this. So does only a short that any current shows.
_UNSENSED_V = 0.05

_Bad = dict[Unit, Observation]
"""The units that two measurements show bad, each with the first measurement that showed it."""


class Inspection(GroupPart):
    def __init__(self, context: GroupContext, monitor: Monitor) -> None:
        super().__init__(context)
        self._monitor = monitor

    def sweep_all(self, cycle: int, stress: Output) -> None:
        """`stress` gives the second opinion on a short, if it is a current."""
        if self._programme.criterion.threshold:
            load_numerics()
        ledger = self._ledger
        units = ledger.units_in(UnitState.OK)
        bad = {unit: first for unit in units if (first := self._examine(unit, cycle))}
        # Asking a source warms its units, so that comes after the last sweep.
        for together in self._decided_together(bad):
            findings = [self._decide(unit, together, stress) for unit in together]
            for (unit, first), (state, mode, reason) in zip(
                together.items(), findings, strict=True
            ):
                self._pace.checkpoint()  # so as not to overwrite a ruling that has just come in
                ledger.record_finding(unit, state, mode, first, reason)
        for unit in units:
            if any(other in bad for other in ledger.string_of(unit)):
                unit.doubt = None  # what its string's source saw is explained
            elif unit.doubt:
                reason = f"its source saw {unit.doubt.judgement.evidence}, but its sweep is good"
                ledger.record_finding(unit, UnitState.SUSPECT, "fixture", unit.doubt, reason)

    def suspect_the_doubted(self) -> None:
        """With no sweeper, nothing can confirm what a source has seen."""
        for unit in self._ledger.units_in(UnitState.OK):
            if doubt := unit.doubt:
                mode = doubt.judgement.verdict.value
                reason = f"its source saw {doubt.judgement.evidence}, and nothing sweeps it"
                self._ledger.record_finding(unit, UnitState.SUSPECT, mode, doubt, reason)

    def _examine(self, unit: Unit, cycle: int) -> Observation | None:
        """None if a sweep shows the unit good, else the first of two measurements that agree."""
        earlier = unit.doubt if len(self._ledger.string_of(unit)) == 1 else None
        for _ in range(_MOST_SWEEPS):
            sweep = self._sweep(unit, cycle)
            verdict = sweep.judgement.verdict
            if unit.seen_good_since_stress:
                self._note_shunt(unit, sweep)
                return None
            if verdict is not Verdict.INVALID and earlier and earlier.judgement.verdict is verdict:
                return earlier
            earlier = sweep
        cause = f"{_MOST_SWEEPS} sweeps of {unit.name} settle nothing: {sweep.judgement.evidence}"
        raise Trip(Kind.SWEEPER, cause, 3, unit.name)

    def _sweep(self, unit: Unit, cycle: int) -> Observation:
        programme, group, monitor = self._programme, self._group, self._monitor
        limit_v = programme.sweep_limit_v(group, unit.slot)
        self._pace.checkpoint()
        climate = monitor.read_idle_climate([unit], steady=True)
        sensor_c = None if climate.wild else climate.sensors_c[unit.slot.name]
        meanwhile = self._pace.while_queueing(monitor.poll_idle)
        with self._station.sweep(unit.slot, meanwhile, unit.name) as points:
            judgement = judge_sweep(points, programme, group, unit.baseline, limit_v)
            if unit.arrival and unit.arrival.must_match:
                judgement = judge_moved(judgement, sensor_c, unit.arrival.must_match)
            tolerated = unit.baseline is not None and not programme.criterion.sudden.shunt_fails
            good = judgement.verdict is Verdict.GOOD or (
                judgement.verdict is Verdict.SHUNT and tolerated
            )
            return self._ledger.swept(unit, points, judgement, good, sensor_c, cycle)

    def _note_shunt(self, unit: Unit, sweep: Observation) -> None:
        shunted = sweep.judgement.verdict is Verdict.SHUNT
        if shunted and not unit.shunted:
            message = f"{unit.name} is partly shunted, and stays in: {sweep.judgement.evidence}"
            self._alarms.say("warning", Kind.SHUNT, message, unit.name)
        unit.shunted = shunted

    def _decided_together(self, bad: _Bad) -> list[_Bad]:
        """The shorts of one string, as a finding changes what its source should see."""
        sets: dict[tuple[Unit, ...], _Bad] = defaultdict(dict)
        for unit, first in bad.items():
            is_short = first.judgement.verdict is Verdict.SHORT and unit.baseline
            sets[tuple(self._ledger.string_of(unit)) if is_short else (unit,)][unit] = first
        return list(sets.values())

    def _decide(self, unit: Unit, together: _Bad, stress: Output) -> tuple[UnitState, str, str]:
        """Its state, its mode and the reason."""
        first = together[unit]
        mode, reason = first.judgement.verdict.value, first.judgement.evidence
        if unit.arrival and unit.baseline:  # it was moved, and that may be what did it
            state, reason = UnitState.SUSPECT, f"since its move to slot {unit.slot.name}, {reason}"
        elif mode == Verdict.OPEN:
            state = UnitState.SUSPECT
        elif unit.age.max_h == 0 and not _senses(first):
            state, mode = UnitState.SUSPECT, "fixture"
            reason = f"before any stress, {reason}, as with a sense pair that is open or shorted"
        elif unit.baseline is None or unit.age.max_h == 0:
            state, reason = UnitState.REJECTED, f"before any stress, {reason}"
        elif mode == Verdict.SHORT and not stress.needs_second_opinion and _senses(first):
            state = UnitState.FAILED
        elif mode == Verdict.SHORT and not stress.current_a:
            state, mode = UnitState.SUSPECT, "fixture"
            reason = f"its sweeps show {reason}, and no second instrument can confirm it"
        elif mode == Verdict.SHORT and not self._source_agrees(unit, together, stress):
            state, mode = UnitState.SUSPECT, "fixture"
            seen = "no short" if len(together) == 1 else f"fewer than {len(together)} shorts"
            reason = f"its sweeps show {reason}, but its source sees {seen}"
        else:
            state = UnitState.FAILED
        return state, mode, reason

    def _source_agrees(self, unit: Unit, shorts: _Bad, stress: Output) -> bool:
        is_sensed = _senses(shorts[unit])
        if not self._group.sweeps_reach_stress and is_sensed:
            return True  # what shorts a weaker sweep may not show at the stress current
        # One that reads as a shorted sense pair does is the first to be doubted.
        others_v = sum(
            _loss_v(other, sweep)
            for other, sweep in shorts.items()
            if other is not unit and (_senses(sweep) or not is_sensed)
        )
        stressable = self._ledger.stressable()
        string = [other for other in self._ledger.string_of(unit) if other in stressable]
        # A second short may have come since the poll that saw the first.
        must_ask = unit.doubt is None or (others_v and not _sees_short(unit.doubt, others_v))
        if must_ask and string and all(other.baseline for other in string):
            applied = prepare(stress, self._context, self._monitor)
            applied.switch_on(string)
            applied.poll()
            applied.switch_off()
        return unit.doubt is not None and _sees_short(unit.doubt, others_v)


def _sees_short(poll: Observation, beside_v: float) -> bool:
    return poll.judgement.verdict is Verdict.SHORT and poll.judgement.spare_loss_v > beside_v


def _loss_v(unit: Unit, sweep: Observation) -> float:
    voltages = sweep.judgement.voltages
    return unit.baseline.top_v - voltages.top_v if unit.baseline and voltages else 0.0


def _senses(sweep: Observation) -> bool:
    voltages = sweep.judgement.voltages
    return voltages is not None and voltages.top_v > _UNSENSED_V
