"""Watlow F4 chamber controller, over Modbus RTU.

Its registers follow the panel's unit and decimal places, so both are read for every operation.
"""

from collections.abc import Sequence
from typing import NamedTuple

from drivers import modbus, replies
from drivers.connection.link import Dialect, Link
from drivers.errors import NoHumidity, Rejected
from drivers.instruments.chamber import HumidityDriver
from drivers.model import Model
from drivers.roles import ChamberReading

_MODEL = 0  # the two halves of the serial number follow it
_AIR, _SENSOR_ERROR = 100, 101
_MODE, _IN_PROFILE = 200, (2, 3)
_SET_POINT, _PROFILE_SET_POINT = 300, 4122
_DECIMALS, _IS_CELSIUS = 606, 901
_HUMIDITY, _HUMIDITY_ERROR, _HUMIDITY_SET_POINT, _HUMIDITY_DECIMALS = 104, 105, 319, 616
_F4 = 5270  # the ASCII codes of "4" and "F"


def _identify(link: Link, _interrupt: Sequence[str]) -> replies.Identity:
    model, high, low = modbus.read_past_stale(link, _MODEL, 3)
    maker, name = ("Watlow", "F4") if model == _F4 else ("Modbus", str(model))
    return replies.identity_of(maker, name, f"{high}{low:04d}")


_DIALECT = Dialect(_identify, write_pause_s=0.01, unit=1, is_modbus=True)


class _Scale(NamedTuple):
    steps_per_degree: int
    is_celsius: bool

    def to_celsius(self, steps: int) -> float:
        degrees = steps / self.steps_per_degree
        return degrees if self.is_celsius else round((degrees - 32) / 1.8, 3)

    def to_steps(self, celsius: float) -> int:
        return round((celsius if self.is_celsius else celsius * 1.8 + 32) * self.steps_per_degree)


class WatlowF4(HumidityDriver):
    def _set_humidity(self, set_point_pct: float) -> None:
        if self._read(_MODE) in _IN_PROFILE:
            raise self._link.rejected("a profile is running: end it at the panel")
        per_pct = self._steps_per_pct()
        steps = round(set_point_pct * per_pct)
        modbus.write(self._link, _HUMIDITY_SET_POINT, steps)
        if (found := self._read(_HUMIDITY_SET_POINT)) != steps:
            raise self._link.rejected(
                f"the set point reads {found / per_pct:g} % RH"
                f" after {set_point_pct:g} % was written"
            )

    def _read_humidity_pct(self) -> float | None:
        per_pct = self._steps_per_pct()
        humidity_pct = self._read(_HUMIDITY) / per_pct
        return None if self._read(_HUMIDITY_ERROR) else humidity_pct

    def _steps_per_pct(self) -> float:
        try:
            decimals = self._read(_HUMIDITY_DECIMALS)
        except Rejected:
            raise NoHumidity(self._link, "it has no second input") from None
        if decimals not in range(4):
            raise NoHumidity(self._link, f"its second input tells of {decimals} decimal places")
        # Watlow's controllers give zero for a register that is not in use.
        if not (self._read(_HUMIDITY) or self._read(_HUMIDITY_SET_POINT)):
            raise NoHumidity(self._link, "its second input and set point both read zero")
        return 10.0**decimals

    def _set_temperature(self, set_point_c: float) -> None:
        if self._read(_MODE) in _IN_PROFILE:
            raise self._link.rejected("a profile is running: end it at the panel")
        scale = self._scale()
        steps = scale.to_steps(set_point_c)
        # It is not saved to memory, so that a power cut does not bring the heat back.
        modbus.write(self._link, _SET_POINT, steps)
        if (found := self._read(_SET_POINT)) != steps:
            raise self._link.rejected(
                f"the set point reads {scale.to_celsius(found):g} °C"
                f" after {set_point_c:g} °C was written"
            )

    def _read_climate(self) -> ChamberReading:
        scale = self._scale()
        air_c = scale.to_celsius(self._read(_AIR))
        failed = self._read(_SENSOR_ERROR)
        active = _PROFILE_SET_POINT if self._read(_MODE) in _IN_PROFILE else _SET_POINT
        return ChamberReading(None if failed else air_c, scale.to_celsius(self._read(active)))

    def _scale(self) -> _Scale:
        decimals, unit = self._read(_DECIMALS), self._read(_IS_CELSIUS)
        if decimals not in range(4) or unit not in (0, 1):
            raise self._link.rejected(f"it tells of {decimals} decimal places and unit {unit}")
        return _Scale(10**decimals, unit == 1)

    def _read(self, register: int) -> int:
        return modbus.read(self._link, register)


MODELS = (
    Model(
        name="watlow-f4",
        roles=frozenset({"chamber", "humidity"}),
        identity_pattern="F4",
        driver=WatlowF4,
        greet=lambda _: None,
        dialect=_DIALECT,
    ),
)
