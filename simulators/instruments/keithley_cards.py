"""A Keithley mainframe's 77xx cards, and the backplane that joins them to its meter."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from simulators.instruments import probes
from simulators.instruments.card_slots import SlotUse, slot_uses, wired_relays
from simulators.physics.world import World
from simulators.protocols.instrument import ScpiInstrument
from simulators.protocols.scpi import OVERLOAD, ScpiError, channel_list

_SIMULATED_JUNCTION_C = 23.0
_TOP_V = 1010.0
_USUAL_CARDS = (range(101, 121), range(201, 221))


class Card(NamedTuple):
    model: str
    description: str
    inputs: int
    last: int
    """Past a multiplexer's inputs, this is its relay to the meter's input."""
    has_cold_junction: bool = False

    @property
    def is_multiplexer(self) -> bool:
        return self.last > self.inputs


CARD_7700 = Card("7700", "20Ch Mux w/CJC", 20, 25, has_cold_junction=True)
CARD_7702 = Card("7702", "40Ch Mux", 40, 45)
CARD_7705 = Card("7705", "40Ch Control", 40, 40)
CARD_7708 = Card("7708", "40Ch Mux w/CJC", 40, 43, has_cold_junction=True)


class Mainframe(ScpiInstrument):
    slots = 2

    def __init__(self, name: str, world: World, identity: str, error_depth: int) -> None:
        super().__init__(name, world, identity, error_depth)
        self.rear_terminals = True
        """A push button, which no command moves."""
        self.opens_multiplexers = True
        """Whether a new system channel opens the inputs of every multiplexer, as the 7700's guide
        says, or only the last system channel, as the 2750's manual does."""
        self.cards: dict[int, Card] = {}
        self._wired = wired_relays(world)
        self._closed: set[int] = set()
        self._system_channel: int | None = None
        self.fit_cards(_USUAL_CARDS)
        route = ":ROUTe[:CHANnel]"
        self._on(f"{route}:CLOSe", self._select)
        self._on(f"{route}:OPEN:ALL", self._open_all)
        self._on(f"{route}:MULTiple:CLOSe", lambda text: self._move(self._listed(text), True))
        self._on(f"{route}:MULTiple:OPEN", lambda text: self._move(self._listed(text), False))
        self._on(f"{route}:MULTiple:CLOSe?", lambda: listing(self._closed))

    def fit_cards(self, cards: Sequence[Sequence[int]]) -> None:
        wanted = slot_uses(self.world, self.name, cards)
        self.cards = {slot: _card(use) for slot, use in wanted.items() if 1 <= slot <= self.slots}

    def _reset(self) -> None:
        super()._reset()
        self._open_all()

    def _open_all(self) -> None:
        self._move(sorted(self._closed), False)
        self._system_channel = None

    def _listed(self, text: str) -> tuple[int, ...]:
        cards = sorted(self.cards.items())
        fitted = tuple(100 * slot + n for slot, card in cards for n in range(1, card.last + 1))
        return channel_list(text, fitted)

    def _measures(self, channel: int) -> bool:
        card = self.cards[channel // 100]
        return card.is_multiplexer and channel % 100 <= card.inputs

    def _backplane_relay(self, channel: int) -> int:
        return channel // 100 * 100 + self.cards[channel // 100].last

    def _select(self, text: str) -> None:
        """Choosing the system channel again mends nothing that has been moved since."""
        listed = self._listed(text)
        if len(listed) != 1 or not self._measures(listed[0]):
            raise ScpiError(-222)
        (channel,), last = listed, self._system_channel
        if channel == last:
            return
        opened = {last, self._backplane_relay(last)} if last else set()
        if self.opens_multiplexers:
            opened |= set(filter(self._measures, self._closed))
        self._move(sorted(opened), False)
        self._move((channel, self._backplane_relay(channel)), True)
        self._system_channel = channel

    def _move(self, channels: Iterable[int], closed: bool) -> None:
        for channel in channels:
            self._closed = self._closed | {channel} if closed else self._closed - {channel}
            # The world has a meter's channels as inputs, and not as relays.
            if (self.name, channel) in self._wired or not self.cards[channel // 100].is_multiplexer:
                self.world.set_relay((self.name, channel), closed)
        joined = self._on_meter()
        if closed and len({channel // 100 for channel in joined}) > 1:
            self.world.violate(f"the backplane of {self.name} joined {listing(joined)}")

    def _on_meter(self) -> list[int]:
        inputs = sorted(filter(self._measures, self._closed))
        return [channel for channel in inputs if self._backplane_relay(channel) in self._closed]

    def _sensed(self) -> int:
        """Of channels in parallel, one prevails. With none, or at the front, it is channel 0."""
        return next(iter(self._on_meter()), 0) if self.rear_terminals else 0

    def _voltage_v(self) -> float:
        return probes.voltage_v(self.world, (self.name, self._sensed()), self._noise, _TOP_V)

    def _temperature_c(self, *, finds_open: bool, has_own_junction: bool) -> float:
        channel, room_c = self._sensed(), self.world.physics.ambient_c
        celsius = probes.temperature_c(self.world, (self.name, channel), self._noise)
        if celsius == OVERLOAD:
            if finds_open:
                return OVERLOAD
            celsius = room_c
        compensated = has_own_junction and channel == self._system_channel
        if compensated and self.cards[channel // 100].has_cold_junction:
            return celsius
        return celsius + _SIMULATED_JUNCTION_C - room_c


def _card(use: SlotUse) -> Card:
    if use.is_control:
        return CARD_7705
    return CARD_7700 if use.last_channel <= CARD_7700.inputs else CARD_7708


def listing(channels: Iterable[int]) -> str:
    return f"(@{','.join(map(str, sorted(channels)))})"
