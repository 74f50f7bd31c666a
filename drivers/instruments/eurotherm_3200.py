"""Eurotherm 3200 controllers, over Modbus.

Temperatures go as floats, which unlike the plain registers do not depend on the panel's decimal
places or the link's resolution. They do follow the panel's unit, which every operation reads.

The set point's memory bears 100,000 writes, so it is written only when it reads otherwise. The
remote set point has no such limit, but lapses unless it is written again and again, and the
controller then goes back to a local one that may be hot.
"""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

from drivers import modbus, replies
from drivers.connection.link import Dialect, Link
from drivers.errors import WrongInstrument
from drivers.instruments.chamber import StartingDriver
from drivers.model import Model
from drivers.roles import ChamberReading

_AIR, _TARGET, _WORKING_SET_POINT, _INPUT_RANGE = 1, 2, 5, 11
_TIMER, _TIMER_IN_USE = 23, (1, 2, 3)  # running, held or ended
_STATUS, _MANUAL, _SENSOR_BREAK, _OVER_RANGE = 75, 1 << 4, 1 << 5, 1 << 10
_HIGHEST, _LOWEST = 111, 112
_OWN_ADDRESS, _MODE, _IS_REMOTE, _UNIT, _DECIMALS = 131, 199, 276, 516, 525
_FLOATS_FROM = 0x8000


class _Unit(NamedTuple):
    per_kelvin: float
    at_zero_c: float

    def to_celsius(self, degrees: float) -> float:
        return round((degrees - self.at_zero_c) / self.per_kelvin, 2)

    def from_celsius(self, celsius: float) -> float:
        return celsius * self.per_kelvin + self.at_zero_c


_UNITS = {0: _Unit(1.0, 0.0), 1: _Unit(1.8, 32.0), 2: _Unit(1.0, 273.15)}


def _identify(link: Link, _interrupt: Sequence[str]) -> replies.Identity:
    """The manual gives no values for its type code, and it tells no serial number."""
    modbus.ping(link, _INPUT_RANGE, 3)
    return replies.identity_of("Eurotherm", "3200", "")


def _greet(link: Link) -> None:
    """Another maker's controller must not have its register 2 written."""
    if (found := modbus.read(link, _OWN_ADDRESS)) != link.unit:
        raise WrongInstrument(
            f"{link}: expected eurotherm-3200, which has its address, {link.unit},"
            f" in register {_OWN_ADDRESS}; found {found} there"
        )


class Eurotherm3200(StartingDriver):
    def _set_temperature(self, set_point_c: float) -> None:
        """It checks first, so that retries do not write a set point that cannot act."""
        if modbus.read(self._link, _MODE):
            raise self._link.rejected("it is in standby or being configured: end that at the panel")
        self._require_control()
        self._write_target(set_point_c, or_nearest=False)

    def _preset_temperature(self, set_point_c: float) -> None:
        """To make safe, as much is done as can be. Standby is safe: the outputs are off."""
        self._write_target(set_point_c, or_nearest=True)
        if not modbus.read(self._link, _MODE):
            self._require_control()

    def _write_target(self, set_point_c: float, or_nearest: bool) -> None:
        link, unit = self._link, self._unit()
        lowest, highest = self._read_float(_LOWEST), self._read_float(_HIGHEST)
        if (decimals := modbus.read(link, _DECIMALS)) not in range(3):
            raise link.rejected(f"it tells of {decimals} decimal places")
        wanted = round(unit.from_celsius(set_point_c), decimals)
        nearest, rounding = min(max(wanted, lowest), highest), 0.5 * 10.0**-decimals
        is_allowed = abs(nearest - wanted) < rounding
        if (is_allowed or or_nearest) and not abs(self._read_float(_TARGET) - nearest) < rounding:
            words = struct.unpack(">HH", struct.pack(">f", nearest))
            modbus.write_registers(link, _FLOATS_FROM + 2 * _TARGET, words)
            if not abs((found := self._read_float(_TARGET)) - nearest) < rounding:
                raise link.rejected(
                    f"the set point reads {unit.to_celsius(found):g} °C"
                    f" after {set_point_c:g} °C was written"
                )
        if not is_allowed:
            limits = f"{unit.to_celsius(lowest):g} to {unit.to_celsius(highest):g} °C"
            raise link.rejected(f"its panel allows set points of {limits}, not {set_point_c:g}")

    def _require_control(self) -> None:
        if modbus.read(self._link, _STATUS) & _MANUAL:
            raise self._link.rejected("it is in manual mode: choose automatic at the panel")
        if cause := self._other_set_point():
            raise self._link.rejected(cause)

    def _other_set_point(self) -> str | None:
        """What it follows in place of the target, if anything."""
        if modbus.read(self._link, _TIMER) in _TIMER_IN_USE:
            return "a timer or a program is in use: reset it at the panel"
        if modbus.read(self._link, _IS_REMOTE) == 1:
            return "it follows its remote set point: choose the local one at the panel"
        return None

    def _read_climate(self) -> ChamberReading:
        """In an order that keeps like replies apart, as the link must check each such pair."""
        air = self._read_float(_AIR)
        failed = modbus.read(self._link, _STATUS) & (_SENSOR_BREAK | _OVER_RANGE)
        set_point = self._read_float(_TARGET)
        unit = self._unit()
        # Under a rate limit the working set point is only on its way to the target.
        working = self._read_float(_WORKING_SET_POINT)
        if working != set_point and self._other_set_point():
            set_point = working
        if not math.isfinite(set_point):
            raise self._link.rejected(f"its set point reads {set_point}")
        air_c = unit.to_celsius(air) if math.isfinite(air) and not failed else None
        return ChamberReading(air_c, unit.to_celsius(set_point))

    def _unit(self) -> _Unit:
        if (code := modbus.read(self._link, _UNIT)) not in _UNITS:
            raise self._link.rejected("its display has no temperature unit: choose °C at the panel")
        return _UNITS[code]

    def _read_float(self, register: int) -> float:
        words = modbus.read_registers(self._link, _FLOATS_FROM + 2 * register, 2)
        return float(struct.unpack(">f", struct.pack(">HH", *words))[0])


MODELS = (
    Model(
        name="eurotherm-3200",
        roles=frozenset({"chamber"}),
        identity_pattern="3200",
        driver=Eurotherm3200,
        greet=_greet,
        dialect=Dialect(_identify, write_pause_s=0.01, unit=1, is_modbus=True, has_identity=False),
    ),
)
