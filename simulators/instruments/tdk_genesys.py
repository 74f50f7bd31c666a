"""A TDK-Lambda Genesys GEN60-12.5 on its serial port, from chapter 7 of its manual.

It answers every line, but only while it is the unit that was last addressed. It comes as its last
user may have left it: with auto-restart and foldback on, and an under-voltage limit.
"""

import re
from collections.abc import Callable

from simulators.physics.circuit import OFF, Drive
from simulators.physics.load import Demand, Point
from simulators.physics.world import World
from simulators.protocols.instrument import Instrument
from simulators.protocols.session import Framing

_SHIPPED_ADDRESS = 6
_RATED_V, _RATED_A = 60.0, 12.5
_LEAST_OVP_V, _MOST_OVP_V = 5.0, 66.0
_ZERO_READS_A = 0.003 * _RATED_A
_NOISE_V, _NOISE_A = 0.001, 0.0005
_FOLDBACK_S = 0.25
_FOLDBACK, _OVER_VOLTAGE, _SHUT_OFF = 0x08, 0x10, 0x20
_STATES = {"0": False, "OFF": False, "1": True, "ON": True}
_CONTROLS = {"0": "LOC", "1": "REM", "2": "LLO"}


class _Refusal(Exception):
    """Holds the code that is sent in place of OK."""


