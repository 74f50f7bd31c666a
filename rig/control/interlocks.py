"""Readings that the test must not go on with."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from drivers.roles import SourceReading
from rig.control.cell import Cell, names
from rig.control.dew import dew_point_c
from rig.control.station import Climate
from rig.control.trip import Trip
from rig.control.verdicts import Judgement, current_tolerance_a
from rig.plan.plan import Group
from rig.plan.setup import Level, Setup

# In a steady chamber nothing cools a sensor below the air. A broken one often reads zero.
_COLDER_THAN_AIR_K = 10.0
# Beyond what a unit trails a ramp by, or a bad mounting adds to twice its planned self-heating.
_WILD_K = 50.0
_HOTTEST_CHAMBER_C = 500.0
# A live thermocouple's last digits never stand still.
_FROZEN_READINGS = 12
_HUMIDITY_DRIFT_PCT = 10.0


class Aim(NamedTuple):
    """What a chamber is to hold."""

    set_point_c: float
    humidity_pct: float | None

    @classmethod
    def of(cls, level: Level) -> "Aim":
        return cls(level.set_point_c, level.humidity_pct)


class ClimateInterlocks:
    def __init__(self, setup: Setup, group: Group) -> None:
        self._stress = setup.plan.stress
        self._max_air_c = setup.bench.limits.max_chamber_c + self._stress.chamber_drift_k
        self.aim = Aim.of(setup.levels(group)[0])
        self._is_humid = setup.is_humid(group)
        heating_k = max(level.hottest_c - level.set_point_c for level in setup.levels(group))
        self._most_rise_k = 2 * heating_k + _WILD_K
        self._wired = {slot.name for slot in setup.slots_of(group) if slot.thermocouple}
        self._last_c: dict[str, float | None] = {}
        self._repeats: Counter[str] = Counter()

    def check(
        self, climate: Climate, junctions_c: Mapping[str, float | None], steady: bool
    ) -> Trip | None:
        """`steady` says that the chamber should be at its set point by now."""
        doors = (Trip("door", f"the door at {channel} is open") for channel in climate.open_doors)
        trips = [self._too_hot(climate, junctions_c), *doors, self._sensor_fault(climate, steady)]
        trips += [self._oxygen(climate), self._damp(climate, steady)]
        air_c, set_point_c = climate.air_c, self.aim.set_point_c
        if steady and air_c is not None and abs(air_c - set_point_c) > self._stress.chamber_drift_k:
            message = f"the chamber is at {air_c:.1f} °C, not {set_point_c:g} °C"
            trips.append(Trip("chamber", message, tries=3))
        return next(filter(None, trips), None)

    def implausible(self, climate: Climate, steady: bool) -> set[str]:
        """The slots whose reading cannot be true beside that of the air."""
        air_c, least_rise_k = climate.air_c, -_COLDER_THAN_AIR_K if steady else -_WILD_K
        lowest_c, highest_c = -math.inf, _HOTTEST_CHAMBER_C
        if air_c is not None and air_c <= _HOTTEST_CHAMBER_C:
            lowest_c, highest_c = air_c + least_rise_k, air_c + self._most_rise_k
        return {
            name
            for name, sensor_c in climate.sensors_c.items()
            if sensor_c is not None and not lowest_c <= sensor_c <= highest_c
        }

    def _oxygen(self, climate: Climate) -> Trip | None:
        most_pct, oxygen_pct = self._stress.max_oxygen_pct, climate.oxygen_pct
        if most_pct is None or (oxygen_pct is not None and oxygen_pct <= most_pct):
            return None
        found = "gives no reading" if oxygen_pct is None else f"is {oxygen_pct:.2f} %"
        return Trip("oxygen", f"the oxygen {found}, and must be under {most_pct:g} %", tries=None)

    def _damp(self, climate: Climate, steady: bool) -> Trip | None:
        humidity_pct, wanted_pct = climate.humidity_pct, self.aim.humidity_pct
        if not self._is_humid or climate.air_c is None:
            return None
        if humidity_pct is None:
            return Trip("sensor", "the chamber's humidity gives no reading", tries=None)
        dew_c = dew_point_c(climate.air_c, humidity_pct)
        for name, sensor_c in climate.sensors_c.items():
            if sensor_c is not None and sensor_c < dew_c:
                message = f"{name} is at {sensor_c:.1f} °C, below the dew point of {dew_c:.1f} °C"
                return Trip("dew", message, 3, name)
        if steady and wanted_pct and abs(humidity_pct - wanted_pct) > _HUMIDITY_DRIFT_PCT:
            return Trip("chamber", f"the humidity is {humidity_pct:.0f} %, not {wanted_pct:g} %", 3)
        return None

    def _too_hot(self, climate: Climate, junctions_c: Mapping[str, float | None]) -> Trip | None:
        limit_c = self._stress.max_junction_c
        for name, junction_c in junctions_c.items():
            if junction_c is not None and junction_c > limit_c:
                message = f"{name}'s junction is at {junction_c:.1f} °C, over {limit_c:g} °C"
                return Trip("too-hot", message, cell=name)
        if climate.air_c is not None and climate.air_c > self._max_air_c:
            return Trip(
                "too-hot", f"the chamber is at {climate.air_c:.1f} °C, over the bench's limit"
            )
        return None

    def _sensor_fault(self, climate: Climate, steady: bool) -> Trip | None:
        if climate.air_c is None:
            return Trip("sensor", "the chamber's own sensor gives no reading", tries=None)
        for name, sensor_c in climate.sensors_c.items():
            self._repeats[name] = (
                self._repeats[name] + 1 if sensor_c == self._last_c.get(name) else 1
            )
            self._last_c[name] = sensor_c
        implausible = self.implausible(climate, steady)
        for name, sensor_c in climate.sensors_c.items():
            if sensor_c is None:
                fault = "is open"
            elif name in self._wired and self._repeats[name] >= _FROZEN_READINGS:
                fault = f"is frozen at {sensor_c:g} °C"
            elif name in implausible:
                fault = f"reads {sensor_c:.1f} °C in air of {climate.air_c:.1f} °C"
            else:
                continue
            return Trip("sensor", f"{name}'s thermocouple {fault}", None, name)
        return None


def source_trip(
    cells: Sequence[Cell], reading: SourceReading, judgement: Judgement, asked_a: float
) -> Trip:
    """An output that dropped out is tried again, unless it was cut for a reason."""
    too_much = (reading.current_a or 0) > asked_a + current_tolerance_a(asked_a)
    cut_for_a_reason = reading.fault not in (None, "watchdog", "power failure")
    sources = ", ".join(dict.fromkeys(cell.slot.source.instrument for cell in cells))
    message = f"the source of {names(cells)} ({sources}): {judgement.evidence}"
    return Trip("source", message, 1 if too_much or cut_for_a_reason else 3, cells[0].name)
