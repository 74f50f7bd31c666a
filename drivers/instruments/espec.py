"""Espec chambers with a P300 or SCP-220 controller.

Every command is answered, so each goes alone and its answer is read. They tell no serial number.
"""

import re
from collections.abc import Sequence

from drivers import replies
from drivers.connection.link import Dialect, Link
from drivers.errors import NoHumidity
from drivers.instruments.chamber import HumidityDriver, StartingDriver
from drivers.model import Model
from drivers.roles import ChamberReading

# Each reply has a shape of its own, so that a late one cannot pass for another.
_DEGREES = r"-?\d+\.\d"
_TYPE = rf"(?:[A-Z]\w*,){{1,2}}(?P<controller>[A-Z][\w -]*),(?P<top>{_DEGREES})"
_TEMP = rf"(?P<air>{_DEGREES}),(?P<set>{_DEGREES}),(?P<high>{_DEGREES}),(?P<low>{_DEGREES})"
_HUMI = r"(?P<air>\d+),(?P<set>\d+|OFF),\d+,\d+"
_MON = rf"(?P<air>{_DEGREES}),(?:[\d.]*,)?(?P<mode>OFF|STANDBY|CONSTANT|RUN),(?P<alarms>\d+)"
_REFUSAL = r"NA:(?P<refusal>[ -~]+)"
_ROUNDING_C = 0.06
_CHECKS = 5
_ADVICE = {
    "PROTECT ON": "switch off remote protection at the panel",
    "DATA OUT OF RANGE": "the set point must lie between the alarm limits set at the panel",
}


def _identify(link: Link, _interrupt: Sequence[str]) -> replies.Identity:
    found = _ask(link, "TYPE?", _TYPE, skip_stale=True)
    if found["refusal"]:  # stray bytes on a serial line garble the first command
        found = _ask_checked(link, "TYPE?", _TYPE)
    return replies.identity_of("Espec", found["controller"], "", f"up to {found['top']} C")


_DIALECT = Dialect(_identify, line_end="\r\n", write_pause_s=0.5)


class Espec(StartingDriver, HumidityDriver):
    def _set_humidity(self, set_point_pct: float) -> None:
        link, whole_pct = self._link, round(set_point_pct)
        self._humidity()
        self._require_no_program()
        _set(link, f"HUMI,S{whole_pct}")
        if (found := self._humidity()["set"]) == "OFF" or int(found) != whole_pct:
            raise link.rejected(f"the set point reads {found} after {whole_pct} % RH was written")

    def _read_humidity_pct(self) -> float | None:
        found = self._humidity()
        return (
            None if int(_ask_checked(self._link, "MON?", _MON)["alarms"]) else float(found["air"])
        )

    def _humidity(self) -> re.Match[str]:
        found = _ask(self._link, "HUMI?", _HUMI)
        if found["refusal"]:
            raise NoHumidity(self._link, f"it refused HUMI?: {found['refusal']}")
        return found

    def _require_no_program(self) -> re.Match[str]:
        state = _ask_checked(self._link, "MON?", _MON)
        if state["mode"] == "RUN":
            raise self._link.rejected("a program is running: end it at the panel")
        return state

    def _preset_temperature(self, set_point_c: float) -> None:
        self._set_temperature(set_point_c, start=False)

    def _set_temperature(self, set_point_c: float, start: bool = True) -> None:
        link, state = self._link, self._require_no_program()
        # The set point goes first, or the chamber would start towards the last user's.
        _set(link, f"TEMP,S{set_point_c:.1f}")
        if state["mode"] != "CONSTANT":
            if not start:
                return  # which set point TEMP? gives in standby is not documented
            self._start(int(state["alarms"]))
        found_c = float(_ask_checked(link, "TEMP?", _TEMP)["set"])
        if abs(found_c - set_point_c) > _ROUNDING_C:
            raise link.rejected(
                f"the set point reads {found_c:g} °C after {set_point_c:g} °C was written"
            )

    def _start(self, alarms: int) -> None:
        link = self._link
        if alarms:
            raise link.rejected("it has stopped with an alarm: see its panel")
        _set(link, "MODE,CONSTANT")
        for _ in range(_CHECKS):
            if _ask_checked(link, "MON?", _MON)["mode"] == "CONSTANT":
                return
            link.pause()
        raise link.rejected("it was told to start, and stands still")

    def _read_climate(self) -> ChamberReading:
        """An alarm may be a failed sensor, so the air has no reading while there is one."""
        found = _ask_checked(self._link, "TEMP?", _TEMP)
        alarms = int(_ask_checked(self._link, "MON?", _MON)["alarms"])
        return ChamberReading(None if alarms else float(found["air"]), float(found["set"]))


def _set(link: Link, command: str) -> None:
    _ask_checked(link, command, "OK:.*")
    link.pause()


def _ask_checked(link: Link, command: str, shape: str) -> re.Match[str]:
    found = _ask(link, command, shape)
    if cause := found["refusal"]:
        advice = f"; {_ADVICE[cause]}" if cause in _ADVICE else ""
        raise link.rejected(f"it refused {command}: {cause}{advice}")
    return found


def _ask(link: Link, command: str, shape: str, skip_stale: bool = False) -> re.Match[str]:
    either = f"{_REFUSAL}|{shape}"
    return link.ask(command, lambda reply: replies.shaped(reply, either), skip_stale=skip_stale)


MODELS = (
    Model(
        name="espec",
        roles=frozenset({"chamber", "humidity"}),
        identity_pattern=".+",  # no other maker answers in this dialect
        driver=Espec,
        greet=lambda _: None,
        dialect=_DIALECT,
    ),
)
