"""What the Keithley 2700, 2701, 2750 and DAQ6510 share: 77xx cards as relays and as inputs.

A multiplexer's channels past its inputs are its own relays, which join it to the meter's
backplane. They must be open, or a cell would meet the meter, and through it every other card.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from drivers import replies, scpi
from drivers.connection.link import Link

CLOSED = ":ROUT:MULT:CLOS?"
CONTROL_CARD = "7705"
"""Its relays stand alone: it has no common, and no way to the meter."""

USUAL_CHANNELS = tuple(slot + number for slot in (100, 200) for number in range(1, 21))

_INPUTS = {"7700": 20, "7702": 40, "7708": 40, CONTROL_CARD: 40}
_NO_COLD_JUNCTION = "7702"
_RELAY_S = 0.02


class Mainframe(ABC):
    _stop_scan: str
    """A scan that runs would move the relays."""

    def __init__(self, link: Link) -> None:
        self._link = link
        link.pairing.use_fences()
        self._cards: dict[int, tuple[int, str]] = {}
        """By slot: the connection on which it was asked, and the model."""
        self._relays: dict[int, str] = {}
        """The channels that have served as relays, with the card of each."""

    def close_relays(self, channels: Sequence[int]) -> None:
        if channels:
            self._link.run(lambda: self._close(sorted(set(channels))))

    def open_relays(self, channels: Sequence[int]) -> None:
        if channels:
            self._link.run(lambda: self._open(sorted(set(channels))))

    def read_temperatures_c(self, channels: Sequence[int]) -> list[float | None]:
        return self._link.run(lambda: self._read(channels, thermocouples=True)) if channels else []

    def read_voltages_v(self, channels: Sequence[int]) -> list[float | None]:
        return self._link.run(lambda: self._read(channels, thermocouples=False)) if channels else []

    @abstractmethod
    def _ask_card(self, slot: int) -> str:
        """The model of the card in a slot."""

    @abstractmethod
    def _set_up(self, channels: Sequence[int], thermocouples: bool) -> None: ...

    @abstractmethod
    def _measure(self, channel: int) -> float | None: ...

    def _read(self, channels: Sequence[int], thermocouples: bool) -> list[float | None]:
        if thermocouples:
            self._check_cold_junction(channels)
        with self._keeping_relays():
            self._set_up(channels, thermocouples)
            return [self._measure(channel) for channel in channels]

    def _card_of(self, channel: int) -> str:
        """Asked once on each connection, as a card is changed with the power off."""
        slot = channel // 100
        if self._cards.get(slot, (None,))[0] != self._link.openings:
            self._cards[slot] = self._link.openings, self._ask_card(slot)
        return self._cards[slot][1]

    def _check_inputs(self, channels: Sequence[int]) -> None:
        for channel in channels:
            if (model := self._card_of(channel)) not in _INPUTS:
                raise self._link.rejected(
                    f"slot {channel // 100} holds {model!r}, and not one of {', '.join(_INPUTS)}"
                )
            if not self._is_input(channel):
                raise self._link.rejected(f"{channel} is no input of its {model}")

    def _check_cold_junction(self, channels: Sequence[int]) -> None:
        for channel in channels:
            if self._card_of(channel) == _NO_COLD_JUNCTION:
                raise self._link.rejected(
                    f"thermocouple {channel} is on a {_NO_COLD_JUNCTION}, which has no cold"
                    " junction: use a 7700 or a 7708"
                )

    def _is_input(self, channel: int) -> bool:
        return 1 <= channel % 100 <= _INPUTS.get(self._card_of(channel), 0)

    @contextmanager
    def _keeping_relays(self) -> Iterator[None]:
        """Closing a channel for the meter may open those of every multiplexer, amid a sweep."""
        for relay, model in self._relays.items():
            if model != CONTROL_CARD:
                raise self._link.rejected(
                    f"relay {relay} is on a {model}, whose channels a reading may open: put the"
                    f" relays on a {CONTROL_CARD}, or measure with another instrument"
                )
        held = self._closed() & set(self._relays) if self._relays else set()
        yield
        if held and (lost := held - self._closed()):
            raise self._link.rejected(f"a reading opened relay {scpi.channel_list(sorted(lost))}")

    def _close(self, channels: list[int]) -> None:
        self._note_as_relays(channels)
        self._check_inputs(channels)
        slots = {channel // 100 for channel in channels}

        def backplane(closed: set[int]) -> list[int]:
            return sorted(c for c in closed if c // 100 in slots and not self._is_input(c))

        if joined := backplane(self._move(self._stop_scan)):
            self._open_now(joined)
        closed = self._move(f":ROUT:MULT:CLOS {scpi.channel_list(channels)}", len(channels))
        if wrong := [channel for channel in channels if channel not in closed]:
            raise self._link.rejected(f"relay {scpi.channel_list(wrong)} did not close")

    def _open(self, channels: list[int]) -> None:
        self._open_now(channels)
        self._note_as_relays(channels)

    def _open_now(self, channels: list[int]) -> None:
        closed = self._move(f":ROUT:MULT:OPEN {scpi.channel_list(channels)}", len(channels))
        if wrong := [channel for channel in channels if channel in closed]:
            raise self._link.rejected(f"relay {scpi.channel_list(wrong)} did not open")

    def _note_as_relays(self, channels: list[int]) -> None:
        self._relays |= {channel: self._card_of(channel) for channel in channels}

    def _move(self, command: str, relays: int = 0) -> set[int]:
        return scpi.command(
            self._link,
            command,
            then=f"*OPC?;{CLOSED}",
            parse=lambda reply: closed_channels(replies.fields(reply, 2, ";")[1]),
            busy_s=_RELAY_S * relays,
        )

    def _closed(self) -> set[int]:
        return scpi.query(self._link, CLOSED, closed_channels)


def closed_channels(reply: str) -> set[int]:
    """From a list such as (@101,103:105), or (@) for none."""
    listed = replies.shaped(reply.replace(" ", ""), r"\(@((?:\d{3}(?::\d{3})?,?)*)\)")[1]
    spans = (span.split(":") for span in listed.split(",") if span)
    return {channel for ends in spans for channel in range(int(ends[0]), int(ends[-1]) + 1)}
