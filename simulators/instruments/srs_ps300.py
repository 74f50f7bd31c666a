"""A Stanford Research Systems PS300 high-voltage supply. It has no error queue and no watchdog."""

import re
from functools import partial

from simulators.physics.bias import Bias
from simulators.physics.module import HIGH_V
from simulators.physics.world import World
from simulators.protocols.instrument import Instrument
from simulators.protocols.scpi import Number, ScpiError, integer, number

_STABLE, _VOLTAGE_TRIP, _CURRENT_TRIP, _IN_LIMIT, _ON = 1, 2, 4, 8, 128
_EXECUTION_ERROR, _COMMAND_ERROR = 16, 32
_OVER_RANGE = 1.05
_STEP_A = 1e-5
_STABLE_V = 1.0
_HEADER = re.compile(r"(^|;)(\*[A-Z]{3}\??|[A-Z]{4}\??)", re.IGNORECASE)


class SrsPs300(Instrument):
    """Voltages are kept as magnitudes, and the selector on the rear panel gives them their sign."""

    def __init__(self, name: str, world: World, model: str, most_v: float, most_a: float) -> None:
        super().__init__(name, world, f"StanfordResearchSystems,{model},1234,1.40")
        self._bias = Bias(world, (name, 1))
        self._selector = -1
        self._most_v = self._limit_v = most_v
        self._set_v = 0.0
        self._is_on = self._is_tripped = False
        self._latched = self._event_status = 0
        top_a = _OVER_RANGE * most_a
        self._limit_a = self._setting(":ILIM", Number(top_a, 0, top_a), self.apply_faults)
        self._trip_a = self._setting(":ITRP", Number(top_a, 0, top_a), self.apply_faults)
        self._restarts = self._setting(":TMOD", Number(0, 0, 1, whole=True))
        self._rear_control = self._setting(":SMOD", Number(0, 0, 1, whole=True))
        self._on(":VSET", self._set_voltage)
        self._on(":VSET?", lambda: _figure(self.polarity * self._set_v))
        self._on(":VLIM", self._set_limit)
        self._on(":VLIM?", lambda: _figure(self.polarity * self._limit_v))
        self._on(":HVON", partial(self._switch, True))
        self._on(":HVOF", partial(self._switch, False))
        self._on(":VOUT?", lambda: _figure(round(self._output_v())))
        self._on(":IOUT?", self._current)
        self._on(":TCLR", self._clear_trip)
        self._on("*STB?", self._pop_status)
        self._on("*ESR?", self._pop_event_status)
        self._on("*CLS", self._clear_status)
        self._on("*RST", self._reset)
        self._on("*OPC?", lambda: "1")

    @property
    def polarity(self) -> int:
        """-1 or +1. A person may set it, from any thread."""
        reversed_ = self.world.faults.has("polarity-reversed", self.name)
        return -self._selector if reversed_ else self._selector

    @polarity.setter
    def polarity(self, sign: int) -> None:
        if sign not in (-1, 1):
            raise ValueError(f"a polarity is -1 or +1, not {sign}")
        with self.world.lock:
            self.world.tick()
            if sign != self.polarity:
                if self._is_on or abs(self._output_v()) > HIGH_V:
                    self.world.violate(f"the polarity of {self.name} was changed while it was live")
                self._selector *= -1
                self.apply_faults()

    def _answer(self, message: str) -> str | None:
        """Spaces mean nothing to it."""
        return super()._answer(_HEADER.sub(r"\1\2 ", message.replace(" ", "")))

    def power_off(self) -> None:
        """The settings are kept."""
        self._clear_status()
        self._switch(False)
        self._clear_trip()

    def apply_faults(self) -> None:
        """Regulates and trips. An injected inhibit is the front switch, turned off."""
        if self._is_tripped and self._restarts.value:
            self._is_on, self._is_tripped = True, False
        if self._has_fault("inhibit"):
            self._is_on = False
        volts = self._regulated_v() if self._is_on else 0.0
        self._bias.set_voltage(self.polarity * volts)

    def _regulated_v(self) -> float:
        load_s = self._bias.load_s()
        amps = min(self._set_v * load_s, self._limit_a.value)
        over = self._has_fault("over-voltage")
        if over or amps >= self._trip_a.value > 0:
            self._latched |= _VOLTAGE_TRIP if over else _CURRENT_TRIP
            self._is_on, self._is_tripped = False, True
            return 0.0
        if amps < self._set_v * load_s:
            self._latched |= _IN_LIMIT
            return amps / load_s
        return self._set_v

    def _begin(self, message: str) -> None:
        self.apply_faults()
        super()._begin(message)

    def _rejected(self, code: int) -> None:
        self._event_status |= _COMMAND_ERROR if -200 < code <= -100 else _EXECUTION_ERROR

    def _reset(self) -> None:
        super()._reset()
        self._set_v, self._limit_v = 0.0, self._most_v
        self._switch(False)
        self._clear_trip()

    def _magnitude_v(self, text: str, least_v: float, most_v: float) -> float:
        return abs(number(text, *sorted((self.polarity * least_v, self.polarity * most_v))))

    def _set_voltage(self, text: str) -> None:
        if self._rear_control.value:
            raise ScpiError(-221)
        self._set_v = self._magnitude_v(text, 0.0, self._limit_v)
        self.apply_faults()

    def _set_limit(self, text: str) -> None:
        self._limit_v = self._magnitude_v(text, self._set_v, self._most_v)

    def _switch(self, on: bool) -> None:
        if on and (self._is_tripped or self._has_fault("inhibit")):
            raise ScpiError(-221)
        self._is_on = on
        self._is_tripped &= not self._restarts.value
        self.apply_faults()

    def _clear_trip(self) -> None:
        self._is_tripped = False

    def _output_v(self) -> float:
        return self._bias.output.at(self.world.time_s)

    def _current(self) -> str:
        amps = min(abs(self._output_v()) * self._bias.load_s(), self._limit_a.value)
        return _figure(round(amps / _STEP_A) * _STEP_A)

    def _pop_status(self, bit: str | None = None) -> str:
        stable = abs(self._output_v() - self._bias.output.goal) < _STABLE_V
        status = self._latched | _STABLE * stable | _ON * self._is_on
        asked = 0xFF if bit is None else 1 << integer(bit, 0, 7)
        self._latched &= ~asked
        return str(status if bit is None else int(bool(status & asked)))

    def _pop_event_status(self) -> str:
        status, self._event_status = self._event_status, 0
        return str(status)

    def _clear_status(self) -> None:
        self._latched = self._event_status = 0


def _figure(value: float) -> str:
    """As in -1.8998E4."""
    mantissa, exponent = f"{value:.4E}".split("E")
    return f"{mantissa}E{int(exponent)}"


MODELS = {
    "srs-ps310": partial(SrsPs300, model="PS310", most_v=1250, most_a=0.020),
    "srs-ps325": partial(SrsPs300, model="PS325", most_v=2500, most_a=0.010),
    "srs-ps350": partial(SrsPs300, model="PS350", most_v=5000, most_a=0.005),
}
