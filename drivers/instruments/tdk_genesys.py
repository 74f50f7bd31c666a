"""TDK-Lambda Genesys supplies, in the language of their serial port. Several may share a line.

Every command is answered, so each goes alone and its answer is read. The ratings differ by unit,
and are in its name: a GEN60-12.5 gives 60 V and 12.5 A.
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from drivers import replies, scpi
from drivers.connection.link import Dialect, Link
from drivers.model import Model
from drivers.outputs import fault_in
from drivers.roles import SourceReading

_NUMBER = r"-?\d+(?:\.\d*)?"
_NAME = rf"GENH? ?(?P<volts>{_NUMBER})-(?P<amperes>{_NUMBER})[\w -]*"
_STATUS = (
    rf"MV\((?P<volts>{_NUMBER})\), ?PV\((?P<set_v>{_NUMBER})\), ?"
    rf"MC\((?P<amperes>{_NUMBER})\), ?PC\((?P<set_a>{_NUMBER})\), ?"
    r"SR\((?P<status>[\dA-F]{2})\), ?FR\((?P<faults>[\dA-F]{2})\)"
)
_SERVICE_REQUEST = r"[!I]\d\d"
_CONSTANT_VOLTAGE, _CONSTANT_CURRENT, _AUTO_RESTART, _FOLDBACK = 0x01, 0x02, 0x10, 0x20
_FAULTS = {
    0x02: "mains",
    0x04: "over-temperature",
    0x08: "foldback",
    0x10: "over-voltage",
    0x20 | 0x80: "inhibit",  # either of the shut-off and enable inputs at its rear
}
_REFUSALS = {
    "E01": "the voltage is above 95 % of the over-voltage protection set at its panel",
    "E07": "a fault holds the output off",
    "C05": "the setting is out of range",
}
_ZERO_SHARE = 0.004  # of the rated current: what its meter may read with none flowing
_ROUNDING_SHARE = 0.001  # of a rating
_SETTLING_S = 0.2
_CHANGE_OVER_S = 0.1


def _select(link: Link) -> None:
    if link.is_shared:
        link.timing.sleep(_CHANGE_OVER_S)  # for the unit that last spoke to let go of the line
    _ask(link, f"ADR {link.unit}", "OK", skip_stale=True)


def _identify(link: Link, _interrupt: Sequence[str]) -> replies.Identity:
    found = _ask(link, "IDN?", r"(?P<maker>[A-Z -]*LAMBDA), ?(?P<model>[\w. -]+)", skip_stale=True)
    serial = _ask(link, "SN?", r"(?!OK$)[\w./ -]+", skip_stale=True)[0]
    return replies.identity_of(found["maker"], found["model"], serial)


_DIALECT = Dialect(_identify, "\r", write_pause_s=0.0, reply_end="\r", unit=6, select=_select)


class _State(NamedTuple):
    voltage_v: float
    set_v: float
    current_a: float
    set_a: float
    status: int
    faults: int

    @property
    def is_on(self) -> bool:
        return bool(self.status & (_CONSTANT_VOLTAGE | _CONSTANT_CURRENT))

    @property
    def fault(self) -> str | None:
        return fault_in(self.faults, _FAULTS)


class TdkGenesys:
    def __init__(self, link: Link) -> None:
        self._link = link

    def switch_on(self, channels: Sequence[int], current_a: float, limit_v: float) -> None:
        if channels:
            self._link.run(lambda: self._switch_on(current_a, limit_v))
            self._link.timing.sleep(_SETTLING_S)

    def switch_off(self, channels: Sequence[int]) -> None:
        if channels:
            self._link.run(lambda: self._set("OUT OFF"))

    def read_outputs(self, channels: Sequence[int]) -> list[SourceReading]:
        return [self._link.run(self._read) for _ in channels]

    def set_watchdog(self, delay_s: float | None) -> bool:
        return False

    def _switch_on(self, current_a: float, limit_v: float) -> None:
        """Not by RST, which would also undo the over-voltage protection that the lab has set."""
        link = self._link
        self._set("OUT OFF")
        rated_v, rated_a = self._ratings()
        if not (0 <= current_a <= rated_a and 0 <= limit_v <= rated_v):
            rated, asked = f"{rated_a:g} A and {rated_v:g} V", f"{current_a:g} A and {limit_v:g} V"
            raise link.rejected(f"it is rated for {rated}, not {asked}", scpi.OUT_OF_RANGE)
        # Auto-restart brings the output back after a power cut, and foldback trips at constant
        # current. An under-voltage limit would refuse a cell's voltage.
        for command in ("AST OFF", "FLD OFF", "UVL 0", f"PV {limit_v:.3f}", f"PC {current_a:.3f}"):
            self._set(command)
        state = self._state()
        if state.status & (_AUTO_RESTART | _FOLDBACK):
            raise link.rejected("auto-restart or foldback did not switch off")
        errors = (state.set_v - limit_v) / rated_v, (state.set_a - current_a) / rated_a
        if max(map(abs, errors)) > _ROUNDING_SHARE:
            raise link.rejected(
                f"it is set to {state.set_a:g} A and {state.set_v:g} V"
                f" after {current_a:g} A and {limit_v:g} V were written"
            )
        self._set("OUT ON")
        if _ask(link, "OUT?", "ON|OFF")[0] != "ON":
            fault = self._state().fault
            raise link.rejected(f"it is held off by {fault}" if fault else "it did not switch on")

    def _read(self) -> SourceReading:
        state = self._state()
        # Its meter's offset is more than the controller takes for off. That offset is no current,
        # if the same reply says that the output regulates neither current nor voltage.
        is_offset = not state.is_on and abs(state.current_a) <= _ZERO_SHARE * self._ratings()[1]
        at_limit = bool(state.status & _CONSTANT_VOLTAGE) and not state.fault
        current_a = 0.0 if is_offset else state.current_a
        return SourceReading(state.voltage_v, current_a, at_limit, state.fault)

    def _state(self) -> _State:
        found = _ask(self._link, "STT?", _STATUS)
        volts, set_v, amperes, set_a, status, faults = found.groups()
        levels = float(volts), float(set_v), float(amperes), float(set_a)
        return _State(*levels, int(status, 16), int(faults, 16))

    def _ratings(self) -> tuple[float, float]:
        """Volts and amperes."""
        name = replies.shaped(replies.identity(str(self._link.identity)).model, _NAME)
        return float(name["volts"]), float(name["amperes"])

    def _set(self, command: str) -> None:
        if (code := _ask(self._link, command, r"OK|[CE]\d\d")[0]) != "OK":
            cause = f"{code} ({_REFUSALS[code]})" if code in _REFUSALS else code
            raise self._link.rejected(f"it refused {command}: {cause}")


def _ask(link: Link, command: str, shape: str, skip_stale: bool = False) -> re.Match[str]:
    def parse(reply: str) -> re.Match[str]:
        if re.fullmatch(_SERVICE_REQUEST, reply):
            raise replies.NotAReply
        return replies.shaped(reply, shape)

    return link.ask(command, parse, skip_stale=skip_stale)


MODELS = (
    Model(
        name="tdk-genesys",
        roles=frozenset({"source"}),
        identity_pattern=_NAME,
        driver=TdkGenesys,
        greet=lambda _: None,
        channels=[1],
        # Only the unit knows. Preflight tries the plan against its ratings.
        envelope=((math.inf, math.inf),),
        min_current_a=0.05,
        dialect=_DIALECT,
    ),
)
