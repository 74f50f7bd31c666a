"""Keithley 2450, 2460, 2461 and 2470 source-measure units, in their own SCPI command set."""

from collections.abc import Sequence

from drivers import replies, scpi
from drivers.connection import dead_socket
from drivers.connection.link import Link
from drivers.errors import WrongInstrument
from drivers.instruments.scpi_smu import (
    OFF,
    POINT_BYTES,
    TIMED_POINT_BYTES,
    ScpiSmu,
    fixed_ranges,
    keithley_model,
    read_points,
    read_source,
    read_timed_points,
)
from drivers.instruments.smu import FASTEST_NPLC, longest_point_s
from drivers.roles import SourceReading, SweepPoint, TimedPoint

_LANGUAGES = ("SCPI", "TSP", "SCPI2400", "SCPI2700", "SCPI2701")  # the last two: a DAQ6510
_BUFFER = '"defbuffer1"'
_ELEMENTS = f"{_BUFFER},READ,SOUR,SOURSTAT"
_SHORTEST_DELAY_S = 50e-6  # it takes no delay between this and zero
# The source status, as the Reference Manual lists it under bufferVar.sourcestatuses.
_IN_LIMIT = 32 | 4  # the limit, or the protection
_FAULTS = {4: "over-voltage", 16: "over-temperature"}

_MEASURE_VOLTAGE = ':SENS:FUNC "VOLT"'
_MEASURE_CURRENT = ":SOUR:CURR:READ:BACK ON"  # else the buffer holds the set value


def greet(link: Link) -> str | None:
    language = link.ask("*LANG?", lambda reply: replies.word(reply, *_LANGUAGES), skip_stale=True)
    if language != "SCPI":
        raise WrongInstrument(
            f"{link}: its command set is {language}; choose SCPI in its settings and restart it"
        )
    return scpi.synchronise(link)


