"""A chamber behind a Watlow F4T, which has no error queue and whose link starts in °F."""

import math

from simulators.physics.humidity import ROOM_PCT
from simulators.physics.world import World
from simulators.protocols.instrument import Instrument
from simulators.protocols.scpi import ERROR_TEXTS, Choice, Number, ScpiError, number

_IDENTITY = '"Watlow Electric","F4T1L2EAA2E1017",12345,"4.08"'
# Wide enough that a Fahrenheit figure taken as Celsius does its damage.
_SETPOINTS_C = (-80.0, 400.0)
_NOISE_K = 0.01
_DEVIATION_K = 10.0
_EVENT_OUTPUTS = range(1, 8)


class WatlowF4T(Instrument):
    """Accounts differ on whether it answers a write or a bad command, so each can be turned off."""

    _loop = ":SOURce:CLOop1"

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world, _IDENTITY)
        self.answers_writes = True
        self.reports_errors = True
        self._error: int | None = None
        self._chamber = world.chamber(name)
        self._unit = self._setting(":UNIT:TEMPerature", Choice("F", "C"))
        actions = Choice("OFF", "STARTUP", "SETPOINT", "BOTH")
        self._ramp_action = self._setting(f"{self._loop}:RACTion", actions)
        self._ramp_scale = self._setting(f"{self._loop}:RSCAle", Choice("MINUTES", "HOURS"))
        self._ramp_rate = Number(1.0, 0.001, 99999.0)
        self._on(f"{self._loop}:RRATe", self._ramp_rate.set)
        self._on(f"{self._loop}:RRATe?", lambda: f"{self._ramp_rate.value:.3f}")
        self._on(f"{self._loop}:SPOint", self._set_point)
        self._add_loops()
        for output in _EVENT_OUTPUTS:
            self._setting(f":OUTPut{output}[:STATe]", Choice("OFF", "ON"))

    def _add_loops(self) -> None:
        self._add_air(self._loop)
        world, humidity, loop = self.world, self._chamber.humidity, ":SOURce:CLOop2"
        self._on(f"{loop}:SPOint", lambda text: world.humidify(self.name, number(text, 0, 100)))
        self._on(f"{loop}:SPOint?", lambda: f"{humidity.setpoint_pct:.2f}")
        self._on(f"{loop}:PVALue?", lambda: f"{humidity.at(world.time_s):.2f}")
        self._on(f"{loop}:ERRor?", lambda: "NONE")

    def _add_air(self, loop: str) -> None:
        self._on(f"{loop}:SPOint?", self._active_set_point)
        self._on(f"{loop}:PVALue?", self._air)
        self._on(f"{loop}:ERRor?", lambda: "NONE" if self._chamber.stale_c is None else "ERROR")

    def _answer(self, message: str) -> str | None:
        self._error = None
        answer = super()._answer(message)
        if self._error is not None and self.reports_errors:
            return f"Inbound SCPI ERROR: {ERROR_TEXTS[self._error]}"
        return "" if self.answers_writes and "?" not in message else answer

    def power_off(self) -> None:
        super().power_off()
        self.world.steer(self.name, self.world.physics.ambient_c)
        self.world.humidify(self.name, ROOM_PCT, commanded=False)

    @property
    def _ramps(self) -> bool:
        return self._ramp_action.value in ("SETPOINT", "BOTH")

    def _rejected(self, code: int) -> None:
        self._error = code

    def _begin(self, message: str) -> None:
        super()._begin(message)
        if ";" in message.rstrip("; "):
            raise ScpiError(-102)

    def _set_point(self, text: str) -> None:
        low, high = (self._in_link_unit(limit_c) for limit_c in _SETPOINTS_C)
        setpoint = number(text, low, high)
        rate = self._ramp_rate.value / (60 if self._ramp_scale.value == "HOURS" else 1)
        if self._unit.value == "F":
            setpoint, rate = (setpoint - 32) / 1.8, rate / 1.8
        self._head_for(setpoint, rate if self._ramps else math.inf)

    def _head_for(self, set_point_c: float, rate_c_per_min: float) -> None:
        self.world.steer(self.name, set_point_c, rate_c_per_min)

    def _active_set_point(self) -> str:
        ramped_c = self._chamber.at(self.world.time_s).demand_c
        return f"{self._in_link_unit(ramped_c if self._ramps else self._chamber.setpoint_c):.2f}"

    def _air(self) -> str:
        air_c = self._noise(self._chamber.at(self.world.time_s).air_c, _NOISE_K)
        if self._chamber.stale_c is not None:
            air_c = self._chamber.stale_c
        return f"{self._in_link_unit(air_c):.2f}"

    def _in_link_unit(self, celsius: float) -> float:
        return celsius * 1.8 + 32 if self._unit.value == "F" else celsius


class WatlowF4TCascade(WatlowF4T):
    """It has a cascade loop in the place of loop 1, and its part sensor lies outside, in the room.

    Under part control the air is therefore sent past any set point, by all that is allowed.
    """

    _loop = ":SOURce:CAScade1"

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world)
        self.controls_part = False
        self._part_goal_c = world.physics.ambient_c

    def power_off(self) -> None:
        super().power_off()
        self._part_goal_c = self.world.physics.ambient_c

    def _add_loops(self) -> None:
        loop, room_c = self._loop, self.world.physics.ambient_c
        self._add_air(f"{loop}:INNer")
        for header in (f"{loop}:SPOint?", f"{loop}:OUTer:SPOint?"):
            self._on(header, self._outer_set_point)
        self._on(f"{loop}:OUTer:PVALue?", lambda: f"{self._in_link_unit(room_c):.2f}")
        self._on(f"{loop}:OUTer:ERRor?", lambda: "NONE")

    def _outer_set_point(self) -> str:
        if not self.controls_part:
            return self._active_set_point()
        return f"{self._in_link_unit(self._part_goal_c):.2f}"

    def _head_for(self, set_point_c: float, rate_c_per_min: float) -> None:
        self._part_goal_c, gap_k = set_point_c, set_point_c - self.world.physics.ambient_c
        beyond_k = min(max(gap_k, -_DEVIATION_K), _DEVIATION_K) * self.controls_part
        super()._head_for(set_point_c + beyond_k, rate_c_per_min)


MODELS = {
    "watlow-f4t": WatlowF4T,
    "watlow-f4t-cascade": WatlowF4TCascade,
}
