"""Keithley 2400, 2401, 2410, 2420, 2425 and 2440 source-measure units."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from drivers import replies, scpi
from drivers.instruments.scpi_smu import (
    POINT_BYTES,
    TIMED_POINT_BYTES,
    ScpiSmu,
    fixed_ranges,
    keithley_model,
    read_points,
    read_timed_points,
)
from drivers.instruments.smu import FASTEST_NPLC, longest_point_s
from drivers.roles import SourceReading, SweepPoint, TimedPoint

T = TypeVar("T")

# The status word: real compliance, the protection, and compliance at the top of a fixed range.
_IN_LIMIT = 1 << 3 | 1 << 4 | 1 << 16
_FAULTS = {1 << 4: "over-voltage"}

_ONE_READING = (
    ":SOUR:CURR:MODE FIX",
    ":ARM:COUN 1",
    ":TRIG:COUN 1",
    # A quantity that is sourced but not measured would be reported as its set value.
    ":SENS:FUNC:CONC ON",
    ':SENS:FUNC "VOLT","CURR"',
    ":FORM:ELEM VOLT,CURR,STAT",
)


class Keithley2400(ScpiSmu):
    _interrupt = ("\x03", ":ABOR")  # Ctrl-C is the serial line's device clear
    # On RS-232 what overflows its input buffer is lost. With the queries that follow, a send
    # stays under 192 bytes: three quarters of the 256 that the buffer is taken to hold.
    _batch_bytes = 124

    def timed_sweep(
        self, currents_a: Sequence[float], range_a: float, limit_v: float, delay_s: float
    ) -> list[TimedPoint]:
        settings = self._settings(limit_v, FASTEST_NPLC, four_wire=True)
        settings += [*fixed_ranges(range_a, limit_v), ":SYST:AZER OFF"]
        arming = self._sweep_settings(len(currents_a), delay_s)
        # Late stamps have too few digits for milliseconds, so the clock starts anew.
        arming += [":SOUR:SWE:RANG FIX", ":FORM:ELEM VOLT,CURR,TIME,STAT", ":SYST:TIME:RES"]
        point_s = longest_point_s(delay_s, FASTEST_NPLC)
        return self._run_list(currents_a, limit_v, settings, arming, point_s, self._run_timed)

    def _run_timed(self, count: int, busy_s: float) -> list[TimedPoint]:
        return self._read_sweep(read_timed_points, 4, busy_s, count, TIMED_POINT_BYTES)

    def _settings(self, limit_v: float, nplc: float, four_wire: bool) -> list[str]:
        return [
            ':SENS:FUNC:OFF "RES"',  # automatic ohms would take over the source
            ":SOUR:FUNC CURR",
            *_ONE_READING,
            ":SOUR:CLE:AUTO OFF",
            ":SOUR:CURR:LEV 0",
            ":SOUR:CURR:RANG:AUTO ON",
            ":SOUR:DEL 0",
            ":SENS:VOLT:RANG:AUTO ON",
            f":SENS:VOLT:PROT {scpi.argument(limit_v)}",
            self._protection_command(limit_v, prefix="", none="MAX"),
            f":SENS:VOLT:NPLC {scpi.argument(nplc)}",
            ":SYST:AZER ON",
            f":SYST:RSEN {'ON' if four_wire else 'OFF'}",
        ]

    def _sweep_settings(self, count: int, delay_s: float) -> list[str]:
        return [
            ":SOUR:CURR:MODE LIST",
            ":SOUR:SWE:RANG AUTO",  # one fixed range would lose the lowest decades
            f":SOUR:DEL {scpi.argument(delay_s)}",
            f":TRIG:COUN {count}",
        ]

    def _run_sweep(self, count: int, busy_s: float) -> list[SweepPoint]:
        return self._read_sweep(read_points, 3, busy_s, count, POINT_BYTES)

    def _read_sweep(
        self,
        read: Callable[[str, int, int], T],
        fields: int,
        busy_s: float,
        count: int,
        point_bytes: int,
    ) -> T:
        def parse(reply: str) -> tuple[T, bool]:
            data, output = replies.fields(reply, 2, ";")
            # It ends short if "abort on compliance" was chosen at the panel.
            taken = min(count, data.count(",") // fields + 1)
            return read(data, taken, _IN_LIMIT), replies.flag(output)

        return self._run_to_off(
            ":OUTP ON",
            then=":READ?;:OUTP OFF;:OUTP?",
            parse=parse,
            busy_s=busy_s,
            reply_bytes=count * point_bytes,
        )

    def _read_output(self) -> SourceReading:
        # With the output off :READ? stays silent, and :MEAS? would switch it on.
        return self._read_if_on(*_ONE_READING, then=":READ?", limit_bits=_IN_LIMIT, faults=_FAULTS)


# The steps of each over-voltage protection.
_STEPS_2400 = (20, 40, 60, 80, 100, 120, 160)
_STEPS_2410 = (20, 40, 100, 200, 300, 400, 500)
_STEPS_2420 = (6, 12, 18, 24, 30, 36, 48)
_STEPS_2425 = (10, 20, 30, 40, 50, 60, 80)
_STEPS_2440 = (4, 8, 12, 16, 20, 24, 32)

MODELS = (
    keithley_model(2400, Keithley2400, scpi.synchronise, _STEPS_2400, (0.105, 210.0), (1.05, 21.0)),
    keithley_model(2401, Keithley2400, scpi.synchronise, (20,), (1.05, 21.0)),
    # It reaches 1100 V, but only with its protection off.
    keithley_model(2410, Keithley2400, scpi.synchronise, _STEPS_2410, (0.021, 500.0), (1.05, 21.0)),
    keithley_model(2420, Keithley2400, scpi.synchronise, _STEPS_2420, (1.05, 63.0), (3.15, 21.0)),
    keithley_model(2425, Keithley2400, scpi.synchronise, _STEPS_2425, (1.05, 105.0), (3.15, 21.0)),
    keithley_model(2440, Keithley2400, scpi.synchronise, _STEPS_2440, (1.05, 42.0), (5.25, 10.5)),
)
