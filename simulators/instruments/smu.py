"""What the families of source-measure units have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from simulators.instruments.probes import Noise
from simulators.physics.circuit import Drive
from simulators.physics.load import Demand, Point
from simulators.physics.wiring import Port
from simulators.physics.world import World
from simulators.protocols.instrument import ScpiInstrument
from simulators.protocols.scpi import Choice, Flag, Number, ScpiError, decimal, number

QUANTITIES = {"VOLT": "VOLTage", "CURR": "CURRent"}
FUNCTIONS = ("VOLTage[:DC]", "CURRent[:DC]", "RESistance")
SOURCE = ":SOURce[1]"
SENSE = "[:SENSe[1]]"
OVER_RANGE = 1.05
MAX_POINTS = 2500

_MAX_VALUES_A_COMMAND = 100
_LINE_HZ = 50
_POINT_OVERHEAD_S = 0.001
_NOISE_V = 20e-6
_NOISE_A = 1e-11
_NOISE_OF_CURRENT = 1e-5


TO_1_A = (1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0)
CORNERS_20_W = (Demand(0.105, 210), Demand(1.05, 21))


@dataclass(frozen=True)
class Rating:
    """What one model can do in DC."""

    model: str
    current_ranges_a: tuple[float, ...]
    voltage_ranges_v: tuple[float, ...]
    corners: tuple[Demand, ...]
    """The most voltage that it gives up to each current, by rising current."""
    protections_v: tuple[int, ...] = ()
    """The steps of its over-voltage protection."""

    def ranges(self, quantity: str) -> tuple[float, ...]:
        return self.current_ranges_a if quantity == "CURR" else self.voltage_ranges_v

    def top(self, quantity: str) -> float:
        return OVER_RANGE * self.ranges(quantity)[-1]

    def most_v(self, current_a: float) -> float:
        for corner in self.corners:
            if abs(current_a) <= corner.current_a:
                return corner.voltage_v
        return self.corners[-1].voltage_v


class Reading(NamedTuple):
    level: float
    """What the source was told to give."""
    voltage_v: float
    current_a: float
    limited: bool
    protected: bool
    """Held by the over-voltage protection, and not by the limit."""

    def of(self, quantity: str) -> float:
        if quantity == "RES":
            return self.voltage_v / self.current_a
        return self.voltage_v if quantity == "VOLT" else self.current_a


class Range:
    """A source or measure range. Choosing one ends auto-ranging."""

    def __init__(self, ranges: Sequence[float]) -> None:
        self._ranges = ranges
        self.auto = Flag(True)
        self.size = Number(ranges[-1], -OVER_RANGE * ranges[-1], OVER_RANGE * ranges[-1])

    def fix(self) -> None:
        wanted = abs(self.size.value)
        fits = (each for each in self._ranges if wanted <= OVER_RANGE * each)
        self.size.value = next(fits, self._ranges[-1])
        self.auto.value = False

    @property
    def top(self) -> float:
        return OVER_RANGE * (self._ranges[-1] if self.auto.value else self.size.value)


class Smu(ScpiInstrument, ABC):
    """The source, its ranges and lists. Settings are kept for each quantity, "VOLT" and "CURR"."""

    def __init__(
        self, name: str, world: World, identity: str, rating: Rating, error_depth: int
    ) -> None:
        super().__init__(name, world, identity, error_depth)
        self.falls_back = False
        """The manuals say that an open sense pair reads nothing. Some units may follow force."""
        self._rating = rating
        self._protection_v = math.inf
        self._port = (name, 1)
        self._output = Flag()
        self._source = self._setting(
            f"{SOURCE}:FUNCtion[:MODE]", Choice(*QUANTITIES.values()), self._apply
        )
        self._levels = dict.fromkeys(QUANTITIES, 0.0)
        self._lists: dict[str, list[float]] = {quantity: [] for quantity in QUANTITIES}
        self._source_ranges: dict[str, Range] = {}
        self._sense_ranges: dict[str, Range] = {}
        for quantity, word in QUANTITIES.items():
            self._add_source(quantity, word)
            self._source_ranges[quantity] = self._add_range(quantity, f"{SOURCE}:{word}")
            self._sense_ranges[quantity] = self._add_range(quantity, f"{SENSE}:{word}[:DC]")
        self._on(":OUTPut[1][:STATe]", self._switch)
        self._on(":OUTPut[1][:STATe]?", self._output_state)
        self._on(":ABORt", self._stop_sweep)
        self._setting(":ROUTe:TERMinals", Choice("FRONt", "REAR"))
        self._on(":SYSTem:LFRequency?", lambda: str(_LINE_HZ))
        self._on(":SYSTem:ERRor:COUNt?", lambda: str(len(self._errors)))
        self._on(":SYSTem:CLEar", self._clear_status)

    @abstractmethod
    def _limit(self) -> float:
        """The limit now in force on the quantity that is not sourced."""

    @abstractmethod
    def _four_wire(self) -> bool: ...

    @property
    def _limited_quantity(self) -> str:
        return "VOLT" if self._source.value == "CURR" else "CURR"

    def _add_source(self, quantity: str, word: str) -> None:
        level = f"{SOURCE}:{word}[:LEVel][:IMMediate][:AMPLitude]"
        self._on(level, partial(self._set_level, quantity))
        self._on(f"{level}?", lambda: decimal(self._levels[quantity]))
        values = f"{SOURCE}:LIST:{word}"
        self._on(values, partial(self._store_list, quantity, False))
        self._on(f"{values}:APPend", partial(self._store_list, quantity, True))
        self._on(f"{values}?", lambda: ",".join(map(decimal, self._lists[quantity])))
        self._on(f"{values}:POINts?", lambda: str(len(self._lists[quantity])))

    def _add_range(self, quantity: str, stem: str) -> Range:
        chosen = Range(self._rating.ranges(quantity))

        def fix() -> None:
            chosen.fix()
            self._apply()

        self._setting(f"{stem}:RANGe[:UPPer]", chosen.size, fix)
        self._setting(f"{stem}:RANGe:AUTO", chosen.auto, self._apply)
        return chosen

    def _reset(self) -> None:
        super()._reset()
        self._stop_sweep()
        self._protection_v = math.inf
        self._levels = dict.fromkeys(QUANTITIES, 0.0)
        self._lists = {quantity: [] for quantity in QUANTITIES}
        self._switch("OFF")

    def _stop_sweep(self) -> None:
        self.world.sweeps.end(self.name)

    def _switch(self, state: str) -> None:
        self._output.set(state)
        self._apply()

    def _output_state(self) -> str:
        return self._output.get()

    def _set_level(self, quantity: str, text: str) -> None:
        top = self._source_ranges[quantity].top
        self._levels[quantity] = number(text, -top, top, 0.0)
        self._apply()

    def _store_list(self, quantity: str, append: bool, first: str, *rest: str) -> None:
        kept = self._lists[quantity] if append else []
        count = 1 + len(rest)
        if count > _MAX_VALUES_A_COMMAND or len(kept) + count > MAX_POINTS:
            raise ScpiError(-223)
        top = self._rating.top(quantity)
        self._lists[quantity] = kept + [number(text, -top, top) for text in (first, *rest)]

    def _within_range(self, level: float) -> float:
        top = self._source_ranges[self._source.value].top
        return max(-top, min(level, top))

    def _demand(self, level: float, limit: float) -> Demand:
        if self._source.value == "CURR":
            return Demand(level, min(limit, self._rating.most_v(level), self._protection_v))
        return Demand(math.copysign(limit, level), min(abs(level), self._protection_v))

    def _apply(self) -> None:
        """Tells the world what the output now does."""
        drive = None
        if self._output.value:
            level = self._within_range(self._levels[self._source.value])
            drive = Drive(
                self._demand(level, self._limit()),
                self._four_wire(),
                can_probe=True,
                ceiling_v=min(self._protection_v, self._rating.most_v(0.0)),
                falls_back=self.falls_back,
            )
        self.world.set_drive(self._port, drive)

    def _protect_at(self, volts: float) -> None:
        self._protection_v = volts
        self._apply()

    def _in_limit(self, level: float, point: Point) -> bool:
        """It knows only what it senses: at its ceiling it may well see no limit."""
        if self._source.value != "CURR":
            return self._output.value and not point.voltage_bound
        least_v = min(self._limit(), self._rating.most_v(level))
        return point.voltage_bound and abs(point.voltage_v) >= least_v

    def _limit_tripped(self, quantity: str) -> str:
        limited = self._in_limit(self._levels[self._source.value], self.world.read(self._port))
        return str(int(limited and quantity == self._limited_quantity))

    def _reading(self, level: float, point: Point) -> Reading:
        volts, amps = measured(point, self._noise)
        limited = self._in_limit(level, point)
        held = self._source.value == "CURR" and point.voltage_bound and not limited
        return Reading(level, volts, amps, limited, held and self._protection_v < math.inf)

    def _take_reading(self) -> Reading:
        return self._reading(self._levels[self._source.value], self.world.read(self._port))

    def _take_sweep(
        self, levels: Sequence[float], point_s: float, *, stop_at_limit: bool
    ) -> list[Reading]:
        """Steps an output that is on through some levels."""
        limit = self._limit()
        points = self.world.sweep(self._port, [self._demand(level, limit) for level in levels])
        if len(levels) > 1 and levels[0] == levels[1] > 0:
            points = with_self_heating(self.world, self._port, points, point_s)
        readings = []
        for level, point in zip(levels, points, strict=True):
            readings.append(self._reading(level, point))
            if stop_at_limit and readings[-1].limited:
                break
        volts = [reading.voltage_v for reading in readings]
        self.world.sweeps.note(self.name, volts, len(readings) * point_s)
        return readings


def measured(point: Point, noise: Noise) -> tuple[float, float]:
    """Volts and amperes."""
    noise_a = _NOISE_A + _NOISE_OF_CURRENT * abs(point.current_a)
    return noise(point.voltage_v, _NOISE_V), noise(point.current_a, noise_a)


def with_self_heating(world: World, port: Port, points: list[Point], point_s: float) -> list[Point]:
    """A list that dwells on its level warms the cell, where a staircase is too quick to."""
    cells = [world.updated(cell) for cell in world.circuit(port).cells]
    if len(cells) != 1 or any(p.voltage_bound or p.voltage_v <= 0 for p in points):
        return points
    currents_a = [point.current_a for point in points]
    steady_v = {current_a: cells[0].voltage_at(current_a) for current_a in set(currents_a)}
    played_v = cells[0].run_list(currents_a, point_s, point_s - _POINT_OVERHEAD_S / 2)
    return [
        point._replace(voltage_v=point.voltage_v + volts - steady_v[point.current_a])
        for point, volts in zip(points, played_v, strict=True)
    ]


def point_time_s(delay_s: float, nplc: float) -> float:
    return delay_s + nplc / _LINE_HZ + _POINT_OVERHEAD_S


def staircase(start: float, stop: float, points: int, *, logarithmic: bool) -> list[float]:
    shares = [step / (points - 1) for step in range(points)]
    if not logarithmic:
        return [start + (stop - start) * share for share in shares]
    if start * stop <= 0:
        raise ScpiError(-221)
    return [start * (stop / start) ** share for share in shares]
