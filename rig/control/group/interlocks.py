"""Readings that the test must not go on with."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from drivers.roles import SourceReading
from rig.control.bench.station import ClimateReading
from rig.control.group.dew import dew_point_c
from rig.control.trip import Trip
from rig.control.units.unit import Unit, names
from rig.control.units.verdicts import Judgement, current_tolerance_a
from rig.plan.compiler import LEAST_HUMID_C
from rig.plan.programme import Group, Programme
from rig.store.kinds import Kind

# In a steady chamber nothing cools a sensor below the air. A broken one often reads zero.
COLDER_THAN_AIR_K = 10.0
# Beyond what a unit trails a ramp by, or a bad mounting adds to twice its planned self-heating.
_WILD_K = 50.0
_HOTTEST_CHAMBER_C = 500.0
# A live thermocouple's last digits never stand still.
_FROZEN_READINGS = 12
_HUMIDITY_DRIFT_PCT = 10.0


class ClimateInterlocks:
    def __init__(self, programme: Programme, group: Group, units: Sequence[Unit] = ()) -> None:
        self._cells = {unit.slot.name: unit.name for unit in units}
        self._limits = programme.interlocks
        self._max_air_c = programme.bench.limits.max_chamber_c + self._limits.chamber_drift_k
        # A room may be colder than the bench's lowest set point, and that is no fault.
        self._min_air_c = -math.inf
        if group.coldest_air_c < LEAST_HUMID_C:
            self._min_air_c = programme.bench.limits.min_chamber_c - self._limits.chamber_drift_k
        self.aim = group.stresses[0].climate
        self._is_humid = group.is_humid
        self._is_measured = programme.is_measured(group)
        heating_k = max(stress.hottest_c - stress.climate.air_c for stress in group.segments)
        self._most_rise_k = 2 * heating_k + _WILD_K
        self._wired = {slot.name for slot in programme.slots_of(group) if slot.thermocouple}
        self._last_c: dict[str, float | None] = {}
        self._repeats: Counter[str] = Counter()

    def check(
        self, climate: ClimateReading, junctions_c: Mapping[str, float | None], steady: bool
    ) -> Trip | None:
        """`steady` says that the chamber should be at its set point by now."""
        doors = (
            Trip(Kind.DOOR, f"the door at {channel} is open") for channel in climate.open_doors
        )
        trips = [self._too_hot(climate, junctions_c), *doors, self._sensor_fault(climate, steady)]
        trips += [self._oxygen(climate), self._damp(climate, steady)]
        air_c, set_point_c = climate.air_c, self.aim.air_c
        if steady and air_c is not None and abs(air_c - set_point_c) > self._limits.chamber_drift_k:
            message = f"the chamber is at {air_c:.1f} °C, not {set_point_c:g} °C"
            trips.append(Trip(Kind.CHAMBER, message, tries=3))
        if air_c is not None and air_c < self._min_air_c:
            message = f"the chamber is at {air_c:.1f} °C, under the bench's limit"
            trips.append(Trip(Kind.CHAMBER, message))
        return next(filter(None, trips), None)

    def implausible(self, climate: ClimateReading, steady: bool) -> set[str]:
        """The slots whose reading cannot be true beside that of the air."""
        air_c, least_rise_k = climate.air_c, -COLDER_THAN_AIR_K if steady else -_WILD_K
        lowest_c, highest_c = -math.inf, _HOTTEST_CHAMBER_C
        if air_c is not None and air_c <= _HOTTEST_CHAMBER_C:
            lowest_c, highest_c = air_c + least_rise_k, air_c + self._most_rise_k
        return {
            name
            for name, sensor_c in climate.sensors_c.items()
            if sensor_c is not None and not lowest_c <= sensor_c <= highest_c
        }

    def _oxygen(self, climate: ClimateReading) -> Trip | None:
        most_pct, oxygen_pct = self._limits.max_oxygen_pct, climate.oxygen_pct
        if most_pct is None or (oxygen_pct is not None and oxygen_pct <= most_pct):
            return None
        found = "gives no reading" if oxygen_pct is None else f"is {oxygen_pct:.2f} %"
        return Trip(
            Kind.OXYGEN, f"the oxygen {found}, and must be under {most_pct:g} %", tries=None
        )

    def _damp(self, climate: ClimateReading, steady: bool) -> Trip | None:
        humidity_pct, wanted_pct = climate.humidity_pct, self.aim.humidity_pct
        if not self._is_humid or climate.air_c is None:
            return None
        if humidity_pct is None:
            return Trip(Kind.SENSOR, "the chamber's humidity gives no reading", tries=None)
        dew_c = dew_point_c(climate.air_c, humidity_pct)
        for name, sensor_c in climate.sensors_c.items():
            if sensor_c is not None and sensor_c < dew_c:
                message = f"{{}} is at {sensor_c:.1f} °C, below the dew point of {dew_c:.1f} °C"
                return self._trip_at(name, Kind.DEW, message, 3)
        if steady and wanted_pct and abs(humidity_pct - wanted_pct) > _HUMIDITY_DRIFT_PCT:
            return Trip(
                Kind.CHAMBER, f"the humidity is {humidity_pct:.0f} %, not {wanted_pct:g} %", 3
            )
        return None

    def _too_hot(
        self, climate: ClimateReading, junctions_c: Mapping[str, float | None]
    ) -> Trip | None:
        limit_c = self._limits.max_junction_c
        for name, junction_c in junctions_c.items():
            if junction_c is not None and junction_c > limit_c:
                message = f"{{}}'s junction is at {junction_c:.1f} °C, over {limit_c:g} °C"
                return self._trip_at(name, Kind.TOO_HOT, message, 1)
        if climate.air_c is not None and climate.air_c > self._max_air_c:
            return Trip(
                Kind.TOO_HOT, f"the chamber is at {climate.air_c:.1f} °C, over the bench's limit"
            )
        return None

    def _sensor_fault(self, climate: ClimateReading, steady: bool) -> Trip | None:
        if not self._is_measured:
            return None
        if climate.air_c is None:
            return Trip(Kind.SENSOR, "the chamber's own sensor gives no reading", tries=None)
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
            return self._trip_at(name, Kind.SENSOR, f"{{}}'s thermocouple {fault}", None)
        return None

    def _trip_at(self, slot_name: str, kind: Kind, message: str, tries: int | None) -> Trip:
        """Readings go by slot. The `{}` of the message gets the unit that is in it now."""
        cell = self._cells.get(slot_name, slot_name)
        where = f" (in slot {slot_name})" * (cell != slot_name)
        return Trip(kind, message.format(cell) + where, tries, cell)


def source_trip(
    units: Sequence[Unit], reading: SourceReading, judgement: Judgement, asked_a: float
) -> Trip:
    """An output that dropped out is tried again, unless it was cut for a reason."""
    too_much = (reading.current_a or 0) > asked_a + current_tolerance_a(asked_a)
    cut_for_a_reason = reading.fault not in (None, "watchdog", "power failure")
    sources = ", ".join(dict.fromkeys(unit.slot.required_source.instrument for unit in units))
    message = f"the source of {names(units)} ({sources}): {judgement.evidence}"
    return Trip(Kind.SOURCE, message, 1 if too_much or cut_for_a_reason else 3, units[0].name)
