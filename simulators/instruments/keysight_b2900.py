"""A Keysight B2901A source-measure unit. It has no over-voltage protection with a level."""

from functools import partial
from itertools import cycle, islice

from simulators.instruments.smu import (
    FUNCTIONS,
    QUANTITIES,
    SENSE,
    SOURCE,
    Rating,
    Reading,
    Smu,
    point_time_s,
)
from simulators.physics.load import Demand
from simulators.physics.world import World
from simulators.protocols.scpi import (
    NOT_MEASURED,
    Choice,
    Flag,
    Number,
    ScpiError,
    channel_list,
    decimal,
    keyword,
    number,
    string,
)

_IDENTITY = "Keysight Technologies,B2901A,MY12345678,3.4.1910.3210"
_RATING = Rating(
    "B2901A",
    (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 1.5, 3.0),
    (0.2, 2, 20, 200),
    (Demand(0.105, 210), Demand(1.515, 21), Demand(3.03, 6)),
)
_TOP = {"CURR": 3.03, "VOLT": 210.0}
_DEFAULT_LIMITS = {"CURR": 100e-6, "VOLT": 2.0}
_ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus", "SOURce")
_ORDER = tuple(keyword(each.upper(), each) for each in _ELEMENTS)
_MOST_TRIGGERS = 100_000

_CURRENT_SOURCE, _COMPLIANCE = 1, 2

_Sample = dict[str, float]


