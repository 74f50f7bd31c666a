"""Keysight N6700 and N6705 mainframes: four CV/CC modules, used as current sources.

Every command but the watchdog's names its channels, as groups may share a mainframe.
"""

from collections.abc import Sequence
from dataclasses import replace

from drivers import replies, scpi
from drivers.connection.link import Link
from drivers.errors import Rejected
from drivers.model import Model
from drivers.outputs import fault_in
from drivers.roles import SourceReading

# STAT:OPER:COND?
_CONSTANT_VOLTAGE = 1
_PROGRAMMED_OFF = 4
# STAT:QUES:COND?. "Unregulated" (1024) is a passing state and no protection.
_PROT = 2048
_FAULTS = {
    1: "over-voltage",
    2: "over-current",
    4: "power failure",
    8: "power limit",
    16: "over-temperature",
    64: "negative over-voltage",
    512: "inhibit",
    _PROT: "watchdog",
    4096: "oscillation",
}
_POLL = (":MEAS:VOLT?", ":MEAS:CURR?", ":STAT:OPER:COND?", ":STAT:QUES:COND?")


class KeysightN6700:
    _faults = _FAULTS

    def __init__(self, link: Link) -> None:
        self._link = link
        link.pairing.use_fences()

    def switch_on(self, channels: Sequence[int], current_a: float, limit_v: float) -> None:
        if not channels:
            return
        ordered = sorted(set(channels))
        listed = scpi.channel_list(ordered)
        settings = (
            f":VOLT {scpi.argument(limit_v)},{listed}",
            f":CURR {scpi.argument(current_a)},{listed}",
            f":CURR:PROT:STAT OFF,{listed}",  # it would trip on entering constant current
        )

        def operation() -> None:
            # Off first: clearing a protection restores whatever state it interrupted.
            self._set_output(ordered, False, *settings)
            self._clear_protection(ordered)
            self._set_output(ordered, True)

        self._link.run(operation)

    def set_levels(self, channel: int, current_a: float, limit_v: float) -> None:
        listed = scpi.channel_list([channel])
        settings = (
            f":CURR {scpi.argument(current_a)},{listed}",
            f":VOLT {scpi.argument(limit_v)},{listed}",
        )
        self._link.run(
            lambda: scpi.command(self._link, *settings, then="*OPC?", parse=replies.flag)
        )

    def switch_off(self, channels: Sequence[int]) -> None:
        if channels:
            self._link.run(lambda: self._set_output(sorted(set(channels)), False))

    def read_outputs(self, channels: Sequence[int]) -> list[SourceReading]:
        if not channels:
            return []
        ordered = sorted(set(channels))
        listed = scpi.channel_list(ordered)
        query = ";".join(f"{header} {listed}" for header in _POLL)
        readings = self._link.run(
            lambda: scpi.query(
                self._link, query, lambda reply: _readings(reply, len(ordered), self._faults)
            )
        )
        return [readings[ordered.index(channel)] for channel in channels]

    def set_watchdog(self, delay_s: float | None) -> bool:
        try:
            return self._link.run(lambda: self._set_watchdog(delay_s))
        except Rejected as error:
            if error.code == scpi.UNDEFINED_HEADER:  # old firmware has no watchdog
                return False
            raise

    def _set_watchdog(self, delay_s: float | None) -> bool:
        if delay_s is None:
            commands = [":OUTP:PROT:WDOG OFF"]
        else:
            # Whole seconds, rounded down: the caller takes its delay for an upper bound.
            commands = [f":OUTP:PROT:WDOG:DEL {int(delay_s)}", ":OUTP:PROT:WDOG ON"]
        armed, set_s = scpi.command(
            self._link, *commands, then=":OUTP:PROT:WDOG?;:OUTP:PROT:WDOG:DEL?", parse=_watchdog
        )
        return armed and (delay_s is None or set_s == int(delay_s))

    def _set_output(self, channels: list[int], on: bool, *settings: str) -> None:
        state, listed = "ON" if on else "OFF", scpi.channel_list(channels)
        states = scpi.command(
            self._link,
            f":OUTP {state},{listed}",
            *settings,
            # An output takes tens of milliseconds to change, and *OPC? waits for that.
            then=f"*OPC?;:OUTP? {listed}",
            parse=lambda reply: replies.flags(replies.fields(reply, 2, ";")[1], len(channels)),
        )
        wrong = [channel for channel, is_on in zip(channels, states, strict=True) if is_on != on]
        if wrong:
            raise self._link.rejected(f"{scpi.channel_list(wrong)} did not switch {state.lower()}")

    def _clear_protection(self, channels: list[int]) -> None:
        listed = scpi.channel_list(channels)
        faults = scpi.command(
            self._link,
            f":OUTP:PROT:CLE {listed}",
            then=f":STAT:QUES:COND? {listed}",
            parse=lambda reply: [
                fault_in(replies.integer(field), self._faults)
                for field in replies.fields(reply, len(channels))
            ],
        )
        held = [
            f"channel {channel} is held off by {fault}"
            for channel, fault in zip(channels, faults, strict=True)
            if fault
        ]
        if held:
            raise self._link.rejected("; ".join(held))


class KeysightN6705(KeysightN6700):
    """No watchdog is known of it, and the bit that tells of one on an N6700 means only this."""

    _faults = _FAULTS | {_PROT: "another channel's protection"}

    def set_watchdog(self, delay_s: float | None) -> bool:
        return False


def _readings(reply: str, count: int, faults: dict[int, str]) -> list[SourceReading]:
    columns = [replies.fields(part, count) for part in replies.fields(reply, len(_POLL), ";")]
    return [_reading(faults, *row) for row in zip(*columns, strict=True)]


def _reading(
    faults: dict[int, str], voltage: str, current: str, operation: str, questionable: str
) -> SourceReading:
    fault = fault_in(replies.integer(questionable), faults)
    mode = replies.integer(operation) & (_CONSTANT_VOLTAGE | _PROGRAMMED_OFF)
    at_limit = mode == _CONSTANT_VOLTAGE and fault is None
    return SourceReading(
        replies.measurement(voltage), replies.measurement(current), at_limit, fault
    )


def _watchdog(reply: str) -> tuple[bool, float]:
    armed, delay_s = replies.fields(reply, 2, ";")
    return replies.flag(armed), replies.number(delay_s)


_N6700 = Model(
    name="keysight-n6700",
    roles=frozenset({"source"}),
    identity_pattern="N670[0-2][A-C]",
    driver=KeysightN6700,
    channels=range(1, 5),
    # The N6743B and N6732B modules. A weaker module rejects what it cannot give.
    envelope=((5.1, 20.4), (6.375, 8.16)),
    min_current_a=0.04,
    has_watchdog=True,
)

MODELS = (
    _N6700,
    replace(
        _N6700,
        name="keysight-n6705",
        identity_pattern="N6705[A-C]",
        driver=KeysightN6705,
        has_watchdog=False,
    ),
    Model(
        name="keysight-n6756",
        roles=frozenset({"source"}),
        identity_pattern="N670[0-2][A-C]",
        driver=KeysightN6700,
        channels=(1,),
        # The same mainframe with an N6756A module: 60 V, 17 A and 500 W.
        envelope=((8.33, 60.0), (10.0, 50.0), (12.5, 40.0), (17.0, 29.4)),
        min_current_a=0.05,
        has_watchdog=True,
    ),
)
