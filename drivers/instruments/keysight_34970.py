"""Keysight 34970A, 34972A and DAQ970A: relays, type K thermocouples and DC volts.

A scan opens every relay on the cards that it uses, so thermocouples need a card of their own.
"""

from collections.abc import Sequence

from drivers import replies, scpi
from drivers.connection.link import Link
from drivers.model import Model

_RELAY_S = 0.02
_CHECKS = 100
_CHANNEL_S = 0.2  # a relay, the reading and the cold junction, with room to spare
_READING_BYTES = 16


class Keysight34970:
    def __init__(self, link: Link) -> None:
        self._link = link
        link.pairing.use_fences()

    def close_relays(self, channels: Sequence[int]) -> None:
        if channels:
            self._link.run(lambda: self._move(sorted(set(channels)), close=True))

    def open_relays(self, channels: Sequence[int]) -> None:
        if channels:
            self._link.run(lambda: self._move(sorted(set(channels)), close=False))

    def read_temperatures_c(self, channels: Sequence[int]) -> list[float | None]:
        return self._read(
            channels,
            # CONF also restores °C, one scan a trigger and bare readings.
            ":CONF:TEMP TC,K,",
            # Without this check a broken thermocouple floats at a believable temperature.
            ":SENS:TEMP:TRAN:TC:CHEC ON,",
        )

    def read_voltages_v(self, channels: Sequence[int]) -> list[float | None]:
        return self._read(channels, ":CONF:VOLT:DC ")

    def _read(self, channels: Sequence[int], *set_up: str) -> list[float | None]:
        """Each command of `set_up` gets the channel list at its end."""
        if not channels:
            return []
        ordered = sorted(set(channels))  # a scan ascends, whatever its list says
        values = self._link.run(lambda: self._scan(ordered, set_up))
        readings = dict(zip(ordered, values, strict=True))
        return [readings[channel] for channel in channels]

    def _move(self, channels: list[int], close: bool) -> None:
        listed = scpi.channel_list(channels)

        def parse(reply: str) -> tuple[bool, list[bool]]:
            done, states = replies.fields(reply, 2, ";")
            return replies.flag(done), replies.flags(states, len(channels))

        done, states = scpi.command(
            self._link,
            ":ROUT:SCAN (@)",  # a card in the scan list does not obey relay commands
            f":ROUT:{'CLOS' if close else 'OPEN'} {listed}",
            then=f":ROUT:DONE?;:ROUT:CLOS? {listed}",
            parse=parse,
            busy_s=_RELAY_S * len(channels),
        )
        if not done:
            self._await_relays()
        wrong = [channel for channel, shut in zip(channels, states, strict=True) if shut != close]
        if wrong:
            verb = "close" if close else "open"
            raise self._link.rejected(f"relay {scpi.channel_list(wrong)} did not {verb}")

    def _await_relays(self) -> None:
        """DONE? may answer 0 and not wait, and CLOS? tells only what was ordered."""
        for _ in range(_CHECKS):
            self._link.timing.sleep(_RELAY_S)
            if scpi.query(self._link, ":ROUT:DONE?", replies.flag):
                return
        raise self._link.rejected("its relays do not finish moving")

    def _scan(self, channels: list[int], set_up: Sequence[str]) -> list[float | None]:
        count, listed = len(channels), scpi.channel_list(channels)
        return scpi.command(
            self._link,
            *(command + listed for command in set_up),
            then=":READ?",
            parse=lambda reply: [replies.measurement(f) for f in replies.fields(reply, count)],
            busy_s=_CHANNEL_S * count,
            reply_bytes=_READING_BYTES * count,
        )


MODELS = (
    Model(
        name="keysight-34970",
        roles=frozenset({"switch", "meter"}),
        identity_pattern="34970A|34972A|DAQ970A",
        driver=Keysight34970,
        channels=tuple(slot + number for slot in (100, 200, 300) for number in range(1, 21)),
    ),
)
