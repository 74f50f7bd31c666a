"""A chamber behind a Watlow F4: Modbus, in °F with one decimal place.

Its humidity is in whole per cent.
"""

from collections.abc import Sequence

from simulators.instruments.chamber_controller import ChamberController
from simulators.physics.world import World
from simulators.protocols.modbus import BAD_ADDRESS, BAD_VALUE, ModbusUnit, Refusal, signed

# Wide enough that a Fahrenheit figure taken as Celsius does its damage.
_SET_POINTS_C = (-80.0, 400.0)


class WatlowF4(ModbusUnit, ChamberController):
    most_registers = 32

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world, "Watlow,F4,123456,")
        self.running = True
        self.is_celsius = False
        self.decimals = 1
        self.in_profile = False
        self._saved_c, self._saved_pct = self.set_point_c, self.set_point_pct

    def power_on(self) -> None:
        self.set_point_pct = self._saved_pct
        self._steer(self._saved_c, running=True)

    def _read_registers(self, first: int, count: int, function: int) -> Sequence[int]:
        registers = self._registers()
        # One that is not in use reads as zero.
        return [registers.get(first + step, 0) for step in range(count)]

    def _write_registers(self, first: int, words: Sequence[int]) -> None:
        if len(words) > 1:
            raise Refusal(BAD_VALUE)
        self._write(first, signed(words[0]))

    def _registers(self) -> dict[int, int]:
        return {
            0: 5270,
            1: int(self._serial) // 10000,
            2: int(self._serial) % 10000,
            100: self._shown(self._air_c()),
            101: int(self._sensor_failed),
            104: round(self._humidity_pct()),
            200: 2 if self.in_profile else 0,
            300: self._shown(self.set_point_c),
            319: round(self.set_point_pct),
            602: self._shown(_SET_POINTS_C[0]),
            603: self._shown(_SET_POINTS_C[1]),
            606: self.decimals,
            901: int(self.is_celsius),
            4122: self._shown(self.set_point_c) if self.in_profile else 0,
        }

    def _write(self, register: int, value: int) -> None:
        low, high = map(self._shown, _SET_POINTS_C)
        match register:
            case 25:
                self._saved_c, self._saved_pct = self.set_point_c, self.set_point_pct
            case 300 if low <= value <= high:
                degrees = value / 10**self.decimals
                self._steer(degrees if self.is_celsius else (degrees - 32) * 5 / 9, running=True)
            case 319 if 0 <= value <= 100:
                self._humidify(value)
            case 606 if value in (0, 1):
                self.decimals = value
            case 901 if value in (0, 1):
                self.is_celsius = bool(value)
            case _:
                raise Refusal(BAD_VALUE if register in (300, 319, 606, 901) else BAD_ADDRESS)

    def _shown(self, celsius: float) -> int:
        degrees = celsius if self.is_celsius else celsius * 9 / 5 + 32
        return round(degrees * 10.0**self.decimals)


MODELS = {
    "watlow-f4": WatlowF4,
}
