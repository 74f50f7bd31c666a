"""Bench supplies that are set one selected channel at a time: E36300, HMP4040 and DP800.

Groups may share one, so every send selects its channel anew and nothing is ever reset. Each
query has a line of its own, as not all of these are known to answer several in one.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from drivers import replies, scpi
from drivers.connection.link import Link
from drivers.model import Model
from drivers.outputs import reaches_limit
from drivers.roles import SourceReading

T = TypeVar("T")


@dataclass(frozen=True)
class Family:
    output: str
    """The selected channel's own switch."""
    unprotect: tuple[str, ...]
    """Clears old trips, and disables what would trip on entering constant current."""
    trips: Mapping[str, str]
    """The query for each protection."""
    read_back_s: float
    """A reading may be this old."""
    master: str | None = None
    """A switch that all the channels of `shared_by` need too."""
    shared_by: Sequence[int] = ()


E36300 = Family(
    output=":OUTP",
    unprotect=(":CURR:PROT:STAT OFF", ":VOLT:PROT:CLE", ":CURR:PROT:CLE"),
    trips={"over-voltage": ":VOLT:PROT:TRIP?", "over-current": ":CURR:PROT:TRIP?"},
    read_back_s=0.1,
)
DP800 = Family(
    output=":OUTP:STAT",
    # Its over-current protection has a level of its own, so it stays as the lab set it.
    unprotect=(":OUTP:OVP:CLEAR", ":OUTP:OCP:CLEAR"),
    trips={"over-voltage": ":OUTP:OVP:QUES?", "over-current": ":OUTP:OCP:QUES?"},
    read_back_s=0.6,  # it measures two or three times a second
)
HMP4040 = Family(
    output=":OUTP:SEL",
    unprotect=(":FUSE:STAT OFF", ":VOLT:PROT:CLE"),
    trips={"over-voltage": ":VOLT:PROT:TRIP?", "over-current": ":FUSE:TRIP?"},
    read_back_s=DP800.read_back_s,  # no figure is known, so it is taken to be as slow
    master=":OUTP:GEN",
    shared_by=range(1, 5),
)


def _greet(link: Link) -> None:
    """Read past any late identity, up to a reply of another shape."""
    link.ask(":INST:NSEL?", replies.integer, skip_stale=True)