class TdkGenesys(Instrument):
    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world, "LAMBDA,GEN60-12.5,670A1234,REV:1U:5.1.2")
        self.line.framing = Framing(lambda data: data.replace(b"\n", b"").split(b"\r"), b"\r")
        self._is_addressed = self._is_on = False
        self._restarts = self._folds_back = True
        self._control = "LOC"
        self._levels = {"PV": "12.000", "PC": "12.500", "OVP": "66.00", "UVL": "10.00"}
        """As they were sent, which is how they are told."""
        self._trips = 0
        self._changed_s = world.time_s

    def _answer(self, message: str) -> str | None:
        self.apply_faults()
        header, _, argument = message.strip().upper().partition(" ")
        if header == "ADR" and argument.isascii() and argument.isdigit():
            own = _SHIPPED_ADDRESS if self.unit_address is None else self.unit_address
            self._is_addressed = int(argument) == own
            return "OK" if self._is_addressed else None
        if not self._is_addressed:
            return None
        try:
            return self._query(header) if "?" in header else self._command(header, argument)
        except _Refusal as refusal:
            return str(refusal)

    def power_off(self) -> None:
        """Every setting is kept."""
        self._is_addressed, self._trips = False, 0
        self._is_on &= self._restarts
        self.world.set_drive((self.name, 1), None)

    def power_on(self) -> None:
        self._drive()

    def apply_faults(self) -> None:
        """Lets the protections act. Only with auto-restart does a shut-off end by itself."""
        if not self._is_on or self.world.faults.has("power-cycle", self.name):
            return
        point = self._point()
        in_cc = point.current_a and not point.voltage_bound
        if self._has_fault("over-voltage") or point.voltage_v > self._level("OVP"):
            self._trips |= _OVER_VOLTAGE
        elif self._folds_back and in_cc and self.world.time_s > self._changed_s + _FOLDBACK_S:
            self._trips |= _FOLDBACK
        self._is_on = not self._trips and (self._restarts or not self._has_fault("inhibit"))
        self._drive()

    def _level(self, header: str) -> float:
        return float(self._levels[header])

    @property
    def _is_live(self) -> bool:
        return self._is_on and not self._has_fault("inhibit")

    def _drive(self) -> None:
        drive = Drive(Demand(self._level("PC"), self._level("PV")))
        self.world.set_drive((self.name, 1), drive if self._is_live else None)

    def _point(self) -> Point:
        return self.world.read((self.name, 1)) if self._is_live else OFF

    def _query(self, header: str) -> str:
        maker, model, serial, revision = self.identity.split(",")
        point = self._point()
        mode = "OFF" if not self._is_live else "CV" if point.voltage_bound else "CC"
        status = {"OFF": 0, "CV": 0x01, "CC": 0x02}[mode] | 0x04
        status |= 0x10 * self._restarts | 0x20 * self._folds_back | 0x80 * (self._control == "LOC")
        answers = self._levels | {
            "IDN": f"{maker}, {model}",
            "SN": serial,
            "REV": revision,
            "RMT": self._control,
            "MV": f"{abs(self._noise(point.voltage_v, _NOISE_V)):06.3f}",
            "MC": f"{max(self._noise(point.current_a, _NOISE_A), _ZERO_READS_A):06.3f}",
            "MODE": mode,
            "OUT": _word(self._is_live),
            "FLD": _word(self._folds_back),
            "AST": _word(self._restarts),
            "STAT": f"{status:02X}",
            "FLT": f"{self._trips | _SHUT_OFF * self._has_fault('inhibit'):02X}",
        }
        whole = "MV({MV}),PV({PV}),MC({MC}),PC({PC}),SR({STAT}),FR({FLT})"
        answers["STT"] = whole.format_map(answers)
        if header[:-1] not in answers:
            raise _Refusal("C01")
        return answers[header[:-1]]

    def _command(self, header: str, argument: str) -> str:
        bare: dict[str, Callable[[], None]] = {
            "CLS": lambda: None,
            "RST": self._reset,
            "OVM": lambda: self._set_level("OVP", f"{_MOST_OVP_V:.2f}"),
        }
        if header in bare:
            bare[header]()
        elif header not in (*self._levels, "OUT", "FLD", "AST", "RMT"):
            raise _Refusal("C01")
        elif not argument:
            raise _Refusal("C02")
        elif header in self._levels:
            self._set_level(header, argument)
        elif header == "RMT" and _CONTROLS.get(argument, argument) in _CONTROLS.values():
            self._control = _CONTROLS.get(argument, argument)
        elif header == "RMT" or argument not in _STATES:
            raise _Refusal("C03")
        elif header == "OUT":
            self._switch(_STATES[argument])
        elif header == "FLD":
            self._folds_back = _STATES[argument]
        else:
            self._restarts = _STATES[argument]
        if header in ("PV", "PC", "OUT", "RST"):
            self._changed_s = self.world.time_s
            self._control = self._control.replace("LOC", "REM")
        self._drive()
        self.apply_faults()
        return "OK"

    def _reset(self) -> None:
        self._is_on = self._restarts = self._folds_back = False
        self._levels = {"PV": "00.000", "PC": "00.000", "OVP": "66.00", "UVL": "00.00"}

    def _switch(self, on: bool) -> None:
        """Switching on is also what clears a trip."""
        if on and self._has_fault("inhibit"):
            raise _Refusal("E07")
        self._is_on = on
        if on:
            self._trips = 0

    def _set_level(self, header: str, text: str) -> None:
        if len(text) > 12 or not re.fullmatch(r"\d+\.?\d*|\.\d+", text, re.ASCII):
            raise _Refusal("C03")
        value, set_v = float(text), self._level("PV")
        match header:
            case "PV" if value > min(1.05 * _RATED_V, 0.95 * self._level("OVP")):
                raise _Refusal("E01")
            case "PV" if value < self._level("UVL"):
                raise _Refusal("E02")
            case "OVP" if value < max(_LEAST_OVP_V, set_v + 0.05 * _RATED_V):
                raise _Refusal("E04")
            case "UVL" if value > set_v:
                raise _Refusal("E06")
            case "PC" if value > 1.05 * _RATED_A:
                raise _Refusal("C05")
            case "OVP" if value > _MOST_OVP_V:
                raise _Refusal("C05")
        self._levels[header] = text


def _word(state: bool) -> str:
    return "ON" if state else "OFF"


MODELS = {
    "tdk-genesys": TdkGenesys,
}
