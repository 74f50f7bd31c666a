"""No output: the units age by their climate alone, and any source that they have stays off."""

from collections.abc import Sequence

from drivers.roles import SourceReading
from rig.control.outputs.applied import Applied
from rig.control.trip import Trip
from rig.control.units.ledger import Reading
from rig.control.units.unit import Unit
from rig.control.units.verdicts import Judgement
from rig.plan.outputs import Off
from rig.store.states import Verdict

_NO_SOURCE = SourceReading(None, None, at_limit=False, fault=None)
_AGEING = Judgement(Verdict.GOOD, "no current")


class AppliedOff(Applied[Off]):
    def _reached(self) -> Sequence[Unit]:
        return self._ledger.in_the_chamber()

    def _switch_on(self) -> None:
        self._announce({})

    def _measure(self) -> tuple[list[Reading], list[Trip]]:
        outputs = self._station.read_outputs(self._station.slots)
        self._monitor.require_off(self._ledger.units, outputs)
        readings = [
            Reading(
                unit,
                outputs[unit.slot.source] if unit.slot.source else _NO_SOURCE,
                _AGEING,
                self._climate.sensors_c[unit.slot.name],
                conclusive=False,
            )
            for unit in self.units
        ]
        return readings, []
