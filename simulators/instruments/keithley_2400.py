"""The Keithley 2400, 2401, 2410, 2420, 2425 and 2440 SourceMeters."""

import math
from functools import partial
from itertools import cycle, islice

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
    NOT_MEASURED,
    Choice,
    Flag,
    Number,
    ScpiError,
    decimal,
    keyword,
    number,
    string,
)

_IDENTITY = "KEITHLEY INSTRUMENTS INC.,MODEL {},1234567,C30   Mar 17 2006 09:29:29/A02  /K/J"
_ELEMENTS = ("VOLT", "CURR", "RES", "TIME", "STAT")
_DEFAULT_LIMITS = {"VOLT": 21.0, "CURR": 105e-6}
_CLOCK_WRAP_S = 100_000
_INPUT_BYTES = 256  # assumed: its manual says only that data are lost without flow control

_COMPLIANCE = 1 << 3
_PROTECTED = 1 << 4
_MEASURED = {"VOLT": 1 << 11, "CURR": 1 << 12, "RES": 1 << 13}
_SOURCED = {"VOLT": 1 << 14, "CURR": 1 << 15}
_RANGE_COMPLIANCE = 1 << 16
_FOUR_WIRE = 1 << 22


class Keithley2400(Smu):
    def __init__(self, name: str, world: World, rating: Rating) -> None:
        super().__init__(name, world, _IDENTITY.format(rating.model), rating, error_depth=10)
        self.line.serial_buffer_bytes = _INPUT_BYTES
        self._measured = {"CURR"}
        self._elements = list(_ELEMENTS)
        self._samples: list[dict[str, float]] = []
        self._clock_zero_s = 0.0
        self._limits: dict[str, Number] = {}
        self._modes: dict[str, Choice] = {}
        self._ends: dict[str, tuple[Number, Number]] = {}
        for quantity, word in QUANTITIES.items():
            self._add_quantity(quantity, word)
        self._add_sensing()
        self._add_sweeping()
        self._add_reading()
        self._setting(":OUTPut[1]:SMODe", Choice("NORMal", "HIMPedance", "ZERO", "GUARd"))
        self._setting(":SYSTem:BEEPer:STATe", Flag(True))
        self._setting(":DISPlay:ENABle", Flag(True))
        self._on(":STATus:QUEue:CLEar", self._clear_status)
        self._on(":SYSTem:TIME:RESet", self._reset_clock)
        protection, top_v = f"{SOURCE}:VOLTage:PROTection[:LEVel]", rating.top("VOLT")
        self._on(protection, self._protect)
        self._on(f"{protection}?", lambda: decimal(min(self._protection_v, top_v)))

    def _protect(self, text: str) -> None:
        """A value between two steps gives the lower, and one above them all gives none."""
        steps_v, top_v = self._rating.protections_v, self._rating.top("VOLT")
        volts = abs(number(text, -top_v, top_v, top_v))
        step_v = max((each for each in steps_v if each <= volts), default=steps_v[0])
        self._protect_at(math.inf if volts > steps_v[-1] else step_v)

    def _reset_clock(self) -> None:
        self._clock_zero_s = self.world.uptime_s

    def _add_quantity(self, quantity: str, word: str) -> None:
        top = self._rating.top(quantity)
        limit = f"{SENSE}:{word}[:DC]:PROTection"
        self._limits[quantity] = self._setting(
            f"{limit}[:LEVel]", Number(_DEFAULT_LIMITS[quantity], -top, top), self._apply
        )
        self._on(f"{limit}:TRIPped?", partial(self._limit_tripped, quantity))
        source = f"{SOURCE}:{word}"
        self._modes[quantity] = self._setting(f"{source}:MODE", Choice("FIXed", "LIST", "SWEep"))
        self._ends[quantity] = (
            self._setting(f"{source}:STARt", Number(0.0, -top, top)),
            self._setting(f"{source}:STOP", Number(0.0, -top, top)),
        )

    def _add_sensing(self) -> None:
        functions = f"{SENSE}:FUNCtion"
        self._on(f"{functions}[:ON]", self._enable)
        self._on(f"{functions}[:ON]?", self._enabled)
        self._on(f"{functions}[:ON]:ALL", lambda: self._measured.update(_MEASURED))
        self._on(f"{functions}:OFF", self._disable)
        self._on(f"{functions}:OFF:ALL", lambda: self._measured.clear())
        self._concurrent = self._setting(f"{functions}:CONCurrent", Flag(True), self._narrow)
        self._nplc = Number(1.0, 0.01, 10.0)
        for function in FUNCTIONS:
            self._setting(f"{SENSE}:{function}:NPLCycles", self._nplc)
        self._setting(f"{SENSE}:RESistance:MODE", Choice("MANual", "AUTO"))
        self._setting(f"{SENSE}:AVERage[:STATe]", Flag())
        self._setting(":SYSTem:AZERo[:STATe]", Flag(True))
        self._remote_sense = self._setting(":SYSTem:RSENse", Flag(), self._apply)

    def _add_sweeping(self) -> None:
        self._auto_off = self._setting(f"{SOURCE}:CLEar:AUTO", Flag())
        self._on(f"{SOURCE}:CLEar[:IMMediate]", partial(self._switch, "OFF"))
        auto_delay = self._setting(f"{SOURCE}:DELay:AUTO", Flag(True))
        self._delay = self._setting(
            f"{SOURCE}:DELay", Number(0.001, 0, 9999.999), partial(auto_delay.set, "OFF")
        )
        self._trigger_delay = self._setting(":TRIGger[:SEQuence[1]]:DELay", Number(0, 0, 999.9999))
        self._triggers, self._arms = (
            self._setting(f"{layer}:COUNt", Number(1, 1, MAX_POINTS, whole=True))
            for layer in (":TRIGger[:SEQuence[1]]", ":ARM[:SEQuence[1]][:LAYer[1]]")
        )
        sweep = f"{SOURCE}:SWEep"
        self._points = self._setting(f"{sweep}:POINts", Number(2500, 2, MAX_POINTS, whole=True))
        self._spacing = self._setting(f"{sweep}:SPACing", Choice("LINear", "LOGarithmic"))
        self._ranging = self._setting(f"{sweep}:RANGing", Choice("BEST", "AUTO", "FIXed"))
        self._abort = self._setting(f"{sweep}:CABort", Choice("NEVer", "EARLy", "LATE"))

    def _add_reading(self) -> None:
        self._on(":FORMat:ELEMents[:SENSe[1]]", self._choose_elements)
        self._on(":FORMat:ELEMents[:SENSe[1]]?", lambda: ",".join(self._elements))
        self._setting(":FORMat[:DATA]", Choice("ASCii"))
        self._on(":INITiate[:IMMediate]", self._initiate)
        self._on(":FETCh?", self._fetch)
        self._on(":READ?", self._read)
        self._on(":MEASure?", partial(self._measure, None))
        for function, pattern in zip(_MEASURED, FUNCTIONS, strict=True):
            self._on(f":MEASure:{pattern}?", partial(self._measure, function))

    def _format_error(self, code: int, text: str) -> str:
        return f'{code},"{text}"'

    def _reset(self) -> None:
        super()._reset()
        self._measured, self._elements, self._samples = {"CURR"}, list(_ELEMENTS), []

    def _four_wire(self) -> bool:
        return self._remote_sense.value

    def _limit(self) -> float:
        """A fixed measure range below the limit takes its place: range compliance."""
        quantity = self._limited_quantity
        return min(abs(self._limits[quantity].value), self._sense_ranges[quantity].top)

    def _enable(self, first: str, *rest: str) -> None:
        functions = {keyword(string(text), *FUNCTIONS) for text in (first, *rest)}
        if self._concurrent.value:
            self._measured |= functions
        elif len(functions) == 1:
            self._measured = functions
        else:
            raise ScpiError(-221)

    def _disable(self, first: str, *rest: str) -> None:
        self._measured -= {keyword(string(text), *FUNCTIONS) for text in (first, *rest)}

    def _enabled(self) -> str:
        names = {"VOLT": '"VOLT:DC"', "CURR": '"CURR:DC"', "RES": '"RES"'}
        return ",".join(name for each, name in names.items() if each in self._measured) or '""'

    def _narrow(self) -> None:
        if not self._concurrent.value:
            self._measured = {"VOLT"}

    def _choose_elements(self, first: str, *rest: str) -> None:
        """Elements always come in the instrument's order, whatever the list says."""
        options = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
        chosen = {keyword(text, *options) for text in (first, *rest)}
        self._elements = [element for element in _ELEMENTS if element in chosen]

    def _levels_to_source(self) -> list[float]:
        quantity = self._source.value
        mode = self._modes[quantity].value
        levels = [self._within_range(self._levels[quantity])]
        if mode == "LIST":
            levels = self._lists[quantity]
        elif mode == "SWE":
            start, stop = (end.value for end in self._ends[quantity])
            logarithmic = self._spacing.value == "LOG"
            levels = staircase(start, stop, int(self._points.value), logarithmic=logarithmic)
        if not levels or self._triggers.value * self._arms.value > MAX_POINTS:
            raise ScpiError(-221)
        if self._ranging.value == "FIX":
            levels = [self._within_range(level) for level in levels]
        # The trigger count, not the length of the list, says how many points are taken.
        return list(islice(cycle(levels), int(self._triggers.value))) * int(self._arms.value)

    def _initiate(self) -> None:
        if not (self._output.value or self._auto_off.value):
            raise ScpiError(803)
        levels = self._levels_to_source()
        if not self._output.value:
            self._switch("ON")
        point_s = point_time_s(self._delay.value + self._trigger_delay.value, self._nplc.value)
        point_s += self.world.physics.reading_lag_s
        if len(levels) == 1 and self._modes[self._source.value].value == "FIX":
            readings = [self._take_reading()]
        else:
            readings = self._take_sweep(levels, point_s, stop_at_limit=self._abort.value != "NEV")
            self._busy_s += len(readings) * point_s
        start_s = self.world.uptime_s - self._clock_zero_s
        self._samples = [self._sample(r, start_s + n * point_s) for n, r in enumerate(readings)]
        if self._auto_off.value:
            self._switch("OFF")

    def _sample(self, reading: Reading, time_s: float) -> dict[str, float]:
        sample = dict.fromkeys(_MEASURED, NOT_MEASURED)
        sample[self._source.value] = reading.level
        status = _SOURCED[self._source.value] | (_FOUR_WIRE if self._four_wire() else 0)
        for function in self._measured:
            sample[function] = reading.of(function)
            status |= _MEASURED[function]
        status |= _PROTECTED * reading.protected
        if reading.limited:
            by_range = self._limit() < abs(self._limits[self._limited_quantity].value)
            status |= _RANGE_COMPLIANCE if by_range else _COMPLIANCE
        return sample | {"TIME": round(time_s, 3) % _CLOCK_WRAP_S, "STAT": status}

    def _fetch(self) -> str:
        if not self._samples:
            raise ScpiError(-230)
        return ",".join(decimal(each[name]) for each in self._samples for name in self._elements)

    def _read(self) -> str:
        self._initiate()
        return self._fetch()

    def _measure(self, function: str | None) -> str:
        """One reading, for which the output comes on by itself and stays on."""
        if function is not None:
            self._enable(f"'{function}'")
        self._triggers.reset()
        self._arms.reset()
        self._switch("ON")
        return self._read()


