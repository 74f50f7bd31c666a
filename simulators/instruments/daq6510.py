"""A Keithley DAQ6510, in which each channel has a function and settings of its own."""

from collections.abc import Callable
from functools import partial

from simulators.instruments.keithley_cards import Mainframe
from simulators.physics.world import World
from simulators.protocols.scpi import (
    OVERLOAD,
    Choice,
    Flag,
    Number,
    ScpiError,
    Setting,
    keyword,
    string,
)

_IDENTITY = "KEITHLEY INSTRUMENTS,MODEL DAQ6510,01234567,1.7.12b"
_FRONT = 0
"""Stands for a channel where a command names none."""

_JUNCTION = "TEMPerature:TCouple:RJUNction:RSELect"
_OPEN_DETECTOR = "TEMPerature:ODETector"
_UNIT = "TEMPerature:UNIT"
_SETTINGS: dict[str, Callable[[], Setting]] = {
    "TEMPerature:TRANsducer": partial(Choice, "TCouple"),
    "TEMPerature:TCouple:TYPE": partial(Choice, "K"),
    _JUNCTION: partial(Choice, "SIMulated", "INTernal"),
    _OPEN_DETECTOR: partial(Flag, True),
    _UNIT: partial(Choice, "CELSius", "FAHRenheit"),
    "VOLTage[:DC]:RANGe:AUTO": partial(Flag, True),
    "VOLTage[:DC]:NPLCycles": partial(Number, 1.0, 5e-4, 12),
}


class Daq6510(Mainframe):
    has_one_socket = True

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world, _IDENTITY, error_depth=1000)
        self._functions: dict[int, str] = {}
        self._chosen: dict[tuple[str, int], Setting] = {}
        self._on("*LANG?", lambda: "SCPI")
        self._on("[:SENSe[1]]:FUNCtion[:ON]", self._choose_function)
        for header in _SETTINGS:
            self._on(f"[:SENSe[1]]:{header}", partial(self._choose, header))
        self._on(":ROUTe:TERMinals?", lambda: "REAR" if self.rear_terminals else "FRON")
        self._on(":ABORt", lambda: None)
        for slot in range(1, self.slots + 1):
            self._on(f":SYSTem:CARD{slot}:IDN?", partial(self._card_identity, slot))
        self._on(":ROUTe[:CHANnel]:OPEN", self._open)
        self._on(":READ?", lambda: f"{self._read():.6E}")

    def _format_error(self, code: int, text: str) -> str:
        return f'{code},"{text};1;{self.world.uptime_s:.3f}"' if code else f'0,"{text};0;0 0"'

    def _reset(self) -> None:
        super()._reset()
        self._functions, self._chosen = {}, {}

    def _choose_function(self, name: str, channels: str | None = None) -> None:
        function = keyword(string(name), "VOLTage[:DC]", "TEMPerature")
        self._functions.update(dict.fromkeys(self._measured(channels), function))

    def _choose(self, header: str, value: str, channels: str | None = None) -> None:
        for channel in self._measured(channels):
            self._setting_of(header, channel).set(value)

    def _setting_of(self, header: str, channel: int) -> Setting:
        if (header, channel) not in self._chosen:
            self._chosen[header, channel] = _SETTINGS[header]()
        return self._chosen[header, channel]

    def _measured(self, channels: str | None) -> tuple[int, ...]:
        listed = (_FRONT,) if channels is None else self._listed(channels)
        if channels is not None and not all(map(self._measures, listed)):
            raise ScpiError(-222)
        return listed

    def _card_identity(self, slot: int) -> str:
        card = self.cards.get(slot)
        return f"{card.model},{card.description},0.0.0a,1234567" if card else "Empty Slot"

    def _select(self, text: str) -> None:
        """Channels that can have no function are only closed, and any number of them at once."""
        listed = self._listed(text)
        if any(self.cards[channel // 100].is_multiplexer for channel in listed):
            super()._select(text)
        else:
            self._move(listed, True)

    def _open(self, channels: str) -> None:
        listed = self._listed(channels)
        if self._system_channel in listed:
            listed += (self._backplane_relay(self._system_channel),)
            self._system_channel = None
        self._move(listed, False)

    def _read(self) -> float:
        channel = self._system_channel if self.rear_terminals and self._system_channel else _FRONT
        if self._functions.get(channel) != "TEMP":
            return self._voltage_v()
        celsius = self._temperature_c(
            finds_open=bool(self._setting_of(_OPEN_DETECTOR, channel).value),
            has_own_junction=self._setting_of(_JUNCTION, channel).value == "INT",
        )
        is_fahrenheit = self._setting_of(_UNIT, channel).value == "FAHR"
        return 1.8 * celsius + 32 if is_fahrenheit and celsius != OVERLOAD else celsius


MODELS = {
    "keithley-daq6510": Daq6510,
}
