"""An oven behind a Eurotherm 3200, in °F with one decimal place.

From the 3200's manual (HA028651, section 15.5) and the 2000 series' communications handbook
(HA026230). It keeps its set point through a power cut, in a memory that wears out.
"""

import math
import struct
from collections.abc import Sequence

from simulators.instruments.chamber_controller import ChamberController
from simulators.physics.world import World
from simulators.protocols.modbus import BAD_VALUE, ModbusUnit, Refusal, signed

ENDURANCE = 100_000

_FLOATS_FROM = 0x8000
_UNDEFINED = 0x8000
_REMOTE_LASTS_S = 5.0
_MANUAL, _SENSOR_BREAK, _TIMER_RUNNING, _REMOTE_FAILED = 1 << 4, 1 << 5, 1 << 13, 1 << 14


class Eurotherm3200(ModbusUnit, ChamberController):
    """The public attributes are what a person can set at its panel."""

    most_registers = 32

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world, "Eurotherm,3216,,")
        self.running = True
        self.unit = 1
        """0 is °C, 1 is °F, 2 is kelvin and 3 is none."""
        self.decimals = 1
        # Wide enough that a Fahrenheit figure taken as Celsius does its damage.
        self.limits_c = (-80.0, 400.0)
        self.rate_c_per_min = math.inf
        self.in_standby = self.in_manual = self.is_remote = False
        self.program_c: float | None = None
        """The set point of a timer or a program that is running."""
        self.stored_writes = 0
        """The handbook has only changes stored. This counts every write, as the manual does."""
        self._remote_c, self._remote_until_s = 0.0, -math.inf

    def _answer(self, message: str) -> str | None:
        """Once its memory is worn out it ceases to operate."""
        self._control()
        return None if self._is_worn_out else super()._answer(message)

    def power_off(self) -> None:
        self.running, self._remote_until_s = False, -math.inf
        self._control()

    def power_on(self) -> None:
        self.running = True
        self._control()

    @property
    def _is_worn_out(self) -> bool:
        return self.stored_writes > ENDURANCE

    @property
    def _has_remote(self) -> bool:
        return self.world.time_s < self._remote_until_s

    @property
    def _aim_c(self) -> float:
        if self.program_c is not None:
            return self.program_c
        return self._remote_c if self.is_remote and self._has_remote else self.set_point_c

    def _control(self) -> None:
        """In manual mode the heater goes on as it was."""
        is_off = self.in_standby or self._is_worn_out or not self.running
        goal_c = self.world.physics.ambient_c if is_off else self._aim_c
        if goal_c != self._chamber.setpoint_c and (is_off or not self.in_manual):
            self.world.steer(self.name, goal_c, self.rate_c_per_min)

    def _read_registers(self, first: int, count: int, function: int) -> Sequence[int]:
        """An address that is not in use gives an undefined value, and no refusal."""
        degrees, others = self._temperatures(), self._whole_numbers()
        if first < _FLOATS_FROM:
            others |= {at: round(value * 10.0**self.decimals) for at, value in degrees.items()}
            return [others.get(first + step, _UNDEFINED) for step in range(count)]
        words: list[int] = []
        for address in _float_addresses(first, count):
            if address in degrees:
                words += struct.unpack(">HH", struct.pack(">f", degrees[address]))
            else:
                words += others.get(address, _UNDEFINED), _UNDEFINED
        return words

    def _write_registers(self, first: int, words: Sequence[int]) -> None:
        if first < _FLOATS_FROM:
            for address, word in enumerate(words, first):
                self._write(address, signed(word) / 10**self.decimals, word)
        else:
            for step, address in enumerate(_float_addresses(first, len(words))):
                high, low = words[2 * step : 2 * step + 2]
                self._write(address, struct.unpack(">f", struct.pack(">HH", high, low))[0], high)
        self._control()

    def _write(self, address: int, degrees: float, whole: int) -> None:
        """A set point is rounded as it is shown, and held within its limits without a word."""
        match address:
            case 2 | 24 if math.isfinite(degrees):
                self.stored_writes += 1
                self.set_point_c = self._limited_c(degrees)
            case 26 if math.isfinite(degrees):
                self._remote_c = self._limited_c(degrees)
                self._remote_until_s = self.world.time_s + _REMOTE_LASTS_S
            case 199 if whole in (0, 1):
                self.in_standby = bool(whole)
            case 273 if whole in (0, 1):
                self.in_manual = bool(whole)
            case 276 if whole in (0, 1):
                self.is_remote = bool(whole)
            case _:
                raise Refusal(BAD_VALUE)

    def _temperatures(self) -> dict[int, float]:
        working_c = self._aim_c
        if math.isfinite(self.rate_c_per_min):
            working_c = self._chamber.at(self.world.time_s).demand_c
        low_c, high_c = self.limits_c
        celsius = {1: self._air_c(), 2: self.set_point_c, 5: working_c, 11: -210.0, 12: 1200.0}
        celsius |= {13: high_c, 24: self.set_point_c, 26: self._remote_c, 111: high_c, 112: low_c}
        gain, zero = self._scale
        return {address: value * gain + zero for address, value in celsius.items()}

    def _whole_numbers(self) -> dict[int, int]:
        in_program = self.program_c is not None
        status = _MANUAL * self.in_manual | _SENSOR_BREAK * self._sensor_failed
        status |= _TIMER_RUNNING * in_program
        status |= _REMOTE_FAILED * (self.is_remote and not self._has_remote)
        return {
            23: int(in_program),
            75: status,
            131: self.unit_address or self.shipped_address,
            199: int(self.in_standby),
            273: int(self.in_manual),
            276: int(self.is_remote),
            516: self.unit,
            525: self.decimals,
        }

    @property
    def _scale(self) -> tuple[float, float]:
        return {1: (1.8, 32.0), 2: (1.0, 273.15)}.get(self.unit, (1.0, 0.0))

    def _limited_c(self, degrees: float) -> float:
        (gain, zero), (low_c, high_c) = self._scale, self.limits_c
        return min(max((round(degrees, self.decimals) - zero) / gain, low_c), high_c)


def _float_addresses(first: int, count: int) -> range:
    """Each parameter is there again as two words, at twice its address plus 0x8000."""
    if first % 2 or count % 2:
        raise Refusal(BAD_VALUE)
    address = (first - _FLOATS_FROM) // 2
    return range(address, address + count // 2)


MODELS = {
    "eurotherm-3200": Eurotherm3200,
}
