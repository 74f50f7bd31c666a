"""Measuring one cell's thermal resistance. Every current is a list that the SMU ends by itself."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

from analysis.cell.junction_temperature import Cut, Thermometer, Unsupported, voltage_at_cut
from drivers.roles import TimedSweeper, TwoWireSweeper
from rig.control.bench.bus_probe import conducts
from rig.control.clock import Clock
from rig.plan.bench.schema import Slot

MAX_ERROR_K = 1.0

# A smaller current would drown in the offset of the range that the stress needs.
_SENSE_SHARE = 0.02
_SETTLING_S = 0.001
_HOT_POINTS, _COOLING_POINTS, _SENSE_POINTS = 150, 30, 40
_BURST_S = 5
_LEAST_BURSTS, _MOST_BURSTS = 6, 360
_STEADY_V = 0.0005
_SENSED_SHARE = 0.5
_MISWIRED = "the cell or a lead is open, shorted or reversed: run altrig check"


@dataclass(frozen=True)
class Heating:
    """What was read of one cell under the stress current, and after it."""

    cut: Cut
    stamps_s: list[float]
    cooling_v: list[float]
    power_w: float
    sense_w: float
    sensor_c: float
    sensor_rise_k: float
    """Against the air, and beyond what it read with no current."""
    gap_s: float
    """With no current, between one burst and the next."""
    fading_v_s: float
    """How fast the carrier cools in such a gap."""
    stress_s: float


@dataclass(frozen=True)
class Resistance:
    junction_to_sensor_k_w: float
    error_k_w: float
    sensor_to_air_k_w: float | None
    slope_v_k: float
    junction_c: float
    curve: Sequence[tuple[float, float]]
    """The sensor's temperature, and the voltage at the small current."""
    heating: Heating


