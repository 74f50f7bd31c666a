"""Proving the contacts of units that a person has added or moved, before their chamber heats.

It uses the sweeper alone, as a source may be shared and have another group's watchdog armed.
"""

from collections.abc import Sequence

from rig.control.group.context import GroupContext, GroupPart
from rig.control.group.monitor import Monitor
from rig.control.preflight.faults import SlotResult
from rig.control.preflight.prober import Prober
from rig.control.preflight.wiring import check_through_sweeper
from rig.control.trip import Trip
from rig.control.units.unit import Unit, names
from rig.control.units.verdicts import Judgement
from rig.plan.bench.schema import Slot
from rig.store.kinds import Kind
from rig.store.states import Phase, UnitState, Verdict

# These may be the unit's own doing, and then bound its failure. The others are the wiring's.
_VERDICTS = {"empty": Verdict.OPEN, "short": Verdict.SHORT}


class Arrivals(GroupPart):
    def __init__(self, context: GroupContext) -> None:
        super().__init__(context)
        self._monitor = Monitor(context)

    def prove(self) -> None:
        """With all off. A fault that shows twice makes its unit a suspect."""
        units = [unit for unit in self._ledger.units_in(UnitState.OK) if unit.arrival]
        if not (units and self._programme.sweep):
            return
        self._state.enter(Phase.PREFLIGHT, f"of {names(units)}")
        self._monitor.read_idle_climate([], steady=False)  # the door must be shut
        first = self._check(units)
        again = self._check([unit for unit in units if not _is_proved(first[unit])])
        unsettled = []
        for unit, result in again.items():
            if result.faults and result.faults == first[unit].faults:
                self._suspect(unit, result)
            elif not _is_proved(result):
                unsettled.append(unit)
        if unsettled:
            cause = "its bus has a load with every relay open, or a fault that comes and goes"
            message = f"the contacts of {names(unsettled)} cannot be proved: {cause}"
            raise Trip(Kind.RELAY, message, 3, unsettled[0].name)

    def _check(self, units: Sequence[Unit]) -> dict[Unit, SlotResult]:
        by_slot = {unit.slot.name: unit for unit in units}
        sound = [u.slot for u in self._ledger.units_in(UnitState.OK) if not u.arrival]
        instruments, results = self._context.instruments, []
        meanwhile = self._pace.while_queueing(self._monitor.poll_idle)
        for bus in dict.fromkeys(_bus(unit.slot) for unit in units):
            own = [unit.slot for unit in units if _bus(unit.slot) == bus]
            # A slot that is known to be sound tells an open sense pair from a whole one.
            tried = [*own, *[slot for slot in sound if _bus(slot) == bus][:1]]
            prober = Prober(self._programme, instruments, self._clock, self._pace.checkpoint)
            with instruments.turns[own[0].fixture.sweeper].to_sweep(meanwhile):
                try:
                    results += check_through_sweeper(prober, tried)[: len(own)]
                finally:  # the next group must find the bus empty
                    errors = self._station.disconnect(tried)
            if errors:
                raise errors[0]
        return {by_slot[result.slot.name]: result for result in results}

    def _suspect(self, unit: Unit, result: SlotResult) -> None:
        fault = result.faults[0]
        reason = f"in slot {unit.slot.name}, before any stress there, {fault.cause}"
        self._pace.checkpoint()  # so as not to overwrite a ruling that has just come in
        if verdict := _VERDICTS.get(fault.kind):
            seen = self._ledger.probed(unit, Judgement(verdict, fault.cause))
            self._ledger.record_finding(unit, UnitState.SUSPECT, verdict, seen, reason)
        else:
            self._ledger.record_finding(unit, UnitState.SUSPECT, "fixture", None, reason)


def _is_proved(result: SlotResult) -> bool:
    return not (result.faults or result.untested)


def _bus(slot: Slot) -> object:
    return slot.fixture.sweeper, slot.bus_relay