class BenchSupply:
    def __init__(self, link: Link, family: Family) -> None:
        self._link = link
        self._family = family

    def switch_on(self, channels: Sequence[int], current_a: float, limit_v: float) -> None:
        if not channels:
            return
        ordered = sorted(set(channels))
        settings = (f":VOLT {scpi.argument(limit_v)}", f":CURR {scpi.argument(current_a)}")

        def operation() -> None:
            # Off first: clearing a protection may restore the state that it interrupted.
            self._switch(ordered, on=False)
            for channel in ordered:
                self._set_up(channel, *settings, *self._family.unprotect)
            self._energise(ordered)

        self._link.run(operation)

    def switch_off(self, channels: Sequence[int]) -> None:
        """Never by the master switch, which would cut the other groups too."""
        if channels:
            self._link.run(lambda: self._switch(sorted(set(channels)), on=False))

    def read_outputs(self, channels: Sequence[int]) -> list[SourceReading]:
        if not channels:
            return []
        # Else an output just switched on reads as off, and a cell that has failed as sound.
        # The lock is not held meanwhile, so another group can switch off.
        self._link.timing.sleep(self._family.read_back_s)
        return self._link.run(lambda: [self._read(channel) for channel in channels])

    def set_watchdog(self, delay_s: float | None) -> bool:
        return False

    def _set_up(self, channel: int, *commands: str) -> None:
        scpi.drain(self._link)  # *CLS is not known to empty every one's queue
        if errors := scpi.drain(self._link, after=(_select(channel), *commands)):
            causes = ", ".join(dict.fromkeys(map(str, errors)))
            sent = "; ".join(commands)
            raise self._link.rejected(
                f"error {causes} on channel {channel} after {sent}", errors[0].code
            )

    def _energise(self, channels: list[int]) -> None:
        master = self._family.master
        master_is_off = master is not None and not self._link.ask(f"{master}?", _boolean)
        if master_is_off:
            # Channels left selected are dead now, and would come alive with it.
            self._switch(self._family.shared_by, on=False)
        self._switch(channels, on=True)
        if master_is_off and not self._link.ask(f"{master}?", _boolean, after=[f"{master} ON"]):
            raise self._link.rejected("its master output did not switch on")
        for channel in channels:
            self._check_not_held(channel)

    def _switch(self, channels: Sequence[int], on: bool) -> None:
        """A channel that does not obey holds up none of the others."""
        state, output = "ON" if on else "OFF", self._family.output
        wrong = [
            channel
            for channel in channels
            if not self._selects(channel)
            or self._ask(channel, f"{output}?", _boolean, f"{output} {state}") != on
        ]
        if wrong:
            self._check_not_held(wrong[0])
            raise self._link.rejected(f"{scpi.channel_list(wrong)} did not switch {state.lower()}")

    def _check_not_held(self, channel: int) -> None:
        if self._selects(channel) and (faults := self._tripped(channel, self._family.trips)):
            raise self._link.rejected(f"channel {channel} is held off by {', '.join(faults)}")

    def _read(self, channel: int) -> SourceReading:
        """In an order that keeps like replies apart, as the link must check each such pair."""
        voltage_v = self._ask(channel, ":MEAS:VOLT?", replies.decimal_measurement)
        if not self._selects(channel):
            raise self._link.rejected(f"channel {channel} cannot be selected")
        current_a = self._ask(channel, ":MEAS:CURR?", replies.decimal_measurement)
        first, *others = self._family.trips
        faults = self._tripped(channel, [first])
        limit_v = self._ask(channel, ":VOLT?", replies.number)
        faults += self._tripped(channel, others)
        at_limit = not faults and self._at_limit(channel, voltage_v, limit_v)
        return SourceReading(voltage_v, current_a, at_limit, ", ".join(faults) or None)

    def _at_limit(self, channel: int, voltage_v: float | None, limit_v: float) -> bool:
        """By the voltage, as accounts differ on which status bit means constant voltage."""
        reached = reaches_limit(voltage_v, limit_v)
        return reached and self._ask(channel, f"{self._family.output}?", _boolean)

    def _tripped(self, channel: int, protections: Iterable[str]) -> list[str]:
        return [
            name for name in protections if self._ask(channel, self._family.trips[name], _boolean)
        ]

    def _selects(self, channel: int) -> bool:
        """A refused selection would leave what follows to another's channel."""
        return self._ask(channel, ":INST:NSEL?", replies.integer) == channel

    def _ask(self, channel: int, query: str, parse: Callable[[str], T], *commands: str) -> T:
        return self._link.ask(query, parse, after=(_select(channel), *commands))


def _select(channel: int) -> str:
    return f":INST:NSEL {channel}"


def _boolean(reply: str) -> bool:
    return replies.word(reply, "1", "ON", "YES", "0", "OFF", "NO") in ("1", "ON", "YES")


def _model(
    name: str, identity: str, family: Family, *channels: tuple[tuple[float, float], ...]
) -> Model:
    return Model(
        name=name,
        roles=frozenset({"source"}),
        identity_pattern=identity,
        driver=partial(BenchSupply, family=family),
        greet=_greet,
        channels=range(1, len(channels) + 1),
        envelope=channels[0],
        other_envelopes={n: each for n, each in enumerate(channels, 1) if each != channels[0]},
        min_current_a=0.002,
    )


MODELS = (
    _model("keysight-e36312", "E36312A", E36300, ((5.0, 6.0),), *[((1.0, 25.0),)] * 2),
    _model("keysight-e36313", "E36313A", E36300, ((10.0, 6.0),), *[((2.0, 25.0),)] * 2),
    _model("rohde-schwarz-hmp4040", "HMP4040", HMP4040, *[((5.0, 32.0), (10.0, 16.0))] * 4),
    # The DP831's third channel is negative.
    _model("rigol-dp831", "DP831A?", DP800, ((5.0, 8.0),), ((2.0, 30.0),)),
    _model("rigol-dp832", "DP832A?", DP800, *[((3.0, 30.0),)] * 2, ((3.0, 5.0),)),
)
