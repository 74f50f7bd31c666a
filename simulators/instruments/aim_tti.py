"""Aim-TTi's PL-P and CPX. The channel is in each header, and only the last error is kept.

The CPX's formats, and what its meters read with the outputs off, are from a recording of one.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from simulators.physics.circuit import OFF, Drive
from simulators.physics.load import Demand, Point
from simulators.physics.world import World
from simulators.protocols.instrument import Instrument
from simulators.protocols.scpi import Flag, Number, ScpiError, integer

_REFRESH_S = 0.25
_NOISE = 0.0005
_OUT_OF_RANGE, _OUTPUT_IS_ON = -222, -221
_OWN_NUMBERS = {_OUT_OF_RANGE: 100, _OUTPUT_IS_ON: 104}
_COMMAND_ERROR, _EXECUTION_ERROR = 32, 16
_LOW_RANGE, _HIGH_RANGE = 1, 2


class _Kind(NamedTuple):
    model: str
    channels: int
    most: Demand
    low_range_a: float | None
    reads_when_off: Point = OFF


class _Channel:
    def __init__(self, kind: _Kind) -> None:
        self.voltage = Number(0.1, 0.0, kind.most.voltage_v)
        self.current = Number(0.1, 0.0, kind.most.current_a)
        self.output = Flag()
        self.current_range = _LOW_RANGE if kind.low_range_a else _HIGH_RANGE
        self.is_tripped = False
        self.shown = OFF


class AimTti(Instrument):
    """A PL comes in its low current range. A trip holds an output off until it is reset."""

    def __init__(self, name: str, world: World, kind: _Kind) -> None:
        super().__init__(name, world, f"THURLBY THANDAR, {kind.model}, 599542, 2.03-4.12")
        self.line.framing = self.line.framing._replace(reply_end=b"\r\n")
        self._kind = kind
        self._channels = {n: _Channel(kind) for n in range(1, kind.channels + 1)}
        self._registers = {"EER?": 0, "*ESR?": 0}
        self._refresh_at_s = world.time_s
        for number, channel in self._channels.items():
            self._add_channel(number, channel)
        for query in self._registers:
            self._on(query if "*" in query else f":{query}", partial(self._pop, query))
        self._on(":OPALL", self._switch_all)
        self._on(":TRIPRST", self._reset_trips)
        self._on(":LOCAL", lambda: None)

    def power_off(self) -> None:
        """The settings are kept."""
        self._reset_trips()
        self._switch_all("0")

    def _add_channel(self, n: int, channel: _Channel) -> None:
        def then_apply(change: Callable[[str], None]) -> Callable[[str], None]:
            def handle(text: str) -> None:
                change(text)
                self._apply(n)

            return handle

        for header in (f":V{n}", f":V{n}V"):
            self._on(header, then_apply(channel.voltage.set))
        self._on(f":I{n}", then_apply(partial(self._set_current, channel)))
        self._on(f":OP{n}", then_apply(channel.output.set))
        self._on(f":V{n}?", lambda: f"V{n} {channel.voltage.value:.2f}")
        self._on(f":I{n}?", lambda: f"I{n} {channel.current.value:.3f}")
        self._on(f":OP{n}?", channel.output.get)
        self._on(f":V{n}O?", lambda: f"{channel.shown.voltage_v:.3f}V")
        self._on(f":I{n}O?", lambda: f"{channel.shown.current_a:.3f}A")
        if self._kind.low_range_a:
            self._on(f":IRANGE{n}", partial(self._set_range, channel))
            self._on(f":IRANGE{n}?", lambda: str(channel.current_range))

    def _begin(self, message: str) -> None:
        """The meters refresh before a command acts, so they show what was until then."""
        now_s = self.world.time_s
        for number, channel in self._channels.items():
            self._apply(number)
            if now_s >= self._refresh_at_s:
                is_on = channel.output.value
                point = self.world.read((self.name, number)) if is_on else self._kind.reads_when_off
                volts, amperes = (
                    self._noise(x, _NOISE) for x in (point.voltage_v, point.current_a)
                )
                channel.shown = Point(volts, amperes, False)
        self._refresh_at_s = now_s - now_s % _REFRESH_S + _REFRESH_S
        super()._begin(message)

    def _apply(self, number: int) -> None:
        channel = self._channels[number]
        if channel.output.value and self._has_fault("over-voltage", number):
            channel.is_tripped = True
        channel.output.value &= not channel.is_tripped
        drive = Drive(Demand(channel.current.value, channel.voltage.value))
        self.world.set_drive((self.name, number), drive if channel.output.value else None)

    def _set_current(self, channel: _Channel, text: str) -> None:
        before_a = channel.current.value
        channel.current.set(text)
        is_low = channel.current_range == _LOW_RANGE
        if is_low and channel.current.value > (self._kind.low_range_a or 0.0):
            channel.current.value = before_a
            raise ScpiError(_OUT_OF_RANGE)

    def _set_range(self, channel: _Channel, text: str) -> None:
        if channel.output.value:
            raise ScpiError(_OUTPUT_IS_ON)
        channel.current_range = integer(text, _LOW_RANGE, _HIGH_RANGE)

    def _switch_all(self, state: str) -> None:
        for number, channel in self._channels.items():
            channel.output.set(state)
            self._apply(number)

    def _reset_trips(self) -> None:
        for channel in self._channels.values():
            channel.is_tripped = False

    def _rejected(self, code: int) -> None:
        number = _OWN_NUMBERS.get(code)
        self._registers["*ESR?"] |= _EXECUTION_ERROR if number else _COMMAND_ERROR
        self._registers["EER?"] = number or self._registers["EER?"]

    def _pop(self, query: str) -> str:
        value, self._registers[query] = self._registers[query], 0
        return str(value)


_KINDS = {
    "aim-tti-pl068": _Kind("PL068-P", 1, Demand(8.0, 6.0), 0.8),
    "aim-tti-pl155": _Kind("PL155-P", 1, Demand(5.0, 15.0), 0.5),
    "aim-tti-pl303qmd": _Kind("PL303QMD-P", 2, Demand(3.0, 30.0), 0.5),
    "aim-tti-cpx400dp": _Kind("CPX400DP", 2, Demand(20.0, 60.0), None, Point(-0.009, 0.053, False)),
}
MODELS = {name: partial(AimTti, kind=kind) for name, kind in _KINDS.items()}
