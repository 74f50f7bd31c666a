"""A 34972A switch and meter, with an actuator or a multiplexer in each of its three slots."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

from simulators.instruments import probes
from simulators.instruments.card_slots import SlotUse, slot_uses
from simulators.physics.world import World
from simulators.protocols.instrument import ScpiInstrument
from simulators.protocols.scpi import Flag, ScpiError, channel_list, integer, keyword, number

_IDENTITY = "Agilent Technologies,34972A,MY12345678,1.16-1.12-02-02"
_SLOTS = (1, 2, 3)
_USUAL_CARDS = (range(101, 121), range(201, 221), range(301, 321))
_VOLTAGE_RANGES_V = (0.1, 1.0, 10.0, 100.0, 300.0)

_Measurement = Callable[[int], float]


class _Card(NamedTuple):
    model: str
    channels: int
    measuring: int
    closes_one: bool = False
    """Closing a channel opens the one before."""


_ACTUATOR = _Card("34903A", 20, measuring=0)
_MULTIPLEXERS = (
    _Card("34902A", 16, measuring=16),
    _Card("34901A", 22, measuring=20),  # its channels 21 and 22 take only current
    _Card("34908A", 40, measuring=40, closes_one=True),
)


class Keysight34970(ScpiInstrument):
    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world, _IDENTITY, error_depth=20)
        self.fit_cards(_USUAL_CARDS)
        self._cycles: Counter[int] = Counter()
        self._closed: set[int] = set()
        self._scan_list: list[int] = []
        self._functions: dict[int, _Measurement] = {}
        self._readings: str | None = None
        self._add_switching()
        self._add_measuring()
        self._recall = recall = Flag(True)
        self._on(":MEMory:STATe:RECall:AUTO", recall.set)
        self._on(":MEMory:STATe:RECall:AUTO?", recall.get)

    def fit_cards(self, cards: Sequence[Sequence[int]]) -> None:
        wanted = slot_uses(self.world, self.name, cards)
        self._cards = {slot: _card(wanted[slot]) for slot in _SLOTS if slot in wanted}
        fitted = self._cards.items()
        self._channels = tuple(100 * s + n + 1 for s, card in fitted for n in range(card.channels))
        self._measuring = tuple(100 * s + n + 1 for s, c in fitted for n in range(c.measuring))

    def power_off(self) -> None:
        """The relays latch, so they stay as they are."""
        self._clear_status()
        self._readings = None

    def power_on(self) -> None:
        if not self._recall.value:
            self._reset()

    def _add_switching(self) -> None:
        self._on(":ROUTe:CLOSe", lambda channels: self._move(self._closable(channels), True))
        self._on(":ROUTe:CLOSe:EXCLusive", self._close_exclusive)
        self._on(":ROUTe:OPEN", lambda channels: self._move(self._listed(channels), False))
        self._on(":ROUTe:CLOSe?", partial(self._states, True))
        self._on(":ROUTe:OPEN?", partial(self._states, False))
        self._on(":ROUTe:DONE?", lambda: "1")
        self._on(":SYSTem:CTYPe?", self._card_type)
        self._on(":SYSTem:CPON", self._reset_cards)
        self._on(":DIAGnostic:RELay:CYCLes?", self._count_cycles)

    def _add_measuring(self) -> None:
        for function, choose in (
            ("VOLTage[:DC]", self._voltmeter),
            ("TEMPerature", self._thermometer),
        ):
            self._on(f":CONFigure:{function}", partial(self._configure, choose))
            self._on(f":MEASure:{function}?", partial(self._measure, choose))
        self._on(
            ":ROUTe:SCAN", lambda channels: self._set_scan(channel_list(channels, self._measuring))
        )
        self._on(":ROUTe:SCAN?", self._scan_block)
        self._on(":INITiate", self._scan)
        self._on(":FETCh?", self._fetch)
        self._on(":READ?", self._read)
        self._on(":ABORt", lambda: None)
        self._on("[:SENSe]:TEMPerature:TRANsducer:TCouple:CHECk", lambda state, channels: None)

    def _reset(self) -> None:
        super()._reset()
        self._open_cards(_SLOTS)
        self._scan_list, self._functions, self._readings = [], {}, None

    def _move(self, channels: Iterable[int], closed: bool) -> None:
        for channel in channels:
            if closed and self._cards[channel // 100].closes_one:
                self._open_cards([channel // 100], but=[channel])
            if closed != (channel in self._closed):
                self._closed ^= {channel}
                self._cycles[channel] += closed
                self.world.set_relay((self.name, channel), closed)

    def _open_cards(self, cards: Iterable[int], but: Iterable[int] = ()) -> None:
        chosen = set(cards)
        self._move(sorted(c for c in self._closed.difference(but) if c // 100 in chosen), False)

    def _closable(self, text: str) -> tuple[int, ...]:
        """A card that has any channel in the scan list belongs to the scan."""
        channels = self._listed(text)
        if {c // 100 for c in channels} & {c // 100 for c in self._scan_list}:
            raise ScpiError(-221)
        return channels

    def _close_exclusive(self, text: str) -> None:
        channels = self._closable(text)
        self._open_cards((channel // 100 for channel in channels), but=channels)
        self._move(channels, True)

    def _listed(self, text: str) -> tuple[int, ...]:
        return _listed(text, self._channels)

    def _card_type(self, slot: str) -> str:
        card = self._cards.get(_slot(slot))
        return f"HEWLETT-PACKARD,{card.model},0,2.3" if card else "HEWLETT-PACKARD,0,0,0"

    def _reset_cards(self, slot: str) -> None:
        self._open_cards(_SLOTS if slot.upper() == "ALL" else [_slot(slot)])

    def _states(self, closed: bool, channels: str) -> str:
        return ",".join(
            "1" if (c in self._closed) == closed else "0" for c in self._listed(channels)
        )

    def _count_cycles(self, channels: str) -> str:
        return ",".join(f"{self._cycles[channel]:+d}" for channel in self._listed(channels))

    def _voltmeter(self, *options: str) -> _Measurement:
        if len(options) > 2:
            raise ScpiError(-108)
        top_v = _VOLTAGE_RANGES_V[-1]
        if options and options[0].upper() != "AUTO":
            wanted_v = number(options[0], 0, top_v, top_v)
            top_v = next((each for each in _VOLTAGE_RANGES_V if each >= wanted_v), top_v)
        return partial(self._voltage_v, 1.2 * top_v)

    def _thermometer(self, *options: str) -> _Measurement:
        if not 2 <= len(options) <= 4:
            raise ScpiError(-109 if len(options) < 2 else -108)
        keyword(options[0], "TCouple", "DEFault")
        keyword(options[1], *"BEJKNRST", "DEFault")
        return self._temperature_c

    def _configure(self, choose: Callable[..., _Measurement], first: str, *rest: str) -> None:
        *options, text = first, *rest
        channels = _listed(text, self._measuring)
        self._functions.update(dict.fromkeys(channels, choose(*options)))
        self._set_scan(channels)

    def _measure(self, choose: Callable[..., _Measurement], first: str, *rest: str) -> str:
        self._configure(choose, first, *rest)
        return self._read()

    def _set_scan(self, channels: Iterable[int]) -> None:
        self._scan_list = sorted(set(channels))

    def _scan_block(self) -> str:
        text = f"(@{','.join(map(str, self._scan_list))})"
        return f"#{len(str(len(text)))}{len(text)}{text}"

    def _scan(self) -> None:
        if not self._scan_list:
            raise ScpiError(-221)
        self._open_cards(channel // 100 for channel in self._scan_list)
        unconfigured = self._voltmeter()
        values = (self._functions.get(each, unconfigured)(each) for each in self._scan_list)
        self._readings = ",".join(f"{value:+.8E}" for value in values)

    def _fetch(self) -> str:
        if self._readings is None:
            raise ScpiError(-230)
        return self._readings

    def _read(self) -> str:
        self._scan()
        return self._fetch()

    def _temperature_c(self, channel: int) -> float:
        return probes.temperature_c(self.world, (self.name, channel), self._noise)

    def _voltage_v(self, overload_v: float, channel: int) -> float:
        return probes.voltage_v(self.world, (self.name, channel), self._noise, overload_v)


def _listed(text: str, fitted: tuple[int, ...]) -> tuple[int, ...]:
    channels = channel_list(text, fitted)
    if not channels:
        raise ScpiError(-109)
    return channels


def _card(use: SlotUse) -> _Card:
    if use.is_control and use.last_channel <= _ACTUATOR.channels:
        return _ACTUATOR
    return next((c for c in _MULTIPLEXERS if use.last_channel <= c.channels), _MULTIPLEXERS[-1])


def _slot(slot: str) -> int:
    card, rest = divmod(integer(slot, 100, 300), 100)
    if rest:
        raise ScpiError(-222)
    return card


MODELS = {
    "keysight-34970": Keysight34970,
}
