"""Whether a chamber that was sent to its safe temperature is going there."""

import math
from statistics import median

from rig.control.bench.station import ClimateReading

# More than the overshoot of a chamber that is told to cool in the middle of heating.
_TURN_K = 10.0


class _Trend:
    """Of one temperature. Up to `harmless_c` it may rise, and beyond `limit_c` it is heating."""

    def __init__(self, harmless_c: float, limit_c: float) -> None:
        self._harmless_c = harmless_c
        self._limit_c = limit_c
        self.is_heating = False
        self.turning_point_c = math.inf
        """The highest temperature while it heats, and otherwise the lowest."""

    def would_turn(self, celsius: float | None) -> bool:
        if celsius is None:
            return False
        if self.is_heating:
            falling = celsius < max(self.turning_point_c - _TURN_K, self._harmless_c)
            return falling and celsius <= self._limit_c
        rising = celsius > max(self.turning_point_c + _TURN_K, self._harmless_c)
        return rising or celsius > self._limit_c

    def take(self, celsius: float | None) -> None:
        if celsius is None:
            return
        if self.would_turn(celsius):
            self.is_heating, self.turning_point_c = not self.is_heating, celsius
        else:
            further = max if self.is_heating else min
            self.turning_point_c = further(self.turning_point_c, celsius)


class Cooling:
    """The units are followed apart from the air: they trail it, and its sensor may be the fault."""

    def __init__(self, harmless_c: float, limit_c: float) -> None:
        self._air, self._units = _Trend(harmless_c, limit_c), _Trend(harmless_c, limit_c)

    def carry_on(self, air_c: float, was_heating: bool) -> None:
        """From the last reading of an earlier controller, whose record has only the air."""
        self._air.turning_point_c, self._air.is_heating = air_c, was_heating
        if was_heating:
            self._units.turning_point_c, self._units.is_heating = -math.inf, True

    @property
    def heated_to_c(self) -> float | None:
        """None unless it is heating."""
        peaks_c = (each.turning_point_c for each in (self._air, self._units) if each.is_heating)
        return max(filter(math.isfinite, peaks_c), default=None)

    def shows_heat(self, air_c: float | None) -> bool:
        return air_c is not None and self._air.is_heating != self._air.would_turn(air_c)

    def would_turn(self, climate: ClimateReading) -> bool:
        return self._air.would_turn(climate.air_c) or self._units.would_turn(_units_c(climate))

    def take(self, climate: ClimateReading) -> None:
        self._air.take(climate.air_c)
        self._units.take(_units_c(climate))


def _units_c(climate: ClimateReading) -> float | None:
    """Their median, which one broken thermocouple does not move."""
    readings_c = [each for each in climate.sensors_c.values() if each is not None]
    return median(readings_c) if readings_c else None
