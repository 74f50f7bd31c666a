"""The Keithley 2450, 2460, 2461 and 2470 touch-screen SourceMeters, in their own SCPI."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

from simulators.instruments.smu import (
    CORNERS_20_W,
    FUNCTIONS,
    MAX_POINTS,
    QUANTITIES,
    SENSE,
    SOURCE,
    TO_1_A,
    Rating,
    Reading,
    Smu,
    point_time_s,
    staircase,
)
from simulators.physics.load import Demand
from simulators.physics.world import World
from simulators.protocols.scpi import (
    OVERLOAD,
    Choice,
    Flag,
    Number,
    ScpiError,
    boolean,
    integer,
    keyword,
    number,
    string,
)

_IDENTITY = "KEITHLEY INSTRUMENTS,MODEL {},01234567,1.7.16a"
_DEFAULT_BUFFER = '"defbuffer1"'
_BUFFER_SIZE = 100_000
_ELEMENTS = ("READing", "SOURce", "SOURSTATus", "STATus", "RELative")

_PROTECTED, _READ_BACK, _LIMITED, _FOUR_WIRE, _OUTPUT_ON = 4, 8, 32, 64, 128


class _Entry(NamedTuple):
    reading: float
    source: float
    source_status: int
    time_s: float


class _Sweep(NamedTuple):
    quantity: str
    levels: Sequence[float]
    delay_s: float
    stop_at_limit: bool
    buffer: deque[_Entry]


class Keithley2450(Smu):
    """A sweep runs in the background: its points reach the buffer as their times come."""

    has_one_socket = True

    def __init__(self, name: str, world: World, rating: Rating) -> None:
        super().__init__(name, world, _IDENTITY.format(rating.model), rating, error_depth=1000)
        self._function = "CURR"
        self._buffers = _default_buffers()
        self._sweep: _Sweep | None = None
        self._pending: deque[_Entry] = deque()
        self._limits: dict[str, Number] = {}
        self._read_back: dict[str, Flag] = {}
        self._source_delays: dict[str, Number] = {}
        self._off_states: dict[str, Choice] = {}
        self._nplc: dict[str, Number] = {}
        self._remote_sense: dict[str, Flag] = {}
        self._add_quantity("CURR", "VLIMit", "VOLT", rating.corners[-1].voltage_v)
        self._add_quantity("VOLT", "ILIMit", "CURR", 105e-6)
        for pattern, function in zip(FUNCTIONS, ("VOLT", "CURR", "RES"), strict=True):
            self._add_function(function, pattern)
        self._add_reading()
        self._on("*LANG?", lambda: "SCPI")
        self._on(":STATus:CLEar", self._clear_status)
        self._on(":OUTPut[1]:SMODe", lambda text: self._off_states[self._source.value].set(text))
        self._on(":OUTPut[1]:SMODe?", lambda: self._off_states[self._source.value].get())
        self._on(f"{SOURCE}:VOLTage:PROTection[:LEVel]", self._protect)
        self._on(f"{SOURCE}:VOLTage:PROTection[:LEVel]?", self._protection)

    def _protect(self, text: str) -> None:
        steps_v = {f"PROT{volts}": volts for volts in self._rating.protections_v}
        self._protect_at(steps_v.get(keyword(text, "NONE", *steps_v), math.inf))

    def _protection(self) -> str:
        return "NONE" if self._protection_v == math.inf else f"PROT{self._protection_v}"

    def _check_limit(self, limited: str) -> None:
        """No voltage limit can be set above the protection."""
        refused = limited == "VOLT" and self._limits[limited].value > self._protection_v
        if refused:
            self._limits[limited].value = self._protection_v
        self._apply()
        if refused:
            raise ScpiError(-221)

    def _add_quantity(self, quantity: str, limit: str, limited: str, default_limit: float) -> None:
        word = QUANTITIES[quantity]
        source = f"{SOURCE}:{word}"
        allowed = Number(
            default_limit, self._rating.ranges(limited)[0] / 10, self._rating.top(limited)
        )
        self._limits[limited] = self._setting(
            f"{source}:{limit}[:LEVel]", allowed, partial(self._check_limit, limited)
        )
        self._on(f"{source}:{limit}[:LEVel]:TRIPped?", partial(self._limit_tripped, limited))
        self._read_back[quantity] = self._setting(f"{source}:READ:BACK", Flag(True))
        auto_delay = self._setting(f"{source}:DELay:AUTO", Flag(True))
        self._source_delays[quantity] = self._setting(
            f"{source}:DELay", Number(0, 0, 10_000), partial(auto_delay.set, "OFF")
        )
        self._off_states[quantity] = self._setting(
            f":OUTPut[1]:{word}[:DC]:SMODe", Choice("NORMal", "HIMPedance", "ZERO", "GUARd")
        )
        sweep = f"{SOURCE}:SWEep:{word}"
        self._on(f"{sweep}:LIST", partial(self._plan_list, quantity))
        self._on(f"{sweep}:LINear", partial(self._plan_staircase, quantity, False))
        self._on(f"{sweep}:LOG", partial(self._plan_staircase, quantity, True))

    def _add_function(self, function: str, pattern: str) -> None:
        sense = f"{SENSE}:{pattern}"
        self._nplc[function] = self._setting(f"{sense}:NPLCycles", Number(1.0, 0.01, 10.0))
        self._remote_sense[function] = self._setting(f"{sense}:RSENse", Flag(), self._apply)
        self._setting(f"{sense}:AZERo[:STATe]", Flag(True))
        self._setting(f"{sense}:AVERage[:STATe]", Flag())
        self._on(f":MEASure:{pattern}?", partial(self._measure, function))

    def _add_reading(self) -> None:
        self._on(f"{SENSE}:FUNCtion[:ON]", self._choose_function)
        self._on(f"{SENSE}:FUNCtion[:ON]?", self._function_name)
        self._count = self._setting(f"{SENSE}:COUNt", Number(1, 1, 300_000, whole=True))
        self._setting(":FORMat[:DATA]", Choice("ASCii"))
        self._on(":READ?", self._read)
        self._on(":MEASure?", self._read)
        self._on(":FETCh?", self._fetch)
        self._on(":INITiate[:IMMediate]", self._initiate)
        self._on(":TRACe:MAKE", self._make_buffer)
        self._on(":TRACe:CLEar", lambda name=_DEFAULT_BUFFER: self._buffer(name).clear())
        self._on(":TRACe:ACTual?", lambda name=_DEFAULT_BUFFER: str(len(self._buffer(name))))
        self._on(":TRACe:DATA?", self._data)

    def _format_error(self, code: int, text: str) -> str:
        return f'{code},"{text};1;{self.world.uptime_s:.3f}"' if code else f'0,"{text};0;0 0"'

    def _begin(self, message: str) -> None:
        self._collect(self.world.time_s)
        super()._begin(message)

    def _collect(self, until_s: float) -> None:
        while self._sweep and self._pending and self._pending[0].time_s <= until_s:
            self._sweep.buffer.append(self._pending.popleft())

    def _wait(self) -> None:
        if self._pending:
            end_s = self._pending[-1].time_s
            self._busy_s += end_s - self.world.time_s
            self._collect(end_s)

    def _reset(self) -> None:
        super()._reset()
        self._function, self._buffers, self._sweep = "CURR", _default_buffers(), None

    def _stop_sweep(self) -> None:
        super()._stop_sweep()
        self._pending.clear()

    def _output_state(self) -> str:
        return "1" if self._pending else super()._output_state()

    def _limit(self) -> float:
        return self._limits[self._limited_quantity].value

    def _four_wire(self) -> bool:
        return self._remote_sense[self._function].value

    def _choose_function(self, text: str) -> None:
        self._function = keyword(string(text), *FUNCTIONS)
        self._apply()

    def _function_name(self) -> str:
        return '"RES"' if self._function == "RES" else f'"{self._function}:DC"'

    def _buffer(self, name: str) -> deque[_Entry]:
        if string(name) not in self._buffers:
            raise ScpiError(-224)
        return self._buffers[string(name)]

    def _make_buffer(self, name: str, size: str) -> None:
        if string(name) in self._buffers:
            raise ScpiError(-221)
        self._buffers[string(name)] = deque(maxlen=integer(size, 10, _BUFFER_SIZE))

    def _entry(self, reading: Reading, time_s: float) -> _Entry:
        value = reading.of(self._function)
        if self._function != "RES" and abs(value) > 1.001 * self._sense_ranges[self._function].top:
            value = OVERLOAD
        read_back = self._read_back[self._source.value].value
        status = _READ_BACK * read_back | _LIMITED * reading.limited
        status |= _PROTECTED * reading.protected
        if self._output.value:
            status |= _OUTPUT_ON | _FOUR_WIRE * self._four_wire()
        source = reading.of(self._source.value) if read_back else reading.level
        return _Entry(value, source, status, time_s)

    def _read(self, name: str = _DEFAULT_BUFFER, *elements: str) -> str:
        buffer = self._buffer(name)
        for _ in range(int(self._count.value)):
            buffer.append(self._entry(self._take_reading(), self.world.time_s))
        return self._fetch(name, *elements)

    def _measure(self, function: str, name: str = _DEFAULT_BUFFER, *elements: str) -> str:
        self._choose_function(f"'{function}'")
        return self._read(name, *elements)

    def _fetch(self, name: str = _DEFAULT_BUFFER, *elements: str) -> str:
        buffer = self._buffer(name)
        if not buffer:
            raise ScpiError(-230)
        return _format([buffer[-1]], elements, buffer[0].time_s)

    def _data(self, first: str, last: str, name: str = _DEFAULT_BUFFER, *elements: str) -> str:
        buffer = self._buffer(name)
        if not buffer:
            raise ScpiError(-222)
        start = integer(first, 1, len(buffer))
        entries = islice(buffer, start - 1, integer(last, start, len(buffer)))
        return _format(entries, elements, buffer[0].time_s)

    def _plan_list(
        self,
        quantity: str,
        index: str,
        delay: str = "0",
        count: str = "1",
        fail_abort: str = "ON",
        name: str = _DEFAULT_BUFFER,
    ) -> None:
        values = self._lists[quantity]
        if not values:
            raise ScpiError(-221)
        levels = values[integer(index, 1, len(values)) - 1 :]
        delay_s = number(delay, 0, 10_000)
        if 0 < delay_s < 50e-6:
            raise ScpiError(-222)
        self._plan(quantity, levels, delay_s, count, fail_abort, name)

    def _plan_staircase(
        self,
        quantity: str,
        logarithmic: bool,
        start: str,
        stop: str,
        points: str,
        delay: str = "-1",
        count: str = "1",
        ranging: str = "BEST",
        fail_abort: str = "ON",
        dual: str = "OFF",
        name: str = _DEFAULT_BUFFER,
    ) -> None:
        top = self._rating.top(quantity)
        ends = number(start, -top, top), number(stop, -top, top)
        levels = staircase(*ends, integer(points, 2, MAX_POINTS), logarithmic=logarithmic)
        if keyword(ranging, "BEST", "AUTO", "FIXed") == "FIX":
            levels = [self._within_range(level) for level in levels]
        if boolean(dual):
            levels += levels[::-1]
        # A delay of -1 asks for the automatic one.
        self._plan(quantity, levels, max(number(delay, -1, 10_000), 0), count, fail_abort, name)

    def _plan(
        self, quantity: str, levels: list[float], delay_s: float, count: str, abort: str, name: str
    ) -> None:
        if self._pending:
            raise ScpiError(-221)
        levels = levels * integer(count, 1, _BUFFER_SIZE // len(levels))
        self._sweep = _Sweep(quantity, levels, delay_s, boolean(abort), self._buffer(name))

    def _initiate(self) -> None:
        """A sweep empties its buffer and switches the output on, and off again at its end."""
        sweep = self._sweep
        if sweep is None:
            return
        if self._pending:
            raise ScpiError(-221)
        sweep.buffer.clear()
        self._source.value = sweep.quantity
        self._switch("ON")
        conversions = 1 + self._read_back[sweep.quantity].value
        delay_s = sweep.delay_s + self._source_delays[sweep.quantity].value
        point_s = point_time_s(delay_s, conversions * self._nplc[self._function].value)
        point_s += self.world.physics.reading_lag_s
        readings = self._take_sweep(sweep.levels, point_s, stop_at_limit=sweep.stop_at_limit)
        for done, reading in enumerate(readings, start=1):
            self._pending.append(self._entry(reading, self.world.time_s + done * point_s))
        self._switch("OFF")


def _default_buffers() -> dict[str, deque[_Entry]]:
    return {name: deque(maxlen=_BUFFER_SIZE) for name in ("defbuffer1", "defbuffer2")}


def _format(entries: Iterable[_Entry], elements: Sequence[str], start_s: float) -> str:
    fields = {
        "READ": "{0:.6E}",
        "SOUR": "{1:.6E}",
        "SOURSTAT": "{2}",
        "STAT": "0",
        "REL": "{3:.6f}",
    }
    template = ",".join(fields[keyword(each, *_ELEMENTS)] for each in elements or ["READ"])
    return ",".join(template.format(*entry[:3], entry.time_s - start_s) for entry in entries)


_CORNERS_100_W = (Demand(1.05, 105), Demand(4.2, 21), Demand(5.25, 10.5), Demand(7.35, 7.35))

_2450 = Rating(
    "2450",
    (1e-8, 1e-7, 1e-6, *TO_1_A),
    (0.02, 0.2, 2, 20, 200),
    CORNERS_20_W,
    (2, 5, 10, *range(20, 181, 20)),
)
_2460 = Rating(
    "2460",
    (1e-6, *TO_1_A, 4, 5, 7),
    (0.2, 2, 7, 10, 20, 100),
    _CORNERS_100_W,
    (2, 5, 10, 20, 40, 60, 80),
)
_2461 = replace(_2460, model="2461")
_2470 = Rating(
    "2470",
    (1e-8, 1e-7, 1e-6, *TO_1_A),
    (0.2, 2, 20, 200, 1000),
    (Demand(0.0105, 1100), *CORNERS_20_W),
    (20, 40, 100, 200, 300, 400, 500),
)
MODELS = {
    f"keithley-{rating.model}": partial(Keithley2450, rating=rating)
    for rating in (_2450, _2460, _2461, _2470)
}
