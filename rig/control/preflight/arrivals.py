"""Proving the contacts of units that a person has added or moved, before their chamber heats."""

from collections.abc import Sequence
from dataclasses import dataclass

from rig.control.alarms import Alarms
from rig.control.bench.instruments import Instruments
from rig.control.bench.station import Station
from rig.control.group.monitor import Monitor
from rig.control.group.pace import Pace
from rig.control.group.spec import GroupSpec
from rig.control.group.state import GroupState
from rig.control.preflight.contacts import check_contacts
from rig.control.preflight.faults import SlotResult
from rig.control.trip import Trip
from rig.control.units.ledger import Ledger
from rig.control.units.unit import Unit, names
from rig.control.units.verdicts import Judgement
from rig.store.kinds import Kind
from rig.store.states import Phase, UnitState, Verdict

# These may be the unit's own doing, and then bound its failure. The others are the wiring's.
_VERDICTS = {"empty": Verdict.OPEN, "short": Verdict.SHORT}


@dataclass
class Arrivals:
    _spec: GroupSpec
    _station: Station
    _ledger: Ledger
    _state: GroupState
    _alarms: Alarms
    _pace: Pace
    _instruments: Instruments

    def __post_init__(self) -> None:
        self._monitor = Monitor(self._spec, self._station, self._ledger, self._alarms)

    def prove(self) -> None:
        """With all off. A fault that shows twice makes its unit a suspect."""
        units = [unit for unit in self._ledger.units_in(UnitState.OK) if unit.arrival]
        if not (units and self._spec.programme.sweep):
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
        bench = self._spec.programme, self._station, self._instruments, self._pace
        meanwhile = self._pace.while_queueing(self._monitor.poll_idle)
        results = check_contacts([unit.slot for unit in units], sound, *bench, meanwhile)
        return {by_slot[result.slot.name]: result for result in results}

    def _suspect(self, unit: Unit, result: SlotResult) -> None:
        fault = result.faults[0]
        reason = f"in slot {unit.slot.name}, before any stress there, {fault.cause}"
        self._pace.wait(0)  # a person's ruling that has just come in is not overwritten
        if verdict := _VERDICTS.get(fault.kind):
            seen = self._ledger.probed(unit, Judgement(verdict, fault.cause))
            self._ledger.find(unit, UnitState.SUSPECT, verdict, seen, reason)
        else:
            self._ledger.find(unit, UnitState.SUSPECT, "fixture", None, reason)


def _is_proved(result: SlotResult) -> bool:
    return not (result.faults or result.untested)