class Probe:
    """A cell that is joined to its sweeper. `look` gives its sensor and the air, or raises."""

    def __init__(
        self,
        slot: Slot,
        sweeper: TimedSweeper,
        current_a: float,
        limit_v: float,
        clock: Clock,
        look: Callable[[float], tuple[float, float]],
    ) -> None:
        self._slot = slot
        self._sweeper = sweeper
        self._current_a = current_a
        self._limit_v = limit_v
        self._clock = clock
        self._look = look
        self._sense_a = _SENSE_SHARE * current_a

    def curve_point(self) -> tuple[float, float]:
        """A sensor in the air settles before the cell does, so then the cell is watched too."""
        history_v: list[float] = []
        while len(history_v) < _MOST_BURSTS:
            sensor_c = self._look(0.0)[0]
            history_v.append(self._sense_v())
            recent_v = history_v[-_LEAST_BURSTS:]
            steady = len(recent_v) == _LEAST_BURSTS and max(recent_v) - min(recent_v) < _STEADY_V
            if steady or self._slot.fixture.sensor == "carrier":
                return sensor_c, history_v[-1]
            self._clock.sleep(_BURST_S)
        raise Unsupported("its voltage does not settle in a steady chamber")

    def heat(self) -> Heating:
        sensor_c, air_c = self._look(0.0)
        idle_k = sensor_c - air_c
        self._cool_down()  # a bench that is too slow is refused before it uses up any life
        began_s = self._clock.now_s()
        bursts, sensor_c, air_c = self._warm_up()
        warming_s = self._clock.now_s() - began_s
        cut, stamps_s, cooling_v, power_w = self._cool_down()
        rise_k = sensor_c - air_c - idle_k
        self._clock.sleep(0.5)
        earlier_v, earlier_s = self._sense_v(), self._clock.now_s()
        self._clock.sleep(1.0)
        fading_v_s = abs(self._sense_v() - earlier_v) / (self._clock.now_s() - earlier_s)
        self._check_sensor(rise_k, idle_k, power_w)
        gap_s = max(0.0, warming_s / bursts - _BURST_S)
        sense_w = self._sense_a * cut.voltage_v
        stress_s = bursts * _BURST_S + 2 * _HOT_POINTS * cut.delay_s
        return Heating(
            cut,
            stamps_s,
            cooling_v,
            power_w,
            sense_w,
            sensor_c,
            rise_k,
            gap_s,
            fading_v_s,
            stress_s,
        )

    def _warm_up(self) -> tuple[int, float, float]:
        """Until the voltage has stood still for the last third of the time."""
        history_v: list[float] = []
        while len(history_v) < _MOST_BURSTS:
            _, volts, amps = self._play([self._current_a] * _BURST_S, 1.0)
            history_v.append(fmean(volts))
            sensor_c, air_c = self._look(volts[-1] * amps[-1])
            drift_v = abs(history_v[-1] - history_v[2 * len(history_v) // 3 - 1])
            if len(history_v) >= _LEAST_BURSTS and drift_v < _STEADY_V:
                return len(history_v), sensor_c, air_c
        raise Unsupported(f"is not steady after {_MOST_BURSTS * _BURST_S // 60} min under current")

    def _cool_down(self) -> tuple[Cut, list[float], list[float], float]:
        currents_a = [self._current_a] * _HOT_POINTS + [self._sense_a] * _COOLING_POINTS
        stamps_s, volts, amps = self._play(currents_a, _SETTLING_S)
        last = _HOT_POINTS - 1
        stamps_s, cooling_v = stamps_s[last:], volts[_HOT_POINTS:]
        cut = voltage_at_cut(stamps_s, cooling_v, _SETTLING_S)
        return cut, stamps_s, cooling_v, volts[last] * amps[last]

    def _check_sensor(self, rise_k: float, idle_k: float, power_w: float) -> None:
        """It is read between bursts, so it must hold its heat."""
        expected_k = self._slot.fixture.sensor_to_air_k_w * power_w
        sensor_c, air_c = self._look(0.0)
        if expected_k > 2 and sensor_c - air_c - idle_k < max(rise_k / 2, expected_k / 10):
            raise Unsupported(
                "its carrier cools before the thermocouple can be read, or that has come off it"
            )

    def _sense_v(self) -> float:
        _, volts, _ = self._play([self._sense_a] * _SENSE_POINTS, _SETTLING_S)
        return fmean(volts[_SENSE_POINTS // 2 :])

    @cached_property
    def _least_v(self) -> float:
        """Below this, the sense pair misses the cell. It is not trusted before the cell is seen."""
        if not isinstance(self._sweeper, TwoWireSweeper):
            return 0.0
        points = self._sweeper.sweep_two_wire([self._sense_a], self._limit_v, 0.0, 1.0)
        if not conducts(points[0], self._sense_a):
            raise Unsupported(_MISWIRED)
        return _SENSED_SHARE * abs(points[0].voltage_v or 0.0)

    def _play(
        self, currents_a: list[float], delay_s: float
    ) -> tuple[list[float], list[float], list[float]]:
        least_v = self._least_v
        points = self._sweeper.timed_sweep(currents_a, self._current_a, self._limit_v, delay_s)
        volts = [point.voltage_v for point in points if point.voltage_v and not point.at_limit]
        amps = [point.current_a for point in points if point.current_a]
        if not len(volts) == len(amps) == len(currents_a) or min(volts) < least_v:
            raise Unsupported(_MISWIRED)
        return [point.time_s for point in points], volts, amps


def resistance_of(slot: Slot, curve: Sequence[tuple[float, float]], heating: Heating) -> Resistance:
    thermometer = Thermometer(*zip(*curve, strict=True))
    junction_c = thermometer.temperature_c(heating.cut.voltage_v)
    rise_k, kelvin_per_v = junction_c - heating.sensor_c, -1 / thermometer.slope_v_k
    idle_share = heating.gap_s / (heating.gap_s + _BURST_S)
    in_air = slot.fixture.sensor == "air"
    error_k = math.hypot(
        heating.cut.error_v * kelvin_per_v,
        thermometer.error_k,
        heating.fading_v_s * heating.gap_s * kelvin_per_v,
        # The gaps keep the carrier a little cool, which only a sensor on it can see.
        rise_k * idle_share if in_air else 0.0,
    )
    if error_k > min(MAX_ERROR_K, rise_k):
        raise Unsupported(
            f"too slow or too noisy: the junction's rise of {rise_k:.1f} K"
            f" is known only to {error_k:.1f} K"
        )
    # The curve has the small current's own heating in it.
    step_w = heating.power_w - heating.sense_w
    to_air_k_w = max(0.0, heating.sensor_rise_k / heating.power_w / (1 - idle_share))
    return Resistance(
        rise_k / step_w,
        error_k / step_w,
        None if in_air else to_air_k_w,
        thermometer.slope_v_k,
        junction_c,
        curve,
        heating,
    )
