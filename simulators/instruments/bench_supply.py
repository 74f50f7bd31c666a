"""Bench supplies with a selected channel: Keysight E36300, R&S HMP4040 and Rigol DP800."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from simulators.physics.circuit import OFF, Drive
from simulators.physics.load import Demand, Point
from simulators.physics.world import World
from simulators.protocols.instrument import ScpiInstrument
from simulators.protocols.scpi import Flag, Number, ScpiError, Setting, channel_list, integer

_LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"
_NOISE_V = 0.0005
_NOISE_A = 0.0005


class _Channel:
    def __init__(self, number: int, most: Demand) -> None:
        self.number = number
        self.voltage = Number(0.0, 0.0, most.voltage_v)
        self.current = Number(most.current_a, 0.0, most.current_a)
        self.over_voltage = Number(1.1 * most.voltage_v, 0.0, 1.1 * most.voltage_v)
        self.fuse = Flag()
        """Trips on entering constant current."""
        self.output = Flag()
        self.trips: set[str] = set()
        self.shown = OFF
        self.shown_until_s = -math.inf

    def reset(self) -> None:
        for each in (self.voltage, self.current, self.over_voltage, self.fuse, self.output):
            each.reset()
        self.trips.clear()


class BenchSupply(ScpiInstrument):
    """A trip switches its channel off. The meters hold each reading until their next refresh."""

    _identity: str
    _refresh_s: float
    _format: str
    _states = ("0", "1")

    def __init__(self, name: str, world: World, model: str, ratings: Sequence[Demand]) -> None:
        super().__init__(name, world, self._identity.format(model), error_depth=20)
        self._channels = {n: _Channel(n, most) for n, most in enumerate(ratings, start=1)}
        self._selected = 1
        self._master = Flag(True)
        self._on(":INSTrument:NSELect", self._select)
        self._on(":INSTrument:NSELect?", lambda: str(self._selected))
        self._per_channel(f"[:SOURce]:VOLTage{_LEVEL}", lambda c: c.voltage)
        self._per_channel(f"[:SOURce]:CURRent{_LEVEL}", lambda c: c.current)
        self._per_channel("[:SOURce]:VOLTage:PROTection[:LEVel]", lambda c: c.over_voltage)
        self._each(":MEASure[:SCALar]:VOLTage[:DC]?", lambda c: self._show(c, "voltage_v"))
        self._each(":MEASure[:SCALar]:CURRent[:DC]?", lambda c: self._show(c, "current_a"))
        self._add_family()

    def _add_family(self) -> None:
        """The commands in which the makers differ."""

    def _begin(self, message: str) -> None:
        """The meters refresh before a command acts, so they show what was until then."""
        now_s = self.world.time_s
        for channel in self._channels.values():
            point = self._protect(channel)
            if now_s >= channel.shown_until_s:
                volts = self._noise(point.voltage_v, _NOISE_V)
                channel.shown = Point(volts, self._noise(point.current_a, _NOISE_A), False)
                channel.shown_until_s = now_s - now_s % self._refresh_s + self._refresh_s
        super()._begin(message)

    def _reset(self) -> None:
        super()._reset()
        self._selected = 1
        for channel in self._channels.values():
            channel.reset()
        self._apply_all()

    def _select(self, text: str) -> None:
        self._selected = integer(text, 1, len(self._channels))

    def _addressed(self, channels: str | None) -> list[_Channel]:
        if channels is not None:
            raise ScpiError(-108)
        return [self._channels[self._selected]]

    def _each(self, pattern: str, act: Callable[[_Channel], str | None]) -> None:
        def handle(channels: str | None = None) -> str | None:
            return ",".join(filter(None, map(act, self._addressed(channels)))) or None

        self._on(pattern, handle)

    def _per_channel(self, pattern: str, setting: Callable[[_Channel], Setting]) -> None:
        def change(value: str, channels: str | None = None) -> None:
            for channel in self._addressed(channels):
                setting(channel).set(value)
                self._apply(channel)

        def answer(channel: _Channel) -> str:
            value = setting(channel).value
            return self._states[value] if isinstance(value, bool) else format(value, self._format)

        self._on(pattern, change)
        self._each(pattern + "?", answer)

    def _trip(self, cause: str, query: str, clear: str, words: Sequence[str] = "01") -> None:
        self._each(query, lambda channel: words[cause in channel.trips])
        self._each(clear, lambda channel: channel.trips.discard(cause))

    def _show(self, channel: _Channel, quantity: str) -> str:
        return format(getattr(channel.shown, quantity), self._format)

    def _is_live(self, channel: _Channel) -> bool:
        return channel.output.value and self._master.value

    def _apply_all(self) -> None:
        for channel in self._channels.values():
            self._apply(channel)

    def _apply(self, channel: _Channel) -> None:
        if channel.trips:
            channel.output.value = False
        drive = Drive(Demand(channel.current.value, channel.voltage.value))
        self.world.set_drive((self.name, channel.number), drive if self._is_live(channel) else None)
        self._protect(channel)

    def _protect(self, channel: _Channel) -> Point:
        """The operating point, after the protection circuits have acted."""
        if not self._is_live(channel):
            return OFF
        point = self.world.read((self.name, channel.number))
        injected = self._has_fault("over-voltage", channel.number)
        if injected or point.voltage_v > channel.over_voltage.value:
            channel.trips.add("voltage")
        elif channel.fuse.value and point.current_a and not point.voltage_bound:
            channel.trips.add("current")
        else:
            return point
        self._apply(channel)
        return OFF


class KeysightE36300(BenchSupply):
    """A channel list may take the place of the selection."""

    _identity = "Keysight Technologies,{},MY12345678,2.1.0-1.0.4-1.12"
    _refresh_s = 0.05
    _format = "+.8E"

    def _add_family(self) -> None:
        self._per_channel(":OUTPut[:STATe]", lambda c: c.output)
        self._per_channel("[:SOURce]:CURRent:PROTection:STATe", lambda c: c.fuse)
        for cause, word in (("voltage", "VOLTage"), ("current", "CURRent")):
            stem = f"[:SOURce]:{word}:PROTection"
            self._trip(cause, f"{stem}:TRIPped?", f"{stem}:CLEar")

    def _addressed(self, channels: str | None) -> list[_Channel]:
        if channels is None:
            return super()._addressed(None)
        return [self._channels[n] for n in channel_list(channels, tuple(self._channels))]


class Hmp4040(BenchSupply):
    """A channel gives current only while it is active and the master switch is on."""

    _identity = "HAMEG,{},012345678,HW50020001/SW2.50"
    _refresh_s = 0.2
    _format = ".4f"

    def _add_family(self) -> None:
        self._master = self._setting(":OUTPut:GENeral", Flag(), self._apply_all)
        self._on(":OUTPut:SELect", self._activate)
        self._each(":OUTPut:SELect?", lambda channel: channel.output.get())
        self._per_channel(":FUSE[:STATe]", lambda c: c.fuse)
        self._each(":FUSE:TRIPped?", lambda channel: str(int("current" in channel.trips)))
        stem = "[:SOURce]:VOLTage:PROTection"
        self._trip("voltage", f"{stem}:TRIPped?", f"{stem}:CLEar")

    def _activate(self, state: str) -> None:
        """This is also what resets a blown fuse."""
        channel = self._channels[self._selected]
        channel.output.set(state)
        if channel.output.value:
            channel.trips.discard("current")
        self._apply(channel)


class RigolDp800(BenchSupply):
    _identity = "RIGOL TECHNOLOGIES,{},DP8C123456789,00.01.19"
    _refresh_s = 0.5
    _format = ".4f"
    _states = ("OFF", "ON")

    def _add_family(self) -> None:
        self._on("*OPT?", lambda: "0,0,0,0,0,0")
        self._per_channel(":OUTPut[:STATe]", lambda c: c.output)
        for cause, word in (("voltage", "OVP"), ("current", "OCP")):
            self._trip(cause, f":OUTPut:{word}:QUES?", f":OUTPut:{word}:CLEAR", ("NO", "YES"))


def _supply(
    family: type[BenchSupply], model: str, *channels: tuple[float, float]
) -> Callable[[str, World], BenchSupply]:
    """Each channel is given by the most amperes and volts that it can be set to."""
    return partial(family, model=model, ratings=[Demand(*most) for most in channels])


MODELS = {
    "keysight-e36312": _supply(KeysightE36300, "E36312A", (5.15, 6.18), *[(1.03, 25.75)] * 2),
    "keysight-e36313": _supply(KeysightE36300, "E36313A", (10.3, 6.18), *[(2.06, 25.75)] * 2),
    "rohde-schwarz-hmp4040": _supply(Hmp4040, "HMP4040", *[(10.01, 32.05)] * 4),
    "rigol-dp831": _supply(RigolDp800, "DP831", (5.3, 8.4), (2.1, 32)),
    "rigol-dp832": _supply(RigolDp800, "DP832", (3.2, 32), (3.2, 32), (3.2, 5.3)),
}
