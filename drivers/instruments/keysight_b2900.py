"""Channel 1 of a Keysight B2900 source-measure unit, whose commands descend from the 2400's.

It has no over-voltage protection with a level: :OUTP:PROT acts on reaching the limit, which an
open sense pair hides. So every sweep begins two-wire.
"""

from drivers import replies, scpi
from drivers.instruments.scpi_smu import POINT_BYTES, ScpiSmu, read_points
from drivers.model import Model
from drivers.roles import SourceReading, SweepPoint

# The status word, from table 1-2 of the SCPI Command Reference. It is not the 2400's.
_IN_LIMIT = 2 | 4
_FAULTS = {8: "over-voltage", 16: "over-current", 32: "over-temperature"}

_ONE_READING = (
    ":OUTP:ON:AUTO OFF",  # else a reading switches the output on
    ':SENS:FUNC "VOLT","CURR"',
    ":FORM:DATA ASC",
    ":FORM:ELEM:SENS VOLT,CURR,STAT",
)


class KeysightB2900(ScpiSmu):
    _interrupt = (":ABOR",)

    def _settings(self, limit_v: float, nplc: float, four_wire: bool) -> list[str]:
        return [
            ':SENS:FUNC:OFF "RES"',
            ":SOUR:FUNC:MODE CURR",
            ":SOUR:FUNC:SHAP DC",
            ":SOUR:CURR:MODE FIX",
            *_ONE_READING,
            ":OUTP:OFF:AUTO OFF",
            ":SOUR:CURR:LEV 0",
            ":SOUR:CURR:RANG:AUTO ON",
            ":SENS:VOLT:RANG:AUTO ON",
            f":SENS:VOLT:PROT {scpi.argument(limit_v)}",
            f":SENS:VOLT:NPLC {scpi.argument(nplc)}",
            f":SENS:REM {'ON' if four_wire else 'OFF'}",
        ]

    def _sweep_settings(self, count: int, delay_s: float) -> list[str]:
        return [
            ":SOUR:CURR:MODE LIST",
            ":SOUR:SWE:RANG AUTO",
            ":ARM:COUN 1",
            ":TRIG:SOUR AINT",
            f":TRIG:COUN {count}",
            ":TRIG:TRAN:DEL 0",
            f":TRIG:ACQ:DEL {scpi.argument(delay_s)}",
        ]

    def _run_sweep(self, count: int, busy_s: float) -> list[SweepPoint]:
        def parse(reply: str) -> tuple[list[SweepPoint], bool]:
            _, output, data = replies.fields(reply, 3, ";")
            return read_points(data, count, _IN_LIMIT), replies.flag(output)

        return self._run_to_off(
            ":OUTP ON",
            ":INIT (@1)",
            # The sweep runs in the background: without *OPC? "off" would cut it short.
            then="*OPC?;:OUTP OFF;:OUTP?;:FETC:ARR? (@1)",
            parse=parse,
            busy_s=busy_s,
            reply_bytes=count * POINT_BYTES,
        )

    def _read_output(self) -> SourceReading:
        return self._read_if_on(
            *_ONE_READING, then=":MEAS? (@1)", limit_bits=_IN_LIMIT, faults=_FAULTS
        )


MODELS = (
    Model(
        name="keysight-b2900",
        roles=frozenset({"source", "sweeper"}),
        identity_pattern="B29[01][12][AB]",
        driver=KeysightB2900,
        channels=(1,),
        envelope=((0.105, 210.0), (1.515, 21.0), (3.03, 6.0)),
    ),
)
