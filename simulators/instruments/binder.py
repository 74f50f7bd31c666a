"""Binder's MK 53 and MK 56, whose Modbus floats have their low word first.

From basil's drivers, and ovenctl's notes and dumps of an MK 53's memory. Each has been started
by hand, and carries on after a power cut with the set point that it had.
"""

import struct
from abc import ABC, abstractmethod
from collections.abc import Sequence

from simulators.instruments.chamber_controller import ChamberController
from simulators.physics.world import World
from simulators.protocols.modbus import BAD_ADDRESS, BAD_VALUE, ModbusUnit, Refusal

_RANGE_C = (-40.0, 180.0)
_WRITE_DENIED = 5
_MANUAL = 0x0800


def _words(first: int, value: float) -> dict[int, int]:
    return dict(enumerate(struct.unpack("<HH", struct.pack("<f", value)), first))


class _Binder(ModbusUnit, ChamberController, ABC):
    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world, "Binder,MK,,")
        self.running = True

    def power_on(self) -> None:
        self._steer(self.set_point_c, running=True)

    @abstractmethod
    def _memory(self) -> dict[int, int]: ...

    @abstractmethod
    def _store(self, register: int, set_point_c: float) -> None: ...

    def _read_registers(self, first: int, count: int, function: int) -> Sequence[int]:
        memory = self._memory()
        if first not in memory:
            raise Refusal(BAD_ADDRESS)
        return [memory.get(first + step, 0) for step in range(count)]

    def _write_registers(self, first: int, words: Sequence[int]) -> None:
        if len(words) != 2:
            raise Refusal(_WRITE_DENIED)
        (set_point_c,) = struct.unpack("<f", struct.pack("<HH", *words))
        if not _RANGE_C[0] <= set_point_c <= _RANGE_C[1]:
            raise Refusal(BAD_VALUE)
        self._store(first, set_point_c)


class BinderMk53(_Binder):
    """It has two set points. It runs by the manual one, and tells the basic one while idle."""

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world)
        self._basic_c = self.set_point_c

    def _memory(self) -> dict[int, int]:
        return {
            **dict(enumerate(struct.unpack(">4H", b"Binder  "), 0x13)),
            **_words(0x1077, self.set_point_c if self.running else self._basic_c),
            **_words(0x11A9, self._air_c()),
            0x123D: int(self._sensor_failed),
            **_words(0x156F, self._basic_c),
            **_words(0x1581, self.set_point_c),
            0x1A22: _MANUAL * self.running,
        }

    def _store(self, register: int, set_point_c: float) -> None:
        if register == 0x1581:
            self._steer(set_point_c, self.running)
        elif register == 0x156F:
            self._basic_c = set_point_c
        else:
            raise Refusal(_WRITE_DENIED)


class BinderMk56(_Binder):
    """No register is known that tells of a failed sensor."""

    def _memory(self) -> dict[int, int]:
        set_points = _words(0x10B2, self.set_point_c) | _words(0x114C, self.set_point_c)
        return _words(0x1004, self._air_c()) | set_points

    def _store(self, register: int, set_point_c: float) -> None:
        if register != 0x114C:
            raise Refusal(_WRITE_DENIED)
        self._steer(set_point_c, self.running)


MODELS = {
    "binder-mk53": BinderMk53,
    "binder-mk56": BinderMk56,
}
