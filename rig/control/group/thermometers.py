"""Which of a group's temperature readings can be believed. The interlocks see them all."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from rig.control.alarms import Alarms
from rig.control.bench.station import ClimateReading, Station
from rig.control.group.interlocks import COLDER_THAN_AIR_K, ClimateInterlocks
from rig.control.units.ledger import Reading
from rig.plan.bench.schema import Slot
from rig.plan.values import Channel
from rig.store.kinds import Kind
from rig.store.states import Verdict

# A reading that has moved this far since the last one is checked against the next.
_JUMP_K = 3.0
# Beyond a chamber's unevenness and a fixture's spread, and under the 8 K that halves a life.
_OFFSET_K = 6.0
_OFFSET_POLLS = 3


class Thermometers:
    def __init__(self, station: Station, interlocks: ClimateInterlocks, alarms: Alarms) -> None:
        self._station = station
        self._interlocks = interlocks
        self._alarms = alarms
        self._last_c: dict[str, float] = {}
        self._offset_polls: Counter[str] = Counter()

    def read(self, slots: Sequence[Slot], steady: bool) -> ClimateReading:
        """A reading is wild if it cannot be true, or is far from the ones before and after it."""
        climate = self._station.read_climate(slots)
        wild = self._interlocks.implausible(climate, steady)
        readings_c = {name: c for name, c in climate.sensors_c.items() if c is not None}
        before_c = {name: self._last_c.get(name, c) for name, c in readings_c.items()}
        if climate.air_c is not None:
            # A unit trails a warming chamber, but nothing cools it below both the air and itself.
            least_c = {n: min(c, climate.air_c) - COLDER_THAN_AIR_K for n, c in before_c.items()}
            wild |= {name for name, c in readings_c.items() if c < least_c[name]}
        if any(abs(c - before_c[name]) > _JUMP_K for name, c in readings_c.items()):
            for name, after_c in self._station.read_climate(slots).sensors_c.items():
                if name in readings_c and after_c is not None:
                    middle_c = median([before_c[name], readings_c[name], after_c])
                    wild |= {name} if abs(readings_c[name] - middle_c) > _JUMP_K else set()
        self._last_c |= {name: c for name, c in readings_c.items() if name not in wild}
        return replace(climate, wild=frozenset(wild))

    def compare_neighbours(self, readings: Sequence[Reading], climate: ClimateReading) -> None:
        """Under steady stress. A thermocouple that has come loose reads low, and trips nothing."""
        airs_c = self._implied_airs_c(readings, climate)
        for name, air_c in airs_c.items():
            others_c = [other_c for other, other_c in airs_c.items() if other != name]
            offset_k = air_c - median(others_c or [air_c])
            if len(others_c) == 1 and climate.air_c is not None:  # the air tells which of two
                offset_k *= abs(air_c - climate.air_c) >= abs(others_c[0] - climate.air_c)
            self._offset_polls[name] = (self._offset_polls[name] + 1) * (abs(offset_k) > _OFFSET_K)
            if self._offset_polls[name] >= _OFFSET_POLLS:
                what = f"{name}'s thermocouple reads"
                detail = (
                    f" {abs(offset_k):.0f} K {'under' if offset_k < 0 else 'over'} its neighbours"
                )
                self._alarms.raise_("warning", Kind.SENSOR_OFFSET, what, detail, name)
            elif abs(offset_k) < _OFFSET_K / 2:
                agrees = f"{name}'s thermocouple no longer differs from its neighbours"
                self._alarms.clear(Kind.SENSOR_OFFSET, agrees, name)

    def _implied_airs_c(
        self, readings: Sequence[Reading], climate: ClimateReading
    ) -> dict[str, float]:
        """Each thermocouple that a sound unit has to itself, less what that unit's power adds."""
        sharers: Counter[Channel | None] = Counter(s.thermocouple for s in self._station.slots)
        airs_c = {}
        for reading in readings:
            slot = reading.unit.slot
            is_own = slot.thermocouple is not None and sharers[slot.thermocouple] == 1
            is_sound = reading.judgement.verdict is Verdict.GOOD and slot.name not in climate.wild
            if is_own and is_sound and reading.junction_c is not None:
                heating_k = slot.junction_to_air_k_w * reading.power_w
                airs_c[reading.unit.name] = reading.junction_c - heating_k
        return airs_c
