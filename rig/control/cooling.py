"""Whether a chamber that was sent to its safe temperature is going there."""

import math

# More than the overshoot of a chamber that is told to cool in the middle of heating.
_TURN_K = 10.0


class CoolingTrend:
    def __init__(self, harmless_c: float, limit_c: float) -> None:
        """Up to `harmless_c` it may rise, and beyond `limit_c` it counts as heating."""
        self._harmless_c = harmless_c
        self._limit_c = limit_c
        self.is_heating = False
        self.turning_point_c = math.inf
        """The highest temperature while it heats, and otherwise the lowest."""

    def carry_on(self, from_c: float, is_heating: bool) -> None:
        """From where an earlier controller left off."""
        self.turning_point_c, self.is_heating = from_c, is_heating

    def would_turn(self, celsius: float) -> bool:
        """Whether this reading says that it has begun, or ceased, to heat."""
        if self.is_heating:
            falling = celsius < max(self.turning_point_c - _TURN_K, self._harmless_c)
            return falling and celsius <= self._limit_c
        rising = celsius > max(self.turning_point_c + _TURN_K, self._harmless_c)
        return rising or celsius > self._limit_c

    def take(self, celsius: float) -> None:
        if self.would_turn(celsius):
            self.is_heating, self.turning_point_c = not self.is_heating, celsius
        else:
            further = max if self.is_heating else min
            self.turning_point_c = further(self.turning_point_c, celsius)