_2400 = Rating(
    "2400", (1e-6, *TO_1_A), (0.2, 2, 20, 200), CORNERS_20_W, (20, 40, 60, 80, 100, 120, 160)
)
_2401 = Rating("2401", (1e-6, *TO_1_A), (0.2, 2, 20), (Demand(1.05, 21),), (20,))
_2410 = Rating(
    "2410",
    (1e-6, 1e-5, 1e-4, 1e-3, 0.02, 0.1, 1.0),
    (0.2, 2, 20, 1000),
    (Demand(0.021, 1100), Demand(1.05, 21)),
    (20, 40, 100, 200, 300, 400, 500),
)
_2420 = Rating(
    "2420",
    (*TO_1_A, 3),
    (0.2, 2, 20, 60),
    (Demand(1.05, 63), Demand(3.15, 21)),
    (6, 12, 18, 24, 30, 36, 48),
)
_2425 = Rating(
    "2425",
    (*TO_1_A, 3),
    (0.2, 2, 20, 100),
    (Demand(1.05, 105), Demand(3.15, 21)),
    (10, 20, 30, 40, 50, 60, 80),
)
_2440 = Rating(
    "2440",
    (*TO_1_A, 5),
    (0.2, 2, 10, 40),
    (Demand(1.05, 42), Demand(5.25, 10.5)),
    (4, 8, 12, 16, 20, 24, 32),
)
MODELS = {
    f"keithley-{rating.model}": partial(Keithley2400, rating=rating)
    for rating in (_2400, _2401, _2410, _2420, _2425, _2440)
}
