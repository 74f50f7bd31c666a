"""A Keysight N6700 or N6705 mainframe with its modules and its I/O watchdog."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from simulators.physics.circuit import Drive, Watchdog
from simulators.physics.load import Demand, Point
from simulators.physics.wiring import Port
from simulators.physics.world import World
from simulators.protocols.instrument import ScpiInstrument
from simulators.protocols.scpi import (
    Choice,
    Flag,
    Number,
    ScpiError,
    Setting,
    channel_list,
    decimal,
)

_IDENTITY = "Agilent Technologies,{},MY12345678,D.04.07"
_NOISE_V = 0.001
_NOISE_A = 0.001

_CV, _CC, _PROGRAMMED_OFF = 1, 2, 4
_OVER_VOLTAGE, _OVER_CURRENT, _INHIBIT, _PROT = 1, 2, 512, 2048


class ModuleType(NamedTuple):
    """The kind of module that a mainframe holds, and its channels."""

    model: str
    channels: tuple[int, ...]
    least: Demand
    most: Demand
    over_voltage_v: float
    setting_step_a: float
    readback_step: Demand


# A bench does not say whether it has N6732B or N6743B modules, so this one stands for both:
# it is an N6732B that can also be set as high as the N6743B's 20.4 V.
N6732B = ModuleType(
    "N6732B",
    (1, 2, 3, 4),
    Demand(0.040, 0.015),
    Demand(6.375, 20.4),
    22.0,
    0.004,
    Demand(0.007, 0.004),
)
# Its least settings and its steps are assumed.
N6756A = ModuleType(
    "N6756A", (1,), Demand(0.020, 0.010), Demand(17.34, 61.2), 66.0, 0.001, Demand(0.001, 0.001)
)


class _Module:
    """One output. A trip disables it and leaves its programmed state as it was."""

    def __init__(
        self, world: World, port: Port, module_type: ModuleType, watchdog: Watchdog
    ) -> None:
        self._world = world
        self._port = port
        self._module_type = module_type
        self._watchdog = watchdog
        self.voltage = Number(0.0, 0.0, module_type.most.voltage_v)
        self.current = Number(0.08, 0.0, module_type.most.current_a)
        self.over_voltage = Number(module_type.over_voltage_v, 0.0, module_type.over_voltage_v)
        self.over_current = Flag()
        self.output = Flag()
        self.trips = 0
        self.causes = 0
        """The trips whose cause is still there, so that they cannot be cleared."""

    def reset(self) -> None:
        for each in (self.voltage, self.current, self.over_voltage, self.over_current, self.output):
            each.reset()
        self.clear()

    def clear(self) -> None:
        self.trips = self.causes
        self.apply()

    def apply(self) -> None:
        drive = None
        if self.output.value and not self.trips:
            least, step_a = self._module_type.least, self._module_type.setting_step_a
            current_a = round(self.current.value / step_a) * step_a
            voltage_v = max(self.voltage.value, least.voltage_v)
            demand = Demand(max(current_a, least.current_a), voltage_v)
            drive = Drive(demand, watchdog=self._watchdog)
        self._world.set_drive(self._port, drive)
        if drive is not None:
            self.read()

    def trip(self, cause: int) -> None:
        self.trips |= cause
        self.apply()

    def read(self) -> Point:
        """The operating point, after the protection circuits have acted."""
        point = self._world.read(self._port)
        if point.voltage_v > self.over_voltage.value:
            self.trip(_OVER_VOLTAGE)
        elif self.over_current.value and point.current_a and not point.voltage_bound:
            self.trip(_OVER_CURRENT)
        else:
            return point
        return self._world.read(self._port)

    def operation(self) -> str:
        point = self.read()
        if not self.output.value:
            return f"{_PROGRAMMED_OFF:+d}"
        return f"{0 if self.trips else _CV if point.voltage_bound else _CC:+d}"

    def questionable(self) -> str:
        self.read()
        return f"{self.trips:+d}"


class KeysightN6700(ScpiInstrument):
    def __init__(
        self, name: str, world: World, module_type: ModuleType = N6732B, mainframe: str = "N6700B"
    ) -> None:
        super().__init__(name, world, _IDENTITY.format(mainframe), error_depth=20)
        self._watchdog = Watchdog()
        self._module_type = module_type
        self._modules = {
            each: _Module(world, (name, each), module_type, self._watchdog)
            for each in module_type.channels
        }
        level = "[:LEVel][:IMMediate][:AMPLitude]"
        self._per_channel(f"[:SOURce]:VOLTage{level}", lambda m: m.voltage)
        self._per_channel(f"[:SOURce]:CURRent{level}", lambda m: m.current)
        self._per_channel("[:SOURce]:VOLTage:PROTection[:LEVel]", lambda m: m.over_voltage)
        self._per_channel("[:SOURce]:CURRent:PROTection:STATe", lambda m: m.over_current)
        self._per_channel(":OUTPut[:STATe]", lambda m: m.output)
        self._query(":MEASure[:SCALar]:VOLTage[:DC]?", self._voltage)
        self._query(":MEASure[:SCALar]:CURRent[:DC]?", self._current)
        self._query(":STATus:OPERation:CONDition?", _Module.operation)
        self._query(":STATus:QUEStionable:CONDition?", _Module.questionable)
        self._query(":SYSTem:CHANnel:MODel?", lambda _: module_type.model)
        self._on(":SYSTem:CHANnel[:COUNt]?", lambda: f"{len(module_type.channels):+d}")
        self._on(":OUTPut:PROTection:CLEar", self._clear_protection)
        self._armed, self._delay = Flag(), Number(60, 1, 3600)
        if not mainframe.startswith("N6705"):  # no watchdog was found in its guide
            self._setting(":OUTPut:PROTection:WDOG[:STATe]", self._armed, self._feed)
            self._setting(":OUTPut:PROTection:WDOG:DELay", self._delay, self._feed)
        self._inhibit = Choice("OFF", "LATChing", "LIVE")
        for header, kept in (
            (":OUTPut:INHibit:MODE", self._inhibit),
            (":OUTPut:PON:STATe", Choice("RST", "RCL0")),
        ):
            # These are non-volatile, so they stay out of reach of *RST.
            self._on(header, kept.set)
            self._on(f"{header}?", kept.get)

    def apply_faults(self) -> None:
        """An injected inhibit stands for a pin that is wired and set up: it latches unless LIVE."""
        is_inhibited = self.world.faults.has("inhibit", self.name)
        for channel, module in self._modules.items():
            over = self._has_fault("over-voltage", channel)
            module.causes = _OVER_VOLTAGE * over | _INHIBIT * is_inhibited
            if self._inhibit.value == "LIVE":
                module.trips &= ~_INHIBIT
            module.trip(module.causes)

    def _begin(self, message: str) -> None:
        if self._watchdog.expires_s <= self.world.time_s:
            for module in self._modules.values():
                module.trip(_PROT)
        self._feed()
        super()._begin(message)

    def _feed(self) -> None:
        delay_s = self._delay.value if self._armed.value else math.inf
        self._watchdog.expires_s = self.world.time_s + delay_s

    def _reset(self) -> None:
        super()._reset()
        self._feed()
        for module in self._modules.values():
            module.reset()

    def _listed(self, channels: str) -> list[_Module]:
        modules = [
            self._modules[each] for each in channel_list(channels, self._module_type.channels)
        ]
        if not modules:
            raise ScpiError(-109)
        return modules

    def _query(self, pattern: str, answer: Callable[[_Module], str]) -> None:
        self._on(pattern, lambda channels: ",".join(map(answer, self._listed(channels))))

    def _per_channel(self, pattern: str, setting: Callable[[_Module], Setting]) -> None:
        def change(value: str, channels: str) -> None:
            for module in self._listed(channels):
                setting(module).set(value)
                module.apply()

        self._on(pattern, change)
        self._query(pattern + "?", lambda module: setting(module).get())

    def _clear_protection(self, channels: str) -> None:
        for module in self._listed(channels):
            module.clear()

    def _voltage(self, module: _Module) -> str:
        volts = self._noise(module.read().voltage_v, _NOISE_V)
        step_v = self._module_type.readback_step.voltage_v
        return decimal(round(volts / step_v) * step_v)

    def _current(self, module: _Module) -> str:
        amps = self._noise(module.read().current_a, _NOISE_A)
        step_a = self._module_type.readback_step.current_a
        return decimal(round(amps / step_a) * step_a)


MODELS = {
    "keysight-n6700": KeysightN6700,
    "keysight-n6705": partial(KeysightN6700, mainframe="N6705B"),
    "keysight-n6756": partial(KeysightN6700, module_type=N6756A),
}
