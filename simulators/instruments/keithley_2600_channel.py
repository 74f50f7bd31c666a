"""One source-measure channel of a Keithley 2600B, and its reading buffers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from simulators.instruments.probes import Noise
from simulators.instruments.smu import Rating, measured, with_self_heating
from simulators.physics.circuit import OFF, Drive
from simulators.physics.load import Demand, Point
from simulators.physics.wiring import Port
from simulators.physics.world import World
from simulators.protocols.scpi import NOT_MEASURED
from simulators.protocols.tsp import TspError, Value

_SOURCE_OVER_RANGE, _MEASURE_OVER_RANGE = 1.01, 1.02
_VOLTAGE_LIMIT, _CURRENT_LIMIT = 1, 2
_FOUR_WIRE, _COMPLIANCE = 0x10, 0x40


@dataclass
class Entry:
    reading: float
    status: int
    time_s: float


class Buffer:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.appends = Value(0, 0, 1)
        self.has_timestamps = Value(0, 0, 1)


class _Taken(NamedTuple):
    demand: Demand
    point: Point
    level: float
    voltage: Entry


class Channel:
    """Its settings are named as they are after `smuX.`."""

    def __init__(self, world: World, port: Port, rating: Rating, noise: Noise) -> None:
        self.falls_back = False
        """Whether an open sense pair follows the force pair, rather than read nothing."""
        self.is_blocked = False
        """By an open interlock or output-enable line."""
        self.is_overheated = False
        self.is_on = False
        self.limit_bits = 0
        """As they were at the last measurement."""
        self._world, self._port, self._rating, self._noise = world, port, rating, noise
        self._taken: list[_Taken] = []
        self._point_s = 0.0
        self.settings = {
            "sense": Value(0, 0, 1),
            "source.func": Value(1, 0, 1),
            "source.delay": Value(0, -1, 1e5),
            "source.offmode": Value(0, 0, 2),
            "source.outputenableaction": Value(0, 0, 1),
            "measure.autozero": Value(2, 0, 2),
            "measure.count": Value(1, 1, 1000),
            "measure.delay": Value(0, -1, 1e5),
            "measure.filter.enable": Value(0, 0, 1),
            "measure.nplc": Value(1, 0.001, 25),
        }
        for y, least, limit in (("v", rating.voltage_ranges_v[0] / 10, 20), ("i", 1e-8, 0.1)):
            ranges = self._ranges(y)
            self.settings |= {
                f"source.level{y}": Value(0, -ranges[-1], ranges[-1]),
                f"source.limit{y}": Value(limit, least, ranges[-1]),
                f"measure.rel.enable{y}": Value(0, 0, 1),
                f"measure.rel.level{y}": Value(0, -ranges[-1], ranges[-1]),
            }
            for part in ("source", "measure"):
                self.settings[f"{part}.autorange{y}"] = Value(1, 0, 1)
                self.settings[f"{part}.range{y}"] = Value(ranges[0], -ranges[-1], ranges[-1])

    def __getitem__(self, name: str) -> float:
        return self.settings[name].value

    def set(self, name: str, value: float) -> None:
        part, _, last = name.rpartition(".")
        if last[:-1] == "level" and part == "source" and abs(value) > self._source_top(last[-1]):
            raise TspError(5005)
        self.settings[name].set(value)
        if last[:-1] == "range":
            fitting = next(each for each in self._ranges(last[-1]) if abs(value) <= each)
            self.settings[name].value = fitting
            self.settings[f"{part}.auto{last}"].value = 0
        if self.is_on:
            self._apply()

    def switch(self, state: float) -> None:
        if state not in (0, 1, 2):
            raise TspError(1401)
        if state == 1 and self.is_blocked:
            raise TspError(802)
        if state != 1:
            self.finish_list()
        self.is_on = state == 1 and not self.is_overheated
        self._apply()

    def reset(self) -> None:
        self.switch(0)
        for setting in self.settings.values():
            setting.value = setting.default

    def measure(self, time_s: float, point_s: float) -> tuple[Entry, Entry]:
        """The current and the voltage. With the output off it measures all the same."""
        sourced = "v" if self["source.func"] else "i"
        point = self._world.sweep(self._port, [self._demand()])[0] if self.is_on else OFF
        limited = self.is_on and self._in_limit(point)
        self.limit_bits = limited * (_CURRENT_LIMIT if sourced == "v" else _VOLTAGE_LIMIT)
        status = _COMPLIANCE * limited | _FOUR_WIRE * int(self["sense"])
        volts, amps = measured(point, self._noise)
        current = Entry(self._shown("i", amps, sourced), status, time_s)
        voltage = Entry(self._shown("v", volts, sourced), status, time_s)
        if self.is_on:
            level = self[f"source.level{sourced}"]
            self._taken.append(_Taken(self._demand(), point, level, voltage))
            self._point_s = point_s
        return current, voltage

    def finish_list(self) -> None:
        """The readings of one line were taken in a row, so they may have warmed the cell."""
        taken, self._taken = self._taken, []
        if len(taken) > 1 and taken[0].level == taken[1].level > 0:
            for each, point in zip(taken, self._warming(taken), strict=True):
                each.voltage.reading += point.voltage_v - each.point.voltage_v
        if len(taken) > 1 and self._port[1] == 1:
            volts = [each.voltage.reading for each in taken]
            self._world.sweeps.note(self._port[0], volts, len(taken) * self._point_s)

    def _warming(self, taken: Sequence[_Taken]) -> list[Point]:
        """Setting a level warms the world's junction at once, so the list is played from rest."""
        self._drive(self._demand()._replace(current_a=0.0))
        cold = self._world.sweep(self._port, [each.demand for each in taken])
        warm = with_self_heating(self._world, self._port, cold, self._point_s)
        self._apply()
        return warm

    def _ranges(self, y: str) -> Sequence[float]:
        return self._rating.ranges("VOLT" if y == "v" else "CURR")

    def _source_top(self, y: str) -> float:
        if self[f"source.autorange{y}"]:
            return math.inf
        return _SOURCE_OVER_RANGE * self[f"source.range{y}"]

    def _shown(self, y: str, value: float, sourced: str) -> float:
        """The quantity that is sourced is measured on the source's range."""
        is_fixed = y != sourced and not self[f"measure.autorange{y}"]
        if is_fixed and abs(value) > _MEASURE_OVER_RANGE * self[f"measure.range{y}"]:
            return NOT_MEASURED
        return value - self[f"measure.rel.enable{y}"] * self[f"measure.rel.level{y}"]

    def _demand(self) -> Demand:
        if self["source.func"]:
            level_v = self["source.levelv"]
            return Demand(math.copysign(self["source.limiti"], level_v), abs(level_v))
        level_a = self["source.leveli"]
        return Demand(level_a, min(self["source.limitv"], self._rating.most_v(level_a)))

    def _in_limit(self, point: Point) -> bool:
        """It knows only what it senses: with an open sense pair it sees no limit."""
        if self["source.func"]:
            return not point.voltage_bound
        return point.voltage_bound and abs(point.voltage_v) >= self._demand().voltage_v

    def _apply(self) -> None:
        self._drive(self._demand())

    def _drive(self, demand: Demand) -> None:
        drive = Drive(
            demand,
            remote_sense=bool(self["sense"]),
            can_probe=True,
            ceiling_v=self._rating.most_v(0.0),
            falls_back=self.falls_back,
        )
        self._world.set_drive(self._port, drive if self.is_on else None)
