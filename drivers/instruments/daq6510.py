"""Keithley DAQ6510: relays, type K thermocouples and DC volts."""

from collections.abc import Sequence

from drivers import replies, scpi
from drivers.connection import dead_socket
from drivers.connection.link import Link
from drivers.instruments import keithley_2450
from drivers.instruments.keithley_mainframe import USUAL_CHANNELS, Mainframe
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


class Daq6510(Mainframe):
    _stop_scan = ":ABOR"

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        link.dead_socket_address = dead_socket.keithley_address(link.address)

    def _set_up(self, channels: Sequence[int], thermocouples: bool) -> None:
        listed = scpi.channel_list(sorted(set(channels)))
        set_up = _THERMOCOUPLE if thermocouples else _VOLTS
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
        channels=USUAL_CHANNELS,
    ),
)