class Keithley2450(ScpiSmu):
    _interrupt = (":ABOR",)

    def __init__(self, link: Link, protections_v: Sequence[int]) -> None:
        super().__init__(link, protections_v)
        link.dead_socket_address = dead_socket.keithley_address(link.address)

    def timed_sweep(
        self, currents_a: Sequence[float], range_a: float, limit_v: float, delay_s: float
    ) -> list[TimedPoint]:
        settings = self._settings(limit_v, FASTEST_NPLC, four_wire=True)
        # Before the list, whose entries each keep the source's settings of that moment.
        settings += [*fixed_ranges(range_a, limit_v), ":SENS:VOLT:AZER OFF", ":SOUR:CURR:DEL 0"]
        arming = self._sweep_settings(len(currents_a), delay_s)
        point_s = longest_point_s(delay_s, FASTEST_NPLC)
        return self._run_list(currents_a, limit_v, settings, arming, point_s, self._run_timed)

    def _run_timed(self, count: int, busy_s: float) -> list[TimedPoint]:
        def parse(reply: str) -> tuple[list[TimedPoint], bool]:
            output, data = replies.fields(reply, 2, ";")
            return read_timed_points(data, count, _IN_LIMIT), replies.flag(output)

        return self._run_to_off(
            ":INIT",
            "*WAI",
            ":OUTP OFF",
            then=f":OUTP?;:TRAC:DATA? 1,{count},{_BUFFER},READ,SOUR,REL,SOURSTAT",
            parse=parse,
            busy_s=busy_s,
            reply_bytes=count * TIMED_POINT_BYTES,
        )

    def _settings(self, limit_v: float, nplc: float, four_wire: bool) -> list[str]:
        return [
            _MEASURE_VOLTAGE,  # before the source function, which it can change
            ":SOUR:FUNC CURR",
            _MEASURE_CURRENT,
            ":SOUR:CURR:LEV 0",
            ":SOUR:CURR:RANG:AUTO ON",
            ":SENS:VOLT:RANG:AUTO ON",
            ":SOUR:VOLT:PROT NONE",  # no limit can be set above an earlier protection
            f":SOUR:CURR:VLIM {scpi.argument(limit_v)}",
            self._protection_command(limit_v, prefix="PROT", none="NONE"),
            f":SENS:VOLT:NPLC {scpi.argument(nplc)}",
            f":SENS:VOLT:RSEN {'ON' if four_wire else 'OFF'}",
            ":SENS:VOLT:AZER ON",
            ":SOUR:CURR:DEL:AUTO ON",
            ":SENS:COUN 1",
        ]

    def _sweep_settings(self, count: int, delay_s: float) -> list[str]:
        delay_s = delay_s and max(delay_s, _SHORTEST_DELAY_S)
        return [
            # OFF: go on to the end even if a point meets the limit.
            f":SOUR:SWE:CURR:LIST 1,{scpi.argument(delay_s)},1,OFF",
            f":TRAC:CLE {_BUFFER}",
        ]

    def _run_sweep(self, count: int, busy_s: float) -> list[SweepPoint]:
        def parse(reply: str) -> tuple[tuple[int, list[SweepPoint]], bool]:
            output, stored, *data = (part.strip() for part in reply.split(";", 2))
            taken = replies.integer(stored)
            points = read_points("".join(data), count, _IN_LIMIT) if taken >= count else []
            return (taken, points), replies.flag(output)

        taken, points = self._run_to_off(
            ":INIT",
            "*WAI",
            ":OUTP OFF",
            then=f":OUTP?;:TRAC:ACT? {_BUFFER};:TRAC:DATA? 1,{count},{_ELEMENTS}",
            parse=parse,
            busy_s=busy_s,
            reply_bytes=count * POINT_BYTES,
        )
        return points or self._fetch_short_sweep(taken)

    def _fetch_short_sweep(self, taken: int) -> list[SweepPoint]:
        if not taken:
            raise self._link.rejected("the sweep ended before its first point")
        return scpi.query(
            self._link,
            f":TRAC:DATA? 1,{taken},{_ELEMENTS}",
            lambda reply: read_points(reply, taken, _IN_LIMIT),
            reply_bytes=taken * POINT_BYTES,
        )

    def _read_output(self) -> SourceReading:
        is_on, function = scpi.query(self._link, ":OUTP?;:SOUR:FUNC?", _output_and_function)
        if not is_on:
            return OFF
        if function != "CURR":  # left on as a voltage source: not off, and not ours to read
            return SourceReading(voltage_v=None, current_a=None, at_limit=False, fault=None)
        return scpi.command(
            self._link,
            _MEASURE_VOLTAGE,
            _MEASURE_CURRENT,
            then=f":READ? {_ELEMENTS}",
            parse=lambda reply: read_source(reply, _IN_LIMIT, _FAULTS),
        )


def _output_and_function(reply: str) -> tuple[bool, str]:
    output, function = replies.fields(reply, 2, ";")
    return replies.flag(output), replies.word(function, "CURR", "VOLT")


_ENVELOPE_2460 = ((1.05, 105.0), (4.2, 21.0), (5.25, 10.5), (7.35, 7.35))
# The steps of each over-voltage protection.
_STEPS_2450 = (2, 5, 10, 20, 40, 60, 80, 100, 120, 140, 160, 180)
_STEPS_2460 = (2, 5, 10, 20, 40, 60, 80)
_STEPS_2470 = (20, 40, 100, 200, 300, 400, 500)

MODELS = (
    keithley_model(2450, Keithley2450, greet, _STEPS_2450, (0.105, 210.0), (1.05, 21.0)),
    keithley_model(2460, Keithley2450, greet, _STEPS_2460, *_ENVELOPE_2460),
    keithley_model(2461, Keithley2450, greet, _STEPS_2460, *_ENVELOPE_2460),
    # It reaches 1100 V, but only with its protection off.
    keithley_model(
        2470, Keithley2450, greet, _STEPS_2470, (0.0105, 500.0), (0.105, 210.0), (1.05, 21.0)
    ),
)
