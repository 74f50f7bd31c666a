"""An ideal instrument in any role. Its calls are JSON lists, and no real one's protocol."""

import json
import math
from functools import cached_property

from simulators.instruments import probes
from simulators.physics.bias import Bias
from simulators.physics.circuit import OFF, Drive, Watchdog
from simulators.physics.load import Demand, Point
from simulators.physics.world import World
from simulators.protocols.instrument import Instrument
from simulators.protocols.scpi import OVERLOAD

_IDENTITY = "altrig,STAND-IN,1,it tries the plan and not the protocol"
_NOISE_V, _NOISE_SHARE, _NOISE_K = 20e-6, 1e-5, 0.01
_TOP_V = 300.0

_Reading = tuple[float, float, bool]


class StandIn(Instrument):
    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world, _IDENTITY)
        self._on_channels: set[int] = set()
        self._closed: set[int] = set()
        self._trips: dict[int, str] = {}
        self._watchdog, self._watchdog_s = Watchdog(), math.inf
        self._trip_a: float | None = None
        """Once it has been a high-voltage supply."""
        self._is_chamber = False

    def _answer(self, message: str) -> str | None:
        if not message.startswith("["):
            return super()._answer(message)
        self._protect()
        name, *arguments = json.loads(message)
        answer = getattr(self, f"_do_{name}")(*arguments)
        self._watchdog.expires_s = self.world.time_s + self._watchdog_s
        return message + json.dumps(answer)

    def power_off(self) -> None:
        self._do_off(list(self._on_channels))
        self._do_relays(list(self._closed), False)
        self._do_watchdog(None)
        if self._is_chamber:
            self._do_steer(self.world.physics.ambient_c)

    @cached_property
    def _bias(self) -> Bias:
        return Bias(self.world, (self.name, 1))

    def _protect(self) -> None:
        for channel in list(self._on_channels):
            causes = [
                kind for kind in ("inhibit", "over-voltage") if self._has_fault(kind, channel)
            ]
            if self._watchdog.expires_s <= self.world.time_s:
                causes.append("watchdog")
            if self._trip_a and abs(self._bias.output.goal) * self._bias.load_s() > self._trip_a:
                causes.append("over-current")
            if causes:
                self._do_off([channel])
                self._trips[channel] = ", ".join(causes)

    def _do_steer(self, set_point_c: float) -> None:
        self._is_chamber = True
        self.world.steer(self.name, set_point_c)

    def _do_climate(self) -> tuple[float | None, float]:
        chamber = self.world.chamber(self.name)
        air_c = self._noise(chamber.at(self.world.time_s).air_c, _NOISE_K)
        return air_c if chamber.stale_c is None else None, chamber.setpoint_c

    def _do_humidify(self, set_point_pct: float) -> None:
        self.world.humidify(self.name, set_point_pct)

    def _do_humidity(self) -> float:
        return self.world.chamber(self.name).humidity.at(self.world.time_s)

    def _do_bias(self, voltage_v: float, trip_a: float) -> None:
        self._trip_a = trip_a
        self._on_channels.add(1)
        self._trips.clear()
        self._bias.set_voltage(voltage_v)

    def _do_on(self, channels: list[int], current_a: float, limit_v: float) -> None:
        self._on_channels.update(channels)
        for channel in channels:
            self._trips.pop(channel, None)
            self._do_levels(channel, current_a, limit_v)

    def _do_levels(self, channel: int, current_a: float, limit_v: float) -> None:
        if channel in self._on_channels:
            drive = Drive(Demand(current_a, limit_v), watchdog=self._watchdog)
            self.world.set_drive((self.name, channel), drive)

    def _do_off(self, channels: list[int]) -> None:
        self._on_channels.difference_update(channels)
        self.world.sweeps.end(self.name)
        if self._trip_a is not None:
            self._bias.set_voltage(0.0)
        for channel in channels:
            self.world.set_drive((self.name, channel), None)

    def _do_outputs(self, channels: list[int]) -> list[tuple[float, float, bool, str | None]]:
        return [(*self._output(channel), self._trips.get(channel)) for channel in channels]

    def _do_watchdog(self, delay_s: float | None) -> bool:
        self._watchdog_s = delay_s or math.inf
        return delay_s is not None

    def _do_sweep(
        self, currents_a: list[float], limit_v: float, point_s: float, four_wire: bool
    ) -> list[_Reading]:
        port, demands = (self.name, 1), [Demand(current_a, limit_v) for current_a in currents_a]
        self.world.set_drive(port, Drive(demands[0], four_wire, can_probe=True, ceiling_v=limit_v))
        readings = list(map(self._reading, self.world.sweep(port, demands)))
        self._busy_s = point_s * len(demands)
        self.world.sweeps.note(self.name, [volts for volts, _, _ in readings], self._busy_s)
        self.world.set_drive(port, None)
        self._on_channels.discard(1)
        return readings

    def _do_relays(self, channels: list[int], closed: bool) -> None:
        (self._closed.update if closed else self._closed.difference_update)(channels)
        for channel in channels:
            self.world.set_relay((self.name, channel), closed)

    def _do_temperatures(self, channels: list[int]) -> list[float | None]:
        found = (probes.temperature_c(self.world, (self.name, c), self._noise) for c in channels)
        return [None if each == OVERLOAD else each for each in found]

    def _do_voltages(self, channels: list[int]) -> list[float | None]:
        ports = [(self.name, channel) for channel in channels]
        found = (probes.voltage_v(self.world, port, self._noise, _TOP_V) for port in ports)
        return [None if each == OVERLOAD else each for each in found]

    def _output(self, channel: int) -> _Reading:
        if self._trip_a is not None:
            volts = self._bias.output.at(self.world.time_s)
            return volts, abs(volts) * self._bias.load_s(), False
        is_on = channel in self._on_channels
        return self._reading(self.world.read((self.name, channel)) if is_on else OFF)

    def _reading(self, point: Point) -> _Reading:
        amperes = self._noise(point.current_a, _NOISE_SHARE * abs(point.current_a))
        return self._noise(point.voltage_v, _NOISE_V), amperes, point.voltage_bound


MODELS = {"stand-in": StandIn}
