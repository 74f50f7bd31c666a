"""Keithley DAQ6510: relays, type K thermocouples and DC volts."""

from collections.abc import Sequence

from drivers import replies, scpi
from drivers.connection.link import Link
from drivers.instruments import keithley_2450
from drivers.instruments.keithley_cards import Cards
from drivers.model import Model

_CHANNEL_S = 0.2
_THERMOCOUPLE = (
    ':SENS:FUNC "TEMP"',
    ":SENS:TEMP:TRAN TC",
    ":SENS:TEMP:TC:TYPE K",
    ":SENS:TEMP:TC:RJUN:RSEL INT",  # else the cold junction is taken to be at a fixed temperature
    ":SENS:TEMP:ODET ON",  # else a broken thermocouple floats at a believable temperature
    ":SENS:TEMP:UNIT CELS",
)
_VOLTS = (':SENS:FUNC "VOLT"', ":SENS:VOLT:RANG:AUTO ON")


class Daq6510:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._cards = Cards(link, self._ask_card, ":ABOR")
        link.pairing.use_fences()
        link.dead_socket_address = keithley_2450.dead_socket_address(link.address)

    def close_relays(self, channels: Sequence[int]) -> None:
        self._cards.close_relays(channels)

    def open_relays(self, channels: Sequence[int]) -> None:
        self._cards.open_relays(channels)

    def read_temperatures_c(self, channels: Sequence[int]) -> list[float | None]:
        return self._read(channels, _THERMOCOUPLE)

    def read_voltages_v(self, channels: Sequence[int]) -> list[float | None]:
        return self._read(channels, _VOLTS)

    def _read(self, channels: Sequence[int], set_up: Sequence[str]) -> list[float | None]:
        if not channels:
            return []

        def operation() -> list[float | None]:
            if set_up is _THERMOCOUPLE:
                self._cards.check_cold_junction(channels)
            with self._cards.measuring():
                self._set_up(sorted(set(channels)), set_up)
                return [self._measure(channel) for channel in channels]

        return self._link.run(operation)

    def _set_up(self, channels: list[int], set_up: Sequence[str]) -> None:
        listed = scpi.channel_list(channels)
        terminals = scpi.command(
            self._link,
            *(f"{command},{listed}" for command in set_up),
            then=":ROUT:TERM?",
            parse=lambda reply: replies.word(reply, "FRON", "FRONT", "REAR"),
        )
        if terminals != "REAR":  # it would read the front jacks under each channel's name
            raise self._link.rejected("its TERMINALS switch is at FRONT; press it for REAR")

    def _measure(self, channel: int) -> float | None:
        return scpi.command(
            self._link,
            f":ROUT:CLOS {scpi.channel_list([channel])}",
            then=":READ?",
            parse=replies.measurement,
            busy_s=_CHANNEL_S,
        )

    def _ask_card(self, slot: int) -> str:
        return scpi.command(
            self._link,
            then=f":SYST:CARD{slot}:IDN?",
            parse=lambda reply: replies.shaped(reply, r"(\d{4}|Empty Slot)(,.*)?")[1],
        )


MODELS = (
    Model(
        name="keithley-daq6510",
        roles=frozenset({"switch", "meter"}),
        identity_pattern="MODEL DAQ6510",
        driver=Daq6510,
        greet=keithley_2450.greet,
        channels=tuple(slot + number for slot in (100, 200) for number in range(1, 21)),
    ),
)
