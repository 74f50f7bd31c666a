"""A chamber's temperatures in closed form: a ramp, the air behind it, the carriers behind that."""

import math
from typing import NamedTuple

from simulators.physics.humidity import Humidity
from simulators.physics.wiring import Physics

SETTLED_K = 1e-3
"""A transient this small is over."""
STEP_K = 2.0
"""How far a temperature may move in one step of the damage integral."""

_SHORTEST_LAG_S = 1e-6


class Temperatures(NamedTuple):
    """A chamber at one instant."""

    demand_c: float
    """Where the ramp has got to."""
    air_c: float
    carrier_c: float
    """Of a cell that takes no power. The lag is linear, so each cell just adds its own rise."""


def lag_step_s(gap_k: float, lag_s: float) -> float:
    """The longest step that follows a first-order lag which has `gap_k` still to go."""
    return lag_s * min(1.5, STEP_K / max(gap_k, SETTLED_K))


class _Response:
    """The response of two lags in series to a demand that moves at one speed."""

    def __init__(
        self, start_s: float, start: Temperatures, speed_k_s: float, lags_s: tuple[float, float]
    ) -> None:
        self.start_s = start_s
        self.speed_k_s = speed_k_s
        self._start_c = start.demand_c
        self._lags_s = air_lag_s, carrier_lag_s = lags_s
        self._air_k = start.air_c - start.demand_c + speed_k_s * air_lag_s
        self._coupled_k = self._air_k * air_lag_s / (air_lag_s - carrier_lag_s)
        self._own_k = start.carrier_c - start.demand_c + speed_k_s * sum(lags_s) - self._coupled_k

    def at(self, time_s: float) -> Temperatures:
        elapsed_s = time_s - self.start_s
        air_lag_s, carrier_lag_s = self._lags_s
        air_decay = math.exp(-elapsed_s / air_lag_s)
        demand_c = self._start_c + self.speed_k_s * elapsed_s
        trailing_c = demand_c - self.speed_k_s * air_lag_s
        transient_k = self._coupled_k * air_decay
        transient_k += self._own_k * math.exp(-elapsed_s / carrier_lag_s)
        carrier_c = trailing_c - self.speed_k_s * carrier_lag_s + transient_k
        return Temperatures(demand_c, trailing_c + self._air_k * air_decay, carrier_c)

    def transient_over_s(self) -> float:
        size_k = abs(self._air_k) + abs(self._coupled_k) + abs(self._own_k)
        return self.start_s + max(self._lags_s) * math.log1p(size_k / SETTLED_K)


class Chamber:
    """Knows its temperatures at any time since the last change of set point."""

    def __init__(self, physics: Physics, now_s: float) -> None:
        air_lag_s = max(physics.chamber_lag_s, _SHORTEST_LAG_S)
        self.carrier_lag_s = max(physics.carrier_lag_s, _SHORTEST_LAG_S)
        if math.isclose(air_lag_s, self.carrier_lag_s, rel_tol=1e-5):
            # The closed form divides by the difference of the lags.
            air_lag_s = self.carrier_lag_s * (1 + 1e-5)
        self._lags_s = (air_lag_s, self.carrier_lag_s)
        self._top_speed_k_s = physics.ramp_c_per_min / 60
        self.setpoint_c = ambient_c = physics.ambient_c
        self._settled = Temperatures(ambient_c, ambient_c, ambient_c)
        self._ramp = self._hold = _Response(now_s, self._settled, 0.0, self._lags_s)
        self.settled_at_s = now_s
        self.humidity = Humidity(now_s)
        self.stale_c: float | None = None
        """The last good reading of a control sensor that has failed."""
        self._ramp_c_per_min = math.inf
        self._range_c = (-math.inf, math.inf)

    def confine(self, now_s: float, lowest_c: float, highest_c: float) -> None:
        """A heater that is stuck on, or dead, leaves only these temperatures within reach."""
        self._range_c = (lowest_c, highest_c)
        self.steer(now_s, self.setpoint_c, self._ramp_c_per_min)

    def steer(self, now_s: float, setpoint_c: float, ramp_c_per_min: float = math.inf) -> None:
        """Heads for a set point, no faster than the chamber can."""
        self.setpoint_c, self._ramp_c_per_min = setpoint_c, ramp_c_per_min
        goal_c = min(max(setpoint_c, self._range_c[0]), self._range_c[1])
        start = self.at(now_s)
        distance_k = goal_c - start.demand_c
        speed_k_s = math.copysign(min(self._top_speed_k_s, ramp_c_per_min / 60), distance_k)
        self._ramp = _Response(now_s, start, speed_k_s, self._lags_s)
        end_s = now_s + distance_k / speed_k_s
        end = self._ramp.at(end_s)._replace(demand_c=goal_c)
        self._hold = _Response(end_s, end, 0.0, self._lags_s)
        self._settled = Temperatures(goal_c, goal_c, goal_c)
        self.settled_at_s = self._hold.transient_over_s()

    def at(self, time_s: float) -> Temperatures:
        if time_s >= self.settled_at_s:
            return self._settled
        return (self._ramp if time_s < self._hold.start_s else self._hold).at(time_s)

    def longest_step_s(self, time_s: float) -> float:
        """For how long the carriers stay within about STEP_K of where they are."""
        if time_s >= self.settled_at_s:
            return math.inf
        _, air_c, carrier_c = now = self.at(time_s)
        gap_k = abs(now.demand_c - air_c) + abs(air_c - carrier_c)
        lagging_s = lag_step_s(gap_k, max(self._lags_s))
        if time_s >= self._hold.start_s:
            return lagging_s
        ramping_s = min(STEP_K / abs(self._ramp.speed_k_s), self._hold.start_s - time_s)
        return ramping_s if gap_k < 2 * STEP_K else min(ramping_s, lagging_s)
