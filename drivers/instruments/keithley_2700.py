"""Keithley 2700, 2701 and 2750: relays, type K thermocouples and DC volts.

A channel is measured as the "system channel". Closed in any other way, a thermocouple would be
read against a cold junction that is only assumed.
"""

from collections.abc import Sequence

from drivers import replies, scpi
from drivers.instruments.keithley_mainframe import (
    CLOSED,
    CONTROL_CARD,
    USUAL_CHANNELS,
    Mainframe,
    closed_channels,
)
from drivers.model import Model

_CHANNEL_S = 0.5  # with the test for an open thermocouple, and the cold junction
_NO_SCAN = ":ROUT:SCAN:LSEL NONE"
# Each is one send, short enough for its input buffer on RS-232 without flow control.
_ONE_READING = (_NO_SCAN, ":INIT:CONT OFF", ":SAMP:COUN 1", ":FORM:DATA ASC", ":FORM:ELEM READ")
_THERMOCOUPLE = (
    ":CONF:TEMP",
    ":TEMP:TRAN TC",
    ":TEMP:TC:TYPE K",
    ":TEMP:TC:ODET ON",  # else a broken thermocouple floats at a believable temperature
    ":TEMP:RJUN:RSEL INT",
    ":UNIT:TEMP C",
)
_VOLTS = (":CONF:VOLT:DC",)


class Keithley2700(Mainframe):
    _stop_scan = _NO_SCAN

    def _read(self, channels: Sequence[int], thermocouples: bool) -> list[float | None]:
        self._check_inputs(channels)
        return super()._read(channels, thermocouples)

    def _set_up(self, channels: Sequence[int], thermocouples: bool) -> None:
        for commands in (_ONE_READING, _THERMOCOUPLE if thermocouples else _VOLTS):
            # At the front, it would read the jacks there under each channel's name.
            if scpi.command(self._link, *commands, then=":SYST:FRSW?", parse=replies.flag):
                raise self._link.rejected("its INPUTS switch is at the front; press it for REAR")

    def _measure(self, channel: int) -> float | None:
        """Relays that were moved at the panel stay as they are if its channel has not changed."""
        value, closed = self._close_and_read(channel)
        if not self._is_alone_on_meter(channel, closed) and closed == self._multiplexed(closed):
            value, closed = self._close_and_read(channel, ":ROUT:OPEN:ALL")
        if not self._is_alone_on_meter(channel, closed):
            listed = scpi.channel_list(sorted(closed))
            raise self._link.rejected(f"{channel} is not alone on its meter: {listed} are closed")
        return value

    def _close_and_read(self, channel: int, *first: str) -> tuple[float | None, set[int]]:
        def parse(reply: str) -> tuple[float | None, set[int]]:
            value, closed = replies.fields(reply, 2, ";")
            return replies.measurement(value), closed_channels(closed)

        return scpi.command(
            self._link,
            *first,
            f":ROUT:CLOS {scpi.channel_list([channel])}",
            then=f":READ?;{CLOSED}",
            parse=parse,
            busy_s=_CHANNEL_S,
        )

    def _is_alone_on_meter(self, channel: int, closed: set[int]) -> bool:
        """Only it is closed, and the backplane relay of its card."""
        others = self._multiplexed(closed) - {channel}
        own = {c for c in others if c // 100 == channel // 100 and not self._is_input(c)}
        return channel in closed and bool(own) and own == others

    def _multiplexed(self, closed: set[int]) -> set[int]:
        return {channel for channel in closed if self._card_of(channel) != CONTROL_CARD}

    def _ask_card(self, slot: int) -> str:
        cards = scpi.query(
            self._link, "*OPT?", lambda reply: replies.shaped(reply, r"\w+(, ?\w+)+")[0].split(",")
        )
        return cards[slot - 1].strip() if 1 <= slot <= len(cards) else "NONE"


MODELS = (
    Model(
        name="keithley-2700",
        roles=frozenset({"switch", "meter"}),
        identity_pattern="MODEL 27(00|01|50)",
        driver=Keithley2700,
        channels=USUAL_CHANNELS,
    ),
)