class KeysightB2900(Smu):
    """A sweep runs in the background, and switching off meanwhile loses its later points."""

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world, _IDENTITY, _RATING, error_depth=30)
        self._measured = set(QUANTITIES)
        self._elements = set(_ORDER)
        self._samples: list[tuple[float, _Sample]] = []
        """Each with the time at which it is taken."""
        self._limits: dict[str, Number] = {}
        self._modes: dict[str, Choice] = {}
        self._nplc = Number(0.1, 4e-4, 100)
        for quantity, word in QUANTITIES.items():
            self._add_quantity(quantity, word)
        self._add_triggering()
        self._add_reading()
        self._auto_on = self._setting(":OUTPut[1]:ON:AUTO", Flag(True))
        self._auto_off = self._setting(":OUTPut[1]:OFF:AUTO", Flag())
        self._remote_sense = self._setting(f"{SENSE}:REMote", Flag(), self._apply)
        self._setting(f"{SOURCE}:FUNCtion:SHAPe", Choice("DC"))

    def _add_quantity(self, quantity: str, word: str) -> None:
        limit = Number(_DEFAULT_LIMITS[quantity], 0, _TOP[quantity])
        sense = f"{SENSE}:{word}[:DC]"
        self._limits[quantity] = self._setting(f"{sense}:PROTection[:LEVel]", limit, self._apply)
        self._modes[quantity] = self._setting(f"{SOURCE}:{word}:MODE", Choice("FIXed", "LIST"))
        self._setting(f"{sense}:NPLCycles", self._nplc)
        self._on(f":MEASure:{word}[:DC]?", partial(self._measure, quantity))

    def _add_triggering(self) -> None:
        self._triggers, self._arms = (
            self._setting(f"{layer}[:ALL]:COUNt", Number(1, 1, _MOST_TRIGGERS, whole=True))
            for layer in (":TRIGger[1]", ":ARM[1]")
        )
        self._setting(":TRIGger[1][:ALL]:SOURce", Choice("AINT"))
        self._setting(":TRIGger[1]:TRANsient:DELay", Number(0, 0, 100_000))
        self._delay = self._setting(":TRIGger[1]:ACQuire:DELay", Number(0, 0, 100_000))
        self._setting(f"{SOURCE}:SWEep:RANGing", Choice("BEST", "AUTO", "FIXed"))
        self._on(":INITiate[:IMMediate][:ALL]", self._initiate)

    def _add_reading(self) -> None:
        functions = f"{SENSE}:FUNCtion"
        self._on(f"{functions}[:ON]", lambda *names: self._measured.update(_functions(names)))
        self._on(
            f"{functions}:OFF", lambda *names: self._measured.difference_update(_functions(names))
        )
        self._on(":FORMat:ELEMents:SENSe", self._choose_elements)
        self._setting(":FORMat[:DATA]", Choice("ASCii"))
        self._on(":MEASure?", partial(self._measure, None))
        self._on(":FETCh:ARRay?", self._fetch)

    def _reset(self) -> None:
        super()._reset()
        self._measured, self._elements, self._samples = set(QUANTITIES), set(_ORDER), []

    def _limit(self) -> float:
        return self._limits[self._limited_quantity].value

    def _four_wire(self) -> bool:
        return self._remote_sense.value

    def _set_level(self, quantity: str, text: str) -> None:
        """Its top current range reaches 1 % past its size, where a Keithley's reaches 5 %."""
        super()._set_level(quantity, repr(number(text, -_TOP[quantity], _TOP[quantity], 0.0)))

    def _store_list(self, quantity: str, append: bool, first: str, *rest: str) -> None:
        for text in (first, *rest):
            number(text, -_TOP[quantity], _TOP[quantity])
        super()._store_list(quantity, append, first, *rest)

    def _choose_elements(self, first: str, *rest: str) -> None:
        self._elements = {keyword(text, *_ELEMENTS) for text in (first, *rest)}

    def _switch(self, state: str) -> None:
        super()._switch(state)
        if not self._output.value:
            self._drop_pending()

    def _stop_sweep(self) -> None:
        super()._stop_sweep()
        self._drop_pending()

    def _drop_pending(self) -> None:
        self._samples = [each for each in self._samples if each[0] <= self.world.time_s]

    def _wait(self) -> None:
        now_s = self.world.time_s
        self._busy_s += max([now_s, *(due_s for due_s, _ in self._samples)]) - now_s
        self._samples = [(now_s, sample) for _, sample in self._samples]

    def _need_output(self, channels: str) -> None:
        channel_list(channels, (1,))
        if not self._output.value:
            if not self._auto_on.value:
                raise ScpiError(-221)
            self._switch("ON")

    def _initiate(self, channels: str = "(@1)") -> None:
        quantity = self._source.value
        listed = self._modes[quantity].value == "LIST"
        levels = self._lists[quantity] if listed else [self._levels[quantity]]
        count = int(self._triggers.value * self._arms.value)
        if not levels or count > _MOST_TRIGGERS:
            raise ScpiError(-221)
        self._need_output(channels)
        point_s = point_time_s(self._delay.value, self._nplc.value)
        levels = list(islice(cycle(levels), count))
        readings = self._take_sweep(levels, point_s, stop_at_limit=False)
        if self._auto_off.value:
            self._switch("OFF")
        self._samples = [
            (self.world.time_s + done * point_s, self._sample(reading, done * point_s))
            for done, reading in enumerate(readings, start=1)
        ]

    def _sample(self, reading: Reading, time_s: float) -> _Sample:
        status = _CURRENT_SOURCE * (self._source.value == "CURR") | _COMPLIANCE * reading.limited
        measured = {function: reading.of(function) for function in self._measured}
        return measured | {"TIME": time_s, "STAT": status, "SOUR": reading.level}

    def _format(self, sample: _Sample) -> str:
        names = (name for name in _ORDER if name in self._elements)
        return ",".join(decimal(sample.get(name, NOT_MEASURED)) for name in names)

    def _fetch(self, channels: str = "(@1)") -> str:
        channel_list(channels, (1,))
        self._wait()
        return ",".join(self._format(sample) for _, sample in self._samples) or self._format({})

    def _measure(self, quantity: str | None, channels: str = "(@1)") -> str:
        self._need_output(channels)
        reading = self._take_reading()
        return decimal(reading.of(quantity)) if quantity else self._format(self._sample(reading, 0))


def _functions(names: tuple[str, ...]) -> set[str]:
    return {keyword(string(name), *FUNCTIONS) for name in names}


MODELS = {
    "keysight-b2900": KeysightB2900,
}
