"""Reading a group while it runs, and holding each reading against the interlocks."""

from collections.abc import Mapping, Sequence

from drivers.roles import SourceReading
from rig.control.bench.station import ClimateReading, switched_on
from rig.control.group.context import GroupContext, GroupPart
from rig.control.group.interlocks import ClimateInterlocks
from rig.control.group.thermometers import Thermometers
from rig.control.units.unit import Unit
from rig.plan.values import Channel
from rig.store.states import UnitState


class Monitor(GroupPart):
    def __init__(self, context: GroupContext) -> None:
        super().__init__(context)
        self.interlocks = ClimateInterlocks(self._programme, self._group, self._ledger.units)
        self.thermometers = Thermometers(self._station, self.interlocks, self._alarms)

    def poll_idle(self, steady: bool = False) -> ClimateReading:
        """While the output should be off. The sources are read at the group's own poll."""
        ledger, station = self._ledger, self._station
        if ledger.unread_for_s() >= self._group.poll_s:
            self.require_off(ledger.units, station.read_outputs(station.slots))
        return self.read_idle_climate(ledger.units_in(UnitState.OK), steady)

    def require_off(self, units: Sequence[Unit], outputs: Mapping[Channel, SourceReading]) -> None:
        """A person can switch an output on at its panel."""
        sources = {unit: unit.slot.source for unit in units if unit.slot.source}
        on = [unit for unit, source in sources.items() if not self._station.is_off(outputs[source])]
        if on:
            self._ledger.found_on(on)
            raise switched_on([unit.slot for unit in on], on[0].name if len(on) == 1 else None)
        self._ledger.read_off(sources.values())

    def read_idle_climate(self, units: Sequence[Unit], steady: bool) -> ClimateReading:
        """Read and check the temperatures with no current on. One bad reading is read again."""
        for last_try in (False, True):
            climate = self.thermometers.read([unit.slot for unit in units], steady)
            self._ledger.climate_read(climate)
            trip = self.interlocks.check(climate, climate.sensors_c, steady)
            if trip is None and not climate.wild:
                break
            if trip and last_try:
                raise trip
        return climate
